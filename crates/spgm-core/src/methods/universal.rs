//! Nesterov's universal fast gradient method.

use super::ledger_access;
use crate::linalg::{self, Vector};
use crate::method::Steps;
use crate::proof::{Row, blend, nesterov_step};
use crate::run::{Ledger, Sample};
use crate::{Error, check_smoothness};

/// Nesterov's universal fast gradient method for smooth convex `f` (accuracy parameter `ε = 0`).
///
/// It estimates the smoothness constant `M` as it goes. A trial evaluates `x = (A·y + a·z)/(A + a)`
/// with `Ma² = A + a`, and then `x − g/M`. If that descends by `‖g‖²/(2M)` it becomes `y` and `M`
/// halves; if not, `M` doubles. The certificate `f(y) − f* ≤ ‖x0 − x*‖²/(2A)` needs convexity alone.
///
/// Reference: Nesterov, *Universal gradient methods for convex optimization problems*, 2015.
#[derive(Clone, Debug)]
pub struct Universal {
    ledger: Ledger,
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
    pub fn new(start: &[f64], estimate: f64) -> Result<Self, Error> {
        let zeros = || Vector::zeros(start.len());
        Ok(Self {
            estimate: check_smoothness(estimate)?,
            ledger: Ledger::new(start, None, 4)?,
            accepted: zeros(),
            aggregate: Row::EMPTY,
            sum: zeros(),
            trial: None,
            trial_point: zeros(),
            trial_gradient: zeros(),
        })
    }
}

impl Steps for Universal {
    ledger_access!();

    fn plan(&mut self) {
        let ledger = &mut self.ledger;
        if self.trial.is_some() {
            linalg::step(&mut ledger.query, &self.trial_point, -1.0 / self.estimate, &self.trial_gradient);
        } else {
            let step = nesterov_step(self.aggregate.weight, self.estimate);
            let share = step / (self.aggregate.weight + step);
            blend(&mut ledger.query, &self.accepted, share, &ledger.origin, (1.0, &self.sum));
        }
        ledger.seal();
    }

    fn learn(&mut self, sample: &Sample) {
        let ledger = &self.ledger;
        let Some(trial) = self.trial.take() else {
            self.trial = Some(*sample);
            linalg::copy(&mut self.trial_point, &ledger.query);
            linalg::copy(&mut self.trial_gradient, &ledger.gradient);
            return;
        };
        let gain = trial.descent(self.estimate);
        // Where rounding hides the gain, a step that overshoots shows as a gradient that turns round.
        let overshot = gain <= trial.allowance && linalg::dot(&ledger.gradient, &self.trial_gradient) < 0.0;
        if sample.value <= trial.value - gain + trial.allowance && !overshot {
            let step = nesterov_step(self.aggregate.weight, self.estimate);
            let cut = (&Row::cut(&trial, ledger), &self.trial_gradient[..]);
            self.aggregate = self.aggregate.absorb((1.0, &mut self.sum), step, cut, sample.value);
            linalg::copy(&mut self.accepted, &ledger.query);
            self.estimate /= 2.0;
        } else {
            self.estimate *= 2.0;
            // While A = 0, x is the start whatever M is, and need not be evaluated again.
            self.trial = (self.aggregate.weight == 0.0).then_some(trial);
        }
    }

    fn proof(&self) -> &Row {
        &self.aggregate
    }
}
