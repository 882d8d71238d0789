//! Caution at the edge of the orthant that a run starts in.
//!
//! A start whose entries all have one sign often means a domain that ends at zero, as those of
//! logarithms and roots do, and a function that fails beyond it. So a step that would cross zero
//! stops short of it. That goes on only while the curvature keeps growing as it does before a barrier.

use super::tuning::TUNING;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Orthant {
    pub sign: f64,
    /// The curvature along the latest step.
    pub curvature: f64,
    /// The same when a step was last shortened.
    pub at_last_approach: f64,
}

impl Orthant {
    /// `None` unless all entries have one sign.
    pub(super) fn around(start: &[f64]) -> Option<Self> {
        let orthant = Self { sign: start.first()?.signum(), curvature: 0.0, at_last_approach: 0.0 };
        orthant.contains(start).then_some(orthant)
    }

    pub(super) fn contains(&self, point: &[f64]) -> bool {
        point.iter().all(|x| self.sign * x > 0.0)
    }

    /// The multiple of the way from `base` to `point` at which the first entry reaches zero.
    pub(super) fn edge(&self, base: &[f64], point: &[f64]) -> f64 {
        let falling = base.iter().zip(point).filter(|(from, to)| self.sign * (*from - *to) > 0.0);
        falling.map(|(from, to)| from / (from - to)).fold(f64::INFINITY, f64::min)
    }

    /// A shorter step, if `step`, which leads from `base` to `point`, should not be taken.
    /// `known` is a step that has been found to be too short.
    pub(super) fn shorten(&mut self, base: &[f64], point: &[f64], step: f64, known: f64) -> Option<f64> {
        let edge = step * self.edge(base, point);
        let is_barrier = self.curvature >= TUNING.stiffening * self.at_last_approach;
        (step >= TUNING.grazing * edge && edge > known && is_barrier).then(|| {
            self.at_last_approach = self.curvature.max(f64::MIN_POSITIVE);
            known + TUNING.approach * (edge - known)
        })
    }
}
