//! How far evaluations may be off.
//!
//! The *allowance* is the error granted to every evaluation, and is part of the slack. The
//! *tolerance* is much wider: a contradiction beyond it withdraws the certificate, and one between
//! the two is taken for noise and added to the slack. The *resolution* decides what is progress.

use super::Audit;
use crate::Precision;
use crate::run::Sample;

/// The second-order term of the allowance is this share of `curvature·(32ε‖x‖)²`.
const SECOND_ORDER: f64 = 1.0 / 16.0;
/// A condition number leaves digits to work with up to this share of `1/ε`.
const WORKABLE_CONDITION: f64 = 1e-4;
/// Progress must exceed this many allowances, since the allowance is for a careful oracle.
const RESOLUTION: f64 = 128.0;
/// Only the noise that happened to contradict convexity was seen, so this many times it is granted.
const UNSEEN_NOISE: f64 = 4.0;
/// The allowance is a worst case; the usual error of a difference is about this share of it.
const USUAL_SHARE: f64 = 0.25;
/// A small value may be what is left of the start's, with this many of its roundings.
const CANCELLED_START: f64 = 64.0;
/// It may also be what is left of terms of the size `curvature·‖x‖²`, as in `x² − 2x + 1`.
const CANCELLED_SQUARES: f64 = 16.0;
/// Or of terms of size 1 that leave no other trace, as in `√(1 + x²) − 1`…
const CANCELLED_UNIT: f64 = 1024.0;
/// …but not beyond this share of the start's value, or a small function could hide anything.
const SHARE_OF_START: f64 = 1e-3;

/// What the tolerance grants at a precision. In single precision there is less to spare.
struct Lenience {
    /// In allowances: long naive sums lose far more than one.
    sums: f64,
    /// How many times the local curvature a secant seen elsewhere may count for.
    condition: f64,
}

const DOUBLE: Lenience = Lenience { sums: 4096.0, condition: 1e6 };
const SINGLE: Lenience = Lenience { sums: 128.0, condition: 30.0 };

impl Audit {
    /// The given constant, or the curvature of recent steps if that is more.
    pub fn curvature(&self) -> f64 {
        self.smoothness.unwrap_or(0.0).max(self.found.local_curvature)
    }

    /// The curvature that rounding `x` may meet. What was seen far from here counts only up to the
    /// condition number that this precision can work with.
    pub fn stiffest(&self) -> f64 {
        let plausible = WORKABLE_CONDITION / self.precision.epsilon() * self.found.local_curvature;
        self.largest_curvature().min(plausible).max(self.curvature())
    }

    /// The error of a value computed exactly at a point within rounding of `x`, and then rounded.
    pub fn allowance(&self, sample: &Sample) -> f64 {
        let relative = self.precision.allowance();
        let shift = relative * sample.point_norm;
        relative * sample.value.abs()
            + sample.gradient_norm * (shift + relative * sample.distance)
            + self.stiffest() * shift * shift * SECOND_ORDER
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
        let blur =
            self.precision.epsilon() * self.stiffest().min(self.found.steepest_secant) * sample.point_norm;
        sample.descent(seen) <= margin || sample.gradient_norm <= blur
    }

    /// Values within this of the one at `sample` cannot be told from it.
    pub fn resolution(&self, sample: &Sample) -> f64 {
        RESOLUTION * sample.allowance + self.noise()
    }

    /// The error of a difference of two values near `sample`, noise included.
    pub fn rounding(&self, sample: &Sample) -> f64 {
        USUAL_SHARE * sample.allowance + self.found.noise
    }

    /// The widest error that rounding could explain near `sample`.
    pub(super) fn tolerance(&self, allowance: f64, sample: &Sample) -> f64 {
        let (epsilon, start) = (self.precision.epsilon(), self.found.start_value.abs());
        let Lenience { sums, condition } = if self.precision == Precision::Single { SINGLE } else { DOUBLE };
        let curvature =
            self.found.steepest_secant.min(condition * self.found.local_curvature).max(self.curvature());
        let cancelled =
            epsilon * (CANCELLED_START * start + CANCELLED_SQUARES * curvature * sample.point_norm.powi(2));
        sums * allowance + cancelled + (CANCELLED_UNIT * epsilon).min(SHARE_OF_START * start)
    }
}
