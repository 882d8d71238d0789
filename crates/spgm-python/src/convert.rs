//! Arrays and errors, between Python and spgm-core.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use spgm_core::{Error, PerVariable};

pub type Array = PyBuffer<f64>;

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        Error::NotAsked => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Copies `array` into `list`, raising where the allocator would abort.
pub fn read_into(py: Python<'_>, array: &Array, list: &mut Vec<f64>) -> PyResult<()> {
    let missing = array.item_count().saturating_sub(list.len());
    list.try_reserve_exact(missing).map_err(|error| PyMemoryError::new_err(error.to_string()))?;
    list.resize(array.item_count(), 0.0);
    array.copy_to_slice(py, list)
}

pub fn read(py: Python<'_>, array: &Array) -> PyResult<Vec<f64>> {
    let mut list = Vec::new();
    read_into(py, array, &mut list)?;
    Ok(list)
}

/// An array of one entry stands for every variable.
pub fn per_variable(py: Python<'_>, array: &Array) -> PyResult<PerVariable> {
    let list = read(py, array)?;
    Ok(if let [value] = list[..] { value.into() } else { list.into() })
}
