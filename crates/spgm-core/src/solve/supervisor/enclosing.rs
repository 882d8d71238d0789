//! Gives the proof from convexity alone its turns.

use super::{Steps, Supervisor};
use crate::Status;
use crate::measure::confirmation::Confirmation;
use crate::proof::enclosure::Situation;
use crate::proof::gap;
use crate::run::sample::Sample;
use crate::run::{Kind, Run};

/// Why the prover is consulted.
#[derive(Clone, Copy, Debug)]
pub(super) enum Occasion<'a> {
    /// Its own point has been evaluated; `None` if that was not finite.
    Told(Option<&'a Sample>),
    /// Another point has been.
    Step,
    /// The method is at its rounding floor.
    DeadEnd,
}

impl Run {
    /// Whether a proved gap is asked for, and an enclosure may give it. After a stated fact has been
    /// contradicted none is tried, so that the status names that fact.
    #[inline]
    pub(super) fn may_enclose(&self) -> bool {
        self.ledger().rules.proved_gap > 0.0
            && self.ledger().kind == Kind::Guarded
            && self.audit().withdrawal().is_none()
            && self.audit().refutation().is_none()
            && self.best().sample().is_finite()
    }

    fn facts_suffice(&self) -> bool {
        self.gap().suffices(self.best().sample(), self.ledger().rules.proved_gap)
    }
}

impl Supervisor {
    /// Whether the prover has points left to evaluate.
    #[inline]
    pub(super) fn is_enclosing(&self, run: &Run) -> bool {
        self.prover.is_active() && run.may_enclose()
    }

    /// Shows the prover where the run stands, once the best point is in place, and takes any bound that it
    /// proves. Says whether there was one.
    #[inline]
    pub(super) fn prove(&mut self, method: &mut impl Steps, occasion: Occasion<'_>) -> bool {
        let run = method.run();
        if !run.may_enclose() {
            return false;
        }
        let (now, model) = (self.situation(run), method.model().filter(|model| !model.is_empty()));
        let inverse_diagonal = &mut |index: usize| {
            let unit = || (0..run.origin().len()).map(|i| f64::from(i == index)).collect::<Vec<_>>();
            model.and_then(|model| model.apply_inverse(&unit()).ok()).map_or(f64::NAN, |column| column[index])
        };
        let bound = match occasion {
            Occasion::Told(sample) => {
                let cut = sample.map(|sample| gap::cut(sample, run.latest_evaluated(), run.audit()));
                let (bound, corners) = self.prover.tell(cut, &now, inverse_diagonal);
                if let Some(corners) = corners.and_then(|corners| Confirmation::of(corners, run.region())) {
                    self.confirmation = Some(Box::new(corners));
                }
                bound
            }
            Occasion::Step => self.prover.review(&now, inverse_diagonal),
            Occasion::DeadEnd => {
                self.prover.review_dead_end(&now, run.gap().at(run.best(), run.audit()), inverse_diagonal)
            }
        };
        bound.map(|bound| method.run_mut().take_bound(bound)).is_some()
    }

    fn situation<'a>(&self, run: &'a Run) -> Situation<'a> {
        let (best, audit, tolerance) = (run.best().sample(), run.audit(), run.ledger().rules.proved_gap);
        let descent = best.descent(audit.largest_curvature().max(audit.stiffest()));
        Situation {
            setting: run.setting(),
            best: gap::cut(best, run.best().evaluated(), audit),
            best_is_latest: run.latest_is_best(),
            tolerance,
            rounding: run.gap().rounding(best, audit, tolerance),
            evaluations: run.ledger().evaluations,
            steps: run.ledger().steps(),
            decrease: audit.start_value() - best.smooth().value,
            // After a step into an exponential wall the curvature seen is no guide, but the gradient has not fallen.
            descent: match () {
                () if best.is_vanishing() => 0.0,
                () if run.audit().start_value() == best.smooth().value && !self.progress.is_stalled() => {
                    f64::INFINITY
                }
                () => descent,
            },
            curved_gap: run.gap().curved_gap(),
            facts_suffice: run.facts_suffice(),
        }
    }

    /// Whether no minimiser can be enclosed, and nothing else will prove the gap.
    #[inline]
    pub(super) fn has_given_up(&self, run: &Run) -> bool {
        self.prover.has_given_up() && run.may_enclose() && !run.facts_suffice()
    }

    /// The status of a run that has met its rounding floor, and of which the prover has had its last look.
    pub(super) fn status_at_floor(&self, run: &Run) -> Status {
        let tolerance = run.ledger().rules.proved_gap;
        // A proof that lacks only digits is the floor's fault.
        let lacks_enclosure = run.may_enclose()
            && self.prover.is_refused()
            && !run.facts_suffice()
            && tolerance >= run.gap().rounding(run.best().sample(), run.audit(), tolerance);
        if lacks_enclosure { Status::NotEnclosed } else { Status::RoundingFloor }
    }
}
