//! The proximal bundle method under argmin's contract.

use argmin::core::{
    ArgminError, ArgminFloat, CostFunction, Gradient, IterState, KV, KvValue, Problem, Solver,
    TerminationReason, TerminationStatus,
};
use spgm_core::{Outcome, Settings, Status, Stopping};
use spgm_nonsmooth::ProximalBundle as Method;

use crate::Parameter;
use crate::evaluate::{Evaluate, Separate};
use crate::parameter::{check_shapes, widen};
use crate::runner::{Iter, Stepped, foreign_state, has_target, is_on_target, narrow, precision};

/// A solver for convex functions that need not be smooth. The problem's `gradient` may be any subgradient.
///
/// ```
/// use argmin::core::{CostFunction, Error, Executor, Gradient, State};
/// use spgm_argmin::{ProximalBundle, Settings, Stopping};
///
/// /// `Σ|xᵢ − 1|`.
/// struct Distance;
///
/// impl CostFunction for Distance {
///     type Param = Vec<f64>;
///     type Output = f64;
///
///     fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
///         Ok(x.iter().map(|x| (x - 1.0).abs()).sum())
///     }
/// }
///
/// impl Gradient for Distance {
///     type Param = Vec<f64>;
///     type Gradient = Vec<f64>;
///
///     fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
///         Ok(x.iter().map(|x| (x - 1.0).signum()).collect())
///     }
/// }
///
/// let settings = Settings::new().with_stopping(Stopping::new().with_proved_gap_tolerance(1e-9)?);
/// let result = Executor::new(Distance, ProximalBundle::from_settings(settings))
///     .configure(|state| state.param(vec![0.0, 3.0]))
///     .run()?;
/// assert!(result.solver().outcome().is_some_and(|outcome| outcome.is_success()));
/// assert!(result.state().get_best_cost() <= 1e-9);
/// # Ok::<(), Error>(())
/// ```
///
/// `init` evaluates the start, and each iteration is one more evaluation. `param` follows the best point, and
/// observers get `gap` once one is proved. A checkpoint can be taken once the run has begun.
#[derive(Clone, Debug, Default)]
pub struct ProximalBundle {
    settings: Settings,
    run: Option<Method>,
}

impl ProximalBundle {
    /// A solver with no bounds, which stops when little is left to gain.
    pub fn new() -> Self {
        Self::default()
    }

    /// A solver with these bounds, L1 weights, facts and stopping rules. The precision is that of the cost.
    pub fn from_settings(settings: Settings) -> Self {
        Self { settings, run: None }
    }

    /// The best point, with the status and any proved gap. `None` before the run.
    pub fn outcome(&self) -> Option<Outcome> {
        self.run.as_ref().map(Method::outcome)
    }

    /// Evaluates the method's next point, using `param` for its storage.
    fn evaluate<O, P, G, F>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iter<P, G, F>,
        mut param: P,
    ) -> Stepped<P, G, F>
    where
        O: CostFunction<Param = P, Output = F> + Gradient<Param = P, Gradient = G>,
        P: Parameter<Float = F> + Clone,
        G: Parameter<Float = F>,
        F: ArgminFloat,
    {
        let run =
            self.run.as_mut().filter(|run| run.dimension() == param.dimension()).ok_or_else(foreign_state)?;
        let Some(point) = run.ask().map(<[f64]>::to_vec) else { return Ok((state, None)) };
        param.write(&point);
        let (cost, gradient) = Separate::evaluate(problem, &param)?;
        let mut entries = vec![f64::NAN; gradient.as_ref().map_or(point.len(), G::dimension)];
        if let Some(gradient) = &gradient {
            check_shapes(&param, gradient)?;
            gradient.read(&mut entries);
        }
        run.tell(widen(cost), &entries)?;

        let outcome = run.outcome();
        if outcome.point() == point {
            // The outcome's value includes any L1 term.
            let cost = narrow(outcome.value());
            state.prev_best_param = state.best_param.replace(param.clone());
            state.prev_best_cost = std::mem::replace(&mut state.best_cost, cost);
            state.last_best_iter = state.iter;
            state = gradient.into_iter().fold(state.param(param).cost(cost), IterState::gradient);
        }
        let mut report = KV::new();
        if let Some(gap) = outcome.certificate().and_then(|proof| proof.gap()) {
            report.insert("gap", KvValue::Float(gap));
        }
        Ok((state, Some(report)))
    }
}

impl<O, P, G, F> Solver<O, IterState<P, G, (), (), (), F>> for ProximalBundle
where
    O: CostFunction<Param = P, Output = F> + Gradient<Param = P, Gradient = G>,
    P: Parameter<Float = F> + Clone,
    G: Parameter<Float = F>,
    F: ArgminFloat,
{
    fn name(&self) -> &str {
        "Proximal bundle method"
    }

    fn init(&mut self, problem: &mut Problem<O>, mut state: Iter<P, G, F>) -> Stepped<P, G, F> {
        let text = "spgm needs a start: give one with `.configure(|state| state.param(x0))`".into();
        let param = state.take_param().ok_or(ArgminError::NotInitialized { text })?;
        let mut start = vec![0.0; param.dimension()];
        param.read(&mut start);
        let mut settings = self.settings.clone().with_precision(precision::<F>());
        if has_target(&state) && settings.stopping() == Stopping::usual(precision::<F>()) {
            // No default may end a run before the rule that the user has set.
            settings = settings.with_stopping(Stopping::new());
        }
        self.run = Some(Method::new(&settings, &start)?);
        (state.best_param, state.best_cost) = (None, F::infinity());
        self.evaluate(problem, state, param)
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: Iter<P, G, F>) -> Stepped<P, G, F> {
        // A new solver on a state that another has advanced: argmin skips `init`.
        let Some(outcome) = self.outcome() else { return self.init(problem, state) };
        let param = state
            .best_param
            .clone()
            .filter(|_| state.best_cost == narrow(outcome.value()))
            .ok_or_else(foreign_state)?;
        // A resumed run has a new problem, whose counts argmin would start again from zero.
        for key in ["cost_count", "gradient_count"] {
            if let Some(&count) = state.counts.get(key) {
                problem.counts.entry(key).or_insert(count);
            }
        }
        self.evaluate(problem, state, param)
    }

    fn terminate(&mut self, state: &Iter<P, G, F>) -> TerminationStatus {
        let Some(outcome) = self.outcome() else { return TerminationStatus::NotTerminated };
        TerminationStatus::Terminated(match outcome.status() {
            Status::Running => return TerminationStatus::NotTerminated,
            _ if is_on_target(state) => TerminationReason::TargetCostReached,
            Status::RoundingFloor if has_target(state) => TerminationReason::SolverExit(outcome.to_string()),
            _ if outcome.is_success() => TerminationReason::SolverConverged,
            _ => TerminationReason::SolverExit(outcome.to_string()),
        })
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for ProximalBundle {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let run = self.run.as_ref().ok_or(spgm_core::Error::Unsupported(
            "the bundle method can be stored only once its run has begun",
        ));
        run.and_then(Method::to_snapshot).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for ProximalBundle {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let run = Method::from_snapshot(&Vec::<u8>::deserialize(deserializer)?)
            .map_err(serde::de::Error::custom)?;
        Ok(Self { settings: Settings::new(), run: Some(run) })
    }
}
