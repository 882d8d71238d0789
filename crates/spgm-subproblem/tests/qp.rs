//! The dual active-set solver against Clarabel, and on the cases that defeat simple ones.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_subproblem::Error;
use spgm_subproblem::qp::{DualActiveSet, Metric, Outcome, Program, Term};

const INFINITY: f64 = f64::INFINITY;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn vector(random: &mut ChaCha8Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// A term of any kind that allows `value`, often only just, so that vertices are degenerate.
fn term(random: &mut ChaCha8Rng, value: f64) -> Term {
    let mut room = || [0.0, 0.3, 1.0, INFINITY][random.random_range(0..4)];
    let term = Term::between(value - room(), value + room()).with_tolerance(1e-14);
    match random.random_range(0..5) {
        0 => term.with_price(random.random_range(0.01..2.0)),
        1 => term.with_kink(random.random_range(-1.0..1.0), random.random_range(0.0..2.0)),
        2 => term.with_kink(value, 0.5),
        _ => term,
    }
}

#[test]
fn warm_solves_of_changing_programs_agree_with_clarabel() {
    for seed in 0..120 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = random.random_range(1..12);
        let mut solver = DualActiveSet::new(Metric::diagonal(&vec![1.0; n]));
        for _ in 0..4 {
            let (step, noise) = (vector(random, n), vector(random, n));
            let coordinates = solver.metric().slopes(&step);
            let step: Vec<f64> = (0..n)
                .map(|i| solver.metric().columns().zip(&coordinates).map(|(column, v)| column[i] * v).sum())
                .collect();
            let change: Vec<f64> = coordinates.iter().zip(noise).map(|(v, e)| v * (1.1 + e)).collect();
            solver.metric_mut().update(&step, &coordinates, &change);

            let (inside, m) = (vector(random, n), random.random_range(0..2 * n));
            let mut matrix = vector(random, m * n);
            if m > 2 {
                (0..n).for_each(|i| matrix[i] = matrix[n + i] - 2.0 * matrix[2 * n + i]);
            }
            let variables: Vec<Term> = inside.iter().map(|x| term(random, *x)).collect();
            let rows: Vec<Term> = matrix.chunks(n).map(|row| term(random, dot(row, &inside))).collect();
            let gradient: Vec<f64> = vector(random, n).iter().map(|g| 3.0 * g).collect();
            let program = Program::new(&gradient, &variables, &matrix, &rows).unwrap();

            let mut reference = solver.clone();
            assert_eq!(solver.solve(&program), Ok(Outcome::Optimal), "seed {seed}");
            assert_eq!(reference.solve_by_clarabel(&program), Ok(Outcome::Optimal), "seed {seed}");
            for (ours, theirs) in solver.point().iter().zip(reference.point()) {
                assert!((ours - theirs).abs() < 1e-4, "seed {seed}: {ours} and {theirs}");
            }
            // x = H⁻¹(Σλa − g).
            let (on_variables, on_rows) = solver.multipliers().split_at(n);
            let pull = |i: usize| matrix.chunks(n).zip(on_rows).map(|(row, l)| row[i] * l).sum::<f64>();
            let force: Vec<f64> = (0..n).map(|i| on_variables[i] + pull(i) - gradient[i]).collect();
            let slopes = solver.metric().slopes(&force);
            for (i, x) in solver.point().iter().enumerate() {
                let implied: f64 =
                    solver.metric().columns().zip(&slopes).map(|(column, v)| column[i] * v).sum();
                assert!((implied - x).abs() < 1e-9, "seed {seed}");
            }
        }
    }
}

#[test]
fn a_conflict_is_named_by_its_multipliers() {
    // x + y = 1, x ≥ 2 and y ≥ 0 conflict; z plays no part.
    let variables = [Term::between(2.0, INFINITY), Term::between(0.0, INFINITY), Term::between(1.0, 2.0)];
    let rows = [Term::between(1.0, 1.0)];
    let program = Program::new(&[0.0; 3], &variables, &[1.0, 1.0, 0.0], &rows).unwrap();
    let mut solver = DualActiveSet::new(Metric::diagonal(&[1.0; 3]));
    assert_eq!(solver.solve(&program), Ok(Outcome::Infeasible));
    for (found, expected) in solver.multipliers().iter().zip([1.0, 1.0, 0.0, -1.0]) {
        assert!((found - expected).abs() < 1e-14);
    }
    assert_eq!(solver.solve_by_clarabel(&program), Ok(Outcome::Infeasible));
}

#[test]
fn an_update_meets_the_secant_equation() {
    let (step, change) = ([1.0, -2.0], [3.0, -1.0]);
    let mut metric = Metric::diagonal(&[2.0, 0.5]);
    metric.update(&step, &[0.5, -4.0], &metric.slopes(&change));
    let program = Program::new(&[-3.0, 1.0], &[Term::FREE; 2], &[], &[]).unwrap();
    let mut solver = DualActiveSet::new(metric);
    assert_eq!(solver.solve(&program), Ok(Outcome::Optimal));
    assert!(solver.point().iter().zip(step).all(|(x, s)| (x - s).abs() < 1e-14));
}

#[test]
fn bad_input_is_an_error_or_a_failure() {
    let crossed = [Term::FREE, Term::between(1.0, 0.0)];
    assert_eq!(Program::new(&[0.0; 2], &crossed, &[], &[]).err(), Some(Error::Term { index: 1 }));
    assert!(Program::new(&[0.0; 2], &[Term::FREE; 2], &[1.0], &[Term::FREE]).is_err());
    let program = Program::new(&[f64::NAN], &[Term::FREE], &[], &[]).unwrap();
    assert_eq!(DualActiveSet::new(Metric::diagonal(&[1.0])).solve(&program), Ok(Outcome::Failed));
    assert!(DualActiveSet::new(Metric::diagonal(&[1.0; 2])).solve(&program).is_err());
}
