//! One run of either method.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spgm_core::{Error, Facts, GuardedSpgm, Memory, Method, Precision, Solution, Spgm, Stopping, check_room};

use crate::certificate;
use crate::convert::{Array, bytes, exception, in_python_terms, per_variable, read, read_into};
use crate::model::Model;
use crate::operator::Operator;

/// From this many variables a step is long enough to let other Python threads run meanwhile.
const LONG_STEP: usize = 10_000;
/// The vectors that the core may allocate, in one setting or one step, without asking whether it can.
const UNCHECKED: usize = 4;

enum Machine {
    Guarded(Box<GuardedSpgm>),
    Paper(Box<Spgm>),
}

impl Machine {
    fn method(&mut self) -> &mut (dyn Method + Send) {
        match self {
            Self::Guarded(method) => &mut **method,
            Self::Paper(method) => &mut **method,
        }
    }

    fn solution(&self) -> Solution<'_> {
        match self {
            Self::Guarded(method) => method.solution(),
            Self::Paper(method) => method.solution(),
        }
    }
}

/// How much the guarded method remembers: a number of steps, or else a number of bytes, or else
/// everything if it is full. Otherwise it chooses.
#[derive(FromPyObject)]
struct Retention(Option<usize>, Option<usize>, bool);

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
            Machine::Paper(_) => Err(PyTypeError::new_err("only the guarded method has a model")),
        }
    }
}

#[pymethods]
impl Run {
    #[staticmethod]
    fn guarded(
        py: Python<'_>,
        start: Array,
        memory: Retention,
        curvature: (Option<Array>, Option<PyRef<'_, Model>>),
        smoothness: Option<f64>,
        bounds: Option<(Array, Array)>,
        l1: Option<Array>,
    ) -> PyResult<Self> {
        let start = read(py, &start)?;
        let method = match memory {
            Retention(Some(steps), ..) => GuardedSpgm::new(&start, steps),
            Retention(_, Some(bytes), _) => GuardedSpgm::within_bytes(&start, bytes),
            Retention(.., true) => GuardedSpgm::with_full_memory(&start),
            Retention(.., false) => GuardedSpgm::adaptive(&start),
        };
        let mut method = method.map_err(exception)?;
        let check_spare_room = |more: usize| check_room(1, UNCHECKED * start.len() + more).map_err(exception);
        if bounds.is_some() || l1.is_some() {
            // Either brings eleven vectors, and six square matrices over both vectors of all pairs.
            check_spare_room(11 * start.len() + 6 * (2 * memory.0.unwrap_or(0)).pow(2))?;
        }
        if let Some(smoothness) = smoothness {
            check_spare_room(0)?;
            method = method.with_smoothness(smoothness).map_err(exception)?;
        }
        if let Some((lower, upper)) = bounds {
            method = method
                .with_bounds(per_variable(py, &lower)?, per_variable(py, &upper)?)
                .map_err(exception)?;
        }
        if let Some(l1) = l1 {
            method = method.with_l1_regularization(per_variable(py, &l1)?).map_err(exception)?;
        }
        let (diagonal, model) = curvature;
        if let Some(diagonal) = diagonal {
            check_spare_room(0)?;
            method = method.with_diagonal_preconditioner(per_variable(py, &diagonal)?).map_err(exception)?;
        }
        if let Some(model) = model {
            method = model.look(py, |model| method.with_warm_start(model))?.map_err(exception)?;
        }
        Ok(Machine::Guarded(Box::new(method)).into())
    }

    #[staticmethod]
    fn paper(py: Python<'_>, start: Array, smoothness: f64, memory: Option<usize>) -> PyResult<Self> {
        let method = Spgm::new(&read(py, &start)?, smoothness, memory.map_or(Memory::Full, Memory::Last));
        Ok(Machine::Paper(Box::new(method.map_err(exception)?)).into())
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
        };
        bytes(py, snapshot)
    }

    fn set_single_precision(&mut self) -> PyResult<()> {
        self.check_spare_room()?;
        self.machine.method().set_precision(Precision::Single);
        Ok(())
    }

    fn set_facts(
        &mut self,
        py: Python<'_>,
        strong_convexity: Option<Array>,
        floor: Option<f64>,
    ) -> PyResult<()> {
        let mut facts = Facts::new();
        if let Some(strong_convexity) = strong_convexity {
            facts = facts.with_strong_convexity(per_variable(py, &strong_convexity)?).map_err(exception)?;
        }
        if let Some(floor) = floor {
            facts = facts.with_floor(floor).map_err(exception)?;
        }
        self.check_spare_room()?;
        self.machine.method().set_facts(facts).map_err(exception)
    }

    fn set_stopping(&mut self, budget: Option<u64>, tolerances: [f64; 5]) -> PyResult<()> {
        let [gradient_norm, gap, gtol, ftol, value_change] = tolerances;
        let method = self.machine.method();
        let mut set = || -> Result<(), Error> {
            let rules = Stopping::new()
                .with_gradient_tolerance(gradient_norm)?
                .with_proved_gap_tolerance(gap)?
                .with_gradient_entry_tolerance(gtol)?
                .with_relative_value_tolerance(ftol)?
                .with_value_tolerance(value_change)?;
            method.set_stopping(budget.map_or(Ok(rules), |budget| rules.with_budget(budget))?);
            method.check_stopping()
        };
        set().map_err(exception)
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
        let status = self.machine.solution().status();
        (status.name(), status.is_converged())
    }

    fn message(&self) -> String {
        let solution = self.machine.solution();
        solution.not_enclosed().map_or_else(|| in_python_terms(&solution.status()), in_python_terms)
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
        self.machine.solution().withdrawal().map(|cause| in_python_terms(&cause))
    }

    fn tau(&self) -> Option<f64> {
        self.machine.solution().tau()
    }

    fn model(&self) -> PyResult<Model> {
        self.as_guarded()?.model().try_clone().map(Model::from).map_err(exception)
    }

    fn preconditioner_fault(&self) -> PyResult<Option<String>> {
        Ok(self.as_guarded()?.preconditioner_fault().map(|fault| in_python_terms(&fault)))
    }

    fn forecast(&self, final_step: u64) -> PyResult<Option<f64>> {
        match &self.machine {
            Machine::Paper(method) => Ok(method.forecast(final_step)),
            Machine::Guarded(_) => Err(PyTypeError::new_err("only the paper's method has a forecast")),
        }
    }
}
