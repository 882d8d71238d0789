//! The solver for problems with constraints.

use argmin::core::{
    ArgminError, ArgminFloat, CostFunction, Error, Gradient, KV, Problem, Solver, TerminationReason,
    TerminationStatus,
};
use spgm_constrained::{ConstrainedOutcome, Constraints, Matrix, Need};
use spgm_core::{Precision, Settings, Status};

use crate::Parameter;
use crate::parameter::{check_shapes, widen};
use crate::runner::{Iter, Stepped};

/// A problem that has constraints. They are the problem's and not the solver's, so that a checkpoint can
/// replace the solver.
pub trait Constrained {
    /// The parameter type. A matrix's columns are its entries in the order of [`Parameter::read`].
    type Param;

    /// The rows and their sides. It is called once, when a run starts.
    ///
    /// # Errors
    ///
    /// Whatever kept it from stating them.
    fn constraints(&self) -> Result<Constraints, Error>;

    /// The value of each nonlinear row.
    ///
    /// # Errors
    ///
    /// Whatever kept it from evaluating.
    fn nonlinear_rows(&self, _param: &Self::Param) -> Result<Vec<f64>, Error> {
        Ok(Vec::new())
    }

    /// The Jacobian of the rows of [`Constraints::with_nonlinear`].
    ///
    /// # Errors
    ///
    /// Whatever kept it from evaluating.
    fn row_jacobian(&self, _param: &Self::Param) -> Result<Matrix, Error> {
        Ok(Matrix::default())
    }
}

/// Sequential quadratic programming, for a problem that is [`Constrained`].
///
/// ```
/// use argmin::core::{CostFunction, Error, Executor, State};
/// use spgm_argmin::{Constrained, Constraints, Matrix, Sqp};
///
/// struct Shares;
///
/// impl CostFunction for Shares {
///     type Param = Vec<f64>;
///     type Output = f64;
///
///     fn cost(&self, w: &Vec<f64>) -> Result<f64, Error> {
///         Ok(w[0] * w[0] + 3.0 * w[1] * w[1])
///     }
/// }
///
/// impl Constrained for Shares {
///     type Param = Vec<f64>;
///
///     fn constraints(&self) -> Result<Constraints, Error> {
///         Ok(Constraints::new().with_linear(Matrix::from_rows(&[[1.0, 1.0]])?, 1.0, 1.0)?)
///     }
/// }
///
/// let solver = Sqp::new().with_finite_differences();
/// let result = Executor::new(Shares, solver).configure(|state| state.param(vec![0.0, 0.0])).run()?;
/// assert!((result.state().get_best_cost() - 0.75).abs() < 1e-9);
/// assert!(result.solver().outcome().is_some_and(|outcome| outcome.is_success()));
/// # Ok::<(), Error>(())
/// ```
///
/// An iteration is one point, with its derivatives if they are needed. The state's `param` and `best_param` are
/// the best feasible point, or else the least infeasible, so `best_cost` can rise until one is feasible. A target
/// cost counts only at a feasible point. Observers get `feasible`.
#[derive(Clone, Debug)]
pub struct Sqp<const HAS_GRADIENT: bool = true> {
    settings: Settings,
    run: Option<spgm_constrained::Solver>,
}

impl Sqp {
    /// A solver with no bounds and the usual tolerance.
    pub fn new() -> Self {
        Self::from_settings(Settings::new())
    }

    /// A solver with these bounds, L1 weights, facts and stopping rules. The precision is the parameter's.
    pub fn from_settings(settings: Settings) -> Self {
        Self { settings, run: None }
    }

    /// Leaves the gradient to finite differences, so that the problem needs no `Gradient`.
    #[must_use]
    pub fn with_finite_differences(self) -> Sqp<false> {
        Sqp { settings: self.settings, run: None }
    }
}

impl Default for Sqp {
    fn default() -> Self {
        Self::new()
    }
}

/// Writes the gradient at a parameter.
type Derive<O, P> = fn(&mut Problem<O>, &P, &mut Vec<f64>) -> Result<(), Error>;

impl<const HAS_GRADIENT: bool> Sqp<HAS_GRADIENT> {
    /// The best point, with its violation, multipliers and any lower bound. `None` before the run.
    pub fn outcome(&self) -> Option<ConstrainedOutcome> {
        self.run.as_ref().map(spgm_constrained::Solver::outcome)
    }

    /// Evaluates the next point, and all that goes with it.
    fn step<O, P, G, F>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iter<P, G, F>,
        derive: Derive<O, P>,
    ) -> Stepped<P, G, F>
    where
        O: CostFunction<Param = P, Output = F> + Constrained<Param = P>,
        P: Parameter<Float = F> + Clone,
        F: ArgminFloat,
    {
        let no_start = || ArgminError::NotInitialized {
            text: "give a start: `configure(|state| state.param(x0))`".into(),
        };
        let mut param = state.take_param().ok_or_else(no_start)?;
        let mut buffer = vec![0.0; param.dimension()];
        let run = match &mut self.run {
            Some(run) if run.best().0.len() == buffer.len() => run,
            Some(_) => {
                return Err(
                    ArgminError::InvalidParameter { text: "the state is not this solver's".into() }.into()
                );
            }
            None => {
                param.read(&mut buffer);
                let precision =
                    if widen(F::epsilon()) > f64::EPSILON { Precision::Single } else { Precision::Double };
                let constraints = problem.problem.as_ref().ok_or_else(no_start)?.constraints()?;
                let run = spgm_constrained::Solver::new(
                    &self.settings.clone().with_precision(precision),
                    &constraints,
                    &buffer,
                )?;
                self.run.insert(if HAS_GRADIENT { run } else { run.with_finite_differences()? })
            }
        };
        // A resumed run has a new problem, whose counts argmin would start again from zero.
        for key in ["cost_count", "gradient_count", "rows_count", "row_jacobian_count"] {
            if let Some(&count) = state.counts.get(key) {
                problem.counts.entry(key).or_insert(count);
            }
        }
        let (has_rows, has_jacobian) =
            (run.constraints().nonlinear_rows() > 0, run.constraints().jacobian_rows() > 0);
        let mut has_point = false;
        while let Some(request) = run.ask().filter(|request| !(has_point && request.need == Need::Values)) {
            param.write(request.point);
            if request.need == Need::Derivatives {
                derive(problem, &param, &mut buffer)?;
                let jacobian =
                    has_jacobian.then(|| problem.problem("row_jacobian_count", |of| of.row_jacobian(&param)));
                run.tell_derivatives(&buffer, &jacobian.transpose()?.unwrap_or_default())?;
            } else {
                let cost = (request.need == Need::Values || !HAS_GRADIENT)
                    .then(|| problem.cost(&param))
                    .transpose()?;
                let rows = has_rows
                    .then(|| problem.problem("rows_count", |of| of.nonlinear_rows(&param)))
                    .transpose()?;
                run.tell_values(cost.map_or(f64::NAN, widen), &rows.unwrap_or_default())?;
                has_point = true;
            }
        }
        // argmin would keep the lowest cost, feasible or not, so the best point is set here.
        let (best, value) = run.best();
        let cost = F::from_f64(value).filter(|cost| !cost.is_nan()).unwrap_or(F::infinity());
        param.write(best);
        if cost != state.best_cost {
            (state.prev_best_param, state.prev_best_cost) = (state.best_param.take(), state.best_cost);
            state.last_best_iter = state.iter;
        }
        (state.best_param, state.best_cost) = (Some(param.clone()), cost);
        let mut values = KV::new();
        values.insert("feasible", run.is_feasible().into());
        Ok((state.param(param).cost(cost), Some(values)))
    }

    fn ending<P, G, F: ArgminFloat>(&self, state: &Iter<P, G, F>) -> TerminationStatus {
        let Some(run) = &self.run else { return TerminationStatus::NotTerminated };
        TerminationStatus::Terminated(match run.status() {
            Status::Running if state.iter >= state.max_iters => TerminationReason::MaxItersReached,
            Status::Running if run.is_feasible() && state.best_cost <= state.target_cost => {
                TerminationReason::TargetCostReached
            }
            Status::Running => return TerminationStatus::NotTerminated,
            status if status.is_converged() => TerminationReason::SolverConverged,
            _ => TerminationReason::SolverExit(run.outcome().to_string()),
        })
    }
}

macro_rules! solver {
    ($has_gradient:literal, [$($generics:tt)*], $gradient:ty, [$($bounds:tt)*], $derive:expr) => {
        impl<O, P, F, $($generics)*> Solver<O, Iter<P, $gradient, F>> for Sqp<$has_gradient>
        where
            O: CostFunction<Param = P, Output = F> + Constrained<Param = P> $($bounds)*,
            P: Parameter<Float = F> + Clone,
            F: ArgminFloat,
        {
            fn name(&self) -> &str {
                "SQP"
            }

            fn init(&mut self, problem: &mut Problem<O>, state: Iter<P, $gradient, F>) -> Stepped<P, $gradient, F> {
                self.run = None;
                self.step(problem, state, $derive)
            }

            fn next_iter(&mut self, problem: &mut Problem<O>, state: Iter<P, $gradient, F>) -> Stepped<P, $gradient, F> {
                self.step(problem, state, $derive)
            }

            fn terminate_internal(&mut self, state: &Iter<P, $gradient, F>) -> TerminationStatus {
                self.ending(state)
            }
        }
    };
}

solver!(false, [], P, [], |_, _, _| Ok(()));
solver!(true, [G: Parameter<Float = F>], G, [+ Gradient<Param = P, Gradient = G>], |problem, param, buffer| {
    let gradient = problem.gradient(param)?;
    check_shapes(param, &gradient)?;
    buffer.resize(gradient.dimension(), 0.0);
    gradient.read(buffer);
    Ok(())
});

/// As the snapshot of its run, which has the settings. So it can be stored only once that has begun.
#[cfg(feature = "serde")]
impl<const HAS_GRADIENT: bool> serde::Serialize for Sqp<HAS_GRADIENT> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.run
            .as_ref()
            .ok_or_else(|| serde::ser::Error::custom("the run has not begun"))?
            .serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de, const HAS_GRADIENT: bool> serde::Deserialize<'de> for Sqp<HAS_GRADIENT> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let run = spgm_constrained::Solver::deserialize(deserializer)?;
        if run.needs_gradient() != HAS_GRADIENT {
            return Err(serde::de::Error::custom(
                "the stored run and this solver differ in their use of finite differences",
            ));
        }
        Ok(Self { settings: Settings::new(), run: Some(run) })
    }
}
