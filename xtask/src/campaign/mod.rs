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

mod ending;
mod knowledge;
mod scenario;
mod trial;

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use self::scenario::Scenario;
use crate::output::{self, note, print};
use crate::table::Table;

/// The options of `cargo xtask campaign`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The number of runs
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The seed of the first run; each next run takes the next seed
    #[arg(long, default_value_t = 0)]
    seed: u32,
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

    fn with_run(mut self, seed: u64) -> Self {
        let scenario = Scenario::random(seed);
        self.add(format!("fault: {}", scenario.fault.name()), 1);
        scenario.knowledge.names().for_each(|name| self.add(format!("with {name}"), 1));
        match catch_unwind(|| trial::run(&scenario)).unwrap_or_else(|_| Err("panicked".into())) {
            Ok(passed) => {
                self.add(format!("status: {}", passed.status.name()), 1);
                self.add("evaluations".into(), passed.evaluations);
                self.add("certificates checked".into(), passed.checked);
                self.add("gaps without a radius checked".into(), passed.gaps_checked);
                for event in passed.events.into_iter().flatten() {
                    self.add(format!("seen: {event}"), 1);
                }
            }
            Err(failure) => self.failures.push(format!("seed {seed}: {failure} [{scenario}]")),
        }
        self
    }
}

pub fn run(args: &Args) -> Result<()> {
    let bar = output::progress(args.runs.into(), "runs");
    let seeds = (0..args.runs).into_par_iter().map(|run| u64::from(args.seed) + u64::from(run));
    let tally = seeds
        .inspect(|_| bar.inc(1))
        .fold(Tally::default, Tally::with_run)
        .reduce(Tally::default, Tally::merge);
    bar.finish_and_clear();
    let mut table = Table::new(["runs".into(), args.runs.to_string()]);
    tally.counts.iter().for_each(|(name, count)| table.push([name.clone(), count.to_string()]));
    table.push(["failures".into(), tally.failures.len().to_string()]);
    print(table)?;
    tally.failures.iter().take(40).for_each(note);
    ensure!(
        tally.failures.is_empty(),
        "{} runs failed; repeat one with --runs 1 --seed SEED",
        tally.failures.len()
    );
    Ok(())
}
