//! The rows of a table, one at a time.

use std::borrow::Cow;

use super::cell::{self, Kind};
use super::error::{Cause, Fault, TableError, quote};
use super::layout::Table;
use super::number::{Numbers, Readings, plain_number};
use super::records::Record;
use super::schema::{Role, Schema, Selection};
use crate::libsvm;

/// The rows of a [`Table`], read in memory that does not grow with their number.
pub struct Rows<'a> {
    table: Table<'a>,
    pub(super) selection: Selection,
    empty_columns: Vec<usize>,
    numbers: Numbers,
    record: Record,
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
        let evidence = |row: &Record| {
            let cells = read.iter().filter_map(|&column| row.cells.get(column));
            let mut marked = cells.filter(|cell| !cell.iter().all(u8::is_ascii_digit));
            let mark = marked.find_map(|cell| Readings::of(&cell::trimmed(cell)).evidence())?;
            Some((mark, Some(row.line)))
        };
        let given = self.dialect.decimal_mark.map(|mark| (mark, None));
        let numbers = Numbers::new(given.or_else(|| self.sample.iter().find_map(evidence)), self.delimiter);
        let empty_columns = Schema { roles: self.plain_roles(), names: None }.columns(Role::Empty).collect();
        Ok(Rows {
            table: self,
            selection,
            empty_columns,
            numbers,
            record: Record::default(),
            features: Vec::new(),
        })
    }
}

impl Rows<'_> {
    /// The features of the next row, in the order of the schema, or `None` after the last row.
    ///
    /// # Errors
    ///
    /// For the first fault in the row's features or its shape: see [`Cause`].
    pub fn next_features(&mut self) -> Result<Option<&[f64]>, TableError> {
        loop {
            match self.table.records.read(&mut self.record) {
                Ok(true) if self.record.line < self.table.sample[0].line => {}
                Ok(true) => break,
                Ok(false) => return Ok(None),
                Err(fault) => return Err(fault.in_file(&self.table.file)),
            }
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
        self.features.clear();
        for k in 0..self.selection.features.len() {
            let value = self.number(self.selection.features[k])?;
            self.features.push(value);
        }
        Ok(Some(&self.features))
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

    pub(super) fn features(&self) -> &[f64] {
        &self.features
    }

    pub(super) fn bytes(&self, column: usize) -> &[u8] {
        &self.record.cells[column]
    }

    /// The text of a cell of this row, which must not be missing.
    pub(super) fn text(&self, column: usize) -> Result<(Cow<'_, str>, Kind), TableError> {
        let text = cell::trimmed(self.bytes(column));
        let kind = if plain_number(text.as_bytes()).is_some() { Kind::Number } else { Kind::of_text(&text) };
        match kind {
            Kind::Empty | Kind::Missing => Err(self.fault(column, Cause::Missing(quote(&text)))),
            _ if text.contains('\0') => Err(self.fault(column, libsvm::Cause::NotText.into())),
            _ => Ok((text, kind)),
        }
    }

    #[inline]
    pub(super) fn number(&mut self, column: usize) -> Result<f64, TableError> {
        self.numbers.quickly(self.bytes(column)).map_or_else(|| self.unusual_number(column), Ok)
    }

    fn unusual_number(&mut self, column: usize) -> Result<f64, TableError> {
        let text = self.text(column)?.0.into_owned();
        self.numbers.read(&text, self.record.line).map_err(|cause| {
            let has_number = self.record.cells.iter().any(|cell| Kind::of(cell) == Kind::Number);
            let cause = match cause {
                Cause::NotANumber(text) if self.table.is_text(column) => Cause::TextColumn(text),
                Cause::NotANumber(text) if !has_number && self.selection.features.len() > 1 => {
                    Cause::TextRow(text)
                }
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
