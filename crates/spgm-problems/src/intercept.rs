//! A range that provably holds the intercept of a minimiser.
//!
//! The fit is never negative, so at a minimiser each penalty is at most the objective at any other
//! feasible point. That bounds the coefficients, and by Hölder's inequality every product:
//! `|aᵢᵀx*| ≤ r`. The intercept `c` is free, so its derivative vanishes there. With `mₖ` of the `m`
//! rows in class `k`, that reads:
//!
//! | Fit | Stationarity | Hence |
//! |---|---|---|
//! | squares | `c = mean(bᵢ − aᵢᵀx*)` | `min b − r ≤ c ≤ max b + r` |
//! | quantile | `c` is a quantile of `bᵢ − aᵢᵀx*` | the same |
//! | logistic | `Σ σ(aᵢᵀx* + c) = m₊` | `c` is within `r` of `ln(m₊/m₋)`, so `abs(c) ≤ ln m + r` |
//! | multinomial | `Σ softmaxₖ(pᵢ) = mₖ` | shifted to `Σ exp(cₖ) = 1`, `cₖ` is within `2r` of `ln(mₖ/m)` |
//! | hinge, squared or not | neither class's losses may vanish alone | `abs(c) ≤ 1 + r` |
//! | Poisson | `Σ exp(aᵢᵀx* + c) = Σ bᵢ` | `c` is within `r` of `ln mean(b)`, and `max b/m ≤ mean(b) ≤ max b` |
//!
//! In the multinomial case `−ln m − 2r ≤ cₖ ≤ 0`, so the intercepts differ by at most `ln m + 2r`.
//! With row weights all of this holds with `m` as the total weight over the least positive one.

use crate::{Fit, Model};

/// Covers the rounding of these formulas, and of a row's norm with `MAX_COLUMNS` terms.
const ROUNDED_UP: f64 = 1.0 + 1e-6;

impl Model {
    /// An interval that holds every intercept of a minimiser of the objective plus `l1·‖x‖₁`, with
    /// each coefficient within `bounds`. For the multinomial fit, whose intercepts may all be
    /// shifted together, it is the minimiser whose intercepts sum to zero.
    ///
    /// `None` without an intercept, for arguments that are NaN, negative or crossed, and where
    /// nothing follows: no ridge term, L1 term or finite box holds the coefficients, the fit is
    /// not [a mean](Fit::is_mean), all rows have one class, or all Poisson labels are 0.
    pub fn intercept_range(&self, l1: f64, bounds: (f64, f64)) -> Option<(f64, f64)> {
        if !(self.has_intercept() && l1 >= 0.0 && bounds.0 <= bounds.1) {
            return None;
        }
        let reach = self.reach(l1, bounds)?;
        let (least, most) = self.census().label_range();
        let log_rows = (self.census().total_weight() / self.census().least_weight()).ln();
        let (low, high) = match self.fit() {
            Fit::Squares | Fit::Quantile => (least - reach, most + reach),
            Fit::Logistic if least < most => (-log_rows - reach, log_rows + reach),
            Fit::Multinomial => (-log_rows - 2.0 * reach, log_rows + 2.0 * reach),
            Fit::SquaredHinge | Fit::Hinge if least < most => (-1.0 - reach, 1.0 + reach),
            Fit::Poisson if most > 0.0 => (most.ln() - log_rows - reach, most.ln() + reach),
            Fit::Logistic
            | Fit::SquaredHinge
            | Fit::Hinge
            | Fit::Poisson
            | Fit::LogSumExp
            | Fit::MoreauMax => {
                return None;
            }
        };
        let margin = (ROUNDED_UP - 1.0) * low.abs().max(high.abs()) + f64::MIN_POSITIVE;
        Some((low - margin, high + margin)).filter(|(low, high)| (high - low).is_finite())
    }

    /// A bound on every `|aᵢᵀx*|`.
    fn reach(&self, l1: f64, (lower, upper): (f64, f64)) -> Option<f64> {
        let ceiling = self.ceiling(l1, 0.0_f64.clamp(lower, upper).abs())?;
        let norms = self.census().row_norms();
        let reaches = [
            (2.0 * ceiling).sqrt() / self.penalty().ridge().sqrt() * norms.euclidean,
            ceiling / l1 * norms.largest,
            lower.abs().max(upper.abs()) * norms.sum,
        ];
        // A penalty that is absent gives an infinity or a NaN.
        reaches.into_iter().filter(|reach| reach.is_finite()).reduce(f64::min).map(|reach| ROUNDED_UP * reach)
    }

    /// A bound on the minimum: the objective where every coefficient has this `size`, and the
    /// intercept is 0, for squares and quantiles midway between the labels, or for Poisson the largest one's logarithm.
    fn ceiling(&self, l1: f64, size: f64) -> Option<f64> {
        let (product, (least, most)) = (size * self.census().row_norms().sum, self.census().label_range());
        let fit = match self.fit() {
            Fit::Squares => (0.5 * (most - least) + product).powi(2),
            Fit::Quantile => 0.5 * (most - least) + product,
            Fit::Hinge => 1.0 + product,
            Fit::Logistic => std::f64::consts::LN_2 + product,
            Fit::SquaredHinge => (1.0 + product).powi(2),
            // A row's loss is convex in its label, and at most this for the labels 0 and `most`.
            Fit::Poisson => most * product.exp(),
            // All classes have the same vector, and so the same probability.
            Fit::Multinomial => (self.outputs() as f64).ln(),
            Fit::LogSumExp | Fit::MoreauMax => return None,
        };
        let penalties = self.coefficients() as f64 * (self.penalty().ceiling(size) + l1 * size);
        // The last term stands for whatever has underflowed.
        Some(fit + penalties + 1e-280)
    }
}
