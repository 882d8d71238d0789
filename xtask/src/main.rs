//! The command line of spgm.

mod data;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Download, or import, the paper's data sets
    Data(data::Args),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Data(args) => data::run(&args),
    }
}
