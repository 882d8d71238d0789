//! The inverse Hessian by differences, against Hessians that are known in closed form.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::VariableState::{AtKink, Free, OnBound, Undetermined};
use spgm_core::{Differences, Error, HessianError, InverseHessian, Precision};

/// A logistic regression with an intercept, and a point at which its margins are moderate.
struct Logistic {
    rows: Vec<Vec<f64>>,
    labels: Vec<f64>,
    point: Vec<f64>,
}

impl Logistic {
    /// Each column has a unit of its own, within this many decades of 1, and a mean far from zero.
    fn random(seed: u64, decades: f64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let units: Vec<f64> = (0..7).map(|_| 10f64.powf(decades * rng.random_range(-1.0..1.0))).collect();
        let mut row = |_| units.iter().map(|unit| unit * rng.random_range(1.0..3.0)).chain([1.0]).collect();
        let rows = (0..300).map(&mut row).collect();
        let mut point: Vec<f64> =
            units.iter().chain(&[1.0]).map(|unit| rng.random_range(-0.5..0.5) / unit).collect();
        (point[0], point[1], point[2]) = (0.0, 1e-13 * point[1], 1e-200);
        Self { rows, labels: (0..300).map(|_| f64::from(rng.random_bool(0.5))).collect(), point }
    }

    fn probability(row: &[f64], x: &[f64]) -> f64 {
        1.0 / (1.0 + (-row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>()).exp())
    }

    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let terms = self.rows.iter().zip(&self.labels).map(|(row, label)| {
            let p = Self::probability(row, x);
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g += (p - label) * a);
            -(1.0 - label - p).abs().ln()
        });
        terms.sum()
    }

    /// The exact standard errors of `variables`, with the others held.
    fn standard_errors(&self, variables: &[usize]) -> Vec<f64> {
        let entry = |i: usize, j: usize| {
            let weight =
                |row| Self::probability(row, &self.point) * (1.0 - Self::probability(row, &self.point));
            self.rows.iter().map(|row| weight(row) * row[variables[i]] * row[variables[j]]).sum::<f64>()
        };
        let count = variables.len();
        let scaled = Mat::from_fn(count, count, |i, j| entry(i, j) / (entry(i, i) * entry(j, j)).sqrt());
        let inverse = scaled.partial_piv_lu().inverse();
        (0..count).map(|i| (inverse[(i, i)] / entry(i, i)).sqrt()).collect()
    }

    fn measure(&self, differences: &Differences) -> InverseHessian {
        differences.inverse_hessian(&mut |x: &[f64], g: &mut [f64]| self.evaluate(x, g), &self.point).unwrap()
    }
}

fn worst_error(inverse: &InverseHessian, variables: &[usize], exact: &[f64]) -> f64 {
    let found = inverse.standard_errors();
    let errors = variables.iter().zip(exact).map(|(&i, exact)| (found[i] / exact - 1.0).abs());
    errors.max_by(f64::total_cmp).unwrap()
}

const ALL: [usize; 8] = [0, 1, 2, 3, 4, 5, 6, 7];

#[test]
fn standard_errors_are_right_whatever_the_units_and_with_zero_and_tiny_variables() {
    for seed in 0..30 {
        let problem = Logistic::random(seed, 8.0);
        let inverse = problem.measure(&Differences::new());
        let error = worst_error(&inverse, &ALL, &problem.standard_errors(&ALL));
        assert!(error < 1e-6 && error <= inverse.relative_error(), "seed {seed}: {error:e}; {inverse}");
        assert!(inverse.evaluations() <= 10 * 8, "seed {seed}: {}", inverse.evaluations());
    }
}

#[test]
fn a_large_constant_in_the_value_does_not_spoil_the_steps() {
    let problem = Logistic::random(1, 3.0);
    let mut oracle = |x: &[f64], g: &mut [f64]| 1e14 + problem.evaluate(x, g);
    let inverse = Differences::new().inverse_hessian(&mut oracle, &problem.point).unwrap();
    assert!(worst_error(&inverse, &ALL, &problem.standard_errors(&ALL)) < 1e-5, "{inverse}");
}

#[test]
fn single_precision_gives_three_digits() {
    for seed in 0..10 {
        let problem = Logistic::random(seed, 3.0);
        let mut oracle = |x: &[f64], g: &mut [f64]| {
            assert!(x.iter().all(|x| f64::from(*x as f32) == *x));
            let value = problem.evaluate(x, g);
            g.iter_mut().for_each(|g| *g = f64::from(*g as f32));
            f64::from(value as f32)
        };
        let differences = Differences::new().with_precision(Precision::Single);
        let inverse = differences.inverse_hessian(&mut oracle, &problem.point).unwrap();
        let error = worst_error(&inverse, &ALL, &problem.standard_errors(&ALL));
        assert!(error < 1e-3, "seed {seed}: {error:e}; {inverse}");
    }
}

#[test]
fn held_variables_are_reported_and_no_point_leaves_the_box() {
    let problem = Logistic::random(2, 4.0);
    let (mut lower, mut upper, x) = (vec![f64::NEG_INFINITY; 8], vec![f64::INFINITY; 8], &problem.point);
    (lower[3], lower[4], upper[5]) = (x[3], x[4].next_down(), x[5].next_up());
    (lower[6], upper[6]) = (x[6] - 1e-6 * x[6].abs(), x[6] + 1e-6 * x[6].abs());
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        assert!((0..8).all(|i| (lower[i]..=upper[i]).contains(&x[i])), "{x:?}");
        problem.evaluate(x, g)
    };
    let differences = Differences::new().with_bounds(&lower, &upper).with_l1_regularization(0.1);
    let inverse = differences.inverse_hessian(&mut oracle, x).unwrap();
    assert_eq!(inverse.variables(), [AtKink, Free, Free, OnBound, Free, Free, Free, Free]);
    let free = [1, 2, 4, 5, 6, 7];
    assert!(worst_error(&inverse, &free, &problem.standard_errors(&free)) < 1e-5, "{inverse}");
    assert!(
        inverse.entries()[..8].iter().all(|entry| *entry == 0.0) && inverse.standard_errors()[3].is_nan()
    );
    assert!(inverse.to_string().contains("a bound holds the variables at [3]"), "{inverse}");
}

#[test]
fn collinear_and_empty_columns_are_undetermined_and_the_others_stay_right() {
    for seed in 0..10 {
        let mut problem = Logistic::random(seed, 4.0);
        let (first, second) =
            (problem.rows[0][0] / problem.rows[0][3], problem.rows[0][0] / problem.rows[0][4]);
        problem.rows.iter_mut().for_each(|row| (row[0], row[5]) = (first * row[3] - second * row[4], 0.0));
        let inverse = problem.measure(&Differences::new());
        let expected = [Undetermined, Free, Free, Undetermined, Undetermined, Undetermined, Free, Free];
        assert!(inverse.is_singular() && inverse.variables() == expected, "seed {seed}: {inverse}");
        let exact = problem.standard_errors(&[1, 2, 6, 7, 3, 4]);
        assert!(worst_error(&inverse, &[1, 2, 6, 7], &exact) < 1e-6 && inverse.entries()[1].is_nan());
    }
}

#[test]
fn an_uncentred_date_beside_an_intercept_is_determined() {
    for first in [2000.0, 45_000.0, 20_240_601.0] {
        let days: Vec<f64> = (0..200).map(|i| f64::from(i % 10)).collect();
        let labels: Vec<f64> = (0..200).map(|i| f64::from(i % 3 == 0)).collect();
        let shifted = |first: f64| Logistic {
            rows: days.iter().map(|day| vec![first + day, 1.0]).collect(),
            labels: labels.clone(),
            point: vec![0.125, -0.125 * first - 1.0],
        };
        let (inverse, slope) =
            (shifted(first).measure(&Differences::new()), shifted(0.0).standard_errors(&[0, 1])[0]);
        assert!(worst_error(&inverse, &[0], &[slope]) < 1e-4, "{first}: {inverse}");
        assert!(worst_error(&inverse, &[1], &[slope * (first + 4.5)]) < 1e-3, "{first}: {inverse}");
    }
}

#[test]
fn an_exact_fit_with_a_coefficient_at_rounding_level_is_measured() {
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        let (sum, first) = (x[0] + x[1] - 1.0, x[0] - 1.0);
        (g[0], g[1]) = (sum + first, sum);
        0.5 * (sum * sum + first * first)
    };
    for tiny in [0.0, 1e-17, -3e-16, 1e-25] {
        let inverse = Differences::new().inverse_hessian(&mut oracle, &[1.0, tiny]).unwrap();
        let mut pairs = inverse.entries().iter().zip([1.0, -1.0, -1.0, 2.0]);
        assert!(pairs.all(|(found, exact)| (found - exact).abs() < 1e-8), "{inverse:?}");
    }
}

#[test]
fn a_variable_near_the_edge_of_the_domain_or_far_from_zero_is_measured() {
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        (g[0], g[1]) = (1.0 - 1e-12 / x[0], (x[1] - 1e6).sinh());
        x[0] - 1e-12 * x[0].ln() + (x[1] - 1e6).cosh()
    };
    let inverse = Differences::new().inverse_hessian(&mut oracle, &[1e-12, 1e6]).unwrap();
    assert!(worst_error(&inverse, &[0, 1], &[1e-6, 1.0]) < 1e-6, "{inverse:?}");
}

#[test]
fn a_saddle_has_no_standard_errors() {
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        (g[0], g[1]) = (x[0] + 2.0 * x[1], x[1] + 2.0 * x[0]);
        0.5 * (x[0] * g[0] + x[1] * g[1])
    };
    let inverse = Differences::new().inverse_hessian(&mut oracle, &[0.0, 0.0]).unwrap();
    assert!(inverse.is_indefinite() && inverse.standard_errors().iter().all(|error| error.is_nan()));
    assert!((inverse.entries()[1] - 2.0 / 3.0).abs() < 1e-9);
}

#[test]
fn bad_input_gets_its_error() {
    let mut root = |x: &[f64], g: &mut [f64]| {
        g.fill(1.5 * x[0].sqrt());
        if x[0] > 5.0 { Err("too far") } else { Ok(x[0] * x[0].sqrt()) }
    };
    let mut error =
        |differences: Differences, x: &[f64]| differences.inverse_hessian(&mut root, x).unwrap_err();
    assert_eq!(error(Differences::new(), &[1.0; 4001]), HessianError::TooLarge { dimension: 4001 });
    assert_eq!(error(Differences::new(), &[6.0]), HessianError::Oracle("too far"));
    assert_eq!(error(Differences::new(), &[-1.0]), HessianError::NonFinite { index: None });
    assert_eq!(error(Differences::new(), &[0.0]), HessianError::NonFinite { index: Some(0) });
    let boxed = Differences::new().with_bounds(0.0, 1.0);
    assert_eq!(error(boxed, &[0.5, 2.0]), HessianError::Outside { index: 1, value: 2.0 });
    let short = Differences::new().with_l1_regularization([1.0]);
    assert!(matches!(error(short, &[1.0, 1.0]), HessianError::Input(Error::Length { .. })));
}
