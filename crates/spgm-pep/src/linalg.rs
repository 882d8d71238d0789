//! Between slices and faer's vectors, and products that stay on one thread.

use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColRef, MatRef, Par};

pub(crate) fn view(values: &[f64]) -> ColRef<'_, f64> {
    ColRef::from_slice(values)
}

pub(crate) fn to_vec(vector: ColRef<'_, f64>) -> Vec<f64> {
    vector.iter().copied().collect()
}

pub(crate) fn dot(a: ColRef<'_, f64>, b: ColRef<'_, f64>) -> f64 {
    a.transpose() * b
}

/// `‖vector‖²`, which is infinite where the squares overflow.
pub(crate) fn square(vector: ColRef<'_, f64>) -> f64 {
    dot(vector, vector)
}

/// `matrix · vector`, on one thread whatever faer's global setting, so that no bit depends on it.
pub(crate) fn product(matrix: MatRef<'_, f64>, vector: ColRef<'_, f64>) -> Col<f64> {
    let mut image = Col::zeros(matrix.nrows());
    matmul(image.as_mat_mut(), Accum::Replace, matrix, vector.as_mat(), 1.0, Par::Seq);
    image
}
