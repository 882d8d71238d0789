//! The labels of a table, which are all numbers or all words.

use std::collections::HashMap;

use super::cell::{self, Kind};
use super::encoding::truth;
use super::error::{Cause, TableError, quote};
use super::rows::Rows;
use crate::Census;
use crate::libsvm::spellings::Spellings;

#[derive(Debug, Default)]
pub(super) struct Labels {
    /// Each word with the number that stands for it until `finish`.
    words: HashMap<String, usize>,
    /// Each word in lower case.
    lower_case: HashMap<String, usize>,
    /// The rows of each word, in all shares.
    counts: Vec<u64>,
    is_closed: bool,
    pub spellings: Spellings,
    /// The first label, and its kind, which all others must have.
    first: Option<(String, Kind)>,
}

impl Labels {
    /// Takes only these words, or numbers if there are none.
    pub fn closed(words: &[String]) -> Self {
        Self {
            words: words.iter().cloned().zip(0..).collect(),
            lower_case: words.iter().map(|word| cell::folded(word)).zip(0..).collect(),
            counts: vec![0; words.len()],
            is_closed: true,
            ..Self::default()
        }
    }

    pub fn read(&mut self, rows: &mut Rows<'_>, column: usize) -> Result<f64, TableError> {
        let text = rows.text(column)?;
        let kind = Kind::of(text.as_bytes());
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
        let in_any_case = || truth(&word).and_then(|_| self.lower_case.get(&cell::folded(&word)));
        let class = match self.words.get(&*word).or_else(in_any_case) {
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
        } else if cell::is_amount(&word) {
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

    pub fn are_words(&self) -> bool {
        !self.words.is_empty()
    }

    /// Takes back a row of this class, since it is dropped.
    pub fn forget(&mut self, class: usize) {
        self.counts[class] -= 1;
    }

    /// The sorted words, with the rows of each. `labels` become positions among them.
    pub fn finish(self, labels: &mut [f64]) -> (Vec<String>, Vec<u64>) {
        let is_used = |(_, class): &(String, usize)| self.is_closed || self.counts[*class] > 0;
        let mut words: Vec<(String, usize)> = self.words.into_iter().filter(is_used).collect();
        words.sort_unstable();
        if words.iter().all(|(word, _)| truth(word).is_some()) {
            words.sort_by_key(|(word, _)| truth(word));
        }
        if !words.is_empty() {
            let mut sorted = vec![0.0; self.counts.len()];
            words.iter().enumerate().for_each(|(position, (_, class))| sorted[*class] = position as f64);
            labels.iter_mut().for_each(|label| *label = sorted[*label as usize]);
        }
        words.into_iter().map(|(word, class)| (word, self.counts[class])).unzip()
    }
}
