//! Gives each column another origin and unit, in place.

use std::collections::TryReserveError;

use super::Matrix;

/// The matrix of `(aᵢⱼ − centres[j])/units[j]`. Both lists have an entry for each column.
pub(crate) fn shift(matrix: Matrix, centres: &[f64], units: &[f64]) -> Result<Matrix, TryReserveError> {
    match matrix {
        Matrix::Dense(mut dense) => {
            for row in dense.values.chunks_exact_mut(dense.columns) {
                for ((value, centre), unit) in row.iter_mut().zip(centres).zip(units) {
                    *value = (*value - centre) / unit;
                }
            }
            Ok(Matrix::Dense(dense))
        }
        Matrix::Sparse(mut sparse) => {
            let centred: Vec<u32> =
                (0..centres.len() as u32).filter(|&j| centres[j as usize] != 0.0).collect();
            sparse.store_zeros(&centred)?;
            sparse.rewrite(sparse.columns, |index, value| {
                let value = (value - centres[index as usize]) / units[index as usize];
                (value != 0.0).then_some((index, value))
            });
            Matrix::from_sparse(sparse)
        }
    }
}
