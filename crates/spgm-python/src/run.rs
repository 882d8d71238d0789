//! One run of either method.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spgm_core::{ByDifferences, GuardedSpgm, Method, Solution, Spgm, Status, check_room};

use crate::batch::Batch;
use crate::certificate;
use crate::convert::{Array, bytes, exception, per_variable, read, read_into};
use crate::model::Model;
use crate::operator::Operator;
use crate::settings::{Options, Rules};

/// From this many variables a step is long enough to let other Python threads run meanwhile.
const LONG_STEP: usize = 10_000;
/// The vectors that the core may allocate, in one setting or one step, without asking whether it can.
const UNCHECKED: usize = 4;

enum Machine {
    Guarded(Box<GuardedSpgm>),
    Paper(Box<Spgm>),
    Differenced(Box<ByDifferences>),
}

impl Machine {
    fn method(&mut self) -> &mut (dyn Method + Send) {
        match self {
            Self::Guarded(method) => &mut **method,
            Self::Paper(method) => &mut **method,
            Self::Differenced(run) => run.descent_mut(),
        }
    }

    fn solution(&self) -> Solution<'_> {
        match self {
            Self::Guarded(method) => method.solution(),
            Self::Paper(method) => method.solution(),
            Self::Differenced(run) => run.descent().solution(),
        }
    }

    fn status(&self) -> Status {
        if let Self::Differenced(run) = self { run.status() } else { self.solution().status() }
    }
}

/// The fields of `_settings.Steps`.
#[derive(FromPyObject)]
struct Steps {
    is_central: bool,
    absolute: Array,
    relative: Array,
}

fn has_gradient() -> PyErr {
    PyTypeError::new_err("this run is not on finite differences")
}

#[pyclass(module = "spgm._native")]
pub struct Run {
    machine: Machine,
    gradient: Vec<f64>,
}

impl From<Machine> for Run {
    fn from(machine: Machine) -> Self {
        Self { machine, gradient: Vec::new() }
    }
}

impl Run {
    fn check_spare_room(&self) -> PyResult<()> {
        check_room(UNCHECKED, self.dimension()).map_err(exception)
    }

    pub fn as_guarded(&self) -> PyResult<&GuardedSpgm> {
        match &self.machine {
            Machine::Guarded(method) => Ok(method),
            Machine::Differenced(run) => Ok(run.descent()),
            Machine::Paper(_) => Err(PyTypeError::new_err("only the guarded method has a model")),
        }
    }

    pub fn as_differenced(&self) -> PyResult<&ByDifferences> {
        if let Machine::Differenced(run) = &self.machine { Ok(run) } else { Err(has_gradient()) }
    }
}

#[pymethods]
impl Run {
    #[staticmethod]
    fn guarded(py: Python<'_>, start: Array, options: Options) -> PyResult<Self> {
        let method = options.settings(py)?.guarded(&read(py, &start)?).map_err(exception)?;
        Ok(Machine::Guarded(Box::new(method)).into())
    }

    #[staticmethod]
    fn paper(py: Python<'_>, start: Array, options: Options) -> PyResult<Self> {
        let method = options.settings(py)?.spgm(&read(py, &start)?).map_err(exception)?;
        Ok(Machine::Paper(Box::new(method)).into())
    }

    #[staticmethod]
    fn by_differences(py: Python<'_>, start: Array, options: Options, steps: Steps) -> PyResult<Self> {
        let (absolute, relative) = (per_variable(py, &steps.absolute)?, per_variable(py, &steps.relative)?);
        let run = options.settings(py)?.by_differences(&read(py, &start)?);
        let run = run.and_then(|run| run.with_steps(absolute, relative)).map_err(exception)?;
        let run = if steps.is_central { run.with_central_differences() } else { run };
        Ok(Machine::Differenced(Box::new(run)).into())
    }

    #[staticmethod]
    fn restore(snapshot: &[u8], is_guarded: bool) -> PyResult<Self> {
        let machine = if is_guarded {
            GuardedSpgm::from_snapshot(snapshot).map(|method| Machine::Guarded(Box::new(method)))
        } else {
            Spgm::from_snapshot(snapshot).map(|method| Machine::Paper(Box::new(method)))
        };
        machine.map(Self::from).map_err(exception)
    }

    fn snapshot<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let snapshot = match &self.machine {
            Machine::Guarded(method) => method.to_snapshot(),
            Machine::Paper(method) => method.to_snapshot(),
            Machine::Differenced(run) => run.to_snapshot(),
        };
        bytes(py, snapshot)
    }

    fn set_stopping(&mut self, rules: Rules) -> PyResult<()> {
        let method = self.machine.method();
        method.set_stopping(rules.stopping().map_err(exception)?);
        method.check_stopping().map_err(exception)
    }

    /// The next points of a run on finite differences, unless it has ended.
    fn ask_batch(&mut self, operator: Option<Operator<'_>>) -> PyResult<Option<Batch>> {
        let Machine::Differenced(run) = &mut self.machine else { return Err(has_gradient()) };
        if let Some(operator) = operator {
            operator.lend(|apply| _ = run.descent_mut().ask_preconditioned(apply))?;
        }
        Ok(run.ask().cloned().map(Batch))
    }

    fn tell_batch(&mut self, values: Vec<f64>) -> PyResult<()> {
        let Machine::Differenced(run) = &mut self.machine else { return Err(has_gradient()) };
        run.tell(&values).map(drop).map_err(exception)
    }

    fn gradients(&self) -> PyResult<u64> {
        Ok(self.as_differenced()?.gradients())
    }

    /// Writes the next point, unless the run has ended.
    fn ask(&mut self, py: Python<'_>, out: Array, operator: Option<Operator<'_>>) -> PyResult<bool> {
        if operator.is_some() {
            self.check_spare_room()?;
        }
        let method = self.machine.method();
        if let Some(operator) = operator {
            operator.lend(|apply| _ = method.ask_preconditioned(apply))?;
        } else if out.item_count() >= LONG_STEP {
            py.detach(|| _ = method.ask());
        }
        method.ask().map_or(Ok(false), |point| out.copy_from_slice(py, point).map(|()| true))
    }

    /// Returns whether the point is the best so far.
    fn tell(&mut self, py: Python<'_>, value: f64, gradient: Array) -> PyResult<bool> {
        read_into(py, &gradient, &mut self.gradient)?;
        let (method, gradient) = (self.machine.method(), &self.gradient);
        let mut tell = || method.tell(value, gradient);
        if gradient.len() >= LONG_STEP { py.detach(tell) } else { tell() }.map_err(exception)?;
        let solution = self.machine.solution();
        Ok(solution.best_evaluation() == solution.evaluations())
    }

    fn finish(&mut self) {
        self.machine.method().finish();
    }

    fn interrupt(&mut self) {
        self.machine.method().interrupt();
    }

    fn tighten(&mut self) {
        self.machine.method().tighten();
    }

    fn write_point(&self, py: Python<'_>, out: Array) -> PyResult<()> {
        out.copy_from_slice(py, self.machine.solution().point())
    }

    fn write_gradient(&self, py: Python<'_>, out: Array) -> PyResult<()> {
        out.copy_from_slice(py, self.machine.solution().gradient())
    }

    fn dimension(&self) -> usize {
        self.machine.solution().point().len()
    }

    fn value(&self) -> f64 {
        self.machine.solution().value()
    }

    fn largest_slope(&self) -> f64 {
        self.machine.solution().largest_slope()
    }

    fn evaluations(&self) -> u64 {
        self.machine.solution().evaluations()
    }

    /// The name, and whether it is convergence.
    fn status(&self) -> (&'static str, bool) {
        let status = self.machine.status();
        (status.name(), status.is_converged())
    }

    fn is_measuring(&mut self) -> bool {
        match &mut self.machine {
            Machine::Differenced(run) => run.is_measuring(),
            other => other.method().is_measuring(),
        }
    }

    /// The gain, and whether every direction was measured.
    fn remaining(&self) -> Option<(f64, bool)> {
        let remaining = match &self.machine {
            Machine::Differenced(run) => run.outcome().remaining(),
            other => other.solution().remaining(),
        };
        remaining.map(|left| (left.gain, left.is_complete))
    }

    fn is_success(&self) -> bool {
        match &self.machine {
            Machine::Differenced(run) => run.outcome().is_success(),
            other => other.solution().is_success(),
        }
    }

    fn message(&self) -> String {
        match (self.machine.status(), self.machine.solution().not_enclosed()) {
            (_, Some(refusal)) => refusal.to_string(),
            // The core's advice names a function of Rust.
            (Status::Stalled, _) if !matches!(self.machine, Machine::Differenced(_)) => {
                "no step makes progress: the gradient may be wrong or inexact (try `scipy.optimize.check_grad`), \
                 the function not smooth, or L too large for some variables"
                    .into()
            }
            (Status::Stalled, _) => "no step makes progress: the function may be noisy or not smooth".into(),
            (status, _) => status.to_string(),
        }
    }

    /// The cause, and whether it has a direction.
    fn not_enclosed(&self) -> Option<(&'static str, bool)> {
        self.machine.solution().not_enclosed().map(|open| (open.cause().name(), open.direction().is_some()))
    }

    fn write_direction(&self, py: Python<'_>, out: Array) -> PyResult<()> {
        let direction = self.machine.solution().not_enclosed().and_then(|open| open.direction());
        out.copy_from_slice(py, direction.unwrap_or(&[]))
    }

    fn certificate(&self) -> Option<certificate::Parts> {
        self.machine.solution().certificate().map(certificate::parts)
    }

    fn withdrawal(&self) -> Option<String> {
        self.machine.solution().withdrawal().map(|cause| cause.to_string())
    }

    fn tau(&self) -> Option<f64> {
        self.machine.solution().tau()
    }

    fn model(&self) -> PyResult<Model> {
        self.as_guarded()?.model().try_clone().map(Model::from).map_err(exception)
    }

    fn preconditioner_fault(&self) -> PyResult<Option<String>> {
        Ok(self.as_guarded()?.preconditioner_fault().map(|fault| fault.to_string()))
    }

    fn forecast(&self, final_step: u64) -> PyResult<Option<f64>> {
        match &self.machine {
            Machine::Paper(method) => Ok(method.forecast(final_step)),
            _ => Err(PyTypeError::new_err("only the paper's method has a forecast")),
        }
    }
}
