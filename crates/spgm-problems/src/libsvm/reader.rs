//! The options and entry points for datasets.

use std::io::{self, Read};
use std::path::Path;

use super::error::ReadError;
use super::indices::IndexBase;
use super::share::Share;
use super::source::Source;
use super::table::Table;
use super::{decode, range};
use crate::Dataset;

/// Reads a [`Dataset`] from LIBSVM text.
///
/// ```
/// use spgm_problems::libsvm::{IndexBase, Reader};
///
/// let reader = Reader::new().with_index_base(IndexBase::Zero).with_columns(5);
/// let dataset = reader.read("example", "2.5 3:1 1:-4".as_bytes())?;
/// assert_eq!(dataset.columns(), 5);
/// assert!(dataset.row(0).eq([(1, -4.0), (3, 1.0)]));
///
/// let error = reader.read("example", "2.5 3:".as_bytes()).unwrap_err();
/// assert_eq!(error.to_string(), "example:1:5: `3:` has no value after the colon");
/// # Ok::<(), spgm_problems::libsvm::ReadError>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    index_base: IndexBase,
    columns: Option<usize>,
}

impl Reader {
    /// A reader that takes the index base and the number of columns from the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the index of the first column.
    #[must_use]
    pub fn with_index_base(self, index_base: IndexBase) -> Self {
        Self { index_base, ..self }
    }

    /// Fixes the number of columns. Reading fails on an index past them, or if the number is not
    /// between 1 and [`Dataset::MAX_COLUMNS`].
    #[must_use]
    pub fn with_columns(self, columns: usize) -> Self {
        Self { columns: Some(columns), ..self }
    }

    /// Reads the file at `path`.
    ///
    /// # Errors
    ///
    /// If the file cannot be opened, and as for [`read`](Self::read).
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<Dataset, ReadError> {
        let (name, file) = decode::open(path.as_ref())?;
        self.read(&name, file)
    }

    /// Reads `input` to its end, with a buffer of its own. Errors call it `name`.
    ///
    /// # Errors
    ///
    /// For the first fault in the input: see [`Cause`](super::Cause).
    pub fn read(&self, name: &str, input: impl Read) -> Result<Dataset, ReadError> {
        self.read_unsettled(name, input)?.alone()
    }

    /// Reads `input` as [`read`](Self::read) does, but leaves the base and the columns open.
    ///
    /// # Errors
    ///
    /// For the first fault in the input: see [`Cause`](super::Cause).
    pub fn read_unsettled(&self, name: &str, input: impl Read) -> Result<Share, ReadError> {
        let mut share = self.empty_share(name)?;
        share.append_whole(name, Box::new(input))?;
        Ok(share)
    }

    /// Reads share number `index`, from 0, of `count` shares of the rows in `paths`.
    ///
    /// One file is cut into byte ranges of whole lines. Several are dealt out in turn, so that a
    /// share opens no file but its own. Before each read from a file `go_on` is told the bytes so
    /// far, and may end the reading by returning `false`.
    ///
    /// # Errors
    ///
    /// For the first fault in this share, with its line in the whole file; if the one file to be
    /// cut is compressed, in UTF-16 or a pipe; and an I/O error if `go_on` ends the reading.
    pub fn read_share(
        &self,
        paths: &[impl AsRef<Path>],
        index: usize,
        count: usize,
        mut go_on: impl FnMut(u64) -> bool,
    ) -> Result<Share, ReadError> {
        let first = paths.first().map_or(String::new(), |path| path.as_ref().display().to_string());
        let mut share = self.empty_share(&first)?;
        let (go_on, bytes) = (&mut go_on, &mut 0);
        match paths {
            [path] if count > 1 => {
                let (name, file) = decode::open(path.as_ref())?;
                let (input, start) =
                    range::open(file, index, count).map_err(|cause| cause.anywhere().in_file(&name))?;
                let skipped = (start > 0).then(|| (path.as_ref().to_owned(), start));
                share.append(Source { name, skipped }, Box::new(Watched { input, bytes, go_on }))?;
            }
            _ => {
                for path in paths.iter().skip(index).step_by(count.max(1)) {
                    let (name, input) = decode::open(path.as_ref())?;
                    share.append_whole(&name, Box::new(Watched { input, bytes, go_on }))?;
                }
            }
        }
        Ok(share)
    }

    fn empty_share(&self, name: &str) -> Result<Share, ReadError> {
        let table = Table::new(self.index_base, self.columns).map_err(|fault| fault.in_file(name))?;
        Ok(Share::new(name, table))
    }
}

struct Watched<'a, R> {
    input: R,
    bytes: &'a mut u64,
    go_on: &'a mut dyn FnMut(u64) -> bool,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !(self.go_on)(*self.bytes) {
            return Err(io::Error::other("the reading was called off"));
        }
        self.input.read(buffer).inspect(|&count| *self.bytes += count as u64)
    }
}
