//! The test that a rounding floor must survive: a fresh start from the best point, with each
//! variable scaled by its own size.
//!
//! The margins are set by norms, so the largest variable and the stiffest direction decide them. A
//! run can therefore look flat while a variable of another size is far from its optimum.

use crate::Status;
use crate::audit::Audit;
use crate::sample::Best;

/// A gain is material from this power of `ε` on, relative to the value: well above what a sum
/// loses to rounding, and well below what anyone would call another answer.
const MATERIAL_DIGITS: f64 = 2.0 / 3.0;
/// It must also be this many allowances, taken variable by variable.
const MATERIAL_ALLOWANCES: f64 = 16.0;
/// Noise that was seen widens the margin by up to this factor.
const PLAUSIBLE_NOISE: f64 = 10.0;
/// The evaluations that a fresh start gets to show a gain: enough for a few line searches and for
/// a quasi-Newton model to find a valley.
pub(crate) const PATIENCE: u64 = 30;
/// A tester that has found a lower value within this many evaluations…
const STILL_GAINING: u64 = 5;
/// …may take this many times as long.
const EXTENSION: u64 = 4;

/// A dead end that is being tested.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Restart {
    /// What the run ends with if it gets no further.
    pub verdict: Status,
    /// A value below this is materially further.
    pub target: f64,
    /// The evaluations before the test.
    pub began: u64,
}

impl Restart {
    /// `relative_slope` is `Σ|gᵢxᵢ|` at the best point.
    pub fn new(verdict: Status, best: &Best, relative_slope: f64, audit: &Audit, began: u64) -> Self {
        let precision = audit.precision();
        let rounding = MATERIAL_ALLOWANCES * precision.allowance() * (best.value().abs() + relative_slope);
        let digits = precision.epsilon().powf(MATERIAL_DIGITS) * best.value().abs();
        // What passed for noise may be a constant that is too small, so only a plausible amount counts.
        let margin =
            rounding.max(digits) + audit.noise().min(audit.unit_rounding() + PLAUSIBLE_NOISE * digits);
        Self { verdict, target: best.value() - margin, began }
    }

    /// Whether a tester has gained something, or has had its evaluations.
    pub fn is_over(&self, best: &Best, evaluations: u64) -> bool {
        let is_gaining = evaluations < best.sample().number + STILL_GAINING;
        self.got_further(best)
            || evaluations >= self.began + if is_gaining { EXTENSION * PATIENCE } else { PATIENCE }
    }

    pub fn got_further(&self, best: &Best) -> bool {
        best.value() < self.target
    }
}
