//! The initial matrix `H₀` that the pairs correct: a number, the learnt diagonal, or the user's.

use super::secant::{Pair, Secant};
use super::tuning::TUNING;
use crate::linalg::{Vector, sweep};

/// How far an entry of the diagonal may stray from the curvature along the latest step. This and the
/// next two only keep the arithmetic finite.
const RANGE: f64 = 1e30;
/// One update leaves at least this share of an entry, since its subtraction can cancel to nothing.
const KEPT: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// `H₀ = scale`. A diagonal is learnt meanwhile.
    Number,
    /// `H₀ = scale/h` for the learnt `h`.
    Learnt,
    /// The same for the user's `h`, which only a measurement replaces.
    Given,
}

#[derive(Clone, Debug)]
pub(super) struct InitialMatrix {
    /// `h`, the estimate of the Hessian's diagonal, up to a factor.
    diagonal: Vector,
    shape: Shape,
    /// Zero until a first step has been chosen.
    scale: f64,
}

/// Gilbert and Lemaréchal's update: rescale `h` so that `Σ y²/h = sᵀy`, and then take the diagonal
/// of the BFGS update.
#[derive(Clone, Copy)]
pub(super) struct Update {
    rescale: f64,
    gain: f64,
    loss: f64,
    least: f64,
    most: f64,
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
        // Counted once, a pair moves the average entry by 1/d, and a long vector would never learn.
        let emphasis =
            if secant.fits_parabola(TUNING.steady) { (0.5 * pair.moved).sqrt().max(1.0) } else { 1.0 };
        Some(Update { rescale, gain: emphasis * gain, loss, least, most })
    }

    /// Learns from the step from the base to `reached`. The same pass moves the base by `fraction` of it.
    #[inline]
    pub(super) fn learn(
        &mut self,
        update: Update,
        (pair, is_rough): (&Pair, bool),
        [point, gradient]: [&[f64]; 2],
        ([base, base_gradient], fraction): ([&mut [f64]; 2], f64),
    ) {
        let [shs, yhy, sum, inverse_sum] = sweep!(
            with [
                back = 1.0 - fraction, rescale = update.rescale, gain = update.gain, loss = update.loss,
                kept = KEPT * update.rescale, least = update.least, most = update.most, zero = 0.0, one = 1.0
            ]
            read [x = point, g = gradient]
            write [x_base = base, g_base = base_gradient, h = self.diagonal]
            sum [shs, yhy, sum, inverse_sum]
            {
                let (s, y) = (x - x_base, g - g_base);
                (x_base, g_base) = (x - back * s, g - back * y);
                let has_moved = (s * s).above(zero);
                let y = y.only_if(has_moved);
                // In this order an update that is NaN is ignored.
                h = (kept * h).at_least(h * (rescale - loss * h * s * s) + gain * y * y).at_least(least).at_most(most);
                let inverse = one / h;
                shs += h * s * s;
                yhy += inverse * y * y;
                sum += h.only_if(has_moved);
                inverse_sum += inverse.only_if(has_moved);
            }
        );
        // One variable alone has no spread to judge by.
        if self.shape != Shape::Given && pair.moved > 1.0 {
            let is_spread = sum * inverse_sum > TUNING.spread * pair.moved * pair.moved;
            self.shape = if is_spread { Shape::Learnt } else { Shape::Number };
        }
        // The geometric mean of Barzilai and Borwein's two scales keeps the directions conjugate for longest.
        // But it magnifies the stiff directions that clipping excites, so a rough step takes the shorter one.
        let (ss, yy) = if self.shape == Shape::Number { (pair.ss, pair.yy) } else { (shs, yhy) };
        self.scale = if is_rough { pair.sy / yy } else { (ss / yy).sqrt() };
    }
}
