//! The ask/tell protocol that every method follows, and the driver that loops it over an oracle.

use crate::proof::Row;
use crate::run::{Ledger, Sample};
use crate::{Error, Oracle, Precision, Solution, Status, Stopping, linalg};

type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a;

/// Not nameable outside the crate, so that [`Method`] can grow.
pub trait Sealed {}

impl<T: Steps> Sealed for T {}

/// What differs between methods.
pub trait Steps {
    fn ledger(&self) -> &Ledger;

    fn ledger_mut(&mut self) -> &mut Ledger;

    /// Writes the next point to the ledger and seals it, or stops the run. It is called again,
    /// with no evaluation between, if the step turns out to be the final one.
    fn plan(&mut self);

    /// Takes in a finite evaluation, whose point and gradient are still in the ledger.
    fn learn(&mut self, sample: &Sample);

    /// Takes in a NaN or infinite evaluation, for a method that the ledger lets go on after one.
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

    /// Reports the value and gradient at the point last asked for. An error changes nothing.
    fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Status, Error>;

    /// `ask` and `tell` in one, with the gradient written in place. If `evaluate` returns `None`
    /// nothing changes. [`step`] does this for any [`Oracle`].
    fn advance(&mut self, evaluate: &mut Evaluate<'_>) -> Status;

    /// Makes the next evaluation the final step, which turns `τ` from a pre-rate into a rate.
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
        if self.ledger().status == Status::Running && !self.ledger().asked {
            if self.ledger().evaluations > 0 {
                self.plan();
            }
            self.ledger_mut().asked = self.ledger().status == Status::Running;
        }
        let ledger = self.ledger();
        ledger.asked.then_some(&ledger.query)
    }

    fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Status, Error> {
        let ledger = self.ledger_mut();
        if !ledger.asked {
            return Err(Error::NotAsked);
        }
        if gradient.len() != ledger.gradient.len() {
            return Err(Error::GradientLength { expected: ledger.gradient.len(), found: gradient.len() });
        }
        linalg::copy(&mut ledger.gradient, gradient);
        Ok(conclude(self, value))
    }

    fn advance(&mut self, evaluate: &mut Evaluate<'_>) -> Status {
        if self.ask().is_none() {
            return self.ledger().status;
        }
        let ledger = self.ledger_mut();
        evaluate(&ledger.query, &mut ledger.gradient).map_or(Status::Running, |value| conclude(self, value))
    }

    fn finish(&mut self) {
        let ledger = self.ledger_mut();
        (ledger.finishing, ledger.asked) = (true, false);
    }

    fn interrupt(&mut self) {
        if self.ledger().status == Status::Running {
            end(self, Status::Interrupted);
        }
    }

    fn tighten(&mut self) {
        if !self.ledger().asked {
            self.catch_up();
        }
    }

    fn solution(&self) -> Solution<'_> {
        let (ledger, proof) = (self.ledger(), self.proof());
        Solution { ledger, certificate: proof.certificate(ledger), weight: proof.weight }
    }

    fn set_stopping(&mut self, stopping: Stopping) {
        self.ledger_mut().set_stopping(stopping);
    }

    fn set_precision(&mut self, precision: Precision) {
        self.ledger_mut().set_precision(precision);
    }
}

/// Takes in the evaluation whose gradient is in the ledger, and decides whether the run goes on.
fn conclude<M: Steps>(method: &mut M, value: f64) -> Status {
    let sample = method.ledger_mut().record(value);
    if method.ledger().status == Status::Running {
        match &sample {
            Some(_) if method.ledger().best.is_vanishing() => {}
            Some(sample) => method.learn(sample),
            None => method.recover(),
        }
    }
    method.ledger_mut().keep_if_best();
    let mut certificate = None;
    if method.ledger().stopping.gap > 0.0 {
        method.catch_up();
        certificate = method.solution().certificate;
    }
    let verdict = method.ledger().verdict(certificate);
    if verdict != Status::Running {
        end(method, verdict);
    }
    method.ledger().status
}

/// Ends the run with an up-to-date proof, unless bringing it up to date finds a contradiction.
fn end<M: Steps>(method: &mut M, status: Status) {
    let ledger = method.ledger_mut();
    (ledger.status, ledger.asked) = (status, false);
    method.catch_up();
    method.ledger_mut().stop(status);
}

/// Makes one evaluation, unless the run has ended, and returns the status.
///
/// After an error of the oracle the method is as it was: it holds its best point, and can go on.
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
/// After an error of the oracle, [`Method::solution`] still has the best point.
pub fn minimize<'a, M, O>(method: &'a mut M, oracle: &mut O) -> Result<Solution<'a>, O::Error>
where
    M: Method + ?Sized,
    O: Oracle + ?Sized,
{
    while step(method, oracle)? == Status::Running {}
    Ok(method.solution())
}
