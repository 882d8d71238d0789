//! The proximal bundle method, as its user sees it.
//!
//! | Part | Job |
//! |---|---|
//! | [`run`] | the algorithm: serious and null steps, the control of `t`, and the ending |
//! | [`step`] | the metric and the quadratic program |
//! | [`cuts`], [`problem`] | what is known from evaluations, and without them |
//! | [`proof`], [`rounding`], [`audit`] | the lower bound, the errors that it allows for, and the check of its assumptions |
//!
//! A fault in the first two can cost evaluations, but cannot make a bound false.

mod audit;
mod cuts;
mod problem;
mod proof;
mod rounding;
mod run;
#[cfg(feature = "snapshot")]
mod snapshot;
mod step;

use spgm_core::{Error, Memory, Outcome, Settings, Status, Stopping, check_room};

use self::problem::Problem;
use self::run::Run;
use crate::vector::{check_gradient_length, check_start};

/// The matrices are dense, and a step takes the cube of this in time.
const MAX_VARIABLES: usize = 2000;

/// A proximal bundle method for a convex function that need not be smooth. It names a point, and is told the
/// value and any subgradient there.
///
/// ```
/// use spgm_core::{Settings, Stopping};
/// use spgm_nonsmooth::ProximalBundle;
///
/// let settings = Settings::new().with_stopping(Stopping::new().with_proved_gap_tolerance(1e-9)?);
/// let mut method = ProximalBundle::new(&settings, &[0.0])?;
/// while let Some(&[x]) = method.ask() {
///     method.tell((x - 3.0).abs(), &[(x - 3.0).signum()])?;
/// }
/// let outcome = method.outcome();
/// assert!(outcome.is_success() && outcome.value() <= 1e-9);
/// # Ok::<(), spgm_core::Error>(())
/// ```
///
/// Of the [`Settings`] it takes the bounds, the L1 term, the facts and the precision. The memory is the number of
/// cuts kept besides the centre's, by default `4n + 10` for `n` variables. A smoothness constant, a preconditioner
/// and a warm start have no effect.
///
/// Of the stopping rules it takes the budget and the proved gap. Without a gap it stops when no step promises
/// more than [`Stopping::relative_gain`] times the lesser of `|F|` and the gain since the start.
#[derive(Clone, Debug)]
pub struct ProximalBundle {
    run: Run,
    stopping: Stopping,
    budget: Option<u64>,
    is_asked: bool,
}

impl ProximalBundle {
    /// A run from `start`, which is moved into the bounds.
    ///
    /// # Errors
    ///
    /// If the start is empty, not finite or longer than 2,000, a list has not one entry per variable, the memory is
    /// 1, or a gap with a radius is asked for.
    pub fn new(settings: &Settings, start: &[f64]) -> Result<Self, Error> {
        check_start(start)?;
        if start.len() > MAX_VARIABLES {
            return Err(Error::Unsupported(
                "the bundle method keeps dense matrices, and takes at most 2000 variables: smooth the function, and use the smooth method",
            ));
        }
        let capacity = settings.memory().map_or(Ok(4 * start.len() + 10), Memory::capacity)?;
        if capacity < 2 {
            return Err(Error::Unsupported(
                "the bundle method needs a memory of at least 2 cuts: leave it out",
            ));
        }
        check_room(6 * capacity + 8 * start.len(), start.len())?;
        let stopping = checked(settings.stopping())?;
        let run = Run::new(Problem::new(settings, start.len())?, start, capacity, stopping);
        Ok(Self { run, stopping, budget: stopping.budget(), is_asked: false })
    }

    /// The point to evaluate next, or `None` once the run has ended. Asking again gives the same point.
    pub fn ask(&mut self) -> Option<&[f64]> {
        self.is_asked = self.status() == Status::Running;
        self.is_asked.then_some(&self.run.trial.point)
    }

    /// Reports the value, without any L1 term, and a subgradient at the point last asked for. Outside the
    /// function's domain they may be NaN or infinite.
    ///
    /// # Errors
    ///
    /// If no point is outstanding, or the subgradient has the wrong length. An error changes nothing.
    pub fn tell(&mut self, value: f64, subgradient: &[f64]) -> Result<Status, Error> {
        if !self.is_asked {
            return Err(Error::NotAsked);
        }
        check_gradient_length(self.dimension(), subgradient.len())?;
        self.is_asked = false;
        self.run.advance(value, subgradient);
        Ok(self.status())
    }

    /// Ends the run now.
    pub fn interrupt(&mut self) {
        if self.status() == Status::Running {
            (self.run.status, self.is_asked) = (Status::Interrupted, false);
        }
    }

    /// Replaces the stopping rules. A larger budget or a tighter tolerance revives a run that the old one had ended.
    ///
    /// # Errors
    ///
    /// If a gap with a radius is asked for.
    pub fn set_stopping(&mut self, stopping: Stopping) -> Result<(), Error> {
        (self.stopping, self.budget) = (checked(stopping)?, stopping.budget());
        self.run.set_tolerances(stopping);
        Ok(())
    }

    /// Replaces the budget alone, which counts the evaluations so far. `None` takes it away.
    pub fn set_budget(&mut self, evaluations: Option<u64>) {
        self.budget = evaluations;
    }

    /// Whether the run has ended, and why.
    pub fn status(&self) -> Status {
        let is_spent = self.budget.is_some_and(|budget| self.run.evaluations >= budget);
        if is_spent && self.run.status == Status::Running { Status::Budget } else { self.run.status }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.run.problem.dimension()
    }

    /// The best point so far, with the status and any proved gap. Before the first evaluation its value is NaN.
    pub fn outcome(&self) -> Outcome {
        let best = &self.run.best;
        let found = (best.point.clone(), self.run.total(best), best.slope.clone());
        Outcome::new(found, self.run.evaluations, self.status(), self.stopping)
            .with_proved_gap(self.run.gap())
            .with_withdrawal(self.run.withdrawal)
    }
}

fn checked(stopping: Stopping) -> Result<Stopping, Error> {
    if stopping.with_gap_tolerance(0.0, 0.0)? == stopping {
        Ok(stopping)
    } else {
        Err(Error::Unsupported(
            "the bundle method proves a gap without a radius: ask for a proved gap instead",
        ))
    }
}

/// Minimises from `start`, by a [`ProximalBundle`], a convex function that returns its value and writes a subgradient.
///
/// # Errors
///
/// As for [`ProximalBundle::new`]. However the run itself ends, there is an outcome with the best point.
pub fn minimize(
    settings: &Settings,
    start: &[f64],
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> Result<Outcome, Error> {
    let (mut method, mut subgradient) = (ProximalBundle::new(settings, start)?, vec![0.0; start.len()]);
    while let Some(point) = method.ask() {
        let value = function(point, &mut subgradient);
        method.tell(value, &subgradient)?;
    }
    Ok(method.outcome())
}
