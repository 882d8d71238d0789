//! The ask/tell protocol that every method follows, and the driver that loops it over an oracle.

use crate::descent::Operator;
use crate::proof::Row;
use crate::run::sample::Sample;
use crate::run::{Occasion, Run};
use crate::solve::termination::Verdict;
use crate::{Certificate, Error, Facts, Oracle, Precision, Solution, Status, Stopping};

type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a;

/// Not nameable outside the crate, so that [`Method`] can grow.
pub trait Sealed {}

impl<T: Steps> Sealed for T {}

/// What came of asking a method for its next point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plan {
    /// The point is sealed, or the run has ended.
    Done,
    /// The method has no point to offer.
    DeadEnd,
}

impl Plan {
    pub(crate) fn of(has_point: bool) -> Self {
        if has_point { Self::Done } else { Self::DeadEnd }
    }
}

/// What differs between methods.
pub trait Steps {
    fn run(&self) -> &Run;

    fn run_mut(&mut self) -> &mut Run;

    /// Writes the next point and seals it, or stops the run. It is called again, with no evaluation
    /// between, if the step turns out to be the final one.
    fn plan(&mut self, preconditioner: Option<Operator<'_>>) -> Plan;

    /// Takes in a finite evaluation, whose point and gradient are still pending.
    fn learn(&mut self, sample: &Sample);

    /// Takes in a NaN or infinite evaluation, for a method that goes on after one.
    fn recover(&mut self) {}

    /// Sees the pending evaluation, which was for a proof and not for the method.
    fn show(&mut self, _sample: Option<&Sample>) {}

    /// Consults the prover, for a method that can pause for its evaluations. Says whether that gave a bound.
    fn prove(&mut self, _occasion: Occasion<'_>) -> bool {
        false
    }

    /// Whether the proof lags behind the evaluations.
    fn is_lagging(&self) -> bool {
        false
    }

    /// Brings the proof up to date, for a method that lets it lag.
    fn catch_up(&mut self) {}

    /// Has the method's own probe start afresh with rescaled variables; `false` if it has none that can.
    fn restart_rescaled(&mut self) -> bool {
        false
    }

    /// The most that one variable has to gain, by the curvature that the method's own probe has seen.
    fn largest_gain_in_one_variable(&mut self) -> f64 {
        0.0
    }

    /// Prepares for the facts that have just been stated.
    fn take_facts(&mut self) {}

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

    /// [`ask`](Self::ask) with a preconditioner: `operator(v, out)` writes about `H⁻¹v`, where `H` is the
    /// Hessian. It must be linear, symmetric and positive definite, and its scale does not matter. Give
    /// it at every step; it is applied about twice in each.
    ///
    /// Only [`GuardedSpgm`](crate::GuardedSpgm) with its own probe uses it, and no proof rests on it.
    fn ask_preconditioned(&mut self, operator: &mut dyn FnMut(&[f64], &mut [f64])) -> Option<&[f64]>;

    /// The value, with any L1 term, and the norm of the least subgradient at the point last told.
    /// `None` if none has been told since the run began or was resumed.
    fn latest(&self) -> Option<(f64, f64)>;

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

impl<T: Steps> Method for T {
    fn ask(&mut self) -> Option<&[f64]> {
        ask(self, None)
    }

    fn ask_preconditioned(&mut self, operator: &mut dyn FnMut(&[f64], &mut [f64])) -> Option<&[f64]> {
        ask(self, Some(operator))
    }

    fn latest(&self) -> Option<(f64, f64)> {
        self.run().pending().told()
    }

    fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Status, Error> {
        if !self.run().pending().is_asked() {
            return Err(Error::NotAsked);
        }
        self.run_mut().receive(gradient)?;
        Ok(conclude(self, value))
    }

    fn advance(&mut self, evaluate: &mut Evaluate<'_>) -> Status {
        if self.ask().is_none() {
            return self.run().termination().status();
        }
        let (point, gradient) = self.run_mut().for_oracle();
        evaluate(point, gradient).map_or(Status::Running, |value| conclude(self, value))
    }

    fn finish(&mut self) {
        self.run_mut().finish();
    }

    fn interrupt(&mut self) {
        if self.run().termination().is_running() {
            end(self, Status::Interrupted);
        }
    }

    fn tighten(&mut self) {
        if !self.run().pending().is_asked() {
            tighten(self);
        }
    }

    fn solution(&self) -> Solution<'_> {
        Solution { run: self.run(), proof: Some(self.proof()) }
    }

    fn set_stopping(&mut self, stopping: Stopping) {
        self.run_mut().set_stopping(stopping);
    }

    fn set_precision(&mut self, precision: Precision) {
        self.run_mut().set_precision(precision);
    }

    fn set_facts(&mut self, facts: Facts) -> Result<(), Error> {
        self.run_mut().set_facts(facts)?;
        self.take_facts();
        Ok(())
    }

    fn check_stopping(&self) -> Result<(), Error> {
        let run = self.run();
        let is_asked = run.termination().rules().proved_gap > 0.0 && run.audit().refutation().is_none();
        if is_asked { run.check_provable() } else { Ok(()) }
    }
}

fn ask<'a, M: Steps>(method: &'a mut M, preconditioner: Option<Operator<'_>>) -> Option<&'a [f64]> {
    if method.run().termination().is_running() && !method.run().pending().is_asked() {
        plan(method, preconditioner);
        method.run_mut().hand_out();
    }
    let pending = method.run().pending();
    pending.is_asked().then(|| pending.point())
}

/// Has the next point named, or ends the run. The start is in place from the beginning.
fn plan<M: Steps>(method: &mut M, mut preconditioner: Option<Operator<'_>>) {
    if method.run().termination().evaluations() == 0 {
        return;
    }
    if !method.run().best().sample().is_finite() {
        return method.run_mut().leave_bounds();
    }
    // A restart that meets a dead end before it has gained anything ends the run, and so this loop.
    while method.run().termination().is_running() {
        if method.run_mut().consult_prover() {
            return;
        }
        // Only a proof that has since been called off can have kept a run going from here.
        if method.run().best().sample().is_vanishing() {
            obey(method, Verdict::End(Status::RoundingFloor));
            continue;
        }
        let plan = if method.run().has_tester() {
            Plan::of(method.run_mut().consult_tester())
        } else {
            method.plan(preconditioner.as_mut().map(|operator| &mut **operator as Operator<'_>))
        };
        if plan == Plan::Done || !method.run().termination().is_running() {
            return;
        }
        let verdict = method.run_mut().dead_end();
        obey(method, verdict);
    }
}

/// Takes in the pending evaluation, and decides whether the run goes on.
fn conclude<M: Steps>(method: &mut M, value: f64) -> Status {
    let is_provers = method.run().is_provers_turn();
    let sample = method.run_mut().record(value);
    if method.run().termination().is_running() {
        match &sample {
            Some(_) if method.run().best().sample().is_vanishing() => {}
            _ if method.run().has_tester() => method.run_mut().show_tester(sample.as_ref()),
            _ if is_provers => method.show(sample.as_ref()),
            Some(sample) => method.learn(sample),
            None if method.run().best().sample().is_finite() => method.recover(),
            None => {}
        }
    }
    method.run_mut().keep_best_point();
    let mut certificate = certificate_for_rules(method);
    let occasion = if is_provers { Occasion::Told(sample.as_ref()) } else { Occasion::Step };
    if method.run().may_enclose() && (is_provers || !is_met(method, certificate)) && method.prove(occasion) {
        certificate = method.solution().certificate();
    }
    let verdict = method.run_mut().verdict(certificate);
    let verdict = unless_postponed(method, verdict);
    obey(method, verdict);
    method.run().termination().status()
}

/// An up-to-date certificate, if a stopping rule needs one.
fn certificate_for_rules<M: Steps>(method: &mut M) -> Option<Certificate> {
    match *method.run().termination().rules() {
        Stopping { gap, .. } if gap > 0.0 => tighten(method),
        Stopping { proved_gap, .. } if proved_gap > 0.0 => method.run_mut().tighten_gap(proved_gap),
        _ => return None,
    }
    method.solution().certificate()
}

fn is_met<M: Steps>(method: &M, certificate: Option<Certificate>) -> bool {
    certificate.is_some_and(|proof| method.run().termination().rules().is_met_by(&proof))
}

/// `verdict`, unless it is a success while a single variable seems to have much to gain.
#[inline]
fn unless_postponed<M: Steps>(method: &mut M, verdict: Verdict) -> Verdict {
    let run = method.run();
    match run.termination().tolerable_gain(verdict, run.best().sample(), run.audit()) {
        Some(tolerable) if method.largest_gain_in_one_variable() > tolerable => method.run_mut().postpone(),
        _ => verdict,
    }
}

fn obey<M: Steps>(method: &mut M, verdict: Verdict) {
    match verdict {
        Verdict::GoOn => {}
        Verdict::Restart if method.restart_rescaled() || method.run_mut().begin_tester() => {}
        Verdict::Restart => end(method, Status::Stalled),
        Verdict::End(Status::RoundingFloor) if method.run().may_enclose() => prove_at_floor(method),
        Verdict::End(status) => end(method, status),
    }
}

/// Gives the prover a last try before a run ends at its rounding floor.
fn prove_at_floor<M: Steps>(method: &mut M) {
    method.prove(Occasion::DeadEnd);
    let certificate = method.solution().certificate();
    if method.run().is_enclosing() || is_met(method, certificate) {
        if let Verdict::End(status) = method.run_mut().verdict(certificate) {
            end(method, status);
        }
    } else {
        let status = method.run().status_at_floor();
        end(method, status);
    }
}

/// Brings every bound up to date.
fn tighten<M: Steps>(method: &mut M) {
    let known = method.run().contradictions();
    let earlier = method.is_lagging().then(|| method.run().proved(method.proof())).flatten();
    method.catch_up();
    method.run_mut().tighten_gap(f64::INFINITY);
    method.run_mut().keep_superseded(earlier, known);
}

/// Ends the run with an up-to-date proof, unless bringing it up to date finds a contradiction.
fn end<M: Steps>(method: &mut M, status: Status) {
    method.run_mut().stop(status);
    tighten(method);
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
