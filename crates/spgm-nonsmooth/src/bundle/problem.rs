//! What is known of `F = f + h` without evaluating it: the bounds and L1 term that make up `h`, and the stated facts.

use spgm_core::{Error, PerVariable, Precision, Settings, verify};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Problem {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub l1_weights: Vec<f64>,
    pub convexity: Vec<f64>,
    pub floor: Option<f64>,
    pub flat_directions: usize,
    pub precision: Precision,
}

impl Problem {
    pub fn new(settings: &Settings, dimension: usize) -> Result<Self, Error> {
        let list = |given: Option<&PerVariable>, name, absent| {
            given.map_or(Ok(vec![absent; dimension]), |given| given.to_list(name, dimension))
        };
        let (lower, upper) = settings.bounds().unzip();
        Ok(Self {
            lower: list(lower, "lower bound", f64::NEG_INFINITY)?,
            upper: list(upper, "upper bound", f64::INFINITY)?,
            l1_weights: list(settings.l1_weights(), "L1 weight", 0.0)?,
            convexity: list(Some(settings.facts().strong_convexity()), "strong convexity", 0.0)?,
            floor: settings.facts().floor(),
            flat_directions: settings.facts().flat_directions(),
            precision: settings.precision(),
        })
    }

    pub fn dimension(&self) -> usize {
        self.lower.len()
    }

    /// A number next to `x` that variable `i` may be evaluated at. It has the function's precision, if the bounds
    /// hold such a number.
    pub fn admit(&self, i: usize, x: f64) -> f64 {
        let at_least = |x| verify::at_least(self.precision, x);
        at_least(x.max(self.lower[i])).min(-at_least(-self.upper[i])).max(self.lower[i])
    }

    /// The L1 term.
    pub fn penalty(&self, point: &[f64]) -> f64 {
        point.iter().zip(&self.l1_weights).map(|(x, weight)| weight * x.abs()).sum()
    }

    /// The subgradient of `h` in variable `i` at `x` that is nearest to `slope`.
    pub fn nearest_subgradient(&self, i: usize, x: f64, slope: f64) -> f64 {
        let weight = self.l1_weights[i];
        let left = if x > 0.0 { weight } else { -weight };
        let right = if x < 0.0 { -weight } else { weight };
        let slope = if x > self.lower[i] { slope.max(left) } else { slope };
        if x < self.upper[i] { slope.min(right) } else { slope }
    }

    /// `Σ μᵢ·stepᵢ²/2`.
    pub fn curvature_along(&self, step: &[f64]) -> f64 {
        step.iter().zip(&self.convexity).map(|(step, convexity)| 0.5 * convexity * step * step).sum()
    }

    /// How far a cut with this slope, plus `h`, can fall from `x` along variable `i`.
    pub fn fall(&self, i: usize, x: f64, slope: f64, error: f64) -> f64 {
        verify::fall([self.lower[i], self.upper[i], self.l1_weights[i]], x, slope, error, self.convexity[i])
    }

    /// Whether a variable has no bound, L1 term or strong convexity.
    pub fn is_free(&self, i: usize) -> bool {
        self.lower[i].is_infinite()
            && self.upper[i].is_infinite()
            && self.l1_weights[i] + self.convexity[i] == 0.0
    }

    /// Whether any cut at all bounds `F` from below.
    pub fn is_confined(&self) -> bool {
        (0..self.dimension()).all(|i| self.convexity[i] > 0.0 || (self.upper[i] - self.lower[i]).is_finite())
    }

    /// The lower bound on `F` that the floor gives.
    pub fn least_value(&self) -> f64 {
        let nearest: Vec<f64> =
            self.lower.iter().zip(&self.upper).map(|(low, high)| low.max(0.0).min(*high)).collect();
        let penalty = self.penalty(&nearest) * (1.0 - super::rounding::of_sum(self.dimension()));
        self.floor.map_or(f64::NEG_INFINITY, |floor| floor + penalty - f64::EPSILON * floor.abs())
    }
}
