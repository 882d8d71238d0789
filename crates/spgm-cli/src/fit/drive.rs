//! The loop of evaluations, for our methods and for argmin's.

use anyhow::Result;
use spgm_core::{Referee, Status};

use super::args::Args;
use super::checkpoint::{Checkpoint, Run};
use super::interrupt;
use super::journal::{Entry, Journal};
use super::methods::{Peer, RunPeer};
use super::objective::Objective;
use super::solver::Solver;
use super::standing::Standing;
use super::view::View;
use crate::output::note;

pub struct Driver<'a, 'b> {
    pub args: &'a Args,
    pub view: View<'a>,
    /// In the model's units.
    pub objective: &'a mut Objective<'b>,
}

impl Driver<'_, '_> {
    pub fn run(
        &mut self,
        run: &mut Run,
        journal: &mut Journal<'_>,
        mut checkpoint: Option<&mut Checkpoint<'_>>,
    ) -> Result<()> {
        let budget = self.args.max_evals;
        let rules =
            run.plan.goal.map_or_else(|| self.args.stopping(self.view.scales), |goal| goal.rules(budget))?;
        run.solver.set_stopping(rules)?;
        let mut gradient = vec![0.0; self.view.data.model.dimension()];
        while let Some(entry) = self.step(run, &mut gradient, journal.is_kept())? {
            let is_interrupted = interrupt::has_arrived();
            // Saved before the interruption, so that what resumes is still running.
            let is_last = |run: &Run| is_interrupted || run.solver.standing().status != Status::Running;
            if let Some(checkpoint) =
                checkpoint.as_mut().filter(|checkpoint| checkpoint.is_due() || is_last(run))
            {
                checkpoint.save(run);
            }
            if is_interrupted {
                run.solver.interrupt();
            }
            journal.record(entry, &run.solver.standing(), self.view);
        }
        Ok(())
    }

    /// Makes one evaluation unless the run has ended, and brings the rules up to date. The entry's gradient
    /// norm is right only if it `is_kept`.
    fn step(&mut self, run: &mut Run, gradient: &mut [f64], is_kept: bool) -> Result<Option<Entry>> {
        let (Run { solver, plan }, view, budget) = (run, self.view, self.args.max_evals);
        let Some(point) = solver.ask() else { return Ok(None) };
        let value = self.evaluate(point, gradient)?;
        let (own_norm, l1_term) = match is_kept {
            true => (view.gradient_norm(point, gradient), view.l1_term(point)),
            false => (None, 0.0),
        };
        // The rules follow the value, and the start may meet them already.
        if let Some(goal) = plan.goal.as_mut().filter(|goal| !goal.has_begun()) {
            let norm = gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            goal.follow(value, if view.data.terms.l1 > 0.0 { f64::INFINITY } else { norm }, 1);
            solver.set_stopping(goal.rules(budget)?)?;
            solver.ask();
        }
        let latest = solver.tell(value, gradient)?;
        if let Some(goal) = &mut plan.goal {
            let Standing { value, gradient_norm, evaluations, .. } = solver.standing();
            if goal.follow(value, gradient_norm.unwrap_or(0.0), evaluations) {
                solver.set_stopping(goal.rules(budget)?)?;
            }
            // The minimisers of a loss with kinks can fill a face that is too flat to enclose. New rules revive the run.
            if matches!(solver, Solver::Bundle(method) if method.status() == Status::NotEnclosed) {
                goal.abandon_proof();
                solver.set_stopping(goal.rules(budget)?)?;
            }
        }
        let unit = view.scales.value();
        Ok(Some(match latest {
            Some((value, norm)) => Entry { value: unit * value, gradient_norm: own_norm.or(Some(norm)) },
            None => Entry { value: unit * value + l1_term, gradient_norm: None },
        }))
    }

    /// The objective in the method's units.
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let scales = self.view.scales;
        if scales.is_none() {
            return (self.objective)(point, gradient);
        }
        let value = (self.objective)(&scales.leave(point.to_vec()), gradient)?;
        scales.enter_slopes(gradient);
        Ok(value / scales.value())
    }

    /// A peer is stopped from inside the oracle, so that its budget counts evaluations as ours does.
    pub fn run_peer(
        &mut self,
        (peer, run): (Peer, RunPeer),
        start: &[f64],
        journal: &mut Journal<'_>,
    ) -> Result<Referee> {
        let mut referee = Referee::new(start, self.args.stopping(self.view.scales)?)?;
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
            let entry =
                Entry { value, gradient_norm: Some(gradient.iter().map(|g| g * g).sum::<f64>().sqrt()) };
            if interrupt::has_arrived() {
                referee.interrupt();
            }
            journal.record(entry, &Standing::of_solution(referee.solution()), self.view);
            (referee.solution().status() == Status::Running).then_some(entry.value)
        })?;
        if let Some(error) = failure {
            return Err(error);
        }
        if referee.solution().status() == Status::Running {
            note(format_args!("note: {} gave up: its line search failed", self.args.legend().0));
            referee.give_up();
        }
        Ok(referee)
    }
}
