//! Gradient descent.

use super::run_access;
use crate::Error;
use crate::descent::Operator;
use crate::linalg::{self, Vector};
use crate::proof::Row;
use crate::run::Run;
use crate::run::sample::Sample;
use crate::solve::method::{Plan, Steps};
use crate::solve::termination::Kind;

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
        let run = Run::new(start, Some(smoothness), 2, Kind::FixedSteps)?;
        let (next, sum) = (Vector::zeros(start.len()), Vector::zeros(start.len()));
        Ok(Self { run, next, aggregate: Row::EMPTY, sum })
    }
}

impl Steps for GradientDescent {
    run_access!();

    fn plan(&mut self, _: Option<Operator<'_>>) -> Plan {
        linalg::copy(self.run.point_mut(), &self.next);
        self.run.seal();
        Plan::Done
    }

    fn learn(&mut self, sample: &Sample) {
        let (pending, audit, region) = (self.run.pending(), self.run.audit(), self.run.region());
        let (step, cut) = (1.0 / audit.given_smoothness(), Row::cut(sample, audit));
        self.aggregate =
            self.aggregate.absorb((1.0, &mut self.sum), step, (&cut, pending.gradient()), sample.value);
        region.descend_from(pending.evaluated(), step, &mut self.next);
    }

    fn proof(&self) -> &Row {
        &self.aggregate
    }
}
