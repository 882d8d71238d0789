//! This crate's best point and stopping rules, for a solver that is not one of its methods.

use crate::run::Run;
use crate::solve::termination::{Kind, Verdict};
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
        let mut run = Run::new(start, None, 0, Kind::Foreign)?;
        run.set_stopping(stopping);
        Ok(Self { run })
    }

    /// Takes in an evaluation, the start's first, and says whether the solver should go on.
    ///
    /// # Errors
    ///
    /// If the run has ended, or the point or gradient is not as long as the start.
    pub fn record(&mut self, point: &[f64], value: f64, gradient: &[f64]) -> Result<Status, Error> {
        let (expected, run) = (self.run.origin().len(), &mut self.run);
        if !run.termination().is_running() {
            return Err(Error::NotAsked);
        }
        if point.len() != expected {
            return Err(Error::GradientLength { expected, found: point.len() });
        }
        run.receive(gradient)?;
        linalg::copy(run.point_mut(), point);
        run.record(value);
        run.keep_best_point();
        let verdict = run.verdict(None);
        self.obey(verdict);
        Ok(self.run.termination().status())
    }

    fn obey(&mut self, verdict: Verdict) {
        if let Verdict::End(status) = verdict {
            self.run.stop(status);
        }
    }

    /// Ends the run because the caller wants it to end.
    pub fn interrupt(&mut self) {
        if self.run.termination().is_running() {
            self.run.stop(Status::Interrupted);
        }
    }

    /// Ends the run because the solver has stopped by itself.
    pub fn give_up(&mut self) {
        if self.run.termination().is_running() {
            let verdict = self.run.dead_end();
            self.obey(verdict);
        }
    }

    /// The best point so far and the status.
    pub fn solution(&self) -> Solution<'_> {
        Solution { run: &self.run, proof: None }
    }
}
