//! spgm-core's ask/tell methods for Python. The package in `python/` is its only caller.

mod batch;
mod bundle;
mod certificate;
mod constrained;
mod convert;
mod hessian;
mod model;
mod operator;
mod run;
mod settings;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(certificate::gap_bound, module)?)?;
    module.add_class::<batch::Batch>()?;
    module.add_class::<bundle::Bundle>()?;
    module.add_class::<constrained::ConstrainedRun>()?;
    module.add_class::<hessian::Measurement>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<run::Run>()
}
