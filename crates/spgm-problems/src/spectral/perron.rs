//! A bound that needs only products with the matrix.
//!
//! With `B = abs(A)`, `‖A‖² ≤ ‖B‖²`, and for every positive `v` the Collatz–Wielandt inequality
//! gives `‖B‖² ≤ maxⱼ (BᵀBv)ⱼ / vⱼ`. Power steps on `v` make that tight, and it holds at each one.

use crate::matrix::Matrix;

const MAX_STEPS: usize = 200;
const TOLERANCE: f64 = 1e-9;
/// Keeps `v` positive, and far enough from underflow that no product that matters is lost.
const FLOOR: f64 = 1e-100;

/// Requires an entry whose reciprocal is finite.
pub(super) fn bound(matrix: &Matrix) -> f64 {
    let largest = matrix.values().iter().fold(0.0, |largest: f64, a| largest.max(a.abs()));
    let scale = largest.recip();
    let mut v = vec![1.0; matrix.columns()];
    let mut image = vec![0.0; matrix.columns()];
    let mut upper = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        image.fill(0.0);
        let mut squares = 0.0;
        for row in 0..matrix.rows() {
            let product: f64 = matrix.row(row).map(|(j, a)| scale * a.abs() * v[j]).sum();
            matrix.row(row).for_each(|(j, a)| image[j] += scale * a.abs() * product);
            squares += product * product;
        }
        upper = upper.min(image.iter().zip(&v).map(|(w, v)| w / v).fold(0.0, f64::max));
        let rayleigh = squares / v.iter().map(|v| v * v).sum::<f64>();
        if upper <= rayleigh * (1.0 + TOLERANCE) {
            break;
        }
        let peak = image.iter().copied().fold(0.0, f64::max);
        v.iter_mut().zip(&image).for_each(|(v, w)| *v = (w / peak).max(FLOOR));
    }
    // Every term is non-negative, so each sum has a small relative error.
    let row_length = matrix.columns().min(matrix.values().len());
    let rounding = (matrix.rows() + row_length + 16) as f64 * f64::EPSILON;
    upper * (1.0 + rounding) * largest * largest
}
