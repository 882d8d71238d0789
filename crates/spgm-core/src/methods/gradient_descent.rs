//! Gradient descent.

use super::run_access;
use crate::Error;
use crate::linalg::{self, Vector};
use crate::method::Steps;
use crate::proof::Row;
use crate::run::{OnContradiction, Run, Sample};

/// Gradient descent with step `1/L`, for convex `f` with an `L`-Lipschitz gradient.
///
/// # Algorithm
///
/// `x_{n+1} = x_n − g_n/L`.
///
/// # Guarantee
///
/// After `n` evaluations, `f(x) − f* ≤ L‖x0 − x*‖²/(2n)`.
#[derive(Clone, Debug)]
pub struct GradientDescent {
    run: Run,
    next: Vector,
    aggregate: Row,
    sum: Vector,
}

impl GradientDescent {
    /// A run from `start`, for a gradient with Lipschitz constant `smoothness`.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the constant is not positive and finite, or the
    /// storage cannot be allocated.
    pub fn new(start: &[f64], smoothness: f64) -> Result<Self, Error> {
        let run = Run::new(start, Some(smoothness), 2, OnContradiction::Stop)?;
        let (next, sum) = (Vector::zeros(start.len()), Vector::zeros(start.len()));
        Ok(Self { run, next, aggregate: Row::EMPTY, sum })
    }
}

impl Steps for GradientDescent {
    run_access!();

    fn plan(&mut self) {
        linalg::copy(self.run.flight.point_mut(), &self.next);
        self.run.seal();
    }

    fn learn(&mut self, sample: &Sample) {
        let Run { flight, audit, region, .. } = &self.run;
        let (step, cut) = (1.0 / audit.given_smoothness(), Row::cut(sample, audit));
        self.aggregate =
            self.aggregate.absorb((1.0, &mut self.sum), step, (&cut, flight.gradient()), sample.value);
        region.descend_from(flight.evaluated(), step, &mut self.next);
    }

    fn proof(&self) -> &Row {
        &self.aggregate
    }
}
