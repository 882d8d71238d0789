//! How much history a method keeps.

use crate::Error;

/// How many past evaluations SPGM keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Memory {
    /// The latest `k`, from 1 to [`Memory::CAP`]: the paper's k-SPGM.
    Last(usize),
    /// All of them: the paper's SPGM. Evaluation number [`Memory::CAP`] is a final step, and the
    /// run ends there with [`Status::MemoryCap`](crate::Status::MemoryCap).
    Full,
}

impl Memory {
    /// The most evaluations that are ever kept. The subproblem then takes 260 MB.
    pub const CAP: usize = crate::limits::MAX_MEMORY;

    /// The most evaluations that this choice keeps.
    ///
    /// # Errors
    ///
    /// [`Error::Memory`] if it is out of range.
    pub fn capacity(self) -> Result<usize, Error> {
        match self {
            Self::Last(k) if (1..=Self::CAP).contains(&k) => Ok(k),
            Self::Last(k) => Err(Error::Memory(k)),
            Self::Full => Ok(Self::CAP),
        }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self::Last(10)
    }
}
