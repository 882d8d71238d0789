//! The one place that says what a gradient step and stationarity are.

use crate::linalg;

/// Where the minimiser is sought: everywhere, so that a point is stationary if its gradient is zero.
#[derive(Clone, Debug)]
pub(crate) struct Region;

impl Region {
    /// Takes a gradient step of `length` times the gradient, in place.
    pub fn descend(&self, point: &mut [f64], length: f64, gradient: &[f64]) {
        linalg::accumulate(1.0, point, 1, |_| (-length, gradient));
    }

    /// Writes the gradient step from `point` to `out`.
    pub fn descend_from(&self, [point, gradient]: [&[f64]; 2], length: f64, out: &mut [f64]) {
        linalg::step(out, point, -length, gradient);
    }
}
