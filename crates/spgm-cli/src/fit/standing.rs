//! Where a run stands, in the method's units, whichever method makes it.

use std::borrow::Cow;

use spgm_core::{Certificate, Outcome, Solution, Status};

pub struct Standing<'a> {
    pub status: Status,
    pub evaluations: u64,
    /// The best point.
    pub point: Cow<'a, [f64]>,
    pub value: f64,
    pub gradient: Cow<'a, [f64]>,
    /// That of the least subgradient; `None` if the function is not smooth, so that it is not known.
    pub gradient_norm: Option<f64>,
    pub certificate: Option<Certificate>,
    pub gap: Option<f64>,
    /// The paper's `τ` of the latest evaluation.
    pub tau: Option<f64>,
}

impl<'a> Standing<'a> {
    pub fn of_solution(solution: Solution<'a>) -> Self {
        let certificate = solution.certificate();
        Self {
            status: solution.status(),
            evaluations: solution.evaluations(),
            point: solution.point().into(),
            value: solution.value(),
            gradient: solution.gradient().into(),
            gradient_norm: Some(solution.gradient_norm()),
            certificate,
            gap: certificate.and_then(|certificate| certificate.gap()),
            tau: solution.tau().filter(|_| solution.withdrawal().is_none()),
        }
    }

    /// That of the bundle method.
    pub fn of_outcome(outcome: &Outcome) -> Self {
        Self {
            status: outcome.status(),
            evaluations: outcome.evaluations(),
            point: outcome.point().to_vec().into(),
            value: outcome.value(),
            gradient: outcome.gradient().to_vec().into(),
            gradient_norm: None,
            certificate: None,
            gap: outcome.certificate().and_then(|certificate| certificate.gap()),
            tau: None,
        }
    }
}
