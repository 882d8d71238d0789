//! `cargo xtask compare`: whole solves against the quasi-Newton solvers of argmin, liblbfgs and basin.

mod boxed;
mod broyden;
mod cache;
mod composite;
mod defaults;
mod entrant;
mod large;
mod listed;
mod mgh;
mod network;
mod obstacle;
mod plain;
mod proof;
mod report;
mod trial;

use std::path::PathBuf;

use anyhow::Result;
use spgm_problems::random_suite;

use crate::output::print;
use crate::peers::LIBLBFGS_MEMORY;
use crate::suite::{Case, rotated};
use cache::Cache;
use trial::Trial;

pub use entrant::{Entrant, Task};

const RELATIVE_GAP: f64 = 1e-9;
/// A solver that does not get there is charged this many evaluations.
const LIMIT: usize = 20_000;
/// The peers' memory, unless `--memory` gives another.
const USUAL_MEMORY: usize = 10;

/// The options of `cargo xtask compare`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A directory of LIBSVM files, with or without reference.tsv and composite.tsv [default: data/]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The memory of every solver but liblbfgs, whose own is fixed at 6 [default: ours chooses; peers 10]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=2000))]
    memory: Option<u16>,
    /// The suites to run
    #[arg(long, value_name = "SUITE,…", value_delimiter = ',', default_value = "real,random,rotated")]
    suite: Vec<Suite>,
    /// Count evaluations, and time nothing
    #[arg(long)]
    no_timing: bool,
    /// The most variables in the suites `obstacle` and `large`
    #[arg(long, value_name = "D", default_value_t = 1_000_000, value_parser = clap::value_parser!(u32).range(400..))]
    max_variables: u32,
    /// Keep the peers' counts of evaluations in this file, and reuse them. Delete it if a peer changes
    #[arg(long, value_name = "FILE")]
    cache: Option<PathBuf>,
    /// One solve of the suite `large`, which starts a process for each
    #[arg(long, hide = true, value_name = "ROWS,SOLVER,TARGET")]
    large_solve: Option<String>,
    #[command(flatten)]
    defaults: defaults::Options,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Suite {
    /// Regressions on real data
    Real,
    /// The paper's random problems
    Random,
    /// Ill-conditioned problems that no diagonal scaling helps
    Rotated,
    /// What it costs to prove the gap on the real logistic regressions
    Proof,
    /// The real regressions with bounds or an L1 term
    Composite,
    /// Obstacle and torsion problems on grids
    Obstacle,
    /// The Moré–Garbow–Hillstrom problems, from near and far
    Mgh,
    /// Small non-convex problems in boxes
    Boxed,
    /// Time and memory on a generated sparse logistic regression
    Large,
    /// Where runs with default options end on everyday models, and what they report
    Defaults,
    /// The loss of a small network at equal evaluations, with full memory and beside a dense method
    Network,
}

impl Args {
    fn memory(&self) -> Option<usize> {
        self.memory.map(usize::from)
    }

    fn peer_memory(&self) -> usize {
        self.memory().unwrap_or(USUAL_MEMORY)
    }

    fn ours(&self) -> Entrant {
        Entrant::Guarded(self.memory())
    }
}

pub fn run(args: &Args) -> Result<()> {
    if let Some(request) = &args.large_solve {
        return large::solve(request, args);
    }
    let (data, cache) = (args.data.as_deref(), &mut Cache::open(args.cache.as_deref())?);
    crate::data::locate(data)?;
    if args.suite != [Suite::Defaults] {
        print(format_args!(
            "Evaluations (distinct points) and microseconds to f − f* ≤ {RELATIVE_GAP:e}·(f(x0) − f*), L not given.\n\
         Memory {}{}; liblbfgs {LIBLBFGS_MEMORY}. Threads: {}. A dash is a solver that did not get there.\n",
            args.peer_memory(),
            if args.memory.is_some() { "" } else { " for the peers, and the default for guarded" },
            rayon::current_num_threads()
        ))?;
    }
    let trial = |case: Result<Case>| Ok(Trial::from_case(case?));
    for suite in &args.suite {
        match suite {
            Suite::Real => {
                plain::run("real", listed::plain(data)?.into_iter().map(|row| Ok(row.trial())), args, cache)
            }
            Suite::Random => {
                plain::run("random", random_suite().map(|i| trial(Case::from_instance(&i))), args, cache)
            }
            Suite::Rotated => plain::run("rotated", rotated().map(trial), args, cache),
            Suite::Proof => proof::run(args),
            Suite::Composite => composite::run(args, cache),
            Suite::Obstacle => obstacle::run(args, cache),
            Suite::Mgh => mgh::run(args, cache),
            Suite::Boxed => boxed::run(args),
            Suite::Large => large::run(args),
            Suite::Network => network::run(),
            Suite::Defaults => defaults::run(args),
        }?;
        print("")?;
    }
    Ok(())
}
