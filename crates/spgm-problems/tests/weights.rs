//! Row weights, the squared hinge and Poisson fits, and the choice and the shifting of columns.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, Method, Oracle, Stopping, minimize};
use spgm_problems::{Dataset, DatasetError, Loss, Moments, Problem, ProblemError};

const MEANS: [Loss; 5] =
    [Loss::Logistic, Loss::Multinomial, Loss::LeastSquares, Loss::SquaredHinge, Loss::Poisson];

fn evaluate(problem: &mut Problem, x: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![f64::NAN; x.len()];
    (problem.evaluate(x, &mut gradient).unwrap(), gradient)
}

/// Labels of 0 and 3 in turn, and entries of which about `density` are not zero.
fn data(rng: &mut ChaCha8Rng, rows: usize, columns: usize, density: f64) -> Dataset {
    let values =
        (0..rows * columns).map(|_| f64::from(rng.random_bool(density)) * rng.random_range(-1.0..1.0));
    Dataset::dense(rows, columns, values.collect(), (0..rows).map(|row| (row % 2 * 3) as f64).collect())
        .unwrap()
}

#[test]
fn a_whole_weight_is_a_repeated_row() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (rows, density) in [(9, 1.0), (9001, 0.1)] {
        let plain = data(&mut rng, rows, 20, density);
        let copies: Vec<usize> = (0..rows).flat_map(|row| std::iter::repeat_n(row, row % 5)).collect();
        let labels = copies.iter().map(|&row| plain.labels()[row]).collect();
        let repeated = Dataset::sparse(20, copies.iter().map(|&row| plain.row(row)), labels).unwrap();
        let weighted = plain.with_weights((0..rows).map(|row| (row % 5) as f64).collect()).unwrap();
        for loss in MEANS {
            let [mut weighted, mut repeated] =
                [&weighted, &repeated].map(|data| Problem::new(loss, data.clone()).unwrap().with_intercept());
            let x: Vec<f64> = (0..weighted.dimension()).map(|_| rng.random_range(-1.0..1.0)).collect();
            let (found, expected) = (evaluate(&mut weighted, &x), evaluate(&mut repeated, &x));
            assert!((found.0 / expected.0 - 1.0).abs() < 1e-14, "{loss}");
            assert!(found.1.iter().zip(&expected.1).all(|(a, b)| (a - b).abs() < 1e-13), "{loss}");
            assert!(weighted.smoothness() >= repeated.smoothness(), "{loss}");
        }
    }
}

#[test]
fn a_row_of_no_weight_has_no_class_and_cannot_overflow() {
    let rows = Dataset::dense(3, 1, vec![1.0, 2.0, 1e100], vec![0.0, 1.0, -7.0]).unwrap();
    let without = Dataset::dense(2, 1, vec![1.0, 2.0], vec![0.0, 1.0]).unwrap();
    let weighted = rows.clone().with_weights(vec![1.0, 1.0, 0.0]).unwrap();
    for loss in MEANS {
        let [mut weighted, mut without] =
            [&weighted, &without].map(|data| Problem::new(loss, data.clone()).unwrap());
        let x = vec![0.5; weighted.dimension()];
        assert_eq!(evaluate(&mut weighted, &x), evaluate(&mut without, &x), "{loss}");
    }
    assert_eq!(Problem::new(Loss::LogSumExp, weighted).unwrap_err(), ProblemError::Weighted);
    for weight in [-1.0, f64::NAN, 1e101, 1e-101] {
        assert_eq!(rows.clone().with_weights(vec![1.0, weight, 1.0]), Err(DatasetError::Weight { row: 1 }));
    }
    assert_eq!(rows.with_weights(vec![1.0]), Err(DatasetError::WeightCount { rows: 3, found: 1 }));
}

#[test]
fn the_poisson_fit_keeps_its_digits() {
    // From Python's decimal module with 60 digits.
    for (label, x, value, slope) in [
        (1.0, 1e-09, 5.000000001666667e-19, 1.0000000005000001e-09),
        (1.0, 0.24, 0.03124915032140469, 0.2712491503214047),
        (1.0, -0.26, 0.031051585803566286, -0.22894841419643372),
        (0.0, 2.0, 7.38905609893065, 7.38905609893065),
        (5.0, -800.0, 4003.0471895621704, -5.0),
        (1e-300, 40.0, 2.3538526683702e17, 2.3538526683702e17),
    ] {
        let row = Dataset::dense(1, 1, vec![1.0], vec![label]).unwrap();
        let (found, gradient) = evaluate(&mut Problem::new(Loss::Poisson, row).unwrap(), &[x]);
        assert!(
            (found / value - 1.0).abs() < 2e-15 && (gradient[0] / slope - 1.0).abs() < 2e-15,
            "{label} {x}"
        );
    }
}

#[test]
fn the_intercepts_range_holds_the_minimiser_under_uneven_weights() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for case in 0..100 {
        let (loss, offset) = (MEANS[case % 5], [0.0, 3.0][case / 5 % 2]);
        let values = (0..6).map(|_| offset + rng.random_range(-1.0..1.0)).collect();
        let rows = Dataset::dense(6, 1, values, vec![0.0, 3.0, 0.0, 3.0, 0.0, 3.0]).unwrap();
        // One label has far less of the weight than of the rows, which is what moves the intercept.
        let weights = (0..6).map(|row| if row % 2 == case / 10 % 2 { 1e-3 } else { 1.0 }).collect();
        let problem = Problem::new(loss, rows.with_weights(weights).unwrap()).unwrap();
        let mut problem = problem.with_ridge([1e-2, 1e4][case / 20 % 2]).unwrap().with_intercept();
        let stopping = Stopping::new().with_budget(3000).unwrap();
        let mut method =
            GuardedSpgm::new(&vec![0.0; problem.dimension()], 10).unwrap().with_stopping(stopping);
        let solution = minimize(&mut method, &mut problem).unwrap();
        assert!(solution.gradient_norm() < 1e-6, "case {case}");
        let intercepts = &solution.point()[problem.model().coefficients()..];
        let shift = if loss == Loss::Multinomial { intercepts.iter().sum::<f64>() / 2.0 } else { 0.0 };
        let (low, high) = problem.intercept_range().unwrap();
        assert!(intercepts.iter().all(|c| (low..=high).contains(&(c - shift))), "case {case}");
    }
}

#[test]
fn selected_columns_keep_their_entries() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for density in [0.01, 0.2, 1.0] {
        let whole = data(&mut rng, 30, 200, density);
        let is_occupied = |&column: &usize| (0..30).any(|row| whole.row(row).any(|entry| entry.0 == column));
        assert!((0..200).filter(is_occupied).eq(whole.occupied_columns()));
        let kept: Vec<usize> = (0..200).filter(|_| rng.random_bool(0.4)).collect();
        let row = |row| {
            whole.row(row).filter_map(|(column, value)| Some((kept.binary_search(&column).ok()?, value)))
        };
        let expected = Dataset::sparse(kept.len(), (0..30).map(row), whole.labels().to_vec()).unwrap();
        for wrong in [&[3, 3][..], &[200]] {
            assert_eq!(whole.clone().select_columns(wrong), Err(DatasetError::Selection { columns: 200 }));
        }
        assert_eq!(whole.clone().select_columns(&kept).unwrap(), expected);
        assert_eq!(whole.select_columns(&kept).unwrap(), expected);
    }
}

#[test]
fn shifted_columns_have_the_moments_that_they_should_in_any_number_of_shares() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for density in [0.02, 0.1, 0.2, 1.0] {
        let plain = data(&mut rng, 60, 12, density);
        let centres: Vec<f64> = (0..12).map(|_| f64::from(rng.random_bool(0.15)) * 0.5).collect();
        let units: Vec<f64> = (0..12).map(|_| rng.random_range(0.5..2.0)).collect();
        let entry = |row: usize, j: usize| {
            (plain.row(row).find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1) - centres[j]) / units[j]
        };
        let part = |rows: std::ops::Range<usize>| {
            let values = rows.clone().flat_map(|row| (0..12).map(move |j| entry(row, j))).collect();
            let labels = rows.clone().map(|row| plain.labels()[row] - 1e9).collect();
            let weights = rows.clone().map(|row| (row % 3) as f64).collect();
            Dataset::dense(rows.len(), 12, values, labels).unwrap().with_weights(weights).unwrap()
        };
        let weighted = plain.clone().with_weights((0..60).map(|row| f64::from(row % 3)).collect()).unwrap();
        assert_eq!(weighted.shifted(&centres, &units, 1e9).unwrap(), part(0..60));

        let shares = [0..1, 1..25, 25..60].map(|rows| Moments::of(&part(rows)));
        for moments in [Moments::of(&part(0..60)), shares.into_iter().reduce(Moments::merge).unwrap()] {
            assert!((moments.labels().deviation - 1.5).abs() < 1e-7);
            for (j, spread) in moments.columns().iter().enumerate() {
                let mean = |power| {
                    (0..60).map(|row| (row % 3) as f64 * entry(row, j).powi(power)).sum::<f64>() / 60.0
                };
                assert!(
                    (spread.mean - mean(1)).abs() < 1e-14
                        && (spread.about(0.0) - mean(2).sqrt()).abs() < 1e-14
                );
            }
        }
        assert!(
            plain.clone().shifted(&centres, &[0.0; 12], 0.0).is_err()
                && plain.shifted(&[], &units, 0.0).is_err()
        );
    }
}
