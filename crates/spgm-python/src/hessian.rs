//! The inverse Hessian, measured by differences of a Python function's gradient.

use std::ffi::CString;

use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;
use spgm_core::{Differences, HessianError, InverseHessian, Precision};

use crate::batch::Batch;
use crate::convert::{Array, per_variable, read};
use crate::run::Run;

#[pyclass(frozen, module = "spgm._native")]
pub struct Measurement(InverseHessian);

fn warn(py: Python<'_>, error: &HessianError<PyErr>) -> PyResult<Option<Measurement>> {
    let message = CString::new(format!("there is no hess_inv: {error}"))?;
    PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &message, 3).map(|()| None)
}

#[pymethods]
impl Measurement {
    #[classattr]
    const MAX_VARIABLES: usize = Differences::MAX_VARIABLES;

    /// Measures at `point`. Each point to evaluate is written over it, and then `evaluate` is called.
    /// If the function allows no measurement, the result is `None`, with a warning that says why.
    #[staticmethod]
    fn take(
        evaluate: &Bound<'_, PyAny>,
        point: Array,
        bounds: Option<(Array, Array)>,
        l1: Option<Array>,
        is_single: bool,
    ) -> PyResult<Option<Self>> {
        let py = evaluate.py();
        let precision = if is_single { Precision::Single } else { Precision::Double };
        let mut differences = Differences::new().with_precision(precision);
        if let Some((lower, upper)) = bounds {
            differences = differences.with_bounds(per_variable(py, &lower)?, per_variable(py, &upper)?);
        }
        if let Some(l1) = l1 {
            differences = differences.with_l1_regularization(per_variable(py, &l1)?);
        }
        let mut oracle = |x: &[f64], gradient: &mut [f64]| -> PyResult<f64> {
            point.copy_from_slice(py, x)?;
            let (value, returned): (f64, Array) = evaluate.call0()?.extract()?;
            returned.copy_to_slice(py, gradient).map(|()| value)
        };
        match differences.inverse_hessian(&mut oracle, &read(py, &point)?) {
            Ok(inverse) => Ok(Some(Self(inverse))),
            Err(HessianError::Oracle(error)) => Err(error),
            Err(error) => warn(py, &error),
        }
    }

    /// Measures at the best point of a run on finite differences. `values` evaluates a batch.
    #[staticmethod]
    fn from_values(run: PyRef<'_, Run>, values: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let mut evaluate = |batch: &spgm_core::Batch| values.call1((Batch(batch.clone()),))?.extract();
        match run.as_differenced()?.inverse_hessian::<PyErr>(&mut evaluate) {
            Ok(inverse) => Ok(Some(Self(inverse))),
            Err(HessianError::Oracle(error)) => Err(error),
            Err(error) => warn(values.py(), &error),
        }
    }

    fn write_entries(&self, py: Python<'_>, out: Array) -> PyResult<()> {
        out.copy_from_slice(py, self.0.entries())
    }

    fn standard_errors(&self) -> Vec<f64> {
        self.0.standard_errors()
    }

    fn variables(&self) -> Vec<&'static str> {
        self.0.variables().iter().map(|state| state.name()).collect()
    }

    /// Whether it is singular, whether it is indefinite, its relative error, and a sentence on it.
    fn verdict(&self) -> (bool, bool, f64, String) {
        (self.0.is_singular(), self.0.is_indefinite(), self.0.relative_error(), self.0.to_string())
    }
}
