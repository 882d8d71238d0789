//! Wrong options, which have an exit status of their own.

use std::fmt;
use std::process::ExitCode;

/// An error that the options alone can put right.
#[derive(Debug)]
pub struct Usage(pub String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

pub fn exit_code(error: &anyhow::Error) -> ExitCode {
    if error.is::<Usage>() { ExitCode::from(2) } else { ExitCode::FAILURE }
}

/// As `anyhow::ensure`, with a [`Usage`] as the error.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        anyhow::ensure!($condition, $crate::usage::Usage(format!($($message)+)))
    };
}

pub(crate) use require;
