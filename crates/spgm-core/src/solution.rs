//! The one result type of all methods.

use crate::run::Run;
use crate::{Certificate, Status, Withdrawal};

/// The best point of a run so far, with what is proved about it.
///
/// Best means lowest in value. Among values that differ only by rounding, a point that meets the
/// gradient tolerance wins.
#[derive(Clone, Copy, Debug)]
pub struct Solution<'a> {
    pub(crate) run: &'a Run,
    pub(crate) certificate: Option<Certificate>,
    pub(crate) weight: f64,
}

impl<'a> Solution<'a> {
    /// The best point; the start if no evaluation has been finite.
    pub fn point(&self) -> &'a [f64] {
        self.run.best.point()
    }

    /// The value there, as the oracle gave it; NaN before the first evaluation.
    pub fn value(&self) -> f64 {
        self.run.best.value()
    }

    /// The gradient there.
    pub fn gradient(&self) -> &'a [f64] {
        self.run.best.gradient()
    }

    /// The Euclidean norm of that gradient; NaN before the first evaluation.
    pub fn gradient_norm(&self) -> f64 {
        self.run.best.sample().gradient_norm
    }

    /// Which evaluation gave the best point, counting from 1; 0 before the first.
    pub fn best_evaluation(&self) -> u64 {
        self.run.best.sample().number
    }

    /// The number of evaluations, the start included.
    pub fn evaluations(&self) -> u64 {
        self.run.stops.evaluations()
    }

    /// Whether the run has ended, and why.
    pub fn status(&self) -> Status {
        self.run.stops.status()
    }

    /// The bound on the gap at the best point. `None` before the first evaluation and once withdrawn.
    pub fn certificate(&self) -> Option<Certificate> {
        self.certificate
    }

    /// Why the certificate was withdrawn, if it was.
    pub fn withdrawal(&self) -> Option<Withdrawal> {
        self.run.audit.withdrawal()
    }

    /// The weight `A` of the proof, which is `τ/L` for a method with a smoothness constant.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The paper's `τ` for the latest evaluation, if the method has a smoothness constant.
    pub fn tau(&self) -> Option<f64> {
        self.run.audit.smoothness().map(|smoothness| smoothness * self.weight)
    }
}
