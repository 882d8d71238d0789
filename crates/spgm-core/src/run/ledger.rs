//! The record of a run: the point asked for, the best point, and whether to go on.

use super::{Audit, Sample, Watch};
use crate::linalg::{self, Vector};
use crate::{Certificate, Error, Precision, Status, Stopping, Withdrawal};

/// A method that steps back from non-finite values gives up after this many in a row.
const RETREATS: u64 = 60;

#[derive(Clone, Debug)]
pub struct Ledger {
    /// `x0`. Proofs are computed relative to it, so that a far-off start does not cancel.
    pub(crate) origin: Vector,
    pub(crate) query: Vector,
    /// The gradient at `query` while it is being learnt; otherwise scratch space.
    pub(crate) gradient: Vector,
    pub(crate) best_point: Vector,
    pub(crate) best_gradient: Vector,
    pub(crate) best: Sample,
    pub(crate) evaluations: u64,
    pub(crate) status: Status,
    pub(crate) stopping: Stopping,
    /// Whether `query` awaits its evaluation.
    pub(crate) asked: bool,
    pub(crate) finishing: bool,
    pub(crate) audit: Audit,
    pub(crate) watch: Watch,
    /// Whether the method goes on, unproved, when the function turns out not to be convex.
    pub(crate) tolerant: bool,
}

impl Ledger {
    /// `vectors` is how many the method is about to allocate besides the ledger's.
    pub(crate) fn new(start: &[f64], smoothness: Option<f64>, vectors: usize) -> Result<Self, Error> {
        smoothness.map(crate::check_smoothness).transpose()?;
        if start.is_empty() {
            return Err(Error::EmptyStart);
        }
        if let Some(index) = start.iter().position(|x| x.is_nan() || x.abs() >= 1e140) {
            return Err(Error::NonFiniteStart { index, value: start[index] });
        }
        Vector::check_room(vectors + 5, start.len())?;
        Ok(Self {
            origin: Vector::from_slice(start),
            query: Vector::from_slice(start),
            gradient: Vector::zeros(start.len()),
            best_point: Vector::from_slice(start),
            best_gradient: Vector::zeros(start.len()),
            best: Sample::NONE,
            evaluations: 0,
            status: Status::Running,
            stopping: Stopping::new(),
            asked: false,
            finishing: false,
            audit: Audit::new(smoothness),
            watch: Watch::NEW,
            tolerant: false,
        })
    }

    pub(crate) fn set_stopping(&mut self, stopping: Stopping) {
        self.stopping = stopping;
        self.asked = false;
        if matches!(self.status, Status::Running | Status::Budget) {
            self.status = if self.is_spent() { Status::Budget } else { Status::Running };
        }
    }

    pub(crate) fn set_precision(&mut self, precision: Precision) {
        if self.evaluations == 0 {
            self.audit.precision = precision;
            precision.round(&mut self.query);
        }
    }

    /// The length of a step into the unknown: 1, unless that would be lost in the rounding of `x`.
    pub(crate) fn unit(&self) -> f64 {
        (self.audit.precision.allowance() * 1e3 * self.best.point_norm).max(1.0)
    }

    /// Whether the evaluation to come is the last.
    pub(crate) fn next_is_final(&self) -> bool {
        self.finishing || self.stopping.budget == Some(self.evaluations + 1)
    }

    pub(crate) fn has_finished(&self) -> bool {
        self.finishing || self.is_spent()
    }

    fn is_spent(&self) -> bool {
        self.stopping.budget.is_some_and(|budget| self.evaluations >= budget)
    }

    /// Rounds the query to the oracle's precision, and says whether it is fit to be evaluated.
    pub(crate) fn query_is_finite(&mut self) -> bool {
        self.audit.precision.round(&mut self.query);
        linalg::norm_squared(&self.query).is_finite()
    }

    /// Readies the query, or ends the run if it has overflowed.
    pub(crate) fn seal(&mut self) {
        if !self.query_is_finite() {
            self.abandon(Withdrawal::Diverged);
        }
    }

    fn abandon(&mut self, cause: Withdrawal) {
        self.audit.withdraw(cause);
        self.status = cause.into();
    }

    /// Counts and checks the evaluation at `query`. `None` if it is not finite.
    pub(crate) fn record(&mut self, value: f64) -> Option<Sample> {
        self.asked = false;
        self.evaluations += 1;
        let first = self.evaluations == 1;
        let (mut sample, step) = Sample::measure(
            self.evaluations,
            value,
            [&self.query, &self.gradient],
            [&self.best_point, &self.best_gradient],
            &self.origin,
        );
        if !first && sample.is_finite() {
            self.audit.note_curvature(&sample, &self.best, &step);
        }
        sample.allowance = self.audit.allowance(&sample);
        if first {
            self.keep(sample);
        }
        if !sample.is_finite() {
            self.watch.note_non_finite();
            if value == f64::NEG_INFINITY && self.tolerant && !first {
                self.abandon(Withdrawal::Diverged);
            } else if first || !self.tolerant || self.watch.non_finite >= RETREATS {
                self.abandon(Withdrawal::NonFinite);
            } else if self.audit.smoothness.is_some() {
                self.audit.withdraw(Withdrawal::NonFinite);
            }
            return None;
        }
        if first {
            (self.audit.start_value, self.audit.start_gradient_norm) = (value, sample.gradient_norm);
            return Some(sample);
        }
        self.audit.compare(&sample, &self.best, &step);
        self.watch.note(&sample, &self.best, &step, &self.audit, self.stopping.value);
        if self.prefers(&sample) {
            self.keep(sample);
            // With a constant no step outruns the function, so only too small a one gets this far.
            if self.audit.smoothness.is_none()
                && sample.distance > self.audit.precision.horizon()
                && value < self.audit.start_value.min(0.0)
            {
                self.abandon(Withdrawal::Diverged);
            }
        }
        Some(sample)
    }

    /// Makes the evaluation at `query` the best. Its point follows in `keep_if_best`.
    fn keep(&mut self, sample: Sample) {
        self.best = sample;
        linalg::copy(&mut self.best_gradient, &self.gradient);
    }

    /// Near the floor values are noise while gradients still fall, so the gradient breaks ties.
    fn prefers(&self, sample: &Sample) -> bool {
        let best = &self.best;
        let converges = sample.gradient_norm <= self.stopping.gradient;
        sample.value < best.value
            || (sample.gradient_norm < best.gradient_norm
                && sample.value <= best.value + if converges { best.allowance } else { 0.0 })
    }

    /// Moves the query to the best point if its evaluation was the best. This waits until the
    /// method has learnt from it, so that a swap can stand in for a copy.
    pub(crate) fn keep_if_best(&mut self) {
        if self.best.number == self.evaluations {
            std::mem::swap(&mut self.best_point, &mut self.query);
        }
    }

    /// A contradiction that ends the run. It outranks every other status.
    fn fatal(&self) -> Option<Status> {
        let cause = self.audit.withdrawal?;
        (!self.tolerant || matches!(cause, Withdrawal::SmoothnessTooSmall { .. })).then(|| cause.into())
    }

    /// The status after an evaluation; `certificate` is needed only for a gap tolerance.
    pub(crate) fn verdict(&self, certificate: Option<Certificate>) -> Status {
        let (rules, watch) = (&self.stopping, &self.watch);
        if let Some(status) = self.fatal() {
            status
        } else if self.status != Status::Running {
            self.status
        } else if self.best.gradient_norm == 0.0 {
            Status::Minimizer
        } else if self.best.gradient_norm <= rules.gradient {
            Status::GradientTolerance
        } else if certificate.is_some_and(|proof| proof.gap_bound(rules.radius) <= rules.gap) {
            Status::GapTolerance
        } else if watch.calm >= 2 {
            Status::ValueTolerance
        } else if self.best.is_vanishing() {
            Status::RoundingFloor
        } else if self.is_spent() {
            Status::Budget
        } else if self.finishing {
            Status::Finished
        } else if watch.is_at_floor(self.evaluations) {
            self.dead_end()
        } else if rules.budget.is_none() && watch.is_stuck(self.evaluations) {
            Status::Stalled
        } else {
            Status::Running
        }
    }

    /// The status of a run that can get no further. Where the evaluations contradict each other,
    /// a flat spot is the floor only if the gradient bears that out.
    pub(crate) fn dead_end(&self) -> Status {
        let audit = &self.audit;
        let small = 16.0 * audit.precision.epsilon().sqrt() * audit.start_gradient_norm;
        let flat = self.watch.flat > 0 || audit.promises_less(&self.best, audit.resolution(&self.best));
        if self.watch.non_finite > 0 {
            Status::NonFinite
        } else if flat && (audit.withdrawal.is_none() || self.best.gradient_norm <= small) {
            Status::RoundingFloor
        } else {
            Status::Stalled
        }
    }

    pub(crate) fn stop(&mut self, status: Status) {
        self.status = self.fatal().unwrap_or(status);
    }
}
