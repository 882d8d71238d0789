//! The result of a fit, for people and for programs.

mod json;
mod obstacle;
mod summary;

use std::path::Path;

use anyhow::Result;
use spgm_core::Status;
use spgm_problems::Score;

use self::obstacle::Obstacle;
use super::Job;
use super::drive::Outcome;
use crate::output::{note, print};

/// Four digits of a bound are shown; this keeps their rounding from claiming more than was proved.
const SHOWN_UP: f64 = 1.0005;

pub(super) struct Report<'a> {
    pub job: Job<'a>,
    pub ranks: usize,
    pub smoothness: Option<f64>,
    /// How far the best point is from the start.
    pub travelled: f64,
    pub outcome: &'a Outcome,
    /// On the training rows and on the test rows.
    pub scores: [Score; 2],
}

impl Report<'_> {
    /// The file comes first, since `mpirun` ends a job soon after Ctrl-C, and cuts its output short.
    pub fn publish(&self) -> Result<()> {
        let (args, stdout) = (self.job.args, Path::new("-"));
        let written =
            args.output.iter().filter(|path| *path != stdout).try_for_each(|path| self.write_json(path));
        if let Some(warning) = self.warning() {
            note(format_args!("warning: {warning}"));
        }
        let is_json = args.json || args.output.as_deref() == Some(stdout);
        if is_json { self.write_json(stdout) } else { print(self.summary()) }.and(written)
    }

    fn warning(&self) -> Option<String> {
        let Outcome { status, gradient_norm, .. } = *self.outcome;
        let (tolerance, asked) = (self.job.args.tolerance(), self.job.args.gap);
        let proved = self.gap_bound().map_or("none".into(), |gap| format!("{:.3e}", gap * SHOWN_UP));
        let gap_is_open = asked > 0.0 && self.gap_bound().is_none_or(|gap| gap > asked);
        if let Some(obstacle) = self.obstacle() {
            Some(format!("--gap {asked:e} could not be proved: {obstacle}. The proved gap is {proved}."))
        } else if status.is_converged() {
            gap_is_open.then(|| {
                format!(
                    "stopped with the gap unproved: {status}. The proved gap is {proved}, --gap {asked:e}."
                )
            })
        } else if asked > 0.0 {
            Some(format!("did not converge: {status}. The proved gap is {proved}, --gap {asked:e}."))
        } else if tolerance > 0.0 {
            Some(format!(
                "did not converge: {status}. The gradient norm is {gradient_norm:.2e}, the tolerance {tolerance:e}."
            ))
        } else {
            (!matches!(status, Status::Budget | Status::RoundingFloor))
                .then(|| format!("stopped early: {status}"))
        }
    }

    fn obstacle(&self) -> Option<Obstacle> {
        self.outcome.not_enclosed.as_ref().map(|not_enclosed| Obstacle::new(self.job, not_enclosed))
    }

    fn gap_bound(&self) -> Option<f64> {
        self.outcome.certificate?.gap()
    }

    /// Strong convexity in all variables puts the minimiser within ‖g‖/μ of any point, and so
    /// bounds ‖x0 − x*‖.
    fn radius(&self) -> Option<f64> {
        let radius = self.travelled + self.outcome.gradient_norm / self.job.data.model.penalty().ridge();
        (radius.is_finite() && !self.job.args.intercept).then_some(radius)
    }

    /// The coefficients of the columns that were kept, and the intercepts.
    fn variables(&self) -> (&[f64], &[f64]) {
        self.outcome.point.split_at(self.job.data.model.coefficients())
    }

    fn nonzeros(&self) -> usize {
        self.variables().0.iter().filter(|&&x| x != 0.0).count()
    }
}
