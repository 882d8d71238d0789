//! Input that a method cannot accept.

use crate::limits::{MAX_DENSE, MAX_ENCLOSED, MAX_MEMORY};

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
    #[error("the memory must be from 1 to {max}, not {0}: 10 suits most problems", max = MAX_MEMORY)]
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
    #[error("the run has begun: state constants, facts, bounds and L1 weights before the first evaluation")]
    Started,
    /// A setting per variable has the wrong number of entries.
    #[error("the {name} has {found} entries, but must have {expected}: index {} has no partner; give one per variable, or one number for all", expected.min(found))]
    Length {
        /// Which setting.
        name: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A pair of bounds is NaN or crossed, or has no number between them.
    #[error(
        "the bounds at index {index} are {lower:?} and {upper:?}: they must be in order, not NaN, and hold a finite number"
    )]
    Bounds {
        /// The variable, from 0.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// An L1 weight or a strong convexity is negative or not finite.
    #[error("the {name} at index {index} is {value:?}: it must be finite and at least 0")]
    Negative {
        /// Which setting.
        name: &'static str,
        /// The variable, from 0.
        index: usize,
        /// The entry.
        value: f64,
    },
    /// The floor is not finite.
    #[error("the floor must be finite, not {0:?}: leave it out if none is known")]
    Floor(f64),
    /// A proved gap was asked for, but nothing that is known could prove one.
    #[error(
        "no gap can be proved, since nothing limits the variable at index {index}, and only the guarded method proves \
         one from convexity alone, for up to {max} such variables: state its strong convexity \
         (`with_strong_convexity`), give it finite bounds however loose (`with_bounds`), or state a floor \
         (`with_cost_floor`), which serves with an L1 term or if the minimum is at the floor",
        max = MAX_ENCLOSED
    )]
    Unprovable {
        /// The first such variable, from 0.
        index: usize,
    },
    /// An entry of a diagonal preconditioner is not positive and finite.
    #[error(
        "the diagonal preconditioner at index {index} is {value:?}: every entry must be from 1e-150 to 1e150"
    )]
    Preconditioner {
        /// The variable, from 0.
        index: usize,
        /// The entry.
        value: f64,
    },
    /// A warm start's model is for another number of variables.
    #[error("the warm start is for {found} variables, but this run has {expected}: leave it out")]
    ModelSize {
        /// The dimension of the problem.
        expected: usize,
        /// That of the model.
        found: usize,
    },
    /// There are too many variables for a dense matrix.
    #[error(
        "full memory keeps a dense matrix, and takes at most {max} variables, not {variables}: give a memory of a few hundred steps instead",
        max = MAX_DENSE
    )]
    FullMemory {
        /// The dimension of the problem.
        variables: usize,
    },
    /// The method cannot do what a setting asks for.
    #[error("{0}")]
    Unsupported(&'static str),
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
