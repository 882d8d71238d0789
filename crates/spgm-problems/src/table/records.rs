//! The rows that are not empty, as cells, each with its line.

use std::io::{Chain, Read};

use csv::{ByteRecord, ReaderBuilder, Terminator};

use super::cell::{self, Kind};
use super::delimiter::{NONE, is_blank};
use super::error::{Cause, Fault};
use super::lines::{Limited, Squeezed};
use crate::libsvm;
use crate::libsvm::limits::IDLE_BYTES;

/// Follows the text. The csv crate closes an open quote at the end without a word, and this is then
/// found inside the last cell. Otherwise it is an empty row: its character is DOS's end of file.
const END: &[u8] = b"\n\x1a\n";

#[derive(Clone, Default)]
pub(super) struct Record {
    /// The line on which it begins.
    pub line: u64,
    pub cells: ByteRecord,
    /// Whether it begins with a quote. This is known only in a sample.
    pub is_quoted: bool,
    /// The rows of empty cells since the last record. In a table of one column a blank line is one.
    pub empty_before: u64,
}

impl Record {
    pub fn is_comment(&self) -> bool {
        !self.is_quoted && self.cells[0].starts_with(b"#")
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| Kind::of(cell) == Kind::Number)
    }

    /// Whether it is a line of dashes, as under the header of a table that is laid out for the eye.
    fn is_rule(&self) -> bool {
        let bytes = self.cells.as_slice();
        bytes.iter().all(|byte| b"-+=: ".contains(byte))
            && bytes.windows(3).any(|run| run == b"---" || run == b"===")
    }

    /// The column of a cell that would be whole rows of this width, were the quotes around it not there.
    pub fn swallowed_rows(&self, delimiter: u8) -> Option<(usize, u64)> {
        memchr::memchr(b'\n', self.cells.as_slice())?;
        let is_rows = |cell: &[u8]| {
            let breaks = cell.split(|&byte| byte == b'\n').skip(1).filter(|line| !line.is_empty()).count();
            let blank_lines = memchr::memchr_iter(b'\n', cell).count() - breaks;
            let ends_piece =
                |&byte: &u8| byte == delimiter || byte == b'\n' || (is_blank(delimiter) && byte == b' ');
            let pieces = || cell.split(ends_piece).filter(|piece| !(is_blank(delimiter) && piece.is_empty()));
            let needed = breaks * self.cells.len() + 1 + if is_blank(delimiter) { 0 } else { blank_lines };
            // Prose has many spaces, and may have any number of commas.
            (breaks > 0 && self.cells.len() > 1)
                && (pieces().count() == needed || (pieces().count() > needed && !is_blank(delimiter)))
                && (!self.has_number() || pieces().any(|piece| Kind::of(piece) == Kind::Number))
        };
        let column = self.cells.iter().position(is_rows)?;
        let breaks = self.cells.iter().take(column + 1).flatten().filter(|&&byte| byte == b'\n').count();
        Some((column, self.line + breaks as u64))
    }
}

type Text<R> = Squeezed<Limited<Chain<R, &'static [u8]>>>;

pub(super) struct Records<R> {
    reader: csv::Reader<Text<R>>,
    delimiter: u8,
    lines_before: u64,
}

impl<R: Read> Records<R> {
    /// Every line of `text` must end in LF.
    pub fn new(text: R, delimiter: u8, lines_before: u64) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter).terminator(Terminator::Any(b'\n'));
        let text = Squeezed::new(Limited::new(text.chain(END)), delimiter);
        Self { reader: builder.from_reader(text), delimiter, lines_before }
    }

    /// Replaces `record` with the next one, and returns whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool, Fault> {
        let idle_from = self.reader.position().byte();
        let first_line = self.lines_before + self.reader.position().line();
        record.empty_before = 0;
        loop {
            let next_line = self.lines_before + self.reader.position().line();
            self.reader.get_mut().input.begin_row();
            if !self.reader.read_byte_record(&mut record.cells).map_err(|error| fault(next_line, error))? {
                return Ok(false);
            }
            let bytes = record.cells.as_slice();
            let is_open = bytes.ends_with(END);
            let line_ends = memchr::memchr_iter(b'\n', bytes).count() as u64 + u64::from(!is_open);
            record.line = (self.lines_before + self.reader.position().line()).saturating_sub(line_ends);
            if is_open {
                return Err(Fault::at(record.line, Cause::UnclosedQuote));
            }
            let is_rule = (self.delimiter == b'|' || is_blank(self.delimiter)) && record.is_rule();
            if !is_rule && !record.cells.iter().all(cell::is_empty) {
                if self.delimiter == NONE {
                    record.empty_before = record.line.saturating_sub(first_line);
                }
                return Ok(true);
            }
            // A single cell without any bytes was written as `""`.
            record.empty_before += u64::from(!is_rule && (record.cells.len() > 1 || bytes.is_empty()));
            if self.reader.position().byte() - idle_from > IDLE_BYTES as u64 {
                return Err(Fault::at(record.line, libsvm::Cause::NoProgress));
            }
        }
    }
}

fn fault(line: u64, error: csv::Error) -> Fault {
    let cause = match error.into_kind() {
        csv::ErrorKind::Io(error) => libsvm::Cause::from_io(error),
        // Rows of bytes, of any length, have no other errors.
        _ => libsvm::Cause::NotText,
    };
    Fault::at(line, cause)
}
