//! Everything that describes a run but its start and its function.

use std::sync::Arc;

use crate::measure::differences::COMPLETE;
use crate::problem::region::{Region, Term};
use crate::{
    ByDifferences, Error, Facts, GuardedSpgm, Memory, Method, Model, Outcome, PerVariable, Precision, Spgm,
    Status, Stopping, check_bounds, check_diagonal_preconditioner, check_l1_weights, check_room,
    check_smoothness, minimize,
};

/// The vectors that one setting may make a method allocate.
const SPARE: usize = 5;

/// The settings of a run. Each is checked as it is set; the lengths of lists, when the run starts.
///
/// ```
/// use spgm_core::Settings;
///
/// let outcome = Settings::new().with_bounds(0.0, f64::INFINITY)?.minimize(&[1.0, 1.0], |x, gradient| {
///     (gradient[0], gradient[1]) = ((x[0] - 2.0).sinh(), (x[1] + 1.0).sinh());
///     (x[0] - 2.0).cosh() + (x[1] + 1.0).cosh()
/// })?;
/// assert!(outcome.is_success() && (outcome.point()[0] - 2.0).abs() < 1e-6 && outcome.point()[1] == 0.0);
/// # Ok::<(), spgm_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Settings {
    stopping: Option<Stopping>,
    budget: Option<u64>,
    precision: Precision,
    facts: Facts,
    smoothness: Option<f64>,
    bounds: Option<(PerVariable, PerVariable)>,
    l1_weights: Option<PerVariable>,
    memory: Option<Memory>,
    bytes: Option<usize>,
    diagonal: Option<PerVariable>,
    warm_start: Option<Arc<Model>>,
}

impl Settings {
    /// An `f64` function with no bounds, a memory that chooses itself, and the rules of [`Stopping::usual`].
    pub fn new() -> Self {
        Self::default()
    }

    /// These stopping rules in place of the usual ones.
    #[must_use]
    pub fn with_stopping(self, stopping: Stopping) -> Self {
        Self { stopping: Some(stopping), ..self }
    }

    /// Adds [`Stopping::with_budget`] to whichever rules apply.
    ///
    /// # Errors
    ///
    /// If it is 0.
    pub fn with_budget(self, evaluations: u64) -> Result<Self, Error> {
        Ok(Self { budget: Stopping::new().with_budget(evaluations)?.budget, ..self })
    }

    /// Says what precision the function has.
    #[must_use]
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// States what is known about the function.
    #[must_use]
    pub fn with_facts(self, facts: Facts) -> Self {
        Self { facts, ..self }
    }

    /// See [`GuardedSpgm::with_smoothness`].
    ///
    /// # Errors
    ///
    /// If it is not positive and finite.
    pub fn with_smoothness(self, smoothness: f64) -> Result<Self, Error> {
        Ok(Self { smoothness: Some(check_smoothness(smoothness)?), ..self })
    }

    /// See [`GuardedSpgm::with_bounds`].
    ///
    /// # Errors
    ///
    /// If a pair of bounds is crossed or NaN.
    pub fn with_bounds(
        self,
        lower: impl Into<PerVariable>,
        upper: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        let (lower, upper) = (lower.into(), upper.into());
        check_bounds(&lower, &upper).map(|()| Self { bounds: Some((lower, upper)), ..self })
    }

    /// See [`GuardedSpgm::with_l1_regularization`].
    ///
    /// # Errors
    ///
    /// If a weight is negative or not finite.
    pub fn with_l1_regularization(self, weights: impl Into<PerVariable>) -> Result<Self, Error> {
        let weights = weights.into();
        check_l1_weights(&weights).map(|()| Self { l1_weights: Some(weights), ..self })
    }

    /// Keeps this many steps, or all that they have taught.
    ///
    /// # Errors
    ///
    /// If it is out of range.
    pub fn with_memory(self, memory: Memory) -> Result<Self, Error> {
        memory.capacity().map(|_| Self { memory: Some(memory), bytes: None, ..self })
    }

    /// Forgets nothing: the same as [`Memory::Full`].
    #[must_use]
    pub fn with_full_memory(self) -> Self {
        Self { memory: Some(Memory::Full), bytes: None, ..self }
    }

    /// See [`GuardedSpgm::within_bytes`].
    #[must_use]
    pub fn with_memory_in_bytes(self, bytes: usize) -> Self {
        Self { memory: None, bytes: Some(bytes), ..self }
    }

    /// See [`GuardedSpgm::with_diagonal_preconditioner`].
    ///
    /// # Errors
    ///
    /// If an entry is not positive and finite.
    pub fn with_diagonal_preconditioner(self, entries: impl Into<PerVariable>) -> Result<Self, Error> {
        let entries = entries.into();
        check_diagonal_preconditioner(&entries).map(|()| Self { diagonal: Some(entries), ..self })
    }

    /// See [`GuardedSpgm::with_warm_start`].
    #[must_use]
    pub fn with_warm_start(self, model: Model) -> Self {
        Self { warm_start: Some(Arc::new(model)), ..self }
    }

    /// The rules that apply, with the budget.
    pub fn stopping(&self) -> Stopping {
        let rules = self.stopping.unwrap_or(Stopping::usual(self.precision));
        Stopping { budget: self.budget.or(rules.budget), ..rules }
    }

    /// The precision of the function.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// What has been stated about the function.
    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    /// The smoothness constant, if one was given.
    pub fn smoothness(&self) -> Option<f64> {
        self.smoothness
    }

    /// The lower and the upper bounds, if any were given.
    pub fn bounds(&self) -> Option<(&PerVariable, &PerVariable)> {
        self.bounds.as_ref().map(|(lower, upper)| (lower, upper))
    }

    /// The weights of the L1 term, if any were given.
    pub fn l1_weights(&self) -> Option<&PerVariable> {
        self.l1_weights.as_ref()
    }

    /// The memory, if one was given in steps.
    pub fn memory(&self) -> Option<Memory> {
        self.memory
    }

    /// The diagonal preconditioner, if one was given.
    pub fn diagonal_preconditioner(&self) -> Option<&PerVariable> {
        self.diagonal.as_ref()
    }

    /// The model that a run begins with, if one was given.
    pub fn warm_start(&self) -> Option<&Model> {
        self.warm_start.as_deref()
    }

    /// A run of the guarded method from `start`, for your own loop or for a function that can fail.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, a list has not one entry per variable, the storage cannot be
    /// allocated, or a gap is asked for that nothing could prove.
    pub fn guarded(&self, start: &[f64]) -> Result<GuardedSpgm, Error> {
        self.guarded_from(start, self.warm_start())
    }

    /// A run of the guarded method on finite differences, for your own loop or for threads.
    ///
    /// # Errors
    ///
    /// As for [`Self::guarded`], and if a gap is asked for.
    pub fn by_differences(&self, start: &[f64]) -> Result<ByDifferences, Error> {
        ByDifferences::new(self, start)
    }

    /// One descent of such a run, whose budget is the run's to keep. Differences seldom resolve a small
    /// gradient, so it also stops when its steps gain far less than the measurement will tolerate.
    pub(crate) fn descent(&self, start: &[f64], model: Option<&Model>) -> Result<GuardedSpgm, Error> {
        let mut rules = self.stopping();
        rules.is_unconfirmed |= start.len() <= COMPLETE;
        let relative_value = rules.relative_value.max(rules.relative_gain() / 50.0);
        Ok(self.guarded_from(start, model)?.with_stopping(Stopping { budget: None, relative_value, ..rules }))
    }

    pub(crate) fn without_warm_start(&self) -> Self {
        Self { warm_start: None, ..self.clone() }
    }

    pub(crate) fn region(&self, dimension: usize) -> Result<Region, Error> {
        let Term { lower, upper, weight } = Term::NONE;
        let (lower, upper) = self.bounds.clone().unwrap_or((lower.into(), upper.into()));
        let mut region =
            Region::new([lower, upper, self.l1_weights.clone().unwrap_or(weight.into())], dimension)?;
        region.round_inwards(self.precision, dimension);
        Ok(region)
    }

    fn guarded_from(&self, start: &[f64], model: Option<&Model>) -> Result<GuardedSpgm, Error> {
        let mut method = match (self.memory, self.bytes) {
            (Some(Memory::Last(steps)), _) => GuardedSpgm::new(start, steps),
            (Some(Memory::Full), _) => GuardedSpgm::with_full_memory(start),
            (None, Some(bytes)) => GuardedSpgm::within_bytes(start, bytes),
            (None, None) => GuardedSpgm::adaptive(start),
        }?;
        // Each setting is copied, and may bring a few vectors that the method allocates without asking.
        let with_room =
            |method: GuardedSpgm, more: usize| check_room(1, SPARE * start.len() + more).map(|()| method);
        if let Some(entries) = &self.diagonal {
            method = with_room(method, 0)?.with_diagonal_preconditioner(entries.clone())?;
        }
        method = model.into_iter().try_fold(method, GuardedSpgm::with_warm_start)?;
        // Bounds or an L1 term bring eleven vectors, and six square matrices over both vectors of all pairs.
        let pairs = if let Some(Memory::Last(pairs)) = self.memory { pairs } else { 0 };
        let region = 11 * start.len() + 6 * (2 * pairs).pow(2);
        if let Some((lower, upper)) = &self.bounds {
            method = with_room(method, region)?.with_bounds(lower.clone(), upper.clone())?;
        }
        if let Some(weights) = &self.l1_weights {
            method = with_room(method, region)?.with_l1_regularization(weights.clone())?;
        }
        method = self.smoothness.into_iter().try_fold(with_room(method, 0)?, GuardedSpgm::with_smoothness)?;
        self.apply_to(&mut method).map(|()| method)
    }

    /// A run of the paper's method from `start`. It takes no preconditioner or warm start.
    ///
    /// # Errors
    ///
    /// As for [`Self::guarded`], and if there are bounds or an L1 term, or there is no smoothness constant.
    pub fn spgm(&self, start: &[f64]) -> Result<Spgm, Error> {
        if self.bounds.is_some() || self.l1_weights.is_some() {
            return Err(Error::Unsupported("only the guarded method takes bounds or an L1 term"));
        }
        let mut method =
            Spgm::new(start, self.smoothness.unwrap_or(f64::NAN), self.memory.unwrap_or_default())?;
        self.apply_to(&mut method).map(|()| method)
    }

    /// Gives any method that has not begun the precision, the facts and the stopping rules.
    ///
    /// # Errors
    ///
    /// Those of [`Method::set_facts`] and [`Method::check_stopping`], and if there is no room for the facts.
    pub fn apply_to(&self, method: &mut dyn Method) -> Result<(), Error> {
        check_room(SPARE, method.solution().point().len())?;
        method.set_precision(self.precision);
        method.set_facts(self.facts.clone())?;
        method.set_stopping(self.stopping());
        method.check_stopping()
    }

    /// Minimises from `start` a function that returns its value and writes its gradient. Outside its domain
    /// it may return NaN or infinity.
    ///
    /// # Errors
    ///
    /// As for [`Self::guarded`]. However the run itself ends, there is an outcome with the best point.
    pub fn minimize(
        &self,
        start: &[f64],
        mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
    ) -> Result<Outcome, Error> {
        let mut method = self.guarded(start)?;
        let Ok(solution) = minimize(&mut method, &mut function);
        Ok(solution.outcome())
    }

    /// Minimises from `start` a function that has no gradient: see [`ByDifferences`].
    ///
    /// # Errors
    ///
    /// As for [`Self::by_differences`].
    pub fn minimize_by_differences(
        &self,
        start: &[f64],
        mut function: impl FnMut(&[f64]) -> f64,
    ) -> Result<Outcome, Error> {
        let mut run = self.by_differences(start)?;
        while run.advance(&mut |batch| Some(batch.points().map(|x| function(&x)).collect()))
            == Status::Running
        {}
        Ok(run.outcome())
    }
}
