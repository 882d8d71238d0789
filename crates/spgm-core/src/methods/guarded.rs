//! The guarded method: this project's extension of SPGM.

use spgm_subproblem::{ActiveSet, Solver};

use super::ledger_access;
use crate::guard::{Guard, KnownSmoothness, Schedule, UnknownSmoothness, Window};
use crate::linalg::Vector;
use crate::method::Steps;
use crate::proof::Row;
use crate::run::{Ledger, Sample};
use crate::{Error, Evaluation, Memory, Probe, QuasiNewton, check_smoothness};

/// A fast [`Probe`] under a guard that keeps a proof, for smooth convex `f`. It needs no constants.
///
/// An evaluation anywhere adds a row to SPGM's subproblem, and can only raise what it proves. So
/// the probe chooses the points for as long as the proof is ahead of a worst-case schedule, and the
/// guard takes a safe step when it is not. After `n` evaluations, whatever the probe does:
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
    pub(crate) ledger: Ledger,
    pub(crate) guard: Guard<S>,
    pub(crate) probe: P,
    /// Whether the point asked for is the probe's.
    probing: bool,
    pub(crate) safe_steps: u64,
}

impl GuardedSpgm {
    /// A run from `start` that remembers the latest `memory` evaluations; 10 is usual.
    pub fn new(start: &[f64], memory: usize) -> Result<Self, Error> {
        Vector::check_room(3 * Memory::Last(memory).capacity()? + 9, start.len())?;
        Self::with_probe(start, memory, QuasiNewton::new(start.len(), memory))
    }
}

impl<P: Probe> GuardedSpgm<P> {
    /// The same with a probe of your own.
    pub fn with_probe(start: &[f64], memory: usize, probe: P) -> Result<Self, Error> {
        let ledger =
            Ledger { tolerant: true, ..Ledger::new(start, None, Memory::Last(memory).capacity()? + 2)? };
        let window = Window::new(start.len(), memory, ActiveSet::new());
        let guard = Guard { window, schedule: Schedule::Unknown(UnknownSmoothness::NEW) };
        Ok(Self { ledger, guard, probe, probing: false, safe_steps: 0 })
    }
}

impl<P: Probe, S: Solver> GuardedSpgm<P, S> {
    /// The method for a gradient with Lipschitz constant `smoothness`, which gives it OGM's optimal
    /// guarantee. It must be set before the first evaluation.
    pub fn with_smoothness(mut self, smoothness: f64) -> Result<Self, Error> {
        if self.ledger.evaluations > 0 {
            return Err(Error::Started);
        }
        // The anchor takes the place of one cut, so that the memory needed stays the same.
        let vectors = &mut self.guard.window.bundle.vectors;
        if self.ledger.audit.smoothness.is_none() && vectors.len() > 2 {
            vectors.pop();
        }
        self.ledger.audit.smoothness = Some(check_smoothness(smoothness)?);
        self.guard.schedule = Schedule::Known(KnownSmoothness::new(self.ledger.origin.len(), smoothness));
        Ok(self)
    }

    /// The method with another subproblem solver. A bad one costs speed, never correctness.
    pub fn with_solver<T: Solver>(self, solver: T) -> GuardedSpgm<P, T> {
        let Self { ledger, guard: Guard { window, schedule }, probe, probing, safe_steps } = self;
        let Window { bundle, archive, pushed, unseen } = window;
        let window = Window { bundle: bundle.with_solver(solver), archive, pushed, unseen };
        GuardedSpgm { ledger, guard: Guard { window, schedule }, probe, probing, safe_steps }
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
        self.ledger.audit.withdrawal.is_none()
    }

    fn ask_probe(&mut self) -> bool {
        let ledger = &mut self.ledger;
        let best = Evaluation {
            point: &ledger.best_point,
            value: ledger.best.value,
            gradient: &ledger.best_gradient,
            rounding: ledger.audit.rounding(&ledger.best),
            is_best: true,
            was_proposed: false,
            unit: ledger.unit(),
        };
        self.probe.propose(&best, &mut ledger.query) && ledger.query_is_finite()
    }

    fn take_in(&mut self, sample: Option<&Sample>) {
        let ledger = &self.ledger;
        self.probe.observe(&Evaluation {
            point: &ledger.query,
            value: sample.map_or(f64::INFINITY, |sample| sample.value),
            gradient: &ledger.gradient,
            rounding: ledger.audit.rounding(&ledger.best),
            is_best: ledger.best.number == ledger.evaluations,
            was_proposed: self.probing,
            unit: ledger.unit(),
        });
        self.safe_steps += u64::from(!self.probing && ledger.evaluations > 1);
        if self.is_guarded() {
            self.guard.learn(sample, !self.probing, &mut self.ledger);
        }
    }
}

impl<P: Probe, S: Solver> Steps for GuardedSpgm<P, S> {
    ledger_access!();

    fn plan(&mut self) {
        // The guard is consulted before every evaluation, those of a line search too.
        let free = !self.is_guarded() || self.guard.allows_probe(&mut self.ledger);
        // Consulting it checks the cuts, which may withdraw the certificate and so free the probe.
        self.probing = (free || !self.is_guarded()) && self.ask_probe();
        if !self.probing && self.is_guarded() {
            self.guard.ask_safely(&mut self.ledger);
        } else if !self.probing {
            self.ledger.stop(self.ledger.dead_end());
        }
        // Solving the subproblem checks the cuts, and may have found the constant too small.
        self.ledger.stop(self.ledger.status);
    }

    fn learn(&mut self, sample: &Sample) {
        self.take_in(Some(sample));
    }

    fn recover(&mut self) {
        self.take_in(None);
    }

    fn catch_up(&mut self) {
        self.guard.catch_up(&mut self.ledger);
    }

    fn proof(&self) -> &Row {
        self.guard.window.aggregate()
    }
}
