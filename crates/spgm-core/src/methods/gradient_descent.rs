//! Gradient descent.

use super::ledger_access;
use crate::Error;
use crate::linalg::{self, Vector};
use crate::method::Steps;
use crate::proof::Row;
use crate::run::{Ledger, Sample};

/// Gradient descent with step `1/L`, for convex `f` with an `L`-Lipschitz gradient.
///
/// After `n` evaluations, `f(x) − f* ≤ L‖x0 − x*‖²/(2n)`.
#[derive(Clone, Debug)]
pub struct GradientDescent {
    ledger: Ledger,
    smoothness: f64,
    next: Vector,
    aggregate: Row,
    sum: Vector,
}

impl GradientDescent {
    /// A run from `start`, for a gradient with Lipschitz constant `smoothness`.
    pub fn new(start: &[f64], smoothness: f64) -> Result<Self, Error> {
        let ledger = Ledger::new(start, Some(smoothness), 2)?;
        let (next, sum) = (Vector::zeros(start.len()), Vector::zeros(start.len()));
        Ok(Self { ledger, smoothness, next, aggregate: Row::EMPTY, sum })
    }
}

impl Steps for GradientDescent {
    ledger_access!();

    fn plan(&mut self) {
        linalg::copy(&mut self.ledger.query, &self.next);
        self.ledger.seal();
    }

    fn learn(&mut self, sample: &Sample) {
        let (ledger, step) = (&self.ledger, 1.0 / self.smoothness);
        let cut = Row::cut(sample, ledger);
        self.aggregate =
            self.aggregate.absorb((1.0, &mut self.sum), step, (&cut, &ledger.gradient), sample.value);
        linalg::step(&mut self.next, &ledger.query, -step, &ledger.gradient);
    }

    fn proof(&self) -> &Row {
        &self.aggregate
    }
}
