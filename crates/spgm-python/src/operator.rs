//! A Python function as a preconditioner.

use pyo3::prelude::*;

use crate::convert::Array;

/// An array that a vector is written to, and a function of no arguments that returns its product.
#[derive(FromPyObject)]
pub struct Operator<'py>(Array, Bound<'py, PyAny>);

impl Operator<'_> {
    /// Runs `work` with the operator. If that raises, `work` sees NaN, and the exception follows it.
    pub fn lend<T>(&self, work: impl FnOnce(&mut dyn FnMut(&[f64], &mut [f64])) -> T) -> PyResult<T> {
        let mut outcome = Ok(());
        let result = work(&mut |vector, out| {
            if outcome.is_ok() {
                outcome = self.apply(vector, out);
            }
            if outcome.is_err() {
                out.fill(f64::NAN);
            }
        });
        outcome.map(|()| result)
    }

    fn apply(&self, vector: &[f64], out: &mut [f64]) -> PyResult<()> {
        let Self(argument, function) = self;
        argument.copy_from_slice(function.py(), vector)?;
        function.call0()?.extract::<Array>()?.copy_to_slice(function.py(), out)
    }
}
