//! faer's dense algebra on one thread. Its plain methods follow a global setting, which is the user's own.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::{evd, matmul};
use faer::{Accum, Col, Mat, MatRef, Par};

/// `matrix⁻¹·right`, by partial pivoting.
pub(crate) fn solve(mut matrix: Mat<f64>, mut right: Mat<f64>) -> Mat<f64> {
    let count = matrix.nrows();
    let (mut forward, mut backward) = (vec![0usize; count], vec![0usize; count]);
    let room = factor::lu_in_place_scratch::<usize, f64>(count, count, Par::Seq, Default::default())
        .or(solve::solve_in_place_scratch::<usize, f64>(count, right.ncols(), Par::Seq));
    let mut room = MemBuffer::new(room);
    let stack = MemStack::new(&mut room);
    let (_, rows) = factor::lu_in_place(
        matrix.as_mut(),
        &mut forward,
        &mut backward,
        Par::Seq,
        stack,
        Default::default(),
    );
    solve::solve_in_place(matrix.as_ref(), matrix.as_ref(), rows, right.as_mut(), Par::Seq, stack);
    right
}

pub(crate) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul::matmul(&mut product, Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

/// The eigenvalues and eigenvectors of a symmetric matrix, unless the iteration fails.
pub(crate) fn eigen(matrix: &Mat<f64>) -> Option<(Col<f64>, Mat<f64>)> {
    let (count, wanted) = (matrix.nrows(), evd::ComputeEigenvectors::Yes);
    let (mut values, mut vectors) = (Col::zeros(count), Mat::zeros(count, count));
    let mut room =
        MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(count, wanted, Par::Seq, Default::default()));
    let (diagonal, stack) = (values.as_mut().as_diagonal_mut(), MemStack::new(&mut room));
    evd::self_adjoint_evd(
        matrix.as_ref(),
        diagonal,
        Some(vectors.as_mut()),
        Par::Seq,
        stack,
        Default::default(),
    )
    .ok()?;
    Some((values, vectors))
}
