//! Saves a run, loses it half way, and resumes it to the very same result. Needs the `serde` feature.

use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::{Error, Executor, State};
use argmin_checkpointing_file::FileCheckpoint;
use spgm_argmin::{GuardedSpgm, Oracle, OracleProblem};
use spgm_problems::{Instance, Loss};

/// Solves from the checkpoint `name` if there is one, failing after `patience` evaluations.
fn solve(directory: &str, name: &str, mut patience: u32) -> Result<Vec<f64>, Error> {
    let instance = Instance::random(Loss::LogSumExp, 40, 0)?;
    let mut problem = instance.problem().clone();
    let oracle = |x: &[f64], gradient: &mut [f64]| {
        patience = patience.checked_sub(1).ok_or_else(|| Error::msg("power cut"))?;
        problem.evaluate(x, gradient).map_err(Error::from)
    };
    let result = Executor::new(OracleProblem::new(oracle), GuardedSpgm::new())
        .configure(|state| state.param(instance.start().to_vec()).max_iters(200))
        .checkpointing(FileCheckpoint::new(directory, name, CheckpointingFrequency::Every(5)))
        .run()?;
    println!("{name}: {} iterations, {:?}", result.state().get_iter(), result.solver().certificate());
    result.state().get_best_param().cloned().ok_or_else(|| Error::msg("no result"))
}

fn main() -> Result<(), Error> {
    let scratch = tempfile::tempdir()?;
    let directory = &scratch.path().to_string_lossy();
    let unbroken = solve(directory, "unbroken", u32::MAX)?;

    let failure = solve(directory, "resumed", 18).expect_err("the run needs more than 18 evaluations");
    println!("stopped by: {failure}");
    assert_eq!(solve(directory, "resumed", u32::MAX)?, unbroken);
    Ok(())
}
