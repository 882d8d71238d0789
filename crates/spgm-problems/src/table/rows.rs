//! The rows of a table, one at a time.

use std::borrow::Cow;

use super::cell::{self, Kind};
use super::date;
use super::error::{Cause, Fault, TableError, column_name, quote};
use super::layout::Table;
use super::number::{Numbers, Readings};
use super::records::Record;
use super::schema::{Role, Schema, Selection};
use super::style::Style;
use crate::libsvm;

/// The rows of a [`Table`], read in memory that does not grow with their number.
pub struct Rows<'a> {
    table: Table<'a>,
    pub(super) selection: Selection,
    empty_columns: Vec<usize>,
    numbers: Numbers,
    has_sought_mark: bool,
    record: Record,
    /// Whether there is a next record, if that has been read into `record` ahead of its turn.
    ahead: Option<bool>,
    features: Vec<f64>,
}

impl<'a> Table<'a> {
    /// Prepares to read the columns of `schema`, which may be another table's.
    ///
    /// If both tables have a header, the columns are found by name and others are ignored. Otherwise
    /// this table must have, in order, either all the columns of `schema` or, apart from the
    /// `ignored` ones, just those that `schema` does not ignore.
    ///
    /// # Errors
    ///
    /// If a column cannot be found.
    pub fn rows(mut self, schema: &Schema, ignored: &[usize]) -> Result<Rows<'a>, TableError> {
        let selection = self.select(schema, ignored)?;
        let read: Vec<usize> =
            selection.features.iter().copied().chain(selection.label).chain(selection.weight).collect();
        if self.has_index() && !read.contains(&0) && !ignored.contains(&0) {
            self.notes
                .push(format!("{}: the first column has no name, and is skipped as an index", self.file));
        }
        if self.names().is_some() != schema.names.is_some() {
            self.notes.push(format!("{}: the columns are matched by position, not by name", self.file));
        }
        let numbers = Numbers::new(self.dialect.decimal_mark, self.shown_delimiter(), self.earlier);
        let empty_columns = Schema { roles: self.plain_roles(), names: None }.columns(Role::Empty).collect();
        Ok(Rows {
            table: self,
            selection,
            empty_columns,
            numbers,
            has_sought_mark: false,
            record: Record::default(),
            ahead: None,
            features: Vec::new(),
        })
    }
}

impl Rows<'_> {
    /// The features of the next row, in the order of the schema, or `None` after the last row. They
    /// must all be numbers; an [`Encoder`](super::Encoder) takes others too.
    ///
    /// # Errors
    ///
    /// For the first fault in the row's features or its shape: see [`Cause`].
    pub fn next_features(&mut self) -> Result<Option<&[f64]>, TableError> {
        self.find_mark(|_| true);
        if !self.advance()? {
            return Ok(None);
        }
        self.features.clear();
        for k in 0..self.selection.features.len() {
            let value = self.number(self.selection.features[k])?;
            self.features.push(value);
        }
        Ok(Some(&self.features))
    }

    /// How the table is written, as far as the rows so far show.
    pub fn style(&self) -> Style {
        Style {
            delimiter: self.table.shown_delimiter().map(char::from),
            decimal: self.numbers.mark.map(|(mark, _)| mark),
            decimal_is_presumed: self.numbers.is_presumed,
            header: self.table.dialect.has_header,
        }
    }

    /// Looks once for the decimal mark in the sample: in the label, the weight and the features that
    /// are numbers, which `is_number` tells by their position.
    #[inline]
    pub(super) fn find_mark(&mut self, is_number: impl Fn(usize) -> bool) {
        if std::mem::replace(&mut self.has_sought_mark, true) || self.numbers.mark.is_some() {
            return;
        }
        let Selection { features, label, weight } = &self.selection;
        let numeric = features.iter().enumerate().filter(|&(position, _)| is_number(position));
        let label_of_numbers = label.filter(|&label| !self.table.is_text(label));
        let read: Vec<usize> =
            numeric.map(|(_, &column)| column).chain(label_of_numbers).chain(*weight).collect();
        let shown = |columns: &[usize]| {
            self.table.sample.iter().find_map(|row| {
                let cells = columns.iter().filter_map(|&column| row.cells.get(column));
                let mut marked = cells.filter(|cell| !cell.iter().all(u8::is_ascii_digit));
                Some((marked.find_map(|cell| Readings::of(&cell::trimmed(cell)).evidence())?, Some(row.line)))
            })
        };
        // Where the label is not read, it may still be what showed the mark to the fit.
        let shown_elsewhere = || {
            let has_no_text = |&column: &usize| self.sampled(column).all(|cell| Kind::of(cell) != Kind::Text);
            let is_ambiguous = |cell: &[u8]| Readings::of(&cell::trimmed(cell)).is_ambiguous();
            let is_needed = label.is_none()
                && !self.numbers.has_inherited()
                && read.iter().any(|&column| self.sampled(column).any(is_ambiguous));
            let columns = (0..self.table.is_filled.len()).filter(|_| is_needed).filter(has_no_text);
            shown(&columns.collect::<Vec<_>>())
        };
        self.numbers.mark = shown(&read).or_else(shown_elsewhere);
    }

    /// The cells of `column` in the first rows.
    pub(super) fn sampled(&self, column: usize) -> impl Iterator<Item = &[u8]> {
        self.table.sample.iter().filter_map(move |row| row.cells.get(column))
    }

    /// Passes a row of empty cells, if one is next.
    pub(super) fn take_empty_row(&mut self) -> Result<bool, TableError> {
        self.ahead = Some(self.next_record()?);
        let is_next = self.record.empty_before > 0;
        self.record.empty_before -= u64::from(is_next);
        Ok(is_next)
    }

    fn next_record(&mut self) -> Result<bool, TableError> {
        if let Some(is_read) = self.ahead.take() {
            return Ok(is_read);
        }
        let mut is_below_title = false;
        loop {
            let is_read =
                self.table.records.read(&mut self.record).map_err(|fault| fault.in_file(&self.table.file))?;
            if is_read && self.record.line < self.table.data_line {
                is_below_title = self.table.header.is_none();
                continue;
            }
            if is_below_title {
                self.record.empty_before = 0;
            }
            return Ok(is_read);
        }
    }

    /// Goes to the next row that is not empty, checks its shape, and returns whether there was one.
    pub(super) fn advance(&mut self) -> Result<bool, TableError> {
        if !self.next_record()? {
            return Ok(false);
        }
        if let Some((column, last_line)) = self.record.swallowed_rows(self.table.delimiter) {
            return Err(self.fault(column, Cause::StrayQuote(last_line)));
        }
        let (cells, width) = (&self.record.cells, self.table.is_filled.len());
        let mut outside = self.empty_columns.iter().copied().chain(width..cells.len());
        if let Some(column) =
            outside.find(|&column| cells.get(column).is_some_and(|cell| !cell::is_empty(cell)))
        {
            return Err(self.fault(column, Cause::Surplus(quote(&cell::trimmed(&cells[column])))));
        }
        // A cell that is left out, and not just left empty, has moved those after it.
        if cells.len() < width {
            return Err(self.fault(cells.len(), Cause::ShortRow { expected: width, found: cells.len() }));
        }
        Ok(true)
    }

    /// What has been skipped or assumed so far, as sentences for the user.
    pub fn notes(&self) -> Vec<String> {
        let grouped =
            self.numbers.note.iter().map(|(line, note)| format!("{}:{line}: {note}", self.table.file));
        self.table.notes.iter().cloned().chain(grouped).collect()
    }

    pub(super) fn note(&mut self, note: &str) {
        self.table.notes.push(format!("{}:{}: {note}", self.table.file, self.record.line));
    }

    pub(super) fn note_of_file(&mut self, note: &str) {
        self.table.notes.push(format!("{}: {note}", self.table.file));
    }

    pub(super) fn file(&self) -> &str {
        &self.table.file
    }

    pub(super) fn name(&self, column: usize) -> String {
        column_name(column, self.table.names())
    }

    pub(super) fn bytes(&self, column: usize) -> &[u8] {
        &self.record.cells[column]
    }

    /// The text of a cell of this row, which must not be missing.
    pub(super) fn text(&self, column: usize) -> Result<Cow<'_, str>, TableError> {
        let text = cell::trimmed(self.bytes(column));
        match &*text {
            text if cell::is_missing(text) => Err(self.fault(column, Cause::Missing(quote(text)))),
            text if text.contains('\0') => Err(self.fault(column, libsvm::Cause::NotText.into())),
            _ => Ok(text),
        }
    }

    pub(super) fn date(&self, column: usize) -> Result<f64, TableError> {
        let text = self.text(column)?;
        date::days(&text).ok_or_else(|| self.fault(column, Cause::NotADate(quote(&text))))
    }

    #[inline]
    pub(super) fn number(&mut self, column: usize) -> Result<f64, TableError> {
        self.numbers.quickly(self.bytes(column)).map_or_else(|| self.unusual_number(column), Ok)
    }

    fn unusual_number(&mut self, column: usize) -> Result<f64, TableError> {
        let text = self.text(column)?.into_owned();
        self.numbers.read(&text, self.record.line).map_err(|cause| {
            let is_text = |&&column: &&usize| Kind::of(self.bytes(column)) == Kind::Text;
            let is_number_above = |&&column: &&usize| !self.table.is_text(column);
            let is_text_row = || {
                let mut misfits = self.selection.features.iter().filter(is_text).filter(is_number_above);
                !self.record.has_number() && misfits.nth(1).is_some()
            };
            let cause = match cause {
                Cause::NotANumber(text) if self.table.is_text(column) && !cell::is_amount(&text) => {
                    Cause::TextColumn(text)
                }
                Cause::NotANumber(text) if is_text_row() => Cause::TextRow(text),
                cause => cause,
            };
            self.fault(column, cause)
        })
    }

    pub(super) fn fault(&self, column: usize, cause: Cause) -> TableError {
        Fault::at(self.record.line, cause).in_column(column, self.table.names()).in_file(&self.table.file)
    }

    pub(super) fn fault_of_row(&self, cause: libsvm::Cause) -> TableError {
        Fault::at(self.record.line, cause).in_file(&self.table.file)
    }
}
