//! `cargo xtask campaign`: random runs, with faults injected, in search of a false claim.

/// Fails the run with this message unless the condition holds.
macro_rules! require {
    ($holds:expr, $($message:tt)*) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($message)*));
        }
    };
}

mod dependent;
mod double_double;
mod enclosing;
mod ending;
mod expanded;
mod knowledge;
mod power;
mod scenario;
mod trial;
mod wide;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::panic::{RefUnwindSafe, catch_unwind};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use spgm_core::{Precision, Status};

use self::dependent::Dependent;
use self::expanded::Expanded;
use self::scenario::Scenario;
use self::wide::Wide;
use crate::output::{self, note, print};
use crate::table::Table;

/// The options of `cargo xtask campaign`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The kind of problem to draw
    #[arg(long, value_enum, default_value_t = Family::General)]
    family: Family,
    /// The number of runs [default: 1000000; 10000 for the wide family]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,
    /// The seed of the first run; each next run takes the next seed
    #[arg(long, default_value_t = 0)]
    seed: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Family {
    /// Every method on small problems, with faults injected
    General,
    /// Up to 100,000 variables with equal or repeated entries, started near the answer
    Wide,
    /// Least squares evaluated as xᵀ(AᵀA)x − 2bᵀAx + bᵀb
    Expanded,
    /// A gap proved from convexity alone, on nearly singular, nearly separable and badly scaled problems
    Enclosure,
    /// Least squares with nearly dependent columns in a wide box
    Dependent,
}

/// A run that made no false claim.
struct Passed {
    status: Status,
    evaluations: u64,
    /// Certificates that were compared with the true gap.
    checked: u64,
    /// Those of them that also proved a gap without a radius.
    gaps_checked: u64,
    /// Things worth counting that are not failures.
    events: Vec<&'static str>,
}

impl Default for Passed {
    fn default() -> Self {
        Self { status: Status::Running, evaluations: 0, checked: 0, gaps_checked: 0, events: Vec::new() }
    }
}

/// Counts by name, and the failures with their seeds.
#[derive(Default)]
struct Tally {
    counts: BTreeMap<String, u64>,
    failures: Vec<String>,
}

impl Tally {
    fn add(&mut self, name: String, count: u64) {
        *self.counts.entry(name).or_default() += count;
    }

    fn merge(mut self, other: Self) -> Self {
        other.counts.into_iter().for_each(|(name, count)| self.add(name, count));
        self.failures.extend(other.failures);
        self
    }

    fn with_run(mut self, family: Family, seed: u64) -> Self {
        match family {
            Family::General => {
                let scenario = Scenario::random(seed);
                self.add(format!("fault: {}", scenario.fault.name()), 1);
                self.count(seed, &scenario, scenario.knowledge.names().collect(), trial::run);
            }
            Family::Enclosure => {
                let (scenario, kind) = enclosing::random(seed);
                self.add(format!("fault: {}", scenario.fault.name()), 1);
                let precision = (scenario.precision == Precision::Single).then_some("f32");
                let names = scenario.knowledge.names().chain(precision).chain([kind]).collect();
                if self.count(seed, &scenario, names, trial::run).is_some_and(Status::is_converged) {
                    self.add(format!("with {kind}, proved"), 1);
                }
            }
            Family::Wide => {
                let wide = Wide::random(seed);
                self.count(seed, &wide, wide.names(), Wide::run);
            }
            Family::Dependent => {
                let dependent = Dependent::random(seed);
                self.count(seed, &dependent, dependent.names(), Dependent::run);
            }
            Family::Expanded => {
                let expanded = Expanded::random(seed);
                self.count(seed, &expanded, expanded.names(), Expanded::run);
            }
        }
        self
    }

    /// Runs `case`, and counts it under each of `names`. Returns its status if it passed.
    fn count<C>(
        &mut self,
        seed: u64,
        case: &C,
        names: Vec<&str>,
        run: fn(&C) -> Result<Passed, String>,
    ) -> Option<Status>
    where
        C: Display + RefUnwindSafe,
    {
        names.iter().for_each(|name| self.add(format!("with {name}"), 1));
        match catch_unwind(|| run(case)).unwrap_or_else(|_| Err("panicked".into())) {
            Ok(passed) => {
                self.add(format!("status: {}", passed.status.name()), 1);
                self.add("evaluations".into(), passed.evaluations);
                self.add("certificates checked".into(), passed.checked);
                self.add("gaps without a radius checked".into(), passed.gaps_checked);
                for event in passed.events {
                    self.add(format!("seen: {event}"), 1);
                }
                Some(passed.status)
            }
            Err(failure) => {
                self.failures.push(format!("seed {seed}: {failure} [{case}]"));
                None
            }
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let runs = args.runs.unwrap_or(if args.family == Family::Wide { 10_000 } else { 1_000_000 });
    let bar = output::progress(runs.into(), "runs");
    let seeds = (0..runs).into_par_iter().map(|run| u64::from(args.seed) + u64::from(run));
    let tally = seeds
        .inspect(|_| bar.inc(1))
        .fold(Tally::default, |tally, seed| tally.with_run(args.family, seed))
        .reduce(Tally::default, Tally::merge);
    bar.finish_and_clear();
    let mut table = Table::new(["runs".into(), runs.to_string()]);
    tally.counts.iter().for_each(|(name, count)| table.push([name.clone(), count.to_string()]));
    table.push(["failures".into(), tally.failures.len().to_string()]);
    print(table)?;
    tally.failures.iter().take(40).for_each(note);
    ensure!(
        tally.failures.is_empty(),
        "{} runs failed; repeat one by adding --runs 1 --seed SEED",
        tally.failures.len()
    );
    Ok(())
}
