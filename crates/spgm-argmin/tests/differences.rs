//! Problems that implement only `CostFunction`.

use std::cell::RefCell;

use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::{CostFunction, Error, Executor, State, TerminationReason};
use argmin_checkpointing_file::FileCheckpoint;
use spgm_argmin::{GuardedSpgm, Settings, Status};

/// Logs its points, and fails once it has been called `fails_at` times.
struct CostOnly {
    function: fn(&[f64]) -> f64,
    points: RefCell<Vec<Vec<f64>>>,
    fails_at: usize,
}

fn cost_only(function: fn(&[f64]) -> f64) -> CostOnly {
    CostOnly { function, points: RefCell::default(), fails_at: usize::MAX }
}

impl CostFunction for &CostOnly {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        if self.points.borrow().len() == self.fails_at {
            return Err(Error::msg("outage"));
        }
        self.points.borrow_mut().push(x.clone());
        Ok((self.function)(x))
    }
}

/// The squared error of a line on four consecutive days, whose least is 0.3.
fn line(x: &[f64]) -> f64 {
    [1.0, 2.0, 3.0, 5.0].iter().zip(45_000..).map(|(y, t)| (x[0] + x[1] * f64::from(t) - y).powi(2)).sum()
}

fn bowl(x: &[f64]) -> f64 {
    x.iter().zip([3.0, -2.0, 0.05, 1.0]).map(|(x, centre)| (x - centre).powi(2)).sum()
}

#[test]
fn a_line_on_dates_is_fitted_with_no_certificate() {
    let problem = cost_only(line);
    let result = Executor::new(&problem, GuardedSpgm::new().with_finite_differences())
        .configure(|state| state.param(vec![0.0; 2]).counting(true))
        .run()
        .unwrap();
    assert_eq!(result.state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
    assert!((result.state.best_cost - 0.3).abs() < 1e-7);
    assert_eq!(result.state.best_cost, line(result.state.best_param.as_ref().unwrap()));
    let outcome = result.solver.outcome().unwrap();
    assert!(outcome.remaining().is_some_and(|left| left.is_complete && left.gain < 1e-7));
    assert_eq!((result.solver.certificate(), outcome.certificate()), (None, None));
    assert_eq!(
        [outcome.evaluations(), result.state.counts["cost_count"]],
        [problem.points.borrow().len() as u64; 2]
    );
}

#[test]
fn bounds_hold_at_every_point_and_l1_gives_exact_zeros() {
    let problem = cost_only(bowl);
    let solver = GuardedSpgm::new().with_finite_differences().with_bounds(-1.0, 2.0).unwrap();
    let result = Executor::new(&problem, solver.with_l1_regularization(0.2).unwrap())
        .configure(|state| state.param(vec![5.0; 4]))
        .run()
        .unwrap();
    let x = result.state.best_param.unwrap();
    assert!(x[..3] == [2.0, -1.0, 0.0] && (x[3] - 0.9).abs() < 1e-6, "{x:?}");
    assert!((result.state.best_cost - bowl(&x) - 0.2 * 3.9).abs() < 1e-6);
    assert!(problem.points.borrow().concat().iter().all(|x| (-1.0..=2.0).contains(x)));
}

#[test]
fn a_run_resumed_after_a_failed_call_ends_in_the_same_state() {
    let scratch = tempfile::tempdir().unwrap();
    let run = |problem: &CostOnly, name: &str| {
        let file =
            FileCheckpoint::new(scratch.path().to_str().unwrap(), name, CheckpointingFrequency::Always);
        let solver = GuardedSpgm::new().with_finite_differences().with_bounds(-1e6, 2.0)?.with_ftol(1e-9)?;
        let executor =
            Executor::new(problem, solver).configure(|state| state.param(vec![0.0; 2]).counting(true));
        executor.checkpointing(file).run().map(|result| result.state)
    };
    let whole = cost_only(line);
    let unbroken = run(&whole, "whole").unwrap();
    assert!((unbroken.best_cost - 0.3).abs() < 1e-7);
    for fails_at in (0..whole.points.borrow().len()).step_by(13) {
        let (name, after) = (fails_at.to_string(), cost_only(line));
        assert_eq!(run(&CostOnly { fails_at, ..cost_only(line) }, &name).unwrap_err().to_string(), "outage");
        assert_eq!(run(&after, &name).unwrap(), unbroken);
        assert!(whole.points.borrow().ends_with(&after.points.borrow()));
    }
}

#[test]
fn limits_and_targets_end_the_run_and_a_gap_is_refused() {
    let (problem, solver) = (cost_only(bowl), GuardedSpgm::new().with_finite_differences());
    let reason = |solver: GuardedSpgm<_>, iterations: u64, target: f64| {
        let result = Executor::new(&problem, solver)
            .configure(|state| state.param(vec![0.0; 4]).max_iters(iterations).target_cost(target))
            .run();
        result.map(|result| result.state.get_termination_reason().cloned())
    };
    assert_eq!(reason(solver.clone(), 1, -1.0).unwrap(), Some(TerminationReason::MaxItersReached));
    assert_eq!(reason(solver.clone(), 99, 1.0).unwrap(), Some(TerminationReason::TargetCostReached));
    let refusal = reason(solver.with_tolerance_proved_gap(1e-6).unwrap(), 99, 1.0).unwrap_err();
    assert!(refusal.to_string().contains("prove nothing"));
}

#[test]
fn single_precision_is_fitted_to_its_rounding() {
    struct Single;
    impl CostFunction for Single {
        type Param = [f32; 2];
        type Output = f32;

        fn cost(&self, x: &[f32; 2]) -> Result<f32, Error> {
            Ok((x[0] - 2.0).cosh() + (x[1] - x[0]).powi(2))
        }
    }
    let solver = GuardedSpgm::new().with_finite_differences();
    let state = Executor::new(Single, solver).configure(|state| state.param([0.0; 2])).run().unwrap().state;
    assert_eq!(state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
    assert!(state.best_cost < 1.0 + 1e-5);
}

#[test]
fn a_loop_over_batches_is_the_same_run_as_one_call_and_keeps_its_budget() -> Result<(), Error> {
    let whole = Settings::new().minimize_by_differences(&[0.0; 2], line)?;
    let mut run = Settings::new().by_differences(&[0.0; 2])?;
    while let Some(batch) = run.ask() {
        let values: Vec<f64> = batch.points().map(|x| line(&x)).collect();
        assert!(run.tell(&values[1..]).is_err());
        run.tell(&values)?;
    }
    assert!(whole.is_success() && run.outcome() == whole && run.tell(&[0.0]).is_err());
    for budget in (10..whole.evaluations()).step_by(7) {
        let mut calls = 0;
        let cut = Settings::new().with_budget(budget)?.minimize_by_differences(&[0.0; 2], |x| {
            calls += 1;
            line(x)
        })?;
        assert!(cut.status() == Status::Budget && cut.evaluations() == calls && calls <= budget);
        assert_eq!(cut.value(), line(cut.point()));
    }
    Ok(())
}
