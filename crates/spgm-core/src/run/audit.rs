//! Checks the evaluations against the certificate's assumptions.
//!
//! Two margins are in play. The *allowance* is the error granted to every evaluation, and is part
//! of the slack. The *tolerance* is much wider: a contradiction beyond it withdraws the
//! certificate, and one between the two is taken for noise and added to the slack.

use super::sample::{Move, Sample};
use crate::{Precision, Withdrawal};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Audit {
    pub precision: Precision,
    pub smoothness: Option<f64>,
    /// The least smoothness constant that the compared evaluations allow.
    pub least_smoothness: f64,
    /// The steepest secant `‖Δg‖/‖Δx‖` seen. It is not protected from rounding, so it is never reported.
    pub steepest_secant: f64,
    /// The curvature along recent improving steps. Unlike `least_smoothness` it forgets.
    pub local_curvature: f64,
    /// The largest contradiction that was taken for noise.
    pub noise: f64,
    pub start_value: f64,
    pub start_gradient_norm: f64,
    pub withdrawal: Option<Withdrawal>,
}

/// One evaluation against the tangent plane of another.
pub(crate) struct Pair {
    /// `fᵢ − fⱼ − ⟨gⱼ, xᵢ − xⱼ⟩`, which convexity makes non-negative.
    pub height: f64,
    /// `‖gᵢ − gⱼ‖²`, or less.
    pub change_squared: f64,
    /// The rounding error granted to `height`.
    pub allowance: f64,
}

impl Audit {
    pub fn new(smoothness: Option<f64>) -> Self {
        Self {
            precision: Precision::Double,
            smoothness,
            least_smoothness: 0.0,
            steepest_secant: 0.0,
            local_curvature: 0.0,
            noise: 0.0,
            start_value: 0.0,
            start_gradient_norm: 0.0,
            withdrawal: None,
        }
    }

    pub fn largest_curvature(&self) -> f64 {
        self.least_smoothness.max(self.steepest_secant)
    }

    pub fn curvature(&self) -> f64 {
        self.smoothness.unwrap_or(0.0).max(self.local_curvature)
    }

    /// The error of a value computed exactly at a point within rounding of `x`, and then rounded.
    pub fn allowance(&self, sample: &Sample) -> f64 {
        let relative = self.precision.allowance();
        let shift = relative * sample.point_norm;
        relative * sample.value.abs()
            + sample.gradient_norm * (shift + relative * sample.distance)
            + self.stiffest() * shift * shift / 16.0
    }

    /// The curvature that rounding `x` may meet. What was seen far from here counts only up to the
    /// condition number that this precision can work with.
    pub fn stiffest(&self) -> f64 {
        let plausible = 1e-4 / self.precision.epsilon() * self.local_curvature;
        self.largest_curvature().min(plausible).max(self.curvature())
    }

    /// Whether a gradient step from `sample` would gain less than `margin`. It is the curvature
    /// seen that counts, for a given constant may be far too large.
    pub fn promises_less(&self, sample: &Sample, margin: f64) -> bool {
        let seen = if self.smoothness.is_some() { self.largest_curvature() } else { self.local_curvature };
        // Nothing is to be gained from a gradient that rounding x would change altogether.
        let blur = self.precision.epsilon() * self.stiffest().min(self.steepest_secant) * sample.point_norm;
        sample.descent(seen) <= margin || sample.gradient_norm <= blur
    }

    /// Values within this of the one at `sample` cannot be told from it.
    pub fn resolution(&self, sample: &Sample) -> f64 {
        128.0 * sample.allowance + 4.0 * self.noise
    }

    /// The error of a difference of two values near `sample`, noise included.
    pub fn rounding(&self, sample: &Sample) -> f64 {
        0.25 * sample.allowance + self.noise
    }

    /// The widest error that rounding could explain near `sample`.
    fn tolerance(&self, allowance: f64, sample: &Sample) -> f64 {
        let (epsilon, start) = (self.precision.epsilon(), self.start_value.abs());
        // Long naive sums lose far more than the allowance; in single precision there is less to spare.
        let (lenience, condition) =
            if self.precision == Precision::Single { (128.0, 30.0) } else { (4096.0, 1e6) };
        // Values can be small only because large terms cancel, as in x² − 2x + 1 or √(1 + x²) − 1.
        let curvature = self.steepest_secant.min(condition * self.local_curvature).max(self.curvature());
        let cancelled = epsilon * (64.0 * start + 16.0 * curvature * sample.point_norm.powi(2));
        lenience * allowance + cancelled + (1024.0 * epsilon).min(1e-3 * start)
    }

    /// Learns from the secant between a new evaluation and the best one before it. This comes
    /// before its allowance is set, which depends on the curvature.
    pub fn note_curvature(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let secant = step.secant();
        if secant.is_finite() {
            if sample.value <= best.value && secant > 0.0 {
                // After a descent from an exponential wall, the old curvature must go quickly.
                self.local_curvature = secant.max((0.5 * self.local_curvature).min(1e4 * secant));
            }
            if step.length_squared > self.precision.epsilon() * sample.point_norm.powi(2) {
                self.steepest_secant = self.steepest_secant.max(secant);
            }
        }
    }

    /// Compares a new evaluation with the best one before it and with the start.
    pub fn compare(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let rise = sample.value - best.value;
        let length = step.length_squared.sqrt();
        let with_best = Pair {
            height: (rise - step.slope_before).min(step.slope_after - rise),
            change_squared: step.change_squared,
            allowance: sample.allowance
                + best.allowance
                + self.precision.allowance() * best.gradient_norm * length,
        };
        self.check(&with_best, sample);
        let with_start = Pair {
            height: self.start_value - sample.value + sample.slope,
            change_squared: (sample.gradient_norm - self.start_gradient_norm).powi(2),
            allowance: sample.allowance
                + self.precision.allowance()
                    * (self.start_value.abs()
                        + self.start_gradient_norm * (sample.point_norm + sample.distance)),
        };
        self.check(&with_start, sample);
    }

    /// Tests the interpolation inequality `Qᵢⱼ ≥ 0`, or convexity alone if there is no constant.
    #[inline]
    pub fn check(&mut self, pair: &Pair, sample: &Sample) {
        let tolerance = self.tolerance(pair.allowance, sample);
        if pair.height < -tolerance {
            self.withdraw(Withdrawal::NotConvex);
            return;
        }
        let room = 2.0 * (pair.height.max(0.0) + tolerance);
        if pair.change_squared > self.least_smoothness * room && room > 0.0 {
            self.least_smoothness = pair.change_squared / room;
        }
        let needed = self.smoothness.map_or(0.0, |smoothness| pair.change_squared / (2.0 * smoothness));
        let shortfall = needed - pair.height;
        // A constant that was typed in or computed is itself only right to so many digits.
        if needed * (1.0 - 1e-9) - pair.height > tolerance {
            self.withdraw(Withdrawal::SmoothnessTooSmall { least: self.least_smoothness });
        } else if shortfall > pair.allowance {
            self.noise = self.noise.max(shortfall);
        }
    }

    /// The first cause stands, but the least constant rises with the evidence.
    pub fn withdraw(&mut self, cause: Withdrawal) {
        let both_smoothness = matches!(
            (self.withdrawal, cause),
            (Some(Withdrawal::SmoothnessTooSmall { .. }), Withdrawal::SmoothnessTooSmall { .. })
        );
        if self.withdrawal.is_none() || both_smoothness {
            self.withdrawal = Some(cause);
        }
    }
}
