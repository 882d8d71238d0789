//! The loop of evaluations, for our methods and for argmin's.

use anyhow::Result;
use spgm_core::{Certificate, NotEnclosed, Referee, Solution, Status, Withdrawal, step};

use super::args::Args;
use super::checkpoint::Checkpoint;
use super::interrupt;
use super::journal::{Entry, Journal};
use super::methods::{Peer, RunPeer};
use super::objective::Objective;
use super::solver::Solver;
use crate::output::note;

/// The end of a run, whichever crate's method made it.
pub struct Outcome {
    pub status: Status,
    pub point: Vec<f64>,
    pub value: f64,
    pub gradient_norm: f64,
    pub evaluations: u64,
    pub certificate: Option<Certificate>,
    pub withdrawal: Option<Withdrawal>,
    pub not_enclosed: Option<NotEnclosed>,
}

impl Outcome {
    fn of(solution: Solution<'_>) -> Self {
        Self {
            status: solution.status(),
            point: solution.point().to_vec(),
            value: solution.value(),
            gradient_norm: solution.gradient_norm(),
            evaluations: solution.evaluations(),
            certificate: solution.certificate(),
            withdrawal: solution.withdrawal(),
            not_enclosed: solution.not_enclosed().cloned(),
        }
    }
}

pub struct Driver<'a, 'b> {
    pub args: &'a Args,
    pub objective: &'a mut Objective<'b>,
}

impl Driver<'_, '_> {
    pub fn run(
        &mut self,
        solver: &mut Solver,
        journal: &mut Journal<'_>,
        mut checkpoint: Option<&mut Checkpoint<'_>>,
    ) -> Result<Outcome> {
        while solver.method().ask().is_some() {
            let status =
                step(solver.method(), &mut |x: &[f64], gradient: &mut [f64]| (self.objective)(x, gradient))?;
            let (value, gradient_norm) = solver.method().latest().unwrap_or((f64::NAN, f64::NAN));
            let is_interrupted = interrupt::has_arrived();
            // Saved before the interruption, so that what resumes is still running.
            let is_last = is_interrupted || status != Status::Running;
            if let Some(checkpoint) = checkpoint.as_mut().filter(|checkpoint| is_last || checkpoint.is_due())
            {
                checkpoint.save(solver);
            }
            if is_interrupted {
                solver.method().interrupt();
            }
            journal.record(Entry { value, gradient_norm }, solver.method().solution());
        }
        Ok(Outcome::of(solver.method().solution()))
    }

    /// A peer is stopped from inside the oracle, so that its budget counts evaluations as ours does.
    pub fn run_peer(
        &mut self,
        (peer, run): (Peer, RunPeer),
        start: &[f64],
        journal: &mut Journal<'_>,
    ) -> Result<Outcome> {
        let mut referee = Referee::new(start, self.args.stopping()?)?;
        let mut failure = None;
        run(peer, start, &mut |x, gradient| {
            // A solver that has broken down asks for NaN points; that is no fault of the function.
            let is_finite = x.iter().map(|x| x * x).sum::<f64>().is_finite();
            if failure.is_some() || referee.solution().status() != Status::Running || !is_finite {
                return None;
            }
            let recorded = (self.objective)(x, gradient)
                .and_then(|value| Ok(referee.record(x, value, gradient).map(|_| value)?));
            let value = recorded.map_err(|error| failure = Some(error)).ok()?;
            let entry = Entry { value, gradient_norm: gradient.iter().map(|g| g * g).sum::<f64>().sqrt() };
            if interrupt::has_arrived() {
                referee.interrupt();
            }
            journal.record(entry, referee.solution());
            (referee.solution().status() == Status::Running).then_some(entry.value)
        })?;
        if let Some(error) = failure {
            return Err(error);
        }
        if referee.solution().status() == Status::Running {
            note(format_args!("note: {} gave up: its line search failed", self.args.legend().0));
            referee.give_up();
        }
        Ok(Outcome::of(referee.solution()))
    }
}
