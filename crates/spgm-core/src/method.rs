//! The ask/tell protocol that every method follows, and the driver that loops it over an oracle.

use crate::proof::Row;
use crate::run::{Run, Sample};
use crate::{Error, Oracle, Precision, Solution, Status, Stopping, linalg};

type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a;

/// Not nameable outside the crate, so that [`Method`] can grow.
pub trait Sealed {}

impl<T: Steps> Sealed for T {}

/// What differs between methods.
pub trait Steps {
    fn run(&self) -> &Run;

    fn run_mut(&mut self) -> &mut Run;

    /// Writes the next point and seals it, or stops the run. It is called again,
    /// with no evaluation between, if the step turns out to be the final one.
    fn plan(&mut self);

    /// Takes in a finite evaluation, whose point and gradient are still in flight.
    fn learn(&mut self, sample: &Sample);

    /// Takes in a NaN or infinite evaluation, for a method that goes on after one.
    fn recover(&mut self) {}

    /// Brings the proof up to date, for a method that lets it lag.
    fn catch_up(&mut self) {}

    /// The aggregate that the certificate rests on.
    fn proof(&self) -> &Row;
}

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

    /// Makes the certificate use every evaluation so far. The guarded method otherwise does so only
    /// every `memory` evaluations and at the end. No effect while a point is outstanding.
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
}

impl<T: Steps> Method for T {
    fn ask(&mut self) -> Option<&[f64]> {
        if self.run().stops.is_running() && !self.run().flight.is_asked() {
            if self.run().stops.evaluations() > 0 {
                self.plan();
            }
            let run = self.run_mut();
            run.flight.set_asked(run.stops.is_running());
        }
        let flight = &self.run().flight;
        flight.is_asked().then(|| flight.point())
    }

    fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Status, Error> {
        let flight = &mut self.run_mut().flight;
        if !flight.is_asked() {
            return Err(Error::NotAsked);
        }
        let (point, place) = flight.for_oracle();
        if gradient.len() != point.len() {
            return Err(Error::GradientLength { expected: point.len(), found: gradient.len() });
        }
        linalg::copy(place, gradient);
        Ok(conclude(self, value))
    }

    fn advance(&mut self, evaluate: &mut Evaluate<'_>) -> Status {
        if self.ask().is_none() {
            return self.run().stops.status();
        }
        let (point, gradient) = self.run_mut().flight.for_oracle();
        evaluate(point, gradient).map_or(Status::Running, |value| conclude(self, value))
    }

    fn finish(&mut self) {
        self.run_mut().stops.finish();
        self.run_mut().flight.set_asked(false);
    }

    fn interrupt(&mut self) {
        if self.run().stops.is_running() {
            end(self, Status::Interrupted);
        }
    }

    fn tighten(&mut self) {
        if !self.run().flight.is_asked() {
            self.catch_up();
        }
    }

    fn solution(&self) -> Solution<'_> {
        let (run, proof) = (self.run(), self.proof());
        Solution { run, certificate: proof.certificate(run.best.sample(), &run.audit), weight: proof.weight }
    }

    fn set_stopping(&mut self, stopping: Stopping) {
        self.run_mut().stops.set_rules(stopping);
        self.run_mut().flight.set_asked(false);
    }

    fn set_precision(&mut self, precision: Precision) {
        self.run_mut().set_precision(precision);
    }
}

/// Takes in the evaluation in flight, and decides whether the run goes on.
fn conclude<M: Steps>(method: &mut M, value: f64) -> Status {
    let sample = method.run_mut().record(value);
    if method.run().stops.is_running() {
        match &sample {
            Some(_) if method.run().best.sample().is_vanishing() => {}
            Some(sample) => method.learn(sample),
            None => method.recover(),
        }
    }
    method.run_mut().land();
    let mut certificate = None;
    if method.run().stops.rules().gap > 0.0 {
        method.catch_up();
        certificate = method.solution().certificate;
    }
    let run = method.run();
    let verdict = run.stops.verdict(run.best.sample(), &run.audit, certificate);
    if verdict != Status::Running {
        end(method, verdict);
    }
    method.run().stops.status()
}

/// Ends the run with an up-to-date proof, unless bringing it up to date finds a contradiction.
fn end<M: Steps>(method: &mut M, status: Status) {
    method.run_mut().stops.set_status(status);
    method.run_mut().flight.set_asked(false);
    method.catch_up();
    method.run_mut().stop(status);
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
