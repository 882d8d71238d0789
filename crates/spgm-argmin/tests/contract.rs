//! argmin's contract, however a run ends.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::common::{Logged, MINIMUM, Outage, RADIUS, START, bowl, each_solver};
use argmin::core::observers::{Observe, ObserverMode};
use argmin::core::{Error, Executor, IterState, KV, State, TerminationReason};
use spgm_argmin::{Certificate, GuardedSpgm, OracleProblem, Spgm, Status};
use spgm_core::Ogm;

type Iter = IterState<Vec<f64>, Vec<f64>, (), (), (), f64>;

fn start(state: Iter) -> Iter {
    state.param(START.to_vec()).counting(true)
}

fn check(
    name: &str,
    state: &Iter,
    certificate: Option<Certificate>,
    problem: &Logged,
    reason: TerminationReason,
) {
    assert_eq!(state.get_termination_reason(), Some(&reason), "{name}");
    let best = state.get_best_param().unwrap();
    assert!(problem.points.borrow().contains(best), "{name}");
    assert_eq!(state.get_best_cost(), bowl(best).0, "{name}");
    assert_eq!(
        (state.get_cost(), state.get_gradient().unwrap().clone()),
        bowl(state.get_param().unwrap()),
        "{name}"
    );
    let least = problem.points.borrow().iter().map(|x| bowl(x).0).fold(f64::INFINITY, f64::min);
    assert!(
        state.get_best_cost()
            <= least + if reason == TerminationReason::SolverConverged { 2e-14 } else { 0.0 },
        "{name}"
    );
    assert!(state.get_best_cost() - MINIMUM <= certificate.unwrap().gap_bound(RADIUS), "{name}");
    let evaluations = state.get_iter() + 1;
    let counts = state.get_func_counts();
    assert_eq!(
        [problem.calls() as u64, counts["cost_count"], counts["gradient_count"]],
        [evaluations; 3],
        "{name}"
    );
}

#[test]
fn a_budget_is_kept_and_ends_with_the_final_step() {
    each_solver!(|name, solver| {
        for budget in [0, 1, 2, 5, 13] {
            let problem = Logged::new(bowl);
            let result = Executor::new(&problem, solver())
                .configure(|state| start(state).max_iters(budget))
                .run()
                .unwrap();
            let certificate = result.solver().certificate();
            check(name, result.state(), certificate, &problem, TerminationReason::MaxItersReached);
            assert_eq!(result.state().get_iter(), budget);
            if name != "guarded" && budget > 0 {
                let certificate = certificate.unwrap();
                assert!(
                    certificate.slack() < 1e-12
                        && certificate.bound() <= 0.5 / Ogm::rate(budget) * (1.0 + 1e-12),
                    "{name}, {budget}: {certificate}"
                );
            }
        }
    });
}

#[test]
fn every_other_ending_is_certified_too() {
    use TerminationReason::{SolverConverged, TargetCostReached, Timeout};
    each_solver!(|name, solver| {
        let endings = [
            (solver(), None, None, SolverConverged),
            (solver().with_tolerance_cost(0.0).unwrap(), None, None, SolverConverged),
            (solver().with_tolerance_cost(1e-18).unwrap(), None, None, SolverConverged),
            (solver().with_tolerance_grad(1e-4).unwrap(), None, None, SolverConverged),
            (solver().with_tolerance_cost(1e-9).unwrap(), None, None, SolverConverged),
            (solver().with_tolerance_gap(1e-6, RADIUS).unwrap(), None, None, SolverConverged),
            (solver(), Some(MINIMUM + 1e-3), None, TargetCostReached),
            (solver(), None, Some(Duration::ZERO), Timeout),
        ];
        for (solver, target, timeout, reason) in endings {
            let problem = Logged::new(bowl);
            let target = target.unwrap_or(f64::NEG_INFINITY);
            let executor =
                Executor::new(&problem, solver).configure(|state| start(state).target_cost(target));
            let result = timeout.into_iter().fold(executor, Executor::timeout).run().unwrap();
            check(name, result.state(), result.solver().certificate(), &problem, reason);
        }
    });
}

#[test]
fn no_default_ends_a_run_before_the_rule_that_was_set() {
    // The gradient is below the default tolerance from the start.
    fn faint(x: &[f64]) -> (f64, Vec<f64>) {
        let (value, gradient) = bowl(x);
        (1e-12 * (value - MINIMUM), gradient.iter().map(|g| 1e-12 * g).collect())
    }
    let problem = Logged::new(faint);
    let run = |solver: GuardedSpgm, target| {
        Executor::new(&problem, solver).configure(|state| start(state).target_cost(target)).run().unwrap()
    };
    let none = f64::NEG_INFINITY;
    assert_eq!(run(GuardedSpgm::new().without_confirmation(), none).state().get_iter(), 0);
    assert!(run(GuardedSpgm::new(), none).state().get_best_cost() <= 1e-18);
    assert!(run(GuardedSpgm::new(), 1e-20).state().get_best_cost() <= 1e-20);
    assert_eq!(
        run(GuardedSpgm::new().with_tolerance_grad(1e-18).unwrap(), none).solver().status(),
        Some(Status::GradientTolerance)
    );
    assert_eq!(
        run(GuardedSpgm::new().with_tolerance_gap(1e-16, RADIUS).unwrap(), none).solver().status(),
        Some(Status::GapTolerance)
    );
}

#[test]
fn numerical_stops_are_not_convergence_and_keep_the_best_point() {
    let exit = |state: &Iter| match state.get_termination_reason() {
        Some(TerminationReason::SolverExit(text)) => text.clone(),
        other => panic!("{other:?}"),
    };
    let problem = Logged::new(bowl);
    let result = Executor::new(&problem, Spgm::new(0.05).unwrap()).configure(start).run().unwrap();
    assert!(exit(result.state()).contains("too small") && result.solver().certificate().is_none());
    assert_eq!(result.state().get_best_cost(), bowl(result.state().get_best_param().unwrap()).0);

    each_solver!(|name, solver| {
        let hole = Logged::new(|x| if x == START { bowl(x) } else { (f64::NAN, x.to_vec()) });
        let result = Executor::new(&hole, solver()).configure(start).run().unwrap();
        assert_eq!(
            (result.state().get_best_param().unwrap(), result.state().get_cost()),
            (&START.to_vec(), bowl(&START).0)
        );
        assert!(exit(result.state()).contains("NaN"), "{name}: {}", exit(result.state()));

        for value in [|x: &[f64]| (f64::NAN, x.to_vec()), |x: &[f64]| (f64::NEG_INFINITY, x.to_vec())] {
            let void = Logged::new(value);
            let result = Executor::new(&void, solver()).configure(start).run().unwrap();
            assert!(
                exit(result.state()).contains("NaN") && result.state().get_best_param().is_some(),
                "{name}"
            );
        }
    });
}

#[test]
fn the_users_error_arrives_unchanged() {
    each_solver!(|name, solver| {
        for call in [0, 1, 4] {
            let problem = Logged { fails_at: Some(call), ..Logged::new(bowl) };
            let error = Executor::new(&problem, solver()).configure(start).run().err().unwrap();
            assert_eq!(error.downcast_ref(), Some(&Outage(call)), "{name}");
        }
    });
}

#[test]
fn bad_settings_and_starts_are_errors_that_name_the_fix() {
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(Spgm::new(bad).unwrap_err().to_string().contains("positive and finite"));
        assert!(GuardedSpgm::new().with_smoothness(bad).is_err());
        each_solver!(|name, solver| {
            let results = [
                solver().with_tolerance_grad(bad),
                solver().with_tolerance_cost(bad),
                solver().with_tolerance_gap(bad, 1.0),
                solver().with_tolerance_gap(1.0, bad),
            ];
            assert!(
                results.into_iter().all(|result| result.unwrap_err().to_string().contains("at least 0")),
                "{name}"
            );
            assert!(solver().with_memory(0).unwrap_err().to_string().contains("from 1 to"));
        });
    }
    let fails = |function, start: Option<Vec<f64>>| {
        let problem = Logged::new(function);
        let executor = Executor::new(&problem, GuardedSpgm::new())
            .configure(|state| start.into_iter().fold(state, Iter::param));
        executor.run().err().unwrap()
    };
    assert!(fails(bowl, None).to_string().contains("state.param(x0)"));
    assert_eq!(fails(bowl, Some(vec![])).downcast_ref(), Some(&spgm_argmin::Error::EmptyStart));
    assert!(fails(bowl, Some(vec![f64::NAN])).to_string().contains("finite"));
    let short = fails(|_| (0.0, vec![1.0]), Some(vec![0.0; 2]));
    assert_eq!(short.downcast_ref(), Some(&spgm_argmin::Error::GradientLength { expected: 2, found: 1 }));
}

struct Spy(Arc<Mutex<Vec<(f64, KV)>>>);

impl Observe<Iter> for Spy {
    fn observe_iter(&mut self, state: &Iter, report: &KV) -> Result<(), Error> {
        self.0.lock().unwrap().push((state.get_best_cost(), report.clone()));
        Ok(())
    }
}

#[test]
fn observers_see_the_proof_at_each_iteration() {
    each_solver!(|name, solver| {
        let (seen, problem) = (Arc::default(), Logged::new(bowl));
        let executor = Executor::new(&problem, solver()).configure(|state| start(state).max_iters(12));
        let result = executor.add_observer(Spy(Arc::clone(&seen)), ObserverMode::Always).run().unwrap();
        let seen = seen.lock().unwrap();
        let get = |report: &KV, key| report.get(key).unwrap().get_float().unwrap();
        assert_eq!(seen.len(), 12);
        for (best, report) in seen.iter() {
            assert!(best - MINIMUM <= get(report, "bound") * RADIUS * RADIUS + get(report, "slack"));
            assert!(
                get(report, "gradient_norm") > 0.0
                    && get(report, if name == "guarded" { "A" } else { "tau" }) >= 0.0
            );
        }
        assert_eq!(get(&seen[11].1, "bound"), result.solver().certificate().unwrap().bound());
    });
}

#[test]
fn an_oracle_is_called_once_per_point_fused_or_not() {
    each_solver!(|name, solver| {
        let calls = std::cell::Cell::new(0);
        let oracle = |x: &[f64], gradient: &mut [f64]| {
            calls.set(calls.get() + 1);
            gradient.copy_from_slice(&bowl(x).1);
            bowl(x).0
        };
        let configure = |state| start(state).max_iters(9);
        let apart = Executor::new(OracleProblem::new(oracle), solver()).configure(configure).run().unwrap();
        let fused = Executor::new(OracleProblem::new(oracle), solver().with_fused_evaluation())
            .configure(configure)
            .run()
            .unwrap();
        assert_eq!(calls.get(), 20, "{name}");
        assert_eq!(
            (&apart.state.best_param, &apart.state.counts),
            (&fused.state.best_param, &fused.state.counts)
        );
    });
}

#[test]
fn solvers_and_states_can_be_used_again() {
    each_solver!(|name, solver| {
        let problem = Logged::new(bowl);
        let first =
            Executor::new(&problem, solver()).configure(|state| start(state).max_iters(4)).run().unwrap();
        let again = Executor::new(&problem, first.solver.clone())
            .configure(|state| start(state).max_iters(4))
            .run()
            .unwrap();
        assert_eq!(first.state.best_param, again.state.best_param, "{name}");

        let mut longer = first.state.clone().max_iters(9);
        longer.termination_status = Default::default();
        for solver in [first.solver, solver()] {
            let problem = Logged::new(bowl);
            let more = Executor::new(&problem, solver).configure(|_| longer.clone()).run().unwrap();
            assert_eq!((more.state.iter, problem.calls()), (9, 5), "{name}");
            assert!(more.state.best_cost < first.state.best_cost && more.solver.certificate().is_some());
        }
    });
}

#[test]
fn gtol_and_ftol_end_a_run_sooner_and_are_named_in_its_status() {
    let run = |solver: GuardedSpgm| {
        let problem = Logged::new(bowl);
        let result =
            Executor::new(&problem, solver).configure(|state| state.param(START.to_vec())).run().unwrap();
        assert_eq!(result.state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
        (result.solver.status().unwrap(), result.state.best_cost - MINIMUM)
    };
    let (_, usual) = run(GuardedSpgm::new());
    let (by_slope, left) = run(GuardedSpgm::new().with_gtol(1e-3).unwrap());
    assert!(by_slope == Status::GradientTolerance && usual < left && left < 1e-3);
    let (by_cost, left) = run(GuardedSpgm::new().with_ftol(1e-5).unwrap());
    assert!(by_cost == Status::ValueTolerance && usual < left && left < 1e-3);
    assert!(GuardedSpgm::new().with_gtol(-1.0).is_err() && GuardedSpgm::new().with_ftol(f64::NAN).is_err());
}
