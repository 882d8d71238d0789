//! What the two subgame perfect methods cannot accept.

/// Input that [`KelleyLike`](crate::KelleyLike) or [`ProximalPoint`](crate::ProximalPoint) cannot go on with.
/// An error changes nothing: the best point and the guarantee are those from before it.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MethodError {
    /// A mistake that any method would refuse.
    #[error(transparent)]
    Input(#[from] spgm_core::Error),
    /// A constant is out of range.
    #[error("the {name} must be from 1e-100 to 1e100, not {value:?}")]
    Constant {
        /// Which one.
        name: &'static str,
        /// The value given.
        value: f64,
    },
    /// There are more steps than can be kept.
    #[error("every step is kept, so there can be at most {max}, not {0}", max = MAX_STEPS)]
    Steps(usize),
    /// An answer is NaN, infinite or too large to be squared.
    #[error(
        "the answer has an entry that is not finite: the method needs a function that is finite everywhere"
    )]
    NonFinite,
    /// A subgradient is longer than the Lipschitz constant.
    #[error("a subgradient has the norm {0:e}: give a Lipschitz constant of at least that")]
    SubgradientTooLong(f64),
    /// The evaluations leave no room for a minimiser within the radius.
    #[error(
        "no minimiser is within the radius of the start, or the function is not convex: give a larger radius"
    )]
    RadiusTooSmall,
    /// The solver of the subproblem gave up.
    #[error("the subproblem could not be solved")]
    Subproblem,
}

const MAX_STEPS: usize = 1000;

pub(crate) fn check_constant(name: &'static str, value: f64) -> Result<f64, MethodError> {
    if (1e-100..=1e100).contains(&value) { Ok(value) } else { Err(MethodError::Constant { name, value }) }
}

pub(crate) fn check_steps(steps: usize) -> Result<usize, MethodError> {
    if steps <= MAX_STEPS { Ok(steps) } else { Err(MethodError::Steps(steps)) }
}

pub(crate) fn check_answer(value: f64, vector: &[f64], dimension: usize) -> Result<(), MethodError> {
    crate::vector::check_gradient_length(dimension, vector.len())?;
    if vector.iter().chain([&value]).all(|entry| entry.abs() < 1e140) {
        Ok(())
    } else {
        Err(MethodError::NonFinite)
    }
}
