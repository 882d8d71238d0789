//! This crate's best point and stopping rules, for a solver that is not one of its methods.

use super::steps::{Plan, Steps, run_access};
use super::supervisor::Supervisor;
use crate::descent::Operator;
use crate::proof::Row;
use crate::run::sample::Sample;
use crate::run::{Kind, Run};
use crate::{Error, Solution, Status, Stopping, linalg};

/// Watches the evaluations of another solver, keeps the best one, and says when to stop it.
///
/// It lets a comparison hold every solver to the same rules. It proves nothing, and confirms no ending.
#[derive(Clone, Debug)]
pub struct Referee {
    supervisor: Supervisor,
    steps: Foreign,
}

/// A solver that names its points elsewhere.
#[derive(Clone, Debug)]
struct Foreign {
    run: Run,
}

impl Steps for Foreign {
    run_access!();

    fn plan(&mut self, _: Option<Operator<'_>>) -> Plan {
        Plan::DeadEnd
    }

    fn learn(&mut self, _: &Sample) -> bool {
        false
    }

    fn proof(&self) -> Option<&Row> {
        None
    }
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
        Ok(Self { supervisor: Supervisor::NEW, steps: Foreign { run } })
    }

    /// Takes in an evaluation, the start's first, and says whether the solver should go on.
    ///
    /// # Errors
    ///
    /// If the run has ended, or the point or gradient is not as long as the start.
    pub fn record(&mut self, point: &[f64], value: f64, gradient: &[f64]) -> Result<Status, Error> {
        let (expected, run) = (self.steps.run.origin().len(), &mut self.steps.run);
        if !run.ledger().is_running() {
            return Err(Error::NotAsked);
        }
        if point.len() != expected {
            return Err(Error::GradientLength { expected, found: point.len() });
        }
        run.receive(gradient)?;
        linalg::copy(run.point_mut(), point);
        Ok(self.supervisor.conclude(&mut self.steps, value))
    }

    /// Ends the run because the caller wants it to end.
    pub fn interrupt(&mut self) {
        if self.steps.run.ledger().is_running() {
            self.steps.run.stop(Status::Interrupted);
        }
    }

    /// Ends the run because the solver has stopped by itself.
    pub fn give_up(&mut self) {
        if self.steps.run.ledger().is_running() {
            self.supervisor.dead_end(&mut self.steps);
        }
    }

    /// The best point so far and the status.
    pub fn solution(&self) -> Solution<'_> {
        self.supervisor.solution(&self.steps)
    }
}
