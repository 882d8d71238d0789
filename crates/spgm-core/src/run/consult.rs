//! A run as a probe sees it.

use super::{Run, Sample};
use crate::{Evaluation, Probe};

/// A step into the unknown is at least this many allowances of `‖x‖` long, so that it has digits.
const VISIBLE_STEP: f64 = 1e3;

impl Run {
    /// The length of a step into the unknown: 1, unless that would be lost in the rounding of `x`.
    #[inline]
    pub(crate) fn unit(&self) -> f64 {
        (self.audit.precision().allowance() * VISIBLE_STEP * self.best.sample().point_norm).max(1.0)
    }

    /// Has `probe` name the next point, and says whether it gave one that is fit to be evaluated.
    #[inline]
    pub(crate) fn consult(&mut self, probe: &mut impl Probe) -> bool {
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
        probe.propose(&best, self.flight.point_mut()) && self.try_seal()
    }

    /// The evaluation in flight, as a probe sees it.
    #[inline]
    pub(crate) fn latest(&self, sample: Option<&Sample>, was_proposed: bool) -> Evaluation<'_> {
        Evaluation {
            point: self.flight.point(),
            value: sample.map_or(f64::INFINITY, |sample| sample.value),
            gradient: self.flight.gradient(),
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
