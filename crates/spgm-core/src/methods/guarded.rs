//! The guarded method: this project's extension of SPGM.

use spgm_subproblem::{ActiveSet, Solver};

use super::run_access;
use crate::guard::{Chooser, Guard, KnownSmoothness, Schedule, UnknownSmoothness, Window};
use crate::method::Steps;
use crate::proof::Row;
use crate::run::{OnContradiction, Run, Sample};
use crate::{Error, Evaluation, Memory, Probe, QuasiNewton, check_room, check_smoothness};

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
/// - without, `f(x) − f* ≤ 16L‖x0 − x*‖²/(n − 4 − w)²`, where `w` is a logarithmic number of
///   evaluations for finding the scale of `L`.
///
/// On a function that is not convex it withdraws the certificate and goes on as a quasi-Newton
/// method, and from NaN or infinite values it steps back.
///
/// This is not the paper's method and is not subgame perfect. Its speed is the probe's.
#[derive(Clone, Debug)]
pub struct GuardedSpgm<P = QuasiNewton, S = ActiveSet> {
    pub(crate) run: Run,
    pub(crate) guard: Guard<S>,
    pub(crate) probe: P,
    /// Who chose the point asked for.
    chooser: Chooser,
    pub(crate) safe_steps: u64,
}

impl GuardedSpgm {
    /// A run from `start` that remembers the latest `memory` evaluations; 10 is usual.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the memory is out of range, or the storage cannot be
    /// allocated.
    pub fn new(start: &[f64], memory: usize) -> Result<Self, Error> {
        check_room(3 * Memory::Last(memory).capacity()? + 10, start.len())?;
        Self::with_probe(start, memory, QuasiNewton::new(start.len(), memory)?)
    }
}

impl<P: Probe> GuardedSpgm<P> {
    /// The same with a probe of your own.
    ///
    /// # Errors
    ///
    /// As for [`GuardedSpgm::new`].
    pub fn with_probe(start: &[f64], memory: usize, probe: P) -> Result<Self, Error> {
        let run = Run::new(start, None, Memory::Last(memory).capacity()? + 3, OnContradiction::GoOnUnproved)?;
        let window = Window::new(start.len(), memory, ActiveSet::new());
        let guard = Guard { window, schedule: Schedule::Unknown(UnknownSmoothness::NEW) };
        Ok(Self { run, guard, probe, chooser: Chooser::Guard, safe_steps: 0 })
    }
}

impl<P: Probe, S: Solver> GuardedSpgm<P, S> {
    /// The method for a gradient with Lipschitz constant `smoothness`, which gives it OGM's optimal
    /// guarantee.
    ///
    /// # Errors
    ///
    /// If the constant is not positive and finite, or the run has begun.
    pub fn with_smoothness(mut self, smoothness: f64) -> Result<Self, Error> {
        if self.run.stops.evaluations() > 0 {
            return Err(Error::Started);
        }
        // The anchor takes the place of one cut, so that the memory needed stays the same.
        if self.run.audit.smoothness().is_none() {
            self.guard.window.shrink();
        }
        self.run.audit.set_smoothness(check_smoothness(smoothness)?);
        self.guard.schedule = Schedule::Known(KnownSmoothness::new(self.run.origin().len(), smoothness));
        Ok(self)
    }

    /// The method with another subproblem solver. A bad one costs speed, never correctness.
    pub fn with_solver<T: Solver>(self, solver: T) -> GuardedSpgm<P, T> {
        let Self { run, guard: Guard { window, schedule }, probe, chooser, safe_steps } = self;
        let guard = Guard { window: window.with_solver(solver), schedule };
        GuardedSpgm { run, guard, probe, chooser, safe_steps }
    }

    /// How many evaluations after the start went to the guard rather than the probe.
    pub fn safe_steps(&self) -> u64 {
        self.safe_steps
    }

    /// The `w` of the guarantee: evaluations that are excused for finding the scale of the
    /// smoothness constant. It is 0 if the constant is given.
    pub fn excused_steps(&self) -> f64 {
        match &self.guard.schedule {
            Schedule::Known(_) => 0.0,
            Schedule::Unknown(schedule) => schedule.excused,
        }
    }

    fn is_guarded(&self) -> bool {
        self.run.audit.withdrawal().is_none()
    }

    fn ask_probe(&mut self) -> bool {
        let (rounding, unit) = (self.run.audit.rounding(self.run.best.sample()), self.run.unit());
        let (_, best, next) = self.run.canvas();
        let ([point, gradient], value) = (best.evaluated(), best.value());
        let best = Evaluation { point, value, gradient, rounding, is_best: true, was_proposed: false, unit };
        self.probe.propose(&best, next) && self.run.try_seal()
    }

    fn take_in(&mut self, sample: Option<&Sample>) {
        let run = &self.run;
        self.probe.observe(&Evaluation {
            point: run.flight.point(),
            value: sample.map_or(f64::INFINITY, |sample| sample.value),
            gradient: run.flight.gradient(),
            rounding: run.audit.rounding(run.best.sample()),
            is_best: run.latest_is_best(),
            was_proposed: self.chooser == Chooser::Probe,
            unit: run.unit(),
        });
        self.safe_steps += u64::from(self.chooser == Chooser::Guard && run.stops.evaluations() > 1);
        if self.is_guarded() {
            self.guard.learn(sample, self.chooser, &mut self.run);
        }
    }
}

impl<P: Probe, S: Solver> Steps for GuardedSpgm<P, S> {
    run_access!();

    fn plan(&mut self) {
        // The guard is consulted before every evaluation, those of a line search too.
        let free = !self.is_guarded() || self.guard.allows_probe(&mut self.run);
        // Consulting it checks the cuts, which may withdraw the certificate and so free the probe.
        let probing = (free || !self.is_guarded()) && self.ask_probe();
        self.chooser = if probing { Chooser::Probe } else { Chooser::Guard };
        if !probing && self.is_guarded() {
            self.guard.ask_safely(&mut self.run);
        } else if !probing {
            self.run.give_up();
        }
        // Solving the subproblem checks the cuts, and may have found the constant too small.
        self.run.stop(self.run.stops.status());
    }

    fn learn(&mut self, sample: &Sample) {
        self.take_in(Some(sample));
    }

    fn recover(&mut self) {
        self.take_in(None);
    }

    fn catch_up(&mut self) {
        self.guard.catch_up(&mut self.run);
    }

    fn proof(&self) -> &Row {
        self.guard.window.aggregate()
    }
}
