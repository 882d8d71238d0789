//! The mean over the rows of a function of `aᵢᵀx` and `bᵢ`.

use pulp::{Arch, Simd, WithSimd};

use super::elementary::{exp_of_minus, ln_1p};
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
            Arch::new().dispatch(Apply {
                term: &term,
                intercept: intercept.unwrap_or(0.0),
                labels,
                products: weights,
                values,
            });
            if let Some(row_weights) = data.weights() {
                weigh(values, &row_weights[rows.clone()]);
                weigh(weights, &row_weights[rows.clone()]);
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

    let rows = divisor(data);
    let mut sum = Sum::default();
    gradient.fill(0.0);
    for part in parts {
        sum.merge(part.sum);
        part.add_to(gradient, 1.0 / rows);
    }
    sum.total() / rows
}

/// Replaces each of `products` by its term's derivative, and writes the term to `values`. A closure in
/// its place is not inlined, and loses the instruction set.
struct Apply<'a, F> {
    term: &'a F,
    intercept: f64,
    labels: &'a [f64],
    products: &'a mut [f64],
    values: &'a mut [f64],
}

impl<F: Fn(f64, f64) -> (f64, f64)> WithSimd for Apply<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { term, intercept, labels, products, values } = self;
        let (products, values) = (&mut products[..labels.len()], &mut values[..labels.len()]);
        for i in 0..labels.len() {
            (values[i], products[i]) = (*term)(products[i] + intercept, labels[i]);
        }
    }
}

/// The total weight. Where it is zero so are all the terms, and any positive number will do.
pub(super) fn divisor(data: &Dataset) -> f64 {
    data.total_weight().max(f64::MIN_POSITIVE)
}

/// A row of no weight adds nothing, even if its term has overflowed.
#[inline]
fn weigh(terms: &mut [f64], weights: &[f64]) {
    for (term, &weight) in terms.iter_mut().zip(weights) {
        *term = if weight == 0.0 { 0.0 } else { weight * *term };
    }
}

#[inline]
pub(super) fn squared_hinge(product: f64, sign: f64) -> (f64, f64) {
    let shortfall = 1.0 - sign * product;
    // `max` would turn a NaN into 0.
    let shortfall = if shortfall < 0.0 { 0.0 } else { shortfall };
    (shortfall * shortfall, -2.0 * sign * shortfall)
}

#[inline]
pub(super) fn hinge(product: f64, sign: f64) -> (f64, f64) {
    let shortfall = 1.0 - sign * product;
    if shortfall <= 0.0 { (0.0, 0.0) } else { (shortfall, -sign) }
}

#[inline]
pub(super) fn pinball(residual: f64, quantile: f64) -> (f64, f64) {
    let slope = if residual > 0.0 { 1.0 - quantile } else { -quantile };
    (slope * residual, slope)
}

/// Half the Poisson deviance, `b·(exp(d) − 1 − d)` with `d = product − ln b`.
///
/// The usual `exp(p) − b·p` is far larger than its variation where the counts are large, and would
/// leave the value an error that no allowance relative to the value covers.
#[inline]
pub(crate) fn poisson(product: f64, label: f64) -> (f64, f64) {
    /// Past this nothing cancels, and `exp(d)` may overflow although `exp(product)` does not.
    const FAR: f64 = 30.0;
    let excess = product - label.ln();
    if label == 0.0 || excess > FAR {
        let mean = product.exp();
        (if label == 0.0 { mean } else { mean - label * (1.0 + excess) }, mean - label)
    } else {
        let growth = excess.exp_m1();
        (label * if excess.abs() < 0.25 { exp_tail(excess) } else { growth - excess }, label * growth)
    }
}

/// `exp(d) − 1 − d` by its series, to full precision for `|d| < 1/4`.
#[inline]
fn exp_tail(d: f64) -> f64 {
    0.5 * d * d * (3..=13).rev().fold(1.0, |rest, k| 1.0 + rest * d * f64::from(k).recip())
}

#[inline]
pub(super) fn square(product: f64, label: f64) -> (f64, f64) {
    let residual = product - label;
    (residual * residual, 2.0 * residual)
}

/// `log(1 + exp(−sign · product))`, through an exponential that is at most 1.
#[inline(always)]
pub(super) fn logistic(product: f64, sign: f64) -> (f64, f64) {
    let margin = sign * product;
    let tail = exp_of_minus(margin.abs());
    let miss = if margin >= 0.0 { tail } else { 1.0 } / (1.0 + tail);
    ((-margin).max(0.0) + ln_1p(tail), -sign * miss)
}
