//! The guarded method: this project's extension of SPGM.

use spgm_subproblem::{ActiveSet, Solver};

use crate::descent::{Curvature, Operator, Retention};
use crate::problem::region::Region;
use crate::proof::Row;
use crate::proof::guard::{Chooser, Guard, Schedule, Window};
use crate::run::sample::Sample;
use crate::run::{Kind, Run};
use crate::solve::steps::{Plan, Steps, Supervised, parts, run_access};
use crate::solve::supervisor::Supervisor;
use crate::{Error, Memory, Model, PerVariable, PreconditionerFault, Probe, QuasiNewton, check_room};

/// The cuts that the guard keeps. More raise its weight by little, and each costs a vector.
const WINDOW: usize = 4;
/// The vectors that the method holds besides the probe's pairs.
const OTHER_VECTORS: usize = 14;
/// The vectors that bounds or an L1 term add to those, the lists of bounds and weights apart.
const REGION_VECTORS: usize = 11;

/// A fast [`Probe`] under a guard that keeps a proof, for smooth convex `f`. It needs no constants.
///
/// # Algorithm
///
/// An evaluation anywhere adds a row to SPGM's subproblem, and can only raise what it proves. So
/// the probe chooses the points for as long as the proof is ahead of a worst-case schedule, and the
/// guard takes a safe step when it is not.
///
/// # Guarantee
///
/// After `n` evaluations, whatever the probe does:
///
/// - with a smoothness constant `L`, `τ` is at least OGM's;
/// - without, or with bounds or an L1 term, `f(x) − f* ≤ 16L‖x0 − x*‖²/(n − 4 − w)²`, where `w` is a logarithmic number of
///   evaluations for finding the scale of `L`;
/// - with a strong convexity `μ` stated for every variable, the above until about `n = 11√(L/μ)`
///   (OGM's `τ` only until `4√(L/μ)`), and from then on `f(x) − f* ≤ 123μ‖x0 − x*‖²·exp(−(n − 6 − w)·√(μ/8L))`.
///
/// These are for exact arithmetic, and hold for the whole run. `n` counts [`Solution::steps`](crate::Solution::steps),
/// and so leaves out the evaluations that confirm an ending or prove a gap. Those can only lower the best value.
///
/// On a function that is not convex it withdraws the certificate and goes on as a quasi-Newton
/// method, and from NaN or infinite values it steps back.
///
/// This is not the paper's method and is not subgame perfect. Its speed is the probe's.
#[derive(Clone, Debug)]
pub struct GuardedSpgm<P = QuasiNewton, S = ActiveSet> {
    pub(crate) supervisor: Supervisor,
    pub(crate) steps: State<P, S>,
}

impl<P: Probe, S: Solver> Supervised for GuardedSpgm<P, S> {
    parts!();
}

#[derive(Clone, Debug)]
pub(crate) struct State<P, S> {
    pub(crate) run: Run,
    pub(crate) guard: Guard<S>,
    pub(crate) probe: P,
    /// Who chose the point asked for.
    chooser: Chooser,
    /// Whether the probe had no say in that.
    is_behind: bool,
    pub(crate) safe_steps: u64,
}

impl GuardedSpgm {
    /// A run from `start` whose memory chooses itself.
    ///
    /// It begins with room for 10 steps, and keeps more as the run gets long: up to 80, and within
    /// 64 MiB for all of them. How many depends on the evaluations alone, never on the clock.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, or the storage cannot be allocated.
    #[inline]
    pub fn adaptive(start: &[f64]) -> Result<Self, Error> {
        Self::with_retention(start, Retention::adaptive(start.len()))
    }

    /// A run from `start` that remembers `memory` steps, and allocates nothing as it goes, until it
    /// confirms its ending or proves a gap from convexity alone.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the memory is out of range, or the storage cannot be
    /// allocated.
    pub fn new(start: &[f64], memory: usize) -> Result<Self, Error> {
        let mut method = Self::with_retention(start, Retention::fixed(memory))?;
        method.steps.guard.window.reserve();
        Ok(method)
    }

    /// The most variables that [`with_full_memory`](Self::with_full_memory) takes. Its matrix is then 512 MiB.
    pub const FULL_MEMORY_CAP: usize = crate::limits::MAX_DENSE;

    /// A run from `start` that forgets nothing, for a function that costs far more than the solver.
    ///
    /// Its model is a dense matrix, updated by a self-scaled Broyden formula at `O(d²)` a step.
    ///
    /// # Errors
    ///
    /// If the start is empty, not finite or longer than [`Self::FULL_MEMORY_CAP`], or the storage
    /// cannot be allocated.
    pub fn with_full_memory(start: &[f64]) -> Result<Self, Error> {
        if start.len() > Self::FULL_MEMORY_CAP {
            return Err(Error::FullMemory { variables: start.len() });
        }
        check_room(start.len(), start.len())?;
        Self::with_retention(start, Retention::full())
    }

    /// A run from `start` with the longest memory whose model takes at most `bytes`: full memory if that
    /// fits, and else as many steps as do, but at least one.
    ///
    /// # Errors
    ///
    /// As for [`Self::adaptive`].
    pub fn within_bytes(start: &[f64], bytes: usize) -> Result<Self, Error> {
        let vectors = bytes / size_of::<f64>() / start.len().max(1);
        if start.len() <= Self::FULL_MEMORY_CAP && start.len() + 2 * Retention::full().limit <= vectors {
            return Self::with_full_memory(start);
        }
        Self::with_retention(start, Retention::growing((vectors / 2).clamp(1, Memory::CAP)))
    }

    #[inline]
    fn with_retention(start: &[f64], retention: Retention) -> Result<Self, Error> {
        check_room(retention.first_vectors(start.len())? + OTHER_VECTORS, start.len())?;
        let probe = QuasiNewton::with_retention(start.len(), retention)?;
        Self::assemble(start, retention.least, probe)
    }
}

impl<S: Solver> GuardedSpgm<QuasiNewton, S> {
    /// Gives the diagonal of about `H⁻¹`, up to a factor, in place of the one that the probe would learn.
    /// One number for all variables gives the scaled identity of L-BFGS, and with it the minimiser that
    /// is nearest to the start when there are several.
    ///
    /// # Errors
    ///
    /// If an entry is not positive and finite, a list has not one entry per variable, or the run has begun.
    pub fn with_diagonal_preconditioner(mut self, entries: impl Into<PerVariable>) -> Result<Self, Error> {
        let (entries, dimension) = (entries.into(), self.steps.run.origin().len());
        self.steps.run.check_unstarted()?;
        entries.check_length("diagonal preconditioner", dimension)?;
        crate::check_diagonal_preconditioner(&entries)?;
        let factor = entries.uniform().unwrap_or(1.0);
        self.steps.probe.set_diagonal(&(0..dimension).map(|i| factor / entries.at(i)).collect::<Vec<_>>())?;
        Ok(self)
    }

    /// Begins with the curvature that an earlier run has learnt. If the first steps show that to be of a
    /// quite different function, it is dropped. No proof rests on it.
    ///
    /// # Errors
    ///
    /// If the model is for another number of variables, or the run has begun.
    pub fn with_warm_start(mut self, model: &Model) -> Result<Self, Error> {
        let (expected, found) = (self.steps.run.origin().len(), model.dimension());
        self.steps.run.check_unstarted()?;
        if found != expected && found > 0 {
            return Err(Error::ModelSize { expected, found });
        }
        self.steps.probe.inherit(model)?;
        Ok(self)
    }

    /// The curvature that this run has learnt so far.
    pub fn model(&self) -> &Model {
        self.steps.probe.model()
    }

    /// Why the operator of [`Method::ask_preconditioned`](crate::Method::ask_preconditioned) is no longer used.
    pub fn preconditioner_fault(&self) -> Option<PreconditionerFault> {
        self.steps.probe.fault()
    }
}

impl<P: Probe> GuardedSpgm<P> {
    /// The same with a probe of your own. The guard renews its proof every `memory` evaluations.
    ///
    /// # Errors
    ///
    /// As for [`GuardedSpgm::new`].
    pub fn with_probe(start: &[f64], memory: usize, probe: P) -> Result<Self, Error> {
        let mut method = Self::assemble(start, memory, probe)?;
        method.steps.guard.window.reserve();
        Ok(method)
    }

    #[inline]
    fn assemble(start: &[f64], memory: usize, probe: P) -> Result<Self, Error> {
        let cuts = Memory::Last(memory).capacity()?.min(WINDOW);
        let run = Run::new(start, None, cuts + 2, Kind::Guarded)?;
        let window = Window::new(start.len(), cuts, memory, ActiveSet::new());
        let guard = Guard { window, schedule: Schedule::for_run(&run) };
        let steps = State { run, guard, probe, chooser: Chooser::Guard, is_behind: false, safe_steps: 0 };
        Ok(Self { supervisor: Supervisor::NEW, steps })
    }
}

impl<P: Probe, S: Solver> GuardedSpgm<P, S> {
    /// The method for a gradient with Lipschitz constant `smoothness`, which without bounds or an L1
    /// term gives it OGM's optimal guarantee.
    ///
    /// # Errors
    ///
    /// If the constant is not positive and finite, or the run has begun.
    pub fn with_smoothness(mut self, smoothness: f64) -> Result<Self, Error> {
        self.steps.run.set_smoothness(smoothness)?;
        self.steps.guard.schedule = Schedule::for_run(&self.steps.run);
        Ok(self)
    }

    /// Keeps every point within `lower ≤ x ≤ upper`, and projects the start there. Sides may be
    /// infinite, and equal bounds fix a variable.
    ///
    /// # Errors
    ///
    /// If a pair of bounds is crossed or NaN, a list has not one entry per variable, or the run has begun.
    pub fn with_bounds(
        self,
        lower: impl Into<PerVariable>,
        upper: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        let [_, _, weights] = self.steps.run.region().parts();
        let parts = [lower.into(), upper.into(), weights.clone()];
        self.with_region(parts)
    }

    /// Adds `Σ wᵢ|xᵢ|` to the function. The oracle leaves this term out, and the solution's value
    /// includes it.
    ///
    /// # Errors
    ///
    /// If a weight is negative or not finite, a list has not one entry per variable, or the run has begun.
    pub fn with_l1_regularization(self, weights: impl Into<PerVariable>) -> Result<Self, Error> {
        let [lower, upper, _] = self.steps.run.region().parts();
        let parts = [lower.clone(), upper.clone(), weights.into()];
        self.with_region(parts)
    }

    fn with_region(mut self, parts: [PerVariable; 3]) -> Result<Self, Error> {
        let dimension = self.steps.run.origin().len();
        check_room(REGION_VECTORS, dimension)?;
        self.steps.run.set_region(Region::new(parts, dimension)?)?;
        self.steps.guard.schedule = Schedule::for_run(&self.steps.run);
        self.steps.probe.prepare(self.steps.run.region());
        Ok(self)
    }

    /// The method with another subproblem solver. A bad one costs speed, never correctness.
    pub fn with_solver<T: Solver>(self, solver: T) -> GuardedSpgm<P, T> {
        let State { run, guard: Guard { window, schedule }, probe, chooser, is_behind, safe_steps } =
            self.steps;
        let guard = Guard { window: window.with_solver(solver), schedule };
        GuardedSpgm {
            supervisor: self.supervisor,
            steps: State { run, guard, probe, chooser, is_behind, safe_steps },
        }
    }

    /// How many evaluations after the start went to the guard rather than the probe.
    pub fn safe_steps(&self) -> u64 {
        self.steps.safe_steps
    }

    /// How many evaluations went to proving the gap from convexity alone, rather than to the guard or the probe.
    pub fn proof_evaluations(&self) -> u64 {
        self.steps.run.ledger().proving
    }

    /// The `w` of the guarantee: evaluations that are excused for finding the scale of the
    /// smoothness constant. It is 0 for as long as OGM's schedule is kept.
    pub fn excused_steps(&self) -> f64 {
        match &self.steps.guard.schedule {
            Schedule::Known(_) => 0.0,
            Schedule::Unknown(schedule) => schedule.excused,
        }
    }
}

impl<P: Probe, S: Solver> State<P, S> {
    fn is_guarded(&self) -> bool {
        self.run.audit().withdrawal().is_none()
    }

    fn take_in(&mut self, sample: Option<&Sample>) {
        let run = &self.run;
        self.probe.observe(&run.latest(sample, self.chooser == Chooser::Probe));
        self.safe_steps += u64::from(self.chooser == Chooser::Guard && run.ledger().evaluations > 1);
        if self.is_guarded() {
            self.guard.learn(sample, self.chooser, &mut self.run);
        }
    }
}

impl<P: Probe, S: Solver> Steps for State<P, S> {
    run_access!();

    fn plan(&mut self, preconditioner: Option<Operator<'_>>) -> Plan {
        // The guard is consulted before every evaluation, those of a line search too. That checks the cuts,
        // which may withdraw the certificate and so free the probe.
        let free = !self.is_guarded() || self.guard.allows_probe(&mut self.run) || !self.is_guarded();
        let probing = free
            && self.run.consult(|best, point| self.probe.propose_preconditioned(best, preconditioner, point));
        self.is_behind = !free;
        self.chooser = if probing { Chooser::Probe } else { Chooser::Guard };
        if probing || (self.is_guarded() && self.guard.ask_safely(&mut self.run)) {
            Plan::Done
        } else {
            Plan::DeadEnd
        }
    }

    fn learn(&mut self, sample: &Sample) -> bool {
        if !self.run.best().sample().is_vanishing() {
            self.take_in(Some(sample));
        }
        false
    }

    fn recover(&mut self) {
        self.take_in(None);
    }

    fn was_forced(&self) -> bool {
        self.is_behind
    }

    fn is_mid_step(&self) -> bool {
        self.is_guarded() && self.guard.is_mid_step()
    }

    fn pause(&mut self) {
        self.guard.pause();
    }

    fn show(&mut self, sample: Option<&Sample>) {
        // Measuring steps are short and many, and would push the run's own out of a quasi-Newton model.
        if self.model().is_none() || self.run.latest_is_best() {
            self.probe.observe(&self.run.latest(sample, false));
        }
    }

    fn resume(&mut self, measured: &Curvature) {
        self.probe.resume(measured);
    }

    fn model(&self) -> Option<&Model> {
        self.probe.curvature_model()
    }

    fn is_lagging(&self) -> bool {
        self.guard.window.unseen > 0
    }

    fn catch_up(&mut self) {
        self.guard.catch_up(&mut self.run);
    }

    fn take_facts(&mut self) {
        self.guard.schedule = Schedule::for_run(&self.run);
    }

    fn proof(&self) -> Option<&Row> {
        Some(self.guard.window.aggregate())
    }
}
