//! Drives an ask/tell method under argmin's contract.

use argmin::core::{
    ArgminError, ArgminFloat, Error, IterState, KV, KvValue, Problem, TerminationReason, TerminationStatus,
};
use spgm_core::{ByDifferences, Method, Precision, Solution, Status, check_room};

use crate::Parameter;
use crate::evaluate::Evaluate;
use crate::parameter::widen;
use crate::precondition::Ask;
use crate::settings::Settings;

pub(crate) type Iter<P, G, F> = IterState<P, G, (), (), (), F>;

pub(crate) type Stepped<P, G, F> = Result<(Iter<P, G, F>, Option<KV>), Error>;

/// A method that the adapter can run.
pub(crate) trait Machine: Method + Clone {
    /// Whether `param` follows every evaluation. If not it follows only the best, as it follows
    /// only accepted steps under L-BFGS.
    const SHOWS_EVERY_POINT: bool;

    fn start(settings: &spgm_core::Settings, start: &[f64]) -> Result<Self, spgm_core::Error>;

    /// No fewer than the vectors of history that a run holds after so many evaluations.
    fn history(settings: &Settings, dimension: usize, evaluations: usize) -> usize;
}

#[derive(Clone, Debug)]
pub(crate) struct Runner<M> {
    pub settings: Settings,
    pub method: Option<M>,
    /// The run of a solver with no gradient, which has no `method`.
    pub differences: Option<Box<ByDifferences>>,
    /// The precision of that run, and whether it had a target cost.
    pub begun_with: (Precision, bool),
    /// The iteration that the state should show next.
    pub iteration: u64,
    /// The budget, and whether there was a target cost, when the method was last given its rules.
    /// `None` after loading, until the state has been checked.
    rules: Option<(Option<u64>, bool)>,
    buffer: Vec<f64>,
}

impl<M: Machine> Runner<M> {
    pub fn new(settings: Settings) -> Self {
        let (method, differences, begun_with) = (None, None, Default::default());
        Self { settings, method, differences, begun_with, iteration: 0, rules: None, buffer: Vec::new() }
    }

    pub fn solution(&self) -> Option<Solution<'_>> {
        self.method.as_ref().map(Method::solution)
    }

    /// argmin does not tell a solver of a timeout or of Ctrl-C, so the proof may have to catch up here.
    /// That takes a copy of the run. Without room for one, the proof is as the last iteration left it.
    pub fn ended<T>(&self, look: impl FnOnce(Solution<'_>) -> Option<T>) -> Option<T> {
        /// No fewer than the vectors that a run holds besides its history.
        const OTHERS: usize = 64;
        let method = self.method.as_ref()?;
        let solution = method.solution();
        let dimension = solution.point().len();
        let history = M::history(&self.settings, dimension, solution.evaluations() as usize);
        // The square matrices over the history count as six more entries for each of its vectors.
        let has_room = || check_room(history + OTHERS, dimension + 6 * history).is_ok();
        if solution.status() != Status::Running || !has_room() {
            return look(solution);
        }
        let mut method = method.clone();
        method.interrupt();
        look(method.solution())
    }

    /// Starts afresh from the state's `param`, and evaluates it.
    pub fn init<E, A, O, P, G, F>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iter<P, G, F>,
        iteration: u64,
    ) -> Stepped<P, G, F>
    where
        E: Evaluate<O, P, G, F>,
        A: Ask<O, P>,
        P: Parameter<Float = F> + Clone,
        G: Parameter<Float = F>,
        F: ArgminFloat,
    {
        let param = state.take_param().ok_or_else(no_start)?;
        self.buffer = vec![0.0; param.dimension()];
        param.read(&mut self.buffer);
        self.begun_with = (precision::<F>(), has_target(&state));
        let settings = self.settings.filled(self.begun_with.0, self.begun_with.1)?;
        (self.method, self.differences, self.iteration, self.rules) = (None, None, iteration, None);
        // A best point left from another run is not one that the certificate speaks of.
        (state.best_param, state.best_cost) = (None, F::infinity());
        if !E::HAS_GRADIENT {
            self.differences = Some(Box::new(settings.by_differences(&self.buffer)?));
            return self.step_by_differences::<E, A, O, P, G, F>(problem, state, param);
        }
        self.method = Some(M::start(&settings, &self.buffer)?);
        self.apply_rules(&state)?;
        self.evaluate::<E, A, O, P, G, F>(problem, state, param)
    }

    pub fn next_iter<E, A, O, P, G, F>(
        &mut self,
        problem: &mut Problem<O>,
        state: Iter<P, G, F>,
    ) -> Stepped<P, G, F>
    where
        E: Evaluate<O, P, G, F>,
        A: Ask<O, P>,
        P: Parameter<Float = F> + Clone,
        G: Parameter<Float = F>,
        F: ArgminFloat,
    {
        let has_run = if E::HAS_GRADIENT { self.method.is_some() } else { self.differences.is_some() };
        if !has_run {
            // A new solver on a state that another has advanced: argmin skips `init`.
            let iteration = state.iter.saturating_add(1);
            return self.init::<E, A, O, P, G, F>(problem, state, iteration);
        }
        if E::HAS_GRADIENT {
            self.synchronize(&state)?;
        } else if !self.owns(&state) {
            return Err(foreign_state());
        }
        // A resumed run has a new problem, whose counts argmin would start again from zero.
        for key in ["cost_count", "gradient_count", "precondition_count"] {
            if let Some(&count) = state.counts.get(key) {
                problem.counts.entry(key).or_insert(count);
            }
        }
        let param = state.best_param.clone().ok_or_else(no_start)?;
        self.iteration = self.iteration.saturating_add(1);
        if !E::HAS_GRADIENT {
            return self.step_by_differences::<E, A, O, P, G, F>(problem, state, param);
        }
        self.evaluate::<E, A, O, P, G, F>(problem, state, param)
    }

    /// Evaluates the method's next point, using `param` for its storage.
    fn evaluate<E, A, O, P, G, F>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iter<P, G, F>,
        mut param: P,
    ) -> Stepped<P, G, F>
    where
        E: Evaluate<O, P, G, F>,
        A: Ask<O, P>,
        P: Parameter<Float = F> + Clone,
        G: Parameter<Float = F>,
        F: ArgminFloat,
    {
        let method = self.method.as_mut().ok_or_else(no_start)?;
        let is_forgiving = self.settings.errors_are_infinite && method.solution().evaluations() > 0;
        A::prepare(method, problem, &param)?;
        let Some(point) = method.ask() else { return Ok((state, None)) };
        param.write(point);
        let (cost, gradient) = match E::evaluate(problem, &param) {
            Err(_) if is_forgiving => (F::infinity(), None),
            evaluated => evaluated?,
        };
        gradient.iter().try_for_each(|gradient| crate::parameter::check_shapes(&param, gradient))?;
        self.buffer.resize(gradient.as_ref().map_or(point.len(), G::dimension), 0.0);
        match &gradient {
            Some(gradient) => gradient.read(&mut self.buffer),
            None => self.buffer.fill(f64::NAN),
        }
        method.tell(widen(cost), &self.buffer)?;

        let solution = method.solution();
        let is_best = solution.best_evaluation() == solution.evaluations();
        // The solution's value includes any L1 term.
        let cost = if is_best { narrow(solution.value()) } else { cost };
        if is_best {
            // Set here, since argmin's own rule would miss a tie that the gradient has broken.
            state.prev_best_param = state.best_param.replace(param.clone());
            state.prev_best_cost = std::mem::replace(&mut state.best_cost, cost);
            state.last_best_iter = state.iter;
        }
        if is_best || (M::SHOWS_EVERY_POINT && cost >= state.best_cost && solution.certificate().is_some()) {
            state = state.param(param).cost(cost);
            if let Some(gradient) = gradient {
                state = state.gradient(gradient);
            }
        }
        let report = report(&solution);
        // argmin times only `next_iter`, so the next point is chosen here and not in `terminate`.
        if let Some(like) = state.best_param.as_ref().filter(|_| !is_on_target(&state)) {
            A::prepare(method, problem, like)?;
        }
        Ok((state, Some(report)))
    }

    /// Checks that the state is this run's, and passes its budget on.
    fn synchronize<P, G, F>(&mut self, state: &Iter<P, G, F>) -> Result<(), Error>
    where
        P: Parameter<Float = F> + Clone,
        F: ArgminFloat,
    {
        let (Some(solution), Some(best)) = (self.solution(), &state.best_param) else {
            return Err(foreign_state());
        };
        let same_point = || {
            let mut point = vec![0.0; best.dimension()];
            best.read(&mut point);
            point == solution.point()
        };
        let fits = state.iter == self.iteration
            && best.dimension() == solution.point().len()
            && (state.best_cost == narrow(solution.value()) || solution.value().is_nan())
            && (self.rules.is_some() || same_point());
        if fits { self.apply_rules(state) } else { Err(foreign_state()) }
    }

    fn apply_rules<P, G, F: ArgminFloat>(&mut self, state: &Iter<P, G, F>) -> Result<(), Error> {
        let method = self.method.as_mut().ok_or_else(no_start)?;
        let left = state.max_iters.saturating_sub(self.iteration);
        let budget =
            (state.max_iters < u64::MAX).then(|| left.saturating_add(method.solution().evaluations().max(1)));
        let rules = Some((budget, has_target(state)));
        if self.rules != rules {
            method.set_stopping(self.settings.stopping(precision::<F>(), has_target(state), budget)?);
            method.check_stopping()?;
            self.rules = rules;
        }
        Ok(())
    }

    /// Decides before each iteration whether there is to be one, so that each is one evaluation.
    /// `may_ask` is whether the method can choose a point without the problem.
    pub fn terminate<P, G, F>(&mut self, state: &Iter<P, G, F>, may_ask: bool) -> TerminationStatus
    where
        P: Parameter<Float = F> + Clone,
        F: ArgminFloat,
    {
        if self.method.is_none() {
            return self.terminate_by_differences(state);
        }
        // An error cannot be returned from here; `next_iter` meets it again and reports it.
        let (Ok(()), Some(method)) = (self.synchronize(state), &mut self.method) else {
            return TerminationStatus::NotTerminated;
        };
        let on_target = is_on_target(state);
        if !on_target
            && if may_ask { method.ask().is_some() } else { method.solution().status() == Status::Running }
        {
            return TerminationStatus::NotTerminated;
        }
        method.tighten();
        TerminationStatus::Terminated(match method.solution().status() {
            status if status.is_converged() && self.settings.misses_gap(method.solution().certificate()) => {
                TerminationReason::SolverExit(format!("the gap asked for was not proved, though {status}"))
            }
            Status::Running | Status::Budget | Status::RoundingFloor if on_target => {
                TerminationReason::TargetCostReached
            }
            Status::Budget => TerminationReason::MaxItersReached,
            status if self.settings.is_success(status, has_target(state)) => {
                TerminationReason::SolverConverged
            }
            status => TerminationReason::SolverExit(
                method.solution().not_enclosed().map_or_else(|| status.to_string(), ToString::to_string),
            ),
        })
    }
}

pub(crate) fn is_on_target<P, G, F: ArgminFloat>(state: &Iter<P, G, F>) -> bool {
    state.best_cost <= state.target_cost && state.best_cost.is_finite()
}

pub(crate) fn has_target<P, G, F: ArgminFloat>(state: &Iter<P, G, F>) -> bool {
    state.target_cost > F::neg_infinity()
}

pub(crate) fn narrow<F: ArgminFloat>(value: f64) -> F {
    F::from_f64(value).unwrap_or(F::nan())
}

pub(crate) fn precision<F: ArgminFloat>() -> Precision {
    if widen(F::epsilon()) > f64::EPSILON { Precision::Single } else { Precision::Double }
}

fn report(solution: &Solution<'_>) -> KV {
    let certificate = solution.certificate();
    let (bound, slack) =
        certificate.map_or((f64::INFINITY, f64::INFINITY), |proof| (proof.bound(), proof.slack()));
    let mut report = KV::new();
    report.kv.reserve(5);
    for (key, value) in [
        ("bound", bound),
        ("slack", slack),
        ("gradient_norm", solution.gradient_norm()),
        solution.tau().map_or(("A", solution.weight()), |tau| ("tau", tau)),
    ] {
        report.insert(key, KvValue::Float(value));
    }
    if let Some(gap) = certificate.and_then(|proof| proof.gap()) {
        report.insert("gap", KvValue::Float(gap));
    }
    report
}

fn no_start() -> Error {
    let text = "spgm needs a start: give one with `.configure(|state| state.param(x0))`".into();
    ArgminError::NotInitialized { text }.into()
}

pub(crate) fn foreign_state() -> Error {
    let text = "the state does not belong to this solver's run: \
                if it came from a checkpoint, that is inconsistent; otherwise build a new solver"
        .into();
    ArgminError::ConditionViolated { text }.into()
}
