//! One run with constraints.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use spgm_constrained::{Constraints, Error, Matrix, Need, Solver};

use crate::convert::{Array, bytes, per_variable, read};
use crate::settings::Options;

fn exception(error: Error) -> PyErr {
    match error {
        Error::Core(error) => crate::convert::exception(error),
        other => PyValueError::new_err(other.to_string()),
    }
}

/// The fields of `_rows.Entries`: dense rows one after another, or compressed rows.
#[derive(FromPyObject)]
struct Entries {
    values: Array,
    /// The starts of the rows and the columns of the values, which are exact in a float.
    pattern: Option<(Array, Array)>,
}

impl Entries {
    fn append_to(&self, py: Python<'_>, matrix: &mut Matrix) -> PyResult<()> {
        let values = read(py, &self.values)?;
        spgm_core::check_room(4, values.len()).map_err(crate::convert::exception)?;
        let Some((starts, indices)) = &self.pattern else {
            return values
                .chunks(matrix.columns().max(1))
                .try_for_each(|row| matrix.push_dense(row))
                .map_err(exception);
        };
        let whole =
            |array| read(py, array).map(|list| list.into_iter().map(|i| i as usize).collect::<Vec<_>>());
        let (starts, indices) = (whole(starts)?, whole(indices)?);
        for ends in starts.windows(2) {
            let row = indices.get(ends[0]..ends[1]).zip(values.get(ends[0]..ends[1]));
            let (indices, values) = row.ok_or(Error::Sparse { row: matrix.rows() }).map_err(exception)?;
            matrix.push_sparse(indices, values).map_err(exception)?;
        }
        Ok(())
    }
}

/// The fields of `_rows.Block` that the solver needs.
#[derive(FromPyObject)]
struct Block {
    lower: Array,
    upper: Array,
    entries: Option<Entries>,
    has_jacobian: bool,
    kept: Option<usize>,
}

#[pyclass(module = "spgm._native")]
pub struct ConstrainedRun {
    solver: Solver,
}

#[pymethods]
impl ConstrainedRun {
    #[new]
    fn new(
        py: Python<'_>,
        start: Array,
        options: Options,
        blocks: Vec<Block>,
        has_gradient: bool,
        step: Option<f64>,
    ) -> PyResult<Self> {
        let (start, mut constraints) = (read(py, &start)?, Constraints::new());
        for block in blocks {
            let (first, rows) = (constraints.rows(), block.lower.item_count());
            let (lower, upper) = (per_variable(py, &block.lower)?, per_variable(py, &block.upper)?);
            let added = if let Some(entries) = block.entries {
                let mut matrix = Matrix::new(start.len());
                entries.append_to(py, &mut matrix)?;
                constraints.with_linear(matrix, lower, upper)
            } else if block.has_jacobian {
                constraints.with_nonlinear(rows, lower, upper)
            } else {
                constraints.with_nonlinear_by_differences(rows, lower, upper)
            };
            let keep = |all| {
                block
                    .kept
                    .into_iter()
                    .try_fold(all, |all: Constraints, row| all.with_keep_feasible(first + row))
            };
            constraints = added.and_then(keep).map_err(exception)?;
        }
        let mut solver = Solver::new(&options.settings(py)?, &constraints, &start);
        if !has_gradient {
            solver = solver.and_then(Solver::with_finite_differences);
        }
        let solver =
            solver.and_then(|solver| step.into_iter().try_fold(solver, Solver::with_difference_step));
        solver.map(|solver| Self { solver }).map_err(exception)
    }

    /// Writes the point into `x`, and names what is needed there.
    fn ask(&mut self, py: Python<'_>, x: Array) -> PyResult<Option<&'static str>> {
        let Some(request) = self.solver.ask() else { return Ok(None) };
        x.copy_from_slice(py, request.point)?;
        Ok(Some(match request.need {
            Need::Values => "values",
            Need::Difference => "difference",
            Need::Derivatives => "derivatives",
        }))
    }

    fn tell_values(&mut self, py: Python<'_>, value: f64, rows: Array) -> PyResult<()> {
        let rows = read(py, &rows)?;
        py.detach(|| self.solver.tell_values(value, &rows)).map(drop).map_err(exception)
    }

    fn tell_derivatives(&mut self, py: Python<'_>, gradient: Array, blocks: Vec<Entries>) -> PyResult<()> {
        let (gradient, mut jacobian) = (read(py, &gradient)?, Matrix::new(self.solver.best().0.len()));
        blocks.iter().try_for_each(|entries| entries.append_to(py, &mut jacobian))?;
        py.detach(|| self.solver.tell_derivatives(&gradient, &jacobian)).map(drop).map_err(exception)
    }

    /// Writes the iterate into `x`, and returns its value.
    fn iterate(&self, py: Python<'_>, x: Array) -> PyResult<f64> {
        let (point, value) = self.solver.iterate();
        x.copy_from_slice(py, point).map(|()| value)
    }

    #[getter]
    fn iterations(&self) -> u64 {
        self.solver.iterations()
    }

    fn interrupt(&mut self) {
        self.solver.interrupt();
    }

    /// Writes the arrays of the outcome, and returns the rest by name.
    fn outcome<'py>(
        &self,
        py: Python<'py>,
        x: Array,
        gradient: Array,
        multipliers: Array,
    ) -> PyResult<Bound<'py, PyDict>> {
        spgm_core::check_room(2, x.item_count()).map_err(crate::convert::exception)?;
        let (outcome, fields) = (self.solver.outcome(), PyDict::new(py));
        x.copy_from_slice(py, outcome.point())?;
        gradient.copy_from_slice(py, outcome.gradient())?;
        multipliers.copy_from_slice(py, outcome.multipliers())?;
        fields.set_item("fun", outcome.value())?;
        fields.set_item("success", outcome.is_success())?;
        fields.set_item("ending", outcome.status().name())?;
        fields.set_item("message", outcome.to_string())?;
        fields.set_item("nit", outcome.iterations())?;
        fields.set_item("nfev", outcome.evaluations())?;
        fields.set_item("maxcv", outcome.violation())?;
        fields.set_item("lower_bound", outcome.lower_bound())?;
        fields.set_item("conflict", outcome.conflict().map(|conflict| conflict.rows.clone()))?;
        fields
            .set_item("proved_infeasible", outcome.conflict().is_some_and(|conflict| conflict.is_proved))?;
        Ok(fields)
    }

    fn to_snapshot<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        bytes(py, Ok(self.solver.to_snapshot().map_err(exception)?))
    }

    #[staticmethod]
    fn from_snapshot(snapshot: &[u8]) -> PyResult<Self> {
        Solver::from_snapshot(snapshot).map(|solver| Self { solver }).map_err(exception)
    }
}
