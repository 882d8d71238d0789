//! Checks the evaluations against the certificate's assumptions.

mod facts;
mod margins;
mod noise;
mod tuning;

pub(crate) use noise::Noise;

use crate::run::sample::{Move, Sample};
use crate::{Facts, Precision, Withdrawal, linalg};

/// The local curvature falls by at most this factor a step, so that it spans several directions…
const FORGETTING: f64 = 0.5;
/// …unless it is this many times the latest: after a descent from an exponential wall it must go.
const OUTDATED: f64 = 1e4;
/// A step whose value is within this share of `sᵀy` of a parabola's shows a curvature that holds at both ends.
const PARABOLIC: f64 = 1e-3;
/// A constant that was typed in or computed is itself only right to this relative error.
const STATED_DIGITS: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(crate) struct Audit {
    precision: Precision,
    smoothness: Option<f64>,
    facts: Facts,
    /// The relative error of this crate's own sums over the variables.
    sum_error: f64,
    found: Findings,
}

/// What the evaluations have shown.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Findings {
    /// The least smoothness constant that the compared evaluations allow.
    pub least_smoothness: f64,
    /// The steepest secant `‖Δg‖/‖Δx‖` seen. It is not protected from rounding, so it is never reported.
    pub steepest_secant: f64,
    /// The curvature along recent improving steps. Unlike the two above it forgets.
    pub local_curvature: f64,
    /// The steepest secant that was a parabola, since the last improving step that was not. On a quadratic it
    /// outlasts any number of steps along a flat direction.
    pub steady_curvature: f64,
    /// The secants that have been seen, as far as it can count.
    pub secants: u8,
    /// The largest contradiction that was taken for noise.
    pub noise: f64,
    pub start_value: f64,
    pub start_gradient_norm: f64,
    /// Whether the two above are of a point near the start, which itself was not finite.
    pub start_was_moved: bool,
    pub withdrawal: Option<Withdrawal>,
    /// The most strong convexity that the evaluations allow, once that is less than was stated.
    pub most_convexity: Option<f64>,
    /// The largest contradiction of the strong convexity that was taken for noise.
    pub convexity_noise: f64,
    /// The highest floor that they allow, once that is lower than was stated.
    pub highest_floor: Option<f64>,
    /// What short steps have shown of the oracle's errors.
    pub measured: Noise,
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
    pub fn new(smoothness: Option<f64>, dimension: usize) -> Self {
        let (sum_error, found) = (linalg::sum_error(dimension), Findings::default());
        Self { precision: Precision::Double, smoothness, facts: Facts::new(), sum_error, found }
    }

    pub fn sum_error(&self) -> f64 {
        self.sum_error
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    pub fn set_precision(&mut self, precision: Precision) {
        self.precision = precision;
    }

    /// `L`, if it was given.
    pub fn smoothness(&self) -> Option<f64> {
        self.smoothness
    }

    /// `L` for a method that cannot be built without it.
    pub fn given_smoothness(&self) -> f64 {
        self.smoothness.unwrap_or(f64::NAN)
    }

    pub fn set_smoothness(&mut self, smoothness: f64) {
        self.smoothness = Some(smoothness);
    }

    pub fn withdrawal(&self) -> Option<Withdrawal> {
        self.found.withdrawal
    }

    pub fn start_was_moved(&self) -> bool {
        self.found.start_was_moved
    }

    pub fn start_value(&self) -> f64 {
        self.found.start_value
    }

    pub fn start_gradient_norm(&self) -> f64 {
        self.found.start_gradient_norm
    }

    /// The largest curvature that two evaluations have shown, which is at most `L`.
    #[inline]
    pub fn largest_curvature(&self) -> f64 {
        self.found.least_smoothness.max(self.found.steepest_secant)
    }

    pub fn secants(&self) -> u8 {
        self.found.secants
    }

    /// Takes in the first finite evaluation.
    pub fn note_start(&mut self, sample: &Sample) {
        let sample = sample.smooth();
        self.found.start_was_moved = sample.number > 1;
        (self.found.start_value, self.found.start_gradient_norm) = (sample.value, sample.gradient_norm);
    }

    /// Whether a new best evaluation is so far out that the function must be unbounded below. With a
    /// smoothness constant no step outruns the function, so only too small a one gets this far.
    pub fn has_run_away(&self, sample: &Sample) -> bool {
        self.smoothness.is_none()
            && sample.distance > self.precision.horizon()
            && sample.value + self.precision.allowance() * sample.terms < self.found.start_value.min(0.0)
    }

    /// Learns from the secant between a new evaluation and the best one before it. This comes
    /// before its allowance is set, which depends on the curvature.
    #[inline]
    pub fn note_curvature(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let (rise, curvature) =
            (sample.smooth().value - best.smooth().value, step.slope_after - step.slope_before);
        let misfit = (rise - step.slope_before - 0.5 * curvature).abs();
        let is_parabola = misfit <= PARABOLIC * curvature + self.resolution(best);
        let (secant, found) = (step.secant(), &mut self.found);
        if secant.is_finite() {
            found.secants = found.secants.saturating_add(1);
            let is_long = step.length_squared > self.precision.epsilon() * step.size_squared;
            // A short step is local even if rounding hides its gain, and is better than knowing nothing.
            let is_local = sample.value <= best.value || (!is_long && found.local_curvature == 0.0);
            if is_local && secant > 0.0 {
                found.local_curvature =
                    secant.max((FORGETTING * found.local_curvature).min(OUTDATED * secant));
            }
            if is_long {
                found.steepest_secant = found.steepest_secant.max(secant);
            }
            // Too large a value costs little here, so a far shorter step will do.
            if is_parabola && step.length_squared > self.precision.epsilon().powf(1.5) * step.size_squared {
                found.steady_curvature = found.steady_curvature.max(secant);
            } else if !is_parabola && rise < -best.allowance && curvature > best.allowance {
                found.steady_curvature = 0.0;
            }
        }
    }

    /// Compares a new evaluation with the best one before it and with the start. `quadratic` is
    /// `Σ μᵢΔxᵢ²/2` along the step. All of this is about `f`, since `h` is convex and not smooth.
    #[inline]
    pub fn compare(&mut self, sample: &Sample, best: &Sample, step: &Move, quadratic: f64) {
        let (sample, best) = (&sample.smooth(), &best.smooth());
        let (rise, relative) = (sample.value - best.value, self.precision.allowance());
        let length = step.length_squared.sqrt();
        let with_best = Pair {
            height: (rise - step.slope_before).min(step.slope_after - rise),
            change_squared: step.change_squared,
            allowance: sample.allowance + best.allowance + relative * best.gradient_norm * length,
        };
        self.measure_noise(sample, best, step);
        self.check(&with_best, sample);
        self.check_convexity(&with_best, quadratic, sample);
        if self.found.start_was_moved {
            return;
        }
        let Findings { start_value, start_gradient_norm, .. } = self.found;
        let with_start = Pair {
            height: start_value - sample.value + sample.slope,
            change_squared: (sample.gradient_norm - start_gradient_norm).powi(2),
            allowance: sample.allowance
                + relative
                    * (start_value.abs() + start_gradient_norm * (sample.point_norm + sample.distance)),
        };
        self.check(&with_start, sample);
        self.check_convexity(
            &with_start,
            0.5 * self.facts.least_convexity() * sample.distance.powi(2),
            sample,
        );
    }

    /// Tests the interpolation inequality `Qᵢⱼ ≥ 0`, or convexity alone if there is no constant.
    #[inline]
    pub fn check(&mut self, pair: &Pair, sample: &Sample) {
        let is_expected =
            pair.height >= 0.0 && pair.change_squared <= 2.0 * self.found.least_smoothness * pair.height;
        if !is_expected || self.smoothness.is_some() {
            self.check_closely(pair, sample);
        }
    }

    fn check_closely(&mut self, pair: &Pair, sample: &Sample) {
        let tolerance = self.tolerance(pair.allowance, sample);
        if pair.height < -tolerance {
            self.withdraw(Withdrawal::NotConvex);
            return;
        }
        let room = 2.0 * (pair.height.max(0.0) + tolerance);
        if pair.change_squared > self.found.least_smoothness * room && room > 0.0 {
            self.found.least_smoothness = pair.change_squared / room;
        }
        let needed = self.smoothness.map_or(0.0, |smoothness| pair.change_squared / (2.0 * smoothness));
        let shortfall = needed - pair.height;
        if needed * (1.0 - STATED_DIGITS) - pair.height > tolerance {
            self.withdraw(Withdrawal::SmoothnessTooSmall { least: self.found.least_smoothness });
        } else if shortfall > pair.allowance {
            self.found.noise = self.found.noise.max(shortfall);
        }
    }

    /// The first cause stands, but the least constant rises with the evidence.
    pub fn withdraw(&mut self, cause: Withdrawal) {
        let both_smoothness = matches!(
            (self.found.withdrawal, cause),
            (Some(Withdrawal::SmoothnessTooSmall { .. }), Withdrawal::SmoothnessTooSmall { .. })
        );
        if self.found.withdrawal.is_none() || both_smoothness {
            self.found.withdrawal = Some(cause);
        }
    }

    #[cfg(feature = "snapshot")]
    pub fn findings(&self) -> Findings {
        self.found
    }

    #[cfg(feature = "snapshot")]
    pub fn resume(&mut self, found: Findings) {
        self.found = found;
    }
}
