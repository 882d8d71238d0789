//! The one notion of no progress: steps whose lines had no more than a negligible gain to offer.

use super::{Steps, TUNING};
use crate::Status;
use crate::measure::confirmation::TUNING as MEASURE;
use crate::run::Run;
use crate::run::sample::{Move, Sample};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    /// The value and the gradient's norm at the last record, which is a gain that is not negligible or a
    /// halved gradient.
    pub record: (f64, f64),
    /// The finite evaluations since.
    pub idle: u64,
    /// Steps in a row along whose line no more than a negligible gain was to be had.
    pub stalled: u64,
    /// Non-finite evaluations in a row, not counting steps too short to change the value.
    pub non_finite: u64,
    /// What the line of the latest step has left to gain from the best point.
    pub left: f64,
    /// What the latest step that was no parabola points to, should the run get no further.
    pub fault: Option<Status>,
}

impl Run {
    /// What tolerances on the value are relative to. SciPy takes `max(|f|, 1)`, under which any small function
    /// has converged; here the 1 counts only as far as the value has fallen.
    #[inline]
    pub(super) fn value_scale(&self) -> f64 {
        let best = self.best().sample();
        best.value.abs().max((self.audit().start_value() - best.smooth().value).min(1.0))
    }

    /// The gain of a step that a tolerance makes negligible.
    #[inline]
    pub(super) fn tolerated_step(&self) -> f64 {
        let rules = &self.ledger().rules;
        rules.value.max(rules.relative_value * self.value_scale())
    }
}

impl Progress {
    pub const NEW: Self = Self {
        record: (f64::INFINITY, f64::INFINITY),
        idle: 0,
        stalled: 0,
        non_finite: 0,
        left: 0.0,
        fault: None,
    };

    /// Takes in a finite evaluation of the method's, against the best one before it.
    #[inline]
    pub fn note(&mut self, sample: &Sample, best: &Sample, step: &Move, method: &impl Steps) {
        let run = method.run();
        let (audit, rise) = (run.audit(), sample.value - best.value);
        let (rounding, resolution) = (audit.rounding(best), audit.resolution(best));
        let negligible = run.tolerated_step().max(rounding);
        let penalty_rise = rise - (sample.smooth().value - best.smooth().value);
        let (slope, curvature) = (step.slope_before + penalty_rise, step.slope_after - step.slope_before);
        // A quasi-Newton method is not idle while it moves to the vertices of parabolas, which it does not evaluate,
        // or is on its way back from far too long a step, or while its guard catches up.
        let misfit = (rise - slope - 0.5 * curvature).abs();
        let is_interpolating = misfit + negligible < MEASURE.fit * curvature;
        let is_returning = slope < -negligible && curvature > -MEASURE.target * slope;
        let is_catching_up = method.was_forced() && rise.abs() > resolution;
        let is_busy = method.model().is_some() && (is_interpolating || is_returning || is_catching_up);
        let is_overdue = sample.number - best.number > TUNING.long_patience * TUNING.patience;
        self.idle += u64::from(!is_busy || is_overdue);
        if sample.value < self.record.0 - negligible {
            (self.record.0, self.idle) = (sample.value, 0);
        }
        if rise <= resolution && sample.gradient_norm < 0.5 * self.record.1 {
            (self.record.1, self.idle) = (sample.gradient_norm, 0);
        }
        if rise < 0.0 || rise > resolution {
            self.non_finite = 0;
        }
        // A line is judged by the parabola with its two slopes, so a step that is merely short is no sign of the end.
        let gain_from = |slope: f64| 0.5 * slope * (slope / curvature.max(0.0));
        let offer = if slope >= 0.0 { 0.0 } else { gain_from(slope).max(-0.5 * slope) };
        let is_stalled = step.length_squared > 0.0 && offer.max(rise.abs()) <= negligible;
        self.stalled = if is_stalled { self.stalled + 1 } else { 0 };
        self.left = gain_from(if rise < 0.0 { slope + curvature } else { slope.min(0.0) }).max(0.0);
        if misfit <= 0.5 * curvature.abs() + resolution {
            let is_bent = curvature > 0.0 && misfit > MEASURE.fit * curvature + resolution;
            self.fault = if is_bent { Some(Status::NotSmooth) } else { self.fault };
        } else if audit.is_mismatch(&sample.smooth(), &best.smooth(), step) {
            // A long step from one plateau to another is unexplained too, but misses by much.
            let is_small = misfit <= MEASURE.target * run.tolerable_gain();
            self.fault = if is_small || step.is_short() { Some(Status::Stalled) } else { self.fault };
            // The values are no guide any more, and the gradients promise nothing worth following them for.
            if is_small && slope < 0.0 && offer <= run.tolerable_gain() {
                self.stalled = TUNING.repeats;
            }
        }
    }

    /// Whether the values have noise, or contradict the gradients.
    fn is_noisy(&self, run: &Run) -> bool {
        run.audit().measured_noise() > 0.0 || self.fault == Some(Status::Stalled)
    }

    /// Whether a gradient or gap tolerance may yet be met after the values have stopped falling.
    pub fn is_pursuing(&self, run: &Run) -> bool {
        run.ledger().rules.outlasts_values()
            && run.ledger().rules.relative_value == 0.0
            && !self.is_noisy(run)
    }

    pub fn note_non_finite(&mut self) {
        (self.non_finite, self.stalled, self.fault) = (self.non_finite + 1, 0, Some(Status::NonFinite));
    }

    pub fn is_stalled(&self) -> bool {
        self.stalled >= TUNING.repeats
    }

    /// Whether the method has long set no record. One that is not quasi-Newton may still be on its way, for as
    /// long as a gradient step would gain.
    #[inline]
    pub fn is_idle(&self, run: &Run, is_quasi_newton: bool) -> bool {
        let (ledger, audit, best) = (run.ledger(), run.audit(), run.best().sample());
        let is_slow = !is_quasi_newton || self.is_pursuing(run);
        self.idle >= TUNING.patience.max(if is_slow { ledger.steps() / TUNING.one_in } else { 0 })
            && (is_quasi_newton
                || audit.promises_less(best, audit.resolution(best))
                || (ledger.rules.budget.is_none()
                    && self.idle >= (TUNING.long_patience * TUNING.patience).max(ledger.steps() / 2)))
    }
}
