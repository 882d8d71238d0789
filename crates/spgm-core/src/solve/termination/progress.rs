//! Notices when a run has stopped making progress.

use super::tuning::TUNING;
use crate::Stopping;
use crate::proof::audit::Audit;
use crate::run::sample::{Move, Sample};

/// A gain that is within the relative tolerance, or that rounding and noise would hide.
#[inline]
pub(super) fn negligible(best: &Sample, audit: &Audit, rules: &Stopping) -> f64 {
    tolerated(best, rules).max(TUNING.hidden_share * audit.rounding(best))
}

/// The gain that the relative tolerance allows.
#[inline]
pub(super) fn tolerated(best: &Sample, rules: &Stopping) -> f64 {
    rules.relative_value * best.value.abs().max(1.0)
}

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
    /// Steps in a row along whose line no more than the [`negligible`] gain was to be had.
    pub stalled_steps: u64,
    /// What the line of the latest step has left to gain from the best point, if it curves upwards.
    pub left: Option<f64>,
    /// The times that a success was put off.
    pub postponed: u64,
}

impl Progress {
    pub const NEW: Self = Self {
        record_gradient_norm: f64::INFINITY,
        idle: 0,
        flat: 0,
        calm: 0,
        non_finite: 0,
        mismatches: 0,
        stalled_steps: 0,
        left: None,
        postponed: 0,
    };

    #[inline]
    pub fn note(&mut self, sample: &Sample, best: &Sample, step: &Move, audit: &Audit, rules: &Stopping) {
        let (rise, value_tolerance) = (sample.value - best.value, rules.value);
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
        self.mismatches += u64::from(audit.is_mismatch(&sample.smooth(), &best.smooth(), step));
        let (slope, curvature) =
            (step.slope_before + (rise - smooth_rise), step.slope_after - step.slope_before);
        self.note_line([rise, slope, curvature], negligible(best, audit, rules), audit.rounding(best));
        // The slope rules out a long step that lands on the same value by chance, and the promise a
        // step that was merely short.
        let calm = rise.abs() < value_tolerance
            && slope.abs() < TUNING.slope_per_gain * value_tolerance
            && audit.promises_less(sample, TUNING.slope_per_gain * value_tolerance);
        self.calm = if calm { self.calm + 1 } else { 0 };
    }

    /// Judges a step by the parabola with its two slopes, and not by where on it the step ended. So a
    /// trial that is merely too short is no sign of the end.
    #[inline]
    fn note_line(&mut self, [rise, slope, curvature]: [f64; 3], negligible: f64, rounding: f64) {
        let gain_from = |slope: f64| (curvature > 0.0).then(|| 0.5 * slope * (slope / curvature));
        self.left = gain_from(if rise < 0.0 { slope + curvature } else { slope });
        // A step uphill, as the guard may take or a bound may cause, shows nothing unless it is level.
        let offered =
            if slope >= 0.0 { (rise <= negligible + rounding).then_some(0.0) } else { gain_from(slope) };
        let misfit = (rise - slope - 0.5 * curvature).abs();
        if -rise > negligible + rounding || offered.is_some_and(|gain| gain > negligible) {
            self.stalled_steps = 0;
        } else if offered.is_some() && misfit <= TUNING.line_fit * curvature + negligible + rounding {
            self.stalled_steps += 1;
        }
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
        self.stalled_steps = 0;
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
