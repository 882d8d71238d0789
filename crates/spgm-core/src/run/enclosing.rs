//! A run as the proof from convexity alone sees it.

use super::Run;
use crate::proof::enclosure::{self, BeginRun, InverseDiagonal, NotEnclosed, Prover, Setting, Situation};
use crate::proof::gap;
use crate::run::sample::Sample;
use crate::{Error, Status};

/// Why the prover is consulted.
#[derive(Clone, Copy, Debug)]
pub enum Occasion<'a> {
    /// Its own point has been evaluated; `None` if that was not finite.
    Told(Option<&'a Sample>),
    /// One of the method's points has been.
    Step,
    /// The method is at its rounding floor.
    DeadEnd,
}

impl Run {
    /// Whether a proved gap is asked for, and an enclosure may give it. After a stated fact has been
    /// contradicted none is tried, so that the status names that fact.
    #[inline]
    pub(crate) fn may_enclose(&self) -> bool {
        self.termination.rules().proved_gap > 0.0
            && self.termination.is_guarded()
            && self.audit.withdrawal().is_none()
            && self.audit.refutation().is_none()
            && self.best.sample().is_finite()
    }

    /// Whether the prover has points left to evaluate.
    #[inline]
    pub(crate) fn is_enclosing(&self) -> bool {
        self.prover.is_active() && self.may_enclose()
    }

    /// Whether the pending or next point is the prover's. With a smoothness constant the final step
    /// stays the method's, since its guarantee needs that step.
    #[inline]
    pub(crate) fn is_provers_turn(&self) -> bool {
        let is_final = || self.audit.smoothness().is_some() && self.termination.next_is_final();
        self.is_enclosing() && (self.best.sample().is_vanishing() || !is_final())
    }

    /// Whether an evaluation at one of the prover's points may become the best. A point that is lower
    /// than a stationary one, or a little lower and far along a flat direction, is so by rounding.
    pub(super) fn may_keep_provers(&self, sample: &Sample) -> bool {
        let best = self.best.sample();
        !best.is_vanishing() && self.prover.least_gain().is_none_or(|gain| sample.value < best.value - gain)
    }

    /// Has the prover name the next point, and says whether it did.
    #[inline]
    pub(crate) fn consult_prover(&mut self) -> bool {
        self.is_provers_turn() && self.prover.write_point(self.pending.point_mut())
    }

    /// Shows the prover where the run stands, once the best point is in place, and takes any bound that it
    /// proves. Says whether there was one.
    pub(crate) fn show_prover(
        &mut self,
        occasion: Occasion<'_>,
        begin_run: BeginRun,
        inverse_diagonal: &mut InverseDiagonal<'_>,
    ) -> bool {
        let mut prover = std::mem::replace(&mut self.prover, Prover::NEW);
        let now = self.situation(begin_run);
        let bound = match occasion {
            Occasion::Told(sample) => {
                let evaluated =
                    if self.latest_is_best() { self.best.evaluated() } else { self.pending.evaluated() };
                prover.tell(
                    sample.map(|sample| gap::cut(sample, evaluated, &self.audit)),
                    &now,
                    inverse_diagonal,
                )
            }
            Occasion::Step => prover.review(&now, inverse_diagonal),
            Occasion::DeadEnd => {
                prover.review_dead_end(&now, self.gap.at(&self.best, &self.audit), inverse_diagonal)
            }
        };
        self.prover = prover;
        if let Some(bound) = bound {
            self.gap.take(bound);
            self.check_gap(self.standing_facts());
        }
        bound.is_some()
    }

    fn setting(&self) -> Setting<'_> {
        Setting {
            region: &self.region,
            convexity: self.audit.strong_convexity(),
            precision: self.audit.precision(),
            gradient_rounding: self.audit.gradient_rounding(self.best.sample()),
            curvature: self.audit.stiffest_suspected(),
        }
    }

    fn situation(&self, begin_run: BeginRun) -> Situation<'_> {
        let (best, audit, tolerance) = (self.best.sample(), &self.audit, self.termination.rules().proved_gap);
        Situation {
            setting: self.setting(),
            best: gap::cut(best, self.best.evaluated(), audit),
            best_is_latest: self.latest_is_best(),
            tolerance,
            rounding: self.gap.rounding(best, audit, tolerance),
            evaluations: self.termination.evaluations(),
            steps: self.termination.steps(),
            decrease: audit.start_value() - best.smooth().value,
            descent: if best.is_vanishing() {
                0.0
            } else {
                best.descent(audit.largest_curvature().max(audit.stiffest()))
            },
            curved_gap: self.gap.curved_gap(),
            facts_suffice: self.gap.suffices(best, tolerance),
            begin_run,
        }
    }

    /// Whether the run should end because no minimiser can be enclosed, and nothing else will prove the gap.
    #[inline]
    pub(crate) fn has_given_up(&self) -> bool {
        self.prover.has_given_up()
            && self.may_enclose()
            && !self.gap.suffices(self.best.sample(), self.termination.rules().proved_gap)
    }

    /// The status of a run that has met its rounding floor, and of which the prover has had its last look.
    pub(crate) fn status_at_floor(&self) -> Status {
        let (best, tolerance) = (self.best.sample(), self.termination.rules().proved_gap);
        // A proof that lacks only digits is the floor's fault.
        let lacks_enclosure = self.may_enclose()
            && self.prover.is_refused()
            && !self.gap.suffices(best, tolerance)
            && tolerance >= self.gap.rounding(best, &self.audit, tolerance);
        if lacks_enclosure { Status::NotEnclosed } else { Status::RoundingFloor }
    }

    pub(crate) fn not_enclosed(&self) -> Option<&NotEnclosed> {
        self.prover.refusal().filter(|_| self.termination.status() == Status::NotEnclosed)
    }

    /// Fails unless what is known, or else an enclosure, could prove a gap.
    pub(crate) fn check_provable(&self) -> Result<(), Error> {
        let dimension = self.origin.len();
        let by_facts = gap::check_provable(&self.region, &self.audit, dimension);
        if by_facts.is_ok() || !self.termination.is_guarded() {
            return by_facts;
        }
        // Only the variables that nothing can hold are sure to need a corner.
        let setting = self.setting();
        let mut unrestrained = (0..dimension).filter(|&i| setting.is_unrestrained(i));
        match unrestrained.next() {
            Some(index) if !enclosure::fits(1 + unrestrained.count(), dimension) => {
                Err(Error::Unprovable { index })
            }
            _ => Ok(()),
        }
    }
}
