//! The curvature that a run has learnt.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::{Array, bytes, exception, read};
use crate::operator::Operator;
use crate::run::Run;

enum Source {
    Own(Box<spgm_core::Model>),
    /// A run that has ended, and whose model there was no room to copy.
    Run(Py<Run>),
}

#[pyclass(frozen, module = "spgm._native")]
pub struct Model(Source);

impl From<spgm_core::Model> for Model {
    fn from(model: spgm_core::Model) -> Self {
        Self(Source::Own(Box::new(model)))
    }
}

impl Model {
    pub fn look<T>(&self, py: Python<'_>, look: impl FnOnce(&spgm_core::Model) -> T) -> PyResult<T> {
        match &self.0 {
            Source::Own(model) => Ok(look(model)),
            Source::Run(run) => Ok(look(run.try_borrow(py)?.as_guarded()?.model())),
        }
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn restore(snapshot: &[u8]) -> PyResult<Self> {
        spgm_core::Model::from_snapshot(snapshot).map(Self::from).map_err(exception)
    }

    #[staticmethod]
    fn inside(run: Py<Run>) -> Self {
        Self(Source::Run(run))
    }

    fn snapshot<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        bytes(py, self.look(py, spgm_core::Model::to_snapshot)?)
    }

    /// Overwrites `vector` with its product with the inverse Hessian.
    fn apply(&self, py: Python<'_>, vector: Array, operator: Option<Operator<'_>>) -> PyResult<()> {
        let given = read(py, &vector)?;
        let product = self.look(py, |model| match operator {
            Some(operator) => operator.lend(|apply| model.apply_inverse_preconditioned(&given, apply)),
            None => Ok(model.apply_inverse(&given)),
        })??;
        vector.copy_from_slice(py, &product.map_err(exception)?)
    }
}
