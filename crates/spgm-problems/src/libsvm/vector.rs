//! Vectors with one number a line.

use std::io::Read;
use std::path::Path;

use super::archive::Stream;
use super::decode;
use super::error::{Cause, Fault, Position, ReadError};
use super::{lines, syntax};
use crate::matrix::reserve;

/// Reads the file at `path` as [`read_vector`] does.
///
/// # Errors
///
/// If the file cannot be opened, and as for [`read_vector`].
pub fn read_vector_path(path: impl AsRef<Path>, expected_len: usize) -> Result<Vec<f64>, ReadError> {
    let (name, file) = decode::open(path.as_ref())?;
    read_vector(&name, file, expected_len)
}

/// Reads exactly `expected_len` finite numbers, one a line. Errors call the input `name`.
///
/// Encodings, compression, comments and blank lines are as for a dataset.
///
/// # Errors
///
/// For the first line that is not one finite number, or if there are too few or too many.
pub fn read_vector(name: &str, input: impl Read, expected_len: usize) -> Result<Vec<f64>, ReadError> {
    parse(Box::new(input), expected_len).map_err(|fault| fault.in_file(name))
}

fn parse(input: Stream<'_>, expected: usize) -> Result<Vec<f64>, Fault> {
    let mut vector = Vec::new();
    let mut last: Option<Position> = None;
    let text = decode::text(input).map_err(Cause::anywhere)?;
    lines::for_each(text, 0, |item| {
        let lines::Item::Data(line) = item else { return Ok(()) };
        let value = syntax::scalar(line)?;
        if vector.len() == expected {
            return Err(Cause::VectorTooLong { expected }.at(line.start()));
        }
        reserve(&mut vector, 1).map_err(|_| Cause::OutOfMemory.at(line.start()))?;
        vector.push(value);
        last = Some(line.start());
        Ok(())
    })?;
    let too_short = Cause::VectorTooShort { expected, found: vector.len() };
    match last {
        _ if vector.len() == expected => Ok(vector),
        Some(position) => Err(too_short.at(position)),
        None => Err(too_short.anywhere()),
    }
}
