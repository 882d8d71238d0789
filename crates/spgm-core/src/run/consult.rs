//! A run as a probe sees it.

use super::Run;
use crate::run::sample::Sample;
use crate::{Evaluation, Probe, QuasiNewton};

/// The memory of the probe that restarts a method which has none of its own.
pub(crate) const TESTER_MEMORY: usize = 5;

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

    /// Hands the run over to a quasi-Newton probe that starts afresh, if there is room for one.
    pub(crate) fn begin_tester(&mut self) -> bool {
        self.tester = QuasiNewton::new(self.origin.len(), TESTER_MEMORY).ok().map(Box::new);
        self.tester.as_mut().map(|tester| tester.rescale()).is_some()
    }

    pub(crate) fn has_tester(&self) -> bool {
        self.tester.is_some()
    }

    /// Has the tester name the next point.
    pub(crate) fn consult_tester(&mut self) -> bool {
        let mut tester = self.tester.take();
        let has_point =
            tester.as_mut().is_some_and(|tester| self.consult(|best, point| tester.propose(best, point)));
        self.tester = tester;
        has_point
    }

    /// Shows the tester the pending evaluation.
    pub(crate) fn show_tester(&mut self, sample: Option<&Sample>) {
        let mut tester = self.tester.take();
        tester.iter_mut().for_each(|tester| tester.observe(&self.latest(sample, true)));
        self.tester = tester;
    }
}
