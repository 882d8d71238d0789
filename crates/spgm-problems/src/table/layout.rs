//! A table whose delimiter, header and first row have been found.

use std::io::{BufRead, BufReader, Cursor, Read};

use super::cell::{self, Directory, Kind};
use super::dialect::Dialect;
use super::error::{Cause, Fault, TableError};
use super::input::Input;
use super::lines::Lines;
use super::records::{Record, Records};
use super::{delimiter, header};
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
    /// The first rows of data, which is not none.
    pub(super) sample: Vec<Record>,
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
        Self::detect(&file, input, dialect, expected).map_err(|fault| fault.in_file(&file))
    }

    fn detect(file: &str, input: Input<'a>, dialect: Dialect, expected: &[String]) -> Result<Self, Fault> {
        let mut rest = BufReader::new(Lines::new(input));
        let Top { text, skipped, declared } = Top::read(&mut rest, dialect.skipped_lines.unwrap_or(0))?;
        let delimiter = dialect.delimiter.or(declared).unwrap_or_else(|| delimiter::detect(&text));
        let mut sample = delimiter::sample(&text, delimiter, skipped);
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
        let (first, has_header) = header::find(&sample, dialect, expected)?;
        let first_data = first + usize::from(has_header);
        if first_data == sample.len() {
            return Err(no_data(sample.len()));
        }

        let mut notes = Vec::new();
        if first > 0 {
            notes.push(format!(
                "{file}: the table begins on line {}; what is above is skipped",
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
        sample.drain(..first_data);
        Ok(Self { file: file.to_owned(), dialect, delimiter, header, is_filled, sample, records, notes })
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
        self.header.as_ref().map_or(self.sample[0].line, |&(_, line)| line)
    }

    /// Whether the sample has text in `column`, and no number.
    pub(super) fn is_text(&self, column: usize) -> bool {
        let kinds = || self.sample.iter().filter_map(|row| row.cells.get(column)).map(Kind::of);
        kinds().all(|kind| kind != Kind::Number) && kinds().any(|kind| kind == Kind::Text)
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
            } else if number <= to_skip || declared.is_some() || (is_blank && lines == 0) {
                (top.skipped, top.declared, idle_bytes) =
                    (number, top.declared.or(declared), idle_bytes + length);
                top.text.clear();
                if idle_bytes > IDLE_BYTES {
                    return Err(Fault::at(number, libsvm::Cause::NoProgress));
                }
            } else {
                lines += usize::from(!is_blank);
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
