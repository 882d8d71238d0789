//! What went wrong in a file, and where.

use std::collections::TryReserveError;
use std::{fmt, io};

use super::limits::{EXPANSION_RATIO, FREE_EXPANSION_BYTES, IDLE_BYTES, LINE_BYTES, MIB};
use crate::Dataset;

/// A file that could not be read. It displays as `file:line:column: cause`.
#[derive(Debug, thiserror::Error)]
#[error("{file}{}: {cause}", position.map_or(String::new(), |at| format!(":{at}")))]
pub struct ReadError {
    file: String,
    position: Option<Position>,
    cause: Cause,
}

impl ReadError {
    /// The path, or the name that was given with the input.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1. A fault of the file as a whole has none.
    pub fn line(&self) -> Option<u64> {
        self.position.map(|position| position.line)
    }

    /// The character within the line, from 1.
    pub fn column(&self) -> Option<usize> {
        self.position.map(|position| position.column)
    }

    /// What is wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }
}

/// What is wrong with a file. Text quoted from it is shortened and escaped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the variants and fields are")]
pub enum Cause {
    #[error("{0}")]
    Io(io::Error),
    #[error("the {format} data are cut off or damaged ({error})")]
    Damaged { format: &'static str, error: io::Error },
    #[error("this is {format}, which is not supported; unpack it or save it as plain text")]
    Unsupported { format: &'static str },
    #[error("this is binary data, not text")]
    NotText,
    #[error("the file is empty: it has no data")]
    Empty,
    #[error("no row has a feature; a row is written `label index:value index:value ...`")]
    NoFeatures,
    #[error("this looks like CSV; a row is written `label index:value index:value ...`")]
    LooksLikeCsv,
    #[error(
        "the row starts with the pair `{0}`: it has no label, or a label with a weight, which is not supported"
    )]
    MissingLabel(String),
    #[error("`{0}` is several labels or has a decimal comma; a row takes one label, such as 0.5")]
    SeveralLabels(String),
    #[error("`{0}` is not an `index:value` pair")]
    NotAPair(String),
    #[error("`{0}` is not an index, which is a whole number without a sign")]
    NotAnIndex(String),
    #[error("`{0}` has no value after the colon")]
    MissingValue(String),
    #[error("`{0}` is not a number")]
    NotANumber(String),
    #[error("`{0}` has a comma; write decimals with a point, and separate nothing by commas")]
    Comma(String),
    #[error("`{0}` is not a finite number")]
    NotFinite(String),
    #[error("index {0} is repeated in this row")]
    RepeatedIndex(usize),
    #[error("index 0 in a file whose indices were declared to start at 1")]
    ZeroIndex,
    #[error("index {index} is past the {columns} columns allowed, with indices from {base}")]
    IndexPastColumns { index: usize, columns: usize, base: usize },
    #[error("index {0} is past the limit of {limit} columns", limit = Dataset::MAX_COLUMNS)]
    IndexTooLarge(String),
    #[error("{0} columns were asked for; the limits are 1 and {limit}", limit = Dataset::MAX_COLUMNS)]
    ColumnCount(usize),
    #[error("there are more rows than the limit of {}", Dataset::MAX_ROWS)]
    TooManyRows,
    #[error("the line is longer than the limit of {} MiB", LINE_BYTES / MIB)]
    LineTooLong,
    #[error("the input runs past the limit of {} MiB without any data", IDLE_BYTES / MIB)]
    NoProgress,
    #[error(
        "the archive expands past the limit of {} MiB and {} times its size; \
         if it is genuine, unpack it first",
        FREE_EXPANSION_BYTES / MIB,
        EXPANSION_RATIO
    )]
    ExpandsTooFar,
    #[error("the data do not fit in memory")]
    OutOfMemory,
    #[error("`{0}` follows the number; a vector has one number a line")]
    SeveralNumbers(String),
    #[error("the vector has length {found}, but must have length {expected}")]
    VectorTooShort { expected: usize, found: usize },
    #[error("the vector must have length {expected}, but goes on")]
    VectorTooLong { expected: usize },
    #[error("`{0}` is a label with a weight, which is not supported; a row starts with a label alone")]
    WeightedLabel(String),
    #[error("`{0}` looks like a header with the numbers of rows, columns or labels; delete this line")]
    Header(String),
    #[error(
        "this looks like a {separator}-separated table; a row is written `label index:value index:value ...`"
    )]
    LooksLikeTable { separator: &'static str },
    #[error("this comment declares one-based indices, but another declares them zero-based")]
    BothBases,
    #[error(
        "only a plain, uncompressed file in ASCII or UTF-8 can be cut into byte ranges; \
         unpack it, or give several part files"
    )]
    NotDivisible,
    #[error("this comment declares that indices start at {declared}, but they must start at {base}")]
    OtherBase { declared: usize, base: usize },
}

impl Cause {
    /// Recovers a cause that had to travel through `Read` as an I/O error.
    pub(crate) fn from_io(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }

    pub(crate) fn out_of_memory(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }

    pub(crate) fn at(self, position: Position) -> Fault {
        Fault { position: Some(position), cause: self }
    }

    pub(crate) fn anywhere(self) -> Fault {
        Fault { position: None, cause: self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    /// Which of a share's inputs it is in.
    pub source: usize,
    pub line: u64,
    pub column: usize,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// A [`ReadError`] that has yet to learn the name of its file.
#[derive(Debug)]
pub(crate) struct Fault {
    position: Option<Position>,
    cause: Cause,
}

impl Fault {
    /// The input that it is in, unless it is a fault of the data as a whole.
    pub fn source(&self) -> Option<usize> {
        self.position.map(|position| position.source)
    }

    pub fn after_lines(self, lines: u64) -> Self {
        Self { position: self.position.map(|at| Position { line: at.line + lines, ..at }), ..self }
    }

    pub fn in_file(self, file: &str) -> ReadError {
        ReadError { file: file.to_owned(), position: self.position, cause: self.cause }
    }
}
