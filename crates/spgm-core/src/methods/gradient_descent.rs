//! Gradient descent.

use crate::Error;
use crate::descent::Operator;
use crate::linalg::{self, Vector};
use crate::proof::Row;
use crate::run::sample::Sample;
use crate::run::{Kind, Run};
use crate::solve::steps::{Plan, Steps, Supervised, parts, run_access};
use crate::solve::supervisor::Supervisor;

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
    supervisor: Supervisor,
    steps: State,
}

impl Supervised for GradientDescent {
    parts!();
}

#[derive(Clone, Debug)]
struct State {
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
        let steps = State { run, next, aggregate: Row::EMPTY, sum };
        Ok(Self { supervisor: Supervisor::NEW, steps })
    }
}

impl Steps for State {
    run_access!();

    fn plan(&mut self, _: Option<Operator<'_>>) -> Plan {
        linalg::copy(self.run.point_mut(), &self.next);
        self.run.seal();
        Plan::Done
    }

    fn learn(&mut self, sample: &Sample) -> bool {
        let (pending, audit, region) = (self.run.pending(), self.run.audit(), self.run.region());
        let (step, cut) = (1.0 / audit.given_smoothness(), Row::cut(sample, audit));
        self.aggregate =
            self.aggregate.absorb((1.0, &mut self.sum), step, (&cut, pending.gradient()), sample.value);
        region.descend_from(pending.evaluated(), step, &mut self.next);
        false
    }

    fn proof(&self) -> Option<&Row> {
        Some(&self.aggregate)
    }
}
