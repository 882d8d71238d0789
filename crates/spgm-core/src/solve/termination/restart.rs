//! The test that a rounding floor must survive: a fresh start from the best point, with each
//! variable scaled by its own size.
//!
//! The margins are set by norms, so the largest variable and the stiffest direction decide them. A
//! run can therefore look flat while a variable of another size is far from its optimum.

use super::tuning::TUNING;
use crate::Status;
use crate::proof::audit::Audit;
use crate::run::sample::Best;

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
    /// `relative_slope` is `Σ|gᵢxᵢ|` at the best point. A gain must also exceed `least`.
    pub fn new(
        verdict: Status,
        best: &Best,
        relative_slope: f64,
        least: f64,
        audit: &Audit,
        began: u64,
    ) -> Self {
        let precision = audit.precision();
        let rounding =
            TUNING.material_allowances * precision.allowance() * (best.value().abs() + relative_slope);
        let digits = precision.epsilon().powf(TUNING.material_digits) * best.value().abs();
        // What passed for noise may be a constant that is too small, so only a plausible amount counts.
        let margin =
            rounding.max(digits) + audit.noise().min(audit.unit_rounding() + TUNING.plausible_noise * digits);
        Self { verdict, target: best.value() - margin.max(least), began }
    }

    /// Whether a tester has gained something, or has had its evaluations.
    pub fn is_over(&self, best: &Best, evaluations: u64) -> bool {
        let is_gaining = evaluations < best.sample().number + TUNING.still_gaining;
        self.got_further(best)
            || evaluations
                >= self.began + if is_gaining { TUNING.extension * TUNING.patience } else { TUNING.patience }
    }

    pub fn got_further(&self, best: &Best) -> bool {
        best.value() < self.target
    }
}
