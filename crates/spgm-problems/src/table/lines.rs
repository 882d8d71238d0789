//! Text with one kind of line end, of which one row may take only so much.

use std::io::{self, Read};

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
