//! A table whose delimiter, header and first row have been found.

use std::cell::OnceCell;
use std::io::{BufRead, BufReader, Cursor, Read};

use super::cell::{self, Directory, Kind};
use super::dialect::{DecimalMark, Dialect};
use super::error::{Cause, Fault, TableError};
use super::input::Input;
use super::lines::Lines;
use super::records::{Record, Records};
use super::schema::{Role, Schema};
use super::style::Style;
use super::{delimiter, header, lone};
use crate::libsvm;
use crate::libsvm::archive::Stream;
use crate::libsvm::limits::{IDLE_BYTES, LINE_BYTES};

/// The sample ends once it has as many bytes and lines as one of these pairs.
const ENOUGH: [(usize, usize); 3] = [(1 << 16, 32), (4 << 20, 3), (IDLE_BYTES, 1)];

/// A table, of which only the top has been read.
pub struct Table<'a> {
    pub(super) file: String,
    pub(super) dialect: Dialect,
    pub(super) delimiter: u8,
    /// The names, one for each column, and their line.
    pub(super) header: Option<(Vec<String>, u64)>,
    /// For each column, whether it has a name or a value. The last one has.
    pub(super) is_filled: Vec<bool>,
    /// The first rows of data. There are none only if a header has nothing but empty rows below it.
    pub(super) sample: Vec<Record>,
    /// For each column, whether the sample has text in it and no number.
    is_text: Vec<OnceCell<bool>>,
    /// A row that begins above this line is a title or the header.
    pub(super) data_line: u64,
    pub(super) earlier: Style,
    /// All rows, the title and the header among them.
    pub(super) records: Records<Stream<'a>>,
    pub(super) notes: Vec<String>,
}

impl<'a> Table<'a> {
    /// Reads the top of `input`, and detects what `dialect` leaves open. A row near the top that has
    /// all the `expected` names, if any are given, is the header whatever it looks like.
    ///
    /// # Errors
    ///
    /// If there is no row of data, or the first row could be a header or data.
    pub fn open(input: Input<'a>, dialect: Dialect, expected: &[String]) -> Result<Self, TableError> {
        let file = input.name().to_owned();
        Self::detect(&file, input, dialect, expected, None).map_err(|fault| fault.in_file(&file))
    }

    /// As [`open`](Self::open), for a table that is to be read with the `schema` of an earlier one, which
    /// had this `style`. What neither `dialect` nor this table's own text settles is as it was there.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn open_like(
        input: Input<'a>,
        dialect: Dialect,
        schema: &Schema,
        style: Style,
    ) -> Result<Self, TableError> {
        let (file, expected) = (input.name().to_owned(), schema.names(Role::Feature).unwrap_or_default());
        Self::detect(&file, input, dialect, &expected, Some((schema, style)))
            .map_err(|fault| fault.in_file(&file))
    }

    fn detect(
        file: &str,
        input: Input<'a>,
        dialect: Dialect,
        expected: &[String],
        earlier: Option<(&Schema, Style)>,
    ) -> Result<Self, Fault> {
        let mut rest = BufReader::new(Lines::new(input));
        let Top { text, skipped, declared } = Top::read(&mut rest, dialect.skipped_lines.unwrap_or(0))?;
        let style = earlier.map_or(Style::default(), |(_, style)| style);
        let stated = dialect.delimiter.or(declared);
        let mut delimiter = stated.unwrap_or_else(|| delimiter::detect(&text, style.delimiter()));
        if earlier.is_some_and(|(schema, _)| schema.reads_one_column()) {
            let wanted = lone::Wanted {
                names: expected,
                mark: dialect.decimal_mark.or(style.decimal),
                delimiter: style.delimiter().filter(|_| dialect.decimal_mark != Some(DecimalMark::Comma)),
            };
            if !delimiter::occurs(&text, delimiter)
                || (stated.is_none() && wanted.is_alone(&text, delimiter, skipped)?)
            {
                delimiter = delimiter::NONE;
            }
        }
        let mut sample = delimiter::sample(&text, delimiter, skipped);
        header::align(&mut sample, delimiter, expected, dialect);
        let last_line = text.split(|&byte| byte == b'\n').rfind(|line| !line.is_empty()).unwrap_or_default();
        let ends_in_empty_row = last_line.iter().all(|byte| [delimiter, b'"'].contains(byte));
        let mut records =
            Records::new(Box::new(Cursor::new(text).chain(rest)) as Stream<'a>, delimiter, skipped);
        // Whatever kept data out of the sample is the fault to report.
        let mut no_data = |sampled: usize| {
            let mut record = Record::default();
            let fault =
                (0..=sampled).map(|_| records.read(&mut record)).find(|read| !matches!(read, Ok(true)));
            match fault {
                Some(Err(fault)) => fault,
                Some(Ok(_)) => Fault::anywhere(libsvm::Cause::Empty),
                None => Fault::at(record.line, libsvm::Cause::NoProgress),
            }
        };
        if sample.is_empty() {
            return Err(no_data(0));
        }
        let had_none = earlier.is_some_and(|(schema, _)| schema.names.is_none());
        let header::Found { first, has_header, is_doubtful } =
            header::find(&sample, dialect, expected, had_none.then_some(style))?;
        let first_data = first + usize::from(has_header);
        if first_data == sample.len() && !(earlier.is_some() && ends_in_empty_row) {
            return Err(no_data(sample.len()));
        }

        let mut notes = Vec::new();
        if first > 0 {
            notes.push(format!(
                "{file}: the table begins on line {}; what is above is skipped",
                sample[first].line
            ));
        }
        if is_doubtful {
            notes.push(format!(
                "{file}:{}: this row is taken for data, and not for a header",
                sample[first].line
            ));
        }
        let is_filled = filled_columns(has_header.then(|| &sample[first]), &sample[first_data..]);
        let header = has_header.then(|| {
            let mut names = header::names(&sample[first]);
            names.resize(is_filled.len(), String::new());
            (names, sample[first].line)
        });
        if has_header && str::from_utf8(sample[first].cells.as_slice()).is_err() {
            notes.push(format!(
                "{file}:{}: this is not UTF-8, and is read as Windows-1252",
                sample[first].line
            ));
        }
        if !has_header && sample[first].cells.len() > is_filled.len() {
            notes.push(format!(
                "{file}: the columns after number {} are empty, and are skipped",
                is_filled.len()
            ));
        }
        let data_line = sample[first].line + u64::from(has_header);
        sample.drain(..first_data);
        let (file, is_text) = (file.to_owned(), vec![OnceCell::new(); is_filled.len()]);
        Ok(Self {
            file,
            dialect,
            delimiter,
            header,
            is_filled,
            sample,
            is_text,
            data_line,
            earlier: style,
            records,
            notes,
        })
    }

    /// The delimiter as a user would give it, unless there is only one column.
    pub(super) fn shown_delimiter(&self) -> Option<u8> {
        let delimiter = if delimiter::is_blank(self.delimiter) { delimiter::SPACES } else { self.delimiter };
        (self.is_filled.len() > 1).then_some(delimiter)
    }

    pub(super) fn names(&self) -> Option<&[String]> {
        self.header.as_ref().map(|(names, _)| &names[..])
    }

    /// The column, from 0, with this name, or else with this number, from 1.
    ///
    /// # Errors
    ///
    /// If there is none, or several have the name.
    pub fn column(&self, wanted: &str) -> Result<usize, TableError> {
        let named = Directory::new(self.names().unwrap_or_default()).find(wanted);
        if let [first, again, ..] = named[..] {
            return Err(self.fault(again, Cause::RepeatedName(first + 1)));
        }
        let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1);
        let column = named
            .first()
            .copied()
            .or_else(numbered)
            .filter(|&column| self.is_filled.get(column) == Some(&true));
        column.ok_or_else(|| self.no_such_column(wanted))
    }

    pub(super) fn no_such_column(&self, wanted: &str) -> TableError {
        const LISTED: usize = 12;
        let quote = super::error::quote;
        let present = match self.names() {
            None => format!("the table has no header, and columns 1 to {}", self.is_filled.len()),
            Some(names) => {
                let listed: Vec<String> = names.iter().take(LISTED).map(|name| quote(name)).collect();
                format!(
                    "the header has {}{}",
                    listed.join(", "),
                    if names.len() > LISTED { ", ..." } else { "" }
                )
            }
        };
        Fault::at(self.first_line(), Cause::NoSuchColumn { wanted: quote(wanted), present })
            .in_file(&self.file)
    }

    pub(super) fn first_line(&self) -> u64 {
        self.header.as_ref().map_or(self.data_line, |&(_, line)| line)
    }

    /// Whether the sample has text in `column`, and no number.
    pub(super) fn is_text(&self, column: usize) -> bool {
        let kinds = || self.sample.iter().filter_map(|row| row.cells.get(column)).map(Kind::of);
        *self.is_text[column].get_or_init(|| {
            kinds().all(|kind| kind != Kind::Number) && kinds().any(|kind| kind == Kind::Text)
        })
    }
}

/// The first lines of a file.
struct Top {
    text: Vec<u8>,
    /// The lines before `text`.
    skipped: u64,
    declared: Option<u8>,
}

impl Top {
    fn read(input: &mut impl BufRead, to_skip: u64) -> Result<Self, Fault> {
        let mut top = Self { text: Vec::new(), skipped: 0, declared: None };
        let (mut lines, mut idle_bytes) = (0, 0);
        for number in 1.. {
            let start = top.text.len();
            let read = input.by_ref().take(LINE_BYTES as u64 + 1).read_until(b'\n', &mut top.text);
            let length = read.map_err(|error| Fault::at(number, libsvm::Cause::from_io(error)))?;
            let line = top.text[start..].strip_suffix(b"\n").unwrap_or(&top.text[start..]);
            if line.len() > LINE_BYTES {
                return Err(Fault::at(number, libsvm::Cause::LineTooLong));
            }
            let declared = delimiter::declared(line).filter(|_| number == 1);
            let is_blank = line.iter().all(|byte| b" \t,;".contains(byte));
            if length == 0 {
                break;
            } else if number <= to_skip
                || declared.is_some()
                || (start == 0 && line.iter().all(|&byte| byte == b' '))
            {
                (top.skipped, top.declared, idle_bytes) =
                    (number, top.declared.or(declared), idle_bytes + length);
                top.text.clear();
                if idle_bytes > IDLE_BYTES {
                    return Err(Fault::at(number, libsvm::Cause::NoProgress));
                }
            } else {
                lines += usize::from(!is_blank);
                if lines == 0 && top.text.len() > IDLE_BYTES {
                    return Err(Fault::at(number, libsvm::Cause::NoProgress));
                }
                if ENOUGH.iter().any(|&enough| top.text.len() >= enough.0 && lines >= enough.1) {
                    break;
                }
            }
        }
        Ok(top)
    }
}

/// The table is as wide as its header, or without one as most rows: a longer row is a fault of that row.
fn filled_columns(header: Option<&Record>, rows: &[Record]) -> Vec<bool> {
    let width =
        |row: &Record| row.cells.len() - row.cells.iter().rev().take_while(|c| cell::is_empty(c)).count();
    let mut widths: Vec<usize> =
        header.map_or_else(|| rows.iter().map(width).collect(), |row| vec![width(row)]);
    widths.sort_unstable();
    let is_filled = |column| {
        header
            .into_iter()
            .chain(rows)
            .any(|row| row.cells.get(column).is_some_and(|cell| !cell::is_empty(cell)))
    };
    (0..widths[widths.len() / 2]).map(is_filled).collect()
}
