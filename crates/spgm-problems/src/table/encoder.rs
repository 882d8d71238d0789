//! Applies an encoding to the rows of a table.

use std::collections::HashMap;

use super::encoding::{self, Encoding, Feature};
use super::error::{Cause, TableError, listed, quote};
use super::rows::Rows;

/// One row, as [`Encoder::next`] gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Encoded<'a> {
    /// The `(column, value)` pairs of its row of the matrix, by rising column.
    Entries(&'a [(usize, f64)]),
    /// A feature is missing, or has a level that the encoding lacks.
    Incomplete,
}

/// Turns rows into those of a matrix, by the [`Encoding`] of an earlier table.
#[derive(Debug)]
pub struct Encoder {
    features: Vec<Coder>,
    entries: Vec<(usize, f64)>,
}

#[derive(Debug)]
struct Coder {
    feature: Feature,
    /// The position of each level.
    levels: HashMap<String, usize>,
    missing: u64,
    /// How many cells had a level that the encoding lacks, and the first of them.
    unknown: Option<(u64, String)>,
}

impl Encoder {
    /// An encoder for rows that are read with the schema of `encoding`.
    pub fn new(encoding: &Encoding) -> Self {
        let coder = |feature: &Feature| {
            let levels = match feature {
                Feature::Category { levels, .. } => levels.iter().cloned().zip(0..).collect(),
                _ => HashMap::new(),
            };
            Coder { feature: feature.clone(), levels, missing: 0, unknown: None }
        };
        Self { features: encoding.0.iter().map(coder).collect(), entries: Vec::new() }
    }

    /// An encoder for this many features that are all numbers.
    pub fn of_numbers(count: usize) -> Self {
        Self::new(&Encoding(vec![Feature::Number; count]))
    }

    /// The next of `rows`, or `None` after the last. Unlike elsewhere, a row of empty cells counts.
    ///
    /// # Errors
    ///
    /// For the first fault in the row's features or its shape: see [`Cause`].
    pub fn next(&mut self, rows: &mut Rows<'_>) -> Result<Option<Encoded<'_>>, TableError> {
        self.prepare(rows);
        if rows.take_empty_row()? {
            self.features.iter_mut().for_each(|coder| coder.missing += 1);
            return Ok(Some(Encoded::Incomplete));
        }
        if !rows.advance()? {
            return Ok(None);
        }
        Ok(Some(self.encode(rows, false)?.map_or(Encoded::Incomplete, Encoded::Entries)))
    }

    /// What made rows incomplete, column by column, with the names that they have in `rows`.
    pub fn gaps(&self, rows: &Rows<'_>) -> Vec<String> {
        let columns = || self.features.iter().zip(&rows.selection.features);
        let missing = columns().filter(|(coder, _)| coder.missing > 0);
        let missing =
            listed(missing.map(|(coder, &column)| format!("{} ({})", rows.name(column), coder.missing)));
        let unknown = listed(columns().filter_map(|(coder, &column)| {
            let (count, first) = coder.unknown.as_ref()?;
            Some(format!("{} ({count}, such as `{first}`)", rows.name(column)))
        }));
        let parts = [("missing values in", missing), ("unknown levels in", unknown)].into_iter();
        parts.filter(|(_, list)| !list.is_empty()).map(|(what, list)| format!("{what} {list}")).collect()
    }

    pub(super) fn prepare(&self, rows: &mut Rows<'_>) {
        rows.find_mark(|position| self.features.get(position).is_some_and(|c| c.feature == Feature::Number));
    }

    /// The entries of the current row; `None` if it is incomplete, unless that `is_fault`.
    pub(super) fn encode(
        &mut self,
        rows: &mut Rows<'_>,
        is_fault: bool,
    ) -> Result<Option<&[(usize, f64)]>, TableError> {
        self.entries.clear();
        let (mut first, mut is_complete) = (0, true);
        for (position, coder) in self.features.iter_mut().enumerate().take(rows.selection.features.len()) {
            let column = rows.selection.features[position];
            match coder.entry(rows, column) {
                Ok(entry) => self.entries.extend(entry.map(|(offset, value)| (first + offset, value))),
                Err(error) => {
                    match error.cause() {
                        _ if is_fault => return Err(error),
                        Cause::Missing(_) => coder.missing += 1,
                        Cause::UnknownLevel(level) => {
                            coder.unknown.get_or_insert_with(|| (0, level.clone())).0 += 1
                        }
                        _ => return Err(error),
                    }
                    is_complete = false;
                }
            }
            first += coder.feature.width();
        }
        Ok(is_complete.then_some(&self.entries))
    }
}

impl Coder {
    /// Which of the feature's columns the cell sets, if any, and to what.
    #[inline]
    fn entry(&self, rows: &mut Rows<'_>, column: usize) -> Result<Option<(usize, f64)>, TableError> {
        match self.feature {
            Feature::Number => Ok(Some((0, rows.number(column)?))),
            Feature::Date => Ok(Some((0, rows.date(column)?))),
            Feature::Boolean => {
                self.look_up(rows, column, |text| Some(Some((0, encoding::truth(text)?.into()))))
            }
            Feature::Category { reference, numeric, .. } => self.look_up(rows, column, |text| {
                let position = self.levels.get(&*encoding::level(text, numeric))?;
                Some(position.checked_sub(usize::from(reference)).map(|offset| (offset, 1.0)))
            }),
        }
    }

    fn look_up<T>(
        &self,
        rows: &Rows<'_>,
        column: usize,
        find: impl Fn(&str) -> Option<T>,
    ) -> Result<T, TableError> {
        let text = rows.text(column)?;
        find(&text).ok_or_else(|| rows.fault(column, Cause::UnknownLevel(quote(&text))))
    }
}
