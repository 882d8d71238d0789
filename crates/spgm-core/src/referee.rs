//! This crate's best point and stopping rules, for a solver that is not one of its methods.

use crate::run::{OnContradiction, Run};
use crate::{Error, Solution, Status, Stopping, linalg};

/// Watches the evaluations of another solver, keeps the best one, and says when to stop it.
///
/// It lets a comparison hold every solver to the same rules. It proves nothing.
#[derive(Clone, Debug)]
pub struct Referee {
    run: Run,
}

impl Referee {
    /// A referee for a solver that begins at `start`.
    ///
    /// # Errors
    ///
    /// If the start is empty, not finite, or too long to be stored.
    pub fn new(start: &[f64], stopping: Stopping) -> Result<Self, Error> {
        let mut run = Run::new(start, None, 0, OnContradiction::GoOnUnproved)?;
        run.stops.set_rules(stopping);
        Ok(Self { run })
    }

    /// Takes in an evaluation, the start's first, and says whether the solver should go on.
    ///
    /// # Errors
    ///
    /// If the run has ended, or the point or gradient is not as long as the start.
    pub fn record(&mut self, point: &[f64], value: f64, gradient: &[f64]) -> Result<Status, Error> {
        let (expected, run) = (self.run.origin().len(), &mut self.run);
        if !run.stops.is_running() {
            return Err(Error::NotAsked);
        }
        if let Some(found) = [point.len(), gradient.len()].into_iter().find(|len| *len != expected) {
            return Err(Error::GradientLength { expected, found });
        }
        linalg::copy(run.flight.point_mut(), point);
        linalg::copy(run.flight.for_oracle().1, gradient);
        run.record(value);
        run.land();
        let verdict = run.verdict(None);
        run.stop(verdict);
        if run.stops.take_dead_end() {
            self.give_up();
        }
        Ok(self.run.stops.status())
    }

    /// Ends the run because the caller wants it to end.
    pub fn interrupt(&mut self) {
        if self.run.stops.is_running() {
            self.run.stop(Status::Interrupted);
        }
    }

    /// Ends the run because the solver has stopped by itself.
    pub fn give_up(&mut self) {
        if self.run.stops.is_running() {
            self.run.stop(self.run.stops.dead_end(self.run.best.sample(), &self.run.audit));
        }
    }

    /// The best point so far and the status.
    pub fn solution(&self) -> Solution<'_> {
        Solution { run: &self.run, proof: None }
    }
}
