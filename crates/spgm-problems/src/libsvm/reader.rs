//! The options and entry points for datasets.

use std::io::Read;
use std::path::Path;

use super::archive::Stream;
use super::decode;
use super::error::{Fault, ReadError};
use super::indices::IndexBase;
use super::table::Table;
use super::{lines, syntax};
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
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<Dataset, ReadError> {
        let (name, file) = decode::open(path.as_ref())?;
        self.read(&name, file)
    }

    /// Reads `input` to its end, with a buffer of its own. Errors call it `name`.
    pub fn read(&self, name: &str, input: impl Read) -> Result<Dataset, ReadError> {
        self.parse(name, Box::new(input)).map_err(|fault| fault.in_file(name))
    }

    fn parse(&self, name: &str, input: Stream<'_>) -> Result<Dataset, Fault> {
        let mut table = Table::new(self.index_base, self.columns)?;
        let mut entries = Vec::new();
        lines::for_each(input, |line| {
            let label = syntax::row(line, &mut entries)?;
            table.push(line, label, &mut entries)
        })?;
        table.finish(name)
    }
}
