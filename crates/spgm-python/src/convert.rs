//! Arrays and errors, between Python and spgm-core.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spgm_core::{Error, PerVariable, check_room};

pub type Array = PyBuffer<f64>;

pub fn exception(error: Error) -> PyErr {
    let message = match error {
        // The core's advice names the builders of Rust.
        Error::Unprovable { index } => format!(
            "no gap can be proved, since nothing limits the variable at index {index}, and only the guarded method \
             proves one from convexity alone, for up to 2000 such variables: state its `strong_convexity`, give it \
             finite `bounds` however loose, or state a `floor`, which serves with an L1 term or if the minimum is \
             at the floor"
        ),
        other => other.to_string(),
    };
    match error {
        Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        Error::NotAsked => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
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
    check_room(1, list.len()).map_err(exception)?;
    Ok(if let [value] = list[..] { value.into() } else { list.into() })
}

/// A snapshot as `bytes`, raising where PyO3's own conversion would panic.
pub fn bytes(py: Python<'_>, snapshot: Result<Vec<u8>, Error>) -> PyResult<Bound<'_, PyBytes>> {
    let snapshot = snapshot.map_err(exception)?;
    PyBytes::new_with(py, snapshot.len(), |bytes| {
        bytes.copy_from_slice(&snapshot);
        Ok(())
    })
}
