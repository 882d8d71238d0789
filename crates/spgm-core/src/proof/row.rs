//! One lower bound on `f*`, without its vector.

use crate::linalg::{self, sweep};
use crate::proof::audit::{Audit, Pair};
use crate::proof::certificate::Claim;
use crate::run::sample::Sample;

/// The relative error granted to a formula of a few terms. A sum over the variables adds its own.
pub(crate) const ARITHMETIC: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub(crate) weight: f64,
    pub(crate) level: f64,
    pub(crate) offset: f64,
    /// `‖w‖`.
    pub(crate) norm: f64,
    pub(crate) value_error: f64,
    pub(crate) slope_error: f64,
    /// For a cut, `⟨g, x⟩`, with which its plane can be checked at other points.
    pub(crate) projection: Option<f64>,
}

impl Row {
    /// The aggregate of no cuts.
    pub(crate) const EMPTY: Self = Self {
        weight: 0.0,
        level: 0.0,
        offset: 0.0,
        norm: 0.0,
        value_error: 0.0,
        slope_error: 0.0,
        projection: None,
    };

    /// The cut at `sample`, raised by `‖g‖²/(2L)` if the run has a smoothness constant and no `h`.
    #[inline]
    pub(crate) fn cut(sample: &Sample, audit: &Audit) -> Self {
        let lift = audit
            .smoothness()
            .filter(|_| sample.smooth.is_none())
            .map_or(0.0, |smoothness| sample.descent(smoothness));
        let summed = audit.sum_error() * (lift + sample.gradient_norm * sample.distance);
        Self {
            weight: 1.0,
            level: sample.value,
            offset: lift - sample.slope,
            norm: sample.gradient_norm,
            value_error: sample.allowance + audit.precision().allowance() * lift + summed,
            slope_error: audit.cut_error(sample),
            projection: Some(sample.projection),
        }
    }

    /// If this is a cut, checks it at `sample`, given its gradient's products with the sample's
    /// point and, if known, with the sample's gradient.
    #[inline]
    pub(crate) fn audit(&self, sample: &Sample, projection: f64, overlap: Option<f64>, audit: &mut Audit) {
        let Some(own_projection) = self.projection else { return };
        let squares = self.norm * self.norm + sample.gradient_norm * sample.gradient_norm;
        let change = squares * (1.0 - 64.0 * ARITHMETIC - 2.0 * audit.sum_error())
            - 2.0 * overlap.unwrap_or(self.norm * sample.gradient_norm);
        let pair = Pair {
            height: sample.value - self.level - (projection - own_projection),
            // Subgradients jump at a kink, so they say nothing of the curvature.
            change_squared: if sample.smooth.is_none() { change } else { 0.0 },
            allowance: sample.allowance
                + self.value_error
                + audit.precision().allowance() * self.norm * sample.point_norm,
        };
        audit.check(&pair, sample);
    }

    /// This aggregate plus `step` times `cut`, claimed at `level`.
    ///
    /// The aggregate's vector is `scale·vector` on entry, and the sum's is `vector` on return.
    pub(crate) fn absorb(
        &self,
        (scale, vector): (f64, &mut [f64]),
        step: f64,
        (cut, gradient): (&Self, &[f64]),
        level: f64,
    ) -> Self {
        let [overlap, norm_squared] = sweep!(
            with [scale = scale, step = step] read [g = gradient] write [w = vector] sum [wg, ww] {
                let before = scale * w;
                w = before + step * g;
                wg += before * g;
                ww += w * w;
            }
        );
        let weight = self.weight + step;
        let (old, new) = (self.weight / weight, step / weight);
        let proved =
            old * (self.level - cut.level) + new * (cut.offset - overlap - 0.5 * step * cut.norm * cut.norm);
        let size = self.norm + step * cut.norm;
        let rounding = (ARITHMETIC + linalg::sum_error(gradient.len())) * (size * size / weight)
            + ARITHMETIC * old * (self.level - cut.level).abs();
        let inherited = old * self.value_error + new * cut.value_error;
        Self {
            weight,
            level,
            offset: 0.5 * norm_squared,
            norm: norm_squared.sqrt(),
            value_error: positive_part(inherited + rounding + (level - cut.level) - proved),
            slope_error: old * self.slope_error + new * cut.slope_error + 2.0 * f64::EPSILON * size / weight,
            projection: None,
        }
    }

    /// What this aggregate proves about the best point.
    ///
    /// With `r = slope_error`, the row gives `T(level − f*) ≤ (‖w‖ + Tr)R − ½‖w‖² + T·value_error`,
    /// and `(‖w‖ + Tr)R ≤ ½R² + ½(‖w‖ + Tr)²`.
    pub(crate) fn claim(&self, best: &Sample, audit: &Audit) -> Claim {
        let (rounding, summed) = (audit.slack(best), audit.sum_error());
        if self.weight == 0.0 || best.is_vanishing() {
            // The best point's own cut: the gap is at most ‖g‖R + ⟨g, x − x0⟩, and R ≤ ½(R²/ℓ + ℓ).
            // A gradient can round to zero, and then is granted the change that rounding would make.
            let (error, gradient_rounding) =
                (audit.cut_error(best) + summed * best.gradient_norm, audit.gradient_rounding(best));
            let (slope, widest) =
                (best.gradient_norm + error, best.gradient_norm + error + gradient_rounding);
            let length = if best.distance > 0.0 && best.is_vanishing() { best.distance } else { 1.0 };
            let hidden = if best.is_vanishing() { gradient_rounding } else { 0.0 };
            let own = Claim {
                bound: 0.5 * widest / length,
                slack: widest * (0.5 * length + (1.0 + summed) * best.distance) + rounding,
                slope: slope + hidden,
                intercept: best.slope + (hidden + summed * best.gradient_norm) * best.distance + rounding,
            };
            if self.weight == 0.0 || (own.is_sound() && own.bound * self.weight <= 0.5) {
                return own;
            }
        }
        let excess = best.value - self.level + self.value_error;
        let drift = self.slope_error * (self.norm + 0.5 * self.weight * self.slope_error);
        // The two terms of the line nearly cancel, so each is rounded against it.
        let reach = self.norm / self.weight;
        Claim {
            bound: 0.5 / self.weight,
            slack: positive_part(excess + drift + summed * reach * self.norm) + rounding,
            slope: (1.0 + ARITHMETIC + summed) * reach + self.slope_error,
            intercept: excess + rounding - (1.0 - ARITHMETIC) * 0.5 * reach * self.norm,
        }
    }
}

/// Unlike `max(0.0)`, this keeps a NaN, which must not pass for a small error.
pub(super) fn positive_part(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { x }
}
