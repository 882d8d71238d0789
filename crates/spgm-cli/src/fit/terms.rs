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

    /// The lower and upper bound of each variable, unless none has any. `units` are those of the columns, or
    /// none if they are the file's.
    ///
    /// An intercept's are there only so that a gap can be proved. They hold a minimiser, and are
    /// widened by the start's intercepts, so that they hold the start and the minimiser nearest it.
    pub fn bounds(&self, model: &Model, units: &[f64], start: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let range = self.intercept_range(model, units);
        let (low, high) = range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let largest = start[model.coefficients()..].iter().fold(0.0, |largest: f64, c| largest.max(c.abs()));
        let (low, high) = (low.min(0.0) - largest, high.max(0.0) + largest);
        (range.is_some() || self.has_bounds()).then(|| {
            (per_variable(model, units, self.lower, low), per_variable(model, units, self.upper, high))
        })
    }

    /// In other units the bounds differ by column. The widest hold them all, and serve if 0 is within all.
    pub fn intercept_range(&self, model: &Model, units: &[f64]) -> Option<(f64, f64)> {
        let widest = units.iter().copied().reduce(f64::max).unwrap_or(1.0);
        let range = model.intercept_range(self.l1, (self.lower * widest, self.upper * widest));
        range.filter(|_| units.is_empty() || (self.lower..=self.upper).contains(&0.0))
    }

    /// The entry of the least subgradient for a coefficient `x` in this `unit`, where the rest has this `slope`.
    pub fn least_slope(&self, x: f64, slope: f64, unit: f64) -> f64 {
        let rightwards = if x >= self.upper * unit {
            f64::INFINITY
        } else if x >= 0.0 {
            self.l1
        } else {
            -self.l1
        };
        let leftwards = if x <= self.lower * unit {
            f64::NEG_INFINITY
        } else if x > 0.0 {
            self.l1
        } else {
            -self.l1
        };
        if slope.is_finite() { 0f64.max(slope + leftwards).min(slope + rightwards) } else { slope }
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
        (self.l1 > 0.0).then(|| per_variable(model, &[], self.l1, 0.0))
    }
}

/// The variables with every coefficient at this value in the file's units, and every intercept at that.
pub fn per_variable(model: &Model, units: &[f64], coefficient: f64, intercept: f64) -> Vec<f64> {
    let mut values = vec![intercept; model.dimension()];
    values[..model.coefficients()].fill(coefficient);
    values[..model.coefficients()]
        .iter_mut()
        .zip(units.iter().cycle())
        .for_each(|(value, unit)| *value *= unit);
    values
}
