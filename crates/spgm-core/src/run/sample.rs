//! One evaluation, reduced to the numbers that proofs and checks need.

use crate::linalg::sweep;

/// Below this norm a gradient's square underflows, and nothing can be computed from it.
const VANISHING: f64 = 1e-145;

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
    /// `‖x‖`.
    pub(crate) point_norm: f64,
    /// `‖x − x0‖`.
    pub(crate) distance: f64,
    /// The rounding error granted to its value and tangent plane.
    pub(crate) allowance: f64,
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
}

impl Move {
    /// `‖g − ĝ‖/‖x − x̂‖`; NaN if neither changed.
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
        point_norm: 0.0,
        distance: 0.0,
        allowance: 0.0,
    };

    /// Measures an evaluation in one pass. The allowance is left for the audit to set.
    pub(crate) fn measure(
        number: u64,
        value: f64,
        [point, gradient]: [&[f64]; 2],
        [best_point, best_gradient]: [&[f64]; 2],
        origin: &[f64],
    ) -> (Self, Move) {
        let [gg, slope, projection, xx, uu, slope_before, slope_after, length_squared, change_squared] = sweep!(
            with []
            read [x = point, g = gradient, x_best = best_point, g_best = best_gradient, x0 = origin]
            write []
            sum [gg, gu, gx, xx, uu, before, after, ss, yy]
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
            }
        );
        let mut gradient_norm = gg.sqrt();
        if gradient_norm < VANISHING {
            gradient_norm = gradient.iter().fold(0.0, |norm: f64, g| norm.hypot(*g));
        }
        let (point_norm, distance) = (xx.sqrt(), uu.sqrt());
        (
            Self { number, value, gradient_norm, slope, projection, point_norm, distance, allowance: 0.0 },
            Move { slope_before, slope_after, length_squared, change_squared },
        )
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.value.is_finite() && (self.gradient_norm * (1.0 + self.point_norm + self.distance)).is_finite()
    }

    pub(crate) fn is_vanishing(&self) -> bool {
        self.gradient_norm < VANISHING
    }

    /// `‖g‖²/(2L)`: what a gradient step is sure to gain.
    pub(crate) fn descent(&self, smoothness: f64) -> f64 {
        0.5 * self.gradient_norm * (self.gradient_norm / smoothness)
    }
}
