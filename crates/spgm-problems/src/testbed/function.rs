//! A named function with a start and a box.

use std::fmt;
use std::sync::Arc;

type Formula = dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync;

/// A function with its gradient, a start, and bounds that are infinite unless it has some.
#[derive(Clone)]
pub struct TestFunction {
    pub name: String,
    pub start: Vec<f64>,
    /// The least value in the box, if it is known. A published one has six digits.
    pub minimum: Option<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    formula: Arc<Formula>,
}

impl TestFunction {
    /// A function without bounds. `formula` writes the gradient and returns the value.
    pub fn new(
        name: impl Into<String>,
        start: Vec<f64>,
        minimum: Option<f64>,
        formula: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let (lower, upper) = (vec![f64::NEG_INFINITY; start.len()], vec![f64::INFINITY; start.len()]);
        Self { name: name.into(), start, minimum, lower, upper, formula: Arc::new(formula) }
    }

    /// The same function in a box, with the start projected on it and the minimum unknown.
    pub fn in_box(mut self, lower: Vec<f64>, upper: Vec<f64>) -> Self {
        for ((x, lower), upper) in self.start.iter_mut().zip(&lower).zip(&upper) {
            *x = x.clamp(*lower, *upper);
        }
        Self { lower, upper, minimum: None, ..self }
    }

    /// The value at `x`, which may be infinite or NaN. The bounds play no part.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        (self.formula)(x, gradient)
    }

    /// `factor` times the start. No factor moves a start of zero, so there every entry is `factor`.
    pub fn scaled_start(&self, factor: f64) -> Vec<f64> {
        let stuck = factor != 1.0 && self.start.iter().all(|x| *x == 0.0);
        self.start.iter().map(|x| if stuck { factor } else { factor * x }).collect()
    }
}

impl fmt::Debug for TestFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestFunction").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Asserts that the gradient at `x` is that of central differences, up to their own error.
#[cfg(test)]
pub(super) fn assert_gradient(function: &TestFunction, x: &[f64]) {
    let (mut gradient, mut unused) = (x.to_vec(), x.to_vec());
    let value = function.evaluate(x, &mut gradient);
    for (i, exact) in gradient.into_iter().enumerate() {
        let step = 1e-6 * x[i].abs().max(0.01);
        let [ahead, behind] = [step, -step].map(|step| {
            let mut moved = x.to_vec();
            moved[i] += step;
            function.evaluate(&moved, &mut unused)
        });
        let estimate = (ahead - behind) / (2.0 * step);
        let allowed = 1e-6 * exact.abs() + 1e-14 * value.abs().max(1e-3) / step;
        assert!((estimate - exact).abs() <= allowed, "{}[{i}]: {exact} against {estimate}", function.name);
    }
}
