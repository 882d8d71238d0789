//! Nesterov's universal fast gradient method.

use crate::descent::Operator;
use crate::linalg::{self, Vector};
use crate::methods::momentum::{blend, nesterov_step};
use crate::proof::Row;
use crate::run::sample::Sample;
use crate::run::{Kind, Run, Workspace};
use crate::solve::steps::{Plan, Steps, Supervised, parts, run_access};
use crate::solve::supervisor::Supervisor;
use crate::{Error, check_smoothness};

/// Nesterov's universal fast gradient method for smooth convex `f` (accuracy parameter `ε = 0`).
///
/// # Algorithm
///
/// It estimates the smoothness constant `M` as it goes. A trial evaluates `x = (A·y + a·z)/(A + a)`
/// with `Ma² = A + a`, and then `x − g/M`. If that descends by `‖g‖²/(2M)` it becomes `y` and `M`
/// halves; if not, `M` doubles.
///
/// # Guarantee
///
/// `f(y) − f* ≤ ‖x0 − x*‖²/(2A)`, which needs convexity alone; `A` grows like `n²/L`.
///
/// # Reference
///
/// Nesterov, *Universal gradient methods for convex optimization problems*, 2015.
#[derive(Clone, Debug)]
pub struct Universal {
    supervisor: Supervisor,
    steps: State,
}

impl Supervised for Universal {
    parts!();
}

#[derive(Clone, Debug)]
struct State {
    run: Run,
    estimate: f64,
    accepted: Vector,
    aggregate: Row,
    /// `x0 − z`.
    sum: Vector,
    /// The evaluation at `x`, while the one at `x − g/M` is awaited.
    trial: Option<Sample>,
    trial_point: Vector,
    trial_gradient: Vector,
}

impl Universal {
    /// A run from `start`, with a first guess at the smoothness constant. Any guess is sound.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the constant is not positive and finite, or the
    /// storage cannot be allocated.
    pub fn new(start: &[f64], estimate: f64) -> Result<Self, Error> {
        let zeros = || Vector::zeros(start.len());
        let steps = State {
            estimate: check_smoothness(estimate)?,
            run: Run::new(start, None, 4, Kind::FixedSteps)?,
            accepted: zeros(),
            aggregate: Row::EMPTY,
            sum: zeros(),
            trial: None,
            trial_point: zeros(),
            trial_gradient: zeros(),
        };
        Ok(Self { supervisor: Supervisor::NEW, steps })
    }
}

impl Steps for State {
    run_access!();

    fn plan(&mut self, _: Option<Operator<'_>>) -> Plan {
        let Workspace { origin, region, point, .. } = self.run.workspace();
        if self.trial.is_some() {
            let trial = [&self.trial_point[..], &self.trial_gradient];
            region.descend_from(trial, 1.0 / self.estimate, point);
        } else {
            let step = nesterov_step(self.aggregate.weight, self.estimate);
            let share = step / (self.aggregate.weight + step);
            blend(point, &self.accepted, share, origin, (1.0, &self.sum));
        }
        self.run.seal();
        Plan::Done
    }

    fn learn(&mut self, sample: &Sample) -> bool {
        let (pending, audit) = (self.run.pending(), self.run.audit());
        let Some(trial) = self.trial.take() else {
            self.trial = Some(*sample);
            linalg::copy(&mut self.trial_point, pending.point());
            linalg::copy(&mut self.trial_gradient, pending.gradient());
            return false;
        };
        let gain = trial.descent(self.estimate);
        // Where rounding hides the gain, a step that overshoots shows as a gradient that turns round.
        let overshot = gain <= trial.allowance && linalg::dot(pending.gradient(), &self.trial_gradient) < 0.0;
        if sample.value <= trial.value - gain + trial.allowance && !overshot {
            let step = nesterov_step(self.aggregate.weight, self.estimate);
            let cut = (&Row::cut(&trial, audit), &self.trial_gradient[..]);
            self.aggregate = self.aggregate.absorb((1.0, &mut self.sum), step, cut, sample.value);
            linalg::copy(&mut self.accepted, pending.point());
            self.estimate /= 2.0;
        } else {
            self.estimate *= 2.0;
            // While A = 0, x is the start whatever M is, and need not be evaluated again.
            self.trial = (self.aggregate.weight == 0.0).then_some(trial);
        }
        false
    }

    fn proof(&self) -> Option<&Row> {
        Some(&self.aggregate)
    }
}
