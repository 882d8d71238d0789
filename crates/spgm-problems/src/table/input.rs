//! Text whose format is not yet known.

use std::io::{self, Cursor, Read};
use std::path::Path;

use crate::libsvm::archive::Stream;
use crate::libsvm::{ReadError, decode};

/// The format shows within this many bytes, or not at all.
const HEAD_BYTES: u64 = 1 << 16;

/// A format of data files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For [`libsvm::Reader`](crate::libsvm::Reader).
    Libsvm,
    /// For [`Table`](super::Table).
    Table,
}

/// A file, unpacked and translated from UTF-16, whose start has been looked at. Reading it gives all
/// of that text, so it need not be opened twice, and can be a pipe.
pub struct Input<'a> {
    name: String,
    head: Cursor<Vec<u8>>,
    /// A failure to read the head. It is held back until the reader gets there and knows the line.
    failure: Option<io::Error>,
    rest: Stream<'a>,
}

impl<'a> Input<'a> {
    /// Opens the file at `path`.
    ///
    /// # Errors
    ///
    /// If it cannot be opened, and as for [`new`](Self::new).
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let (name, file) = decode::open(path.as_ref())?;
        Self::new(&name, file)
    }

    /// Looks at the start of `input`. Errors call it `name`.
    ///
    /// # Errors
    ///
    /// If it is an archive or an encoding that is not supported.
    pub fn new(name: &str, input: impl Read + 'a) -> Result<Self, ReadError> {
        let mut rest = decode::text(Box::new(input)).map_err(|cause| cause.anywhere().in_file(name))?;
        let mut head = Vec::with_capacity(HEAD_BYTES as usize);
        let failure = rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head).err();
        Ok(Self { name: name.to_owned(), head: Cursor::new(head), failure, rest })
    }

    /// What errors call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format, by the first line that has either an `index:value` pair where LIBSVM text has one,
    /// or a comma, semicolon, tab or `|`. If there is none, a line of several words makes it a table.
    /// `None` if there is no such line either, as in a table of one column.
    pub fn format(&self) -> Option<Format> {
        let head = String::from_utf8_lossy(self.head.get_ref());
        let lines = || {
            head.trim_start_matches('\u{feff}').split(['\r', '\n']).filter_map(|line| line.split('#').next())
        };
        let words = || lines().map(str::split_whitespace);
        let is_spaced = || words().any(|mut line| line.nth(1).is_some()) && !words().flatten().any(is_pair);
        lines().find_map(format_of_line).or_else(|| is_spaced().then_some(Format::Table))
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.head.read(buffer)? {
            0 if !buffer.is_empty() => self.failure.take().map_or_else(|| self.rest.read(buffer), Err),
            count => Ok(count),
        }
    }
}

fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok()
}

fn is_pair(word: &str) -> bool {
    word.split_once(':').is_some_and(|(index, _)| index == "qid" || is_number(index))
}

fn format_of_line(line: &str) -> Option<Format> {
    let line = line.trim();
    // A wrong label, such as a list, is left for the LIBSVM reader to explain.
    let is_label = |word: &str| word.split(',').all(is_number);
    let has_delimiter = |text: &str| text.contains([',', ';', '\t', '|']);
    let mut words = line.split_whitespace();
    let (first, second, third) = (words.next()?, words.next(), words.next());
    // A table can have a time of day, such as 12:30, but then has other cells after it.
    let is_row = match second {
        _ if is_pair(first) => !has_delimiter(first) && second.is_none_or(is_pair),
        Some(second) if is_label(first) && is_pair(second) => {
            third.is_none_or(is_pair) || !has_delimiter(line)
        }
        _ => false,
    };
    if is_row { Some(Format::Libsvm) } else { has_delimiter(line).then_some(Format::Table) }
}
