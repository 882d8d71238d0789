//! The data matrix, stored by rows in whichever form is faster for its density.

pub(crate) mod columns;
mod dense;
mod shift;
mod sparse;

use std::collections::TryReserveError;
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

pub(crate) use dense::Dense;
pub(crate) use shift::shift;
pub(crate) use sparse::Sparse;

/// A matrix is stored densely if at least one entry in this many is not zero.
const DENSE_FROM_ONE_IN: usize = 4;

#[derive(Debug)]
pub(crate) enum Matrix {
    Dense(Dense),
    Sparse(Sparse),
}

impl Matrix {
    pub fn from_dense(dense: Dense) -> Result<Self, TryReserveError> {
        let nonzeros = dense.values.iter().filter(|&&value| value != 0.0).count();
        if is_dense(dense.rows(), dense.columns, nonzeros) {
            return Ok(Self::Dense(dense));
        }
        let mut sparse = Sparse::new(dense.columns);
        for row in dense.values.chunks_exact(dense.columns) {
            sparse.push_row(row.iter().enumerate().map(|(j, &value)| (j as u32, value)))?;
        }
        Self::from_sparse(sparse)
    }

    pub fn from_sparse(mut sparse: Sparse) -> Result<Self, TryReserveError> {
        sparse.shrink_to_fit();
        if is_dense(sparse.rows(), sparse.columns, sparse.values.len()) {
            sparse.into_dense().map(Self::Dense)
        } else {
            Ok(Self::Sparse(sparse))
        }
    }

    pub fn try_clone(&self) -> Result<Self, TryReserveError> {
        Ok(match self {
            Self::Dense(dense) => Self::Dense(Dense { columns: dense.columns, values: copy(&dense.values)? }),
            Self::Sparse(sparse) => Self::Sparse(sparse.try_clone()?),
        })
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Dense(dense) => dense.rows(),
            Self::Sparse(sparse) => sparse.rows(),
        }
    }

    pub fn columns(&self) -> usize {
        match self {
            Self::Dense(dense) => dense.columns,
            Self::Sparse(sparse) => sparse.columns,
        }
    }

    /// The stored values, row after row.
    pub fn values(&self) -> &[f64] {
        match self {
            Self::Dense(dense) => &dense.values,
            Self::Sparse(sparse) => &sparse.values,
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Dense(dense) => size_of_val(&dense.values[..]),
            Self::Sparse(sparse) => sparse.bytes(),
        }
    }

    /// The stored values of a row, and their columns unless the row is whole.
    pub fn stored_row(&self, row: usize) -> (Option<&[u32]>, &[f64]) {
        match self {
            Self::Dense(dense) => (None, dense.row(row)),
            Self::Sparse(sparse) => {
                let (indices, values) = sparse.row(row);
                (Some(indices), values)
            }
        }
    }

    /// The non-zero entries of a row, by rising column.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (indices, values) = self.stored_row(row);
        let nonzero = values.iter().enumerate().filter(|(_, value)| **value != 0.0);
        nonzero.map(move |(k, &value)| (indices.map_or(k, |indices| indices[k] as usize), value))
    }

    /// `products[i] = ⟨row first + i, x⟩`.
    pub fn multiply(&self, first: usize, x: &[f64], products: &mut [f64]) {
        match self {
            Self::Dense(dense) => dense.multiply(first, x, products),
            Self::Sparse(sparse) => sparse.multiply(first, x, products),
        }
    }

    /// `sum += Σ weights[i] · row first + i`.
    pub fn add_rows(&self, first: usize, weights: &[f64], sum: &mut [f64]) {
        match self {
            Self::Dense(dense) => dense.add_rows(first, weights, sum),
            Self::Sparse(sparse) => sparse.add_rows(first, weights, sum),
        }
    }

    /// `products = rows · table`, where both are matrices stored by rows.
    pub fn multiply_many(&self, rows: Range<usize>, table: &[f64], products: &mut [f64]) {
        let width = table.len() / self.columns();
        match self {
            Self::Dense(dense) => {
                let products = MatMut::from_row_major_slice_mut(products, rows.len(), width);
                let table = MatRef::from_row_major_slice(table, dense.columns, width);
                matmul(products, Accum::Replace, dense.view(rows), table, 1.0, Par::Seq);
            }
            Self::Sparse(sparse) => sparse.multiply_many(rows.start, width, table, products),
        }
    }

    /// `table += rowsᵀ · weights`, where both are matrices stored by rows.
    pub fn add_rows_many(&self, rows: Range<usize>, weights: &[f64], table: &mut [f64]) {
        let width = table.len() / self.columns();
        match self {
            Self::Dense(dense) => {
                let table = MatMut::from_row_major_slice_mut(table, dense.columns, width);
                let weights = MatRef::from_row_major_slice(weights, rows.len(), width);
                matmul(table, Accum::Add, dense.view(rows).transpose(), weights, 1.0, Par::Seq);
            }
            Self::Sparse(sparse) => sparse.add_rows_many(rows.start, width, weights, table),
        }
    }
}

fn copy<T: Copy>(items: &[T]) -> Result<Vec<T>, TryReserveError> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

fn is_dense(rows: usize, columns: usize, nonzeros: usize) -> bool {
    rows.checked_mul(columns).is_some_and(|size| size.div_ceil(DENSE_FROM_ONE_IN) <= nonzeros)
}

/// Makes room for `more` items, or fails without aborting.
///
/// Grows by a quarter: doubling could leave half of a large matrix's memory unused.
#[inline]
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    if items.capacity() - items.len() >= more {
        return Ok(());
    }
    items.try_reserve_exact(more.max(items.len() / 4).max(16))
}
