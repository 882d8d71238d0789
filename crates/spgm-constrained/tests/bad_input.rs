//! Each mistake gets an error that names its row.

use spgm_constrained::{Constraints, Error, Functions, Matrix, Solver};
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
