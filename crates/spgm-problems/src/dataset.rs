//! A matrix with one label a row.

use std::collections::TryReserveError;
use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::matrix::{Dense, Matrix, Sparse};
use crate::{Census, Loss, spectral};

/// A matrix `A` of finite numbers with one finite label a row. Clones share the data.
///
/// However it is built, it is stored densely if at least a quarter of the entries are not zero,
/// and as compressed sparse rows otherwise. Two datasets are equal if their shapes, entries and
/// labels are.
#[derive(Clone)]
pub struct Dataset(Arc<Shared>);

struct Shared {
    matrix: Matrix,
    labels: Vec<f64>,
    third_class_at: Option<String>,
    squared_norm: OnceLock<f64>,
}

/// Why numbers do not make a [`Dataset`]. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum DatasetError {
    #[error("a dataset needs at least one row and one column")]
    Empty,
    #[error(
        "{rows} rows by {columns} columns is past the limit of {} by {}",
        Dataset::MAX_ROWS,
        Dataset::MAX_COLUMNS
    )]
    TooLarge { rows: usize, columns: usize },
    #[error("{found} values do not fill {rows} rows of {columns} columns")]
    ValueCount { rows: usize, columns: usize, found: usize },
    #[error("{found} labels for {rows} rows")]
    LabelCount { rows: usize, found: usize },
    #[error("the value in row {row}, column {column} is not finite")]
    NonFiniteValue { row: usize, column: usize },
    #[error("the label of row {row} is not finite")]
    NonFiniteLabel { row: usize },
    #[error("row {row} has an entry in column {column}, but there are only {columns} columns")]
    ColumnOutOfRange { row: usize, column: usize, columns: usize },
    #[error("row {row} has two entries in column {column}")]
    RepeatedColumn { row: usize, column: usize },
    #[error("the dataset does not fit in memory")]
    OutOfMemory,
}

impl From<TryReserveError> for DatasetError {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

impl Dataset {
    /// The most rows that a dataset may have.
    pub const MAX_ROWS: usize = u32::MAX as usize;
    /// The most columns that a dataset may have.
    pub const MAX_COLUMNS: usize = 100_000_000;

    /// A dataset from all its values, row after row.
    ///
    /// # Errors
    ///
    /// If the shape is empty or too large, the counts do not match it, or a number is not finite.
    pub fn dense(
        rows: usize,
        columns: usize,
        values: Vec<f64>,
        labels: Vec<f64>,
    ) -> Result<Self, DatasetError> {
        check_shape(rows, columns)?;
        check_labels(rows, &labels)?;
        if rows.checked_mul(columns) != Some(values.len()) {
            return Err(DatasetError::ValueCount { rows, columns, found: values.len() });
        }
        if let Some(k) = values.iter().position(|value| !value.is_finite()) {
            return Err(DatasetError::NonFiniteValue { row: k / columns, column: k % columns });
        }
        Ok(Self::new(Matrix::from_dense(Dense { columns, values })?, labels, None))
    }

    /// A dataset from the `(column, value)` pairs of each row, in any order, with columns from 0.
    ///
    /// # Errors
    ///
    /// As for [`dense`](Self::dense), and if a column is out of range or repeated in its row.
    pub fn sparse(
        columns: usize,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = (usize, f64)>>,
        labels: Vec<f64>,
    ) -> Result<Self, DatasetError> {
        check_shape(labels.len(), columns)?;
        let mut matrix = Sparse::new(columns);
        let mut entries: Vec<(u32, f64)> = Vec::new();
        for (row, pairs) in rows.into_iter().enumerate() {
            entries.clear();
            for (column, value) in pairs {
                if column >= columns {
                    return Err(DatasetError::ColumnOutOfRange { row, column, columns });
                }
                if !value.is_finite() {
                    return Err(DatasetError::NonFiniteValue { row, column });
                }
                entries.push((column as u32, value));
            }
            entries.sort_unstable_by_key(|entry| entry.0);
            if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                return Err(DatasetError::RepeatedColumn { row, column: pair[0].0 as usize });
            }
            matrix.push_row(entries.iter().copied())?;
        }
        check_labels(matrix.rows(), &labels)?;
        Ok(Self::new(Matrix::from_sparse(matrix)?, labels, None))
    }

    pub(crate) fn new(matrix: Matrix, labels: Vec<f64>, third_class_at: Option<String>) -> Self {
        Self(Arc::new(Shared { matrix, labels, third_class_at, squared_norm: OnceLock::new() }))
    }

    /// The number of rows, at least 1.
    pub fn rows(&self) -> usize {
        self.0.labels.len()
    }

    /// The number of columns, at least 1.
    pub fn columns(&self) -> usize {
        self.0.matrix.columns()
    }

    /// The labels as they were given.
    pub fn labels(&self) -> &[f64] {
        &self.0.labels
    }

    /// The non-zero `(column, value)` pairs of a row, by rising column; none past the last row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (row < self.rows()).then(|| self.0.matrix.row(row)).into_iter().flatten()
    }

    /// Whether only the non-zero entries are stored.
    pub fn is_sparse(&self) -> bool {
        matches!(self.0.matrix, Matrix::Sparse(_))
    }

    /// The memory that the matrix and the labels take.
    pub fn bytes(&self) -> usize {
        self.0.matrix.bytes() + size_of_val(self.labels())
    }

    /// The logistic loss if there are exactly two distinct labels, and least squares otherwise.
    pub fn default_loss(&self) -> Loss {
        Loss::default_for(&Census::of(self))
    }

    /// Where a third distinct label first stands, for data that came from a file.
    pub(crate) fn third_class_at(&self) -> Option<&str> {
        self.0.third_class_at.as_deref()
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        &self.0.matrix
    }

    /// An upper bound on `‖A‖²`, computed once for all clones.
    pub(crate) fn squared_norm(&self) -> f64 {
        *self.0.squared_norm.get_or_init(|| spectral::squared_norm_bound(&self.0.matrix))
    }
}

impl PartialEq for Dataset {
    fn eq(&self, other: &Self) -> bool {
        self.columns() == other.columns()
            && self.labels() == other.labels()
            && (0..self.rows()).all(|row| self.row(row).eq(other.row(row)))
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("rows", &self.rows())
            .field("columns", &self.columns())
            .field("sparse", &self.is_sparse())
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<(), DatasetError> {
    if rows == 0 || columns == 0 {
        Err(DatasetError::Empty)
    } else if rows > Dataset::MAX_ROWS || columns > Dataset::MAX_COLUMNS {
        Err(DatasetError::TooLarge { rows, columns })
    } else {
        Ok(())
    }
}

fn check_labels(rows: usize, labels: &[f64]) -> Result<(), DatasetError> {
    if labels.len() != rows {
        return Err(DatasetError::LabelCount { rows, found: labels.len() });
    }
    match labels.iter().position(|label| !label.is_finite()) {
        Some(row) => Err(DatasetError::NonFiniteLabel { row }),
        None => Ok(()),
    }
}
