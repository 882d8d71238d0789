//! Text with one kind of line end, of which one row may take only so much.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::delimiter::{GAPS, is_blank};
use crate::libsvm::Cause;
use crate::libsvm::limits::{IDLE_BYTES, LINE_BYTES};

/// Turns CRLF and CR into LF, which is the only line end that the csv crate counts.
pub(super) struct Lines<R> {
    input: R,
    after_cr: bool,
}

impl<R> Lines<R> {
    pub fn new(input: R) -> Self {
        Self { input, after_cr: false }
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match self.input.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                count => count?,
            };
            if count == 0 || (!self.after_cr && memchr::memchr(b'\r', &buffer[..count]).is_none()) {
                return Ok(count);
            }
            let mut kept = 0;
            for k in 0..count {
                let byte = buffer[k];
                if !(std::mem::replace(&mut self.after_cr, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}

/// Fails once too much has been read for one row, since the csv crate's buffer has no limit.
pub(super) struct Limited<R> {
    input: R,
    /// The empty lines before the row, which the csv crate skips.
    blank: usize,
    filled: usize,
}

impl<R> Limited<R> {
    pub fn new(input: R) -> Self {
        Self { input, blank: 0, filled: 0 }
    }

    pub fn begin_row(&mut self) {
        (self.blank, self.filled) = (0, 0);
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // More is asked for only when all that was read so far belongs to the row.
        if self.blank > IDLE_BYTES {
            return Err(io::Error::other(Cause::NoProgress));
        }
        if self.filled > LINE_BYTES {
            return Err(io::Error::other(Cause::LineTooLong));
        }
        let count = self.input.read(buffer)?;
        let is_blank = self.filled == 0 && buffer[..count].iter().all(|&byte| byte == b'\n');
        *(if is_blank { &mut self.blank } else { &mut self.filled }) += count;
        Ok(count)
    }
}

/// Turns each run of spaces and tabs between two cells into one delimiter, if that stands for
/// such runs, and drops those around a line.
pub(super) struct Squeezed<R> {
    pub input: R,
    delimiter: u8,
    /// `None` lets the text through as it is.
    place: Option<Place>,
    ready: VecDeque<u8>,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    LineStart,
    Space,
    Gap,
    Bare,
    Quoted,
    /// After a quote that closes the cell, or is the first of two.
    Closed,
}

impl<R> Squeezed<R> {
    pub fn new(input: R, delimiter: u8) -> Self {
        Self {
            input,
            delimiter,
            place: is_blank(delimiter).then_some(Place::LineStart),
            ready: VecDeque::new(),
        }
    }
}

impl<R: Read> Read for Squeezed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(place) = &mut self.place else { return self.input.read(buffer) };
        while self.ready.is_empty() {
            let count = self.input.read(buffer)?;
            if count == 0 {
                break;
            }
            for &byte in &buffer[..count] {
                let next = match (*place, byte) {
                    (Place::Quoted, b'"') => Place::Closed,
                    (Place::Quoted, _) => Place::Quoted,
                    (_, b'\n') | (Place::LineStart, b' ' | b'\t') => Place::LineStart,
                    (Place::Bare | Place::Closed, b' ') if self.delimiter == GAPS => Place::Space,
                    (_, b' ' | b'\t') => Place::Gap,
                    (Place::LineStart | Place::Gap | Place::Closed, b'"') => Place::Quoted,
                    _ => Place::Bare,
                };
                let is_cell = !matches!(next, Place::LineStart | Place::Space | Place::Gap);
                self.ready.extend((is_cell && *place == Place::Space).then_some(b' '));
                self.ready.extend((is_cell && *place == Place::Gap).then_some(self.delimiter));
                self.ready.extend((is_cell || byte == b'\n').then_some(byte));
                *place = next;
            }
        }
        self.ready.read(buffer)
    }
}
