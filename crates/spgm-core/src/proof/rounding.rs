//! The rounding that every proof grants the function. `docs/proofs.md` has it as a table.
//!
//! A value is right to [`Audit::allowance`]. Entry `k` of a gradient is right to
//!
//! ```text
//! 32ε‖g‖ + 4ε·√Hₖₖ·(√(2|F|) + Σ √Hᵢᵢ·|xᵢ|),
//! ```
//!
//! since near a minimiser it is what is left of large terms that cancel: the first size is that of a sum of
//! residuals, and the second is what rounding `x` does. Where the Hessian `H` has not been measured, the steepest
//! curvature `L` that the run has seen stands in for it.

use super::audit::Audit;
use crate::Precision;
use crate::run::sample::Sample;

/// The roundings granted to each term that may cancel.
const CANCELLED: f64 = 4.0;
/// The steps after which the stiffest direction is taken to have shown. With 1, a bound in 200,000 runs of the
/// campaign's dependent family is false.
const FIRST_SECANTS: u8 = 4;
/// The second-order term of the allowance is this share of `curvature·(32ε‖x‖)²`.
const SECOND_ORDER: f64 = 1.0 / 16.0;
/// An error `δ` in the gradients moves the value at the apparent minimiser by `δ²/curvature` times
/// the condition number. A certificate allows for one of this size.
const GRANTED_CONDITION: f64 = 1e4;

/// What rounding takes off terms of this size. With `size = Σ √Hᵢᵢ|xᵢ|` it is how far rounding `x` can move
/// the residuals of a sum of squares.
pub(crate) fn cancelled(precision: Precision, size: f64) -> f64 {
    CANCELLED * precision.epsilon() * size
}

/// Entry `k` of a gradient is granted `√Hₖₖ` times this, where `size` is `Σ √Hᵢᵢ|xᵢ|`.
pub(crate) fn per_root(precision: Precision, value: f64, size: f64) -> f64 {
    cancelled(precision, (2.0 * value.abs()).sqrt() + size)
}

/// The same for any entry, if all that is known of `H` is a largest curvature.
pub(crate) fn unmeasured(precision: Precision, value: f64, curvature: f64, point_norm: f64) -> f64 {
    curvature.sqrt() * per_root(precision, value, curvature.sqrt() * point_norm)
}

/// The error of a sum of squares with this value whose residuals are off by `shift`.
pub(crate) fn of_squares(value: f64, shift: f64) -> f64 {
    shift * (shift + (2.0 * value.abs()).sqrt())
}

impl Audit {
    /// The error of a value computed exactly at a point within rounding of `x`, and then rounded.
    #[inline]
    pub fn allowance(&self, sample: &Sample) -> f64 {
        let relative = self.precision().allowance();
        let shift = relative * sample.point_norm;
        let (value, slope) = sample.sizes();
        relative * value
            + slope * (shift + relative * sample.distance)
            + self.stiffest() * shift * shift * SECOND_ORDER
    }

    /// The first term of a gradient's error.
    #[inline]
    pub fn slope_error(&self, sample: &Sample) -> f64 {
        self.precision().allowance() * sample.sizes().1
    }

    /// The error of a cut's gradient. A cut counts as that of the rounded point, which its value's
    /// allowance pays for, so the term for rounding `x` is left out.
    #[inline]
    pub fn cut_error(&self, sample: &Sample) -> f64 {
        self.slope_error(sample)
            + unmeasured(self.precision(), sample.value, self.cancelled_curvature(), 0.0)
            + self.unseen(sample)
    }

    /// The second term of a gradient's error, where `H` has not been measured.
    pub fn gradient_rounding(&self, sample: &Sample) -> f64 {
        unmeasured(self.precision(), sample.value, self.cancelled_curvature(), self.size(sample))
    }

    /// Both terms.
    pub fn gradient_error(&self, sample: &Sample) -> f64 {
        self.slope_error(sample) + self.gradient_rounding(sample) + self.unseen(sample)
    }

    /// At the start no curvature has been seen, and from a start at the answer the first steps may follow a flat
    /// direction. There the curvature is taken to be as steep as leaves the gradient half of the value's digits.
    #[inline]
    fn unseen(&self, sample: &Sample) -> f64 {
        let is_level = || {
            (sample.smooth().value - self.start_value()).abs()
                <= self.precision().epsilon().sqrt() * sample.value.abs()
        };
        let is_blind = self.secants() < FIRST_SECANTS && self.smoothness().is_none() && is_level();
        if is_blind {
            self.precision().epsilon().sqrt() * sample.value.abs() / sample.point_norm.max(1.0)
        } else {
            0.0
        }
    }

    /// `‖x‖`, or 1 if that is more, since a gradient may be what is left of terms of that size, as in `eˣ − 1`.
    /// The 1 is believed only as far as the run could have seen anything beside it.
    fn size(&self, sample: &Sample) -> f64 {
        // A start whose gradient is zero has no neighbours to go by.
        let is_alone = sample.distance == 0.0 && sample.is_vanishing();
        let unit =
            if is_alone { 1.0 } else { (sample.distance / self.precision().epsilon().sqrt()).min(1.0) };
        sample.point_norm.max(unit)
    }

    /// What one rounding of `x` is worth in value, in the stiffest direction.
    pub fn shift(&self, sample: &Sample) -> f64 {
        (self.precision().epsilon() * self.size(sample) * self.stiffest_suspected().sqrt()).powi(2)
    }

    /// The error of a value that is `gap` above the minimum and is a sum of terms which each round `x`
    /// in their own way. Their slopes may cancel in the gradient, so the allowance misses it. Only a
    /// bound that can be exact has no room for it.
    pub fn error_in_terms(&self, sample: &Sample, gap: f64) -> f64 {
        self.precision().allowance()
            * sample.point_norm
            * (2.0 * self.stiffest_suspected()).sqrt()
            * gap.sqrt()
    }

    /// What every bound at the best point allows for rounding, beyond the errors of its own terms.
    pub fn slack(&self, best: &Sample) -> f64 {
        best.allowance + self.noise() + GRANTED_CONDITION * self.shift(best)
    }

    /// [`Self::slack`] and [`Self::error_in_terms`] together, if rounding `x` can meet no more than this curvature.
    pub fn value_error_at_curvature(&self, best: &Sample, gap: f64, curvature: f64) -> f64 {
        let (relative, (value, gradient)) = (self.precision().allowance(), best.sizes());
        let shift = relative * best.point_norm;
        let first_order = relative * (value + gradient * best.distance)
            + shift * (gradient + (2.0 * curvature * gap).sqrt());
        let hidden = GRANTED_CONDITION * (self.precision().epsilon() * best.point_norm.max(1.0)).powi(2);
        first_order + curvature * (SECOND_ORDER * shift * shift + hidden) + self.noise()
    }
}
