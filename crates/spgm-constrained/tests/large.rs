//! The limited model, just past the dense range.

use spgm_constrained::Solver;
use spgm_core::{Settings, Status};

use crate::kinds::KINDS;

#[test]
fn every_kind_is_solved_and_the_bounded_ones_are_proved() {
    for (name, make, _) in KINDS {
        let problem = make(Solver::DENSE_LIMIT + 100);
        let outcome = problem.solve(Settings::new()).unwrap();
        assert!(outcome.is_success() && problem.violation(outcome.point()) < 1e-8, "{name}: {outcome}");
        assert!(
            outcome.evaluations() < 100 && !outcome.remaining().unwrap().is_complete,
            "{name}: {}",
            outcome.evaluations()
        );
        let gap = 1e-6 * outcome.value().abs();
        let rules = Settings::new().stopping().with_proved_gap_tolerance(gap).unwrap();
        let proved = problem.solve(Settings::new().with_stopping(rules)).unwrap();
        if problem.bounds[0].is_finite() {
            assert!(
                proved.is_success() && outcome.value() - proved.lower_bound().unwrap() <= 2.0 * gap,
                "{name}: {proved}"
            );
        } else {
            assert_eq!((proved.status(), proved.lower_bound()), (Status::NotEnclosed, None), "{name}");
        }
    }
}

#[test]
fn the_limited_model_ends_where_the_dense_one_does() {
    for (name, make, _) in KINDS {
        let mut problem = make(100);
        let dense = problem.solve(Settings::new()).unwrap();
        // The further variables have a term of their own, and stay at zero or their bound.
        let (n, objective, rest) = (problem.start.len(), problem.objective, problem.bounds[0].max(0.0));
        problem.start.resize(Solver::DENSE_LIMIT + 1, rest);
        problem.objective = Box::new(move |x, gradient| {
            (n..x.len()).for_each(|i| gradient[i] = 2.0 * (x[i] - rest));
            objective(&x[..n], &mut gradient[..n]) + x[n..].iter().map(|x| (x - rest).powi(2)).sum::<f64>()
        });
        let limited = problem.solve(Settings::new()).unwrap();
        assert!(
            limited.is_success() && (limited.value() / dense.value() - 1.0).abs() < 1e-7,
            "{name}: {limited}"
        );
    }
}

#[test]
fn totals_that_disagree_are_infeasible() {
    let mut problem = KINDS[2].1(900);
    problem.rows[0].2 = [0.5; 2];
    assert_eq!(problem.solve(Settings::new()).unwrap().status(), Status::Infeasible);
}
