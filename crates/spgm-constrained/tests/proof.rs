//! Lower bounds.

use spgm_constrained::NoProof;
use spgm_core::{Facts, Status};

use crate::common::{Case, Dual, INF, disjoint_discs, hs71, norm};
use crate::planted::Planted;

#[test]
fn no_bound_is_above_a_planted_minimum() {
    let mut bounds = 0;
    for seed in 0..1500 {
        let problem = Planted::new(seed);
        let outcome = problem.solve();
        assert!(!problem.is_false(&outcome), "seed {seed}: {outcome:?}");
        bounds += usize::from(outcome.lower_bound().is_some());
    }
    assert!(bounds > 1200, "{bounds}");
}

#[track_caller]
fn proves(case: Case<'_>, minimum: f64, gap: f64) {
    let outcome = case.gap(gap).solve();
    assert_eq!(outcome.status(), Status::GapTolerance, "{outcome:?}");
    assert!(outcome.lower_bound().is_some_and(|bound| bound <= minimum && outcome.value() - bound <= gap));
}

#[test]
fn from_convexity_alone() {
    proves(Case::new(&norm, &[3.0, 0.0, 1.0]).linear(&[1.0; 3], 3.0, 3.0), 3.0, 1e-10);
    proves(Case::new(&|x| x[0] + x[1], &[0.0; 2]).nonlinear(&norm, -INF, 2.0), -2.0, 1e-10);
    proves(Case::new(&|x| x[0] + x[1], &[0.0; 2]).nonlinear(&|x| norm(x) * -1.0, -2.0, INF), -2.0, 1e-10);
    // The row and the bound are active with no force.
    proves(
        Case::new(&norm, &[3.0, 1.0, 1.0])
            .linear(&[1.0, 1.0, 0.0], 0.0, INF)
            .bounds(&[-INF, -INF, 0.0], &[INF; 3]),
        0.0,
        1e-10,
    );
}

#[test]
fn a_flat_problem_needs_the_box_that_its_rows_imply() {
    let flat = |x: &[Dual]| (x[0] + x[1] - 0.5).square() + x[2];
    proves(
        Case::new(&flat, &[0.1, 0.2, 0.7]).linear(&[1.0; 3], 1.0, 1.0).bounds(&[0.0; 3], &[INF; 3]),
        0.25,
        1e-9,
    );
    let open = Case::new(&flat, &[0.1, 0.2, 0.7]).linear(&[0.0, 0.0, 1.0], 1.0, INF).gap(1e-9).solve();
    assert_eq!((open.status(), open.lower_bound(), open.is_success()), (Status::NotEnclosed, None, false));
    assert!((open.value() - 1.0).abs() < 1e-9);
}

#[test]
fn what_is_not_convex_has_no_bound_and_says_why() {
    let cause = |case: Case<'_>| {
        let outcome = case.gap(1e-6).solve();
        assert!(!outcome.is_success() && outcome.is_feasible() && outcome.lower_bound().is_none());
        outcome.no_proof()
    };
    assert_eq!(cause(hs71()), Some(NoProof::NonlinearEquality(1)));
    assert_eq!(
        cause(Case::new(&norm, &[3.0, 1.0]).nonlinear(&norm, 1.0, INF)),
        Some(NoProof::RowNotConvex(0))
    );
    assert_eq!(
        cause(Case::new(&|x| norm(x) * -1.0, &[0.3, 0.1]).nonlinear(&norm, -INF, 1.0)),
        Some(NoProof::NotConvex)
    );
}

#[test]
fn a_false_fact_is_withdrawn() {
    let mut case = Case::new(&norm, &[3.0, 0.0, 1.0]).linear(&[1.0; 3], 3.0, 3.0).gap(1e-8);
    case.settings =
        case.settings.with_facts(Facts::new().with_floor(4.0).unwrap().with_strong_convexity(50.0).unwrap());
    let outcome = case.solve();
    assert!(outcome.withdrawal().is_some() && outcome.lower_bound().is_some_and(|bound| bound <= 3.0));
}

#[test]
fn convex_rows_are_proved_infeasible_within_a_box() {
    let outcome = disjoint_discs().bounds(&[-10.0; 2], &[10.0; 2]).gap(1e-6).solve();
    assert!(outcome.conflict().unwrap().is_proved, "{outcome:?}");
}
