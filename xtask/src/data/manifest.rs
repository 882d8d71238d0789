//! The list of the paper's sets, compiled in from `data/manifest.tsv`.

use anyhow::{Context, Result, bail};
use spgm_problems::Loss;

const MANIFEST: &str = include_str!("../../../data/manifest.tsv");

/// One of the paper's real data sets.
#[derive(Clone, Copy, Debug)]
pub struct DataSet {
    /// The name of the file, here and on the LIBSVM site.
    pub name: &'static str,
    /// The loss that the paper puts on it.
    pub loss: Loss,
    pub rows: usize,
    pub columns: usize,
    pub address: &'static str,
    pub credit: &'static str,
}

/// The paper's twelve sets.
pub fn manifest() -> Result<Vec<DataSet>> {
    let rows = MANIFEST.lines().zip(1..).skip(1);
    rows.map(|(line, number)| parse(line).with_context(|| format!("data/manifest.tsv:{number}"))).collect()
}

fn parse(line: &'static str) -> Result<DataSet> {
    let fields: Vec<&str> = line.split('\t').collect();
    let [name, loss, rows, columns, address, credit] = fields[..] else {
        bail!("expected 6 fields, found {}", fields.len());
    };
    let (loss, rows, columns) = (loss.parse()?, rows.parse()?, columns.parse()?);
    Ok(DataSet { name, loss, rows, columns, address, credit })
}
