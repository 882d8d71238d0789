//! Forward-mode differentiation, along one direction or along every variable at once.

use std::array;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivative, which is a number or a [`Gradient`].
#[derive(Clone, Copy, Debug)]
pub struct Jet<S> {
    pub value: f64,
    pub slope: S,
}

/// A value and its derivative along one direction.
pub(super) type Dual = Jet<f64>;

/// A value and its derivatives in `N` variables.
pub type Real<const N: usize> = Jet<Gradient<N>>;

#[derive(Clone, Copy, Debug)]
pub struct Gradient<const N: usize>(pub [f64; N]);

/// What a derivative can be.
pub trait Slope: Copy {
    const ZERO: Self;

    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self;

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |slope, _| change(slope))
    }
}

impl Slope for f64 {
    const ZERO: Self = 0.0;

    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        combine(self, other)
    }
}

impl<const N: usize> Slope for Gradient<N> {
    const ZERO: Self = Self([0.0; N]);

    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(array::from_fn(|i| combine(self.0[i], other.0[i])))
    }
}

impl<const N: usize> Real<N> {
    /// The first `N` entries of `x` as the variables of differentiation.
    pub fn variables(x: &[f64]) -> [Self; N] {
        array::from_fn(|i| Self { value: x[i], slope: Gradient(array::from_fn(|j| f64::from(i == j))) })
    }
}

impl<S: Slope> Jet<S> {
    fn chain(self, value: f64, derivative: f64) -> Self {
        Self { value, slope: self.slope.map(|slope| derivative * slope) }
    }

    pub fn powi(self, n: i32) -> Self {
        self.chain(self.value.powi(n), f64::from(n) * self.value.powi(n - 1))
    }

    pub fn squared(self) -> Self {
        self.chain(self.value * self.value, 2.0 * self.value)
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

    pub fn tanh(self) -> Self {
        let value = self.value.tanh();
        self.chain(value, 1.0 - value * value)
    }

    /// `1/(1 + e⁻ˣ)`.
    pub fn logistic(self) -> Self {
        let value = 1.0 / (1.0 + (-self.value).exp());
        self.chain(value, value * (1.0 - value))
    }

    /// `ln(1 + eˣ)`.
    pub fn softplus(self) -> Self {
        let value = self.value.max(0.0) + (-self.value.abs()).exp().ln_1p();
        self.chain(value, (self.value - value).exp())
    }

    /// `ln Γ(x)` for `x > 0` to about 1e-10, by Stirling's series at `x + 6`.
    pub fn ln_gamma(self) -> Self {
        let shift = (1..6).fold(self, |product, k| product * (self + f64::from(k)));
        let z = self + 6.0;
        let w = 1.0 / z.squared();
        let series = (1.0 / 12.0 - w * (1.0 / 360.0 - w * (1.0 / 1260.0 - w / 1680.0))) / z;
        (z - 0.5) * z.ln() - z + 0.5 * std::f64::consts::TAU.ln() + series - shift.ln()
    }

    pub fn abs(self) -> Self {
        self.chain(self.value.abs(), self.value.signum())
    }

    pub fn atan2(self, x: Self) -> Self {
        let square = x.value.powi(2) + self.value.powi(2);
        let slope = self.slope.zip(x.slope, |dy, dx| (x.value * dy - self.value * dx) / square);
        Self { value: self.value.atan2(x.value), slope }
    }
}

impl<S: Slope> From<f64> for Jet<S> {
    fn from(value: f64) -> Self {
        Self { value, slope: S::ZERO }
    }
}

/// Implements an operator between two jets, and with a constant on either side.
macro_rules! operator {
    ($trait:ident $method:ident |$a:pat_param, $da:ident, $b:pat_param, $db:ident| $slope:expr) => {
        impl<S: Slope, T: Into<Jet<S>>> $trait<T> for Jet<S> {
            type Output = Self;

            #[inline]
            fn $method(self, other: T) -> Self {
                let other: Self = other.into();
                let ($a, $b) = (self.value, other.value);
                let slope = self.slope.zip(other.slope, |$da, $db| $slope);
                Self { value: self.value.$method(other.value), slope }
            }
        }

        impl<S: Slope> $trait<Jet<S>> for f64 {
            type Output = Jet<S>;

            #[inline]
            fn $method(self, other: Jet<S>) -> Jet<S> {
                Jet::<S>::from(self).$method(other)
            }
        }
    };
}

operator!(Add add |_, da, _, db| da + db);
operator!(Sub sub |_, da, _, db| da - db);
operator!(Mul mul |a, da, b, db| da * b + a * db);
operator!(Div div |a, da, b, db| (da - a / b * db) / b);

impl<S: Slope> Neg for Jet<S> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, slope: self.slope.map(|slope| -slope) }
    }
}

impl<S: Slope> Sum for Jet<S> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}
