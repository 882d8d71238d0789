//! The loop of evaluations, for our methods and for argmin's.

use anyhow::Result;
use spgm_core::{Method, Referee, Status, step};

use super::args::Args;
use super::checkpoint::{Checkpoint, Run};
use super::goal::Goal;
use super::interrupt;
use super::journal::{Entry, Journal};
use super::methods::{Peer, RunPeer};
use super::objective::Objective;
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
        run.solver.method().set_stopping(rules);
        while run.solver.method().ask().is_some() {
            let method = run.solver.method();
            let entry = self.step(method, run.plan.goal.as_mut(), journal.is_kept())?;
            let is_interrupted = interrupt::has_arrived();
            // Saved before the interruption, so that what resumes is still running.
            let is_last = is_interrupted || method.solution().status() != Status::Running;
            if let Some(checkpoint) = checkpoint.as_mut().filter(|checkpoint| is_last || checkpoint.is_due())
            {
                checkpoint.save(run);
            }
            if is_interrupted {
                run.solver.method().interrupt();
            }
            journal.record(entry, run.solver.method().solution(), self.view);
        }
        Ok(())
    }

    /// Makes one evaluation, and brings the rules up to date. Its gradient's norm is right only if it `is_kept`.
    fn step(&mut self, method: &mut dyn Method, mut goal: Option<&mut Goal>, is_kept: bool) -> Result<Entry> {
        let (view, budget, mut own_norm) = (self.view, self.args.max_evals, None);
        let mut evaluate = |point: &[f64], gradient: &mut [f64]| -> Result<f64> {
            let value = self.evaluate(point, gradient)?;
            own_norm = is_kept.then(|| view.gradient_norm(point, gradient)).flatten();
            Ok(value)
        };
        match goal.as_mut().filter(|_| method.solution().evaluations() == 0) {
            // The rules follow the value, and the start may meet them already.
            Some(goal) => {
                let start = method.ask().unwrap_or_default().to_vec();
                let mut gradient = vec![0.0; start.len()];
                let value = evaluate(&start, &mut gradient)?;
                let norm = gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
                goal.follow(value, if view.data.terms.l1 > 0.0 { f64::INFINITY } else { norm }, 1);
                method.set_stopping(goal.rules(budget)?);
                method.ask();
                method.tell(value, &gradient)?
            }
            None => step(method, &mut evaluate)?,
        };
        let (value, norm) = method.latest().unwrap_or((f64::NAN, f64::NAN));
        let best = method.solution();
        if let Some(goal) = goal
            && goal.follow(best.value(), best.gradient_norm(), best.evaluations())
        {
            method.set_stopping(goal.rules(budget)?);
        }
        Ok(Entry { value: value * view.scales.value(), gradient_norm: own_norm.unwrap_or(norm) })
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
            let entry = Entry { value, gradient_norm: gradient.iter().map(|g| g * g).sum::<f64>().sqrt() };
            if interrupt::has_arrived() {
                referee.interrupt();
            }
            journal.record(entry, referee.solution(), self.view);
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
