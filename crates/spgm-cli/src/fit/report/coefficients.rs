//! The coefficients by name, as a table for a person.

use super::Report;
use super::summary::SHOWN;
use crate::fit::text::listed;

/// The table has at most this many of the file's columns. If there are more, it leaves out those at zero first.
const ROWS: usize = 50;
/// A longer name pushes only its own row aside.
const MAX_WIDTH: usize = 60;

impl Report<'_> {
    /// A row for the intercept and for each column, with an entry for each vector of coefficients.
    pub(super) fn coefficient_table(&self) -> String {
        let (job, x) = (self.job, &self.fitted.x);
        let (model, all) = (&job.data.model, job.task.model.census().columns());
        let (kept, split) = (model.census().columns(), model.coefficients());
        let vectors = split / kept;
        let mut header = vec!["column".to_owned()];
        match vectors {
            1 => header.push("coefficient".into()),
            _ => header.extend(job.task.class_names().iter().take(SHOWN).map(|class| listed([class]))),
        }
        header.extend(self.standard_errors.as_ref().map(|_| "standard error".into()));
        let row = |name: String, first: usize, stride: usize| -> Vec<String> {
            let entries = (0..vectors.min(SHOWN)).map(|vector| x[first + vector * stride]);
            let error = self.standard_errors.as_ref().map(|errors| errors[first]);
            [listed([name])].into_iter().chain(entries.chain(error).map(six_digits)).collect()
        };

        let is_shown =
            |&column: &usize| kept <= ROWS || x[column..split].iter().step_by(kept).any(|&x| x != 0.0);
        let shown: Vec<usize> = (0..kept).filter(is_shown).take(ROWS).collect();
        let names =
            job.task.names_in_file(shown.iter().filter_map(|&column| job.columns.of_variable(column)));
        let mut rows = vec![header];
        rows.extend(job.args.intercept.then(|| row("(intercept)".into(), split, 1)));
        rows.extend(names.into_iter().zip(&shown).map(|(name, &column)| row(name, column, kept)));
        let mut lines = aligned(&rows);
        lines.extend((shown.len() < all).then(|| format!("… (--json has all {all} columns)")));
        lines.join("\n")
    }
}

/// The first column to the left, and the others to the right.
fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let width = |k: usize| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let numbers = (1..row.len()).map(|k| format!("  {:>1$}", row[k], width(k).min(MAX_WIDTH)));
        format!("{:<1$}", row[0], width(0).min(MAX_WIDTH)) + &numbers.collect::<String>()
    };
    rows.iter().map(line).collect()
}

fn six_digits(x: f64) -> String {
    match x.abs() {
        0.0 => "0".into(),
        size if size.is_nan() => "NA".into(),
        size if (1e-3..1e6).contains(&size) => format!("{x:.*}", (5.0 - size.log10().floor()) as usize),
        _ => format!("{x:.5e}"),
    }
}
