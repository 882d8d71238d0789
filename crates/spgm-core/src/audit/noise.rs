//! Measures the oracle's errors from short steps whose change of value the gradients do not explain.
//!
//! What such a step misses by tells the cause. Noise in the values stays as large when the step gets
//! shorter, and an error in the gradient shrinks in proportion to it.

use super::Audit;
use crate::sample::{Move, Sample};
use crate::termination::TUNING;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    /// The noise in the values near the best point; 0 if none has shown.
    pub level: f64,
    /// The length of the latest unexplained step, and what it missed by.
    pub last: (f64, f64),
    /// The unexplained steps whose miss was in proportion to their length.
    pub biased: u64,
    /// What the error in the gradient that they show may cost in value.
    pub bias_cost: f64,
}

impl Audit {
    /// What the trapezoidal rule on a step's two slopes misses its change of value by, if that is more
    /// than curvature and rounding explain. Both samples are of `f` alone.
    #[inline]
    pub fn unexplained(&self, sample: &Sample, best: &Sample, step: &Move) -> Option<f64> {
        let miss = (sample.value - best.value - 0.5 * (step.slope_before + step.slope_after)).abs();
        let bend = TUNING.mismatch * (step.slope_after - step.slope_before).abs();
        (miss > bend && miss > bend + self.tolerance(sample.allowance + best.allowance, sample))
            .then_some(miss)
    }

    #[inline]
    pub(super) fn measure_noise(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let Noise { level, last, bias_cost, .. } = self.found.measured;
        if last.1 > 0.0
            && best.value - sample.value > TUNING.noise_outdated * level.max(last.1).max(bias_cost)
        {
            self.found.measured = Noise::default();
        }
        if let Some(miss) = self.unexplained(sample, best, step) {
            self.classify(miss, sample.value == best.value, best, step);
        }
    }

    fn classify(&mut self, miss: f64, is_unchanged: bool, best: &Sample, step: &Move) {
        let (length, noise) = (step.length_squared.sqrt(), &mut self.found.measured);
        let (longer, earlier_miss) = std::mem::replace(&mut noise.last, (length, miss));
        let shorter = (longer / length).max(length / longer);
        let exponent = (earlier_miss / miss).ln() / (longer / length).ln();
        let is_comparable = earlier_miss > 0.0 && shorter >= TUNING.noise_scales;
        let is_short = length <= TUNING.noise_step * step.size_squared.sqrt();
        let is_plausible =
            miss <= TUNING.noise_share * best.value.abs().max(self.found.start_value - best.value);
        if is_short
            && is_plausible
            && (is_unchanged || miss <= noise.level || (is_comparable && exponent < 0.5))
        {
            let seen = if is_comparable && earlier_miss <= TUNING.noise_outdated * miss {
                miss.max(earlier_miss)
            } else {
                miss
            };
            noise.level = noise.level.max(seen);
            self.found.noise = self.found.noise.max(seen);
        } else if is_comparable && (0.5..1.5).contains(&exponent) {
            noise.biased += 1;
            noise.bias_cost = 0.5 * miss * (miss / (step.slope_after - step.slope_before).abs());
        }
    }

    /// The noise in the values near the best point, as far as it exceeds rounding.
    #[inline]
    pub fn measured_noise(&self) -> f64 {
        self.found.measured.level
    }

    /// What an error in the gradient may cost in value; 0 if none has shown.
    pub fn bias_cost(&self) -> f64 {
        let Noise { level, biased, bias_cost, .. } = self.found.measured;
        if level == 0.0 && biased >= TUNING.biased_steps { bias_cost } else { 0.0 }
    }
}
