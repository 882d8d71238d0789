//! The L1 term and the bounds, which apply to the coefficients and never to an intercept.

use spgm_problems::{Fit, Model, Penalty};

#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub l1: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Terms {
    pub fn has_bounds(&self) -> bool {
        self.lower.is_finite() || self.upper.is_finite()
    }

    pub fn is_empty(&self) -> bool {
        self.l1 == 0.0 && !self.has_bounds()
    }

    /// The lower and upper bound of each variable, unless none has any.
    ///
    /// An intercept's are there only so that a gap can be proved. They hold a minimiser, and are
    /// widened by the start's intercepts, so that they hold the start and the minimiser nearest it.
    pub fn bounds(&self, model: &Model, start: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let range = model.intercept_range(self.l1, (self.lower, self.upper));
        let (low, high) = range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let largest = start[model.coefficients()..].iter().fold(0.0, |largest: f64, c| largest.max(c.abs()));
        let (low, high) = (low.min(0.0) - largest, high.max(0.0) + largest);
        (range.is_some() || self.has_bounds())
            .then(|| (per_variable(model, self.lower, low), per_variable(model, self.upper, high)))
    }

    /// The variables that can be fixed at any value without changing the minimum.
    ///
    /// Adding the same to the predictions of all classes changes no multinomial loss, so the first
    /// class's intercept is redundant, and without a penalty or bounds so are its coefficients. A proof
    /// from convexity alone fails along any such flat direction.
    pub fn redundant(&self, model: &Model) -> impl Iterator<Item = usize> {
        let is_multinomial = model.fit() == Fit::Multinomial;
        let is_free = is_multinomial && self.is_empty() && model.penalty() == Penalty::none();
        let coefficients = 0..if is_free { model.census().columns() } else { 0 };
        coefficients.chain((model.coefficients()..model.dimension()).take(usize::from(is_multinomial)))
    }

    /// The L1 weight of each variable, unless all are zero.
    pub fn weights(&self, model: &Model) -> Option<Vec<f64>> {
        (self.l1 > 0.0).then(|| per_variable(model, self.l1, 0.0))
    }
}

fn per_variable(model: &Model, coefficient: f64, intercept: f64) -> Vec<f64> {
    let mut values = vec![intercept; model.dimension()];
    values[..model.coefficients()].fill(coefficient);
    values
}
