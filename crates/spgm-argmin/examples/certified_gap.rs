//! Stops when the gap is proved to be below 1e-9, and logs the proof as it tightens.

use argmin::core::observers::ObserverMode;
use argmin::core::{Error, Executor};
use argmin_observer_slog::SlogLogger;
use spgm_argmin::{GuardedSpgm, OracleProblem, Status};
use spgm_problems::{Instance, Loss};

fn main() -> Result<(), Error> {
    let instance = Instance::random(Loss::Ridge, 50, 0)?;
    let (problem, x0) = (OracleProblem::new(instance.problem().clone()), instance.start().to_vec());

    // The problem has the ridge term μ‖x‖²/2, with μ = 1.
    let solver = GuardedSpgm::new().with_strong_convexity(1.0)?.with_tolerance_proved_gap(1e-9)?;
    let result = Executor::new(problem, solver)
        .configure(|state| state.param(x0))
        .add_observer(SlogLogger::term(), ObserverMode::Always)
        .run()?;

    assert_eq!(result.solver().status(), Some(Status::GapTolerance));
    let gap =
        result.solver().certificate().and_then(|proof| proof.gap()).ok_or_else(|| Error::msg("withdrawn"))?;
    let cost = result.state().get_best_cost();
    println!("the minimum is between {} and {cost}", cost - gap);
    Ok(())
}
