//! The bundle method as an argmin solver.

use crate::common::Logged;
use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::{Executor, State, TerminationReason};
use argmin_checkpointing_file::FileCheckpoint;
use spgm_argmin::{ProximalBundle, Settings, Stopping};

/// `2 + Σ|xᵢ − i|`.
fn distances(x: &[f64]) -> (f64, Vec<f64>) {
    let residuals = x.iter().zip(0..).map(|(x, i)| x - f64::from(i));
    (2.0 + residuals.clone().map(f64::abs).sum::<f64>(), residuals.map(f64::signum).collect())
}

fn solver() -> ProximalBundle {
    let settings = Settings::new().with_stopping(Stopping::new().with_proved_gap_tolerance(1e-9).unwrap());
    ProximalBundle::from_settings(
        settings.with_bounds(0.5, 9.0).unwrap().with_l1_regularization(0.25).unwrap(),
    )
}

#[test]
fn it_proves_its_gap_and_the_state_has_the_best_point() {
    let problem = Logged::new(distances);
    let result =
        Executor::new(&problem, solver()).configure(|state| state.param(vec![20.0; 4])).run().unwrap();
    let (state, outcome) = (&result.state, result.solver.outcome().unwrap());
    assert_eq!(state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
    assert!((state.best_cost - (2.5 + 0.25 * 6.5)).abs() <= 1e-9);
    assert_eq!(
        (state.best_param.as_deref(), state.iter + 1),
        (Some(outcome.point()), problem.calls() as u64)
    );
}

#[test]
fn limits_and_trouble_have_their_own_reasons() {
    let reason = |function: crate::common::Function, iterations: u64, target: f64| {
        let problem = Logged::new(function);
        let executor = Executor::new(&problem, ProximalBundle::new());
        let result =
            executor.configure(|state| state.param(vec![20.0; 4]).max_iters(iterations).target_cost(target));
        result.run().unwrap().state.get_termination_reason().cloned().unwrap()
    };
    assert_eq!(reason(distances, 2, f64::NEG_INFINITY), TerminationReason::MaxItersReached);
    assert_eq!(reason(distances, 500, 3.0), TerminationReason::TargetCostReached);
    assert!(
        matches!(reason(distances, 500, 1.0), TerminationReason::SolverExit(text) if text.contains("rounding"))
    );
    let concave = |x: &[f64]| (-x[0] * x[0], vec![-2.0 * x[0], 0.0, 0.0, 0.0]);
    assert!(
        matches!(reason(concave, 500, f64::NEG_INFINITY), TerminationReason::SolverExit(text) if text.contains("not convex"))
    );
}

#[test]
fn a_run_resumed_after_any_iteration_takes_the_same_steps() {
    let scratch = tempfile::tempdir().unwrap();
    let run = |problem: &Logged, name: usize| {
        let file = FileCheckpoint::new(
            scratch.path().to_str().unwrap(),
            &name.to_string(),
            CheckpointingFrequency::Always,
        );
        let executor =
            Executor::new(problem, solver()).configure(|state| state.param(vec![20.0; 4]).counting(true));
        executor.checkpointing(file).run().map(|result| result.state)
    };
    let whole = Logged::new(distances);
    let unbroken = run(&whole, 0).unwrap();
    assert!(whole.calls() > 4);
    for cut in 2..whole.calls() {
        let (before, after) =
            (Logged { fails_at: Some(cut), ..Logged::new(distances) }, Logged::new(distances));
        assert!(run(&before, cut).is_err());
        assert_eq!(run(&after, cut).unwrap(), unbroken);
        assert_eq!(after.points.borrow()[..], whole.points.borrow()[cut..]);
    }
}
