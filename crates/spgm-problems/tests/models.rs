//! Intercepts, ridge terms, the multinomial fit, shares of the rows, and scores.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, Method, Oracle, Stopping, minimize};
use spgm_problems::{Census, Dataset, Fit, Loss, Model, Penalty, Problem, ProblemError};

const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

fn uniform(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| rng.random_range(-1.0..1.0)).collect()
}

/// One entry in `spacing` is not zero, and the labels are the first `classes` odd numbers.
fn data(rows: usize, columns: usize, classes: usize, spacing: usize) -> Dataset {
    let mut values = uniform(1, rows * columns);
    values.iter_mut().enumerate().filter(|(k, _)| k % spacing != 0).for_each(|(_, value)| *value = 0.0);
    let labels = (0..rows).map(|row| (2 * (row % classes) + 1) as f64).collect();
    Dataset::dense(rows, columns, values, labels).unwrap()
}

fn evaluate(problem: &mut Problem, x: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![f64::NAN; x.len()];
    (problem.evaluate(x, &mut gradient).unwrap(), gradient)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= tolerance * (1.0 + expected.abs()), "{found:e} vs {expected:e}");
    }
}

#[test]
fn an_intercept_is_an_unpenalised_column_of_ones() {
    for dataset in [data(301, 6, 2, 1), data(9001, 40, 2, 7)] {
        let columns = dataset.columns();
        let rows = (0..dataset.rows()).map(|row| dataset.row(row).chain([(columns, 1.0)]));
        let with_ones = Dataset::sparse(columns + 1, rows, dataset.labels().to_vec()).unwrap();
        let x = uniform(2, columns + 1);
        for loss in [Loss::Logistic, Loss::Ridge, Loss::LogSumExp, Loss::MoreauMax] {
            let mut plain = Problem::new(loss, with_ones.clone()).unwrap().with_ridge(0.0).unwrap();
            let (mut value, mut gradient) = evaluate(&mut plain, &x);
            for j in 0..columns {
                value += 0.15 * x[j] * x[j];
                gradient[j] += 0.3 * x[j];
            }
            let mut problem =
                Problem::new(loss, dataset.clone()).unwrap().with_ridge(0.3).unwrap().with_intercept();
            let found = evaluate(&mut problem, &x);
            assert_close(&[found.0], &[value], 1e-14);
            assert_close(&found.1, &gradient, 1e-13);
            assert!(problem.smoothness() >= plain.smoothness() * (1.0 - 1e-9), "{loss}");
            assert_eq!(problem.strong_convexities(), [vec![0.3; columns], vec![0.0]].concat());
            assert_eq!(
                (problem.strong_convexity(), problem.floor()),
                (0.0, loss.fit().is_mean().then_some(0.0))
            );
        }
    }
}

fn plain_multinomial(dataset: &Dataset, classes: usize, x: &[f64]) -> (f64, Vec<f64>) {
    let (m, d) = (dataset.rows() as f64, dataset.columns());
    let (mut value, mut gradient) = (0.0, vec![0.0; x.len()]);
    for (row, label) in dataset.labels().iter().enumerate() {
        let entries = |k: usize| {
            let intercept = (x.len() > classes * d).then_some((classes * d + k, 1.0));
            dataset.row(row).map(move |(j, a)| (k * d + j, a)).chain(intercept)
        };
        let odds: Vec<f64> =
            (0..classes).map(|k| entries(k).map(|(j, a)| a * x[j]).sum::<f64>().exp()).collect();
        let (total, own) = (odds.iter().sum::<f64>(), *label as usize / 2);
        value -= (odds[own] / total).ln() / m;
        for (k, odds) in odds.iter().enumerate() {
            entries(k).for_each(|(j, a)| gradient[j] += a * (odds / total - f64::from(k == own)) / m);
        }
    }
    for j in 0..classes * d {
        value += x[j] * x[j] / (2.0 * m);
        gradient[j] += x[j] / m;
    }
    (value, gradient)
}

#[test]
fn the_multinomial_loss_follows_its_formula_on_any_number_of_threads() {
    let pools = [1, 3].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    for (rows, columns, classes, spacing) in
        [(3, 1, 3, 1), (130, 9, 2, 1), (5003, 37, 5, 1), (5003, 37, 4, 6)]
    {
        let dataset = data(rows, columns, classes, spacing);
        assert_eq!(dataset.is_sparse(), spacing > 1);
        let plain = Problem::new(Loss::Multinomial, dataset.clone()).unwrap();
        for mut problem in [plain.clone(), plain.with_intercept()] {
            let x = uniform(3, problem.dimension());
            let [one, three] = pools.each_ref().map(|pool| pool.install(|| evaluate(&mut problem, &x)));
            let (value, gradient) = plain_multinomial(&dataset, classes, &x);
            assert_eq!(one, three);
            assert_close(&[one.0], &[value], 1e-13);
            assert_close(&one.1, &gradient, 1e-13);
        }
    }
}

#[test]
fn the_multinomial_loss_is_accurate_far_out_and_its_constant_is_tight() {
    let pair = Dataset::dense(2, 1, vec![1.0, -1.0], vec![0.0, 1.0]).unwrap();
    let mut problem = Problem::new(Loss::Multinomial, pair).unwrap().with_ridge(0.0).unwrap();
    let (tail, (value, gradient)) = ((-100f64).exp(), evaluate(&mut problem, &[50.0, -50.0]));
    assert_close(&[value / tail, gradient[0] / tail, gradient[1] / tail], &[1.0, -1.0, 1.0], 1e-15);
    assert_eq!(evaluate(&mut problem, &[-1e100, 0.0]), (1e100, vec![-1.0, 1.0]));
    assert!(evaluate(&mut problem, &[f64::NAN, 0.0]).0.is_nan());
    let slope = |problem: &mut Problem, t: f64| evaluate(problem, &[t, -t]).1[0];
    let curvature = (slope(&mut problem, 1e-5) - slope(&mut problem, -1e-5)) / 2e-5;
    assert_close(&[problem.smoothness()], &[curvature], 1e-9);
}

#[test]
fn shares_that_lack_classes_add_up_to_the_whole() {
    let whole = data(7, 4, 3, 2);
    let shares = [0..1, 1..3, 3..7].map(|rows| {
        Dataset::sparse(4, rows.clone().map(|row| whole.row(row)), whole.labels()[rows].to_vec()).unwrap()
    });
    let census = shares.iter().map(Census::of).reduce(Census::merge).unwrap();
    assert_eq!(census, Census::of(&whole));
    for loss in [Loss::Multinomial, Loss::HuberL2] {
        let model = Model::of_loss(loss, census.clone()).unwrap().with_intercept();
        let x = uniform(4, model.dimension());
        let value = |dataset: &Dataset| {
            let mut problem = Problem::from_model(model.clone(), dataset.clone()).unwrap();
            dataset.rows() as f64 * evaluate(&mut problem, &x).0
        };
        assert_close(&[shares.iter().map(value).sum()], &[value(&whole)], 1e-15);
    }
}

#[test]
fn the_intercepts_range_holds_the_minimiser() {
    for seed in 0..90 {
        // Far from the origin and with uneven classes, so that the intercept is large.
        let (rows, offset) = (4 + seed as usize % 23, [0.0, 3.0, -40.0][seed as usize / 3 % 3]);
        let values: Vec<f64> = uniform(seed, rows).iter().map(|a| a + offset).collect();
        let (loss, classes) =
            [(Loss::Logistic, 2), (Loss::Multinomial, 3), (Loss::LeastSquares, 4)][seed as usize % 3];
        let rank = |a: &f64| values.iter().filter(|b| *b < a).count();
        let labels = values.iter().map(|a| 100.0 + rank(a).min(classes - 1) as f64).collect();
        let problem = Problem::new(loss, Dataset::dense(rows, 1, values.clone(), labels).unwrap()).unwrap();
        let mut problem =
            problem.with_ridge([1e-3, 0.1, 1e3][seed as usize / 9 % 3]).unwrap().with_intercept();
        let stopping = Stopping::new().with_budget(3000).unwrap();
        let mut method =
            GuardedSpgm::new(&vec![0.0; problem.dimension()], 10).unwrap().with_stopping(stopping);
        let solution = minimize(&mut method, &mut problem).unwrap();
        assert!(solution.gradient_norm() < 1e-5, "seed {seed}");
        let intercepts = &solution.point()[problem.model().coefficients()..];
        let shift = if loss == Loss::Multinomial { intercepts.iter().sum::<f64>() / 3.0 } else { 0.0 };
        let (low, high) = problem.intercept_range().unwrap();
        assert!(intercepts.iter().all(|c| (low..=high).contains(&(c - shift))), "seed {seed}");
    }
}

#[test]
fn the_intercepts_range_uses_whatever_holds_the_coefficients() {
    let dataset = Dataset::dense(2, 1, vec![10.0, 10.0], vec![1.0, 5.0]).unwrap();
    let model = |loss| Model::of_loss(loss, Census::of(&dataset)).unwrap();
    let squares = model(Loss::LeastSquares).with_intercept();
    let range = |l1, bounds| <[f64; 2]>::from(squares.intercept_range(l1, bounds).unwrap());
    // The objective is 4 at zero, so an L1 weight of 2 keeps the coefficient within 2.
    assert_close(&range(2.0, UNBOUNDED), &[-19.0, 25.0], 1e-5);
    assert_close(&range(0.0, (7.0, 7.0)), &[-69.0, 75.0], 1e-5);
    // A bound that keeps the coefficient from zero puts the intercept at 3 − 70.
    assert!(range(1e6, (7.0, f64::INFINITY))[0] < -67.0);
    for (l1, bounds) in
        [(0.0, UNBOUNDED), (0.0, (0.0, f64::INFINITY)), (f64::NAN, (0.0, 1.0)), (1.0, (1.0, 0.0))]
    {
        assert_eq!(squares.intercept_range(l1, bounds), None);
    }
    assert_eq!(model(Loss::Ridge).intercept_range(1.0, UNBOUNDED), None);
    assert_eq!(model(Loss::LogSumExp).with_intercept().intercept_range(1.0, (0.0, 1.0)), None);
    let one_class = Dataset::dense(1, 1, vec![1.0], vec![1.0]).unwrap();
    assert_eq!(Problem::new(Loss::Logistic, one_class).unwrap().with_intercept().intercept_range(), None);
}

#[test]
fn scores_count_classes_or_errors_and_ignore_later_columns() {
    let column = |labels: [f64; 3]| Dataset::dense(3, 1, vec![-2.0, 1.0, 3.0], labels.into()).unwrap();
    let model = |fit, dataset: &Dataset| {
        Model::new(fit, Penalty::none(), Census::of(dataset)).unwrap().with_intercept()
    };
    let (two, three) = (column([2.0, 4.0, 4.0]), column([0.0, 1.0, 2.0]));
    let logistic = model(Fit::Logistic, &two);
    assert_eq!(logistic.score(&[1.0, -1.0], &two).unwrap().accuracy(), Some(2.0 / 3.0));
    let x = [-1.0, 0.0, 1.0, 0.0, 2.0, 0.0];
    assert_eq!(model(Fit::Multinomial, &three).score(&x, &three).unwrap().accuracy(), Some(1.0));

    let squares = model(Fit::Squares, &two);
    let wider = Dataset::dense(1, 2, vec![1.0, 9.0], vec![0.0]).unwrap();
    let score = squares.score(&[1.0, 2.0], &two).unwrap().merge(squares.score(&[1.0, 2.0], &wider).unwrap());
    assert_eq!((score.rows(), score.accuracy(), score.mean_squared_error()), (4, None, Some(3.75)));

    let unknown = logistic.score(&[1.0, 0.0], &three).unwrap_err().to_string();
    assert_eq!(unknown, "the label 0 is none of the model's classes, which are 2, 4");
    assert!(matches!(logistic.score(&[1.0], &two), Err(ProblemError::Point(_))));
    assert!(matches!(Problem::from_model(squares, wider), Err(ProblemError::Columns { .. })));
}

#[test]
fn wrong_weights_and_classes_are_typed_errors() {
    for weight in [-1.0, f64::INFINITY, f64::NAN] {
        assert!(matches!(Penalty::none().with_ridge(weight), Err(ProblemError::Ridge(_))));
    }
    for (rows, classes) in [(3, 1), (Census::MAX_CLASSES + 1, usize::MAX)] {
        let error = Problem::new(Loss::Multinomial, data(rows, 1, classes, 1)).unwrap_err();
        assert_eq!(error, ProblemError::ClassCount);
    }
    assert_eq!("multinomial".parse(), Ok(Loss::Multinomial));
}
