//! What all methods share, in parts that know nothing of each other's fields.
//!
//! | Part | Job |
//! |---|---|
//! | [`Flight`] | the evaluation in flight |
//! | [`Best`] | the best point |
//! | [`Audit`] | the checks on the data; it owns `L`, the stated facts and the precision |
//! | [`Region`] | the bounds and the L1 term |
//! | [`Gap`] | the largest lower bound on the optimum |
//! | [`Stops`] | the count of evaluations, the rules and the status |
//!
//! [`Run`] passes each evaluation through them.

mod audit;
mod best;
mod consult;
mod flight;
mod retrial;
mod sample;
mod setup;
mod stops;
mod watch;

#[cfg(feature = "snapshot")]
pub(crate) use audit::Findings;
pub(crate) use audit::{Audit, Pair};
pub(crate) use best::Best;
pub(crate) use flight::Flight;
pub(crate) use retrial::{PATIENCE, Retrial};
pub use sample::Sample;
#[cfg(feature = "snapshot")]
pub(crate) use sample::Smooth;
pub(crate) use stops::{OnContradiction, Stops};
#[cfg(feature = "snapshot")]
pub(crate) use watch::Watch;

use self::sample::Move;
use crate::certificate::Proved;
use crate::gap::Gap;
use crate::linalg::{self, Vector, sweep};
use crate::proof::Row;
use crate::region::Region;
use crate::{Certificate, QuasiNewton, Status, Withdrawal};

#[derive(Clone, Debug)]
pub struct Run {
    /// `x0`. Proofs are computed relative to it, so that a far-off start does not cancel.
    origin: Vector,
    /// The start as it was given, from its projection until the first evaluation: bounds may change.
    unprojected: Option<Vector>,
    pub(crate) region: Region,
    pub(crate) flight: Flight,
    pub(crate) best: Best,
    pub(crate) audit: Audit,
    pub(crate) stops: Stops,
    pub(crate) gap: Gap,
    /// What was proved before the proof was brought up to date since the last evaluation. A larger
    /// weight can come with a larger slack, so the new proof is not better at every radius.
    pub(crate) superseded: Option<Proved>,
    /// Chooses the points while the floor of a method with no such probe is tested.
    pub(crate) tester: Option<Box<QuasiNewton>>,
}

impl Run {
    pub(crate) fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// The start, the best point, and the point to be asked for, which a method forms from them.
    pub(crate) fn canvas(&mut self) -> (&[f64], &Best, &mut [f64]) {
        (&self.origin, &self.best, self.flight.point_mut())
    }

    /// Asks for a point just inside the bounds, in place of a start that was not finite on them.
    pub(crate) fn leave_bounds(&mut self) {
        linalg::copy(self.flight.point_mut(), self.best.point());
        self.region.nudge_inwards(self.flight.point_mut());
        self.seal();
    }

    /// Rounds and projects the point to be asked for, and says whether it is fit to be evaluated.
    #[inline]
    pub(crate) fn try_seal(&mut self) -> bool {
        self.audit.precision().round(self.flight.point_mut());
        self.region.project(self.flight.point_mut());
        linalg::norm_squared(self.flight.point()).is_finite()
    }

    /// Readies the point to be asked for, or ends the run if it has overflowed.
    pub(crate) fn seal(&mut self) {
        if !self.try_seal() {
            self.abandon(Withdrawal::Diverged);
        }
    }

    fn abandon(&mut self, cause: Withdrawal) {
        self.audit.withdraw(cause);
        self.stops.set_status(cause.into());
    }

    /// Counts and checks the evaluation in flight. `None` if it is not finite.
    pub(crate) fn record(&mut self, value: f64) -> Option<Sample> {
        self.flight.set_asked(false);
        (self.superseded, self.unprojected) = (None, None);
        let (number, best) = (self.stops.count(), *self.best.sample());
        let (smooth, step) =
            Sample::measure(number, value, self.flight.evaluated(), self.best.evaluated(), &self.origin);
        let mut sample = self.flight.complete(smooth, &self.region, &self.origin);
        let (is_finite, is_first) = (sample.is_finite(), !best.is_finite());
        if is_finite && !is_first {
            self.audit.note_curvature(&sample, &best, &step);
        }
        sample.allowance = self.audit.allowance(&sample);
        if number == 1 || (is_finite && is_first) {
            self.best.keep(sample, self.flight.gradient());
        }
        if !is_finite {
            self.refuse(value, !is_first || (number == 1 && self.region.touches(self.flight.point())));
            return None;
        }
        let facts = self.standing_facts();
        if is_first {
            self.audit.note_start(&sample);
            self.stops.note_start();
        } else {
            self.weigh(&sample, &best, &step);
        }
        self.audit.check_floor(&sample.smooth());
        if facts != [false; 2] || self.gap.is_provable() {
            self.check_gap(facts);
            self.gap.note(&sample, &self.flight, &self.region, &self.audit);
        }
        Some(sample)
    }

    /// Compares a finite evaluation with the best one before it, and keeps the better.
    #[inline]
    fn weigh(&mut self, sample: &Sample, best: &Sample, step: &Move) {
        let convexity = self.audit.stated().strong_convexity();
        let bulge = convexity.uniform().map(|mu| mu * step.length_squared).unwrap_or_else(|| {
            let [squares] = sweep!(
                with [] read [x = self.flight.point(), x_best = self.best.point(), mu = convexity.as_slice()] write [] sum [sum] {
                    sum += mu * (x - x_best) * (x - x_best);
                }
            );
            squares
        });
        self.audit.compare(sample, best, step, 0.5 * bulge);
        self.stops.note(sample, best, step, &self.audit);
        // A tester is there to look for lower values, not to polish the method's point.
        let is_eligible = self.tester.is_none() || sample.value < best.value;
        if is_eligible && self.best.is_beaten_by(sample, self.stops.rules().gradient) {
            self.best.keep(*sample, self.flight.gradient());
            if self.audit.has_run_away(sample, || self.flight.relative_slope()) {
                self.abandon(Withdrawal::Diverged);
            }
        }
    }

    /// Deals with an evaluation that is NaN or infinite.
    fn refuse(&mut self, value: f64, has_refuge: bool) {
        // An L1 term may outgrow a function that has overflowed downwards.
        let is_bottomless = value == f64::NEG_INFINITY && self.region.penalty(self.flight.point()) == 0.0;
        match self.stops.note_non_finite(is_bottomless, has_refuge) {
            Some(cause) => self.abandon(cause),
            None if self.audit.smoothness().is_some() => self.audit.withdraw(Withdrawal::NonFinite),
            None => {}
        }
    }

    /// Moves the point in flight to the best one if its evaluation was the best. This waits until
    /// the method has learnt from it, so that a swap can stand in for a copy.
    #[inline]
    pub(crate) fn land(&mut self) {
        if self.latest_is_best() {
            self.best.take_point(&mut self.flight);
        }
    }

    /// Whether the latest evaluation is the first finite one.
    #[inline]
    pub(crate) fn latest_is_start(&self) -> bool {
        self.stops.evaluations() == 1 + u64::from(self.audit.start_was_moved())
    }

    /// Tries the lower bounds that cost more than a pass, if they may prove a gap of `wanted`.
    pub(crate) fn tighten_gap(&mut self, wanted: f64) {
        self.gap.tighten(&self.best, &self.region, &self.audit, wanted);
        self.check_gap(self.standing_facts());
    }

    #[inline]
    fn standing_facts(&self) -> [bool; 2] {
        [self.audit.strong_convexity().is_some(), self.audit.floor().is_some()]
    }

    /// Forgets the lower bound if one of the facts that stood `before` has been contradicted.
    #[inline]
    fn check_gap(&mut self, before: [bool; 2]) {
        if self.standing_facts() == before && self.best.sample().is_finite() {
            self.gap.check(self.best.sample(), &mut self.audit);
        }
        if self.standing_facts() != before {
            self.gap = Gap::new(&self.region, &self.audit, self.origin.len());
        }
    }

    /// What is proved now, given the method's aggregate.
    pub(crate) fn proved(&self, aggregate: &Row) -> Option<Proved> {
        let (best, audit) = (self.best.sample(), &self.audit);
        (audit.withdrawal().is_none() && best.is_finite()).then(|| Proved {
            claims: [aggregate.claim(best, audit), Row::EMPTY.claim(best, audit)],
            gap: self.gap.at(best, audit),
        })
    }

    #[inline]
    pub(crate) fn latest_is_best(&self) -> bool {
        self.best.sample().number == self.stops.evaluations()
    }

    /// Ends the run with `status`, unless a contradiction outranks it.
    #[inline]
    pub(crate) fn stop(&mut self, status: Status) {
        self.stops.stop(status, &self.audit);
    }

    /// The status after an evaluation; `certificate` is needed only for a gap tolerance.
    #[inline]
    pub(crate) fn verdict(&mut self, certificate: Option<Certificate>) -> Status {
        let relative_slope = || self.region.relative_slope(self.best.evaluated());
        self.stops.verdict(self.best.sample(), relative_slope, &self.audit, certificate)
    }

    pub(crate) fn begin_retrial(&mut self, verdict: Status) {
        let relative_slope = self.region.relative_slope(self.best.evaluated());
        self.stops.begin_retrial(Retrial::new(
            verdict,
            &self.best,
            relative_slope,
            &self.audit,
            self.stops.evaluations(),
        ));
    }
}
