//! Notices when a run has stopped making progress.

use super::tuning::TUNING;
use crate::audit::Audit;
use crate::sample::{Move, Sample};

/// Counts the evaluations since the last record, which is a lower value or a halved gradient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub record_gradient_norm: f64,
    /// Evaluations since the last record.
    pub idle: u64,
    /// Those of them that show a gradient step from the best point to be lost in rounding.
    pub flat: u64,
    /// Steps in a row that changed the value by less than the value tolerance.
    pub calm: u64,
    /// Non-finite evaluations in a row, not counting steps too short to change the value.
    pub non_finite: u64,
    /// Steps whose change of value the slopes at their ends do not explain.
    pub mismatches: u64,
}

impl Progress {
    pub const NEW: Self =
        Self { record_gradient_norm: f64::INFINITY, idle: 0, flat: 0, calm: 0, non_finite: 0, mismatches: 0 };

    #[inline]
    pub fn note(&mut self, sample: &Sample, best: &Sample, step: &Move, audit: &Audit, value_tolerance: f64) {
        let rise = sample.value - best.value;
        let tolerance = audit.resolution(best);
        // An L1 term is summed in f64, so it can fall by less than the last digit of f, for ever.
        let unseen = best
            .smooth
            .map_or(0.0, |smooth| TUNING.last_digit * audit.precision().epsilon() * smooth.value.abs());
        if rise < -unseen
            || (rise <= tolerance && sample.gradient_norm < TUNING.record_share * self.record_gradient_norm)
        {
            self.record_gradient_norm = self.record_gradient_norm.min(sample.gradient_norm);
            (self.idle, self.flat) = (0, 0);
        } else {
            self.idle += 1;
            let flat = if step.length_squared == 0.0 {
                best.descent(audit.stiffest()) <= tolerance || audit.promises_less(best, tolerance)
            } else {
                audit.promises_less(best, tolerance)
                    && (rise <= tolerance || best.descent(step.secant()) <= tolerance)
            };
            self.flat += u64::from(flat);
        }
        if rise < 0.0 || rise > tolerance {
            self.non_finite = 0;
        }
        let smooth_rise = sample.smooth().value - best.smooth().value;
        let miss = (smooth_rise - 0.5 * (step.slope_before + step.slope_after)).abs();
        let bend = TUNING.mismatch * (step.slope_after - step.slope_before).abs();
        if miss > bend && miss > bend + audit.tolerance(sample.allowance + best.allowance, sample) {
            self.mismatches += 1;
        }
        // The slope rules out a long step that lands on the same value by chance, and the promise a
        // step that was merely short.
        let calm = rise.abs() < value_tolerance
            && (step.slope_before + (rise - smooth_rise)).abs() < TUNING.slope_per_gain * value_tolerance
            && audit.promises_less(sample, TUNING.slope_per_gain * value_tolerance);
        self.calm = if calm { self.calm + 1 } else { 0 };
    }

    pub fn note_non_finite(&mut self) {
        self.idle += 1;
        self.non_finite += 1;
        self.calm = 0;
    }

    pub fn is_calm(&self) -> bool {
        self.calm >= TUNING.calm_steps
    }

    /// Accelerated methods set records in bursts, ever further apart, so patience grows with the run.
    pub fn is_at_floor(&self, evaluations: u64) -> bool {
        self.flat >= Self::patience(evaluations)
    }

    fn patience(evaluations: u64) -> u64 {
        (evaluations / TUNING.flat_one_in).max(TUNING.flat_at_least)
    }

    /// Gives a fresh start its evaluations before the floor is declared again.
    pub fn reprieve(&mut self, evaluations: u64) {
        (self.idle, self.flat) = (0, Self::patience(evaluations).saturating_sub(TUNING.patience));
    }

    /// Whether there are too many mismatches for a small gradient to be believed.
    pub fn doubts_gradient(&self, evaluations: u64) -> bool {
        TUNING.doubt * self.mismatches
            >= (evaluations / TUNING.mismatches_one_in).max(TUNING.mismatches_at_least)
    }

    pub fn distrusts_gradient(&self, evaluations: u64) -> bool {
        self.mismatches >= (evaluations / TUNING.mismatches_one_in).max(TUNING.mismatches_at_least)
    }

    pub fn is_stuck(&self, evaluations: u64) -> bool {
        self.idle >= (evaluations / 4 * 3).max(TUNING.idle_at_least)
    }
}
