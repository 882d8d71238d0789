//! The same three solves with no gradient: ours, and basin's L-BFGS-B on its own forward differences.

use std::cell::RefCell;
use std::time::Instant;

use anyhow::Result;
use ndarray::Array1;
use spgm_core::{Memory, Settings, Stopping};
use spgm_problems::testbed::TestFunction;

use super::solvers::{CALLS, Counted, Ending, FTOL, GTOL, MEMORY};

/// In the order of [`SOLVERS`](super::verdict::SOLVERS).
pub fn endings(function: &TestFunction, memory: Option<usize>) -> Result<[Ending; 3]> {
    let usual = Settings::new().with_budget(CALLS)?.with_bounds(&function.lower, &function.upper)?;
    let usual = memory.map(Memory::Last).into_iter().try_fold(usual, Settings::with_memory)?;
    let rules = Stopping::new().with_gradient_entry_tolerance(GTOL)?.with_relative_value_tolerance(FTOL)?;
    Ok([ours(function, &usual)?, ours(function, &usual.with_stopping(rules))?, peer(function)])
}

fn ours(function: &TestFunction, settings: &Settings) -> Result<Ending> {
    let (began, mut unused) = (Instant::now(), function.start.clone());
    let outcome = settings.minimize_by_differences(&function.start, |x| function.evaluate(x, &mut unused))?;
    Ok(Ending {
        point: outcome.point().to_vec(),
        value: outcome.value(),
        calls: outcome.evaluations(),
        is_success: outcome.is_success(),
        status: outcome.status().name(),
        seconds: began.elapsed().as_secs_f64(),
    })
}

fn peer(function: &TestFunction) -> Ending {
    let (began, point) = (Instant::now(), function.start.clone());
    let ending =
        Ending { point, value: f64::INFINITY, calls: 0, is_success: false, status: "", seconds: 0.0 };
    let ending = RefCell::new(ending);
    let solver = basin::Lbfgsb::new()
        .with_m_capacity(MEMORY)
        .with_absolute_projected_gradient_tolerance(GTOL)
        .with_relative_cost_reduction_tolerance(FTOL);
    let bounds = [&function.lower, &function.upper].map(|side| Array1::from(side.clone()));
    let [lower, upper] = bounds.clone();
    let problem = basin::BoundedFiniteDiff::new(Counted { function, bounds, ending: &ending }, lower, upper)
        .gradient_method(basin::Method::Forward);
    let state = basin::FirstOrderState::new(Array1::from(function.start.clone()));
    let solve = || basin::Executor::new(problem, solver, state).max_iter(u64::MAX).run();
    let is_success = solve().is_ok_and(|result| result.report.termination.is_converged());
    let status = if is_success { "converged" } else { "failed" };
    Ending { is_success, status, seconds: began.elapsed().as_secs_f64(), ..ending.into_inner() }
}
