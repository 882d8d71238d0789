//! Drives the core's run on finite differences under argmin's contract.

use argmin::core::{ArgminFloat, KV, KvValue, Problem, TerminationReason, TerminationStatus};
use spgm_core::{ByDifferences, Method, Status};

use crate::Parameter;
use crate::evaluate::Evaluate;
use crate::parameter::widen;
use crate::precondition::Ask;
use crate::runner::{Iter, Runner, Stepped, foreign_state, has_target, is_on_target, narrow};

impl<M> Runner<M> {
    /// Takes one step: a gradient, or the measurement of an ending. `param` is its storage.
    pub(crate) fn step_by_differences<E, A, O, P, G, F>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iter<P, G, F>,
        mut param: P,
    ) -> Stepped<P, G, F>
    where
        E: Evaluate<O, P, G, F>,
        A: Ask<O, P>,
        P: Parameter<Float = F> + Clone,
        F: ArgminFloat,
    {
        let run = self.differences.as_deref_mut().ok_or_else(foreign_state)?;
        let (mut failure, mut is_start) = (None, state.best_param.is_none());
        A::prepare(run.descent_mut(), problem, &param)?;
        let mut cost = |point: Vec<f64>| {
            param.write(&point);
            let is_forgiving = !std::mem::take(&mut is_start) && self.settings.errors_are_infinite;
            match E::evaluate(problem, &param) {
                Err(_) if is_forgiving => Some(f64::INFINITY),
                evaluated => {
                    evaluated.map(|(cost, _)| widen(cost)).map_err(|error| failure = Some(error)).ok()
                }
            }
        };
        run.advance(&mut |batch| batch.points().map(&mut cost).collect());
        failure.map_or(Ok(()), Err)?;

        let best = run.descent().solution();
        if !state.best_param.as_ref().is_some_and(|shown| is_at(shown, run)) {
            param.write(best.point());
            state.prev_best_param = state.best_param.replace(param.clone());
            state.prev_best_cost = std::mem::replace(&mut state.best_cost, narrow(best.value()));
            state.last_best_iter = state.iter;
            state = state.param(param).cost(narrow(best.value()));
        }
        let mut report = KV::new();
        report.insert("gradient_norm", KvValue::Float(best.gradient_norm()));
        Ok((state, Some(report)))
    }

    /// Whether the state is that of this solver's run on finite differences.
    pub(crate) fn owns<P: Parameter, G, F>(&self, state: &Iter<P, G, F>) -> bool {
        let both = self.differences.as_deref().zip(state.best_param.as_ref());
        state.iter == self.iteration && both.is_some_and(|(run, shown)| is_at(shown, run))
    }

    pub(crate) fn terminate_by_differences<P: Parameter, G, F: ArgminFloat>(
        &self,
        state: &Iter<P, G, F>,
    ) -> TerminationStatus {
        let run = self.differences.as_deref().filter(|_| self.owns(state));
        TerminationStatus::Terminated(match run.map_or(Status::Running, ByDifferences::status) {
            _ if run.is_some() && is_on_target(state) => TerminationReason::TargetCostReached,
            Status::Running if state.iter >= state.max_iters => TerminationReason::MaxItersReached,
            Status::Running => return TerminationStatus::NotTerminated,
            status if self.settings.is_success(status, has_target(state)) => {
                TerminationReason::SolverConverged
            }
            status => TerminationReason::SolverExit(status.to_string()),
        })
    }
}

fn is_at(param: &impl Parameter, run: &ByDifferences) -> bool {
    let mut point = vec![0.0; param.dimension()];
    param.read(&mut point);
    point == run.descent().solution().point()
}
