//! What went wrong in a table, and where.

use std::fmt;

use super::Encoding;
use crate::{Census, DatasetError, libsvm};

/// A table that could not be read. It displays as `file:line: column 2 (name): cause`.
#[derive(Debug, thiserror::Error)]
pub struct TableError(Box<(String, Fault, Option<Tally>)>);

/// How many cells of a column are at fault, and how many it has.
type Tally = (u64, u64);

impl TableError {
    /// The line, from 1. A fault of the file as a whole has none.
    pub fn line(&self) -> Option<u64> {
        self.0.1.line
    }

    /// The column, from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.1.column.as_ref().map(|(column, _)| column + 1)
    }

    /// What is wrong.
    pub fn cause(&self) -> &Cause {
        &self.0.1.cause
    }

    /// The same as the first of `strays` faults in a column with this many `cells`.
    pub(super) fn among(mut self, strays: u64, cells: u64) -> Self {
        self.0.2 = (strays > 1).then_some((strays, cells));
        self
    }
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, Fault { line, column, cause }, among) = &*self.0;
        f.write_str(file)?;
        line.map_or(Ok(()), |line| write!(f, ":{line}"))?;
        match column {
            Some((column, Some(name))) => write!(f, ": column {} ({name}): {cause}", column + 1),
            Some((column, None)) => write!(f, ": column {}: {cause}", column + 1),
            None => write!(f, ": {cause}"),
        }?;
        among.map_or(Ok(()), |(strays, cells)| {
            write!(f, " ({strays} of the column's {cells} values are at fault)")
        })
    }
}

/// What is wrong with a table. Text quoted from it is shortened and escaped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the variants and fields are")]
pub enum Cause {
    /// A fault that a LIBSVM file can have too: of the input, its compression or its size.
    #[error("{0}")]
    Input(libsvm::Cause),
    #[error("a quote opens in this row and never closes")]
    UnclosedQuote,
    #[error("this row could be a header or data: {0}")]
    AmbiguousHeader(&'static str),
    #[error("the column has values, but no name")]
    Unnamed,
    #[error("column {0} has the same name")]
    RepeatedName(usize),
    #[error("there is no column `{wanted}`; {present}")]
    NoSuchColumn { wanted: String, present: String },
    #[error("the column is given two uses")]
    UsedTwice,
    #[error("the table needs a column to predict, and at least one other")]
    TooFewColumns,
    #[error("the table has {found} columns that cannot be matched by name, and {expected} are expected")]
    ColumnCount { expected: String, found: usize },
    #[error("the value is missing{}; fill it in, or delete the row", if .0.is_empty() { String::new() } else { format!(" (`{}`)", .0) })]
    Missing(String),
    #[error("the row ends after {found} of {expected} columns")]
    ShortRow { expected: usize, found: usize },
    #[error("`{0}` is outside the columns of the table; a cell that contains the delimiter needs quotes")]
    Surplus(String),
    #[error("`{0}` is not a number")]
    NotANumber(String),
    #[error("`{0}` is text, as is all of this column at the top of the file, where numbers are needed")]
    TextColumn(String),
    #[error("`{0}` is not a number, nor is the rest of this row, which may be a second header or units")]
    TextRow(String),
    #[error("`{0}` is not a finite number")]
    NotFinite(String),
    #[error("`{0}` could have a decimal mark or a separator of thousands")]
    AmbiguousNumber(String),
    #[error("`{found}` does not fit the decimal {mark}{}", line.map_or(String::new(), |line| format!(" of line {line}")))]
    OtherDecimalMark { found: String, mark: &'static str, line: Option<u64> },
    #[error("the labels mix numbers and words: `{found}` here, and `{first}` before")]
    MixedLabels { found: String, first: String },
    #[error("the class `{0}` has a line break or a control character")]
    ControlInClass(String),
    #[error("the label `{0}` is none of the model's classes")]
    UnknownClass(String),
    #[error("there are more than {} classes", Census::MAX_CLASSES)]
    TooManyClasses,
    #[error("the weight `{0}` is neither 0 nor from 1e-100 to 1e100")]
    Weight(String),
    #[error(
        "a quote opens here and closes on line {0}, so the rows between are one cell; delete or double the stray quotes"
    )]
    StrayQuote(u64),
    #[error("each line could be one number, or the number of a row and then a value")]
    AmbiguousRowNames,
    #[error("`{0}` is not a date such as 2024-05-01, as the rest of the column is")]
    NotADate(String),
    #[error("`{0}` is none of the model's levels")]
    UnknownLevel(String),
    #[error("the category has more than {} levels", Encoding::MAX_LEVELS)]
    TooManyLevels,
    #[error("{missing} of the {rows} values are missing, and more than half of the rows would be dropped")]
    #[non_exhaustive]
    OftenMissing { missing: u64, rows: u64, is_feature: bool },
    #[error("no feature is left: each has nearly as many different texts as rows, as a name has")]
    NoFeatures,
    #[error(transparent)]
    Dataset(#[from] DatasetError),
}

impl From<libsvm::Cause> for Cause {
    fn from(cause: libsvm::Cause) -> Self {
        Self::Input(cause)
    }
}

/// A [`TableError`] that has yet to learn the name of its file.
#[derive(Debug)]
pub(super) struct Fault {
    line: Option<u64>,
    /// From 0, with its name.
    column: Option<(usize, Option<String>)>,
    cause: Cause,
}

impl Fault {
    pub fn anywhere(cause: impl Into<Cause>) -> Self {
        Self { line: None, column: None, cause: cause.into() }
    }

    pub fn at(line: u64, cause: impl Into<Cause>) -> Self {
        Self { line: Some(line), ..Self::anywhere(cause) }
    }

    pub fn in_column(self, column: usize, names: Option<&[String]>) -> Self {
        let name = names.and_then(|names| names.get(column)).filter(|name| !name.is_empty());
        Self { column: Some((column, name.map(|name| quote(name)))), ..self }
    }

    pub fn in_file(self, file: &str) -> TableError {
        TableError(Box::new((file.to_owned(), self, None)))
    }
}

/// Shortens text of the file for a message, and escapes what could drive a terminal or is invisible.
pub(super) fn quote(text: &str) -> String {
    const CHARACTERS: usize = 40;
    let mut quoted = String::new();
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == CHARACTERS => return quoted + "...",
            ' '..='~' => quoted.push(character),
            _ => quoted.extend(character.escape_debug()),
        }
    }
    quoted
}

/// The first dozen, with commas, and how many more there are.
pub(super) fn listed(mut items: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// What a note calls a column, from 0.
pub(super) fn column_name(column: usize, names: Option<&[String]>) -> String {
    let name = names.and_then(|names| names.get(column)).filter(|name| !name.is_empty());
    name.map_or_else(|| format!("column {}", column + 1), |name| format!("`{}`", quote(name)))
}
