//! Gathers the rows of tables into a dataset.

use std::collections::HashMap;

use super::cell::{self, Kind};
use super::error::{Cause, TableError, quote};
use super::rows::Rows;
use super::schema::{Role, Schema};
use crate::libsvm::spellings::Spellings;
use crate::matrix::{Matrix, Sparse, reserve};
use crate::{Census, Dataset, DatasetError, libsvm};

/// A label that is a number between these is an amount that the user must strip, not a class.
const DECORATIONS: [char; 8] = ['%', '$', '€', '£', '¥', '(', ')', ' '];

/// Makes one dataset of the rows of one or more tables.
#[derive(Debug)]
pub struct Collector {
    matrix: Sparse,
    labels: Vec<f64>,
    weights: Option<Vec<f64>>,
    /// Each word with the number that it has in `labels` until `finish`.
    words: HashMap<String, usize>,
    /// Each word in lower case.
    lower_case: HashMap<String, usize>,
    /// The rows of each word, in all shares.
    counts: Vec<u64>,
    is_closed: bool,
    spellings: Spellings,
    /// The first label, and its kind, which all others must have.
    first: Option<(String, Kind)>,
    /// This share, the number of shares, and the rows seen.
    share: (u64, u64, u64),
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
    /// Otherwise how each label was first written, as [`libsvm::Share::spellings`] has it.
    pub spellings: Vec<(f64, String)>,
}

impl Collector {
    /// A collector for rows that are read with `schema`. Without a label in it, all labels are 0.
    pub fn new(schema: &Schema) -> Self {
        Self {
            matrix: Sparse::new(schema.columns(Role::Feature).count()),
            labels: Vec::new(),
            weights: schema.columns(Role::Weight).next().map(|_| Vec::new()),
            words: HashMap::new(),
            lower_case: HashMap::new(),
            counts: Vec::new(),
            is_closed: false,
            spellings: Spellings::default(),
            first: None,
            share: (0, 1, 0),
        }
    }

    /// Checks every row, but keeps only numbers `index`, `index + count`, … of them, from 0.
    #[must_use]
    pub fn with_share(self, index: usize, count: usize) -> Self {
        Self { share: (index as u64, count.max(1) as u64, 0), ..self }
    }

    /// Takes only the labels of an earlier collector: its [`words`](Collected::words), or numbers if
    /// it had none.
    #[must_use]
    pub fn with_words(self, words: &[String]) -> Self {
        Self {
            words: words.iter().cloned().zip(0..).collect(),
            counts: vec![0; words.len()],
            is_closed: true,
            ..self
        }
    }

    /// Reads `rows` to their end.
    ///
    /// # Errors
    ///
    /// For the first fault in them: see [`Cause`].
    pub fn append(&mut self, rows: &mut Rows<'_>) -> Result<(), TableError> {
        while rows.next_features()?.is_some() {
            let label = rows.selection.label.map_or(Ok(0.0), |column| self.label(rows, column))?;
            let weight = rows.selection.weight.map_or(Ok(1.0), |column| weight(rows, column))?;
            let (index, count, seen) = self.share;
            self.share.2 += 1;
            if seen % count != index {
                continue;
            }
            if self.labels.len() == Dataset::MAX_ROWS {
                return Err(rows.fault_of_row(libsvm::Cause::TooManyRows));
            }
            let entries = rows.features().iter().take(self.matrix.columns).enumerate();
            reserve(&mut self.labels, 1)
                .and_then(|()| self.weights.as_mut().map_or(Ok(()), |weights| reserve(weights, 1)))
                .and_then(|()| self.matrix.push_row(entries.map(|(column, &value)| (column as u32, value))))
                .map_err(|_| rows.fault_of_row(libsvm::Cause::OutOfMemory))?;
            self.labels.push(label);
            self.weights.iter_mut().for_each(|weights| weights.push(weight));
        }
        Ok(())
    }

    fn label(&mut self, rows: &mut Rows<'_>, column: usize) -> Result<f64, TableError> {
        let (text, kind) = rows.text(column)?;
        let is_word = if self.is_closed { !self.words.is_empty() } else { kind == Kind::Text };
        let (first, first_kind) = self.first.get_or_insert_with(|| (quote(&text), kind));
        if kind != *first_kind && !self.is_closed {
            return Err(rows.fault(column, Cause::MixedLabels { found: quote(&text), first: first.clone() }));
        }
        if !is_word {
            let label = rows.number(column)?;
            self.spellings.record(label, || cell::trimmed(rows.bytes(column)).into_owned());
            return Ok(label);
        }
        // A line break is what two stray quotes leave of the rows between them.
        if text.contains(|c: char| c.is_control() && c != '\t') {
            return Err(rows.fault(column, Cause::ControlInClass(quote(&text))));
        }
        let word = cell::normalized(&text);
        let class = match self.words.get(&*word) {
            Some(&class) => class,
            None => self.new_class(word.into_owned(), rows, column)?,
        };
        self.counts[class] += 1;
        Ok(class as f64)
    }

    fn new_class(&mut self, word: String, rows: &mut Rows<'_>, column: usize) -> Result<usize, TableError> {
        let class = self.words.len();
        if self.is_closed {
            return Err(rows.fault(column, Cause::UnknownClass(quote(&word))));
        } else if Kind::of_text(word.trim_matches(DECORATIONS)) == Kind::Number {
            return Err(rows.fault(column, Cause::NotANumber(quote(&word))));
        } else if class == Census::MAX_CLASSES {
            return Err(rows.fault(column, Cause::TooManyClasses));
        }
        if *self.lower_case.entry(cell::folded(&word)).or_insert(class) != class {
            rows.note(&format!("the class `{}` differs from another only in case", quote(&word)));
        }
        if ["total", "sum"].contains(&word.to_lowercase().as_str()) {
            rows.note(&format!("`{word}` is taken for a class; delete the row if it sums the others"));
        }
        if str::from_utf8(rows.bytes(column)).is_err() {
            rows.note(&format!("`{}` is not UTF-8, and is read as Windows-1252", quote(&word)));
        }
        self.words.insert(word, class);
        self.counts.push(0);
        Ok(class)
    }

    /// The dataset.
    ///
    /// # Errors
    ///
    /// If it has no columns or too many, or does not fit in memory.
    pub fn finish(mut self) -> Result<Collected, DatasetError> {
        let mut words: Vec<(String, usize)> = self.words.into_iter().collect();
        words.sort_unstable();
        if !words.is_empty() {
            let mut sorted = vec![0.0; self.counts.len()];
            words.iter().enumerate().for_each(|(position, (_, class))| sorted[*class] = position as f64);
            self.labels.iter_mut().for_each(|label| *label = sorted[*label as usize]);
        }
        let mut dataset = None;
        if !self.labels.is_empty() {
            crate::dataset::check_shape(self.labels.len(), self.matrix.columns)?;
            self.labels.shrink_to_fit();
            let plain = Dataset::new(Matrix::from_sparse(self.matrix)?, self.labels, None);
            dataset = Some(self.weights.into_iter().try_fold(plain, Dataset::with_weights)?);
        }
        let (words, counts) = words.into_iter().map(|(word, class)| (word, self.counts[class])).unzip();
        Ok(Collected { dataset, words, counts, spellings: self.spellings.list() })
    }
}

fn weight(rows: &mut Rows<'_>, column: usize) -> Result<f64, TableError> {
    let weight = rows.number(column)?;
    let refused = || rows.fault(column, Cause::Weight(quote(&cell::trimmed(rows.bytes(column)))));
    Dataset::is_weight(weight).then_some(weight).ok_or_else(refused)
}
