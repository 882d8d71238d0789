//! The proximal bundle method. It has the methods of [`Run`](crate::run::Run) that `Solver` calls.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spgm_core::Status;
use spgm_nonsmooth::ProximalBundle;

use crate::certificate;
use crate::convert::{Array, bytes, exception, read};
use crate::settings::{Options, Rules};

#[pyclass(module = "spgm._native")]
pub struct Bundle(ProximalBundle);

#[pymethods]
impl Bundle {
    #[staticmethod]
    fn start(py: Python<'_>, start: Array, options: Options) -> PyResult<Self> {
        ProximalBundle::new(&options.settings(py)?, &read(py, &start)?).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn restore(snapshot: &[u8]) -> PyResult<Self> {
        ProximalBundle::from_snapshot(snapshot).map(Self).map_err(exception)
    }

    fn snapshot<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        bytes(py, self.0.to_snapshot())
    }

    fn set_stopping(&mut self, rules: Rules) -> PyResult<()> {
        rules.stopping().and_then(|stopping| self.0.set_stopping(stopping)).map_err(exception)
    }

    /// Writes the next point, unless the run has ended. There is never a preconditioner.
    fn ask(&mut self, py: Python<'_>, out: Array, _operator: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.ask().map_or(Ok(false), |point| out.copy_from_slice(py, point).map(|()| true))
    }

    /// Returns whether the point is the best so far.
    fn tell(&mut self, py: Python<'_>, value: f64, gradient: Array) -> PyResult<bool> {
        let (gradient, before) = (read(py, &gradient)?, self.0.outcome());
        py.detach(|| self.0.tell(value, &gradient)).map_err(exception)?;
        Ok(before.evaluations() == 0 || self.value() < before.value())
    }

    fn interrupt(&mut self) {
        self.0.interrupt();
    }

    fn write_point(&self, py: Python<'_>, out: Array) -> PyResult<()> {
        out.copy_from_slice(py, self.0.outcome().point())
    }

    fn write_gradient(&self, py: Python<'_>, out: Array) -> PyResult<()> {
        out.copy_from_slice(py, self.0.outcome().gradient())
    }

    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn value(&self) -> f64 {
        self.0.outcome().value()
    }

    fn evaluations(&self) -> u64 {
        self.0.outcome().evaluations()
    }

    /// The name, and whether it is convergence.
    fn status(&self) -> (&'static str, bool) {
        (self.0.status().name(), self.0.status().is_converged())
    }

    fn is_success(&self) -> bool {
        self.0.outcome().is_success()
    }

    fn message(&self) -> String {
        match self.0.status() {
            // The core's words are about smooth functions.
            Status::ValueTolerance => "no step promises to gain more than the tolerance".into(),
            Status::Stalled => {
                "no step makes progress: the subgradient may be wrong, or the memory too short".into()
            }
            status => status.to_string(),
        }
    }

    fn certificate(&self) -> Option<certificate::Parts> {
        self.0.outcome().certificate().map(certificate::parts)
    }

    fn withdrawal(&self) -> Option<String> {
        self.0.outcome().withdrawal().map(|cause| cause.to_string())
    }
}
