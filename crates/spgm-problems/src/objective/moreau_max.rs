//! The Moreau envelope of the maximum, at `z = Ax − b`.
//!
//! Its gradient in `z` is the projection of `z` on the simplex, `p = max(z − θ, 0)` with `θ` such
//! that `p` sums to 1, and its value is `θ + ‖p‖²/2`.

use super::parts::Parts;
use crate::Dataset;
use crate::sum::Sum;

pub(super) fn evaluate(
    data: &Dataset,
    parts: &mut Parts,
    active: &mut Vec<(usize, f64)>,
    x: &[f64],
    gradient: &mut [f64],
) -> f64 {
    let parts = parts.run(|part| {
        data.matrix().multiply(part.rows.start, x, &mut part.vector);
        for (residual, label) in part.vector.iter_mut().zip(&data.labels()[part.rows.clone()]) {
            *residual -= label;
        }
    });
    let residuals = || parts.iter().flat_map(|part| part.vector.iter().copied());
    if !residuals().all(f64::is_finite) {
        gradient.fill(f64::NAN);
        return f64::NAN;
    }

    // Measured from the largest residual, θ lies in [−1, 0) however large the residuals are.
    let largest = residuals().fold(f64::MIN, f64::max);
    active.clear();
    active.extend(residuals().map(|z| z - largest).enumerate().filter(|&(_, z)| z > -1.0));
    let theta = keep_support(active);

    let mut squares = Sum::default();
    gradient.fill(0.0);
    for &(row, z) in active.iter() {
        let weight = z - theta;
        squares.add(weight * weight);
        data.matrix().add_rows(row, &[weight], gradient);
    }
    largest + (theta + 0.5 * squares.total())
}

/// Michelot's method: drops the rows at or below θ until none is, and returns θ.
///
/// θ is negative throughout, so the row with the largest residual, 0, always stays.
fn keep_support(active: &mut Vec<(usize, f64)>) -> f64 {
    loop {
        let count = active.len();
        let mut sum = Sum::default();
        active.iter().for_each(|&(_, z)| sum.add(z));
        let theta = (sum.total() - 1.0) / count as f64;
        active.retain(|&(_, z)| z > theta);
        if active.len() == count {
            return theta;
        }
    }
}
