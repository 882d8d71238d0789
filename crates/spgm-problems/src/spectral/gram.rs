//! `‖A‖²` as the largest eigenvalue of `AᵀA`.

use std::ops::Range;

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};

use crate::matrix::Sparse;

/// `A` or its transpose, whichever has fewer columns.
pub(super) enum Tall<'a> {
    Dense(MatRef<'a, f64>),
    Sparse(&'a Sparse),
}

impl Tall<'_> {
    fn rows(&self) -> usize {
        match self {
            Self::Dense(view) => view.nrows(),
            Self::Sparse(sparse) => sparse.rows(),
        }
    }

    pub fn columns(&self) -> usize {
        match self {
            Self::Dense(view) => view.ncols(),
            Self::Sparse(sparse) => sparse.columns,
        }
    }

    /// `Σ ‖Aₛ‖²` over slices `Aₛ` of the columns, which bounds `‖A‖²` since `AAᵀ = Σ AₛAₛᵀ`.
    pub fn bound(&self, slices: usize) -> f64 {
        let (columns, width) = (self.columns(), self.columns().div_ceil(slices));
        let starts = (0..columns).step_by(width);
        starts.map(|start| self.slice_bound(start..columns.min(start + width))).sum()
    }

    fn slice_bound(&self, columns: Range<usize>) -> f64 {
        let order = columns.len();
        let mut gram = self.lower_gram(columns);
        let trace: f64 = (0..order).map(|j| gram[(j, j)]).sum();
        if trace < f64::MIN_POSITIVE {
            return 2.0 * f64::MIN_POSITIVE;
        }
        // At trace 1 nothing in the eigensolver can overflow, and 1 is a bound should it fail.
        for j in 0..order {
            gram.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= trace);
        }
        let largest = largest_eigenvalue(gram.as_ref()).unwrap_or(1.0);
        // Forming the product moves an eigenvalue by at most rows·ε/2 of the trace, and a
        // backward-stable eigensolver by a small multiple of order·ε of the norm.
        let product_error = (self.rows() + 8) as f64 * f64::EPSILON;
        let solver_error = (order * order.max(8)) as f64 * f64::EPSILON * largest;
        trace * (largest + product_error + solver_error)
    }

    /// The lower triangle of the Gram matrix of these columns.
    fn lower_gram(&self, columns: Range<usize>) -> Mat<f64> {
        let mut gram = Mat::zeros(columns.len(), columns.len());
        match self {
            Self::Dense(view) => {
                let slice = view.subcols(columns.start, columns.len());
                matmul(
                    &mut gram,
                    BlockStructure::TriangularLower,
                    Accum::Replace,
                    slice.transpose(),
                    BlockStructure::Rectangular,
                    slice,
                    BlockStructure::Rectangular,
                    1.0,
                    Par::Seq,
                );
            }
            Self::Sparse(sparse) => {
                for (indices, values) in (0..sparse.rows()).map(|row| sparse.row(row)) {
                    let position = |column| indices.partition_point(|&j| (j as usize) < column);
                    let end = position(columns.end);
                    for k in position(columns.start)..end {
                        let column = gram.col_as_slice_mut(indices[k] as usize - columns.start);
                        for (&i, value) in indices[k..end].iter().zip(&values[k..end]) {
                            column[i as usize - columns.start] += values[k] * value;
                        }
                    }
                }
            }
        }
        gram
    }
}

/// Runs on one thread, whatever faer's global setting, so that the bits do not depend on it.
fn largest_eigenvalue(lower: MatRef<'_, f64>) -> Option<f64> {
    let order = lower.nrows();
    let mut eigenvalues = Diag::<f64>::zeros(order);
    let scratch =
        self_adjoint_evd_scratch::<f64>(order, ComputeEigenvectors::No, Par::Seq, Default::default());
    let mut buffer = MemBuffer::try_new(scratch).ok()?;
    let stack = MemStack::new(&mut buffer);
    self_adjoint_evd(lower, eigenvalues.as_mut(), None, Par::Seq, stack, Default::default()).ok()?;
    Some(eigenvalues[order - 1]).filter(|largest| largest.is_finite())
}
