//! The Optimized Gradient Method: the paper's Algorithm 1.

use super::ledger_access;
use crate::Error;
use crate::linalg::{self, Vector};
use crate::method::Steps;
use crate::proof::{Momentum, Row, forecast};
use crate::run::{Ledger, Sample};

/// The Optimized Gradient Method, for convex `f` with an `L`-Lipschitz gradient.
///
/// After `N` steps, the last one final, `f(x) − f* ≤ L‖x0 − x*‖²/(2τ_{0,N})` with `τ_{0,N} ≈ N²/2`.
/// No method has a better worst case.
///
/// Reference: Kim and Fessler, *Optimized first-order methods for smooth convex minimization*, 2016.
#[derive(Clone, Debug)]
pub struct Ogm {
    ledger: Ledger,
    momentum: Momentum,
    /// `x⁺` of the latest point.
    descended: Vector,
    aggregate: Row,
    /// `x0 − z`.
    sum: Vector,
}

impl Ogm {
    /// A run from `start`, for a gradient with Lipschitz constant `smoothness`.
    pub fn new(start: &[f64], smoothness: f64) -> Result<Self, Error> {
        let ledger = Ledger::new(start, Some(smoothness), 2)?;
        let (descended, sum) = (Vector::zeros(start.len()), Vector::zeros(start.len()));
        Ok(Self { ledger, momentum: Momentum::first(smoothness), descended, aggregate: Row::EMPTY, sum })
    }

    /// `τ_{0,N}`: the rate after `N` steps (`N + 1` evaluations), the last one final.
    pub fn rate(steps: u64) -> f64 {
        forecast(2.0, steps)
    }
}

impl Steps for Ogm {
    ledger_access!();

    fn plan(&mut self) {
        self.momentum.aim(&self.aggregate, self.ledger.next_is_final());
        self.momentum.ask(&mut self.ledger, &self.descended, &self.aggregate, (1.0, &self.sum));
    }

    fn learn(&mut self, sample: &Sample) {
        let ledger = &self.ledger;
        self.aggregate = self.momentum.absorb(&self.aggregate, (1.0, &mut self.sum), sample, ledger);
        linalg::step(&mut self.descended, &ledger.query, -1.0 / self.momentum.smoothness, &ledger.gradient);
    }

    fn proof(&self) -> &Row {
        &self.aggregate
    }
}
