//! Has an ending confirmed by measuring, and resumes the descent if it is not.

use super::{Progress, Steps, Supervisor, TUNING, end, is_stationary};
use crate::measure::confirmation::{Confirmation, TUNING as MEASURE};
use crate::proof::enclosure::Prover;
use crate::proof::gap;
use crate::run::sample::Sample;
use crate::run::{Kind, Run};
use crate::{Remaining, Status};

/// The latest ending that was measured, and the descent that has followed it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Round {
    /// What the run ends with if the measurement bears that out.
    pub claim: Status,
    /// The best value when that was done, and what was left then.
    pub value: f64,
    pub remaining: Option<Remaining>,
    /// The rounds in a row that have gained no more than is tolerable.
    pub fruitless: u64,
}

impl Round {
    pub const NONE: Self =
        Self { claim: Status::Running, value: f64::INFINITY, remaining: None, fruitless: 0 };
}

impl Run {
    /// What rounding and noise can hide of a gain at the best point.
    fn hidden_gain(&self) -> f64 {
        let (audit, best) = (self.audit(), self.best().sample());
        let epsilon = audit.precision().epsilon();
        (epsilon * self.value_scale())
            .max(epsilon.powf(TUNING.digits) * best.value.abs())
            .max(audit.rounding(best) / MEASURE.fit)
    }

    /// What a Newton step may still gain at a success.
    pub(super) fn tolerable_gain(&self) -> f64 {
        self.hidden_gain().max(self.ledger().rules.relative_gain() * self.value_scale())
    }
}

impl Supervisor {
    #[inline]
    pub(super) fn is_confirming(&self) -> bool {
        self.confirmation.as_ref().is_some_and(|confirmation| !confirmation.is_done())
    }

    /// Whether the descent has made enough of the last measurement for another to be worth its evaluations.
    pub(super) fn is_due(&self, run: &Run, is_quasi_newton: bool) -> bool {
        let gained = self.round.value - run.best().value();
        self.round.remaining.is_none_or(|left| left.gain <= run.tolerable_gain() || gained >= 0.5 * left.gain)
            || (is_quasi_newton && self.progress.is_stalled() && gained > run.tolerable_gain())
    }

    /// Ends the run with `claim` once the curvature around the best point bears that out.
    pub(super) fn confirm(&mut self, method: &mut impl Steps, claim: Status) {
        let run = method.run();
        let (ledger, audit, best) = (run.ledger(), run.audit(), run.best().sample());
        // The paper's methods take the function to be convex, and then a zero gradient is a proof.
        if best.is_vanishing() && ledger.kind == Kind::FixedSteps {
            return end(method, claim);
        }
        self.round.claim = claim;
        let (base, setting) = (gap::cut(best, run.best().evaluated(), audit), run.setting());
        let earlier = self.confirmation.as_ref().and_then(|earlier| earlier.recheck(base, setting));
        match earlier {
            Some(left) if left.gain <= self.tolerable(run) => return self.judge(method, left),
            _ if best.value >= self.round.value
                && self.round.remaining.is_some_and(|left| left.gain > self.tolerable(run)) =>
            {
                return self.give_up(method);
            }
            _ => self.confirmation = None,
        }
        // Only a function that is zero at its start has no scale of its own.
        let scale =
            [run.value_scale(), best.terms, best.gradient_norm].into_iter().find(|scale| *scale > 0.0);
        let (scale, tolerable) = (scale.unwrap_or(1.0), self.tolerable(run));
        let least = run.hidden_gain().max(audit.precision().epsilon() * scale);
        let sized_for = tolerable.min(scale / (MEASURE.target * MEASURE.target)).max(least);
        let model = method.model().filter(|model| !model.is_empty());
        let curvature = |i: usize| model.map_or(audit.stiffest(), |model| model.curvature(i));
        let affordable = (TUNING.patience as usize, (ledger.steps() / TUNING.one_in) as usize);
        let confirmation = (!ledger.rules.is_unconfirmed && ledger.kind != Kind::Foreign).then(|| {
            Confirmation::begin(base, setting, (tolerable.max(least), sized_for), affordable, curvature)
        });
        let Some(mut confirmation) = confirmation.flatten() else {
            let is_flat = self.progress.is_stalled() || audit.promises_less(best, audit.resolution(best));
            let is_stuck = claim == Status::RoundingFloor && (!is_flat || self.progress.non_finite > 0);
            return if is_stuck { self.give_up(method) } else { end(method, claim) };
        };
        // What passes for noise may be a wrong slope, if it is large enough to matter.
        confirmation.is_suspect = self.progress.fault == Some(Status::Stalled)
            || MEASURE.target * audit.measured_noise() > tolerable;
        self.confirmation = Some(Box::new(confirmation));
        method.pause();
        self.judge_if_done(method);
    }

    /// Takes in the evaluation of the confirmation's point, once the best point is in place.
    pub(super) fn tell_confirmation(&mut self, method: &mut impl Steps, sample: Option<&Sample>) {
        let run = method.run();
        if let Some(confirmation) = self.confirmation.as_mut().filter(|_| run.ledger().is_running()) {
            let cut = sample.map(|sample| gap::cut(sample, run.latest_evaluated(), run.audit()));
            confirmation.tell(cut, run.setting(), run.audit().rounding(run.best().sample()));
            self.judge_if_done(method);
        }
    }

    fn judge_if_done(&mut self, method: &mut impl Steps) {
        if let Some(confirmation) = self.confirmation.as_ref().filter(|confirmation| confirmation.is_done()) {
            self.judge(method, confirmation.remaining(method.run().region()));
        }
    }

    /// The run's tolerable gain, with what the measurement shows that rounding `x` can be worth.
    fn tolerable(&self, run: &Run) -> f64 {
        let rounding = self.confirmation.as_ref().map_or(0.0, |measured| measured.base_rounding());
        let gap = if self.round.claim == Status::NotEnclosed { run.ledger().rules.proved_gap } else { 0.0 };
        run.tolerable_gain().max(rounding).max(gap)
    }

    /// Ends the run, or resumes the descent with what was measured.
    fn judge(&mut self, method: &mut impl Steps, left: Remaining) {
        let (run, claim) = (method.run(), self.round.claim);
        let (value, tolerable) = (run.best().value(), self.tolerable(run));
        let is_confirmed = left.gain <= tolerable;
        let fruitless = if self.round.value - value > tolerable { 0 } else { self.round.fruitless + 1 };
        self.round = Round { claim, value, remaining: Some(left), fruitless };
        // A measuring step that went a little lower may have left the gradient's tolerance.
        let holds = match claim {
            Status::Minimizer => run.best().sample().gradient_norm == 0.0,
            Status::GradientTolerance => is_stationary(run),
            _ => true,
        };
        match &self.confirmation {
            // In an endless valley the run falls until rounding hides as much as the value itself.
            _ if value < run.audit().start_value().min(0.0)
                && self
                    .confirmation
                    .as_ref()
                    .is_some_and(|measured| measured.base_rounding() > MEASURE.fit * run.value_scale()) =>
            {
                end(method, Status::Stalled);
            }
            _ if is_confirmed && holds => end(method, claim),
            _ if is_confirmed && fruitless >= TUNING.repeats => end(method, Status::RoundingFloor),
            Some(measured) if fruitless < TUNING.repeats => {
                if left.gain > run.ledger().rules.proved_gap.max(tolerable) {
                    self.prover = Prover::NEW;
                }
                let curvature = measured.curvature(run.best().evaluated(), run.region());
                let fault = self.progress.fault.filter(|fault| *fault == Status::NonFinite);
                self.progress = Progress { fault, ..Progress::NEW };
                method.resume(&curvature);
            }
            _ => self.give_up(method),
        }
    }

    /// Ends a run that cannot gain what its gradient promises.
    fn give_up(&mut self, method: &mut impl Steps) {
        // Only a line search that fails is a sign of a kink.
        let could_be_kink = method.model().is_some() && method.run().audit().measured_noise() == 0.0;
        let fault = if self.progress.non_finite > 0 { Some(Status::NonFinite) } else { self.progress.fault };
        end(
            method,
            fault.filter(|fault| *fault != Status::NotSmooth || could_be_kink).unwrap_or(Status::Stalled),
        );
    }
}
