//! Whether a run goes on.

use super::sample::{Move, Sample};
use super::watch::Watch;
use super::{Audit, Retrial};
use crate::{Certificate, Status, Stopping, Withdrawal};

/// A method that steps back from non-finite values gives up after this many in a row. By then it
/// has shortened its step by more than the digits of any number.
const RETREATS: u64 = 60;
/// A gradient that has fallen to this many times `√ε` of the start's is as small as values that
/// are right to `ε` can show.
const SMALL_GRADIENT: f64 = 16.0;

/// What a method does when the function turns out not to be convex, or not to be finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OnContradiction {
    Stop,
    GoOnUnproved,
}

#[derive(Clone, Debug)]
pub(crate) struct Stops {
    rules: Stopping,
    status: Status,
    evaluations: u64,
    /// Whether the caller has asked for the final step.
    finishing: bool,
    watch: Watch,
    /// Whether the method has just found that it can get no further.
    at_dead_end: bool,
    /// The latest test of a dead end.
    retrial: Option<Retrial>,
    on_contradiction: OnContradiction,
}

impl Stops {
    pub fn new(on_contradiction: OnContradiction) -> Self {
        let (rules, status) = (Stopping::new(), Status::Running);
        Self {
            rules,
            status,
            evaluations: 0,
            finishing: false,
            watch: Watch::NEW,
            at_dead_end: false,
            retrial: None,
            on_contradiction,
        }
    }

    pub fn rules(&self) -> &Stopping {
        &self.rules
    }

    pub fn status(&self) -> Status {
        self.status
    }

    pub fn is_running(&self) -> bool {
        self.status == Status::Running
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    #[cfg(feature = "snapshot")]
    pub fn watch(&self) -> &Watch {
        &self.watch
    }

    pub fn set_rules(&mut self, rules: Stopping) {
        self.rules = rules;
        if matches!(self.status, Status::Running | Status::Budget) {
            self.status = if self.is_spent() { Status::Budget } else { Status::Running };
        }
    }

    pub fn set_status(&mut self, status: Status) {
        self.status = status;
    }

    /// Makes the next evaluation the last.
    pub fn finish(&mut self) {
        self.finishing = true;
    }

    /// Whether the evaluation to come is the last.
    pub fn next_is_final(&self) -> bool {
        self.finishing || self.rules.budget == Some(self.evaluations + 1)
    }

    pub fn has_finished(&self) -> bool {
        self.finishing || self.is_spent()
    }

    fn is_spent(&self) -> bool {
        self.rules.budget.is_some_and(|budget| self.evaluations >= budget)
    }

    /// Counts an evaluation, and returns its number.
    pub fn count(&mut self) -> u64 {
        self.evaluations += 1;
        self.evaluations
    }

    /// Takes in the first finite evaluation.
    pub fn note_start(&mut self) {
        self.watch = Watch::NEW;
    }

    /// Takes in a finite evaluation after the first.
    #[inline]
    pub fn note(&mut self, sample: &Sample, best: &Sample, step: &Move, audit: &Audit) {
        self.watch.note(sample, best, step, audit, self.rules.value);
    }

    /// Takes in a NaN or infinite evaluation, and returns the cause if the run cannot go on.
    /// It can only if it has a point to step back to, or another start to try.
    pub fn note_non_finite(&mut self, is_bottomless: bool, has_refuge: bool) -> Option<Withdrawal> {
        self.watch.note_non_finite();
        if !has_refuge || self.on_contradiction == OnContradiction::Stop {
            Some(Withdrawal::NonFinite)
        } else if is_bottomless {
            Some(Withdrawal::Diverged)
        } else {
            (self.watch.non_finite >= RETREATS).then_some(Withdrawal::NonFinite)
        }
    }

    /// A contradiction that ends the run. It outranks every other status.
    #[inline]
    fn fatal(&self, audit: &Audit) -> Option<Status> {
        let cause = audit.withdrawal()?;
        let stops = self.on_contradiction == OnContradiction::Stop;
        (stops || matches!(cause, Withdrawal::SmoothnessTooSmall { .. })).then(|| cause.into())
    }

    /// The status after an evaluation; `certificate` is needed only for a gap tolerance.
    /// A dead end is noted, and leaves the run going until it has been settled.
    #[inline]
    pub fn verdict(
        &mut self,
        best: &Sample,
        relative_slope: impl FnOnce() -> f64,
        audit: &Audit,
        certificate: Option<Certificate>,
    ) -> Status {
        let (rules, watch) = (&self.rules, &self.watch);
        if let Some(status) = self.fatal(audit) {
            status
        } else if self.status != Status::Running {
            self.status
        } else if !best.is_finite() && !self.has_finished() {
            Status::Running
        } else if !best.is_finite() {
            Status::NonFinite
        } else if best.gradient_norm == 0.0 {
            // There is nowhere to go from here, but a proof that was the only goal has not been given.
            let is_unproved = rules.proved_gap > 0.0
                && rules.gradient == 0.0
                && !certificate.is_some_and(|proof| rules.is_met_by(&proof));
            if is_unproved { Status::RoundingFloor } else { Status::Minimizer }
        } else if best.gradient_norm <= rules.gradient
            && (rules.relative_slope == 0.0
                || relative_slope() <= rules.relative_slope * best.value.abs().max(1.0))
        {
            Status::GradientTolerance
        } else if certificate.is_some_and(|proof| rules.is_met_by(&proof)) {
            Status::GapTolerance
        } else if watch.is_calm() {
            Status::ValueTolerance
        } else if best.is_vanishing() {
            Status::RoundingFloor
        } else if self.is_spent() {
            Status::Budget
        } else if self.finishing {
            Status::Finished
        } else if watch.distrusts_gradient(self.evaluations) {
            Status::Stalled
        } else if watch.is_at_floor(self.evaluations) {
            self.at_dead_end = true;
            Status::Running
        } else if rules.budget.is_none() && watch.is_stuck(self.evaluations) {
            Status::Stalled
        } else {
            Status::Running
        }
    }

    pub fn note_dead_end(&mut self) {
        self.at_dead_end = true;
    }

    /// Whether a dead end is waiting to be settled.
    pub fn take_dead_end(&mut self) -> bool {
        std::mem::take(&mut self.at_dead_end) && self.is_running()
    }

    pub fn retrial(&self) -> Option<&Retrial> {
        self.retrial.as_ref()
    }

    pub fn begin_retrial(&mut self, retrial: Retrial) {
        self.watch.reprieve(self.evaluations);
        self.retrial = Some(retrial);
    }

    /// The status of a run that can get no further. Where the evaluations contradict each other,
    /// a flat spot is the floor only if the gradient bears that out.
    pub fn dead_end(&self, best: &Sample, audit: &Audit) -> Status {
        let small = SMALL_GRADIENT * audit.precision().epsilon().sqrt() * audit.start_gradient_norm();
        let flat = self.watch.flat > 0 || audit.promises_less(best, audit.resolution(best));
        // A constant that is too small can pass for noise, and then everything looks flat.
        let is_quiet =
            audit.noise() <= audit.unit_rounding() + audit.precision().epsilon().sqrt() * best.value.abs();
        if self.watch.non_finite > 0 {
            Status::NonFinite
        } else if flat
            && !self.watch.doubts_gradient(self.evaluations)
            && ((audit.withdrawal().is_none() && is_quiet) || best.gradient_norm <= small)
        {
            Status::RoundingFloor
        } else {
            Status::Stalled
        }
    }

    #[inline]
    pub fn stop(&mut self, status: Status, audit: &Audit) {
        // A run that was to stop on a proof says why it could not.
        let unproved =
            audit.refutation().filter(|_| status == Status::RoundingFloor && self.rules.proved_gap > 0.0);
        self.status = self.fatal(audit).or(unproved.map(Status::from)).unwrap_or(status);
    }

    #[cfg(feature = "snapshot")]
    pub fn is_finishing(&self) -> bool {
        self.finishing
    }

    #[cfg(feature = "snapshot")]
    pub fn resume(
        &mut self,
        rules: Stopping,
        (status, evaluations, finishing): (Status, u64, bool),
        watch: Watch,
        retrial: Option<Retrial>,
    ) {
        *self = Self { rules, status, evaluations, finishing, watch, retrial, ..*self };
    }
}
