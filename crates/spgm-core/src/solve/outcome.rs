//! What a run has come to, apart from the run.

use std::fmt;

use crate::{Certificate, NotEnclosed, Status, Stopping, Withdrawal};

/// The best point of a run, and what is known about it. It displays as a sentence on why the run ended.
///
/// [`Solution`](crate::Solution) has the same without a copy of the point.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    evaluations: u64,
    status: Status,
    rules: Stopping,
    pub(super) remaining: Option<Remaining>,
    pub(super) certificate: Option<Certificate>,
    pub(super) withdrawal: Option<Withdrawal>,
    pub(super) not_enclosed: Option<NotEnclosed>,
}

/// What a Newton step from the best point would still gain, by the curvature that was measured around it.
/// It is an estimate and not a proof.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Remaining {
    /// That gain, in the units of the value.
    pub gain: f64,
    /// Whether every direction was measured. If not, the gain is that along some of them.
    pub is_complete: bool,
}

impl Outcome {
    /// The outcome of another crate's solver that ran under these rules.
    pub fn new(
        (point, value, gradient): (Vec<f64>, f64, Vec<f64>),
        evaluations: u64,
        status: Status,
        rules: Stopping,
    ) -> Self {
        let (remaining, certificate, withdrawal, not_enclosed) = (None, None, None, None);
        Self {
            point,
            value,
            gradient,
            evaluations,
            status,
            rules,
            remaining,
            certificate,
            withdrawal,
            not_enclosed,
        }
    }

    /// The same with what that solver has measured.
    #[must_use]
    pub fn with_remaining(self, gain: f64, is_complete: bool) -> Self {
        Self { remaining: Some(Remaining { gain, is_complete }), ..self }
    }

    /// The same with the gap that the solver has proved.
    #[doc(hidden)]
    #[must_use]
    pub fn with_proved_gap(self, gap: Option<f64>) -> Self {
        Self { certificate: gap.and_then(Certificate::of_gap), ..self }
    }

    /// The same with what has voided its proof, or a stated fact.
    #[doc(hidden)]
    #[must_use]
    pub fn with_withdrawal(self, withdrawal: Option<Withdrawal>) -> Self {
        Self { withdrawal, ..self }
    }

    /// See [`Stopping::is_success`].
    pub fn is_success(&self) -> bool {
        self.rules.is_success(self.status)
    }

    /// Why the run ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The best point.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The value there, with any L1 term.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The gradient there, without that term.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The number of evaluations.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// What is left to gain, if that was measured.
    pub fn remaining(&self) -> Option<Remaining> {
        self.remaining
    }

    /// The bound on the gap, unless none was proved or it was withdrawn.
    pub fn certificate(&self) -> Option<Certificate> {
        self.certificate
    }

    /// Why the certificate, or the part of it that rests on a stated fact, was withdrawn.
    pub fn withdrawal(&self) -> Option<Withdrawal> {
        self.withdrawal
    }

    /// Why no minimiser could be enclosed, if the status is [`Status::NotEnclosed`].
    pub fn not_enclosed(&self) -> Option<&NotEnclosed> {
        self.not_enclosed.as_ref()
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.not_enclosed {
            Some(refusal) => refusal.fmt(f),
            None => self.status.fmt(f),
        }
    }
}
