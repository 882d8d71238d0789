//! One evaluation, reduced to the numbers that proofs and checks need.

mod best;
mod pending;

pub(crate) use best::Best;
pub(crate) use pending::Pending;

use crate::linalg::sweep;
use crate::problem::region::Completion;

/// Below this norm a gradient's square underflows, and nothing can be computed from it.
const VANISHING: f64 = 1e-145;

/// With bounds or an L1 term it speaks of `F = f + h`, and its `g` is the least subgradient.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// Its place in the run, from 1.
    pub(crate) number: u64,
    pub(crate) value: f64,
    pub(crate) gradient_norm: f64,
    /// `⟨g, x − x0⟩`.
    pub(crate) slope: f64,
    /// `⟨g, x⟩`.
    pub(crate) projection: f64,
    /// `Σ|gᵢxᵢ|` of `f` alone: the size of the terms that its value is rounded among.
    pub(crate) terms: f64,
    /// `‖x‖`.
    pub(crate) point_norm: f64,
    /// `‖x − x0‖`.
    pub(crate) distance: f64,
    /// The rounding error granted to its value and tangent plane.
    pub(crate) allowance: f64,
    /// `None` if there is no `h`.
    pub(crate) smooth: Option<Smooth>,
}

/// The numbers of `f` alone, which the checks on the data need.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Smooth {
    pub value: f64,
    pub gradient_norm: f64,
    pub slope: f64,
}

/// An evaluation `(x, g)` against the best one `(x̂, ĝ)` before it, from exact differences.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    /// `⟨ĝ, x − x̂⟩`.
    pub slope_before: f64,
    /// `⟨g, x − x̂⟩`.
    pub slope_after: f64,
    /// `‖x − x̂‖²`.
    pub length_squared: f64,
    /// `‖g − ĝ‖²`.
    pub change_squared: f64,
    /// `‖x‖²` over the variables that moved.
    pub size_squared: f64,
}

impl Move {
    /// `‖g − ĝ‖/‖x − x̂‖`; NaN if neither changed.
    #[inline]
    pub fn secant(&self) -> f64 {
        self.change_squared.sqrt() / self.length_squared.sqrt()
    }
}

impl Sample {
    pub(crate) const NONE: Self = Self {
        number: 0,
        value: f64::NAN,
        gradient_norm: f64::NAN,
        slope: 0.0,
        projection: 0.0,
        terms: 0.0,
        point_norm: 0.0,
        distance: 0.0,
        allowance: 0.0,
        smooth: None,
    };

    /// Measures an evaluation in one pass. The allowance is left for the audit to set.
    #[inline]
    pub(crate) fn measure(
        number: u64,
        value: f64,
        [point, gradient]: [&[f64]; 2],
        [best_point, best_gradient]: [&[f64]; 2],
        origin: &[f64],
    ) -> (Self, Move) {
        let [gg, gu, gx, xx, uu, before, after, ss, yy, terms, size] = sweep!(
            with [zero = 0.0]
            read [x = point, g = gradient, x_best = best_point, g_best = best_gradient, x0 = origin]
            write []
            sum [gg, gu, gx, xx, uu, before, after, ss, yy, terms, size]
            {
                let (u, s, y) = (x - x0, x - x_best, g - g_best);
                gg += g * g;
                gu += g * u;
                gx += g * x;
                xx += x * x;
                uu += u * u;
                before += g_best * s;
                after += g * s;
                ss += s * s;
                yy += y * y;
                terms += (g * x).size();
                size += (x * x).only_if(!s.equals(zero));
            }
        );
        let (gradient_norm, point_norm, distance) = (norm(gg, gradient), xx.sqrt(), uu.sqrt());
        let (slope, projection, slope_before, slope_after) = (gu, gx, before, after);
        (
            Self {
                number,
                value,
                gradient_norm,
                slope,
                projection,
                terms,
                point_norm,
                distance,
                ..Self::NONE
            },
            Move { slope_before, slope_after, length_squared: ss, change_squared: yy, size_squared: size },
        )
    }

    /// The evaluation of `F`, from this one of `f` and the least subgradient.
    pub(crate) fn completed(self, completion: &Completion, subgradient: &[f64]) -> Self {
        let &Completion { penalty, norm_squared, slope, projection } = completion;
        let gradient_norm =
            if self.is_finite() { norm(norm_squared, subgradient) } else { self.gradient_norm };
        let smooth = Some(Smooth { value: self.value, gradient_norm: self.gradient_norm, slope: self.slope });
        Self { value: self.value + penalty, gradient_norm, slope, projection, smooth, ..self }
    }

    /// The evaluation of `f` alone. Its `projection` is not kept.
    #[inline]
    pub(crate) fn smooth(&self) -> Self {
        let Some(Smooth { value, gradient_norm, slope }) = self.smooth else { return *self };
        Self { value, gradient_norm, slope, projection: f64::NAN, smooth: None, ..*self }
    }

    /// The sizes that the errors of its value and of its gradient are relative to.
    #[inline]
    pub(crate) fn sizes(&self) -> (f64, f64) {
        self.smooth.map_or((self.value.abs(), self.gradient_norm), |smooth| {
            (smooth.value.abs() + (self.value - smooth.value), smooth.gradient_norm + self.gradient_norm)
        })
    }

    #[inline]
    pub(crate) fn is_finite(&self) -> bool {
        self.value.is_finite() && (self.sizes().1 * (1.0 + self.point_norm + self.distance)).is_finite()
    }

    pub(crate) fn is_vanishing(&self) -> bool {
        self.gradient_norm < VANISHING
    }

    /// `‖g‖²/(2L)`: what a gradient step is sure to gain.
    pub(crate) fn descent(&self, smoothness: f64) -> f64 {
        0.5 * self.gradient_norm * (self.gradient_norm / smoothness)
    }
}

/// The norm of `vector` from the sum of its squares, or from its entries if those underflow.
fn norm(squares: f64, vector: &[f64]) -> f64 {
    let norm = squares.sqrt();
    if norm < VANISHING { vector.iter().fold(0.0, |norm: f64, entry| norm.hypot(*entry)) } else { norm }
}
