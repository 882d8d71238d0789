//! Stops when the gap is proved to be below 1e-8, and logs the proof as it tightens.

use argmin::core::observers::ObserverMode;
use argmin::core::{Error, Executor, Gradient};
use argmin_observer_slog::SlogLogger;
use spgm_argmin::{GuardedSpgm, OracleProblem, Status};
use spgm_problems::{Instance, Loss};

fn main() -> Result<(), Error> {
    let instance = Instance::random(Loss::Ridge, 50, 0)?;
    let (problem, x0) = (OracleProblem::new(instance.problem().clone()), instance.start().to_vec());

    // A ridge term μ‖x‖²/2 keeps the minimiser within ‖g0‖/μ of the start.
    let slope = problem.gradient(&x0)?.iter().map(|g| g * g).sum::<f64>().sqrt();
    let radius = slope / instance.problem().strong_convexity();

    let solver = GuardedSpgm::new().with_tolerance_gap(1e-8, radius)?;
    let result = Executor::new(problem, solver)
        .configure(|state| state.param(x0))
        .add_observer(SlogLogger::term(), ObserverMode::Always)
        .run()?;

    assert_eq!(result.solver().status(), Some(Status::GapTolerance));
    let gap = result.solver().certificate().ok_or_else(|| Error::msg("withdrawn"))?.gap_bound(radius);
    let cost = result.state().get_best_cost();
    println!("the minimum is between {} and {cost}", cost - gap);
    Ok(())
}
