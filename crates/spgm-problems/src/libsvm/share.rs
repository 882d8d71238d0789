//! Some of the rows of a dataset, before their columns are settled.

use std::path::Path;

use super::archive::Stream;
use super::decode;
use super::diagnose::BareLine;
use super::error::{Cause, Fault, ReadError};
use super::indices::{self, Indices};
use super::lines::{self, Item};
use super::source::Source;
use super::syntax;
use super::table::Table;
use crate::Dataset;

/// Rows that have been read, but whose index base and columns may depend on rows held elsewhere.
///
/// ```
/// use spgm_problems::libsvm::Reader;
///
/// let first = Reader::new().read_unsettled("first", "1 4:1".as_bytes())?;
/// let second = Reader::new().read_unsettled("second", "-1 0:1".as_bytes())?;
/// let agreed = first.indices().merge(second.indices());
/// let dataset = first.into_dataset(agreed)?.expect("it has a row");
/// assert_eq!((agreed.base(), dataset.columns()), (0, 5));
/// # Ok::<(), spgm_problems::libsvm::ReadError>(())
/// ```
#[derive(Debug)]
pub struct Share {
    /// What a fault of the data as a whole calls them.
    name: String,
    sources: Vec<Source>,
    table: Table,
}

impl Share {
    pub(super) fn new(name: &str, table: Table) -> Self {
        Self { name: name.to_owned(), sources: Vec::new(), table }
    }

    /// What these rows show about the numbering of the columns.
    pub fn indices(&self) -> Indices {
        self.table.indices()
    }

    /// Each distinct label with the way in which it was first written, such as `+1`. There are none
    /// if they are more than [`Census::MAX_CLASSES`](crate::Census::MAX_CLASSES).
    pub fn spellings(&self) -> Vec<(f64, String)> {
        self.table.spellings.list()
    }

    /// The rows with the base and columns of `agreed`, the merged [`indices`](Self::indices) of
    /// all shares. `None` if this share has no rows, but another has.
    ///
    /// # Errors
    ///
    /// If these rows contradict the others, no share has a row or a feature, or memory runs out.
    pub fn into_dataset(self, agreed: Indices) -> Result<Option<Dataset>, ReadError> {
        let Self { name, sources, table } = self;
        // The third class of a later range or file need not be the third of all rows.
        let whole = matches!(&sources[..], [Source { name: first, skipped: None }] if *first == name);
        table.finish(agreed, whole.then_some(&name)).map_err(|fault| match fault.source() {
            Some(source) => sources[source].blame(fault),
            None => fault.in_file(&name),
        })
    }

    /// These rows, and then those of the file at `path`.
    ///
    /// # Errors
    ///
    /// If the file cannot be opened, and for the first fault in it: see [`Cause`].
    pub fn followed_by(mut self, path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let (name, file) = decode::open(path.as_ref())?;
        self.append_whole(&name, Box::new(file)).map(|()| self)
    }

    pub(super) fn append_whole(&mut self, name: &str, input: Stream<'_>) -> Result<(), ReadError> {
        let text = decode::text(input).map_err(|cause| cause.anywhere().in_file(name))?;
        self.append(Source { name: name.to_owned(), skipped: None }, text)
    }

    /// The rows as a dataset by themselves.
    pub(super) fn alone(self) -> Result<Dataset, ReadError> {
        let (indices, empty) = (self.indices(), Cause::Empty.anywhere().in_file(&self.name));
        self.into_dataset(indices)?.ok_or(empty)
    }

    /// Appends the rows of `text`, which has been decoded.
    pub(super) fn append(&mut self, source: Source, text: Stream<'_>) -> Result<(), ReadError> {
        let (number, starts_file) = (self.sources.len(), source.skipped.is_none());
        self.sources.push(source);
        parse(&mut self.table, text, number, starts_file)
            .map_err(|fault| self.sources[fault.source().unwrap_or(number)].blame(fault))
    }
}

fn parse(table: &mut Table, text: Stream<'_>, source: usize, mut is_first: bool) -> Result<(), Fault> {
    let mut entries = Vec::new();
    // A first line without pairs is refused, but only the next line tells what it is.
    let mut refused: Option<(BareLine, Fault)> = None;
    let end = lines::for_each(text, source, |item| match item {
        Item::Comment(line) => {
            indices::declaration(line.text).map_or(Ok(()), |base| table.declare(base, line))
        }
        Item::Data(line) => {
            if let Some((first, fault)) = refused.take() {
                return Err(first.explain(line).unwrap_or(fault));
            }
            let was_first = std::mem::take(&mut is_first);
            match syntax::row(line, &mut entries) {
                Ok(label) => table.push(line, label, &mut entries),
                Err(fault) => match BareLine::of(line).filter(|_| was_first) {
                    Some(first) => {
                        refused = Some((first, fault));
                        Ok(())
                    }
                    None => Err(fault),
                },
            }
        }
    });
    refused.map_or(end, |(_, fault)| Err(fault))
}
