//! The one owner of whether a run has ended, and why.

use self::tuning::TUNING;
mod progress;
mod restart;
mod tuning;

pub(crate) use progress::Progress;
pub(crate) use restart::Restart;

use crate::audit::Audit;
use crate::region::Region;
use crate::sample::{Best, Move, Sample};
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
        Self { rules, status, evaluations: 0, finishing: false, progress: Progress::NEW, restart: None, kind }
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
        self.progress.note(sample, best, step, audit, self.rules.value);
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
        let is_spent = |restart: &Restart| self.has_tester() && restart.is_over(best, self.evaluations);
        match self.ending(best.sample(), || region.relative_slope(best.evaluated()), audit, certificate) {
            Status::Running if self.progress.is_at_floor(self.evaluations) => {
                self.dead_end(best, region, audit)
            }
            Status::Running if self.rules.budget.is_none() && self.progress.is_stuck(self.evaluations) => {
                Verdict::End(Status::Stalled)
            }
            Status::Running if self.restart.as_ref().is_some_and(is_spent) => {
                self.dead_end(best, region, audit)
            }
            Status::Running => Verdict::GoOn,
            status => Verdict::End(status),
        }
    }

    /// The rule that ends the run outright, or `Running`.
    #[inline]
    fn ending(
        &self,
        best: &Sample,
        relative_slope: impl FnOnce() -> f64,
        audit: &Audit,
        certificate: Option<Certificate>,
    ) -> Status {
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
        } else if progress.is_calm() {
            Status::ValueTolerance
        } else if best.is_vanishing() {
            Status::RoundingFloor
        } else if self.is_spent() {
            Status::Budget
        } else if self.finishing {
            Status::Finished
        } else if progress.distrusts_gradient(self.evaluations) {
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

    /// What is to follow when the method can get no further.
    pub fn dead_end(&mut self, best: &Best, region: &Region, audit: &Audit) -> Verdict {
        let status = self.diagnosis(best.sample(), audit);
        Verdict::End(match self.restart {
            _ if self.kind == Kind::Foreign || (status == Status::NonFinite && !self.has_tester()) => status,
            Some(restart) if !restart.got_further(best) => restart.verdict,
            // The function has no floor here, but this method cannot follow the tester.
            Some(_) if self.has_tester() => Status::Stalled,
            _ if self.kind != Kind::QuasiNewton && status != Status::RoundingFloor => Status::Stalled,
            _ => {
                let relative_slope = region.relative_slope(best.evaluated());
                self.progress.reprieve(self.evaluations);
                self.restart = Some(Restart::new(status, best, relative_slope, audit, self.evaluations));
                return Verdict::Restart;
            }
        })
    }

    /// The status of a run that can get no further. Where the evaluations contradict each other,
    /// a flat spot is the floor only if the gradient bears that out.
    fn diagnosis(&self, best: &Sample, audit: &Audit) -> Status {
        let small = TUNING.small_gradient * audit.precision().epsilon().sqrt() * audit.start_gradient_norm();
        let flat = self.progress.flat > 0 || audit.promises_less(best, audit.resolution(best));
        // A constant that is too small can pass for noise, and then everything looks flat.
        let is_quiet =
            audit.noise() <= audit.unit_rounding() + audit.precision().epsilon().sqrt() * best.value.abs();
        if self.progress.non_finite > 0 {
            Status::NonFinite
        } else if flat
            && !self.progress.doubts_gradient(self.evaluations)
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
        progress: Progress,
        restart: Option<Restart>,
    ) {
        *self = Self { rules, status, evaluations, finishing, progress, restart, ..*self };
    }
}
