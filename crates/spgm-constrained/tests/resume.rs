//! A run resumes bit for bit from every point of every stage.

use spgm_constrained::{Matrix, Need, Solver};
use spgm_core::Status;

use crate::common::{Case, INF, disjoint_discs, gradient, hs71, norm, value};

/// Answers one request. `false` if the run has ended.
fn answer(case: &Case<'_>, solver: &mut Solver) -> bool {
    let Some(request) = solver.ask() else { return false };
    let (x, rows) = (request.point.to_vec(), case.nonlinear.iter().map(|row| row.0));
    if request.need == Need::Derivatives {
        let jacobian = Matrix::from_rows(&rows.map(|row| gradient(row, &x)).collect::<Vec<_>>()).unwrap();
        solver.tell_derivatives(&gradient(case.objective, &x), &jacobian).is_ok()
    } else {
        solver
            .tell_values(value(case.objective, &x), &rows.map(|row| value(row, &x)).collect::<Vec<_>>())
            .is_ok()
    }
}

fn cases() -> [(Case<'static>, bool); 4] {
    let proving =
        Case::new(&|x| norm(x) + x[0] * x[1] - x[2] * 9.0, &[1.0; 3]).nonlinear(&norm, -INF, 1.0).gap(1e-9);
    [(hs71(), true), (hs71(), false), (disjoint_discs(), true), (proving, true)]
}

/// The files are of those cases, in a search, a finite difference, the fallback and an enclosure.
#[test]
fn version_1_still_opens() {
    for (index, (case, has_derivatives)) in cases().into_iter().enumerate() {
        let path = format!("{}/tests/fixtures/v1-{index}.snapshot", env!("CARGO_MANIFEST_DIR"));
        let resumed = case.finish(Solver::from_snapshot(&std::fs::read(path).unwrap()).unwrap());
        let whole = case.finish(case.solver(has_derivatives));
        assert_eq!(resumed.status(), whole.status());
        assert!(!whole.is_success() || (resumed.value() - whole.value()).abs() < 1e-6);
    }
}

#[test]
fn from_every_request() {
    for (case, has_derivatives) in cases() {
        let mut solver = case.solver(has_derivatives);
        while answer(&case, &mut solver) {
            solver = Solver::from_snapshot(&solver.to_snapshot().unwrap()).unwrap();
        }
        assert_eq!(
            format!("{:?}", solver.outcome()),
            format!("{:?}", case.finish(case.solver(has_derivatives)))
        );
    }
}

#[test]
fn a_larger_budget_revives_a_run() {
    let (case, mut solver) = (hs71(), hs71().solver(true));
    solver.set_budget(Some(3));
    while answer(&case, &mut solver) {}
    assert_eq!(solver.status(), Status::Budget);
    solver.set_budget(None);
    assert_eq!(case.finish(solver), case.solve());
}

#[test]
fn damaged_snapshots_are_refused() {
    let bytes = hs71().solver(true).to_snapshot().unwrap();
    for position in 0..bytes.len() {
        let mut altered = bytes.clone();
        altered[position] ^= 1;
        assert!(
            Solver::from_snapshot(&altered).is_err() && Solver::from_snapshot(&bytes[..position]).is_err()
        );
    }
}
