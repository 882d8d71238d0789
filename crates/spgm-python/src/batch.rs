//! The points of finite differences, each formed when Python reads it.

use pyo3::prelude::*;

use crate::convert::Array;

#[pyclass(frozen, module = "spgm._native")]
pub struct Batch(pub spgm_core::Batch);

#[pymethods]
impl Batch {
    fn __len__(&self) -> usize {
        self.0.points().len()
    }

    fn write_point(&self, py: Python<'_>, index: usize, out: Array) -> PyResult<()> {
        out.copy_from_slice(py, &self.0.point(index))
    }
}
