//! Measures the oracle's errors from short steps whose change of value the gradients do not explain.
//!
//! What such a step misses by tells the cause. Noise in the values stays as large when the step gets
//! shorter, and an error in the gradient shrinks in proportion to it.

use super::Audit;
use super::tuning::TUNING;
use crate::run::sample::{Move, Sample};

/// The allowance is a worst case; the usual error of a difference is about this share of it.
const USUAL_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    /// The noise in the values near the best point; 0 if none has shown.
    pub level: f64,
    /// The length of the latest unexplained step, and what it missed by.
    pub last: (f64, f64),
}

impl Move {
    /// Whether it is short enough to show noise.
    pub fn is_short(&self) -> bool {
        self.length_squared <= TUNING.noise_step.powi(2) * self.size_squared.max(1.0)
    }
}

impl Audit {
    /// Whether a step's change of value is beyond what curvature, noise and any rounding explain.
    #[inline]
    pub fn is_mismatch(&self, sample: &Sample, best: &Sample, step: &Move) -> bool {
        let excess = excess(sample, best, step);
        excess > self.measured_noise() && excess > self.tolerance(sample.allowance + best.allowance, sample)
    }

    /// Both samples are of `f` alone.
    #[inline]
    pub(super) fn measure_noise(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let Noise { level, last } = self.found.measured;
        if last.1 > 0.0 && best.value - sample.value > TUNING.noise_outdated * level.max(last.1) {
            self.found.measured = Noise::default();
        }
        let (miss, bend) = (miss(sample, best, step), (step.slope_after - step.slope_before).abs());
        if miss > TUNING.mismatch * bend + self.usual_rounding(best) {
            self.classify(sample, best, step);
        }
        // A change of value that is far finer than the noise speaks against it.
        if TUNING.noise_outdated * miss < self.found.measured.level && sample.value != best.value {
            self.found.measured.level *= 0.5;
        }
    }

    fn classify(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let (length, miss, is_mismatch) =
            (step.length_squared.sqrt(), miss(sample, best, step), self.is_mismatch(sample, best, step));
        // A long step from one plateau to another is unexplained too, but misses by much.
        let fall = self.found.start_value - best.value;
        let plausible = TUNING.noise_share * best.value.abs().max((TUNING.noise_share * fall).min(1.0));
        let could_be_noise = step.is_short() && miss <= plausible + self.precision.allowance() * fall;
        let noise = &mut self.found.measured;
        let (earlier_length, earlier_miss) = std::mem::replace(&mut noise.last, (length, miss));
        let scales = (earlier_length / length).ln();
        let exponent = (earlier_miss > 0.0 && scales.abs() >= TUNING.noise_scales.ln())
            .then(|| (earlier_miss / miss).ln() / scales);
        if could_be_noise
            && (sample.value == best.value || miss <= noise.level || exponent.is_some_and(|p| p < 0.5))
        {
            noise.level = noise.level.max(miss);
            if is_mismatch {
                self.found.noise = self.found.noise.max(miss);
            }
        }
    }

    /// The error of a difference of two values near `sample` from a careful oracle. It is taken variable
    /// by variable, so that one which `f` does not depend on adds nothing.
    #[inline]
    fn usual_rounding(&self, sample: &Sample) -> f64 {
        USUAL_SHARE * self.precision.allowance() * (sample.sizes().0 + sample.terms)
    }

    /// The same with the noise that has been measured.
    #[inline]
    pub fn rounding(&self, sample: &Sample) -> f64 {
        self.usual_rounding(sample) + TUNING.noise_factor * self.measured_noise()
    }

    /// The noise in the values near the best point, as far as it exceeds rounding.
    #[inline]
    pub fn measured_noise(&self) -> f64 {
        self.found.measured.level
    }
}

/// What the trapezoidal rule on a step's two slopes misses its change of value by.
#[inline]
fn miss(sample: &Sample, best: &Sample, step: &Move) -> f64 {
    (sample.value - best.value - 0.5 * (step.slope_before + step.slope_after)).abs()
}

/// The part of that which curvature does not explain.
#[inline]
fn excess(sample: &Sample, best: &Sample, step: &Move) -> f64 {
    miss(sample, best, step) - TUNING.mismatch * (step.slope_after - step.slope_before).abs()
}
