//! Proved gaps of regressions whose facts cover only some variables.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Facts, GuardedSpgm, Method, Status, Stopping, minimize};
use spgm_problems::{Loss, Problem, libsvm};

const INFINITY: f64 = f64::INFINITY;

/// 300 rows of 20 columns, the first of which says something of the class.
fn problem(loss: Loss, classes: u32, ridge: f64) -> Problem {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let lines = (0..300).map(|_| {
        let class = rng.random_range(0..classes);
        let mut entry = |j| {
            format!(" {j}:{}", rng.random_range(0.0..2.0) + if j == 1 { 0.5 * f64::from(class) } else { 0.0 })
        };
        format!("{class}{}\n", (1..=20).map(&mut entry).collect::<String>())
    });
    let dataset = libsvm::Reader::new().read("rows", lines.collect::<String>().as_bytes()).unwrap();
    Problem::new(loss, dataset).unwrap().with_ridge(ridge).unwrap().with_intercept()
}

fn stated(problem: &Problem, method: GuardedSpgm, gap: f64) -> GuardedSpgm {
    let mut method = method.with_stopping(Stopping::new().with_proved_gap_tolerance(gap).unwrap());
    let facts = Facts::new().with_strong_convexity(problem.strong_convexities()).unwrap();
    method.set_facts(facts.with_floor(0.0).unwrap()).unwrap();
    method
}

#[test]
fn a_multinomial_models_intercepts_cost_a_few_evaluations() {
    let mut problem = problem(Loss::Multinomial, 6, 1e-3);
    let (low, high) = problem.intercept_range().unwrap();
    let side = |free: f64, intercept: f64| [vec![free; 120], vec![intercept; 6]].concat();
    let method =
        GuardedSpgm::adaptive(&[0.0; 126]).unwrap().with_bounds(side(-INFINITY, low), side(INFINITY, high));
    let mut method = stated(&problem, method.unwrap(), 1e-9);
    // Where a ridge term on every variable would have proved it.
    let textbook = Stopping::new().with_gradient_tolerance((2.0 * 1e-3 * 1e-9f64).sqrt()).unwrap();
    let baseline = minimize(&mut method.clone().with_stopping(textbook), &mut problem).unwrap().evaluations();
    let solution = minimize(&mut method, &mut problem).unwrap();
    assert_eq!(solution.status(), Status::GapTolerance);
    assert!(solution.evaluations() <= baseline + 20, "{} {baseline}", solution.evaluations());
}

#[test]
fn an_l1_term_with_a_free_intercept_is_proved() {
    let mut problem = problem(Loss::Logistic, 2, 0.0);
    let weights = [vec![0.02; 20], vec![0.0]].concat();
    let mut method = stated(
        &problem,
        GuardedSpgm::adaptive(&[0.0; 21]).unwrap().with_l1_regularization(weights).unwrap(),
        1e-9,
    );
    let solution = minimize(&mut method, &mut problem).unwrap();
    let free = solution.point().iter().filter(|x| **x != 0.0).count() as u64;
    assert_eq!(solution.status(), Status::GapTolerance);
    assert!(free < 15 && method.proof_evaluations() <= free + 3, "{free} {}", method.proof_evaluations());
}

#[test]
fn a_huge_ridge_term_does_not_make_the_gap_worse_than_the_distance_to_the_floor() {
    for ridge in [1e12, 1e20, 1e30] {
        let mut problem = problem(Loss::Logistic, 2, ridge);
        let start = [vec![0.0; 20], vec![0.5]].concat();
        let mut method = stated(&problem, GuardedSpgm::adaptive(&start).unwrap(), 0.0);
        let solution = minimize(&mut method, &mut problem).unwrap();
        let gap = solution.certificate().unwrap().gap().unwrap();
        assert!(gap <= solution.value() * (1.0 + 1e-9), "{ridge:e}: {gap} {}", solution.value());
    }
}
