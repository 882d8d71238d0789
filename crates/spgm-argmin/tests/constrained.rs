//! `Sqp` under argmin's executor.

use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::{CostFunction, Error, Executor, Gradient, State, TerminationReason};
use argmin_checkpointing_file::FileCheckpoint;
use spgm_argmin::{Constrained, Constraints, Matrix, Sqp};

/// The point of the unit disc that is nearest to (3, 4), where the cost is 16.
struct Disc;

impl CostFunction for Disc {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok((x[0] - 3.0).powi(2) + (x[1] - 4.0).powi(2))
    }
}

impl Gradient for Disc {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(vec![2.0 * (x[0] - 3.0), 2.0 * (x[1] - 4.0)])
    }
}

impl Constrained for Disc {
    type Param = Vec<f64>;

    fn constraints(&self) -> Result<Constraints, Error> {
        Ok(Constraints::new().with_nonlinear(1, f64::NEG_INFINITY, 1.0)?)
    }

    fn nonlinear_rows(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(vec![x[0] * x[0] + x[1] * x[1]])
    }

    fn row_jacobian(&self, x: &Vec<f64>) -> Result<Matrix, Error> {
        Ok(Matrix::from_rows(&[[2.0 * x[0], 2.0 * x[1]]])?)
    }
}

#[test]
fn an_infeasible_start_of_lower_cost_is_neither_the_best_nor_on_target() {
    let executor =
        Executor::new(Disc, Sqp::new()).configure(|state| state.param(vec![3.0, 3.0]).target_cost(10.0));
    let result = executor.run().unwrap();
    let outcome = result.solver().outcome().unwrap();
    assert_eq!(result.state().get_termination_reason(), Some(&TerminationReason::SolverConverged));
    assert_eq!(result.state().get_best_param().unwrap(), outcome.point());
    assert!((result.state().get_best_cost() - 16.0).abs() < 1e-7);
    assert!((outcome.multipliers()[0] + 4.0).abs() < 1e-3);
}

#[test]
fn a_checkpoint_resumes_bit_for_bit() {
    let directory = tempfile::tempdir().unwrap();
    let run = |name: &str, iterations: u64| {
        let checkpoint =
            FileCheckpoint::new(directory.path().to_str().unwrap(), name, CheckpointingFrequency::Always);
        let executor = Executor::new(Disc, Sqp::new())
            .configure(|state| state.param(vec![-2.0, 1.0]).max_iters(iterations));
        executor.checkpointing(checkpoint).run().unwrap()
    };
    let (whole, part) = (run("whole", 1000), run("part", 3));
    assert!(whole.state().get_iter() > 5);
    let solver: Sqp = serde_json::from_str(&serde_json::to_string(part.solver()).unwrap()).unwrap();
    let mut state = part.state().clone().max_iters(1000);
    state.termination_status = argmin::core::TerminationStatus::NotTerminated;
    let resumed = Executor::new(Disc, solver).configure(|_| state).run().unwrap();
    assert_eq!(resumed.solver().outcome(), whole.solver().outcome());
    assert_eq!(run("part", 3).solver().outcome().unwrap().point(), part.solver().outcome().unwrap().point());
}
