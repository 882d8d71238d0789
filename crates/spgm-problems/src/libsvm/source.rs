//! Where rows came from, for messages.

use std::path::PathBuf;

use super::error::{Fault, ReadError};
use super::limits::COUNTED_BYTES;
use super::range;

#[derive(Debug)]
pub(super) struct Source {
    pub name: String,
    /// For a range that does not begin its file: the file, and the bytes before it.
    pub skipped: Option<(PathBuf, u64)>,
}

impl Source {
    /// The lines before a range are counted only now, so that a good file is read just once.
    pub fn blame(&self, fault: Fault) -> ReadError {
        let Some((path, offset)) = self.skipped.as_ref().filter(|_| fault.source().is_some()) else {
            return fault.in_file(&self.name);
        };
        match (*offset <= COUNTED_BYTES).then(|| range::lines_before(path, *offset)) {
            Some(Ok(lines)) => fault.after_lines(lines).in_file(&self.name),
            _ => fault.in_file(&format!("{} after byte {offset}", self.name)),
        }
    }
}
