//! The list of the real data sets, read from `data/manifest.tsv`.

use anyhow::{Context, Result, bail};
use spgm_problems::Loss;

/// A real data set.
#[derive(Clone, Debug)]
pub struct DataSet {
    /// The name of the file, here and on the LIBSVM site.
    pub name: String,
    /// The loss that the paper, or else the comparison, puts on it.
    pub loss: Loss,
    pub rows: usize,
    pub columns: usize,
    pub address: String,
    pub credit: String,
    /// Whether the paper uses it. `compare` uses them all.
    pub in_paper: bool,
}

/// The paper's twelve sets.
pub fn manifest() -> Result<Vec<DataSet>> {
    Ok(all_sets()?.into_iter().filter(|set| set.in_paper).collect())
}

pub fn all_sets() -> Result<Vec<DataSet>> {
    let path = super::default_directory().join("manifest.tsv");
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let rows = text.lines().zip(1..).skip(1);
    rows.map(|(line, number)| parse(line).with_context(|| format!("data/manifest.tsv:{number}"))).collect()
}

fn parse(line: &str) -> Result<DataSet> {
    let fields: Vec<&str> = line.split('\t').collect();
    let [name, loss, rows, columns, address, credit, in_paper] = fields[..] else {
        bail!("expected 7 fields, found {}", fields.len());
    };
    let (loss, rows, columns) = (loss.parse()?, rows.parse()?, columns.parse()?);
    Ok(DataSet {
        name: name.into(),
        loss,
        rows,
        columns,
        address: address.into(),
        credit: credit.into(),
        in_paper: in_paper.parse()?,
    })
}
