//! The command `spgm`.

use std::process::ExitCode;

use clap::Parser;
use spgm_cli::{fit, predict};

/// Fits linear models, with a proved bound on how far the result is from the minimum.
#[derive(Parser)]
#[command(name = "spgm", version, propagate_version = true)]
enum Command {
    /// Fit a model to a table or a LIBSVM file, and print it with its certificate
    Fit(Box<fit::Args>),
    /// Apply a model that `fit` wrote to other rows
    Predict(Box<predict::Args>),
}

fn main() -> ExitCode {
    match Command::try_parse() {
        Ok(Command::Fit(args)) => fit::run(&args, None),
        Ok(Command::Predict(args)) => predict::run(&args),
        Err(error) => fit::refuse(&error),
    }
}
