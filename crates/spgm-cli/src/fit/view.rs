//! The method's points, gradients and certificates in the terms of the objective as it is documented.

use spgm_problems::Fit;

use super::data::Data;
use super::scales::Scales;
use super::standing::Standing;

/// Covers the rounding of a norm with as many terms as there can be columns.
const ROUNDED_UP: f64 = 1.0 + 1e-6;

/// `value − f* ≤ bound·‖x0 − x*‖² + slack`, and `value − f* ≤ gap`.
#[derive(Clone, Copy, Default)]
pub struct Claims {
    pub bound: Option<f64>,
    pub slack: Option<f64>,
    pub gap: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub data: &'a Data,
    pub scales: &'a Scales,
}

impl View<'_> {
    /// The method's point for the file's variables `x`.
    pub fn enter(&self, x: Vec<f64>) -> Vec<f64> {
        self.scales.enter(self.data.frame.enter(&self.data.model, x))
    }

    /// The file's variables for the method's `point`, and a bound on the rounding error of each intercept.
    pub fn leave(&self, point: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let Data { frame, model, terms, .. } = self.data;
        frame.leave(model, self.scales.leave(point.to_vec()), (terms.lower, terms.upper))
    }

    /// The norm of the least subgradient before centring and scaling; `None` if it is the method's own.
    pub fn gradient_norm(&self, point: &[f64], gradient: &[f64]) -> Option<f64> {
        if self.scales.is_none() {
            return None;
        }
        let Data { frame, model, terms, .. } = self.data;
        let (point, slopes) =
            (self.scales.leave(point.to_vec()), self.scales.leave_slopes(gradient.to_vec()));
        let (columns, intercepts) = (model.census().columns(), &slopes[model.coefficients()..]);
        let coefficients = (0..model.coefficients()).map(|i| {
            let through_intercept = frame.offset(i % columns) * intercepts.get(i / columns).unwrap_or(&0.0);
            terms.least_slope(point[i], slopes[i] + through_intercept, frame.unit(i % columns))
        });
        Some(coefficients.chain(intercepts.iter().copied()).fold(0.0, f64::hypot))
    }

    /// The L1 term at the method's `point`.
    pub fn l1_term(&self, point: &[f64]) -> f64 {
        let coefficients = point.iter().take(self.data.model.coefficients()).enumerate();
        self.data.terms.l1 * coefficients.map(|(i, x)| x.abs() / self.scales.of(i)).sum::<f64>()
    }

    /// What is proved of the file's variables.
    pub fn claims(&self, best: &Standing<'_>) -> Claims {
        let (unit, rounding) = (self.scales.value(), self.rounding(best));
        Claims {
            bound: best.certificate.map(|proof| unit * proof.bound() * self.stretch().powi(2)),
            slack: best.certificate.map(|proof| unit * proof.slack() + rounding),
            gap: best.gap.map(|gap| unit * gap + rounding),
        }
    }

    /// A bound on how much longer a step is for the method. The map is diagonal, but for the centres in
    /// the rows of the intercepts.
    fn stretch(&self) -> f64 {
        if self.scales.is_none() {
            return 1.0;
        }
        let Data { frame, model, .. } = self.data;
        let largest = (0..model.dimension()).map(|variable| self.scales.of(variable)).fold(0.0, f64::max);
        let centres = (0..model.census().columns()).map(|column| frame.offset(column)).fold(0.0, f64::hypot);
        ROUNDED_UP * (largest + self.scales.of(model.coefficients()) * centres)
    }

    /// A bound on what the value rises by when the best point is rounded to the file's variables.
    fn rounding(&self, best: &Standing<'_>) -> f64 {
        let Data { frame, model, sizes, .. } = self.data;
        let Some(sizes) = sizes else { return 0.0 };
        let slopes = self.scales.leave_slopes(best.gradient.to_vec());
        let of_intercept = |(error, slope): (f64, &f64)| {
            // Half a bound on the second derivative, which for counts is the mean of the fitted ones.
            let curvature =
                if model.fit() == Fit::Poisson { (sizes.curvature + slope.abs()) * error.exp() } else { 1.0 };
            // At a kink the slope is at most 1.
            if model.fit().is_smooth() { slope.abs() * error + curvature * error * error } else { error }
        };
        let errors = self.leave(&best.point).1;
        let intercepts: f64 = errors.into_iter().zip(&slopes[model.coefficients()..]).map(of_intercept).sum();
        // A unit rounds each coefficient and its bounds.
        // Across a kink the slope in a scaled variable changes by less than 4.
        let slope = |slope: &f64| if model.fit().is_smooth() { slope.abs() } else { slope.abs() + 4.0 };
        let products = best.point.iter().zip(&*best.gradient).map(|(x, own)| x.abs() * slope(own));
        let coefficients = if frame.units().is_empty() { 0.0 } else { products.sum::<f64>() };
        ROUNDED_UP * (intercepts + 2.0 * f64::EPSILON * coefficients * self.scales.value())
    }
}
