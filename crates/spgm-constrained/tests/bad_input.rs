//! Each mistake gets an error that names its row.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_constrained::{Constraints, Error, Functions, Matrix, Need, Solver};
use spgm_core::{Settings, Stopping};

fn one_row() -> Constraints {
    Constraints::new().with_linear(Matrix::from_rows(&[[1.0, 1.0]]).unwrap(), 1.0, 2.0).unwrap()
}

#[test]
fn wrong_sides_and_shapes() {
    let message = |result: Result<Constraints, Error>| result.unwrap_err().to_string();
    let linear = |row: &[f64]| one_row().with_linear(Matrix::from_rows(&[row]).unwrap(), 0.0, 1.0);
    assert!(message(one_row().with_nonlinear(2, [0.0, 3.0], 1.0)).contains("row 2 are 3.0 and 1.0"));
    assert!(message(one_row().with_nonlinear(1, f64::NAN, 1.0)).contains("row 1 are NaN"));
    assert!(message(one_row().with_nonlinear(1, f64::INFINITY, f64::INFINITY)).contains("row 1"));
    assert!(
        message(one_row().with_nonlinear(3, [0.0; 2], 1.0)).contains("3 lower sides from constraint row 1")
    );
    assert!(message(linear(&[1.0; 3])).contains("2 columns from constraint row 1"));
    assert_eq!(linear(&[1.0, f64::NAN]), Err(Error::Coefficient { row: 1 }));
    assert_eq!(
        Matrix::from_compressed_rows(2, &[0, 1, 3], &[0, 1, 1], &[1.0; 3]),
        Err(Error::Sparse { row: 1 })
    );
    assert_eq!(Matrix::from_compressed_rows(2, &[0, 1], &[2], &[1.0]), Err(Error::Sparse { row: 0 }));
    assert!(matches!(Solver::new(&Settings::new(), &one_row(), &[0.0; 3]), Err(Error::Shape { row: 0, .. })));
    assert!(Solver::new(&Settings::new(), &one_row(), &[0.0, f64::NAN]).is_err());
}

#[test]
fn what_cannot_be_promised_is_refused() {
    let by_differences = |settings: &Settings, rows: &Constraints| {
        Solver::new(settings, rows, &[0.0; 2])?.with_finite_differences()
    };
    let kept = one_row().with_keep_feasible(0).unwrap();
    assert!(matches!(by_differences(&Settings::new(), &kept), Err(Error::KeepFeasible { row: 0, .. })));
    assert!(one_row().with_nonlinear(1, 0.0, 1.0).unwrap().with_keep_feasible(1).is_err());
    let proving = Settings::new().with_stopping(Stopping::new().with_proved_gap_tolerance(1e-6).unwrap());
    assert!(by_differences(&proving, &one_row()).is_err());
}

#[test]
fn a_wrong_answer_changes_nothing() {
    let solver =
        || Solver::new(&Settings::new(), &one_row().with_nonlinear(1, 0.0, 1.0).unwrap(), &[1.0; 2]).unwrap();
    assert!(matches!(solver().minimize(&mut Functions::new(|_| 0.0)), Err(Error::Missing(_))));
    let (mut solver, jacobian) = (solver(), Matrix::from_rows(&[[1.0; 2]]).unwrap());
    assert!(solver.tell_values(0.0, &[0.0]).is_err());
    solver.ask();
    assert!(solver.tell_values(0.0, &[]).is_err() && solver.tell_derivatives(&[0.0; 2], &jacobian).is_err());
    solver.tell_values(0.0, &[0.0]).unwrap();
    let before = solver.to_snapshot().unwrap();
    assert!(solver.tell_derivatives(&[0.0], &jacobian).is_err() && solver.tell_values(0.0, &[0.0]).is_err());
    assert!(matches!(solver.tell_derivatives(&[0.0; 2], &Matrix::new(2)), Err(Error::Shape { row: 1, .. })));
    assert_eq!(solver.to_snapshot().unwrap(), before);
}

#[test]
fn the_forms_of_a_matrix_agree() {
    let dense = Matrix::from_rows(&[[0.0, 2.0, 0.0, 0.0], [1.0, 1.0, 1.0, 1.0]]).unwrap();
    let product = |w: &[f64], out: &mut [f64]| out.copy_from_slice(&[w[1], 2.0 * w[0] + w[1], w[1], w[1]]);
    assert_eq!(Matrix::from_products(2, 4, product), dense);
    assert_eq!(
        Matrix::from_compressed_rows(4, &[0, 1, 5], &[1, 0, 1, 2, 3], &[2.0, 1.0, 1.0, 1.0, 1.0]),
        Ok(dense)
    );
}

#[test]
fn senseless_functions_end_the_run_within_the_bounds() {
    let odd = [0.0, 1e-300, -1e-160, 1e149, -1e149, 1e300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    for seed in 0..300 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = if seed % 50 == 0 { Solver::DENSE_LIMIT + 1 } else { random.random_range(1..5) };
        let (share, upper) =
            ([0.0, 0.02, 0.3][seed as usize % 3], [2.0, 1e300, f64::INFINITY][random.random_range(0..3)]);
        let mut numbers = |length: usize| {
            let number = |_| {
                if random.random_bool(share) {
                    odd[random.random_range(0..9)]
                } else {
                    random.random_range(-2.0..2.0)
                }
            };
            (0..length).map(number).collect::<Vec<f64>>()
        };
        let finite = |list: Vec<f64>| {
            list.into_iter().map(|x| if x.abs() < 1e100 { x } else { 1.0 }).collect::<Vec<_>>()
        };
        let rows = Constraints::new()
            .with_linear(Matrix::from_rows(&[finite(numbers(n))]).unwrap(), -1.0, 0.5)
            .unwrap();
        let rules =
            Stopping::new().with_proved_gap_tolerance(if seed % 4 == 0 { 1e-6 } else { 0.0 }).unwrap();
        let settings = Settings::new().with_stopping(rules).with_bounds(-1.0, upper).unwrap();
        let mut solver =
            Solver::new(&settings, &rows.with_nonlinear(1, 0.0, 1.0).unwrap(), &finite(numbers(n))).unwrap();
        if seed % 4 == 1 {
            solver = solver.with_finite_differences().unwrap();
        }
        let mut requests = 0;
        while let Some(request) = solver.ask() {
            requests += 1;
            assert!(
                requests < 50_000
                    && request.point.iter().all(|x| x.is_finite() && (-1.0..=upper).contains(x)),
                "seed {seed}"
            );
            match request.need {
                Need::Derivatives => {
                    solver.tell_derivatives(&numbers(n), &Matrix::from_rows(&[numbers(n)]).unwrap())
                }
                _ => solver.tell_values(numbers(1)[0], &numbers(1)),
            }
            .unwrap();
        }
        assert!(solver.outcome().point().iter().all(|x| (-1.0..=upper).contains(x)), "seed {seed}");
    }
}
