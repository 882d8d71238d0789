//! The paper's SPGM on a real logistic regression: `cargo run --example logistic -- data/wdbc`.

use argmin::core::{Error, Executor, State};
use spgm_argmin::{OracleProblem, Spgm};
use spgm_problems::{Loss, Problem, libsvm};

fn main() -> Result<(), Error> {
    let path = std::env::args()
        .nth(1)
        .unwrap_or_else(|| concat!(env!("CARGO_MANIFEST_DIR"), "/../../data/wdbc").into());
    let problem = Problem::new(Loss::Logistic, libsvm::Reader::new().read_path(path)?)?;
    let x0 = vec![0.0; problem.dimension()];

    let solver = Spgm::new(problem.smoothness())?.with_fused_evaluation();
    let result = Executor::new(OracleProblem::new(problem), solver)
        .configure(|state| state.param(x0).max_iters(100_000))
        .run()?;

    let state = result.state();
    println!(
        "{} after {} iterations, cost {}",
        state.get_termination_status(),
        state.get_iter(),
        state.get_best_cost()
    );
    println!("{}", result.solver().certificate().ok_or_else(|| Error::msg("the certificate was withdrawn"))?);
    Ok(())
}
