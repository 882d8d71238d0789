//! The curvature that a run has learnt.

use pyo3::prelude::*;

use crate::convert::{Array, exception, read};
use crate::operator::Operator;

#[pyclass(frozen, module = "spgm._native")]
pub struct Model(pub spgm_core::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn restore(snapshot: &[u8]) -> PyResult<Self> {
        spgm_core::Model::from_snapshot(snapshot).map(Self).map_err(exception)
    }

    fn snapshot(&self) -> PyResult<Vec<u8>> {
        self.0.to_snapshot().map_err(exception)
    }

    /// Overwrites `vector` with its product with the inverse Hessian.
    fn apply(&self, py: Python<'_>, vector: Array, operator: Option<Operator<'_>>) -> PyResult<()> {
        let given = read(py, &vector)?;
        let product = match operator {
            Some(operator) => operator.lend(|apply| self.0.apply_inverse_preconditioned(&given, apply))?,
            None => self.0.apply_inverse(&given),
        };
        vector.copy_from_slice(py, &product.map_err(exception)?)
    }
}
