//! Gathers the rows of tables into a dataset, and finds out on the way what each feature is.

mod column;
mod gaps;
mod levels;
mod settle;

use self::column::{Column, Reading};
use self::gaps::Gaps;
use super::collect::Collected;
use super::encoding::Encoding;
use super::error::{Cause, TableError};
use super::labels::Labels;
use super::rows::Rows;
use super::schema::{Role, Schema};
use super::store::{self, Store};
use crate::libsvm;

/// Makes one dataset of tables whose features may be numbers, dates, `TRUE` and `FALSE`, or categories,
/// and may be missing. Every row is read once.
///
/// ```
/// use spgm_problems::table::{Dialect, Input, Survey, Table};
///
/// let text = "name,sex,age,pulse\nAl,m,31,60\nBo,f,NA,72\nCy,f,45,66\n";
/// let table = Table::open(Input::new("ward", text.as_bytes())?, Dialect::default(), &[])?;
/// let schema = table.schema(None, None, &[])?;
/// let mut survey = Survey::new(&schema, &[]);
/// survey.append(&mut table.rows(&schema, &[])?)?;
/// let surveyed = survey.finish().expect("no column is at fault");
/// assert!(surveyed.encoding.sources().eq([(0, Some("f")), (0, Some("m")), (1, None)]));
/// assert!(surveyed.collected.dataset.unwrap().row(1).eq([(0, 1.0), (2, 45.0)]));
/// assert_eq!(surveyed.dropped_rows, [1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Survey {
    schema: Schema,
    /// The first table's name.
    file: Option<String>,
    columns: Vec<Column>,
    labels: Labels,
    /// One entry for each feature until the end, as `Column::read` gives it.
    store: Store,
    gaps: Gaps,
    drops_incomplete: bool,
    /// For each field, which is a feature, the label or the weight, a fault that holds if it is used.
    faults: Vec<Option<TableError>>,
    /// The rows so far, in all shares.
    rows: u64,
}

/// What a [`Survey`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Surveyed {
    /// The rows that are complete.
    pub collected: Collected,
    /// The survey's schema, in which the columns that were left out are ignored.
    pub schema: Schema,
    /// How the features of that schema became the dataset's columns.
    pub encoding: Encoding,
    /// The rows that were dropped, numbered from 0 through all tables and shares, rising.
    pub dropped_rows: Vec<u64>,
    /// Each choice that was made, as a sentence for the user.
    pub notes: Vec<String>,
}

impl Survey {
    /// A survey of rows that are read with `schema`. Its `categorical` columns, from 0, are categories
    /// whatever they hold.
    pub fn new(schema: &Schema, categorical: &[usize]) -> Self {
        let column = |place| Column::new(categorical.contains(&place));
        let columns: Vec<Column> = schema.columns(Role::Feature).map(column).collect();
        let fields = columns.len() + 2;
        Self {
            schema: schema.clone(),
            file: None,
            columns,
            labels: Labels::default(),
            store: Store::new(schema),
            gaps: Gaps::new(fields),
            drops_incomplete: true,
            faults: (0..fields).map(|_| None).collect(),
            rows: 0,
        }
    }

    /// Looks at every row, but keeps only numbers `index`, `index + count`, … of them, from 0.
    #[must_use]
    pub fn with_share(mut self, index: usize, count: usize) -> Self {
        self.store.set_share(index, count);
        self
    }

    /// Whether a row with a missing value is dropped, as it is by default, or is an error.
    #[must_use]
    pub fn dropping_incomplete(self, drops_incomplete: bool) -> Self {
        Self { drops_incomplete, ..self }
    }

    /// Reads `rows` to their end. The faults of single cells wait for [`finish`](Self::finish).
    ///
    /// # Errors
    ///
    /// For a fault of the file or of a whole row, and as soon as a category has too many levels.
    pub fn append(&mut self, rows: &mut Rows<'_>) -> Result<(), TableError> {
        self.file.get_or_insert_with(|| rows.file().to_owned());
        let places = rows.selection.features.clone();
        self.columns.iter_mut().zip(&places).for_each(|(column, &place)| column.choose(rows.sampled(place)));
        let is_numeric = |column: &Column| matches!(column.reading, None | Some(Reading::Numbers));
        rows.find_mark(|feature| self.columns.get(feature).is_some_and(is_numeric));

        let count = self.columns.len();
        let mut fields = vec![0.0; count + 2];
        while rows.advance()? {
            for (field, &place) in places.iter().enumerate().take(count) {
                fields[field] = match self.columns[field].read(rows, place) {
                    Err(error) if !matches!(error.cause(), Cause::Missing(_)) => return Err(error),
                    read => self.value(field, read),
                };
            }
            let label = rows.selection.label.map_or(Ok(0.0), |place| self.labels.read(rows, place));
            let weight = rows.selection.weight.map_or(Ok(1.0), |place| store::weight(rows, place));
            (fields[count], fields[count + 1]) = (self.value(count, label), self.value(count + 1, weight));
            self.keep(&fields).map_err(|cause| rows.fault_of_row(cause))?;
        }
        Ok(())
    }

    /// NaN for a cell that is missing or at fault.
    #[inline]
    fn value(&mut self, field: usize, read: Result<f64, TableError>) -> f64 {
        read.unwrap_or_else(|error| {
            if !(self.drops_incomplete && matches!(error.cause(), Cause::Missing(_))) {
                self.faults[field].get_or_insert(error);
            }
            f64::NAN
        })
    }

    fn keep(&mut self, fields: &[f64]) -> Result<(), libsvm::Cause> {
        let count = self.columns.len();
        if fields.iter().any(|value| value.is_nan()) {
            let noted = fields.iter().enumerate().map(|(field, &value)| {
                let is_level = |column: &Column| matches!(column.reading, Some(Reading::Levels { .. }));
                let noted = match () {
                    () if value.is_nan() || self.columns.get(field).is_some_and(is_level) => value,
                    () if field == count && self.labels.are_words() => value + 1.0,
                    () => 0.0,
                };
                (field as u32, noted)
            });
            self.gaps.push(self.rows, noted).map_err(|_| libsvm::Cause::OutOfMemory)?;
        }
        if self.store.owns(self.rows) {
            let entries = fields[..count].iter().enumerate().map(|(feature, &value)| (feature as u32, value));
            self.store.push(entries, fields[count], fields[count + 1])?;
        }
        self.rows += 1;
        Ok(())
    }
}
