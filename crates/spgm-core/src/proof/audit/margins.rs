//! How far evaluations may disagree.
//!
//! The *allowance* is the [rounding](crate::proof::rounding) granted to every value, and is part of the slack. The
//! *tolerance* is much wider: a contradiction beyond it withdraws the certificate, and one between
//! the two is taken for noise and added to the slack. The *resolution* decides what is progress.

use super::Audit;
use crate::Precision;
use crate::run::sample::Sample;

/// A condition number leaves digits to work with up to this share of `1/ε`.
const WORKABLE_CONDITION: f64 = 1e-4;
/// Progress must exceed this many allowances, since the allowance is for a careful oracle.
const RESOLUTION: f64 = 128.0;
/// Only the noise that happened to contradict convexity was seen, so this many times it is granted.
const UNSEEN_NOISE: f64 = 4.0;
/// A small value may be what is left of the start's, with this many of its roundings.
const CANCELLED_START: f64 = 64.0;
/// It may also be what is left of terms of the size `curvature·‖x‖²`, as in `x² − 2x + 1`.
const CANCELLED_SQUARES: f64 = 16.0;
/// The same at `‖x‖ = 1`, as in `eˣ − x − 1`, up to this share of the start's value.
const CURVED_SHARE: f64 = 0.02;
/// Or of terms of size 1 that leave no other trace, as in `√(1 + x²) − 1`…
const CANCELLED_UNIT: f64 = 1024.0;
/// …but not beyond this share of the start's value, or a small function could hide anything.
const SHARE_OF_START: f64 = 1e-3;

/// The tolerance in allowances: long naive sums lose far more than one.
const LONG_SUMS: f64 = 4096.0;
/// The same in single precision, where there is less to spare.
const LONG_SINGLE_SUMS: f64 = 128.0;

impl Audit {
    /// The curvature that rounding `x` may meet. What was seen far from here counts only up to the
    /// condition number that this precision can work with.
    #[inline]
    pub fn stiffest(&self) -> f64 {
        let plausible = WORKABLE_CONDITION / self.precision.epsilon() * self.found.local_curvature;
        self.largest_curvature()
            .min(plausible)
            .max(self.found.local_curvature)
            .max(self.smoothness.unwrap_or(0.0))
    }

    /// The same for margins that err on the safe side by being wide. Before the first improvement
    /// nothing local is known, and any secant counts, or the stated strong convexity.
    pub fn stiffest_suspected(&self) -> f64 {
        let unplaced = self.largest_curvature().max(self.facts.largest_convexity());
        self.stiffest().max(if self.found.local_curvature == 0.0 { unplaced } else { 0.0 })
    }

    /// The curvature of the terms that cancel in a gradient. Steps along a flat direction do not make those smaller.
    #[inline]
    pub fn cancelled_curvature(&self) -> f64 {
        self.stiffest_suspected().max(self.found.steady_curvature)
    }

    /// The same as [`Self::noise`], for bounds that rest on strong convexity.
    pub fn convexity_noise(&self) -> f64 {
        UNSEEN_NOISE * self.found.convexity_noise
    }

    /// What is added to every bound for the noise that was seen.
    pub fn noise(&self) -> f64 {
        UNSEEN_NOISE * self.found.noise
    }

    /// Whether a gradient step from `sample` would gain less than `margin`. It is the curvature
    /// seen that counts, for a given constant may be far too large.
    pub fn promises_less(&self, sample: &Sample, margin: f64) -> bool {
        let seen =
            if self.smoothness.is_some() { self.largest_curvature() } else { self.found.local_curvature };
        // Nothing is to be gained from a gradient that rounding x would change altogether.
        let gradient_rounding =
            self.precision.epsilon() * self.stiffest().min(self.found.steepest_secant) * sample.point_norm;
        sample.descent(seen) <= margin || sample.gradient_norm <= gradient_rounding
    }

    /// Values within this of the one at `sample` cannot be told from it.
    #[inline]
    pub fn resolution(&self, sample: &Sample) -> f64 {
        RESOLUTION * sample.allowance + UNSEEN_NOISE * self.local_noise(sample)
    }

    /// The allowance without its part for the way from the start, which only a proof has to cover.
    #[inline]
    fn local_allowance(&self, sample: &Sample) -> f64 {
        self.allowance(&Sample { distance: 0.0, ..*sample })
    }

    /// The noise, as far as rounding near `sample` explains it. After a start with a huge value, a
    /// lack of convexity passes for noise, and that must not blind the rest of the run.
    #[inline]
    fn local_noise(&self, sample: &Sample) -> f64 {
        if self.found.noise == 0.0 {
            return 0.0;
        }
        let explained = self.found.noise.min(self.local_tolerance(self.local_allowance(sample), sample));
        explained.max(self.measured_noise())
    }

    /// The error of a value that is what is left of terms of size 1.
    pub fn unit_rounding(&self) -> f64 {
        (CANCELLED_UNIT * self.precision.epsilon()).min(SHARE_OF_START * self.found.start_value.abs())
    }

    /// The widest error that rounding could explain near `sample`.
    pub fn tolerance(&self, allowance: f64, sample: &Sample) -> f64 {
        // Residuals that are what is left of a large offset may have lost half of their digits.
        let fall =
            if self.smoothness.is_none() { (self.found.start_value - sample.value).max(0.0) } else { 0.0 };
        self.local_tolerance(allowance, sample)
            + (f64::EPSILON * fall.min(sample.value.abs())).sqrt() * fall.sqrt()
            + CANCELLED_START * self.precision.epsilon() * self.found.start_value.abs()
    }

    fn local_tolerance(&self, allowance: f64, sample: &Sample) -> f64 {
        let sums = if self.precision == Precision::Single { LONG_SINGLE_SUMS } else { LONG_SUMS };
        let (epsilon, start) = (self.precision.epsilon(), self.found.start_value.abs());
        let squares = CANCELLED_SQUARES * epsilon * self.stiffest_suspected();
        let cancelled = squares * sample.point_norm.powi(2) + squares.min(CURVED_SHARE * start);
        sums * allowance + cancelled + self.unit_rounding()
    }
}
