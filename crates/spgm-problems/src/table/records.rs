//! The rows that are not empty, as cells, each with its line.

use std::io::{Chain, Read};

use csv::{ByteRecord, ReaderBuilder, Terminator};

use super::cell;
use super::error::{Cause, Fault};
use super::lines::Limited;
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
}

pub(super) struct Records<R> {
    reader: csv::Reader<Limited<Chain<R, &'static [u8]>>>,
    lines_before: u64,
}

impl<R: Read> Records<R> {
    /// Every line of `text` must end in LF.
    pub fn new(text: R, delimiter: u8, lines_before: u64) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter).terminator(Terminator::Any(b'\n'));
        Self { reader: builder.from_reader(Limited::new(text.chain(END))), lines_before }
    }

    /// Replaces `record` with the next one, and returns whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool, Fault> {
        let idle_from = self.reader.position().byte();
        loop {
            let next_line = self.lines_before + self.reader.position().line();
            self.reader.get_mut().begin_row();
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
            if !record.cells.iter().all(cell::is_empty) {
                return Ok(true);
            }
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
