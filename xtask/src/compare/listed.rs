//! The real problems, as `reference.tsv` and `composite.tsv` list them.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use spgm_core::Oracle;
use spgm_problems::{Loss, Problem, libsvm};

use super::trial::target;
use super::{Task, Trial};
use crate::suite::{Case, norm};
use crate::{data, output};

/// A problem that starts at zero.
pub struct Row {
    pub name: String,
    /// `box`, `non-negative` or `l1`; empty for a plain problem.
    pub kind: String,
    pub problem: Problem,
    pub task: Task,
    pub start_value: f64,
    pub minimum: f64,
    scipy: Option<usize>,
}

impl Row {
    pub fn trial(self) -> Trial {
        let mut trial =
            Trial::new(self.name, self.problem, self.task, target(self.start_value, self.minimum));
        trial.scipy = self.scipy;
        trial
    }
}

type Record = HashMap<String, String>;

pub fn plain(given: Option<&Path>) -> Result<Vec<Row>> {
    rows(given, "reference.tsv")
}

pub fn composite(given: Option<&Path>) -> Result<Vec<Row>> {
    rows(given, "composite.tsv")
}

/// The problems of the directory's own table; failing that, those of the repository's for which
/// it holds the data.
fn rows(given: Option<&Path>, table: &str) -> Result<Vec<Row>> {
    let (directory, home) = (data::locate(given)?, data::default_directory());
    let is_foreign =
        directory.join(table).exists() && !same_file::is_same_file(&directory, &home).unwrap_or(false);
    let path = if is_foreign { &directory } else { &home }.join(table);
    let read = || {
        let (mut rows, mut absent) = (Vec::new(), BTreeSet::new());
        for record in csv::ReaderBuilder::new().delimiter(b'\t').from_path(&path)?.deserialize() {
            let record: Record = record?;
            let file = field(&record, "file")?;
            // Only the shipped set may come from the repository when a directory is given.
            let source = if file == "wdbc" && !is_foreign { &home } else { &directory }.join(file);
            if is_foreign || source.exists() {
                rows.extend(row(&record, &source)?);
            } else {
                absent.insert(file.to_owned());
            }
        }
        ensure!(!rows.is_empty(), "it lists no problem");
        Ok((rows, absent.len()))
    };
    let (rows, absent) = read().with_context(|| format!("cannot use {}", path.display()))?;
    if absent > 0 {
        output::note(format_args!(
            "note: {} lacks {absent} of the sets; `cargo xtask data` fetches them",
            directory.display()
        ));
    }
    Ok(rows)
}

fn field<'a>(record: &'a Record, name: &str) -> Result<&'a str> {
    record.get(name).map(String::as_str).with_context(|| format!("it has no column `{name}`"))
}

/// `None` for a composite problem whose listed optimum belongs to another copy of the data.
fn row(record: &Record, source: &Path) -> Result<Option<Row>> {
    let number = |name: &str| {
        let text = record.get(name).filter(|text| *text != "-");
        text.map(|text| text.parse::<f64>().with_context(|| format!("`{text}` is no `{name}`"))).transpose()
    };
    let required = |name: &str| number(name)?.with_context(|| format!("it has no column `{name}`"));
    let loss: Loss = field(record, "loss")?.parse()?;
    let kind = record.get("kind").cloned().unwrap_or_default();
    let name = format!("{} {loss} {kind}", field(record, "file")?).trim_end().to_owned();
    let mut problem = Problem::new(loss, libsvm::Reader::new().read_path(source)?)?;
    if let Some(ridge) = number("ridge")? {
        problem = problem.with_ridge(ridge)?;
    }
    let start = vec![0.0; problem.dimension()];

    let mut gradient = start.clone();
    problem.evaluate(&start, &mut gradient)?;
    if number("slope_start")?.is_some_and(|listed| (norm(&gradient) - listed).abs() > 1e-11 * listed) {
        let outcome = if kind.is_empty() { "has no count from SciPy" } else { "is left out" };
        output::note(format_args!(
            "note: {name} {outcome}: the table was made from another copy; data/tables.py makes it anew"
        ));
        if !kind.is_empty() {
            return Ok(None);
        }
        let Case { name, problem, start, start_value, minimum, .. } = Case::new(name, problem, start)?;
        return Ok(Some(Row {
            name,
            kind,
            problem,
            task: Task::new(start),
            start_value,
            minimum,
            scipy: None,
        }));
    }

    let sides = [number("lower")?.unwrap_or(f64::NEG_INFINITY), number("upper")?.unwrap_or(f64::INFINITY)];
    let bounds = sides.iter().any(|side| side.is_finite()).then(|| sides.map(|side| vec![side; start.len()]));
    let task = Task { start, bounds, l1: number("l1")?.unwrap_or(0.0) };
    let scipy =
        record.get("scipy_lbfgs").or(record.get("scipy_lbfgsb")).map(|count| count.parse()).transpose()?;
    let (start_value, minimum) = (required("f_start")?, required("f_star")?);
    Ok(Some(Row { name, kind, problem, task, start_value, minimum, scipy }))
}
