//! The inverse Hessian, measured by differences of the gradient.

mod columns;
mod inverse;

pub use inverse::{InverseHessian, VariableState};

use self::columns::Stencil;
use crate::problem::region::{Region, Term};
use crate::{Error, Oracle, PerVariable, Precision};

/// Measures the inverse Hessian at a point by differences of the gradient.
///
/// At the minimiser of a negative log-likelihood that is the covariance of the estimates. Each
/// variable gets a step that suits its own curvature, so its size and unit do not matter. It takes
/// about five evaluations a variable, none of them outside the bounds. If variables are nearly collinear,
/// it takes as many again along the axes that the first ones have found.
///
/// ```
/// use spgm_core::Differences;
///
/// let mut oracle = |x: &[f64], g: &mut [f64]| {
///     (g[0], g[1]) = (4.0 * x[0], 1e-6 * x[1].sinh());
///     2.0 * x[0] * x[0] + 1e-6 * x[1].cosh()
/// };
/// let errors = Differences::new().inverse_hessian(&mut oracle, &[0.0, 0.0])?.standard_errors();
/// assert!((errors[0] - 0.5).abs() < 1e-6 && (errors[1] - 1e3).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Differences {
    precision: Precision,
    lower: PerVariable,
    upper: PerVariable,
    weights: PerVariable,
}

/// Why no inverse Hessian was measured.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HessianError<E> {
    /// The oracle failed.
    #[error("{0}")]
    Oracle(E),
    /// The bounds or weights are not valid, or the matrix does not fit in memory.
    #[error(transparent)]
    Input(#[from] Error),
    /// There are more than [`Differences::MAX_VARIABLES`] variables.
    #[error(
        "the Hessian is a dense matrix, and is measured for at most {} variables, not {dimension}",
        Differences::MAX_VARIABLES
    )]
    TooLarge {
        /// The number of variables.
        dimension: usize,
    },
    /// An entry of the point is not finite, or is outside its bounds.
    #[error("entry {index} of the point is {value:?}: it must be finite and within its bounds")]
    Outside {
        /// The position of the entry, from 0.
        index: usize,
        /// The entry.
        value: f64,
    },
    /// The value or gradient is not finite at the point, or however near to it along one variable.
    #[error(
        "the value or gradient is not finite {}: the Hessian needs a point inside the domain, or bounds that mark its edge",
        index.map_or("at the point".into(), |index| format!("beside the point along the variable at index {index}"))
    )]
    NonFinite {
        /// That variable, from 0; `None` for the point itself.
        index: Option<usize>,
    },
}

impl Differences {
    /// The most variables that a Hessian is measured for. Its matrices then take 1 to 1.5 GB.
    pub const MAX_VARIABLES: usize = 4000;

    /// For an `f64` oracle with no bounds and no L1 term.
    pub fn new() -> Self {
        let Term { lower, upper, weight } = Term::NONE;
        Self {
            precision: Precision::Double,
            lower: lower.into(),
            upper: upper.into(),
            weights: weight.into(),
        }
    }

    /// Says what precision the oracle has.
    #[must_use]
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Keeps every evaluation within `lower ≤ x ≤ upper`, and holds the variables that are on a bound.
    #[must_use]
    pub fn with_bounds(self, lower: impl Into<PerVariable>, upper: impl Into<PerVariable>) -> Self {
        Self { lower: lower.into(), upper: upper.into(), ..self }
    }

    /// Holds the variables that are zero and have a positive L1 weight. The oracle leaves that term out.
    #[must_use]
    pub fn with_l1_regularization(self, weights: impl Into<PerVariable>) -> Self {
        Self { weights: weights.into(), ..self }
    }

    /// Measures the Hessian at `point` in the variables that are not held, and inverts it.
    ///
    /// # Errors
    ///
    /// See [`HessianError`]. A singular Hessian is not an error: the result says which variables it affects.
    pub fn inverse_hessian<O: Oracle + ?Sized>(
        &self,
        oracle: &mut O,
        point: &[f64],
    ) -> Result<InverseHessian, HessianError<O::Error>> {
        /// The columns, their errors, the scaled matrix, its eigenvectors with work space and the result, and more to measure again.
        const MATRICES: usize = 12;
        let dimension = point.len();
        if dimension > Self::MAX_VARIABLES {
            return Err(HessianError::TooLarge { dimension });
        }
        crate::check_room(MATRICES * dimension, dimension)?;
        let mut region =
            Region::new([self.lower.clone(), self.upper.clone(), self.weights.clone()], dimension)?;
        let is_outside = |&i: &usize| !point[i].is_finite() || region.term(i).project(point[i]) != point[i];
        if let Some(index) = (0..dimension).find(is_outside) {
            return Err(HessianError::Outside { index, value: point[index] });
        }
        region.round_inwards(self.precision, dimension);
        let mut point = point.to_vec();
        self.precision.round(&mut point);
        point.iter_mut().enumerate().for_each(|(i, x)| *x = region.term(i).project(*x));

        let states: Vec<VariableState> = (0..dimension).map(|i| state(region.term(i), point[i])).collect();
        let free: Vec<usize> = (0..dimension).filter(|&i| states[i] == VariableState::Free).collect();
        let mut stencil = Stencil::new(oracle, point, &region, self.precision)?;
        let columns = stencil.columns(&free)?;
        let again = |variables: &[usize], axes: &_| match stencil.columns_along(variables, axes) {
            Err(HessianError::NonFinite { .. }) => Ok(None),
            other => other.map(Some),
        };
        let mut inverse = InverseHessian::new(states, (&free, &columns), self.precision.epsilon(), again)?;
        inverse.evaluations = stencil.evaluations();
        Ok(inverse)
    }
}

impl Default for Differences {
    fn default() -> Self {
        Self::new()
    }
}

fn state(term: Term, x: f64) -> VariableState {
    match () {
        () if x == term.lower || x == term.upper => VariableState::OnBound,
        () if x == 0.0 && term.weight > 0.0 => VariableState::AtKink,
        () => VariableState::Free,
    }
}
