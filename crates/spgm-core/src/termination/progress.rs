//! Notices when a run has stopped making progress.

use super::restart::PATIENCE;
use crate::audit::Audit;
use crate::sample::{Move, Sample};

/// Two values that differ do so by more than this share of `ε` times their size.
const LAST_DIGIT: f64 = 0.25;
/// A gradient sets a record by falling to this share of the last one.
const RECORD_SHARE: f64 = 0.5;
/// On a parabola a step's first slope is at most this many times what the step gains, unless it
/// overshoots by more than half.
const SLOPE_PER_GAIN: f64 = 4.0;
/// One calm step may be luck.
const CALM_STEPS: u64 = 2;
/// The floor takes at least this many flat evaluations: two line searches that come to nothing.
const FLAT_AT_LEAST: u64 = 20;
/// It also takes one in this many of the run's evaluations.
const FLAT_ONE_IN: u64 = 4;
/// A run without a budget is stuck once it has idled for this long, and for three quarters of its life.
const IDLE_AT_LEAST: u64 = 1000;
/// The mean of a step's two slopes predicts its rise to half their difference if `f` is convex, and
/// nearly so on any short step. A miss of this many differences is a sign of a wrong gradient.
const MISMATCH: f64 = 4.0;
/// A long step over a bump looks the same, so the gradient is blamed only after this many…
const MISMATCHES_AT_LEAST: u64 = 50;
/// …that are also one in this many of the run's evaluations.
const MISMATCHES_ONE_IN: u64 = 8;
/// This many times fewer are enough to keep a dead end from being called the floor.
const DOUBT: u64 = 5;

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
        let unseen =
            best.smooth.map_or(0.0, |smooth| LAST_DIGIT * audit.precision().epsilon() * smooth.value.abs());
        if rise < -unseen
            || (rise <= tolerance && sample.gradient_norm < RECORD_SHARE * self.record_gradient_norm)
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
        let bend = MISMATCH * (step.slope_after - step.slope_before).abs();
        if miss > bend && miss > bend + audit.tolerance(sample.allowance + best.allowance, sample) {
            self.mismatches += 1;
        }
        // The slope rules out a long step that lands on the same value by chance, and the promise a
        // step that was merely short.
        let calm = rise.abs() < value_tolerance
            && (step.slope_before + (rise - smooth_rise)).abs() < SLOPE_PER_GAIN * value_tolerance
            && audit.promises_less(sample, SLOPE_PER_GAIN * value_tolerance);
        self.calm = if calm { self.calm + 1 } else { 0 };
    }

    pub fn note_non_finite(&mut self) {
        self.idle += 1;
        self.non_finite += 1;
        self.calm = 0;
    }

    pub fn is_calm(&self) -> bool {
        self.calm >= CALM_STEPS
    }

    /// Accelerated methods set records in bursts, ever further apart, so patience grows with the run.
    pub fn is_at_floor(&self, evaluations: u64) -> bool {
        self.flat >= Self::patience(evaluations)
    }

    fn patience(evaluations: u64) -> u64 {
        (evaluations / FLAT_ONE_IN).max(FLAT_AT_LEAST)
    }

    /// Gives a fresh start its evaluations before the floor is declared again.
    pub fn reprieve(&mut self, evaluations: u64) {
        (self.idle, self.flat) = (0, Self::patience(evaluations).saturating_sub(PATIENCE));
    }

    /// Whether there are too many mismatches for a small gradient to be believed.
    pub fn doubts_gradient(&self, evaluations: u64) -> bool {
        DOUBT * self.mismatches >= (evaluations / MISMATCHES_ONE_IN).max(MISMATCHES_AT_LEAST)
    }

    pub fn distrusts_gradient(&self, evaluations: u64) -> bool {
        self.mismatches >= (evaluations / MISMATCHES_ONE_IN).max(MISMATCHES_AT_LEAST)
    }

    pub fn is_stuck(&self, evaluations: u64) -> bool {
        self.idle >= (evaluations / 4 * 3).max(IDLE_AT_LEAST)
    }
}
