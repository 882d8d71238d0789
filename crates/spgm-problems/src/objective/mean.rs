//! The mean over the rows of a function of `aᵢᵀx` and `bᵢ`.

use super::parts::{MAX_BLOCK, Parts};
use crate::Dataset;
use crate::sum::Sum;

/// `term` gives a row's value, and its derivative in the prediction, from the prediction and the
/// label. A variable past the columns is the intercept.
pub(super) fn evaluate(
    data: &Dataset,
    parts: &mut Parts,
    x: &[f64],
    gradient: &mut [f64],
    term: impl Fn(f64, f64) -> (f64, f64) + Sync,
) -> f64 {
    let columns = data.columns();
    let (x, intercept) = (&x[..columns], x.get(columns).copied());
    let parts = parts.run(|part| {
        let (mut sum, mut intercept_slope) = (Sum::default(), Sum::default());
        let (mut weights, mut values) = ([0.0; MAX_BLOCK], [0.0; MAX_BLOCK]);
        part.vector.fill(0.0);
        for rows in part.blocks() {
            let (weights, values) = (&mut weights[..rows.len()], &mut values[..rows.len()]);
            data.matrix().multiply(rows.start, x, weights);
            let labels = &data.labels()[rows.clone()];
            for ((weight, value), &label) in weights.iter_mut().zip(&mut *values).zip(labels) {
                (*value, *weight) = term(*weight + intercept.unwrap_or(0.0), label);
            }
            data.matrix().add_rows(rows.start, weights, &mut part.vector[..columns]);
            sum.merge(Sum::over(values, |value| value));
            if intercept.is_some() {
                intercept_slope.merge(Sum::over(weights, |weight| weight));
            }
        }
        part.vector[columns..].fill(intercept_slope.total());
        part.sum = sum;
    });

    let rows = data.rows() as f64;
    let mut sum = Sum::default();
    gradient.fill(0.0);
    for part in parts {
        sum.merge(part.sum);
        part.add_to(gradient, 1.0 / rows);
    }
    sum.total() / rows
}

#[inline]
pub(super) fn square(product: f64, label: f64) -> (f64, f64) {
    let residual = product - label;
    (residual * residual, 2.0 * residual)
}

/// `log(1 + exp(−sign · product))`, through an exponential that is at most 1.
#[inline]
pub(super) fn logistic(product: f64, sign: f64) -> (f64, f64) {
    let margin = sign * product;
    let tail = (-margin.abs()).exp();
    let miss = if margin >= 0.0 { tail } else { 1.0 } / (1.0 + tail);
    ((-margin).max(0.0) + tail.ln_1p(), -sign * miss)
}
