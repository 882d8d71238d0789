//! Puts a success off while a single variable seems far from its optimum.
//!
//! A variable in large units meets every tolerance on the slope, however far it has to go, and the
//! steps hardly move it until the others have converged further.

use super::{Kind, TUNING, Termination, Verdict, progress};
use crate::Status;
use crate::proof::audit::Audit;
use crate::run::sample::Sample;

impl Termination {
    /// The gain in one variable beyond which `verdict` is put off; `None` if it stands in any case. A bare
    /// tolerance on the gradient's norm, or on a change of value, means no more than it says.
    #[inline]
    pub fn tolerable_gain(&self, verdict: Verdict, best: &Sample, audit: &Audit) -> Option<f64> {
        let Verdict::End(status) = verdict else { return None };
        let slope_tolerance = self.rules.gradient_entry.max(self.rules.relative_slope);
        let by_slope = match status {
            Status::GradientTolerance if slope_tolerance > 0.0 => slope_tolerance * best.value.abs().max(1.0),
            Status::ValueTolerance if !self.progress.is_calm() => 0.0,
            Status::RoundingFloor if !best.is_vanishing() => 0.0,
            _ => return None,
        };
        let gain = (TUNING.material_gains * progress::negligible(best, audit, &self.rules))
            .max(TUNING.hidden_per_slope * by_slope);
        let can_go_on = self.kind == Kind::QuasiNewton && self.is_running() && !self.has_finished();
        (can_go_on && self.progress.postponed < TUNING.postponements).then_some(gain)
    }

    /// Goes on in spite of that verdict.
    pub fn postpone(&mut self) -> Verdict {
        self.progress.postponed += 1;
        Verdict::GoOn
    }
}
