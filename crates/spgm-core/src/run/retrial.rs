//! The test that a rounding floor must survive: a fresh start from the best point, with each
//! variable scaled by its own size.
//!
//! The margins are set by norms, so the largest variable and the stiffest direction decide them. A
//! run can therefore look flat while a variable of another size is far from its optimum.

use super::{Audit, Best};
use crate::Status;

/// A gain is material from this power of `ε` on, relative to the value: well above what a sum
/// loses to rounding, and well below what anyone would call another answer.
const MATERIAL_DIGITS: f64 = 2.0 / 3.0;
/// In single precision that is too close to the allowance, so it is at least this many of those.
const MATERIAL_ALLOWANCES: f64 = 16.0;
/// The evaluations that a fresh start gets to show a gain: enough for a few line searches and for
/// a quasi-Newton model to find a valley.
pub(crate) const PATIENCE: u64 = 30;

/// A dead end that is being tested.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Retrial {
    /// What the run ends with if it gets no further.
    pub verdict: Status,
    /// A value below this is materially further.
    pub target: f64,
    /// The evaluations before the test.
    pub began: u64,
}

impl Retrial {
    /// `relative_slope` is `Σ|gᵢxᵢ|` at the best point.
    pub fn new(verdict: Status, best: &Best, relative_slope: f64, audit: &Audit, began: u64) -> Self {
        let precision = audit.precision();
        let share =
            precision.epsilon().powf(MATERIAL_DIGITS).max(MATERIAL_ALLOWANCES * precision.allowance());
        let margin = share * (best.value().abs() + relative_slope) + audit.noise() + audit.unit_rounding();
        Self { verdict, target: best.value() - margin, began }
    }

    pub fn got_further(&self, best: &Best) -> bool {
        best.value() < self.target
    }
}
