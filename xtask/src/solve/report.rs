//! The result of a solve, for people and for programs.

use anyhow::Result;
use serde_json::{Value, json};
use spgm_core::Status;
use spgm_problems::{Fit, Score};

use super::args::Args;
use super::data::Data;
use super::drive::Outcome;
use crate::output::{note, print};

/// The summary shows this many entries of a vector.
const SHOWN: usize = 6;
/// Four digits of a bound are shown; this keeps their rounding from claiming more than was proved.
const SHOWN_UP: f64 = 1.0005;

pub struct Report<'a> {
    pub args: &'a Args,
    pub data: &'a Data,
    pub ranks: usize,
    pub smoothness: Option<f64>,
    /// How far the best point is from the start.
    pub travelled: f64,
    pub outcome: &'a Outcome,
    /// On the training rows and on the test rows.
    pub scores: [Score; 2],
}

impl Report<'_> {
    pub fn print(&self) -> Result<()> {
        if let Some(warning) = self.warning() {
            note(format_args!("warning: {warning}"));
        }
        print(if self.args.json { self.json() } else { self.summary() })
    }

    fn warning(&self) -> Option<String> {
        let Outcome { status, gradient_norm, .. } = *self.outcome;
        let (tolerance, asked) = (self.args.tolerance(), self.args.gap);
        let proved = self.gap_bound().map_or("none".into(), |gap| format!("{:.3e}", gap * SHOWN_UP));
        let gap_is_open = asked > 0.0 && self.gap_bound().is_none_or(|gap| gap > asked);
        if status.is_converged() {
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

    fn gap_bound(&self) -> Option<f64> {
        self.outcome.certificate?.gap()
    }

    /// Strong convexity in all variables puts the minimiser within ‖g‖/μ of any point, and so
    /// bounds ‖x0 − x*‖.
    fn radius(&self) -> Option<f64> {
        let radius = self.travelled + self.outcome.gradient_norm / self.data.model.penalty().ridge();
        (radius.is_finite() && !self.args.intercept).then_some(radius)
    }

    /// The coefficients and the intercepts.
    fn variables(&self) -> (&[f64], &[f64]) {
        self.outcome.point.split_at(self.data.model.coefficients())
    }

    fn nonzeros(&self) -> usize {
        self.variables().0.iter().filter(|&&x| x != 0.0).count()
    }

    fn json(&self) -> String {
        let (args, outcome, model) = (self.args, self.outcome, &self.data.model);
        let files: Vec<_> = args.files.iter().map(|file| file.to_string_lossy()).collect();
        let score = |score: Score| json!({ "rows": score.rows(), "accuracy": score.accuracy(), "mean_squared_error": score.mean_squared_error() });
        let intercept = match self.variables().1 {
            [] => Value::Null,
            [only] => json!(only),
            several => json!(several),
        };
        json!({
            "file": files.first(),
            "files": files,
            "rows": model.census().rows(),
            "columns": model.census().columns(),
            "index_base": self.data.index_base,
            "classes": Some(model.classes()).filter(|classes| !classes.is_empty()),
            "loss": self.data.loss.name(),
            "ridge": model.penalty().ridge(),
            "l1": args.terms.l1,
            "lower": args.terms.lower,
            "upper": args.terms.upper,
            "method": args.method.name(),
            "ranks": self.ranks,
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
            "radius": self.radius(),
            "gap_bound": self.gap_bound(),
            "x": outcome.point,
            "intercept": intercept,
            "nonzeros": self.nonzeros(),
            "training": score(self.scores[0]),
            "test": args.test.as_ref().map(|_| score(self.scores[1])),
        })
        .to_string()
    }

    fn summary(&self) -> String {
        let (args, outcome, data) = (self.args, self.outcome, self.data);
        let (rows, columns) = (data.model.census().rows(), data.model.census().columns());
        let shape = format!("{rows} rows, {columns} columns, indices from {}", data.index_base);
        let constant = self.smoothness.map_or(String::new(), |smoothness| format!(", L = {smoothness:.6e}"));
        let ranks = if self.ranks > 1 { format!(", on {} ranks", self.ranks) } else { String::new() };
        let verdict = match outcome.status.is_converged() {
            true => "converged",
            false if args.tolerance() > 0.0 || args.gap > 0.0 => "did not converge",
            false => "stopped",
        };
        let certificate = match (outcome.certificate, outcome.withdrawal) {
            (Some(certificate), _) => certificate.to_string(),
            (None, Some(cause)) => format!("withdrawn: {cause}"),
            (None, None) => "none".into(),
        };
        let (coefficients, intercepts) = self.variables();
        let lines = [
            ("problem", Some(format!("{}: {} loss, {shape}", args.data_name(), data.loss))),
            ("classes", self.classes()),
            ("terms", self.terms()),
            ("method", Some(format!("{}{constant}{ranks}", args.method.name()))),
            ("status", Some(format!("{verdict}: {}", outcome.status))),
            ("evaluations", Some(outcome.evaluations.to_string())),
            ("value", Some(format!("{:.15e}", outcome.value))),
            ("gradient norm", Some(format!("{:.3e}", outcome.gradient_norm))),
            ("x", abridged(coefficients, |x| format!("{x:.5e}"))),
            ("intercept", abridged(intercepts, |x| format!("{x:.5e}"))),
            ("non-zeros", Some(format!("{} of {} coefficients", self.nonzeros(), coefficients.len()))),
            ("training", described(self.scores[0])),
            ("test", described(self.scores[1])),
            ("certificate", Some(certificate)),
            ("proved gap", self.gap_bound().map(|gap| format!("f(x) − f* ≤ {:.3e}", gap * SHOWN_UP))),
        ];
        let lines = lines.into_iter().filter_map(|(name, text)| Some(format!("{name:<14} {}", text?)));
        lines.collect::<Vec<_>>().join("\n")
    }

    fn classes(&self) -> Option<String> {
        match (self.data.model.fit(), self.data.model.classes()) {
            (Fit::Logistic, [negative, positive]) => {
                Some(format!("label {positive} where the prediction is positive, else label {negative}"))
            }
            (_, classes) => {
                Some(format!("one vector each, in the order {}", abridged(classes, f64::to_string)?))
            }
        }
    }

    fn terms(&self) -> Option<String> {
        let (ridge, terms) = (self.data.model.penalty().ridge(), self.args.terms);
        let parts = [
            (ridge > 0.0).then(|| format!("ridge {ridge:.6e}")),
            (terms.l1 > 0.0).then(|| format!("L1 {:.6e}", terms.l1)),
            terms.has_bounds().then(|| format!("coefficients from {:?} to {:?}", terms.lower, terms.upper)),
        ];
        parts.into_iter().flatten().reduce(|list, part| format!("{list}, {part}"))
    }
}

fn abridged(values: &[f64], show: impl Fn(&f64) -> String) -> Option<String> {
    let mut words: Vec<String> = values.iter().take(SHOWN).map(show).collect();
    words.extend((values.len() > SHOWN).then(|| format!("… (--json has all {})", values.len())));
    (!words.is_empty()).then(|| words.join(" "))
}

fn described(score: Score) -> Option<String> {
    let accuracy = score.accuracy().map(|accuracy| format!("accuracy {:.2}%", 100.0 * accuracy));
    let measure =
        accuracy.or(score.mean_squared_error().map(|error| format!("mean squared error {error:.6e}")))?;
    Some(format!("{measure} on {} rows", score.rows()))
}
