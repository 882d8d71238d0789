//! The experiments of spgm, and `spgm fit` with the other crates' methods.

mod adversary;
mod campaign;
mod compare;
mod contender;
mod data;
mod peers;
mod plot;
mod reproduce;
mod steps;
mod suite;
mod table;

use std::process::ExitCode;

use clap::Parser;
use spgm_cli::{fit, output};

/// Smooth convex minimisation with a proven bound on the gap.
#[derive(Parser)]
#[command(name = "spgm", bin_name = "cargo xtask", version, propagate_version = true)]
enum Command {
    /// `spgm fit`: minimise a loss on a data file, and print the result with its certificate
    Solve(Box<fit::Args>),
    /// Play every method against the hard instance of one history
    Adversary(adversary::Args),
    /// Make the paper's figures and table
    Reproduce(reproduce::Args),
    /// Count evaluations and wall time to a relative gap of 1e-9, against other L-BFGS crates
    Compare(compare::Args),
    /// Time single steps against other L-BFGS crates, from 32 to 10 million variables
    Steps(steps::Args),
    /// Look for false certificates and statuses in random runs with injected faults
    Campaign(campaign::Args),
    /// Download, or import, the data sets of the paper and of the comparisons
    Data(data::Args),
}

fn main() -> ExitCode {
    let command = match Command::try_parse() {
        Ok(command) => command,
        Err(error) => return fit::refuse(&error),
    };
    let result = match command {
        Command::Solve(args) => return fit::run(&args, Some(peers::for_solve)),
        Command::Adversary(args) => adversary::run(&args),
        Command::Reproduce(args) => reproduce::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Steps(args) => steps::run(&args),
        Command::Campaign(args) => campaign::run(&args),
        Command::Data(args) => data::run(&args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
