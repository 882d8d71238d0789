//! Finds the real problems to compare on.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use spgm_problems::{Loss, Problem, libsvm};

use super::Entry;
use crate::suite::Case;
use crate::{data, output};

/// The problems of the directory's `reference.tsv`; failing that, the paper's sets that it holds
/// and the shipped one.
pub fn cases(given: Option<&Path>) -> Result<Vec<Entry>> {
    let directory = data::locate(given)?;
    let table = directory.join("reference.tsv");
    if table.exists() {
        return listed(&table, &directory).with_context(|| format!("cannot use {}", table.display()));
    }
    let mut cases = vec![(Case::from_file(&data::default_directory().join("wdbc"), Loss::Logistic)?, None)];
    for set in data::manifest()?.iter().filter(|set| directory.join(&set.name).exists()) {
        cases.push((Case::from_file(&directory.join(&set.name), set.loss)?, None));
    }
    if cases.len() == 1 {
        output::note(format_args!(
            "note: {} has none of the paper's sets; `cargo xtask data` fetches them",
            directory.display()
        ));
    }
    Ok(cases)
}

fn listed(table: &Path, directory: &Path) -> Result<Vec<Entry>> {
    let mut reader = csv::ReaderBuilder::new().delimiter(b'\t').from_path(table)?;
    let header = reader.headers()?.clone();
    let mut cases = Vec::new();
    for record in reader.records() {
        let record = record?;
        let field =
            |name: &str| header.iter().zip(&record).find(|(key, _)| *key == name).map(|(_, value)| value);
        let required = |name: &str| field(name).with_context(|| format!("it has no column `{name}`"));
        let (file, loss): (_, Loss) = (required("file")?, required("loss")?.parse()?);
        let problem = Problem::new(loss, libsvm::Reader::new().read_path(directory.join(file))?)?;
        let case = Case {
            name: format!("{file} {loss}"),
            start: vec![0.0; problem.dimension()],
            problem,
            start_value: required("f_start")?.parse()?,
            minimum: required("f_star")?.parse()?,
            radius: required("radius")?.parse()?,
        };
        cases.push((case, field("scipy_lbfgs").map(str::parse).transpose()?));
    }
    ensure!(!cases.is_empty(), "it lists no problem");
    Ok(cases)
}
