//! The initial matrix `H₀` that the pairs correct: a number, the learnt diagonal, or the user's.

use super::secant::{Pair, Secant};
use super::tuning::TUNING;
use crate::linalg::{Real, Vector};

/// How far an entry of the diagonal may stray from the curvature along the latest step. This and the
/// next two only keep the arithmetic finite.
const RANGE: f64 = 1e30;
/// One update leaves at least this share of an entry, since its subtraction can cancel to nothing.
const KEPT: f64 = 1e-6;
/// The sizes that a variable can be scaled by. The largest is beyond where a run counts as diverged,
/// or a restart could not move it; their squares must be normal numbers.
const SIZES: (f64, f64) = (1e-60, 1e150);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// `H₀ = scale`. A diagonal is learnt meanwhile.
    Number,
    /// `H₀ = scale/h` for the learnt `h`.
    Learnt,
    /// The same for the user's `h`, which never changes.
    Given,
}

#[derive(Clone, Debug)]
pub(crate) struct InitialMatrix {
    /// `h`, the estimate of the Hessian's diagonal, up to a factor.
    diagonal: Vector,
    shape: Shape,
    /// Zero until a first step has been chosen.
    scale: f64,
}

/// Gilbert and Lemaréchal's update: rescale `h` so that `Σ y²/h = sᵀy`, and then take the diagonal
/// of the BFGS update.
#[derive(Clone, Copy)]
pub(super) struct Update<T = f64> {
    pub rescale: T,
    pub gain: T,
    pub loss: T,
    pub least: T,
    pub most: T,
}

impl<T: Real> Update<T> {
    #[inline(always)]
    pub fn entry(self, h: T, s: T, y: T) -> T {
        let updated = h * (self.rescale - self.loss * h * s * s) + self.gain * y * y;
        // In this order an update that is NaN is ignored.
        (h.constant(KEPT) * self.rescale * h).at_least(updated).at_least(self.least).at_most(self.most)
    }
}

/// Sums over the variables that a step moved, with the updated diagonal.
pub(super) struct Updated {
    /// `Σ h·s²`.
    pub shs: f64,
    /// `Σ y²/h`.
    pub yhy: f64,
    /// `mean(h)·mean(1/h)`.
    pub spread: f64,
}

/// What a step says of the scale.
#[derive(Clone, Copy, Debug)]
pub(super) enum Outcome {
    /// It was this multiple of the model's step.
    Modelled(f64),
    /// It rose, and the base stays behind.
    Overshot,
    /// The guard chose it, or the model had no pairs.
    Foreign,
}

impl InitialMatrix {
    #[inline]
    pub fn new(dimension: usize) -> Self {
        Self { diagonal: Vector::filled(dimension, 1.0), shape: Shape::Number, scale: 0.0 }
    }

    pub fn from_parts(diagonal: &[f64], shape: Shape, scale: f64) -> Self {
        Self { diagonal: Vector::from_slice(diagonal), shape, scale }
    }

    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    pub(super) fn diagonal_mut(&mut self) -> &mut [f64] {
        &mut self.diagonal
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn scale(&self) -> f64 {
        self.scale
    }

    pub(super) fn set_scale(&mut self, scale: f64) {
        self.scale = scale;
    }

    /// `h`, if it is in use.
    pub(super) fn divisor(&self) -> Option<&[f64]> {
        (self.shape != Shape::Number).then_some(&self.diagonal)
    }

    /// `(a, b)` such that the initial Hessian `D = H₀⁻¹` has the entries `a·h + b`.
    pub(super) fn hessian(&self) -> (f64, f64) {
        if self.shape == Shape::Number { (0.0, 1.0 / self.scale) } else { (1.0 / self.scale, 0.0) }
    }

    /// Forgets the scale, and a diagonal that was learnt.
    pub(super) fn forget(&mut self) {
        self.scale = 0.0;
        if self.shape != Shape::Given {
            self.shape = Shape::Number;
            self.diagonal.fill(1.0);
        }
    }

    /// Makes the diagonal that of variables which are each scaled by their size.
    pub(super) fn scale_by_sizes(&mut self, sizes: impl Iterator<Item = f64>) {
        if self.shape != Shape::Given {
            for (h, size) in self.diagonal.iter_mut().zip(sizes) {
                let size = size.clamp(SIZES.0, SIZES.1);
                *h = 1.0 / (size * size);
            }
            self.shape = Shape::Learnt;
        }
    }

    /// How a pair changes the diagonal; `None` if it has no usable curvature.
    #[inline]
    pub(super) fn update_for(&self, pair: &Pair, secant: &Secant) -> Option<Update> {
        let (rescale, typical) = (pair.yhy / pair.sy, pair.yy / pair.sy);
        let (gain, loss, least, most) = (1.0 / pair.sy, rescale / pair.shs, typical / RANGE, typical * RANGE);
        if !(pair.sy > 0.0 && [rescale, gain, loss, least, most].iter().all(|x| x.is_normal())) {
            return None;
        }
        if self.shape == Shape::Given {
            return Some(Update { rescale: 1.0, gain: 0.0, loss: 0.0, least: 0.0, most: f64::INFINITY });
        }
        let half = 0.5 * pair.moved;
        let emphasis = if secant.fits_parabola(TUNING.steady) {
            half.sqrt().max(TUNING.least_emphasis).min(half).max(1.0)
        } else {
            1.0
        };
        Some(Update { rescale, gain: emphasis * gain, loss, least, most })
    }

    /// Chooses the shape and the scale, once the diagonal has taken in a pair.
    #[inline]
    pub(super) fn refit(&mut self, pair: &Pair, secant: &Secant, outcome: Outcome, updated: &Updated) {
        let (shape, before) = match self.shape {
            Shape::Given => (Shape::Given, self.scale),
            _ if updated.spread > TUNING.spread => (Shape::Learnt, self.scale * (pair.yhy / pair.sy)),
            _ => (Shape::Number, self.scale),
        };
        let is_comparable = shape == std::mem::replace(&mut self.shape, shape);
        let (ss, yy) = if shape == Shape::Number { (pair.ss, pair.yy) } else { (updated.shs, updated.yhy) };
        // Barzilai and Borwein's two scales. On a quadratic any step is accepted, and their geometric
        // mean keeps the directions conjugate for longest. Elsewhere the last scale is corrected.
        let (short, long, mean) = (pair.sy / yy, ss * (1.0 / pair.sy), (ss / yy).sqrt());
        let cautious = short * (mean / short).sqrt();
        self.scale = match outcome {
            Outcome::Overshot if TUNING.overshot => short,
            _ if secant.is_quadratic() => mean,
            _ if TUNING.plain_scale == 1 => short,
            _ if TUNING.plain_scale == 2 => cautious,
            Outcome::Modelled(step) if is_comparable && TUNING.plain_scale == 0 => {
                let corrected = TUNING.boldness * (-step * secant.slope / secant.curvature) * before;
                corrected.max(cautious).min(if secant.fits_parabola(TUNING.rough) { long } else { cautious })
            }
            _ => mean,
        };
    }
}
