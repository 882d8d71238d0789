//! The little vector work that the methods share.

use spgm_core::Error;

/// `a·b`.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `target += scale·vector`.
pub(crate) fn add(target: &mut [f64], scale: f64, vector: &[f64]) {
    target.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += scale * entry);
}

/// `a − b`.
pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Takes from `vector` its parts along the orthonormal `basis`, and returns their sizes. The second pass
/// removes what rounding has left of them.
pub(crate) fn orthogonalize(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut parts = vec![0.0; basis.len()];
    for _ in 0..2 {
        for (part, unit) in parts.iter_mut().zip(basis) {
            let along = dot(vector, unit);
            add(vector, -along, unit);
            *part += along;
        }
    }
    parts
}

pub(crate) fn check_start(start: &[f64]) -> Result<(), Error> {
    match start.iter().position(|x| x.is_nan() || x.abs() >= 1e140) {
        Some(index) => Err(Error::NonFiniteStart { index, value: start[index] }),
        None if start.is_empty() => Err(Error::EmptyStart),
        None => Ok(()),
    }
}

pub(crate) fn check_gradient_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::GradientLength { expected, found }) }
}
