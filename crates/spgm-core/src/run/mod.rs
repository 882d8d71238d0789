//! The bookkeeping that all methods share: the best point, the checks on the data, the stops.

mod audit;
mod ledger;
mod sample;
mod watch;

pub(crate) use audit::{Audit, Pair};
pub use ledger::Ledger;
pub use sample::Sample;
pub(crate) use watch::Watch;
