//! The function being minimised, as the methods see it.

use std::convert::Infallible;

/// A function that gives its value and gradient in one call.
///
/// Any closure `|x: &[f64], gradient: &mut [f64]| …` that returns `f64` or `Result<f64, E>` is one.
pub trait Oracle {
    /// What a failed evaluation reports.
    type Error;

    /// Returns the value at `x` and overwrites `gradient`, which has the length of `x`.
    ///
    /// # Errors
    ///
    /// Whatever kept it from evaluating.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Self::Error>;
}

/// What a closure may return to be an [`Oracle`]: `f64` or `Result<f64, E>`.
pub trait OracleOutput {
    /// The error of the oracle.
    type Error;

    /// The value, or the reason that there is none.
    ///
    /// # Errors
    ///
    /// That reason.
    fn into_result(self) -> Result<f64, Self::Error>;
}

impl OracleOutput for f64 {
    type Error = Infallible;

    fn into_result(self) -> Result<f64, Infallible> {
        Ok(self)
    }
}

impl<E> OracleOutput for Result<f64, E> {
    type Error = E;

    fn into_result(self) -> Self {
        self
    }
}

impl<F, R> Oracle for F
where
    F: FnMut(&[f64], &mut [f64]) -> R,
    R: OracleOutput,
{
    type Error = R::Error;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, R::Error> {
        self(x, gradient).into_result()
    }
}
