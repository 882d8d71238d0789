//! The terms that depend on `x` alone.

use crate::sum::Sum;

/// The curvature of the Huber function up to 1, and its slope beyond.
const HUBER: f64 = 100.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Penalty {
    None,
    Ridge { weight: f64 },
    HuberL2,
    HuberL1,
}

impl Penalty {
    /// Returns the value, and adds the penalty's gradient to `gradient`.
    pub fn evaluate(self, x: &[f64], gradient: &mut [f64]) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Ridge { weight } => {
                add(gradient, x, |x| weight * x);
                0.5 * weight * Sum::over(x, |x| x * x).total()
            }
            Self::HuberL2 => {
                let norm = norm(x);
                let factor = HUBER / norm.max(1.0);
                add(gradient, x, |x| factor * x);
                huber(norm)
            }
            Self::HuberL1 => {
                add(gradient, x, |x| HUBER * x.clamp(-1.0, 1.0));
                Sum::over(x, |x| huber(x.abs())).total()
            }
        }
    }

    pub fn smoothness(self) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Ridge { weight } => weight,
            Self::HuberL2 | Self::HuberL1 => HUBER,
        }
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
