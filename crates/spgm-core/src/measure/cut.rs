//! What a measurement or a proof needs of an evaluation and of the problem.

use crate::linalg::norm_squared;
use crate::problem::region::{Region, Term};
use crate::proof::rounding;
use crate::{PerVariable, Precision};

/// A finite evaluation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut<V = Vec<f64>> {
    pub point: V,
    pub gradient: V,
    /// `F`, with the L1 term.
    pub value: f64,
    /// The error granted to that value.
    pub allowance: f64,
    /// The error granted to each entry of the gradient, before any for terms that cancel.
    pub error: f64,
}

pub(crate) type CutRef<'a> = Cut<&'a [f64]>;

impl Cut {
    pub fn borrowed(&self) -> CutRef<'_> {
        let &Self { ref point, ref gradient, value, allowance, error } = self;
        Cut { point, gradient, value, allowance, error }
    }
}

impl CutRef<'_> {
    pub fn owned(self) -> Cut {
        let Self { point, gradient, value, allowance, error } = self;
        Cut { point: point.to_vec(), gradient: gradient.to_vec(), value, allowance, error }
    }
}

/// What is known besides the evaluations.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub region: &'a Region,
    pub convexity: Option<&'a PerVariable>,
    pub flat_directions: usize,
    pub precision: Precision,
    /// How far rounding may have moved a gradient near the best point, by the steepest curvature `L` that
    /// the run has seen. It stands in where no corner has measured the Hessian.
    pub gradient_rounding: f64,
    /// That `L`.
    pub curvature: f64,
}

impl Setting<'_> {
    /// [`Self::gradient_rounding`] for a point that may be far from the best one.
    pub fn gradient_rounding_at(&self, cut: CutRef<'_>) -> f64 {
        let there =
            rounding::unmeasured(self.precision, cut.value, self.curvature, norm_squared(cut.point).sqrt());
        self.gradient_rounding.max(there)
    }

    /// [`rounding::cancelled`] for variables that have no corner.
    pub fn point_rounding(&self, point: &[f64]) -> f64 {
        rounding::cancelled(self.precision, self.curvature.sqrt() * norm_squared(point).sqrt())
    }

    pub fn convexity_at(&self, index: usize) -> f64 {
        self.convexity.map_or(0.0, |convexity| convexity.at(index))
    }

    /// Whether nothing at all keeps a variable from going to infinity on either side.
    pub fn is_unrestrained(&self, index: usize) -> bool {
        let Term { lower, upper, weight } = self.region.term(index);
        lower.is_infinite() && upper.is_infinite() && weight == 0.0 && self.convexity_at(index) == 0.0
    }

    /// The nearest number to `x` that a variable may be evaluated at.
    pub fn admit(&self, index: usize, x: f64) -> f64 {
        let mut rounded = [x];
        self.precision.round(&mut rounded);
        self.region.term(index).project(rounded[0])
    }
}
