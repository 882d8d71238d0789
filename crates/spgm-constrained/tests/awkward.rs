//! Problems on which a plain SQP fails, and what a run promises about the points that it evaluates.

use spgm_constrained::{Constraints, Matrix, Solver};
use spgm_core::Status;

use crate::common::{Case, Dual, INF, disjoint_discs, hs71, norm};

#[test]
fn a_standard_problem_has_its_known_multipliers() {
    hs71().reaches(17.014_017_3);
    let outcome = hs71().solve();
    assert!(
        (outcome.multipliers()[0] - 0.552_29).abs() < 1e-4
            && (outcome.multipliers()[1] + 0.161_47).abs() < 1e-4
    );
    assert!(outcome.remaining().is_some_and(|left| left.is_complete && left.gain < 1e-6));
}

#[test]
fn dependent_equalities() {
    let cost = |x: &[Dual]| x[0] + x[1] * 2.0 + x[2] * 3.0 + x[3] + norm(x) * 0.01;
    let plan = || Case::new(&cost, &[0.0; 4]).bounds(&[0.0; 4], &[INF; 4]);
    let sums = [
        ([1.0, 1.0, 0.0, 0.0], 0.3),
        ([0.0, 0.0, 1.0, 1.0], 0.7),
        ([1.0, 0.0, 1.0, 0.0], 0.1),
        ([0.0, 1.0, 0.0, 1.0], 0.9),
    ];
    sums.iter().fold(plan(), |case, (row, sum)| case.linear(row, *sum, *sum)).reaches(1.2054);
    let plan = plan().nonlinear(&|x| x[0] + x[1], 0.3, 0.3).nonlinear(&|x| x[2] + x[3], 0.7, 0.7);
    plan.nonlinear(&|x| x[0] + x[2], 0.1, 0.1).nonlinear(&|x| x[1] + x[3], 0.9, 0.9).reaches(1.2054);
}

#[test]
fn more_equalities_than_variables() {
    let case = Case::new(&norm, &[5.0, 5.0]).linear(&[1.0, 1.0], 3.0, 3.0).linear(&[1.0, -1.0], -1.0, -1.0);
    case.linear(&[0.1, 0.7], 1.5, 1.5).nonlinear(&|x| x[0] * x[1], 2.0, 2.0).reaches(5.0);
    let curves =
        Case::new(&norm, &[1.5, 2.5]).nonlinear(&|x| x[0] * x[1], 2.0, 2.0).nonlinear(&norm, 5.0, 5.0);
    curves.nonlinear(&|x| x[1] - x[0].square(), 1.0, 1.0).reaches(5.0);
}

#[test]
fn a_fixed_variable() {
    Case::new(&norm, &[0.0; 3])
        .linear(&[1.0; 3], 4.0, 4.0)
        .bounds(&[2.0, -INF, -INF], &[2.0, INF, INF])
        .reaches(6.0);
}

#[test]
fn a_row_whose_gradient_is_zero_at_the_start() {
    Case::new(&|x| x[0] + x[1], &[0.0; 2]).nonlinear(&norm, 2.0, 2.0).reaches(-2.0);
    Case::new(&|x| x[0].square() + x[1].square() * 2.0, &[0.0; 2]).nonlinear(&norm, 1.0, INF).reaches(1.0);
}

#[test]
fn a_start_inside_an_obstacle_on_its_axis_of_symmetry() {
    // Steps alone stay on the axis, and end at the saddle (0, 2), whose value is 16.
    Case::new(&|x| x[0].square() + x[1].square() * 4.0, &[0.0, 0.1]).nonlinear(&norm, 4.0, INF).reaches(4.0);
}

#[test]
fn a_maximum_on_a_bound_is_left() {
    Case::new(&|x| x[1] - x[0].square(), &[0.0, 1.0])
        .linear(&[1.0, 1.0], -INF, 3.0)
        .bounds(&[0.0, 1.0], &[INF; 2])
        .reaches(-3.0);
}

#[test]
fn a_linear_objective() {
    let program = Case::new(&|x| x[0] * -3.0 - x[1] * 5.0, &[0.0; 2]).bounds(&[0.0; 2], &[4.0, 6.0]);
    program.linear(&[3.0, 2.0], -INF, 18.0).reaches(-36.0);
    Case::new(&|x| x[0] + x[1], &[3.0, 1.0]).linear(&[1.0, 1.0], 1.0, INF).reaches(1.0);
    assert_eq!(
        Case::new(&|x| x[0] + x[1], &[3.0, 1.0]).linear(&[1.0, -1.0], 1.0, 1.0).solve().status(),
        Status::Diverged
    );
}

#[test]
fn a_minimum_of_zero_and_a_constant_objective() {
    let valley = |x: &[Dual]| (x[1] - x[0].square()).square() * 100.0 + (x[0] - 1.0).square();
    Case::new(&valley, &[-1.2, 1.0]).nonlinear(&norm, -INF, 9.0).reaches(0.0);
    Case::new(&|_| Dual(0.0, 0.0), &[3.0, 1.0]).nonlinear(&norm, 1.0, 1.0).reaches(0.0);
}

#[test]
fn a_variable_far_from_its_start_in_another_unit() {
    let far = |x: &[Dual]| (x[0] - 2.0).square() + (x[1] * 1e-9 - 3.0).square() + x[2].square();
    Case::new(&far, &[1.0; 3]).linear(&[1.0, 0.0, 1.0], 1.0, 1.0).reaches(0.5);
}

#[test]
fn an_l1_term_gives_exact_zeros() {
    let mut case = Case::new(&|x| (x[0] - 2.0).square() + (x[1] - 1.0).square() + x[2].square(), &[1.0; 3])
        .linear(&[1.0; 3], 2.0, 2.0);
    case.settings = case.settings.with_l1_regularization(1.0).unwrap();
    case.reaches(2.5);
    assert_eq!(case.solve().point()[2], 0.0);
}

#[test]
fn infinite_slopes_are_stepped_back_from_and_points_stay_on_the_linear_rows() {
    let entropy = |x: &[Dual]| x.iter().fold(x[0] * 8.0, |sum, x| sum + *x * x.ln());
    let case = Case::new(&entropy, &[5.0, 0.0, 0.1]).linear(&[1.0; 3], 1.0, 1.0).bounds(&[0.0; 3], &[1.0; 3]);
    assert!(case.solve().is_success());
    assert!(case.points.take().iter().all(|x| (x.iter().sum::<f64>() - 1.0).abs() < 1e-12));
    case.reaches(-(2.0 + (-8f64).exp()).ln());
    assert!(case.points.take().iter().flatten().all(|x| (0.0..=1.0).contains(x)));
    let nowhere = Case::new(&|_| Dual(f64::NAN, 0.0), &[1.0]).linear(&[1.0], 0.0, 2.0).solve();
    assert_eq!((nowhere.status(), nowhere.point()), (Status::NonFinite, &[1.0][..]));
}

#[test]
fn conflicting_linear_rows_are_named_and_proved() {
    let case = Case::new(&norm, &[0.0; 2]).linear(&[1.0, 1.0], 1.0, 1.0).linear(&[1.0, -1.0], -INF, 50.0);
    let outcome = case.linear(&[1.0, 0.0], 2.0, INF).linear(&[0.0, 1.0], 0.0, INF).solve();
    let conflict = outcome.conflict().unwrap();
    assert_eq!(
        (outcome.status(), &conflict.rows[..], conflict.is_proved),
        (Status::Infeasible, &[0, 2, 3][..], true)
    );
    assert!(
        outcome.to_string().contains("feasible")
            && outcome.value().is_finite()
            && outcome.violation() <= 1.0 + 1e-9
    );
    let parallel =
        Case::new(&norm, &[0.0; 2]).linear(&[1.0, 2.0], 1.0, 1.0).linear(&[3.0, 6.0], 4.0, INF).solve();
    assert!(parallel.conflict().unwrap().is_proved);
}

#[test]
fn conflicting_nonlinear_rows_end_at_a_least_infeasible_point() {
    let outcome = disjoint_discs().solve();
    let conflict = outcome.conflict().unwrap();
    assert_eq!((&conflict.rows[..], conflict.is_proved, outcome.is_success()), (&[0, 1][..], false, false));
    assert!((0.99..2.01).contains(&outcome.point()[0]) && outcome.point()[1].abs() < 0.01, "{outcome:?}");
}

#[test]
fn a_kept_row_is_never_left_even_where_the_fallback_would_run() {
    let case = disjoint_discs();
    let rows = Constraints::new().with_linear(Matrix::from_rows(&[[1.0, 1.0]]).unwrap(), -INF, 1.0).unwrap();
    let rows = rows.with_nonlinear(2, -INF, 1.0).unwrap().with_keep_feasible(0).unwrap();
    assert_eq!(
        case.finish(Solver::new(&case.settings, &rows, &[4.0, 4.0]).unwrap()).status(),
        Status::Infeasible
    );
    assert!(case.points.take().iter().all(|x| x[0] + x[1] <= 1.0 + 1e-8));
}

#[test]
fn a_wrong_gradient_is_no_success() {
    let wrong = |x: &[Dual]| Dual(norm(x).0, ((x[0] - 5.0).square() + x[1].square()).1);
    assert!(!Case::new(&wrong, &[1.0, 1.0]).linear(&[1.0, 1.0], 2.0, 2.0).solve().is_success());
}

#[test]
fn every_budget_returns_the_best_feasible_point_so_far() {
    for budget in 1..8 {
        let mut case = Case::new(&|x| x[0] + x[1], &[0.1, 0.2]).nonlinear(&norm, -INF, 1.0);
        case.settings = case.settings.with_budget(budget).unwrap();
        let (outcome, points) = (case.solve(), case.points.take());
        let feasible = points.iter().filter(|x| x[0] * x[0] + x[1] * x[1] <= 1.0 + 2e-9);
        assert_eq!((outcome.status(), points.len() as u64), (Status::Budget, budget));
        assert_eq!(outcome.value(), feasible.map(|x| x[0] + x[1]).fold(INF, f64::min));
    }
}
