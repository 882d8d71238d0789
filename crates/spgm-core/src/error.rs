//! Input that a method cannot accept.

use crate::Memory;

/// A mistake of the caller's. Trouble with the function itself is a [`Status`](crate::Status).
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The smoothness constant is not positive and finite.
    #[error(
        "the smoothness constant must be positive and finite, not {0:?}: \
         give a Lipschitz constant of the gradient, or use the guarded method, which needs none"
    )]
    Smoothness(f64),
    /// The start has no entries.
    #[error("the start is empty: give a vector with at least one entry")]
    EmptyStart,
    /// An entry of the start is NaN or infinite, or too large to be squared.
    #[error("entry {index} of the start is {value:?}: every entry must be finite and below 1e140 in size")]
    NonFiniteStart {
        /// The position of the entry, from 0.
        index: usize,
        /// The entry.
        value: f64,
    },
    /// The gradient and the point differ in length.
    #[error("the gradient has {found} entries, but the point has {expected}: return one per variable")]
    GradientLength {
        /// The dimension of the problem.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The memory is zero or above the cap.
    #[error("the memory must be from 1 to {max}, not {0}: 10 suits most problems", max = Memory::CAP)]
    Memory(usize),
    /// The history does not fit in memory.
    #[error(
        "the method needs {bytes} bytes, which cannot be allocated: use a smaller memory or fewer variables"
    )]
    OutOfMemory {
        /// The size refused.
        bytes: usize,
    },
    /// A tolerance or radius is negative or not finite.
    #[error("the {name} must be finite and at least 0, not {value:?}")]
    Tolerance {
        /// Which one.
        name: &'static str,
        /// The value given.
        value: f64,
    },
    /// The budget does not allow the start to be evaluated.
    #[error("the budget counts the start, so it must be at least 1 evaluation")]
    ZeroBudget,
    /// `tell` was called with no point outstanding.
    #[error("there is no point to be told about: call `ask` first, and stop when it returns `None`")]
    NotAsked,
    /// A setting that must precede the first evaluation came after it.
    #[error("the run has begun: set the smoothness constant before the first evaluation")]
    Started,
    /// A snapshot cannot be restored.
    #[error("the stored run cannot be opened: {0}")]
    Snapshot(&'static str),
}

/// Returns `smoothness` if it and its reciprocal are positive and finite.
///
/// # Errors
///
/// [`Error::Smoothness`] otherwise.
pub fn check_smoothness(smoothness: f64) -> Result<f64, Error> {
    if smoothness.is_normal() && smoothness > 0.0 {
        Ok(smoothness)
    } else {
        Err(Error::Smoothness(smoothness))
    }
}

/// Tries whether `vectors` vectors of `dimension` numbers can be allocated, since the allocator
/// would refuse them by aborting. Every method does this for its own storage.
///
/// # Errors
///
/// [`Error::OutOfMemory`] if they cannot.
pub fn check_room(vectors: usize, dimension: usize) -> Result<(), Error> {
    /// Up to this many numbers, trying would cost a short run more than it could save.
    const ALWAYS_FITS: usize = 1 << 20;
    let floats = vectors.saturating_mul(dimension);
    if floats > ALWAYS_FITS && Vec::<f64>::new().try_reserve_exact(floats).is_err() {
        return Err(Error::OutOfMemory { bytes: floats.saturating_mul(size_of::<f64>()) });
    }
    Ok(())
}
