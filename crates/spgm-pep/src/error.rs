//! Why a history cannot be used.

/// Input from which no function can be built.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The smoothness constant is not positive and finite.
    #[error("the smoothness constant must be positive and finite, not {0:?}")]
    Smoothness(f64),
    /// There are no evaluations, or no variables.
    #[error("the history is empty: it needs at least one evaluation of at least one variable")]
    Empty,
    /// A vector has the wrong number of entries.
    #[error("a vector has {found} entries, but the history has dimension {expected}")]
    Length {
        /// The history's dimension.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A point, value or gradient is NaN or infinite, or too large to be squared.
    #[error("a point, value or gradient is not finite")]
    NonFinite,
    /// No convex function with this smoothness constant has these evaluations.
    #[error(
        "the history does not interpolate: Q[{i},{j}] = {q:e}, so L is too small, f is not convex, or a gradient is wrong"
    )]
    NotInterpolable {
        /// The evaluation whose value is too low.
        i: usize,
        /// The evaluation whose tangent plane it is measured against.
        j: usize,
        /// Their `Q`.
        q: f64,
    },
    /// The number of evaluations `n` is not within `1 ≤ n ≤ N`.
    #[error("the hard instance needs 1 ≤ n ≤ N, but n = {played} and N = {budget}")]
    Rounds {
        /// `n`.
        played: usize,
        /// `N`.
        budget: usize,
    },
    /// There are too few variables to hide the minimiser in.
    #[error("the hard instance needs dimension at least N + 2 = {needed}, but it is {found}")]
    Dimension {
        /// `N + 2`.
        needed: usize,
        /// The history's dimension.
        found: usize,
    },
    /// A point is outside the span of the gradients before it.
    #[error("point {0} is not in x0 + span of the earlier gradients, so the history is not SPGM's")]
    OutsideSpan(usize),
    /// The history already proves a minimiser, so no instance is hard.
    #[error(
        "the subproblem is unbounded, within rounding: the history already proves a minimiser, so use fewer rounds"
    )]
    Unbounded,
}

pub(crate) fn check_smoothness(smoothness: f64) -> Result<f64, Error> {
    spgm_core::check_smoothness(smoothness).map_err(|_| Error::Smoothness(smoothness))
}

pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { expected, found }) }
}
