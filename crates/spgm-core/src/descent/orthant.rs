//! Caution at the edge of the orthant that a run starts in.
//!
//! A start whose entries all have one sign often means a domain that ends at zero, as those of
//! logarithms and roots do, and a function that fails beyond it. So a step that would cross zero
//! stops short of it. That goes on only while the curvature keeps growing as it does before a barrier.
//! Variables with a bound or an L1 kink at zero are left to those.

use super::Evaluation;
use super::secant::Secant;
use super::tuning::TUNING;
use crate::problem::region::Region;

/// A step that is this close to the edge may reach it by rounding.
const GRAZING: f64 = 1.0 - 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Orthant {
    pub sign: f64,
    /// The curvature along the latest step.
    pub curvature: f64,
    /// The same when a step was last shortened.
    pub at_last_approach: f64,
}

impl Orthant {
    /// `None` unless all variables that the function depends on have one sign.
    pub(super) fn around(start: &Evaluation<'_>) -> Option<Self> {
        let entries = start.point.iter().zip(start.gradient).filter(|(_, g)| **g != 0.0);
        let sign = entries.clone().next()?.0.signum();
        let is_inside = TUNING.approach < 1.0 && entries.into_iter().all(|(x, _)| sign * x > 0.0);
        is_inside.then_some(Self { sign, curvature: 0.0, at_last_approach: 0.0 })
    }

    /// The multiple of the way from `base` to `point` at which the first entry reaches zero.
    fn edge(&self, [base, point]: [&[f64]; 2], region: &Region) -> f64 {
        let falling = base.iter().zip(point).enumerate().filter(|&(i, (from, to))| {
            self.sign * from > 0.0 && self.sign * (from - to) > 0.0 && !region.term(i).is_kink(0.0)
        });
        falling.map(|(_, (from, to))| from / (from - to)).fold(f64::INFINITY, f64::min)
    }

    /// Takes in a finite step of this squared length, and returns the multiple of it at which the
    /// orthant ends. A step that left the orthant, or along which `f` is quadratic, ends the caution.
    #[inline]
    pub(super) fn follow(
        slot: &mut Option<Self>,
        line: [&[f64]; 2],
        region: &Region,
        secant: &Secant,
        squares: f64,
    ) -> f64 {
        let Some(orthant) = slot.take().filter(|_| !secant.is_quadratic()) else { return f64::INFINITY };
        let edge = orthant.edge(line, region);
        *slot = (edge > 1.0).then_some(Self { curvature: secant.curvature / squares, ..orthant });
        if edge > 1.0 { edge } else { f64::INFINITY }
    }

    /// A shorter step, if `step`, which leads along `line`, should not be taken. `known` is a step that
    /// has been found to be too short.
    pub(super) fn shorten(
        &mut self,
        line: [&[f64]; 2],
        region: &Region,
        (step, known): (f64, f64),
    ) -> Option<f64> {
        let edge = step * self.edge(line, region);
        let is_barrier = self.curvature >= TUNING.stiffening * self.at_last_approach;
        (step >= GRAZING * edge && edge > known && is_barrier).then(|| {
            self.at_last_approach = self.curvature.max(f64::MIN_POSITIVE);
            known + TUNING.approach * (edge - known)
        })
    }
}
