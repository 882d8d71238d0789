//! Numbers with about 32 digits, as the unevaluated sum of two `f64`.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    /// `a + b`, exactly (Knuth's two-sum).
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let absorbed = high - a;
        Self { high, low: (a - (high - absorbed)) + (b - absorbed) }
    }

    pub fn ratio(numerator: f64, denominator: f64) -> Self {
        let high = numerator / denominator;
        Self::sum(high, high.mul_add(-denominator, numerator) / denominator)
    }

    pub fn rounded(self) -> f64 {
        self.high
    }
}

impl From<f64> for DoubleDouble {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for DoubleDouble {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let leading = Self::sum(self.high, other.high);
        Self::sum(leading.high, leading.low + (self.low + other.low))
    }
}

impl Sub for DoubleDouble {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { high: -other.high, low: -other.low }
    }
}

impl Mul for DoubleDouble {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        Self::sum(
            high,
            self.high.mul_add(other.high, -high) + (self.high * other.low + self.low * other.high),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::DoubleDouble;

    #[test]
    fn digits_beyond_a_double_are_kept() {
        let (one, tiny) = (DoubleDouble::from(1.0), 2f64.powi(-40));
        let near = one + tiny.into();
        assert_eq!((near * near - one - (2.0 * tiny).into()).rounded(), tiny * tiny);
        assert!((DoubleDouble::ratio(1.0, 3.0) * 3.0.into() - one).rounded().abs() < 1e-31);
    }
}
