//! The proved half of the guarded method. It decides whether the next evaluation may go to the
//! probe, and takes a safe step if not. The guarantees are proved in `docs/guarded.md`.

mod archive;
mod feasible;
mod known;
mod linear;
mod unknown;
mod window;

use spgm_subproblem::Solver;

pub(crate) use known::KnownSmoothness;
pub(crate) use linear::Linear;
#[cfg(feature = "snapshot")]
pub(crate) use linear::Potential;
pub(crate) use unknown::{Phase, UnknownSmoothness};
pub(crate) use window::Window;

use crate::proof::Row;
use crate::run::Run;
use crate::run::sample::Sample;

/// Who chose a point. The start counts as the guard's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Chooser {
    Probe,
    Guard,
}

#[derive(Clone, Debug)]
#[allow(
    clippy::large_enum_variant,
    reason = "there is one per run, and a box would cost short runs an allocation"
)]
pub(crate) enum Schedule {
    Known(KnownSmoothness),
    Unknown(UnknownSmoothness),
}

#[derive(Clone, Debug)]
pub(crate) struct Guard<S> {
    pub window: Window<S>,
    pub schedule: Schedule,
}

impl Schedule {
    /// The schedule for a run that has not begun. OGM's needs `L`, and does not survive a projection.
    pub fn for_run(run: &Run) -> Self {
        match run.audit().smoothness() {
            Some(smoothness) if run.region().is_plain() => {
                Self::Known(KnownSmoothness::new(run.origin().len(), smoothness))
            }
            _ => Self::Unknown(UnknownSmoothness::new(run)),
        }
    }
}

impl<S: Solver> Guard<S> {
    /// Whether the proof is far enough ahead for the next evaluation to be wasted.
    pub fn allows_probe(&mut self, run: &mut Run) -> bool {
        if let Schedule::Unknown(schedule) = &mut self.schedule {
            schedule.choose_stage(self.window.aggregate().weight, run);
        }
        let (level, needed) = (self.level(run), self.needed(run));
        if self.window.aggregate().weight < needed && !self.window.is_stale() {
            self.window.settle_for_cut(level, needed, run.best().sample());
        }
        if self.window.aggregate().weight < needed || self.window.is_stale() {
            self.catch_up(run);
        }
        self.window.aggregate().weight >= needed
    }

    /// The value that the aggregate speaks of.
    fn level(&self, run: &Run) -> f64 {
        match &self.schedule {
            // After the final step it must stay a rate, which speaks of `f` rather than of `f⁺`.
            Schedule::Known(schedule) if !run.ledger().has_finished() => schedule.anchor.level,
            _ => run.best().value(),
        }
    }

    /// The weight that frees the next evaluation; infinite if none does.
    fn needed(&mut self, run: &Run) -> f64 {
        match &mut self.schedule {
            Schedule::Known(schedule) => schedule.needed(run),
            Schedule::Unknown(schedule) => schedule.needed(run),
        }
    }

    /// Names the point of a safe step, and says whether it is fit to be evaluated.
    pub fn ask_safely(&mut self, run: &mut Run) -> bool {
        self.catch_up(run);
        match &mut self.schedule {
            Schedule::Known(schedule) => {
                schedule.ask(&self.window, run);
                true
            }
            Schedule::Unknown(schedule) => schedule.ask(&mut self.window, run),
        }
    }

    /// Takes in an evaluation, `None` if it was not finite.
    pub fn learn(&mut self, sample: Option<&Sample>, chooser: Chooser, run: &mut Run) {
        match (&mut self.schedule, sample) {
            (Schedule::Known(schedule), Some(sample)) => {
                let hands_over =
                    chooser == Chooser::Guard && sample.number > 1 && schedule.is_handing_over(run);
                schedule.learn(sample, chooser, &mut self.window, run);
                if hands_over {
                    self.schedule = Schedule::Unknown(UnknownSmoothness::after_known(run));
                }
            }
            (Schedule::Known(_), None) => {}
            (Schedule::Unknown(schedule), _) => schedule.learn(sample, chooser, &mut self.window, run),
        }
        if let Some(sample) = sample {
            self.window.push(Row::cut(sample, run.audit()), run);
        }
    }

    /// Whether one of the two evaluations of a safe step has been made.
    pub fn is_mid_step(&self) -> bool {
        matches!(&self.schedule, Schedule::Unknown(schedule) if schedule.is_mid_step())
    }

    /// Drops a safe step that is under way, since the best point must hold still during one. Its first
    /// evaluation is excused.
    pub fn pause(&mut self) {
        if let Schedule::Unknown(schedule) = &mut self.schedule
            && schedule.is_mid_step()
        {
            (schedule.phase, schedule.excused) = (Phase::Extrapolate, schedule.excused + 1.0);
        }
    }

    /// Solves the subproblem if there are cuts that it has not seen.
    pub fn catch_up(&mut self, run: &mut Run) {
        // The aggregate must hold still between the two evaluations of a step, even if the run has
        // ended: a larger budget would resume it there.
        if !self.is_mid_step() {
            let (level, (best, audit)) = (self.level(run), run.for_checking());
            self.window.solve(level, best, audit);
        }
    }
}
