//! Notices when a run has stopped making progress.

use super::audit::Audit;
use super::sample::{Move, Sample};

/// Counts the evaluations since the last record, which is a lower value or a halved gradient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch {
    pub record_gradient_norm: f64,
    /// Evaluations since the last record.
    pub idle: u64,
    /// Those of them that show a gradient step from the best point to be lost in rounding.
    pub flat: u64,
    /// Steps in a row that changed the value by less than the value tolerance.
    pub calm: u64,
    /// Non-finite evaluations in a row, not counting steps too short to change the value.
    pub non_finite: u64,
}

impl Watch {
    pub const NEW: Self =
        Self { record_gradient_norm: f64::INFINITY, idle: 0, flat: 0, calm: 0, non_finite: 0 };

    pub fn note(&mut self, sample: &Sample, best: &Sample, step: &Move, audit: &Audit, value_tolerance: f64) {
        let rise = sample.value - best.value;
        let tolerance = audit.resolution(best);
        if rise < 0.0 || (rise <= tolerance && sample.gradient_norm < 0.5 * self.record_gradient_norm) {
            self.record_gradient_norm = self.record_gradient_norm.min(sample.gradient_norm);
            (self.idle, self.flat) = (0, 0);
        } else {
            self.idle += 1;
            let flat = if step.length_squared == 0.0 {
                best.descent(audit.curvature()) <= tolerance || audit.promises_less(best, tolerance)
            } else {
                audit.promises_less(best, tolerance)
                    && (rise <= tolerance || best.descent(step.secant()) <= tolerance)
            };
            self.flat += u64::from(flat);
        }
        if rise < 0.0 || rise > tolerance {
            self.non_finite = 0;
        }
        // The slope rules out a long step that lands on the same value by chance, and the promise a
        // step that was merely short.
        let calm = rise.abs() < value_tolerance
            && step.slope_before.abs() < 4.0 * value_tolerance
            && audit.promises_less(sample, 4.0 * value_tolerance);
        self.calm = if calm { self.calm + 1 } else { 0 };
    }

    pub fn note_non_finite(&mut self) {
        self.idle += 1;
        self.non_finite += 1;
        self.calm = 0;
    }

    /// Accelerated methods set records in bursts, ever further apart, so patience grows with the run.
    pub fn is_at_floor(&self, evaluations: u64) -> bool {
        self.flat >= (evaluations / 4).max(20)
    }

    pub fn is_stuck(&self, evaluations: u64) -> bool {
        self.idle >= (evaluations / 4 * 3).max(1000)
    }
}
