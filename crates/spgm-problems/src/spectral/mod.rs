//! Upper bounds on the squared spectral norm `‖A‖²`, rounding included.

mod gram;
mod perron;

use crate::matrix::Matrix;
use crate::sum::Sum;
use gram::Tall;

/// The largest Gram matrix whose eigenvalues are computed: 32 MiB, and about a second.
const GRAM_ORDER: usize = 2048;
/// The most Gram matrices that one bound may take.
const MAX_SLICES: usize = 8;
/// Below this sum of squares, underflow could spoil the finer bounds.
const TINY: f64 = 1e-280;

/// Whether the bound, and small multiples of it, are finite.
pub(crate) fn is_in_range(matrix: &Matrix) -> bool {
    sum_of_squares(matrix) <= f64::MAX / 16.0
}

/// Zero only for a zero matrix. Requires [`is_in_range`].
pub(crate) fn squared_norm_bound(matrix: &Matrix) -> f64 {
    bound(matrix, GRAM_ORDER)
}

fn bound(matrix: &Matrix, gram_order: usize) -> f64 {
    let values = matrix.values();
    if values.iter().all(|&value| value == 0.0) {
        return 0.0;
    }
    // All the squares that underflow add up to less than the smallest normal number.
    let frobenius = sum_of_squares(matrix) * (1.0 + 8.0 * f64::EPSILON) + f64::MIN_POSITIVE;
    if frobenius < TINY {
        return frobenius;
    }

    let mut compact;
    let tall = match matrix {
        Matrix::Dense(dense) => {
            let view = dense.view(0..dense.rows());
            Tall::Dense(if view.nrows() < view.ncols() { view.transpose() } else { view })
        }
        Matrix::Sparse(sparse) => {
            compact = sparse.compact_transpose();
            if compact.rows() < compact.columns {
                compact = compact.compact_transpose();
            }
            Tall::Sparse(&compact)
        }
    };

    let slices = tall.columns().div_ceil(gram_order);
    let mut best = frobenius;
    if slices > 1 {
        best = best.min(perron::bound(matrix));
    }
    let mixed_signs = values.iter().any(|&a| a < 0.0) && values.iter().any(|&a| a > 0.0);
    if slices == 1 || (mixed_signs && slices <= MAX_SLICES) {
        best = best.min(tall.bound(slices));
    }
    best
}

fn sum_of_squares(matrix: &Matrix) -> f64 {
    Sum::over(matrix.values(), |value| value * value).total()
}

#[cfg(test)]
mod tests {
    use faer::MatRef;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::matrix::Dense;

    /// Each shape and density with entries from `low` to 1, and its squared norm by an SVD.
    fn cases(low: f64) -> Vec<(Matrix, f64)> {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut cases = Vec::new();
        for (rows, columns) in [(90, 40), (40, 90)] {
            for density in [0.1, 1.0] {
                let values: Vec<f64> = (0..rows * columns)
                    .map(|_| f64::from(rng.random_bool(density)) * rng.random_range(low..1.0))
                    .collect();
                let view = MatRef::from_row_major_slice(&values, rows, columns);
                let exact = view.singular_values().unwrap()[0].powi(2);
                cases.push((Matrix::from_dense(Dense { columns, values }).unwrap(), exact));
            }
        }
        cases
    }

    fn assert_within(low: f64, gram_order: usize, factor: f64) {
        for (matrix, exact) in cases(low) {
            let ratio = bound(&matrix, gram_order) / exact;
            assert!((1.0..=factor).contains(&ratio), "{ratio}");
        }
    }

    #[test]
    fn one_gram_matrix_is_exact() {
        assert_within(-1.0, 40, 1.0 + 1e-11);
    }

    #[test]
    fn data_of_one_sign_need_no_gram_matrix() {
        assert_within(0.0, 1, 1.0 + 2e-9);
    }

    #[test]
    fn slices_lose_at_most_their_number() {
        assert_within(-1.0, 20, 2.0);
        assert_within(-1.0, 14, 3.0);
    }

    #[test]
    fn the_last_resort_is_the_norm_of_the_magnitudes() {
        for (matrix, exact) in cases(-1.0) {
            let mut magnitudes = faer::Mat::<f64>::zeros(matrix.rows(), matrix.columns());
            for i in 0..matrix.rows() {
                matrix.row(i).for_each(|(j, value)| magnitudes[(i, j)] = value.abs());
            }
            let limit = magnitudes.singular_values().unwrap()[0].powi(2) * (1.0 + 2e-9);
            assert!((exact..=limit).contains(&bound(&matrix, 1)));
        }
    }
}
