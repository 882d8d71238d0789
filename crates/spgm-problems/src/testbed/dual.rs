//! Forward-mode differentiation along one direction.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivative.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl Dual {
    fn chain(self, value: f64, derivative: f64) -> Self {
        Self { value, slope: derivative * self.slope }
    }

    pub fn powi(self, n: i32) -> Self {
        self.chain(self.value.powi(n), f64::from(n) * self.value.powi(n - 1))
    }

    pub fn sqrt(self) -> Self {
        self.chain(self.value.sqrt(), 0.5 / self.value.sqrt())
    }

    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }

    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.recip())
    }

    pub fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub fn cos(self) -> Self {
        self.chain(self.value.cos(), -self.value.sin())
    }

    pub fn abs(self) -> Self {
        self.chain(self.value.abs(), self.value.signum())
    }

    pub fn atan2(self, x: Self) -> Self {
        let slope = (x.value * self.slope - self.value * x.slope) / (x.value.powi(2) + self.value.powi(2));
        Self { value: self.value.atan2(x.value), slope }
    }
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

/// Implements an operator between two duals, and with a constant on either side.
macro_rules! operator {
    ($trait:ident $method:ident |$a:ident, $b:ident| $slope:expr) => {
        impl<T: Into<Dual>> $trait<T> for Dual {
            type Output = Dual;

            fn $method(self, other: T) -> Dual {
                let ($a, $b): (Dual, Dual) = (self, other.into());
                Dual { value: $a.value.$method($b.value), slope: $slope }
            }
        }

        impl $trait<Dual> for f64 {
            type Output = Dual;

            fn $method(self, other: Dual) -> Dual {
                Dual::from(self).$method(other)
            }
        }
    };
}

operator!(Add add |a, b| a.slope + b.slope);
operator!(Sub sub |a, b| a.slope - b.slope);
operator!(Mul mul |a, b| a.slope * b.value + a.value * b.slope);
operator!(Div div |a, b| (a.slope - a.value / b.value * b.slope) / b.value);

impl Neg for Dual {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}

impl Sum for Dual {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}
