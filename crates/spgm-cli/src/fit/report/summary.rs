//! The result as a few lines for a person.

use spgm_core::Status;
use spgm_problems::table::Role;
use spgm_problems::{Loss, Score};

use super::{Report, SHOWN_UP};
use crate::fit::Job;
use crate::fit::fitted::Fitted;
use crate::fit::text::listed;

/// The summary shows this many classes.
pub(super) const SHOWN: usize = 6;

impl Report<'_> {
    /// The verdict and the scores, then the coefficients, and last how the run went.
    pub(super) fn summary(&self) -> String {
        let (Job { args, task, .. }, fitted) = (self.job, self.fitted);
        let (census, coefficients) = (task.model.census(), task.model.coefficients());
        let base = task.index_base().map_or(String::new(), |base| format!(", indices from {base}"));
        let shape = format!("{} rows, {} columns{base}", census.rows(), census.columns());
        let weights =
            args.weights.as_ref().map(|name| format!("{}, {} in all", name.display(), census.total_weight()));
        let constant = self.smoothness.map_or(String::new(), |smoothness| format!(", L = {smoothness:.6e}"));
        let ranks = if self.ranks > 1 { format!(", on {} ranks", self.ranks) } else { String::new() };
        let verdict = match fitted.is_success {
            true => "converged",
            false if args.tolerance() > 0.0 || args.gap > 0.0 => "did not converge",
            false => "stopped",
        };
        let cause = self.obstacle().map_or(fitted.status.to_string(), |obstacle| obstacle.to_string());
        let head = lines([
            ("status", Some(format!("{verdict}: {cause}"))),
            ("training", described(self.scores[0])),
            ("test", described(self.scores[1])),
            ("problem", Some(format!("{}: {} loss, {shape}", args.data_name(), task.loss))),
            ("label", self.label()),
            ("classes", self.classes()),
            ("weights", weights),
            ("terms", self.terms()),
            ("chosen", self.choice()),
        ]);
        let tail = lines([
            ("non-zeros", Some(format!("{} of {coefficients} coefficients", self.nonzeros()))),
            ("value", Some(format!("{:.15e}", fitted.value))),
            ("proved gap", Some(self.proof())),
            (
                "gradient norm",
                fitted.gradient_norm.filter(|_| !self.has_goal).map(|norm| format!("{norm:.3e}")),
            ),
            ("method", Some(format!("{}{constant}{ranks}", args.method().name()))),
            ("evaluations", Some(fitted.evaluations.to_string())),
        ]);
        format!("{head}\n\n{}\n\n{tail}", self.coefficient_table())
    }

    /// That a loss is never negative bounds the gap by the value, which is worth saying only if that is small.
    fn proof(&self) -> String {
        let Fitted { value, status, withdrawal, .. } = *self.fitted;
        let has_floor = self.job.data.model.floor().is_some();
        match (
            self.gap_bound().filter(|&gap| !has_floor || gap < value || status == Status::GapTolerance),
            withdrawal,
        ) {
            (Some(gap), _) => format!("f(x) − f* ≤ {:.3e}", gap * SHOWN_UP),
            (None, Some(cause)) => format!("none: {cause}"),
            (None, None) => "none".into(),
        }
    }

    fn label(&self) -> Option<String> {
        let schema = &self.job.task.table()?.schema;
        let name = schema.names(Role::Label).map_or(String::new(), |names| format!(" ({})", listed(names)));
        Some(format!("column {}{name}", schema.columns(Role::Label).next()? + 1))
    }

    fn classes(&self) -> Option<String> {
        let (model, classes) = (&self.job.task.model, self.job.task.classes());
        match &classes[..] {
            [negative, positive] if model.coefficients() == model.census().columns() => {
                Some(format!("label {positive} where the prediction is positive, else label {negative}"))
            }
            _ => {
                let order = abridged(classes.iter().map(ToString::to_string), classes.len())?;
                Some(format!("one vector each, in the order {order}"))
            }
        }
    }

    fn choice(&self) -> Option<String> {
        let selection = self.job.selection?;
        let step = selection.chosen()?;
        Some(format!(
            "--{} {:.6e}, the best of {} by {}-fold cross-validation: held-out loss {:.6e} ± {:.1e}",
            selection.penalty,
            step.weight,
            selection.path.len(),
            selection.folds,
            step.loss,
            step.standard_error
        ))
    }

    fn terms(&self) -> Option<String> {
        let (ridge, terms) = (self.job.data.model.penalty().ridge(), self.job.data.terms);
        let parts = [
            (self.job.task.loss == Loss::Quantile)
                .then(|| format!("quantile {}", self.job.data.model.quantile())),
            (ridge > 0.0).then(|| format!("ridge {ridge:.6e}")),
            (terms.l1 > 0.0).then(|| format!("L1 {:.6e}", terms.l1)),
            self.job.args.standardize.then(|| "on standardised columns".into()),
            terms.has_bounds().then(|| format!("coefficients from {:?} to {:?}", terms.lower, terms.upper)),
        ];
        parts.into_iter().flatten().reduce(|list, part| format!("{list}, {part}"))
    }
}

fn lines<const N: usize>(lines: [(&str, Option<String>); N]) -> String {
    let lines = lines.into_iter().filter_map(|(name, text)| Some(format!("{name:<14} {}", text?)));
    lines.collect::<Vec<_>>().join("\n")
}

fn abridged(words: impl Iterator<Item = String>, count: usize) -> Option<String> {
    let mut words: Vec<String> = words.take(SHOWN.min(count)).collect();
    words.extend((count > SHOWN).then(|| format!("… (--json has all {count})")));
    (!words.is_empty()).then(|| words.join(" "))
}

fn described(score: Score) -> Option<String> {
    let accuracy = score.accuracy().map(|accuracy| format!("accuracy {:.2}%", 100.0 * accuracy));
    let deviance = score.mean_deviance().map(|deviance| format!("mean deviance {deviance:.6e}"));
    let measure = accuracy
        .or(deviance)
        .or(score.mean_squared_error().map(|error| format!("mean squared error {error:.6e}")))?;
    Some(format!("{measure} on {} rows", score.rows()))
}
