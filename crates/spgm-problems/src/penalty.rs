//! The terms that depend on `x` alone.

use crate::error::ProblemError;
use crate::sum::Sum;

/// The curvature of the Huber function up to 1, and its slope beyond.
const HUBER: f64 = 100.0;
/// Keeps a smoothness constant finite.
const MAX_RIDGE: f64 = 1e300;

/// A smooth convex term in the coefficients alone: a ridge term, a Huber term, both or neither.
///
/// The Huber function is `h(r) = 50r²` up to `r = 1` and `100r − 50` beyond. An L1 term is not
/// smooth, and so is given to the method instead.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Penalty {
    ridge: f64,
    huber: Option<Huber>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Huber {
    OfNorm,
    OfEach,
}

impl Penalty {
    /// Zero.
    pub const fn none() -> Self {
        Self::ridge_of(0.0)
    }

    /// `h(‖x‖)`.
    pub const fn huber_l2() -> Self {
        Self { ridge: 0.0, huber: Some(Huber::OfNorm) }
    }

    /// `Σ h(|xⱼ|)`.
    pub const fn huber_l1() -> Self {
        Self { ridge: 0.0, huber: Some(Huber::OfEach) }
    }

    pub(crate) const fn ridge_of(weight: f64) -> Self {
        Self { ridge: weight, huber: None }
    }

    /// The same with `weight·‖x‖²/2` as its ridge term.
    ///
    /// # Errors
    ///
    /// [`ProblemError::Ridge`] unless `weight` is from 0 to 1e300.
    pub fn with_ridge(self, weight: f64) -> Result<Self, ProblemError> {
        if (0.0..=MAX_RIDGE).contains(&weight) {
            Ok(Self { ridge: weight.abs(), ..self })
        } else {
            Err(ProblemError::Ridge(weight))
        }
    }

    /// The weight of the ridge term, which is the penalty's strong convexity.
    pub fn ridge(self) -> f64 {
        self.ridge
    }

    /// A Lipschitz constant of its gradient.
    pub fn smoothness(self) -> f64 {
        self.ridge + self.huber.map_or(0.0, |_| HUBER)
    }

    /// Returns the value at `x`, and adds the gradient there to as much of it as `gradient` has
    /// room for, so that it can follow any other oracle.
    pub fn evaluate(self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        if self.ridge > 0.0 {
            add(gradient, x, |x| self.ridge * x);
            value = 0.5 * self.ridge * Sum::over(x, |x| x * x).total();
        }
        match self.huber {
            None => value,
            Some(Huber::OfNorm) => {
                let norm = norm(x);
                let factor = HUBER / norm.max(1.0);
                add(gradient, x, |x| factor * x);
                value + huber(norm)
            }
            Some(Huber::OfEach) => {
                add(gradient, x, |x| HUBER * x.clamp(-1.0, 1.0));
                value + Sum::over(x, |x| huber(x.abs())).total()
            }
        }
    }

    /// A bound on the value for each coefficient, where all have this `size`.
    pub(crate) fn ceiling(self, size: f64) -> f64 {
        0.5 * self.ridge * size * size + self.huber.map_or(0.0, |_| HUBER * size)
    }
}

fn add(gradient: &mut [f64], x: &[f64], derivative: impl Fn(f64) -> f64) {
    for (gradient, &x) in gradient.iter_mut().zip(x) {
        *gradient += derivative(x);
    }
}

fn huber(r: f64) -> f64 {
    if r <= 1.0 { 0.5 * HUBER * r * r } else { HUBER * (r - 0.5) }
}

fn norm(x: &[f64]) -> f64 {
    let squares = Sum::over(x, |x| x * x).total();
    if squares.is_infinite() {
        let largest = x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        largest * Sum::over(x, |x| (x / largest).powi(2)).total().sqrt()
    } else {
        squares.sqrt()
    }
}
