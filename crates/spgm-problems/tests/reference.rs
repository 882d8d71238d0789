//! Agreement with independent figures, on files that are not part of the repository.
//!
//! Run with `SPGM_SHARED_DATA=DIR cargo test -p spgm-problems -- --ignored`.

use std::collections::HashMap;
use std::path::PathBuf;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use spgm_core::Oracle;
use spgm_problems::libsvm::{Cause, Reader, read_vector_path};
use spgm_problems::{Loss, Problem};

type Row = HashMap<String, String>;

fn shared(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SPGM_SHARED_DATA").expect("SPGM_SHARED_DATA is set")).join(path)
}

fn table(path: &str) -> Vec<Row> {
    let text = std::fs::read_to_string(shared(path)).unwrap();
    let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let header = lines.next().unwrap();
    lines.map(|fields| header.clone().zip(fields).collect()).collect()
}

fn load(path: &str, row: &Row) -> Problem {
    let dataset = Reader::new().read_path(shared(path)).unwrap();
    Problem::new(row["loss"].parse().unwrap(), dataset).unwrap()
}

#[track_caller]
fn assert_matches(found: f64, row: &Row, field: &str, relative: f64) {
    let expected: f64 = row[field].parse().unwrap();
    assert!((found - expected).abs() <= relative * expected.abs(), "{field} is {found} in {row:?}");
}

fn evaluate(problem: &mut Problem, x: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; x.len()];
    (problem.evaluate(x, &mut gradient).unwrap(), gradient)
}

/// The least value, by Newton's method with Levenberg's damping and a Hessian from differences.
fn minimum(problem: &mut Problem, mut x: Vec<f64>) -> f64 {
    let d = x.len();
    let (mut value, mut gradient) = evaluate(problem, &x);
    let mut damping = 1e-3;
    for _ in 0..200 {
        let columns: Vec<Vec<f64>> = (0..d)
            .map(|j| {
                let mut moved = x.clone();
                moved[j] += 1e-7;
                evaluate(problem, &moved).1
            })
            .collect();
        let hessian = |i: usize, j: usize| (columns[j][i] - gradient[i]) / 1e-7;
        let improved = (0..40).find_map(|_| {
            damping *= 4.0;
            let damped = Mat::from_fn(d, d, |i, j| hessian(i, j) + damping * f64::from(i == j));
            let step = damped.llt(Side::Lower).ok()?.solve(Mat::from_fn(d, 1, |i, _| gradient[i]));
            let trial: Vec<f64> = (0..d).map(|i| x[i] - step[(i, 0)]).collect();
            Some((evaluate(problem, &trial), trial)).filter(|((new, _), _)| *new < value)
        });
        let Some(better) = improved else { break };
        ((value, gradient), x) = better;
        damping /= 40.0;
    }
    value
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn real_sets_match_the_reference() {
    let rows = table("libsvm/reference.tsv");
    assert_eq!(rows.len(), 26);
    for row in &rows {
        let mut problem = load(&format!("libsvm/{}", row["file"]), row);
        assert_matches(problem.dataset().rows() as f64, row, "rows", 0.0);
        assert_matches(problem.dimension() as f64, row, "columns", 0.0);
        // The table has 10 digits of L and 15 of the values.
        assert_matches(problem.smoothness(), row, "L", 6e-10);
        let zero = vec![0.0; problem.dimension()];
        assert_matches(evaluate(&mut problem, &zero).0, row, "f_start", 1e-14);
        assert_matches(minimum(&mut problem, zero), row, "f_star", 1e-12);
    }
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn the_authors_instances_match_their_constants() {
    let rows = table("authors/expected.tsv");
    assert_eq!(rows.len(), 15);
    for row in &rows {
        let stem = format!("authors/{}", row["instance"]);
        let mut problem = load(&format!("{stem}.libsvm"), row);
        assert!(problem.smoothness() >= row["L"].parse().unwrap());
        assert_matches(problem.smoothness(), row, "L", 1e-12);
        let start = read_vector_path(shared(&format!("{stem}.x0")), problem.dimension()).unwrap();
        assert_matches(minimum(&mut problem, start), row, "f_star", 1e-12);
    }
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn scikit_learns_format_samples_are_read_or_refused() {
    let read = |name| Reader::new().read_path(shared(&format!("format/svmlight_{name}.txt")));

    let classes = read("classification").unwrap();
    assert_eq!((classes.columns(), classes.labels()), (21, &[1.0, 2.0, 3.0, 4.0, 1.0, 2.0][..]));
    assert!(classes.row(0).eq([(2, 2.5), (10, -5.2), (15, 1.5)]));
    assert_eq!(classes.row(4).chain(classes.row(5)).count(), 0);
    let message = Problem::new(Loss::Logistic, classes).unwrap_err().to_string();
    assert!(message.contains(".txt:6:1: ") && message.contains("1, 2, 3, 4"), "{message}");

    assert!(read("invalid_order").unwrap().row(0).eq([(1, -5.2), (4, 2.5), (14, 1.5)]));
    assert!(matches!(read("invalid").unwrap_err().cause(), Cause::NotANumber(_)));
    assert!(matches!(read("multilabel").unwrap_err().cause(), Cause::SeveralLabels(_)));
}
