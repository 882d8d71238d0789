//! The ask/tell protocol that every method follows, and the driver that loops it over an oracle.

use super::steps::{Steps, Supervised};
use super::supervisor;
use crate::descent::Operator;
use crate::run::Turn;
use crate::{Error, Facts, Oracle, Precision, Solution, Status, Stopping};

type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a;

/// Not nameable outside the crate, so that [`Method`] can grow.
pub trait Sealed {}

impl<T: Supervised> Sealed for T {}

/// A minimisation method as a state machine: it names a point, and is told the value and gradient.
///
/// ```
/// use spgm_core::{GuardedSpgm, Method, Stopping};
///
/// let stopping = Stopping::new().with_gradient_tolerance(1e-9)?;
/// let mut method = GuardedSpgm::new(&[3.0], 10)?.with_stopping(stopping);
/// while let Some(&[x]) = method.ask() {
///     method.tell(x.cosh(), &[x.sinh()])?;
/// }
/// assert!(method.solution().point()[0].abs() < 1e-9);
/// # Ok::<(), spgm_core::Error>(())
/// ```
pub trait Method: Sealed {
    /// The point to evaluate next, or `None` once the run has ended. Asking again gives the same point.
    fn ask(&mut self) -> Option<&[f64]>;

    /// [`ask`](Self::ask) with a preconditioner: `operator(v, out)` writes about `H⁻¹v`, where `H` is the
    /// Hessian. It must be linear, symmetric and positive definite, and its scale does not matter. Give
    /// it at every step; it is applied about twice in each.
    ///
    /// Only [`GuardedSpgm`](crate::GuardedSpgm) with its own probe uses it, and no proof rests on it.
    fn ask_preconditioned(&mut self, operator: &mut dyn FnMut(&[f64], &mut [f64])) -> Option<&[f64]>;

    /// The value, with any L1 term, and the norm of the least subgradient at the point last told.
    /// `None` if none has been told since the run began or was resumed.
    fn latest(&self) -> Option<(f64, f64)>;

    /// Whether the point last asked for measures curvature, to confirm an ending or to prove a gap, and is not
    /// a step of the descent. If the function cannot be evaluated there, tell NaN.
    fn is_measuring(&self) -> bool;

    /// Reports the value and gradient at the point last asked for.
    ///
    /// # Errors
    ///
    /// If no point is outstanding, or the gradient has the wrong length. An error changes nothing.
    fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Status, Error>;

    /// `ask` and `tell` in one, with the gradient written in place. If `evaluate` returns `None`
    /// nothing changes. [`step`] does this for any [`Oracle`].
    fn advance(&mut self, evaluate: &mut Evaluate<'_>) -> Status;

    /// Makes the next evaluation the final step, after which the certificate of a method with
    /// a smoothness constant has only rounding in its slack.
    ///
    /// A point that was asked for but not told is withdrawn: ask again.
    fn finish(&mut self);

    /// Ends the run now, with no further evaluation.
    fn interrupt(&mut self);

    /// Brings the certificate up to date, which never makes `gap` or `gap_bound` worse unless it finds
    /// a contradiction. Otherwise the costlier bounds are formed only now and then, and at the end.
    /// No effect while a point is outstanding.
    fn tighten(&mut self);

    /// The best point so far, its certificate and the status.
    fn solution(&self) -> Solution<'_>;

    /// Replaces the stopping rules. A larger budget revives a run that had spent the old one.
    ///
    /// A point that was asked for but not told is withdrawn: ask again.
    fn set_stopping(&mut self, stopping: Stopping);

    /// The method with these stopping rules.
    #[must_use]
    fn with_stopping(mut self, stopping: Stopping) -> Self
    where
        Self: Sized,
    {
        self.set_stopping(stopping);
        self
    }

    /// Says what precision the oracle has. No effect after the first evaluation.
    fn set_precision(&mut self, precision: Precision);

    /// States what is known about the function, in place of what was stated before.
    ///
    /// # Errors
    ///
    /// If the run has begun, or a list has not one entry per variable.
    fn set_facts(&mut self, facts: Facts) -> Result<(), Error>;

    /// Checks that the stopping rules can be met. Call it once the facts and bounds are set.
    ///
    /// # Errors
    ///
    /// [`Error::Unprovable`] if a proved gap is asked for and nothing that is known could prove one. The
    /// guarded method needs nothing for up to 2,000 variables that have no bound, L1 term or strong convexity.
    fn check_stopping(&self) -> Result<(), Error>;
}

impl<T: Supervised> Method for T {
    fn ask(&mut self) -> Option<&[f64]> {
        ask(self, None)
    }

    fn ask_preconditioned(&mut self, operator: &mut dyn FnMut(&[f64], &mut [f64])) -> Option<&[f64]> {
        ask(self, Some(operator))
    }

    fn latest(&self) -> Option<(f64, f64)> {
        self.solution().run.pending().told()
    }

    fn is_measuring(&self) -> bool {
        let (supervisor, steps) = self.parts();
        steps.run().ledger().is_running() && supervisor.turn(steps.run()) != Turn::Method
    }

    fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Status, Error> {
        let (supervisor, steps) = self.parts_mut();
        if !steps.run().pending().is_asked() {
            return Err(Error::NotAsked);
        }
        steps.run_mut().receive(gradient)?;
        Ok(supervisor.conclude(steps, value))
    }

    fn advance(&mut self, evaluate: &mut Evaluate<'_>) -> Status {
        if self.ask().is_none() {
            return self.solution().status();
        }
        let (supervisor, steps) = self.parts_mut();
        let (point, gradient) = steps.run_mut().for_oracle();
        evaluate(point, gradient).map_or(Status::Running, |value| supervisor.conclude(steps, value))
    }

    fn finish(&mut self) {
        self.parts_mut().1.run_mut().finish();
    }

    fn interrupt(&mut self) {
        if self.solution().status() == Status::Running {
            supervisor::end(self.parts_mut().1, Status::Interrupted);
        }
    }

    fn tighten(&mut self) {
        if !self.solution().run.pending().is_asked() {
            supervisor::tighten(self.parts_mut().1);
        }
    }

    fn solution(&self) -> Solution<'_> {
        let (supervisor, steps) = self.parts();
        supervisor.solution(steps)
    }

    fn set_stopping(&mut self, stopping: Stopping) {
        let (supervisor, steps) = self.parts_mut();
        supervisor.set_stopping(steps.run_mut(), stopping);
    }

    fn set_precision(&mut self, precision: Precision) {
        self.parts_mut().1.run_mut().set_precision(precision);
    }

    fn set_facts(&mut self, facts: Facts) -> Result<(), Error> {
        let steps = self.parts_mut().1;
        steps.run_mut().set_facts(facts).map(|()| steps.take_facts())
    }

    fn check_stopping(&self) -> Result<(), Error> {
        let run = self.solution().run;
        let is_asked = run.ledger().rules.proved_gap > 0.0 && run.audit().refutation().is_none();
        if is_asked { run.check_provable() } else { Ok(()) }
    }
}

fn ask<'a>(method: &'a mut impl Supervised, preconditioner: Option<Operator<'_>>) -> Option<&'a [f64]> {
    let (supervisor, steps) = method.parts_mut();
    if steps.run().ledger().is_running() && !steps.run().pending().is_asked() {
        supervisor.plan(steps, preconditioner);
        steps.run_mut().hand_out();
    }
    let pending = Steps::run(steps).pending();
    pending.is_asked().then(|| pending.point())
}

/// Makes one evaluation, unless the run has ended, and returns the status.
///
/// # Errors
///
/// Those of the oracle. After one the method is as it was: it holds its best point, and can go on.
pub fn step<M, O>(method: &mut M, oracle: &mut O) -> Result<Status, O::Error>
where
    M: Method + ?Sized,
    O: Oracle + ?Sized,
{
    let mut failure = None;
    let status = method
        .advance(&mut |x, gradient| oracle.evaluate(x, gradient).map_err(|error| failure = Some(error)).ok());
    failure.map_or(Ok(status), Err)
}

/// Runs `method` on `oracle` until it stops.
///
/// # Errors
///
/// Those of the oracle. After one, [`Method::solution`] still has the best point.
pub fn minimize<'a, M, O>(method: &'a mut M, oracle: &mut O) -> Result<Solution<'a>, O::Error>
where
    M: Method + ?Sized,
    O: Oracle + ?Sized,
{
    while step(method, oracle)? == Status::Running {}
    Ok(method.solution())
}
