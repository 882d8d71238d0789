//! The result of a solve, for people and for programs.

use anyhow::Result;
use serde_json::json;
use spgm_core::Status;
use spgm_problems::Problem;

use super::{Args, Outcome};
use crate::output::{note, print};

/// The summary shows this many entries of `x`.
const SHOWN: usize = 6;

pub struct Report<'a> {
    pub args: &'a Args,
    pub problem: &'a Problem,
    pub smoothness: Option<f64>,
    /// A proven bound on `‖x0 − x*‖`.
    pub radius: Option<f64>,
    pub outcome: &'a Outcome,
}

impl Report<'_> {
    pub fn print(&self) -> Result<()> {
        let Outcome { status, gradient_norm, .. } = *self.outcome;
        let tolerance = self.args.tol;
        if !status.is_converged() && tolerance > 0.0 {
            note(format_args!(
                "warning: did not converge: {status}. The gradient norm is {gradient_norm:.2e}, the tolerance {tolerance:e}."
            ));
        } else if !(status.is_converged() || matches!(status, Status::Budget | Status::RoundingFloor)) {
            note(format_args!("warning: stopped early: {status}"));
        }
        print(if self.args.json { self.json() } else { self.summary() })
    }

    fn gap_bound(&self) -> Option<f64> {
        Some(self.outcome.certificate?.gap_bound(self.radius?)).filter(|gap| gap.is_finite())
    }

    fn json(&self) -> String {
        let outcome = self.outcome;
        json!({
            "file": self.args.file.to_string_lossy(),
            "rows": self.problem.dataset().rows(),
            "columns": self.problem.dimension(),
            "loss": self.problem.loss().name(),
            "method": self.args.method.name(),
            "smoothness": self.smoothness,
            "status": outcome.status.name(),
            "message": outcome.status.to_string(),
            "converged": outcome.status.is_converged(),
            "evaluations": outcome.evaluations,
            "value": outcome.value,
            "gradient_norm": outcome.gradient_norm,
            "bound": outcome.certificate.map(|proof| proof.bound()),
            "slack": outcome.certificate.map(|proof| proof.slack()),
            "withdrawn": outcome.withdrawal.map(|cause| cause.to_string()),
            "radius": self.radius,
            "gap_bound": self.gap_bound(),
            "x": outcome.point,
        })
        .to_string()
    }

    fn summary(&self) -> String {
        let (outcome, problem) = (self.outcome, self.problem);
        let (rows, columns, loss) = (problem.dataset().rows(), problem.dimension(), problem.loss());
        let constant = self.smoothness.map_or(String::new(), |smoothness| format!(", L = {smoothness:.6e}"));
        let verdict = match outcome.status.is_converged() {
            true => "converged",
            false if self.args.tol > 0.0 => "did not converge",
            false => "stopped",
        };
        let mut x: Vec<String> = outcome.point.iter().take(SHOWN).map(|x| format!("{x:.5e}")).collect();
        x.extend((columns > SHOWN).then(|| format!("… (--json has all {columns})")));
        let certificate = match (outcome.certificate, outcome.withdrawal) {
            (Some(certificate), _) => certificate.to_string(),
            (None, Some(cause)) => format!("withdrawn: {cause}"),
            (None, None) => "none".into(),
        };
        let mut lines = vec![
            format!(
                "problem        {}: {loss} loss, {rows} rows, {columns} columns",
                self.args.file.display()
            ),
            format!("method         {}{constant}", self.args.method.name()),
            format!("status         {verdict}: {}", outcome.status),
            format!("evaluations    {}", outcome.evaluations),
            format!("value          {:.15e}", outcome.value),
            format!("gradient norm  {:.3e}", outcome.gradient_norm),
            format!("x              {}", x.join(" ")),
            format!("certificate    {certificate}"),
        ];
        if let (Some(gap), Some(radius)) = (self.gap_bound(), self.radius) {
            // As in the certificate, the factor keeps rounding for display from claiming more.
            let (gap, radius) = (gap * 1.0005, radius * 1.0005);
            lines.push(format!(
                "               f(x) − f* ≤ {gap:.3e}, as the ridge term gives ‖x0 − x*‖ ≤ {radius:.3e}"
            ));
        }
        lines.join("\n")
    }
}
