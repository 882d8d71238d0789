//! The proved half of the guarded method. It decides whether the next evaluation may go to the
//! probe, and takes a safe step if not. The guarantees are proved in `docs/guarded.md`.

mod archive;
mod known;
mod unknown;
mod window;

use spgm_subproblem::Solver;

pub(crate) use known::KnownSmoothness;
#[cfg(feature = "snapshot")]
pub(crate) use unknown::Phase;
pub(crate) use unknown::UnknownSmoothness;
pub(crate) use window::Window;

use crate::proof::Row;
use crate::run::{Run, Sample};

/// Who chose a point. The start counts as the guard's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Chooser {
    Probe,
    Guard,
}

#[derive(Clone, Debug)]
pub(crate) enum Schedule {
    Known(KnownSmoothness),
    Unknown(UnknownSmoothness),
}

#[derive(Clone, Debug)]
pub(crate) struct Guard<S> {
    pub window: Window<S>,
    pub schedule: Schedule,
}

impl<S: Solver> Guard<S> {
    /// Whether the proof is far enough ahead for the next evaluation to be wasted.
    pub fn allows_probe(&mut self, run: &mut Run) -> bool {
        let (level, needed) = (self.level(run), self.needed(run));
        if self.window.aggregate().weight < needed && !self.window.is_full() {
            self.window.settle_for_cut(level, needed, run.best.sample());
        }
        if self.window.aggregate().weight < needed || self.window.is_full() {
            self.catch_up(run);
        }
        self.window.aggregate().weight >= needed
    }

    /// The value that the aggregate speaks of.
    fn level(&self, run: &Run) -> f64 {
        match &self.schedule {
            // After the final step it must stay a rate, which speaks of `f` rather than of `f⁺`.
            Schedule::Known(schedule) if !run.stops.has_finished() => schedule.anchor.level,
            _ => run.best.value(),
        }
    }

    /// The weight that frees the next evaluation; infinite if none does.
    fn needed(&self, run: &Run) -> f64 {
        match &self.schedule {
            Schedule::Known(schedule) => schedule.needed(run),
            Schedule::Unknown(schedule) => schedule.needed(run.stops.evaluations()),
        }
    }

    pub fn ask_safely(&mut self, run: &mut Run) {
        self.catch_up(run);
        match &mut self.schedule {
            Schedule::Known(schedule) => schedule.ask(&self.window, run),
            Schedule::Unknown(schedule) => schedule.ask(&self.window, run),
        }
    }

    /// Takes in an evaluation, `None` if it was not finite.
    pub fn learn(&mut self, sample: Option<&Sample>, chooser: Chooser, run: &mut Run) {
        match (&mut self.schedule, sample) {
            (Schedule::Known(schedule), Some(sample)) => {
                schedule.learn(sample, chooser, &mut self.window, run)
            }
            (Schedule::Known(_), None) => {}
            (Schedule::Unknown(schedule), _) => schedule.learn(sample, chooser, &mut self.window, run),
        }
        if let Some(sample) = sample {
            self.window.push(Row::cut(sample, &run.audit), &mut run.flight);
        }
    }

    /// Solves the subproblem if there are cuts that it has not seen.
    pub fn catch_up(&mut self, run: &mut Run) {
        // The aggregate must hold still between the two evaluations of a step.
        let mid_step = matches!(&self.schedule, Schedule::Unknown(schedule) if schedule.is_mid_step());
        if !(mid_step && run.stops.is_running()) {
            self.window.solve(self.level(run), &run.best, &mut run.audit);
        }
    }
}
