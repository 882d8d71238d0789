//! The arithmetic that the function is evaluated in.

/// The floating-point type of the oracle. The methods themselves always compute in `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// `f64`.
    #[default]
    Double,
    /// `f32`. Every point asked for is exactly an `f32` vector, so the history holds the points that
    /// were really evaluated, and the allowance for rounding is wider.
    Single,
}

impl Precision {
    /// The distance from 1 to the next number.
    pub fn epsilon(self) -> f64 {
        match self {
            Self::Double => f64::EPSILON,
            Self::Single => f64::from(f32::EPSILON),
        }
    }

    /// The relative error that a certificate grants every value and gradient.
    pub(crate) fn allowance(self) -> f64 {
        32.0 * self.epsilon()
    }

    /// A run that travels this far while still descending has diverged.
    pub(crate) fn horizon(self) -> f64 {
        match self {
            Self::Double => 1e100,
            Self::Single => 1e30,
        }
    }

    /// The least number of this precision that is not below `x`.
    pub(crate) fn at_least(self, x: f64) -> f64 {
        match (self, x as f32) {
            (Self::Double, _) => x,
            (Self::Single, nearest) => {
                f64::from(if f64::from(nearest) < x { nearest.next_up() } else { nearest })
            }
        }
    }

    pub(crate) fn round(self, point: &mut [f64]) {
        if self == Self::Single {
            point.iter_mut().for_each(|x| *x = f64::from(*x as f32));
        }
    }
}
