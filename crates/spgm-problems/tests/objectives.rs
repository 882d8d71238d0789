//! Values, gradients and constants of the seven losses.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::Oracle;
use spgm_problems::{
    Dataset, DatasetError, EvaluationError, Instance, Loss, Problem, ProblemError, random_suite,
};

fn uniform(seed: u64, count: usize, scale: f64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| scale * rng.random_range(-1.0..1.0)).collect()
}

fn data(rows: usize, columns: usize) -> Dataset {
    let labels = uniform(1, rows, 1.0).into_iter().map(f64::signum).collect();
    Dataset::dense(rows, columns, uniform(2, rows * columns, 1.0), labels).unwrap()
}

/// The same entries with enough empty columns after them to be stored sparsely.
fn padded(dense: &Dataset) -> Dataset {
    let rows = (0..dense.rows()).map(|row| dense.row(row));
    let sparse = Dataset::sparse(5 * dense.columns(), rows, dense.labels().to_vec()).unwrap();
    assert!(sparse.is_sparse() && !dense.is_sparse());
    sparse
}

fn column(values: &[f64], labels: &[f64]) -> Dataset {
    Dataset::dense(values.len(), 1, values.to_vec(), labels.to_vec()).unwrap()
}

fn evaluate(loss: Loss, dataset: &Dataset, x: &[f64]) -> (f64, Vec<f64>) {
    let mut problem = Problem::new(loss, dataset.clone()).unwrap();
    let mut gradient = vec![f64::NAN; x.len()];
    // A first call elsewhere shows that no state leaks from one evaluation to the next.
    problem.evaluate(&vec![3.0; x.len()], &mut gradient).unwrap();
    (problem.evaluate(x, &mut gradient).unwrap(), gradient)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found:e} vs {expected:e}");
}

/// The paper's formulas, written as plainly as possible.
fn plain_value(loss: Loss, dataset: &Dataset, x: &[f64]) -> f64 {
    let m = dataset.rows() as f64;
    let products = (0..dataset.rows()).map(|i| dataset.row(i).map(|(j, a)| a * x[j]).sum::<f64>());
    let pairs: Vec<(f64, f64)> = products.zip(dataset.labels().iter().copied()).collect();
    let residuals = || pairs.iter().map(|(product, label)| product - label);
    let squares = residuals().map(|r| r * r).sum::<f64>() / m;
    let norm2: f64 = x.iter().map(|x| x * x).sum();
    let huber = |r: f64| {
        if r <= 1.0 { 50.0 * r * r } else { 100.0 * r - 50.0 }
    };
    match loss {
        Loss::Logistic => {
            (pairs.iter().map(|(p, b)| (1.0 + (-b * p).exp()).ln()).sum::<f64>() + norm2 / 2.0) / m
        }
        Loss::LeastSquares => squares,
        Loss::Ridge => squares + norm2 / 2.0,
        Loss::HuberL2 => squares + huber(norm2.sqrt()),
        Loss::HuberL1 => squares + x.iter().map(|x| huber(x.abs())).sum::<f64>(),
        Loss::LogSumExp => residuals().map(f64::exp).sum::<f64>().ln(),
        Loss::MoreauMax => {
            // The minimiser clips the residuals at some level; bisect for it.
            let excess = |level: f64| residuals().map(move |r| (r - level).max(0.0));
            let (mut low, mut high) = (-1e3, 1e3);
            for _ in 0..70 {
                let level = (low + high) / 2.0;
                *(if excess(level).sum::<f64>() > 1.0 { &mut low } else { &mut high }) = level;
            }
            low + excess(low).map(|e| e * e / 2.0).sum::<f64>()
        }
        _ => unreachable!(),
    }
}

#[test]
fn values_follow_the_formulas_and_gradients_the_finite_differences() {
    for (rows, columns) in [(1, 1), (3, 19), (67, 8), (130, 13), (9001, 35)] {
        let dataset = data(rows, columns);
        for &loss in Loss::ALL {
            for scale in [0.1, 2.0] {
                let x = uniform(3, columns, scale);
                let (value, gradient) = evaluate(loss, &dataset, &x);
                assert_close(value, plain_value(loss, &dataset, &x), 1e-12);
                for j in 0..columns {
                    let at = |step: f64| {
                        let mut x = x.clone();
                        x[j] += step;
                        evaluate(loss, &dataset, &x).0
                    };
                    let slope = (at(1e-6) - at(-1e-6)) / 2e-6;
                    let error = (slope - gradient[j]).abs() / (1.0 + value.abs());
                    assert!(error < 1e-8, "{loss} {rows}x{columns}: {error:e}");
                }
            }
        }
    }
}

#[test]
fn dense_and_sparse_storage_agree() {
    for (rows, columns) in [(5, 21), (5003, 43)] {
        let dense = data(rows, columns);
        let sparse = padded(&dense);
        let mut x = uniform(4, columns, 1.5);
        x.resize(sparse.columns(), 0.0);
        for &loss in Loss::ALL {
            let (value, gradient) = evaluate(loss, &dense, &x[..columns]);
            let (sparse_value, sparse_gradient) = evaluate(loss, &sparse, &x);
            assert_close(sparse_value, value, 1e-14);
            assert!(distance(&gradient, &sparse_gradient) < 1e-12, "{loss}");
            assert!(sparse_gradient[columns..].iter().all(|&g| g == 0.0));
            let smoothness = |data: &Dataset| Problem::new(loss, data.clone()).unwrap().smoothness();
            assert_close(smoothness(&sparse), smoothness(&dense), 1e-13);
        }
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let dense = data(20_011, 61);
    let pools = [1, 2, 5].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    for dataset in [padded(&dense), dense] {
        let x = uniform(5, dataset.columns(), 1.0);
        for &loss in Loss::ALL {
            let results = pools.each_ref().map(|pool| pool.install(|| evaluate(loss, &dataset, &x)));
            assert!(results.iter().all(|result| *result == results[0]), "{loss}");
        }
    }
}

#[test]
fn only_the_first_evaluation_allocates() {
    let dense = data(4000, 40);
    for dataset in [padded(&dense), dense] {
        let (x, zero) = (uniform(6, dataset.columns(), 1.0), vec![0.0; dataset.columns()]);
        let mut gradient = zero.clone();
        for &loss in Loss::ALL {
            let mut problem = Problem::new(loss, dataset.clone()).unwrap();
            problem.evaluate(&x, &mut gradient).unwrap();
            let counts = allocation_counter::measure(|| {
                problem.evaluate(&zero, &mut gradient).unwrap();
            });
            assert_eq!(counts.count_total, 0, "{loss}");
        }
    }
}

#[test]
fn many_rows_cost_no_accuracy() {
    let rows = 300_000;
    let few_ulps = 4.0 * f64::EPSILON;
    let equal = column(&vec![0.1; rows], &vec![1.0; rows]);
    let residual = 0.1 * 3.0 - 1.0;
    let value = |loss| evaluate(loss, &equal, &[3.0]).0;
    assert_close(value(Loss::LeastSquares), residual * residual, few_ulps);
    assert_close(value(Loss::Logistic), (-0.1f64 * 3.0).exp().ln_1p() + 4.5 / 3e5, few_ulps);
    assert_close(value(Loss::LogSumExp), residual + 3e5f64.ln(), few_ulps);
    assert_close(value(Loss::MoreauMax), residual - 0.5 / 3e5, few_ulps);

    // Rising residuals move the shift of the online softmax all the way; the sum is geometric.
    let step = 0.5f64.powi(14);
    let rising: Vec<f64> = (0..rows).rev().map(|i| -step * i as f64).collect();
    let exact = ((-step * 3e5).exp_m1() / (-step).exp_m1()).ln();
    let sorted = column(&rising, &vec![0.0; rows]);
    assert_close(evaluate(Loss::LogSumExp, &sorted, &[1.0]).0, exact, few_ulps);
}

#[test]
fn extreme_points_give_accurate_values() {
    let pair = column(&[1.0, -1.0], &[0.0, 0.0]);
    for loss in [Loss::LogSumExp, Loss::MoreauMax] {
        assert_eq!(evaluate(loss, &pair, &[-1e300]), (1e300, vec![-1.0]));
    }
    let tail = evaluate(Loss::LogSumExp, &column(&[0.0, 1.0], &[0.0, 0.0]), &[-50.0]).0;
    assert_close(tail, (-50f64).exp(), 1e-15);

    let classes = column(&[1e100, -1e100], &[1.0, -1.0]);
    assert_eq!(evaluate(Loss::Logistic, &classes, &[1.0]), (0.25, vec![0.5]));
    assert_eq!(evaluate(Loss::Logistic, &classes, &[-1.0]), (1e100, vec![-1e100]));
    assert_close(evaluate(Loss::Logistic, &classes, &[5e-99]).0, (-50f64).exp(), 1e-13);

    let (value, gradient) = evaluate(Loss::HuberL2, &column(&[0.0], &[0.0]), &[1e200]);
    assert_close(value, 1e202, 1e-15);
    assert_close(gradient[0], 100.0, 1e-15);
    assert_eq!(evaluate(Loss::LeastSquares, &pair, &[1e200]).0, f64::INFINITY);
}

#[test]
fn a_point_that_is_not_finite_has_no_finite_value() {
    for &loss in Loss::ALL {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            assert!(!evaluate(loss, &data(70, 2), &[0.5, bad]).0.is_finite(), "{loss} at {bad}");
        }
    }
}

#[test]
fn gradients_are_as_smooth_and_as_convex_as_stated() {
    let dataset = data(40, 6);
    for &loss in Loss::ALL {
        let problem = Problem::new(loss, dataset.clone()).unwrap();
        for seed in 0..200 {
            let scale = [1e-3, 0.3, 5.0][seed as usize % 3];
            let (x, y) = (uniform(seed, 6, scale), uniform(seed + 200, 6, scale));
            let (g, h) = (evaluate(loss, &dataset, &x).1, evaluate(loss, &dataset, &y).1);
            let curvature = distance(&g, &h) / distance(&x, &y);
            assert!((problem.strong_convexity()..=problem.smoothness()).contains(&curvature));
        }
    }
}

#[test]
fn smoothness_is_tight_at_every_scale() {
    // Rank one, so ‖A‖² is the sum of the squares: 50 times the square of the scale.
    for exponent in [-480, -400, 0, 400, 500] {
        let scale = 2f64.powi(exponent);
        let values = [3.0, -4.0, -3.0, 4.0].map(|a| a * scale).to_vec();
        let dataset = Dataset::dense(2, 2, values, vec![0.0, 1.0]).unwrap();
        let norm2 = 50.0 * scale * scale;
        let exact = [norm2 / 8.0 + 0.5, norm2, norm2 + 1.0, norm2 + 100.0, norm2 + 100.0, norm2, norm2];
        for (&loss, exact) in Loss::ALL.iter().zip(exact) {
            let found = Problem::new(loss, dataset.clone()).unwrap().smoothness();
            assert!((exact..exact * (1.0 + 1e-14)).contains(&found), "{loss} at 2^{exponent}");
        }
    }
}

#[test]
fn smoothness_of_large_sparse_data_is_tight() {
    // The identity plus a cyclic shift, of norm 2, and a diagonal with one dominant entry.
    let order = 20_000;
    let cycle = (0..order).map(|i| [(i, 1.0), ((i + 1) % order, 1.0)]);
    let diagonal = (0..order).map(|i| [(i, if i == 7 { -2.0 } else { 1.0 })]);
    let labels = || vec![0.0; order];
    for dataset in [Dataset::sparse(order, cycle, labels()), Dataset::sparse(order, diagonal, labels())] {
        let found = Problem::new(Loss::LogSumExp, dataset.unwrap()).unwrap().smoothness();
        assert!((4.0..4.0 + 1e-8).contains(&found), "{found}");
    }
}

#[test]
fn degenerate_data_have_a_usable_constant_or_an_error() {
    let smoothness = |loss, a| Problem::new(loss, column(&[a, a], &[0.0, 1.0])).map(|p| p.smoothness());
    assert_eq!(smoothness(Loss::LeastSquares, 0.0), Ok(1.0));
    assert_close(smoothness(Loss::HuberL1, 0.0).unwrap(), 100.0, 1e-14);
    assert!((f64::MIN_POSITIVE..1e-300).contains(&smoothness(Loss::LeastSquares, 5e-324).unwrap()));
    assert_eq!(smoothness(Loss::LeastSquares, 1e160), Err(ProblemError::Overflow));
}

#[test]
fn any_two_labels_are_classes_and_the_larger_is_positive() {
    let with = |low: f64, high: f64| column(&[1.0, 2.0, -3.0], &[high, low, high]);
    let expected = evaluate(Loss::Logistic, &with(-1.0, 1.0), &[0.7]);
    for dataset in [with(0.0, 1.0), with(1.0, 2.0), with(2.0, 4.0), with(-2.0, -1.0)] {
        assert_eq!(dataset.default_loss(), Loss::Logistic);
        assert_eq!(evaluate(Loss::Logistic, &dataset, &[0.7]), expected);
    }
    assert_eq!(Problem::new(Loss::Logistic, with(2.0, 2.0)).unwrap_err(), ProblemError::OneClass(2.0));

    let many = column(&[1.0; 20], &(0..20).map(f64::from).collect::<Vec<_>>());
    assert_eq!(many.default_loss(), Loss::LeastSquares);
    let message = Problem::new(Loss::Logistic, many).unwrap_err().to_string();
    assert!(message.contains("0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11 and more"), "{message}");
}

#[test]
fn wrong_lengths_are_typed_errors() {
    let mut problem = Problem::new(Loss::Ridge, data(3, 2)).unwrap();
    let point = EvaluationError::PointLength { expected: 2, found: 1 };
    assert_eq!(problem.evaluate(&[0.0], &mut [0.0; 2]), Err(point));
    let gradient = EvaluationError::GradientLength { expected: 2, found: 3 };
    assert_eq!(problem.evaluate(&[0.0; 2], &mut [0.0; 3]), Err(gradient));
}

#[test]
fn bad_datasets_are_typed_errors() {
    use DatasetError::*;
    let dense = |rows, columns, values: &[f64], labels: &[f64]| {
        Dataset::dense(rows, columns, values.to_vec(), labels.to_vec()).unwrap_err()
    };
    assert_eq!(dense(1, 0, &[], &[1.0]), Empty);
    assert_eq!(dense(2, usize::MAX, &[], &[]), TooLarge { rows: 2, columns: usize::MAX });
    assert_eq!(dense(1, 2, &[1.0], &[1.0]), ValueCount { rows: 1, columns: 2, found: 1 });
    assert_eq!(dense(1, 1, &[1.0], &[]), LabelCount { rows: 1, found: 0 });
    assert_eq!(dense(1, 2, &[1.0, f64::NAN], &[1.0]), NonFiniteValue { row: 0, column: 1 });
    assert_eq!(dense(1, 1, &[1.0], &[f64::INFINITY]), NonFiniteLabel { row: 0 });

    let sparse = |row: &[(usize, f64)]| Dataset::sparse(2, [row.to_vec()], vec![1.0]).unwrap_err();
    assert_eq!(sparse(&[(2, 1.0)]), ColumnOutOfRange { row: 0, column: 2, columns: 2 });
    assert_eq!(sparse(&[(1, 1.0), (0, 1.0), (1, 0.0)]), RepeatedColumn { row: 0, column: 1 });
}

#[test]
fn losses_round_trip_through_their_names() {
    for &loss in Loss::ALL {
        assert_eq!(loss.to_string().parse(), Ok(loss));
    }
    assert!("cauchy".parse::<Loss>().unwrap_err().to_string().contains("logistic, least-squares"));
}

#[test]
fn the_suite_is_the_papers_and_is_seeded() {
    fn shareable<T: Send + Sync>(value: T) -> T {
        value
    }
    let suite: Vec<Instance> = shareable(random_suite().collect());
    assert_eq!(suite.len(), 42);
    assert_eq!((suite[0].name(), suite[41].name()), ("least-squares-8", "moreau-max-512"));
    for instance in &suite {
        let dimension = instance.start().len();
        let dataset = instance.problem().dataset();
        assert_eq!((dataset.rows(), dataset.columns()), (4 * dimension, dimension));
    }
    // Published figures depend on these numbers, so a new generator must not go unnoticed.
    assert_eq!(suite[0].start()[0], 0.04027250492104367);
    assert!(Instance::random(Loss::Ridge, 0, 0).is_err());
    assert!(Instance::random(Loss::Ridge, usize::MAX, 0).is_err());
}

#[test]
fn the_suites_small_maxima_are_bounded_below() {
    // An unbounded instance keeps its gradient away from zero. Moreau-max is bounded exactly when
    // log-sum-exp on the same data is.
    let is_maximum = |loss| matches!(loss, Loss::LogSumExp | Loss::MoreauMax);
    for instance in random_suite().filter(|i| i.start().len() <= 16 && is_maximum(i.problem().loss())) {
        let mut problem = Problem::new(Loss::LogSumExp, instance.problem().dataset().clone()).unwrap();
        let zero = vec![0.0; problem.dimension()];
        let (mut x, mut gradient, step) = (zero.clone(), zero.clone(), 4.0 / problem.smoothness());
        for _ in 0..50_000 {
            problem.evaluate(&x, &mut gradient).unwrap();
            x.iter_mut().zip(&gradient).for_each(|(x, g)| *x -= step * g);
        }
        assert!(distance(&gradient, &zero) < 1e-9, "{}", instance.name());
    }
}
