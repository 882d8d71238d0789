//! Runs and models as bytes.

pub(crate) mod format;
pub(crate) mod snapshot;
