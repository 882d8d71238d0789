//! spgm-core's ask/tell methods as one Python class. The package in `python/` is its only caller.

mod convert;
mod run;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<run::Run>()
}
