//! The best evaluation of a run.

use super::{Pending, Sample};
use crate::linalg::{self, Vector};

#[derive(Clone, Debug)]
pub(crate) struct Best {
    point: Vector,
    gradient: Vector,
    sample: Sample,
}

impl Best {
    #[inline]
    pub fn new(start: &[f64]) -> Self {
        Self { point: Vector::from_slice(start), gradient: Vector::zeros(start.len()), sample: Sample::NONE }
    }

    #[inline]
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    pub fn value(&self) -> f64 {
        self.sample.value
    }

    /// The point and its gradient.
    #[inline]
    pub fn evaluated(&self) -> [&[f64]; 2] {
        [&self.point, &self.gradient]
    }

    /// Near the floor values are noise while gradients still fall, so the gradient breaks ties.
    #[inline]
    pub fn is_beaten_by(&self, sample: &Sample, gradient_tolerance: f64) -> bool {
        let best = &self.sample;
        let converges = sample.gradient_norm <= gradient_tolerance;
        sample.value < best.value
            || (sample.gradient_norm < best.gradient_norm
                && sample.value <= best.value + if converges { best.allowance } else { 0.0 })
    }

    /// Makes an evaluation the best. Its point follows in [`Self::take_point`].
    #[inline]
    pub fn keep(&mut self, sample: Sample, gradient: &[f64]) {
        self.sample = sample;
        linalg::copy(&mut self.gradient, gradient);
    }

    pub fn take_point(&mut self, pending: &mut Pending) {
        pending.hand_over_point(&mut self.point);
    }

    #[cfg(feature = "snapshot")]
    pub fn resumed(point: &[f64], gradient: &[f64], sample: Sample) -> Self {
        Self { point: Vector::from_slice(point), gradient: Vector::from_slice(gradient), sample }
    }
}
