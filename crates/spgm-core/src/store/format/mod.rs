//! The types that snapshots are encoded from, one module for each version, and the checks on reading them.
//!
//! They know nothing of a running method. A released version is never edited.

mod notes;
pub mod v1;
pub mod v2;
pub mod v3;
pub mod v4;

pub use notes::Notes;

use crate::Error;

pub const INCONSISTENT: Error = Error::Snapshot("its parts do not fit together");

pub fn require(holds: bool) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(INCONSISTENT) }
}

pub fn fill(target: &mut [f64], stored: &[f64]) -> Result<(), Error> {
    require(target.len() == stored.len())?;
    target.copy_from_slice(stored);
    Ok(())
}
