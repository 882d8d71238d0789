//! The pending evaluation: the point asked for, and then its gradient.

use super::Sample;
use crate::linalg::Vector;
use crate::problem::region::Region;

#[derive(Clone, Debug)]
pub(crate) struct Pending {
    point: Vector,
    gradient: Vector,
    /// The least subgradient, if there are bounds or an L1 term.
    subgradient: Option<Vector>,
    /// Whether `point` awaits its evaluation.
    asked: bool,
    /// The value, with any L1 term, and the norm of the least subgradient of the last one that was told.
    told: Option<(f64, f64)>,
}

impl Pending {
    #[inline]
    pub fn new(start: &[f64]) -> Self {
        Self {
            point: Vector::from_slice(start),
            gradient: Vector::zeros(start.len()),
            subgradient: None,
            asked: false,
            told: None,
        }
    }

    pub fn is_asked(&self) -> bool {
        self.asked
    }

    pub fn set_asked(&mut self, asked: bool) {
        self.asked = asked;
    }

    #[inline]
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    #[inline]
    pub fn point_mut(&mut self) -> &mut [f64] {
        &mut self.point
    }

    #[inline]
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The slope of the evaluation's cut: the least subgradient, which with no `h` is the gradient.
    #[inline]
    pub fn subgradient(&self) -> &[f64] {
        self.subgradient.as_ref().unwrap_or(&self.gradient)
    }

    /// Makes room for what `region` adds to an evaluation.
    pub fn fit(&mut self, region: &Region) {
        self.subgradient = (!region.is_plain()).then(|| Vector::zeros(self.point.len()));
    }

    /// Adds `h` to the evaluation of `f`.
    #[inline]
    pub fn complete(&mut self, smooth: Sample, region: &Region, origin: &[f64]) -> Sample {
        let sample = self.subgradient.as_mut().map_or(smooth, |subgradient| {
            smooth
                .completed(&region.complete([&self.point, &self.gradient], origin, subgradient), subgradient)
        });
        self.told = Some((sample.value, sample.gradient_norm));
        sample
    }

    pub fn told(&self) -> Option<(f64, f64)> {
        self.told
    }

    /// The point and its gradient.
    #[inline]
    pub fn evaluated(&self) -> [&[f64]; 2] {
        [&self.point, &self.gradient]
    }

    /// The point, and the place for its gradient.
    #[inline]
    pub fn for_oracle(&mut self) -> (&[f64], &mut [f64]) {
        (&self.point, &mut self.gradient)
    }

    /// Gives the point away without a copy, in exchange for storage of the same length.
    #[inline]
    pub fn hand_over_point(&mut self, storage: &mut Vector) {
        std::mem::swap(&mut self.point, storage);
    }

    /// The same for the slope of the cut.
    #[inline]
    pub fn hand_over_subgradient(&mut self, storage: &mut Vector) {
        std::mem::swap(self.subgradient.as_mut().unwrap_or(&mut self.gradient), storage);
    }
}
