//! The peers. basin's augmented Lagrangian is not among them: it takes no bounds or inequalities, and each kind has some.

use std::convert::Infallible;
use std::time::Duration;

use basin::{
    BoxBounds, Constrained, ConstraintSet, ConstraintSolveError, DenseMatrix, Executor, LinearBlock, Slsqp,
    State,
};
use optimization_engine::alm::{
    AlmCache, AlmFactory, AlmOptimizer, AlmProblem, NO_JACOBIAN_MAPPING, NO_MAPPING,
};
use optimization_engine::constraints::{Ball2, Rectangle};
use optimization_engine::panoc::PANOCCache;

use crate::kinds::dot;
use crate::scaled::Scaled;

/// A name, a solve for a tolerance and one more setting, and the values of that setting to try.
pub type Peer = (&'static str, fn(&Scaled<'_>, f64, f64) -> Option<Vec<f64>>, &'static [f64]);

pub const SMALL: [Peer; 2] = [("basin", basin_slsqp, &[0.0]), ("slsqp", slsqp_crate, &[0.0])];
pub const LARGE: [Peer; 1] = [("optimization_engine", engine, &[1.0, 100.0])];

impl basin::CostFunction for &Scaled<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, u: &Vec<f64>) -> Result<f64, Infallible> {
        Ok(self.evaluate(u, None))
    }
}

impl basin::Gradient for &Scaled<'_> {
    type Gradient = Vec<f64>;

    fn gradient(&self, u: &Vec<f64>) -> Result<Vec<f64>, Infallible> {
        let mut gradient = vec![0.0; u.len()];
        self.evaluate(u, Some(&mut gradient));
        Ok(gradient)
    }
}

impl basin::NonlinearInequalityValues for &Scaled<'_> {
    type Param = Vec<f64>;
    type Values = Vec<f64>;
    type Error = Infallible;

    fn nonlinear_inequalities(&self, u: &Vec<f64>) -> Result<Vec<f64>, ConstraintSolveError<Infallible>> {
        Ok(self.ball.iter().map(|most| dot(u, u) - most).collect())
    }
}

impl basin::ConstraintJacobian for &Scaled<'_> {
    type Param = Vec<f64>;
    type Jacobian = DenseMatrix;
    type Error = Infallible;

    fn constraint_jacobian(&self, u: &Vec<f64>) -> Result<DenseMatrix, ConstraintSolveError<Infallible>> {
        let row: Vec<f64> = self.ball.iter().flat_map(|_| u.iter().map(|u| 2.0 * u)).collect();
        Ok(DenseMatrix::from_row_slice(self.ball.iter().len(), u.len(), &row))
    }
}

fn basin_slsqp(problem: &Scaled<'_>, tolerance: f64, _: f64) -> Option<Vec<f64>> {
    let n = problem.start.len();
    let block = |are_equalities: bool| {
        let (rows, sides): (Vec<_>, Vec<_>) = problem.dense(are_equalities).into_iter().unzip();
        LinearBlock::new(DenseMatrix::from_row_slice(sides.len(), n, &rows.concat()), sides)
    };
    let [lower, upper] = problem.bounds.map(|bound| bound.is_finite().then(|| vec![bound; n]));
    let rows = ConstraintSet::new()
        .with_bounds(BoxBounds::new(lower, upper))
        .with_linear_equalities(block(true))
        .with_linear_inequalities(block(false))
        .with_nonlinear_inequalities(problem.ball.iter().len());
    let solver = Slsqp::new().with_absolute_accuracy_tolerance(tolerance);
    let run =
        Executor::from_start(Constrained::new(problem, rows), solver, problem.start.clone()).max_iter(500);
    Some(run.run_with_solver().ok()?.state.param().clone())
}

/// It takes only inequalities, so an equality is two.
fn slsqp_crate(problem: &Scaled<'_>, tolerance: f64, _: f64) -> Option<Vec<f64>> {
    let mut rows = problem.dense(false);
    for (row, side) in problem.dense(true) {
        rows.extend([(row.iter().map(|a| -a).collect(), 1e-10 - side), (row, side + 1e-10)]);
    }
    let mut functions: Vec<Box<dyn slsqp::Func<()>>> = Vec::new();
    for (row, side) in rows {
        functions.push(Box::new(move |u: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
            gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&row));
            dot(&row, u) - side
        }));
    }
    if let Some(most) = problem.ball {
        functions.push(Box::new(move |u: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
            gradient.into_iter().flatten().zip(u).for_each(|(slope, u)| *slope = 2.0 * u);
            dot(u, u) - most
        }));
    }
    let objective = |u: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| problem.evaluate(u, gradient);
    let (bounds, stop) = (
        vec![problem.bounds.into(); problem.start.len()],
        slsqp::StopTols { ftol_rel: tolerance, ..Default::default() },
    );
    Some(
        slsqp::minimize(objective, &problem.start, &bounds, &functions, (), 500, Some(stop))
            .map_or_else(|end| end.1, |end| end.1),
    )
}

/// The augmented Lagrangian around PANOC, from this first penalty, for at most five seconds. A ball it projects on.
fn engine(problem: &Scaled<'_>, tolerance: f64, penalty: f64) -> Option<Vec<f64>> {
    use optimization_engine::{Problem, panoc::PANOCOptimizer};
    let (n, m, mut u) = (problem.start.len(), problem.rows.len(), problem.start.clone());
    let value = |u: &[f64], value: &mut f64| Ok(*value = problem.evaluate(u, None));
    let gradient = |u: &[f64], gradient: &mut [f64]| Ok(_ = problem.evaluate(u, Some(gradient)));
    let (mut cache, limit) = (PANOCCache::new(n, 100.0 * tolerance, 10), Duration::from_secs(5));
    if let Some(most) = problem.ball {
        let ball = Ball2::new(None, most.sqrt());
        PANOCOptimizer::new(Problem::new(&ball, gradient, value), &mut cache)
            .with_max_iter(100_000)
            .solve(&mut u)
            .ok()?;
        return Some(u);
    }
    let rows = |u: &[f64], out: &mut [f64]| {
        let value = |(columns, values, _): &crate::kinds::Row| {
            columns.iter().zip(values).map(|(i, a)| a * u[*i]).sum()
        };
        Ok(out.iter_mut().zip(&problem.rows).for_each(|(out, row)| *out = value(row)))
    };
    let transposed = |_: &[f64], weights: &[f64], out: &mut [f64]| {
        out.fill(0.0);
        for ((columns, values, _), weight) in problem.rows.iter().zip(weights) {
            columns.iter().zip(values).for_each(|(i, a)| out[*i] += weight * a);
        }
        Ok(())
    };
    let [least, most] = [0, 1].map(|side| problem.rows.iter().map(|row| row.2[side]).collect::<Vec<_>>());
    let [lower, upper] = problem.bounds.map(|bound| vec![bound; n]);
    let sides = || Some(Rectangle::new(Some(&least), Some(&most)));
    let factory = AlmFactory::new(
        value,
        gradient,
        Some(rows),
        Some(transposed),
        NO_MAPPING,
        NO_JACOBIAN_MAPPING,
        sides(),
        0,
    );
    let whole = AlmProblem::new(
        Rectangle::new(Some(&lower), Some(&upper)),
        sides(),
        Some(Ball2::new(None, 1e12)),
        |u: &[f64], xi: &[f64], value: &mut f64| factory.psi(u, xi, value),
        |u: &[f64], xi: &[f64], gradient: &mut [f64]| factory.d_psi(u, xi, gradient),
        Some(rows),
        NO_MAPPING,
        m,
        0,
    );
    AlmOptimizer::new(&mut AlmCache::new(cache, m, 0), whole)
        .with_delta_tolerance(0.01 * tolerance)
        .with_epsilon_tolerance(100.0 * tolerance)
        .with_initial_penalty(penalty + 0.01)
        .with_max_outer_iterations(100)
        .with_max_duration(limit)
        .solve(&mut u)
        .ok()?;
    Some(u)
}
