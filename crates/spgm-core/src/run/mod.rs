//! What all methods share, in four parts that know nothing of each other's fields.
//!
//! | Part | Job |
//! |---|---|
//! | [`Flight`] | the evaluation in flight |
//! | [`Best`] | the best point |
//! | [`Audit`] | the checks on the data; it owns `L` and the precision |
//! | [`Stops`] | the count of evaluations, the rules and the status |
//!
//! [`Run`] passes each evaluation through them.

mod audit;
mod best;
mod flight;
mod sample;
mod stops;
mod watch;

#[cfg(feature = "snapshot")]
pub(crate) use audit::Findings;
pub(crate) use audit::{Audit, Pair};
pub(crate) use best::Best;
pub(crate) use flight::Flight;
pub use sample::Sample;
pub(crate) use stops::{OnContradiction, Stops};
#[cfg(feature = "snapshot")]
pub(crate) use watch::Watch;

use crate::linalg::{self, Vector};
use crate::region::Region;
use crate::{Error, Precision, Status, Withdrawal};

/// An entry of the start must be below this, so that sums of squares do not overflow.
const LARGEST_ENTRY: f64 = 1e140;
/// The vectors that a run holds itself.
const VECTORS: usize = 5;
/// A step into the unknown is at least this many allowances of `‖x‖` long, so that it has digits.
const VISIBLE_STEP: f64 = 1e3;

#[derive(Clone, Debug)]
pub struct Run {
    /// `x0`. Proofs are computed relative to it, so that a far-off start does not cancel.
    origin: Vector,
    pub(crate) region: Region,
    pub(crate) flight: Flight,
    pub(crate) best: Best,
    pub(crate) audit: Audit,
    pub(crate) stops: Stops,
}

impl Run {
    /// `vectors` is how many the method is about to allocate besides the run's own.
    pub(crate) fn new(
        start: &[f64],
        smoothness: Option<f64>,
        vectors: usize,
        on_contradiction: OnContradiction,
    ) -> Result<Self, Error> {
        smoothness.map(crate::check_smoothness).transpose()?;
        if start.is_empty() {
            return Err(Error::EmptyStart);
        }
        if let Some(index) = start.iter().position(|x| x.is_nan() || x.abs() >= LARGEST_ENTRY) {
            return Err(Error::NonFiniteStart { index, value: start[index] });
        }
        crate::check_room(vectors + VECTORS, start.len())?;
        Ok(Self {
            origin: Vector::from_slice(start),
            region: Region,
            flight: Flight::new(start),
            best: Best::new(start),
            audit: Audit::new(smoothness),
            stops: Stops::new(on_contradiction),
        })
    }

    pub(crate) fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// The start, the best point, and the point to be asked for, which a method forms from them.
    pub(crate) fn canvas(&mut self) -> (&[f64], &Best, &mut [f64]) {
        (&self.origin, &self.best, self.flight.point_mut())
    }

    pub(crate) fn set_precision(&mut self, precision: Precision) {
        if self.stops.evaluations() == 0 {
            self.audit.set_precision(precision);
            precision.round(self.flight.point_mut());
        }
    }

    /// The length of a step into the unknown: 1, unless that would be lost in the rounding of `x`.
    pub(crate) fn unit(&self) -> f64 {
        (self.audit.precision().allowance() * VISIBLE_STEP * self.best.sample().point_norm).max(1.0)
    }

    /// Rounds the point to be asked for, and says whether it is fit to be evaluated.
    pub(crate) fn try_seal(&mut self) -> bool {
        self.audit.precision().round(self.flight.point_mut());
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
        let number = self.stops.count();
        let (evaluated, best) = (self.flight.evaluated(), *self.best.sample());
        let (mut sample, step) =
            Sample::measure(number, value, evaluated, self.best.evaluated(), &self.origin);
        if number > 1 && sample.is_finite() {
            self.audit.note_curvature(&sample, &best, &step);
        }
        sample.allowance = self.audit.allowance(&sample);
        if number == 1 {
            self.best.keep(sample, self.flight.gradient());
        }
        if !sample.is_finite() {
            self.refuse(value);
            return None;
        }
        if number == 1 {
            self.audit.note_start(&sample);
            return Some(sample);
        }
        self.audit.compare(&sample, &best, &step);
        self.stops.note(&sample, &best, &step, &self.audit);
        if self.best.is_beaten_by(&sample, self.stops.rules().gradient) {
            self.best.keep(sample, self.flight.gradient());
            if self.audit.has_run_away(&sample) {
                self.abandon(Withdrawal::Diverged);
            }
        }
        Some(sample)
    }

    /// Deals with an evaluation that is NaN or infinite.
    fn refuse(&mut self, value: f64) {
        match self.stops.note_non_finite(value) {
            Some(cause) => self.abandon(cause),
            None if self.audit.smoothness().is_some() => self.audit.withdraw(Withdrawal::NonFinite),
            None => {}
        }
    }

    /// Moves the point in flight to the best one if its evaluation was the best. This waits until
    /// the method has learnt from it, so that a swap can stand in for a copy.
    pub(crate) fn land(&mut self) {
        if self.latest_is_best() {
            self.best.take_point(&mut self.flight);
        }
    }

    pub(crate) fn latest_is_best(&self) -> bool {
        self.best.sample().number == self.stops.evaluations()
    }

    /// Ends the run with `status`, unless a contradiction outranks it.
    pub(crate) fn stop(&mut self, status: Status) {
        self.stops.stop(status, &self.audit);
    }

    /// Ends a run that can get no further.
    pub(crate) fn give_up(&mut self) {
        self.stop(self.stops.dead_end(self.best.sample(), &self.audit));
    }
}
