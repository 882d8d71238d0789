//! Decides whose turn it is, the method's, the confirmation's or the prover's, and alone ends a run.
//! `docs/stopping.md` has the rules.

mod confirming;
mod enclosing;
mod progress;
mod tuning;

pub(crate) use confirming::Round;
pub(crate) use progress::Progress;
pub(crate) use tuning::TUNING;

use self::enclosing::Occasion;
use super::steps::{Plan, Steps};
use crate::descent::Operator;
use crate::measure::confirmation::Confirmation;
use crate::proof::enclosure::Prover;
use crate::run::{Run, Turn};
use crate::{Certificate, Remaining, Solution, Status, Stopping, Withdrawal};

#[derive(Clone, Debug)]
pub struct Supervisor {
    pub(crate) progress: Progress,
    /// The measurement that is under way, or the latest.
    pub(crate) confirmation: Option<Box<Confirmation>>,
    pub(crate) round: Round,
    pub(crate) prover: Prover,
}

impl Supervisor {
    pub(crate) const NEW: Self =
        Self { progress: Progress::NEW, confirmation: None, round: Round::NONE, prover: Prover::NEW };

    pub(crate) fn solution<'a>(&'a self, method: &'a impl Steps) -> Solution<'a> {
        Solution { run: method.run(), supervisor: self, proof: method.proof() }
    }

    /// What was measured to be left at the best point.
    pub(crate) fn remaining(&self, run: &Run) -> Option<Remaining> {
        self.round.remaining.filter(|_| run.best().value() == self.round.value)
    }

    /// Whose the pending or next point is. With a smoothness constant the final step stays the method's,
    /// since its guarantee needs that step.
    #[inline]
    pub(crate) fn turn(&self, run: &Run) -> Turn {
        let turn = match () {
            () if self.is_confirming() => Turn::Confirmation,
            () if self.is_enclosing(run) => Turn::Prover,
            () => return Turn::Method,
        };
        let is_final = run.audit().smoothness().is_some()
            && run.audit().withdrawal().is_none()
            && run.ledger().next_is_final();
        if is_final && !run.best().sample().is_vanishing() { Turn::Method } else { turn }
    }

    pub(crate) fn set_stopping(&mut self, run: &mut Run, rules: Stopping) {
        let old = run.ledger().rules;
        if rules.proved_gap != old.proved_gap {
            self.prover = Prover::NEW;
        }
        if (Stopping { budget: old.budget, ..rules }) != old && run.ledger().is_running() {
            (self.confirmation, self.round) = (None, Round::NONE);
        }
        run.set_stopping(rules);
    }

    /// Has the next point named, or ends the run. The start is in place from the beginning.
    pub(crate) fn plan(&mut self, method: &mut impl Steps, mut preconditioner: Option<Operator<'_>>) {
        if method.run().ledger().evaluations == 0 {
            return;
        }
        if !method.run().best().sample().is_finite() {
            return method.run_mut().leave_bounds();
        }
        // A second dead end at the same point ends the run, and so this loop.
        while method.run().ledger().is_running() {
            let run = method.run_mut();
            let plan = match (self.turn(run), &self.confirmation) {
                (Turn::Confirmation, Some(confirmation)) => return confirmation.write_point(run.point_mut()),
                (Turn::Prover, _) => return self.prover.write_point(run.point_mut()),
                _ if run.best().sample().is_vanishing() => Plan::DeadEnd,
                _ => method.plan(preconditioner.as_mut().map(|operator| &mut **operator as Operator<'_>)),
            };
            // Planning checks the cuts, and may have found a contradiction.
            match method.run().fatal().map_or(plan, Plan::End) {
                Plan::Done => return,
                // Only the final step takes the turn from a confirmation, which then cannot finish.
                Plan::DeadEnd if self.is_confirming() => end(method, Status::Stalled),
                Plan::DeadEnd => self.dead_end(method),
                Plan::End(status) => end(method, status),
            }
        }
    }

    /// Takes in the pending evaluation, and decides whether the run goes on.
    pub(crate) fn conclude(&mut self, method: &mut impl Steps, value: f64) -> Status {
        let (turn, run) = (self.turn(method.run()), method.run_mut());
        let best = *run.best().sample();
        let least_gain = match (turn, &self.confirmation) {
            // A point that meets a tolerance gives way to none that may be lower by rounding alone.
            (Turn::Confirmation, Some(confirmation)) if self.round.claim.is_converged() => {
                Some(best.allowance + confirmation.value_rounding())
            }
            (Turn::Confirmation, _) => Some(0.0),
            // A point that is lower than a stationary one is so by rounding.
            (Turn::Prover, _) if best.is_vanishing() => Some(f64::INFINITY),
            (Turn::Prover, _) => self.prover.least_gain(),
            _ => None,
        };
        let (sample, step) = run.record(value, turn, least_gain).unzip();
        match sample.zip(step) {
            _ if turn != Turn::Method || !best.is_finite() => {}
            Some((sample, step)) => self.progress.note(&sample, &best, &step, method),
            None if self.progress.non_finite + 1 >= TUNING.retreats => {
                method.run_mut().abandon(Withdrawal::NonFinite)
            }
            None => self.progress.note_non_finite(),
        }
        let mut is_minimizer = false;
        if method.run().ledger().is_running() {
            match &sample {
                _ if turn != Turn::Method => method.show(sample.as_ref()),
                Some(sample) => is_minimizer = method.learn(sample),
                None if best.is_finite() => method.recover(),
                None => {}
            }
        }
        method.run_mut().keep_best_point();
        if turn == Turn::Confirmation {
            self.tell_confirmation(method, sample.as_ref());
        }
        let mut certificate = certificate_for_rules(method);
        let occasion = match turn {
            Turn::Prover => Some(Occasion::Told(sample.as_ref())),
            _ if self.is_confirming() || method.is_mid_step() => None,
            _ => (!is_met(method.run(), certificate)).then_some(Occasion::Step),
        };
        if occasion.is_some_and(|occasion| self.prove(method, occasion)) {
            certificate = self.solution(method).certificate();
        }
        match outright(method.run(), certificate, &self.progress, is_minimizer) {
            Some(status) => end(method, status),
            None => self.review(method),
        }
        method.run().ledger().status
    }

    /// Stops the descent if a plain test says so, and ends a run that has no evaluation left.
    #[inline]
    fn review(&mut self, method: &mut impl Steps) {
        let run = method.run();
        if run.best().sample().is_finite() && !self.is_confirming() && !self.is_enclosing(run) {
            let is_quasi_newton = method.model().is_some();
            if run.best().sample().is_vanishing() || self.progress.is_idle(run, is_quasi_newton) {
                self.dead_end(method);
            } else if let Some(status) = self.claim(run, is_quasi_newton)
                && self.is_due(run, is_quasi_newton)
            {
                self.stop_descent(method, status);
            }
        }
        let (ledger, is_finite) = (method.run().ledger(), method.run().best().sample().is_finite());
        if ledger.is_running() && ledger.has_finished() {
            let status = if ledger.is_spent() { Status::Budget } else { Status::Finished };
            end(method, if is_finite { status } else { Status::NonFinite });
        }
    }

    /// The ending that the best point and the latest steps point to, which has yet to be confirmed.
    #[inline]
    fn claim(&self, run: &Run, is_quasi_newton: bool) -> Option<Status> {
        let (rules, audit, best) = (&run.ledger().rules, run.audit(), run.best().sample());
        if best.gradient_norm == 0.0 {
            // There is nowhere to go from here, but a proof that was the only goal has not been given.
            let is_unproved = rules.proved_gap > 0.0 && rules.gradient_for_ties() == 0.0;
            return Some(if is_unproved { Status::RoundingFloor } else { Status::Minimizer });
        }
        match () {
            () if is_stationary(run) && self.progress.left <= run.tolerable_gain() => {
                Some(Status::GradientTolerance)
            }
            () if self.has_given_up(run) => Some(Status::NotEnclosed),
            () if !self.progress.is_stalled() => None,
            () if run.tolerated_step() > audit.rounding(best) => Some(Status::ValueTolerance),
            () => (is_quasi_newton && !self.progress.is_pursuing(run)).then_some(Status::RoundingFloor),
        }
    }

    /// Stops the descent because the method can get no further.
    pub(crate) fn dead_end(&mut self, method: &mut impl Steps) {
        let status = self.claim(method.run(), false).unwrap_or(Status::RoundingFloor);
        self.stop_descent(method, status);
    }

    /// Gives the prover a last try if the run is at its floor, and then has the ending confirmed.
    fn stop_descent(&mut self, method: &mut impl Steps, mut status: Status) {
        if status == Status::RoundingFloor && method.run().may_enclose() {
            method.pause();
            self.prove(method, Occasion::DeadEnd);
            let certificate = self.solution(method).certificate();
            if let Some(status) = outright(method.run(), certificate, &self.progress, false) {
                return end(method, status);
            } else if self.is_enclosing(method.run()) {
                return;
            }
            status = self.status_at_floor(method.run());
        }
        self.confirm(method, status);
    }
}

/// Whether the best point meets a tolerance on its gradient.
#[inline]
fn is_stationary(run: &Run) -> bool {
    let Stopping { gradient, relative_slope, gradient_entry: entry, .. } = run.ledger().rules;
    let (best, region, norm) = (run.best(), run.region(), run.best().sample().gradient_norm);
    let is_relatively_small =
        || region.relative_slope(best.evaluated()) <= relative_slope * best.value().abs().max(1.0);
    (norm <= gradient && is_relatively_small())
        || (norm <= entry * (best.point().len() as f64).sqrt()
            && region.largest_entry(best.evaluated()) <= entry)
}

/// An ending that needs no confirmation: a contradiction, a proof, or a tolerance that means just what it says.
#[inline]
fn outright(
    run: &Run,
    certificate: Option<Certificate>,
    progress: &Progress,
    is_minimizer: bool,
) -> Option<Status> {
    let (rules, best) = (&run.ledger().rules, run.best().sample());
    let is_bare = rules.gradient > 0.0 && rules.relative_slope == 0.0 && best.gradient_norm <= rules.gradient;
    let is_calm = || {
        progress.is_stalled()
            && rules.value == run.tolerated_step()
            && rules.value > run.audit().rounding(best)
    };
    match () {
        () if run.fatal().is_some() || !run.ledger().is_running() => Some(run.ledger().status),
        () if !best.is_finite() => None,
        () if is_minimizer => Some(Status::Minimizer),
        () if !(is_bare || is_met(run, certificate)) => is_calm().then_some(Status::ValueTolerance),
        () if best.gradient_norm == 0.0 => Some(Status::Minimizer),
        () => Some(if is_bare { Status::GradientTolerance } else { Status::GapTolerance }),
    }
}

/// An up-to-date certificate, if a stopping rule needs one.
fn certificate_for_rules(method: &mut impl Steps) -> Option<Certificate> {
    match method.run().ledger().rules {
        Stopping { gap, .. } if gap > 0.0 => tighten(method),
        Stopping { proved_gap, .. } if proved_gap > 0.0 => method.run_mut().tighten_gap(proved_gap),
        _ => return None,
    }
    method.run().certificate(method.proof()?)
}

fn is_met(run: &Run, certificate: Option<Certificate>) -> bool {
    certificate.is_some_and(|proof| run.ledger().rules.is_met_by(&proof))
}

/// Brings every bound up to date.
pub(crate) fn tighten(method: &mut impl Steps) {
    let known = method.run().contradictions();
    let earlier = method.proof().filter(|_| method.is_lagging()).and_then(|proof| method.run().proved(proof));
    method.catch_up();
    method.run_mut().tighten_gap(f64::INFINITY);
    method.run_mut().keep_superseded(earlier, known);
}

/// Ends the run with an up-to-date proof, unless bringing it up to date finds a contradiction.
pub(crate) fn end(method: &mut impl Steps, status: Status) {
    method.run_mut().stop(status);
    tighten(method);
    method.run_mut().stop(status);
}
