//! The user's operator, as the initial matrix of the model.

use std::fmt;

use super::pairs::Pairs;
use crate::linalg;

/// Writes about `H⁻¹v` for the vector `v`, where `H` is the Hessian.
pub(crate) type Operator<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

/// Why a run has set its preconditioner aside. It goes on with the diagonal that it learns itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PreconditionerFault {
    /// A product had an entry that was NaN or infinite.
    NonFinite,
    /// For some vector `v`, `vᵀMv` was not positive.
    NotPositiveDefinite,
}

impl fmt::Display for PreconditionerFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NonFinite => "the preconditioner was set aside: it returned a NaN or an infinity",
            Self::NotPositiveDefinite => "the preconditioner was set aside: it is not positive definite",
        })
    }
}

/// The operator `M`, if there is one, for the choice of one point.
pub(crate) struct Preconditioner<'a> {
    operator: Option<Operator<'a>>,
    fault: Option<PreconditionerFault>,
    /// `sᵀy/yᵀMy` for the latest pair, once it has been needed.
    scale: Option<f64>,
}

impl<'a> Preconditioner<'a> {
    #[inline]
    pub fn new(operator: Option<Operator<'a>>) -> Self {
        Self { operator, fault: None, scale: None }
    }

    #[inline]
    pub fn none() -> Self {
        Self::new(None)
    }

    pub fn is_usable(&self) -> bool {
        self.operator.is_some()
    }

    pub fn fault(&self) -> Option<PreconditionerFault> {
        self.fault
    }

    /// `Mv` and `vᵀMv`, unless they show the operator to be unfit.
    pub(super) fn apply(&mut self, vector: &[f64]) -> Option<(Vec<f64>, f64)> {
        let (operator, mut product) = (self.operator.as_mut()?, vec![0.0; vector.len()]);
        // The operator is linear, and must not be blamed for a vector so small or large that a product of it is lost.
        let squares = linalg::norm_squared(vector);
        if !(1e-200..1e200).contains(&squares) {
            return (squares == 0.0).then_some((product, 0.0));
        }
        operator(vector, &mut product);
        let form = linalg::dot(vector, &product);
        if form > 0.0 && form.is_finite() {
            return Some((product, form));
        }
        let fault = if form.is_finite() {
            PreconditionerFault::NotPositiveDefinite
        } else {
            PreconditionerFault::NonFinite
        };
        (self.operator, self.fault) = (None, Some(fault));
        None
    }

    /// Multiplies `vector` with the operator, scaled to the latest pair, or by `first_scale` if there
    /// is none. `false`, with `vector` as it was, if there is no operator or it is unfit.
    pub(super) fn precondition(&mut self, vector: &mut [f64], pairs: &Pairs, first_scale: f64) -> bool {
        if let Some(last) = pairs.len().checked_sub(1).filter(|_| self.is_usable() && self.scale.is_none()) {
            let form = self.apply(&pairs.moved_change(last)).map(|(_, form)| form);
            self.scale = form.map(|form| 1.0 / (pairs.entries()[last].inverse_curvature * form));
        }
        let scale = if pairs.is_empty() { Some(first_scale) } else { self.scale };
        let Some((scale, (product, _))) = scale.and_then(|scale| Some((scale, self.apply(vector)?))) else {
            return false;
        };
        vector.iter_mut().zip(product).for_each(|(entry, product)| *entry = scale * product);
        true
    }
}
