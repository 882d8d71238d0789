//! The rounding that the proof grants the function.
//!
//! It is the smooth methods' model, taken entry by entry so that it depends on no unit. A subgradient near
//! a minimiser is what is left of larger terms that cancel. Their size `Gₖ` is taken to be the largest entry
//! `k` among the evaluations whose value is within `|f|` of the centre's, or that the last step rested on. The
//! other evaluations may raise it a hundredfold. Then
//!
//! ```text
//! a value is right to        32ε(|f| + Σ max(Gₖ, |gₖ|)·|xₖ|) + the noise that the audit has seen,
//! entry k of a subgradient   32ε·max(Gₖ, |gₖ|) + 4ε·√(2|f|·Hₖₖ),
//! ```
//!
//! where `Hₖₖ` is the steepest curvature between those evaluations and the centre, at the scale of the tolerance.

use spgm_core::{Precision, verify};

use super::cuts::Cut;

/// The relative error of a sum of this many products, with room for the roundings before and after it.
pub(super) fn of_sum(terms: usize) -> f64 {
    (terms as f64 + 8.0) * f64::EPSILON
}

/// A far evaluation raises `G` by at most this factor, since the function may grow faster than linearly.
const STEEPER: f64 = 100.0;

pub(super) struct Rounding {
    allowance: f64,
    noise: f64,
    sizes: Vec<f64>,
    cancelled: Vec<f64>,
}

impl Rounding {
    pub fn new(precision: Precision, centre: &Cut, cuts: &[Cut], noise: f64, tolerance: f64) -> Self {
        let mut sizes: Vec<f64> = centre.slope.iter().map(|g| g.abs()).collect();
        let mut curvatures = vec![0.0f64; sizes.len()];
        // The least entry that is not zero, and the largest.
        let mut ranges = vec![[f64::INFINITY, 0.0f64]; sizes.len()];
        for cut in cuts.iter().filter(|cut| cut.errors.is_none()) {
            let share = if cut.value - centre.value <= centre.value.abs() { 1.0 } else { cut.weight };
            let changes = || cut.slope.iter().zip(&centre.slope).map(|(g, own)| g - own);
            let steps = cut.point.iter().zip(&centre.point).map(|(x, own)| x - own);
            let bend = changes().zip(steps).map(|(change, step)| change * step).sum::<f64>().abs()
                + tolerance.max(precision.epsilon() * centre.value.abs());
            for (k, change) in changes().enumerate() {
                sizes[k] = sizes[k].max(share * cut.slope[k].abs());
                if cut.slope[k] != 0.0 {
                    ranges[k] = [ranges[k][0].min(cut.slope[k].abs()), ranges[k][1].max(cut.slope[k].abs())];
                }
                curvatures[k] = curvatures[k].max(share * change * change / bend.max(f64::MIN_POSITIVE));
            }
        }
        for (size, [least, most]) in sizes.iter_mut().zip(ranges) {
            *size = size.max(most.min(STEEPER * if *size > 0.0 { *size } else { least }));
        }
        let cancelled =
            curvatures.iter().map(|&h| verify::cancelled(precision, centre.value, h.min(f64::MAX))).collect();
        Self { allowance: verify::allowance(precision), noise, sizes, cancelled }
    }

    /// The error of a cut's value. An aggregate's has been taken off it already.
    pub fn of_value(&self, cut: &Cut) -> f64 {
        if cut.errors.is_some() {
            return 0.0;
        }
        let terms = cut.point.iter().zip(&cut.slope).zip(&self.sizes);
        let moved: f64 = terms.map(|((x, g), size)| x.abs() * g.abs().max(*size)).sum();
        self.allowance * (cut.value.abs() + moved) + self.noise
    }

    /// The error of entry `k` of a cut's slope. It is never zero, so that a zero alone proves nothing.
    pub fn of_slope(&self, cut: &Cut, k: usize) -> f64 {
        match &cut.errors {
            Some(errors) => errors[k],
            None => self.allowance * cut.slope[k].abs().max(self.sizes[k]) + self.cancelled[k] + 1e-290,
        }
    }
}
