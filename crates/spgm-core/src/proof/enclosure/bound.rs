//! The gap that a weighted mean of cuts proves at one of their points, the centre.
//!
//! With weights `λⱼ` and the centre `z`, convexity gives for every `v`
//!
//! ```text
//! f(v) ≥ f(z) − Σ λⱼ⟨gⱼ − g(z), xⱼ − z⟩ + ⟨Σ λⱼ(gⱼ + μ(z − xⱼ)), v − z⟩ + Σ μᵢ(vᵢ − zᵢ)²/2.
//! ```
//!
//! No value but `f(z)` enters. Adding `h(v)` leaves a separable function to minimise.

use super::weights::{GradientError, Weights};
use super::{CutRef, Setting};
use crate::proof::rounding;

/// The relative error granted to the arithmetic of one term.
const ARITHMETIC: f64 = 16.0 * f64::EPSILON;

/// `F(z) − F*` is at most `separation + Σ falls`.
pub(super) struct Excess {
    /// `Σ λⱼ⟨gⱼ − g(z), xⱼ − z⟩`.
    pub separation: f64,
    /// How far the mean, with `h`, can fall along each variable.
    pub falls: Vec<f64>,
}

impl Excess {
    pub fn total(&self) -> f64 {
        let rounding = ARITHMETIC + self.falls.len() as f64 * f64::EPSILON;
        (self.separation + self.falls.iter().sum::<f64>()) * (1.0 + rounding)
    }
}

/// A mean that is being formed. The centre's weight is 1 before the weights are scaled to sum to 1.
pub(super) struct Mean<'a> {
    setting: Setting<'a>,
    centre: CutRef<'a>,
    centre_error: GradientError,
    /// See [`GradientError`].
    roots: &'a [f64],
    weights: &'a Weights,
    /// The sum of the estimated weights, a lower bound on that of the exact ones, and the sum of the radii.
    total: f64,
    least_total: f64,
    spread: f64,
    separation: f64,
    /// The mean gradient less the centre's, and its error apart from that of the gradients.
    shifts: Vec<f64>,
    uncertainties: Vec<f64>,
    /// The error of the mean from that of the gradients.
    error: GradientError,
}

impl<'a> Mean<'a> {
    pub fn new(
        setting: Setting<'a>,
        (centre, centre_error): (CutRef<'a>, GradientError),
        roots: &'a [f64],
        weights: &'a Weights,
    ) -> Self {
        let rounding = ARITHMETIC + weights.radii.len() as f64 * f64::EPSILON;
        let total = 1.0 + weights.estimates.iter().sum::<f64>();
        let spread = weights.radii.iter().sum::<f64>() + rounding * total;
        // The exact weights are positive, so their sum with the centre's is at least 1.
        let least_total = (total - spread * (1.0 + rounding)).max(1.0);
        let error = GradientError {
            flat: centre_error.flat / least_total,
            scaled: centre_error.scaled / least_total,
        };
        let (shifts, uncertainties) = (vec![0.0; roots.len()], vec![0.0; roots.len()]);
        let separation = 0.0;
        Self {
            setting,
            centre,
            centre_error,
            roots,
            weights,
            total,
            least_total,
            spread,
            separation,
            shifts,
            uncertainties,
            error,
        }
    }

    /// Adds the cut whose weight has this place. Each place must be added once.
    pub fn add(&mut self, place: usize, [point, gradient]: [&[f64]; 2], error: GradientError) {
        let (estimate, radius) = (self.weights.estimates[place], self.weights.radii[place]);
        let share = estimate / self.total;
        // The exact weight is within this of `share`. The last term is for the sum over the cuts.
        let doubt = (radius + share * self.spread) / self.least_total
            + share * (ARITHMETIC + self.weights.radii.len() as f64 * f64::EPSILON);
        let (flat, scaled) = (error.flat + self.centre_error.flat, error.scaled + self.centre_error.scaled);
        let (mut product, mut size, mut hidden) = (0.0, 0.0, 0.0);
        for (i, (x, g)) in point.iter().zip(gradient).enumerate() {
            let (step, change) = (x - self.centre.point[i], g - self.centre.gradient[i]);
            product += step * change;
            size += (step * change).abs();
            hidden += step.abs() * (flat + scaled * self.roots[i]);
            let pull = self.setting.convexity_at(i) * step;
            self.shifts[i] += share * (change - pull);
            self.uncertainties[i] += doubt * (change.abs() + pull.abs());
        }
        let rounding = ARITHMETIC + point.len() as f64 * f64::EPSILON;
        let error_of_product = hidden + rounding * (size + hidden);
        // Convexity makes the product positive. If it clearly is not, nothing is proved.
        let product = if product >= -error_of_product { product.abs() } else { f64::NAN };
        self.separation += (share + doubt) * (product + error_of_product);
        self.error.flat += (share + doubt) * error.flat;
        self.error.scaled += (share + doubt) * error.scaled;
    }

    /// `cancelled` lists the variables in which the exact mean gradient is known, with its entries.
    /// `unmeasured` is the error of an entry that the roots do not account for.
    pub fn excess(
        self,
        cancelled: impl Iterator<Item = (usize, f64)>,
        unmeasured: impl Fn(usize) -> f64,
    ) -> Excess {
        let up = 1.0 + ARITHMETIC + self.weights.radii.len() as f64 * f64::EPSILON;
        let fall = |i: usize, derivative: f64, error: f64, convexity: f64| {
            self.setting.region.term(i).fall(self.centre.point[i], derivative, error, convexity)
        };
        let mut falls: Vec<f64> = (0..self.roots.len())
            .map(|i| {
                let derivative = self.centre.gradient[i] + self.shifts[i];
                let error = self.uncertainties[i]
                    + self.error.flat
                    + self.error.scaled * self.roots[i]
                    + unmeasured(i);
                fall(
                    i,
                    derivative,
                    up * error + f64::EPSILON * derivative.abs(),
                    self.setting.convexity_at(i),
                )
            })
            .collect();
        // What is known there is the mean of the gradients alone, so the strong convexity is not used.
        cancelled.for_each(|(i, derivative)| falls[i] = fall(i, derivative, 0.0, 0.0));
        Excess { separation: up * self.separation, falls }
    }
}

/// `F* ≥ top − excess`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    pub top: f64,
    pub excess: f64,
}

impl Bound {
    /// `None` if nothing was proved.
    ///
    /// A sum of squared residuals that rounding moves by `residual_rounding` is off by that times its
    /// root, however small its gradient is. Both the centre's value and the best one are granted this.
    pub(super) fn new(centre: CutRef<'_>, excess: &Excess, residual_rounding: f64) -> Option<Self> {
        let cancelled = rounding::of_squares(centre.value, residual_rounding);
        let excess = excess.total() + 2.0 * cancelled;
        excess.is_finite().then_some(Self { top: centre.value - centre.allowance, excess })
    }
}
