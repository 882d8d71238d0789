//! A run as a probe sees it.

use super::Run;
use crate::Evaluation;
use crate::run::sample::Sample;

/// A step into the unknown is at least this many allowances of `x` long, so that it has digits.
const VISIBLE_STEP: f64 = 1e3;

impl Run {
    /// The length of a step into the unknown: 1, unless that would be lost in the rounding of `x`.
    #[inline]
    pub(crate) fn unit(&self) -> f64 {
        // The size of `x` along the gradient, so that variables which `f` does not depend on do not count.
        let size = self.best.sample().terms / self.best.sample().smooth().gradient_norm;
        (self.audit.precision().allowance() * VISIBLE_STEP * size).max(1.0)
    }

    /// Has a probe name the next point, and says whether it gave one that is fit to be evaluated.
    #[inline]
    pub(crate) fn consult(&mut self, propose: impl FnOnce(&Evaluation<'_>, &mut [f64]) -> bool) -> bool {
        let (rounding, unit) = (self.audit.rounding(self.best.sample()), self.unit());
        let ([point, gradient], value) = (self.best.evaluated(), self.best.value());
        let best = Evaluation {
            point,
            value,
            gradient,
            rounding,
            is_best: true,
            was_proposed: false,
            is_first: false,
            unit,
            epsilon: self.audit.precision().epsilon(),
            region: &self.region,
        };
        propose(&best, self.pending.point_mut()) && self.try_seal()
    }

    /// The pending evaluation, as a probe sees it.
    #[inline]
    pub(crate) fn latest(&self, sample: Option<&Sample>, was_proposed: bool) -> Evaluation<'_> {
        Evaluation {
            point: self.pending.point(),
            value: sample.map_or(f64::INFINITY, |sample| sample.value),
            gradient: self.pending.gradient(),
            rounding: self.audit.rounding(self.best.sample()),
            is_best: self.latest_is_best(),
            was_proposed,
            is_first: self.latest_is_start(),
            epsilon: self.audit.precision().epsilon(),
            region: &self.region,
            unit: self.unit(),
        }
    }
}
