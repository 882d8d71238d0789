//! The proved half of the guarded method. It decides whether the next evaluation may go to the
//! probe, and takes a safe step if not. The guarantees are proved in `docs/guarded.md`.

mod archive;
mod known;
mod unknown;
mod window;

use spgm_subproblem::Solver;

pub(crate) use known::KnownSmoothness;
#[cfg(feature = "snapshot")]
pub(crate) use unknown::SafeStep;
pub(crate) use unknown::UnknownSmoothness;
pub(crate) use window::Window;

use crate::Status;
use crate::run::{Ledger, Sample};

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
    pub fn allows_probe(&mut self, ledger: &mut Ledger) -> bool {
        let (level, needed) = (self.level(ledger), self.needed(ledger));
        if self.window.aggregate().weight < needed && !self.window.is_full() {
            self.window.settle_for_cut(level, needed, ledger);
        }
        if self.window.aggregate().weight < needed || self.window.is_full() {
            self.catch_up(ledger);
        }
        self.window.aggregate().weight >= needed
    }

    /// The value that the aggregate speaks of.
    fn level(&self, ledger: &Ledger) -> f64 {
        match &self.schedule {
            // After the final step it must stay a rate, which speaks of `f` rather than of `f⁺`.
            Schedule::Known(schedule) if !ledger.has_finished() => schedule.anchor.level,
            _ => ledger.best.value,
        }
    }

    /// The weight that frees the next evaluation; infinite if none does.
    fn needed(&self, ledger: &Ledger) -> f64 {
        match &self.schedule {
            Schedule::Known(schedule) => schedule.needed(ledger),
            Schedule::Unknown(schedule) => schedule.needed(ledger),
        }
    }

    pub fn ask_safely(&mut self, ledger: &mut Ledger) {
        self.catch_up(ledger);
        match &mut self.schedule {
            Schedule::Known(schedule) => schedule.ask(&self.window, ledger),
            Schedule::Unknown(schedule) => schedule.ask(&self.window, ledger),
        }
    }

    /// Takes in an evaluation, `None` if it was not finite.
    pub fn learn(&mut self, sample: Option<&Sample>, was_safe: bool, ledger: &mut Ledger) {
        match (&mut self.schedule, sample) {
            (Schedule::Known(schedule), Some(sample)) => {
                schedule.learn(sample, was_safe, &mut self.window, ledger)
            }
            (Schedule::Known(_), None) => {}
            (Schedule::Unknown(schedule), _) => schedule.learn(sample, was_safe, &mut self.window, ledger),
        }
        if let Some(sample) = sample {
            self.window.push(sample, ledger);
        }
    }

    /// Solves the subproblem if there are cuts that it has not seen.
    pub fn catch_up(&mut self, ledger: &mut Ledger) {
        // The aggregate must hold still between the two evaluations of a step.
        let mid_step = matches!(&self.schedule, Schedule::Unknown(schedule) if schedule.is_mid_step());
        if !(mid_step && ledger.status == Status::Running) {
            self.window.solve(self.level(ledger), ledger);
        }
    }
}
