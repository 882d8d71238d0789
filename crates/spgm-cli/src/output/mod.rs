//! Standard output, standard error, progress bars, and files that are written whole or not at all.

mod draft;
mod paths;
mod pending;

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

pub(crate) use self::paths::is_stream;
pub(crate) use self::pending::check_paths;
pub use self::pending::{Pending, write_whole};

/// Prints a result. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

/// Prints to standard error, if it is there to be written to.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{text}");
}

/// A bar on standard error; it shows only on a terminal.
pub fn progress(length: u64, task: &str) -> ProgressBar {
    let template = "{prefix} {bar:30} {pos}/{len} {elapsed} {msg}";
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length)
        .with_style(style)
        .with_prefix(task.to_owned())
        .with_finish(indicatif::ProgressFinish::AndClear)
}
