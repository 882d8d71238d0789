//! The Optimized Gradient Method: the paper's Algorithm 1.

use crate::Error;
use crate::descent::Operator;
use crate::linalg::Vector;
use crate::methods::momentum::{Momentum, forecast};
use crate::proof::Row;
use crate::run::sample::Sample;
use crate::run::{Kind, Run};
use crate::solve::steps::{Plan, Steps, Supervised, parts, run_access};
use crate::solve::supervisor::Supervisor;

/// The Optimized Gradient Method, for convex `f` with an `L`-Lipschitz gradient.
///
/// # Algorithm
///
/// With `x⁺ = x − g/L`, `τ_0 = 2` and `z_1 = x_0 − 2g_0/L`, step `n` is
///
/// ```text
/// δ = 1 + √(1 + 2τ_{n−1}), or in the final step (1 + √(1 + 4τ_{n−1}))/2
/// τ_n = τ_{n−1} + δ
/// x_n = (τ_{n−1}·x⁺_{n−1} + δ·z_n)/τ_n
/// z_{n+1} = z_n − δ·g_n/L
/// ```
///
/// # Guarantee
///
/// After `N` steps, the last one final, `f(x) − f* ≤ L‖x0 − x*‖²/(2τ_{0,N})` with `τ_{0,N} ≈ N²/2`.
/// No method has a better worst case.
///
/// # Reference
///
/// Kim and Fessler, *Optimized first-order methods for smooth convex minimization*, 2016.
#[derive(Clone, Debug)]
pub struct Ogm {
    supervisor: Supervisor,
    steps: State,
}

impl Supervised for Ogm {
    parts!();
}

#[derive(Clone, Debug)]
struct State {
    run: Run,
    momentum: Momentum,
    /// `x⁺` of the latest point.
    descended: Vector,
    aggregate: Row,
    /// `x0 − z`.
    sum: Vector,
}

impl Ogm {
    /// A run from `start`, for a gradient with Lipschitz constant `smoothness`.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the constant is not positive and finite, or the
    /// storage cannot be allocated.
    pub fn new(start: &[f64], smoothness: f64) -> Result<Self, Error> {
        let run = Run::new(start, Some(smoothness), 2, Kind::FixedSteps)?;
        let (descended, sum) = (Vector::zeros(start.len()), Vector::zeros(start.len()));
        let steps =
            State { run, momentum: Momentum::first(smoothness), descended, aggregate: Row::EMPTY, sum };
        Ok(Self { supervisor: Supervisor::NEW, steps })
    }

    /// `τ_{0,N}`: the rate after `N` steps (`N + 1` evaluations), the last one final.
    pub fn rate(steps: u64) -> f64 {
        forecast(2.0, steps)
    }
}

impl Steps for State {
    run_access!();

    fn plan(&mut self, _: Option<Operator<'_>>) -> Plan {
        self.momentum = Momentum::after(&self.aggregate, self.run.audit(), self.run.ledger().next_is_final());
        self.momentum.ask(&mut self.run, &self.descended, &self.aggregate, (1.0, &self.sum));
        Plan::Done
    }

    fn learn(&mut self, sample: &Sample) -> bool {
        let (pending, audit, region) = (self.run.pending(), self.run.audit(), self.run.region());
        self.aggregate =
            self.momentum.absorb(&self.aggregate, (1.0, &mut self.sum), (sample, pending.gradient()), audit);
        region.descend_from(pending.evaluated(), 1.0 / audit.given_smoothness(), &mut self.descended);
        false
    }

    fn proof(&self) -> Option<&Row> {
        Some(&self.aggregate)
    }
}
