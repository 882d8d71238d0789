//! The result of a fit, for people and for programs.

mod coefficients;
mod json;
mod obstacle;
mod summary;

use std::path::Path;

use anyhow::Result;
use spgm_core::Status;
use spgm_problems::Score;

pub(super) use self::obstacle::Involved;
use self::obstacle::Obstacle;
use super::Job;
use super::fitted::Fitted;
use crate::output::{note, print};

/// Four digits of a bound are shown; this keeps their rounding from claiming more than was proved.
const SHOWN_UP: f64 = 1.0005;

pub(super) struct Report<'a> {
    pub job: Job<'a>,
    pub ranks: usize,
    pub smoothness: Option<f64>,
    /// Whether the run had the default goal, and not the rules of the options.
    pub has_goal: bool,
    pub fitted: &'a Fitted,
    /// One for each variable, or NaN where there is none.
    pub standard_errors: Option<Vec<f64>>,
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
        if args.standard_errors && self.standard_errors.is_none() {
            note("warning: there are no standard errors, since the fit did not converge");
        }
        let is_json = args.json || args.output.as_deref() == Some(stdout);
        if is_json { self.write_json(stdout) } else { print(self.summary()) }.and(written)
    }

    fn warning(&self) -> Option<String> {
        let Fitted { status, is_success, gradient_norm, .. } = *self.fitted;
        let (tolerance, asked) = (self.job.args.tolerance(), self.job.args.gap);
        let proved = self.gap_bound().map_or("none".into(), |gap| format!("{:.3e}", gap * SHOWN_UP));
        let gap_is_open = asked > 0.0 && self.gap_bound().is_none_or(|gap| gap > asked);
        if self.has_goal {
            let cause = self.obstacle().map_or(status.to_string(), |obstacle| obstacle.to_string());
            (!is_success).then(|| format!("did not converge: {cause}."))
        } else if let Some(obstacle) = self.obstacle() {
            Some(format!("--gap {asked:e} could not be proved: {obstacle}. The proved gap is {proved}."))
        } else if is_success {
            gap_is_open.then(|| {
                format!(
                    "stopped with the gap unproved: {status}. The proved gap is {proved}, --gap {asked:e}."
                )
            })
        } else if asked > 0.0 {
            Some(format!("did not converge: {status}. The proved gap is {proved}, --gap {asked:e}."))
        } else if let Some(gradient_norm) = gradient_norm.filter(|_| tolerance > 0.0) {
            Some(format!(
                "did not converge: {status}. The gradient norm is {gradient_norm:.2e}, the tolerance {tolerance:e}."
            ))
        } else {
            (status != Status::Budget).then(|| format!("stopped early: {status}"))
        }
    }

    fn obstacle(&self) -> Option<Obstacle> {
        self.fitted.not_enclosed.as_ref().map(|(cause, variables)| Obstacle::new(self.job, *cause, variables))
    }

    fn gap_bound(&self) -> Option<f64> {
        self.fitted.claims.gap
    }

    /// Strong convexity in all variables puts the minimiser within ‖g‖/μ of any point, and so
    /// bounds ‖x0 − x*‖.
    fn radius(&self) -> Option<f64> {
        let radius =
            self.fitted.travelled + self.fitted.gradient_norm? / self.job.data.model.penalty().ridge();
        (radius.is_finite() && !self.job.args.intercept).then_some(radius)
    }

    /// The coefficients of the columns that were kept, and the intercepts.
    fn variables(&self) -> (&[f64], &[f64]) {
        self.fitted.x.split_at(self.job.data.model.coefficients())
    }

    fn nonzeros(&self) -> usize {
        self.variables().0.iter().filter(|&&x| x != 0.0).count()
    }
}
