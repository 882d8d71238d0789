//! From text to the lines that hold data, in bounded memory.

use std::io::{BufRead, BufReader, ErrorKind};

use memchr::{memchr, memchr2};

use super::archive::Stream;
use super::error::{Cause, Fault, Position};
use super::limits::{IDLE_BYTES, LINE_BYTES};
use crate::matrix::reserve;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A line that is not blank.
pub(super) enum Item<'a> {
    /// Its data, without a comment that follows them.
    Data(Line<'a>),
    /// It has nothing but a comment.
    Comment(Line<'a>),
}

/// Text of one line, without the line end.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    start: Position,
    pub text: &'a [u8],
}

impl Line<'_> {
    /// The position of the character that has `remaining` bytes from it to the end of the text.
    pub fn position(&self, remaining: usize) -> Position {
        let before = &self.text[..self.text.len() - remaining];
        let characters = before.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        Position { column: characters + 1, ..self.start }
    }

    /// The position of the first character that is not a space.
    pub fn start(&self) -> Position {
        self.position(skip_spaces(self.text).len())
    }
}

#[inline]
pub(super) fn skip_spaces(mut input: &[u8]) -> &[u8] {
    loop {
        input = match input {
            [b' ' | b'\t' | b'\x0b' | b'\x0c', rest @ ..] => rest,
            // The no-break space, which text copied from a web page has.
            [0xc2, 0xa0, rest @ ..] => rest,
            _ => return input,
        };
    }
}

/// Calls `visit` on each line of `text`, input number `source`, until it ends or `visit` fails.
pub(super) fn for_each(
    text: Stream<'_>,
    source: usize,
    mut visit: impl FnMut(Item<'_>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut splitter = Splitter { input: BufReader::with_capacity(1 << 16, text), after_cr: false };
    let mut buffer = Vec::new();
    let mut idle_bytes = 0;
    for number in 1.. {
        let start = Position { source, line: number, column: 1 };
        match splitter.read_line(&mut buffer) {
            Ok(true) => {}
            Ok(false) => break,
            Err(cause) => return Err(cause.at(start)),
        }
        // Joining files leaves a byte-order mark at the start of any line.
        let whole = buffer.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&buffer);
        let text = &whole[..memchr(b'#', whole).unwrap_or(whole.len())];
        if skip_spaces(text).is_empty() {
            idle_bytes += buffer.len() + 1;
            if idle_bytes > IDLE_BYTES {
                return Err(Cause::NoProgress.at(start));
            }
            if text.len() < whole.len() {
                visit(Item::Comment(Line { start, text: whole }))?;
            }
        } else {
            idle_bytes = 0;
            visit(Item::Data(Line { start, text }))?;
        }
    }
    Ok(())
}

/// Splits at LF, CRLF and CR.
struct Splitter<'a> {
    input: BufReader<Stream<'a>>,
    /// The last line ended in CR, so an LF that comes next belongs to it.
    after_cr: bool,
}

impl Splitter<'_> {
    /// Replaces `line` with the next one, and returns whether there was one.
    fn read_line(&mut self, line: &mut Vec<u8>) -> Result<bool, Cause> {
        line.clear();
        loop {
            let chunk = match self.input.fill_buf() {
                Ok([]) => return Ok(!line.is_empty()),
                Ok(chunk) => chunk,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(Cause::from_io(error)),
            };
            if std::mem::take(&mut self.after_cr) && chunk[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr2(b'\n', b'\r', chunk);
            let length = end.unwrap_or(chunk.len());
            if line.len() + length > LINE_BYTES {
                return Err(Cause::LineTooLong);
            }
            reserve(line, length).map_err(Cause::out_of_memory)?;
            line.extend_from_slice(&chunk[..length]);
            if let Some(end) = end {
                self.after_cr = chunk[end] == b'\r';
                self.input.consume(end + 1);
                return Ok(true);
            }
            self.input.consume(length);
        }
    }
}
