//! One step `s = x − base`, with its change of gradient `y = g − g_base`, reduced to numbers.

use super::tuning::TUNING;

/// The inner products of a step that may become a pair. Those of `y` alone are over the variables
/// that moved: one that stood still tells nothing of its own curvature.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    /// `g_baseᵀs`.
    pub slope: f64,
    pub sy: f64,
    pub ss: f64,
    pub yy: f64,
    /// `Σ h·s²`, for the diagonal `h` of the initial matrix.
    pub shs: f64,
    /// `Σ y²/h`.
    pub yhy: f64,
    /// The number of variables that moved.
    pub moved: f64,
}

impl Pair {
    /// `sᵀs·yᵀy/(sᵀy)²`, which is at least 1 and grows with the condition number.
    pub fn skew(&self) -> f64 {
        self.ss * (1.0 / self.sy) * (self.yy / self.sy)
    }
}

/// The objective along a step, any L1 term included.
#[derive(Clone, Copy, Debug)]
pub(super) struct Secant {
    /// `f − f_base`.
    pub rise: f64,
    /// The rise that the base's gradient predicts.
    pub slope: f64,
    /// `sᵀy`.
    pub curvature: f64,
    /// The rounding error of `rise`.
    pub rounding: f64,
}

impl Secant {
    /// The multiple of the step at which the parabola with these two slopes has its vertex.
    pub fn vertex(&self) -> f64 {
        -self.slope / self.curvature
    }

    /// Whether the two ends are those of a quadratic, to five digits.
    pub fn is_quadratic(&self) -> bool {
        self.fits_parabola(TUNING.quadratic)
    }

    /// Whether the value is that parabola's to this share of `sᵀy`.
    pub fn fits_parabola(&self, share: f64) -> bool {
        self.shortfall().abs() <= share * self.curvature + self.rounding
    }

    /// How far the value is below the parabola's.
    pub fn shortfall(&self) -> f64 {
        self.slope + 0.5 * self.curvature - self.rise
    }

    /// Whether a convex function can have these two ends.
    pub fn is_convex(&self) -> bool {
        (self.slope - self.rounding..=self.slope + self.curvature + self.rounding).contains(&self.rise)
    }
}

/// A step that is to become a pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step<'a> {
    pub pair: &'a Pair,
    pub secant: &'a Secant,
    /// The share of it that the base moves by.
    pub fraction: f64,
    /// The multiple of the model's own step that it is; `None` if it was bent, or not the model's.
    pub length: Option<f64>,
}
