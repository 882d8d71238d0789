//! What a method does: it takes steps, and can be paused and resumed. Its supervisor does the rest.

use super::supervisor::Supervisor;
use crate::descent::{Curvature, Operator};
use crate::proof::Row;
use crate::run::Run;
use crate::run::sample::Sample;
use crate::{Model, Status};

/// What came of asking a method for its next point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plan {
    /// The point is sealed, unless it has overflowed.
    Done,
    /// The method has no point to offer.
    DeadEnd,
    /// It can take no further step, for this reason.
    End(Status),
}

/// What differs between methods.
pub trait Steps {
    fn run(&self) -> &Run;

    fn run_mut(&mut self) -> &mut Run;

    /// Writes the next point and seals it. It is called again, with no evaluation between, if the step
    /// turns out to be the final one.
    fn plan(&mut self, preconditioner: Option<Operator<'_>>) -> Plan;

    /// Takes in a finite evaluation, whose point and gradient are still pending. Says whether the method
    /// has proved that point a minimiser.
    fn learn(&mut self, sample: &Sample) -> bool;

    /// Takes in a NaN or infinite evaluation, for a method that goes on after one.
    fn recover(&mut self) {}

    /// Whether the latest step was forced on it by its worst-case schedule.
    fn was_forced(&self) -> bool {
        false
    }

    /// Whether a pause would waste an evaluation.
    fn is_mid_step(&self) -> bool {
        false
    }

    /// Prepares for evaluations that are not its own, which may change the best point.
    fn pause(&mut self) {}

    /// Sees such an evaluation while it is pending.
    fn show(&mut self, _sample: Option<&Sample>) {}

    /// Goes on from the best point, with the curvature that was measured during the pause.
    fn resume(&mut self, _measured: &Curvature) {}

    /// The curvature that the steps have shown, for a quasi-Newton method.
    fn model(&self) -> Option<&Model> {
        None
    }

    /// Whether the proof lags behind the evaluations.
    fn is_lagging(&self) -> bool {
        false
    }

    /// Brings the proof up to date, for a method that lets it lag.
    fn catch_up(&mut self) {}

    /// Prepares for the facts that have just been stated.
    fn take_facts(&mut self) {}

    /// The aggregate that the certificate rests on, for a method that proves anything.
    fn proof(&self) -> Option<&Row>;
}

/// A method's steps, together with their supervisor.
pub trait Supervised {
    fn parts(&self) -> (&Supervisor, &impl Steps);

    fn parts_mut(&mut self) -> (&mut Supervisor, &mut impl Steps);
}

/// The body of [`Supervised`] for a type with the fields `supervisor` and `steps`.
macro_rules! parts {
    () => {
        fn parts(&self) -> (&Supervisor, &impl Steps) {
            (&self.supervisor, &self.steps)
        }

        fn parts_mut(&mut self) -> (&mut Supervisor, &mut impl Steps) {
            (&mut self.supervisor, &mut self.steps)
        }
    };
}

/// The first two methods of [`Steps`] for a type with the field `run`.
macro_rules! run_access {
    () => {
        fn run(&self) -> &Run {
            &self.run
        }

        fn run_mut(&mut self) -> &mut Run {
            &mut self.run
        }
    };
}
pub(crate) use {parts, run_access};
