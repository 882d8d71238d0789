//! Finds the columns that are not empty, and drops the others, with one bit for each column.

use std::collections::TryReserveError;

use super::{Dense, Matrix};

const WORD: usize = u64::BITS as usize;

/// The columns in which one of `rows` has an entry other than zero, rising.
pub(crate) fn occupied(matrix: &Matrix, rows: impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut bits, mut columns) = (vec![0_u64; matrix.columns().div_ceil(WORD)], Vec::new());
    for row in rows {
        for (column, _) in matrix.row(row) {
            let (word, bit) = (&mut bits[column / WORD], 1 << (column % WORD));
            if *word & bit == 0 {
                *word |= bit;
                columns.push(column);
            }
        }
        if columns.len() == matrix.columns() {
            break;
        }
    }
    columns.sort_unstable();
    columns
}

/// The matrix of `columns` alone, made in place. They must rise, be in range, and not be none.
pub(crate) fn select(matrix: Matrix, columns: &[usize]) -> Result<Matrix, TryReserveError> {
    match matrix {
        Matrix::Dense(mut dense) => {
            let rows = dense.rows();
            // No value moves towards the back, so going forwards overwrites none that has yet to move.
            for row in 0..rows {
                for (k, column) in columns.iter().enumerate() {
                    dense.values[row * columns.len() + k] = dense.values[row * dense.columns + column];
                }
            }
            dense.values.truncate(rows * columns.len());
            dense.values.shrink_to_fit();
            Matrix::from_dense(Dense { columns: columns.len(), values: dense.values })
        }
        Matrix::Sparse(mut sparse) => {
            // For each word of bits, also the number of kept columns before it.
            let mut words = vec![(0_u64, 0_u32); sparse.columns.div_ceil(WORD)];
            for (k, column) in columns.iter().enumerate().rev() {
                let (bits, before) = &mut words[column / WORD];
                (*bits, *before) = (*bits | 1 << (column % WORD), k as u32);
            }
            sparse.rewrite(columns.len(), |index, value| {
                let ((bits, before), bit) = (words[index as usize / WORD], 1 << (index as usize % WORD));
                (bits & bit != 0).then(|| (before + (bits & (bit - 1)).count_ones(), value))
            });
            Matrix::from_sparse(sparse)
        }
    }
}
