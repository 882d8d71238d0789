//! The parts of the proofs that this project's other solvers share. They are not part of the released interface.

use faer::Mat;

use crate::Precision;
use crate::problem::region::Term;
use crate::proof::enclosure::weights::{GradientError, System, Verdict};
use crate::proof::rounding;

/// The estimates and radii of positive weights `u` with `matrix·u = right`, if there are such weights whatever
/// the errors. That of entry `k` of column `j` is at most `errors[j]·roots[k]`; `right` counts as the last column.
pub fn positive_weights(
    matrix: Mat<f64>,
    right: Vec<f64>,
    roots: &[f64],
    errors: &[f64],
) -> Option<[Vec<f64>; 2]> {
    let errors: Vec<_> = errors.iter().map(|&scaled| GradientError { flat: 0.0, scaled }).collect();
    let (&right_error, column_errors) = errors.split_last()?;
    match (System { matrix, right, roots, column_errors, right_error }).verify() {
        Verdict::Verified(weights) => Some([weights.estimates, weights.radii]),
        Verdict::Uncertain(_) | Verdict::NotPositive => None,
    }
}

/// How far `slope·(v − x) + convexity·(v − x)²/2 + weight·|v|` can fall below its value at `x` within the
/// bounds, for any slope within `error` of the one given.
pub fn fall([lower, upper, weight]: [f64; 3], x: f64, slope: f64, error: f64, convexity: f64) -> f64 {
    Term { lower, upper, weight }.fall(x, slope, error, convexity)
}

/// The relative error that a proof grants every value and gradient.
pub fn allowance(precision: Precision) -> f64 {
    precision.allowance()
}

/// The further error of a gradient's entry, for terms that cancel, where the function has this value and
/// this curvature in that variable.
pub fn cancelled(precision: Precision, value: f64, curvature: f64) -> f64 {
    rounding::unmeasured(precision, value, curvature, 0.0)
}

/// A run that travels this far while still descending has diverged.
pub fn horizon(precision: Precision) -> f64 {
    precision.horizon()
}

/// The least number of this precision that is not below `x`.
pub fn at_least(precision: Precision, x: f64) -> f64 {
    precision.at_least(x)
}
