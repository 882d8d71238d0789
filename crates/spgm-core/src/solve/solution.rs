//! The one result type of all methods.

use super::supervisor::Supervisor;
use crate::proof::Row;
use crate::run::Run;
use crate::{Certificate, NotEnclosed, Outcome, Remaining, Status, Withdrawal};

/// The best point of a run so far, with what is proved about it.
///
/// Best means lowest in value. Among values that differ only by rounding, a point that meets the
/// gradient tolerance wins.
#[derive(Clone, Copy, Debug)]
pub struct Solution<'a> {
    pub(crate) run: &'a Run,
    pub(crate) supervisor: &'a Supervisor,
    /// The method's aggregate; `None` for a run that proves nothing.
    pub(crate) proof: Option<&'a Row>,
}

impl<'a> Solution<'a> {
    /// The best point; the start if no evaluation has been finite.
    pub fn point(&self) -> &'a [f64] {
        self.run.best().point()
    }

    /// The value there, as the oracle gave it, plus any L1 term; NaN before the first evaluation.
    pub fn value(&self) -> f64 {
        self.run.best().value()
    }

    /// The gradient there, as the oracle gave it.
    pub fn gradient(&self) -> &'a [f64] {
        self.run.best().gradient()
    }

    /// The Euclidean norm of that gradient, or with bounds or an L1 term of the least subgradient;
    /// NaN before the first evaluation.
    pub fn gradient_norm(&self) -> f64 {
        self.run.best().sample().gradient_norm
    }

    /// The largest entry of the same vector in size.
    pub fn largest_slope(&self) -> f64 {
        let best = self.run.best();
        if best.sample().is_finite() { self.run.region().largest_entry(best.evaluated()) } else { f64::NAN }
    }

    /// Which evaluation gave the best point, counting from 1; 0 before the first.
    pub fn best_evaluation(&self) -> u64 {
        self.run.best().sample().number
    }

    /// The number of evaluations, the start included.
    pub fn evaluations(&self) -> u64 {
        self.run.ledger().evaluations
    }

    /// Those of them that were steps of the descent, and did not confirm an ending or prove a gap. They are
    /// the `n` of a method's guarantee.
    pub fn steps(&self) -> u64 {
        self.run.ledger().steps()
    }

    /// Whether the run has ended, and why.
    pub fn status(&self) -> Status {
        self.run.ledger().status
    }

    /// See [`Stopping::is_success`](crate::Stopping::is_success).
    pub fn is_success(&self) -> bool {
        self.run.ledger().rules.is_success(self.status())
    }

    /// A copy that outlives the run.
    pub fn outcome(&self) -> Outcome {
        let best = (self.point().to_vec(), self.value(), self.gradient().to_vec());
        let mut outcome = Outcome::new(best, self.evaluations(), self.status(), self.run.ledger().rules);
        (outcome.certificate, outcome.withdrawal) = (self.certificate(), self.withdrawal());
        (outcome.not_enclosed, outcome.remaining) = (self.not_enclosed().cloned(), self.remaining());
        outcome
    }

    /// What a Newton step from the best point would still gain, if that was measured there.
    pub fn remaining(&self) -> Option<Remaining> {
        self.supervisor.remaining(self.run)
    }

    /// The bound on the gap at the best point. `None` before the first evaluation and once withdrawn.
    pub fn certificate(&self) -> Option<Certificate> {
        self.run.certificate(self.proof?)
    }

    /// Why the certificate, or the part of it that rests on a stated fact, was withdrawn.
    pub fn withdrawal(&self) -> Option<Withdrawal> {
        self.run.audit().withdrawal().or(self.run.audit().refutation())
    }

    /// Why no minimiser could be enclosed, if the status is [`Status::NotEnclosed`].
    pub fn not_enclosed(&self) -> Option<&'a NotEnclosed> {
        self.supervisor.prover.refusal().filter(|_| self.status() == Status::NotEnclosed)
    }

    /// The weight `A` of the proof, which is `τ/L` for a method with a smoothness constant.
    pub fn weight(&self) -> f64 {
        self.proof.map_or(0.0, |proof| proof.weight)
    }

    /// The paper's `τ` for the latest evaluation, if the method has a smoothness constant.
    pub fn tau(&self) -> Option<f64> {
        self.run.audit().smoothness().map(|smoothness| smoothness * self.weight())
    }
}
