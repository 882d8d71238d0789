//! The ways to get a cost and a gradient from an argmin problem.

use argmin::core::{ArgminFloat, CostFunction, Error, Gradient, Problem};

/// A problem that computes its cost and gradient together, for less than the two apart.
///
/// The solvers use it after `with_fused_evaluation`.
pub trait CostAndGradient {
    /// The parameter type.
    type Param;
    /// The cost type.
    type Output;
    /// The gradient type.
    type Gradient;

    /// The cost and the gradient at `param`.
    ///
    /// # Errors
    ///
    /// Whatever kept it from evaluating.
    fn cost_and_gradient(&self, param: &Self::Param) -> Result<(Self::Output, Self::Gradient), Error>;
}

/// Marks a solver that calls `cost` and then `gradient`, as L-BFGS does.
#[derive(Clone, Copy, Debug)]
pub enum Separate {}

/// Marks a solver that calls [`CostAndGradient::cost_and_gradient`].
#[derive(Clone, Copy, Debug)]
pub enum Fused {}

/// Marks a solver that calls `cost` alone.
#[derive(Clone, Copy, Debug)]
pub enum FiniteDifferences {}

pub trait Evaluate<O, P, G, F> {
    const HAS_GRADIENT: bool = true;

    /// The cost, and the gradient unless the cost is not finite.
    fn evaluate(problem: &mut Problem<O>, param: &P) -> Result<(F, Option<G>), Error>;
}

impl<O, P, G, F> Evaluate<O, P, G, F> for Separate
where
    O: CostFunction<Param = P, Output = F> + Gradient<Param = P, Gradient = G>,
    F: ArgminFloat,
{
    fn evaluate(problem: &mut Problem<O>, param: &P) -> Result<(F, Option<G>), Error> {
        let cost = problem.cost(param)?;
        // Outside the domain the gradient means nothing, and asking for it may well fail.
        Ok((cost, cost.is_finite().then(|| problem.gradient(param)).transpose()?))
    }
}

impl<O, P, G, F> Evaluate<O, P, G, F> for Fused
where
    O: CostAndGradient<Param = P, Output = F, Gradient = G>,
    F: ArgminFloat,
{
    fn evaluate(problem: &mut Problem<O>, param: &P) -> Result<(F, Option<G>), Error> {
        *problem.counts.entry("gradient_count").or_insert(0) += 1;
        let (cost, gradient) = problem.problem("cost_count", |problem| problem.cost_and_gradient(param))?;
        Ok((cost, cost.is_finite().then_some(gradient)))
    }
}

impl<O: CostFunction<Param = P, Output = F>, P, F> Evaluate<O, P, P, F> for FiniteDifferences {
    const HAS_GRADIENT: bool = false;

    fn evaluate(problem: &mut Problem<O>, param: &P) -> Result<(F, Option<P>), Error> {
        Ok((problem.cost(param)?, None))
    }
}
