//! Gathers the rows of tables into a dataset, by an encoding that is known beforehand.

use super::encoder::Encoder;
use super::encoding::Encoding;
use super::error::{Cause, TableError};
use super::labels::Labels;
use super::rows::Rows;
use super::schema::Schema;
use super::store::{self, Store};
use crate::{Dataset, DatasetError};

/// Makes one dataset of the rows of one or more tables. Unless it is told otherwise, every feature
/// must be a number. A [`Survey`](super::Survey) finds out what the features are.
#[derive(Debug)]
pub struct Collector {
    store: Store,
    labels: Labels,
    encoder: Encoder,
    drops_incomplete: bool,
    /// The complete rows so far, in all shares.
    rows: u64,
}

/// What a [`Collector`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Collected {
    /// `None` for a share without rows. If the labels are words, its labels are positions in `words`.
    pub dataset: Option<Dataset>,
    /// The labels of all shares, sorted, if they are words.
    pub words: Vec<String>,
    /// The number of rows that each of them has, in all shares.
    pub counts: Vec<u64>,
    /// Otherwise how each label was first written, as [`Share::spellings`](crate::libsvm::Share::spellings)
    /// has it.
    pub spellings: Vec<(f64, String)>,
}

impl Collector {
    /// A collector for rows that are read with `schema`. Without a label in it, all labels are 0.
    pub fn new(schema: &Schema) -> Self {
        let store = Store::new(schema);
        let encoder = Encoder::of_numbers(store.matrix.columns);
        Self { store, labels: Labels::default(), encoder, drops_incomplete: false, rows: 0 }
    }

    /// Checks every row, but keeps only numbers `index`, `index + count`, … of them, from 0.
    #[must_use]
    pub fn with_share(mut self, index: usize, count: usize) -> Self {
        self.store.set_share(index, count);
        self
    }

    /// Takes only the labels of an earlier collector: its [`words`](Collected::words), or numbers if
    /// it had none.
    #[must_use]
    pub fn with_words(self, words: &[String]) -> Self {
        Self { labels: Labels::closed(words), ..self }
    }

    /// Encodes the features as those of an earlier table were. No effect once it holds a row.
    #[must_use]
    pub fn with_encoding(mut self, encoding: &Encoding) -> Self {
        if self.rows == 0 {
            (self.store.matrix.columns, self.encoder) = (encoding.columns(), Encoder::new(encoding));
        }
        self
    }

    /// Whether a row with a missing value or an unknown level is dropped, with a note, or is an error.
    #[must_use]
    pub fn dropping_incomplete(self, drops_incomplete: bool) -> Self {
        Self { drops_incomplete, ..self }
    }

    /// Reads `rows` to their end.
    ///
    /// # Errors
    ///
    /// For the first fault in them: see [`Cause`].
    pub fn append(&mut self, rows: &mut Rows<'_>) -> Result<(), TableError> {
        self.encoder.prepare(rows);
        let (mut dropped, mut unlabelled) = (0_u64, 0_u64);
        while rows.advance()? {
            let Some(entries) = self.encoder.encode(rows, !self.drops_incomplete)? else {
                dropped += 1;
                continue;
            };
            let label = match rows.selection.label.map_or(Ok(0.0), |column| self.labels.read(rows, column)) {
                Err(error) if self.drops_incomplete && matches!(error.cause(), Cause::Missing(_)) => {
                    (dropped, unlabelled) = (dropped + 1, unlabelled + 1);
                    continue;
                }
                label => label?,
            };
            let weight = rows.selection.weight.map_or(Ok(1.0), |column| store::weight(rows, column))?;
            if self.store.owns(self.rows) {
                let entries = entries.iter().map(|&(column, value)| (column as u32, value));
                self.store.push(entries, label, weight).map_err(|cause| rows.fault_of_row(cause))?;
            }
            self.rows += 1;
        }
        if dropped > 0 {
            let mut gaps = self.encoder.gaps(rows);
            gaps.extend((unlabelled > 0).then(|| format!("missing labels ({unlabelled})")));
            rows.note_of_file(&format!("{dropped} of the rows are dropped, for {}", gaps.join(", and ")));
        }
        Ok(())
    }

    /// The dataset.
    ///
    /// # Errors
    ///
    /// If it has no columns or too many, or does not fit in memory.
    pub fn finish(self) -> Result<Collected, DatasetError> {
        self.store.finish(self.labels)
    }
}
