//! One solve with default options by each solver, and the polishing run that checks its end.

use std::cell::RefCell;
use std::time::Instant;

use anyhow::Result;
use ndarray::Array1;
use spgm_core::{GuardedSpgm, Method, Status, Stopping};
use spgm_problems::testbed::TestFunction;

use crate::peers;

/// SciPy's defaults for L-BFGS-B.
pub const GTOL: f64 = 1e-5;
pub const FTOL: f64 = 2.220446049250313e-9;
pub const CALLS: u64 = 15_000;
const MEMORY: usize = 10;

/// Each of the polishing run's passes has this memory, and at most this many calls.
const POLISHING_MEMORY: usize = 20;
const POLISHING_CALLS: usize = 300;

/// What a user gets back.
pub struct Ending {
    pub point: Vec<f64>,
    pub value: f64,
    pub calls: u64,
    pub is_success: bool,
    pub status: &'static str,
    pub seconds: f64,
}

/// The default stopping rules of our two interfaces.
#[derive(Clone, Copy, Debug)]
pub enum Rules {
    Argmin,
    Scipy,
}

pub fn ours(function: &TestFunction, rules: Rules, memory: Option<usize>) -> Result<Ending> {
    let began = Instant::now();
    let start = &function.start;
    let mut method = memory.map_or_else(|| GuardedSpgm::adaptive(start), |k| GuardedSpgm::new(start, k))?;
    if function.lower.iter().chain(&function.upper).any(|side| side.is_finite()) {
        method = method.with_bounds(function.lower.clone(), function.upper.clone())?;
    }
    let budget = Stopping::new().with_budget(CALLS)?;
    method.set_stopping(match rules {
        Rules::Argmin => {
            budget.with_gradient_tolerance(f64::EPSILON.sqrt())?.with_relative_slope(f64::EPSILON.cbrt())
        }
        Rules::Scipy => budget.with_gradient_entry_tolerance(GTOL)?.with_relative_value_tolerance(FTOL),
    }?);
    while method.advance(&mut |x, gradient| Some(function.evaluate(x, gradient))) == Status::Running {}
    let solution = method.solution();
    let status = solution.status();
    Ok(Ending {
        point: solution.point().to_vec(),
        value: solution.value(),
        calls: solution.evaluations(),
        // Both interfaces report the rounding floor as success when the user has set no goal.
        is_success: status.is_converged() || status == Status::RoundingFloor,
        status: status.name(),
        seconds: began.elapsed().as_secs_f64(),
    })
}

/// A function as basin takes it. It counts the calls, and keeps the lowest point.
struct Counted<'a> {
    function: &'a TestFunction,
    bounds: [Array1<f64>; 2],
    ending: &'a RefCell<Ending>,
}

impl basin::Constraints for Counted<'_> {
    type Set = basin::ConstraintSet<basin::BoxBounds<Array1<f64>>>;

    fn constraints(&self) -> <Self::Set as basin::ConstraintDescription>::Borrowed<'_> {
        let [lower, upper] = &self.bounds;
        basin::ConstraintSet::new().with_bounds(basin::BoxBounds::new(Some(lower), Some(upper)))
    }
}

impl basin::CostFunction for Counted<'_> {
    type Param = Array1<f64>;
    type Output = f64;
    type Error = ();

    fn cost(&self, x: &Array1<f64>) -> Result<f64, ()> {
        Ok(basin::Gradient::cost_and_gradient(self, x)?.0)
    }
}

impl basin::Gradient for Counted<'_> {
    type Gradient = Array1<f64>;

    fn gradient(&self, x: &Array1<f64>) -> Result<Array1<f64>, ()> {
        Ok(self.cost_and_gradient(x)?.1)
    }

    fn cost_and_gradient(&self, x: &Array1<f64>) -> Result<(f64, Array1<f64>), ()> {
        let mut gradient = Array1::zeros(x.len());
        Ok((self.cost_and_gradient_into(x, &mut gradient)?, gradient))
    }

    fn cost_and_gradient_into(&self, x: &Array1<f64>, gradient: &mut Array1<f64>) -> Result<f64, ()> {
        let (x, ending) = (x.as_slice().ok_or(())?, &mut *self.ending.borrow_mut());
        if ending.calls == CALLS {
            return Err(());
        }
        ending.calls += 1;
        let value = self.function.evaluate(x, gradient.as_slice_mut().ok_or(())?);
        if value < ending.value {
            ending.value = value;
            ending.point.copy_from_slice(x);
        }
        Ok(value)
    }
}

/// Where the peer's gradient comes from.
#[derive(Clone, Copy, Debug)]
pub enum Gradient {
    Exact,
    ForwardDifferences,
}

/// basin's port of L-BFGS-B with SciPy's default options. It is credited with the lowest point that it
/// saw, which it does not always return.
pub fn peer(function: &TestFunction, gradient: Gradient) -> Ending {
    let began = Instant::now();
    let point = function.start.clone();
    let ending =
        Ending { point, value: f64::INFINITY, calls: 0, is_success: false, status: "", seconds: 0.0 };
    let ending = RefCell::new(ending);
    let solver = basin::Lbfgsb::new()
        .with_m_capacity(MEMORY)
        .with_absolute_projected_gradient_tolerance(GTOL)
        .with_relative_cost_reduction_tolerance(FTOL);
    let bounds = [&function.lower, &function.upper].map(|side| Array1::from(side.clone()));
    let problem = Counted { function, bounds, ending: &ending };
    let state = basin::FirstOrderState::new(Array1::from(function.start.clone()));
    let termination = match gradient {
        Gradient::Exact => basin::Executor::new(problem, solver, state)
            .max_iter(u64::MAX)
            .run()
            .map(|result| result.report.termination),
        Gradient::ForwardDifferences => {
            let [lower, upper] = problem.bounds.clone();
            let problem =
                basin::BoundedFiniteDiff::new(problem, lower, upper).gradient_method(basin::Method::Forward);
            basin::Executor::new(problem, solver, state)
                .max_iter(u64::MAX)
                .run()
                .map(|result| result.report.termination)
        }
    };
    let is_success = termination.is_ok_and(|termination| termination.is_converged());
    let status = if is_success { "converged" } else { "failed" };
    Ending { is_success, status, seconds: began.elapsed().as_secs_f64(), ..ending.into_inner() }
}

/// The least value that L-BFGS-B reaches from `end` with no stopping rule, first with each variable
/// in units of its own size and then in the problem's. Our method has no part in this, so that a
/// change to it cannot move the standard by which it is judged.
pub fn polish(function: &TestFunction, end: &Ending) -> f64 {
    let (mut best, mut lowest) = (end.point.clone(), end.value);
    for is_relative in [true, false] {
        let origin = best.clone();
        // Small units make the first step short, so that the run stays in the basin that it is given.
        let unit = |x: &f64| 1e-3 * if is_relative && *x != 0.0 { x.abs() } else { 1.0 };
        let units: Vec<f64> = origin.iter().map(unit).collect();
        let [lower, upper] = [&function.lower, &function.upper]
            .map(|side| (0..side.len()).map(|i| (side[i] - origin[i]) / units[i]).collect::<Vec<_>>());
        let (mut x, mut calls) = (origin.clone(), 0);
        let mut oracle = |step: &[f64], gradient: &mut [f64]| {
            for (i, x) in x.iter_mut().enumerate() {
                *x = (origin[i] + units[i] * step[i]).clamp(function.lower[i], function.upper[i]);
            }
            let value = function.evaluate(&x, gradient);
            gradient.iter_mut().zip(&units).for_each(|(g, unit)| *g *= unit);
            if value < lowest {
                lowest = value;
                best.copy_from_slice(&x);
            }
            calls += 1;
            (calls < POLISHING_CALLS).then_some(value)
        };
        peers::basin_bounded(
            &vec![0.0; origin.len()],
            [&lower, &upper],
            POLISHING_MEMORY,
            false,
            &mut oracle,
        );
    }
    lowest
}
