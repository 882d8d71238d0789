//! Preconditioners, warm starts and full memory through the executor.

use crate::common::{MINIMUM, Outage, START, bowl};
use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin_checkpointing_file::FileCheckpoint;
use spgm_argmin::{GuardedSpgm, Model, Preconditioner, PreconditionerFault};

type Operator = fn(&[f64]) -> Result<Vec<f64>, Error>;

/// The bowl, with an operator.
struct Helped(Operator);

impl CostFunction for Helped {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok(bowl(x).0)
    }
}

impl Gradient for Helped {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(bowl(x).1)
    }
}

impl Preconditioner for Helped {
    type Param = Vec<f64>;

    fn precondition(&self, vector: &Vec<f64>) -> Result<Vec<f64>, Error> {
        (self.0)(vector)
    }
}

fn exact(vector: &[f64]) -> Result<Vec<f64>, Error> {
    Ok(vector.iter().zip(1..).map(|(v, i)| v * f64::from(i)).collect())
}

macro_rules! run {
    ($problem:expr, $solver:expr) => {
        Executor::new($problem, $solver).configure(|state| state.param(START.to_vec()).max_iters(200)).run()
    };
}

#[test]
fn an_operator_and_its_diagonal_save_half_the_evaluations() {
    let solver = || GuardedSpgm::new().without_confirmation();
    let plain = run!(Helped(exact), solver()).unwrap().state.get_iter();
    let operator = run!(Helped(exact), solver().with_preconditioner()).unwrap();
    let diagonal = solver().with_diagonal_preconditioner(exact(&[1.0; 16]).unwrap()).unwrap();
    let diagonal = run!(Helped(exact), diagonal).unwrap();
    for state in [&operator.state, &diagonal.state] {
        assert!(
            state.best_cost - MINIMUM < 1e-14 && 2 * state.get_iter() <= plain,
            "{} of {plain}",
            state.get_iter()
        );
    }
    assert!(
        operator.solver.status().unwrap().is_converged() && operator.solver.preconditioner_fault().is_none()
    );
}

#[test]
fn a_bad_operator_is_an_error_or_is_set_aside() {
    let solve = |operator: Operator| run!(Helped(operator), GuardedSpgm::new().with_preconditioner());
    assert!(solve(|v| Ok(v[1..].to_vec())).err().unwrap().to_string().contains("15 entries for 16"));
    assert_eq!(solve(|_| Err(Outage(7).into())).err().unwrap().downcast_ref(), Some(&Outage(7)));
    let result = solve(|v| Ok(v.iter().map(|v| -v).collect())).unwrap();
    assert_eq!(result.solver.preconditioner_fault(), Some(PreconditionerFault::NotPositiveDefinite));
    assert!(result.state.best_cost - MINIMUM < 1e-14);
    assert!(GuardedSpgm::new().with_diagonal_preconditioner(0.0).is_err());
}

#[test]
fn the_count_of_products_goes_on_after_a_resume() {
    thread_local!(static CALLS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
    let failing_once: Operator =
        |v| if CALLS.replace(CALLS.get() + 1) == 9 { Err(Outage(9).into()) } else { exact(v) };
    let scratch = tempfile::tempdir().unwrap();
    let run = |operator: Operator, name: &str| {
        Executor::new(Helped(operator), GuardedSpgm::new().with_preconditioner())
            .configure(|state| state.param(START.to_vec()).max_iters(200).counting(true))
            .checkpointing(FileCheckpoint::new(
                scratch.path().to_str().unwrap(),
                name,
                CheckpointingFrequency::Always,
            ))
            .run()
            .map(|result| result.state.counts["precondition_count"])
    };
    assert!(run(failing_once, "broken").is_err());
    let (resumed, whole) = (run(failing_once, "broken").unwrap(), run(exact, "whole").unwrap());
    // The point that was outstanding at the checkpoint is chosen again.
    assert!((whole..=whole + 2).contains(&resumed), "{resumed} against {whole}");
}

#[test]
fn a_stored_model_starts_a_nearby_problem_sooner() {
    let earlier = run!(Helped(exact), GuardedSpgm::new().with_full_memory()).unwrap().solver;
    let stored: Model = serde_json::from_str(&serde_json::to_string(&earlier.model()).unwrap()).unwrap();
    let [cold, warm] = [GuardedSpgm::new().model(), stored.clone()].map(|model| {
        let solver = GuardedSpgm::new().with_warm_start(model).unwrap();
        let solver: GuardedSpgm = serde_json::from_str(&serde_json::to_string(&solver).unwrap()).unwrap();
        let start = (0..16).map(|i| 1.0 + 0.01 * f64::from(i).sin()).collect();
        Executor::new(Helped(exact), solver)
            .configure(|state| state.param(start))
            .run()
            .unwrap()
            .state
            .get_iter()
    });
    assert!(warm < cold, "{warm} against {cold}");
    let other = Executor::new(Helped(exact), GuardedSpgm::new().with_warm_start(&stored).unwrap());
    assert!(
        other
            .configure(|state| state.param(vec![0.0; 3]))
            .run()
            .err()
            .unwrap()
            .to_string()
            .contains("for 16 variables")
    );
}
