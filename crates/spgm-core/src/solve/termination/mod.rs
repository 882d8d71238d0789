//! The one owner of whether a run has ended, and why.

mod postpone;
mod progress;
mod proving;
mod restart;
mod stall;
mod tuning;

pub(crate) use progress::Progress;
pub(crate) use restart::Restart;
pub(crate) use tuning::TUNING;

use crate::problem::region::Region;
use crate::proof::audit::Audit;
use crate::run::sample::{Best, Move, Sample};
use crate::{Certificate, Status, Stopping, Withdrawal};

/// What chooses the points of a run. It decides how the run can be restarted, and whether it goes on
/// when the function turns out not to be convex, or not to be finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// One of the paper's methods, which stops at such a contradiction. A tester restarts it.
    FixedSteps,
    /// The guarded method with this crate's probe, which restarts itself.
    QuasiNewton,
    /// The guarded method with the user's probe. A tester restarts it.
    OtherProbe,
    /// Another crate's solver, which cannot be restarted.
    Foreign,
}

/// What is to follow an evaluation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    GoOn,
    /// Test the best point by a fresh start from it.
    Restart,
    End(Status),
}

#[derive(Clone, Debug)]
pub(crate) struct Termination {
    rules: Stopping,
    status: Status,
    evaluations: u64,
    /// Those of them that went to enclosing a minimiser.
    proof_evaluations: u64,
    /// Whether the caller has asked for the final step.
    finishing: bool,
    progress: Progress,
    /// The latest test of a dead end.
    restart: Option<Restart>,
    kind: Kind,
}

impl Termination {
    pub fn new(kind: Kind) -> Self {
        let (rules, status) = (Stopping::new(), Status::Running);
        Self {
            rules,
            status,
            evaluations: 0,
            proof_evaluations: 0,
            finishing: false,
            progress: Progress::NEW,
            restart: None,
            kind,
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
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    pub fn set_rules(&mut self, rules: Stopping) {
        self.rules = rules;
        if matches!(self.status, Status::Running | Status::Budget) {
            self.status = if self.is_spent() { Status::Budget } else { Status::Running };
        }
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
        self.progress = Progress::NEW;
    }

    /// Takes in a finite evaluation after the first.
    #[inline]
    pub fn note(&mut self, sample: &Sample, best: &Sample, step: &Move, audit: &Audit) {
        self.progress.note(sample, best, step, audit, &self.rules);
    }

    /// Takes in a NaN or infinite evaluation, and returns the cause if the run cannot go on.
    /// It can only if it has a point to step back to, or another start to try.
    pub fn note_non_finite(&mut self, is_bottomless: bool, has_refuge: bool) -> Option<Withdrawal> {
        self.progress.note_non_finite();
        if !has_refuge || self.kind == Kind::FixedSteps {
            Some(Withdrawal::NonFinite)
        } else if is_bottomless {
            Some(Withdrawal::Diverged)
        } else {
            (self.progress.non_finite >= TUNING.retreats).then_some(Withdrawal::NonFinite)
        }
    }

    /// A contradiction that ends the run. It outranks every other status.
    #[inline]
    fn fatal(&self, audit: &Audit) -> Option<Status> {
        let cause = audit.withdrawal()?;
        let stops = self.kind == Kind::FixedSteps;
        (stops || matches!(cause, Withdrawal::SmoothnessTooSmall { .. })).then(|| cause.into())
    }

    /// What is to follow an evaluation; `certificate` is needed only for a gap tolerance.
    #[inline]
    pub fn verdict(
        &mut self,
        best: &Best,
        region: &Region,
        audit: &Audit,
        certificate: Option<Certificate>,
    ) -> Verdict {
        match self.ending(best, region, audit, certificate) {
            Status::Running => {
                self.when_stalled(best, region, audit).unwrap_or_else(|| self.when_idle(best, region, audit))
            }
            status => Verdict::End(status),
        }
    }

    /// Whether the best point meets a tolerance on its gradient.
    #[inline]
    fn is_stationary(&self, best: &Best, region: &Region) -> bool {
        let (Stopping { gradient, relative_slope, gradient_entry: entry, .. }, sample) =
            (self.rules, best.sample());
        let is_relatively =
            |small: f64| region.relative_slope(best.evaluated()) <= small * sample.value.abs().max(1.0);
        let has_little_left = |left: f64| left <= relative_slope * sample.value.abs().max(1.0);
        let by_norm = sample.gradient_norm <= gradient
            && (relative_slope == 0.0
                || (is_relatively(relative_slope) && self.progress.left.is_none_or(has_little_left)));
        by_norm
            || (entry > 0.0
                && sample.gradient_norm <= entry * (best.point().len() as f64).sqrt()
                && self.progress.left.unwrap_or(f64::INFINITY) <= TUNING.left_per_entry * entry
                && region.largest_entry(best.evaluated()) <= entry
                && is_relatively(TUNING.relative_per_entry * entry))
    }

    /// The rule that ends the run outright, or `Running`.
    #[inline]
    fn ending(
        &self,
        whole: &Best,
        region: &Region,
        audit: &Audit,
        certificate: Option<Certificate>,
    ) -> Status {
        let best = whole.sample();
        let (rules, progress) = (&self.rules, &self.progress);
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
                && rules.gradient_for_ties() == 0.0
                && !certificate.is_some_and(|proof| rules.is_met_by(&proof));
            if is_unproved { Status::RoundingFloor } else { Status::Minimizer }
        } else if self.is_stationary(whole, region) {
            Status::GradientTolerance
        } else if certificate.is_some_and(|proof| rules.is_met_by(&proof)) {
            Status::GapTolerance
        } else if progress.is_calm() {
            Status::ValueTolerance
        } else if best.is_vanishing() {
            Status::RoundingFloor
        } else if self.is_spent() {
            Status::Budget
        } else if self.finishing {
            Status::Finished
        } else if progress.distrusts_gradient(self.steps()) {
            Status::Stalled
        } else {
            Status::Running
        }
    }

    /// The latest restart.
    pub fn restart(&self) -> Option<&Restart> {
        self.restart.as_ref()
    }

    /// Whether a tester has taken over from the method.
    pub fn has_tester(&self) -> bool {
        self.restart.is_some() && self.kind != Kind::QuasiNewton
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
        progress: Progress,
        restart: Option<Restart>,
    ) {
        *self = Self { rules, status, evaluations, finishing, progress, restart, ..*self };
    }
}
