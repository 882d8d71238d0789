//! A matrix with one label a row.

use std::collections::TryReserveError;
use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::matrix::{Dense, Matrix, Sparse, columns, shift};
use crate::sum::Sum;
use crate::{Census, Loss, spectral};

/// A matrix `A` of finite numbers with one finite label a row, and perhaps a weight. Clones share the data.
///
/// However it is built, it is stored densely if at least a quarter of the entries are not zero,
/// and as compressed sparse rows otherwise. Two datasets are equal if their shapes, entries,
/// labels and weights are.
#[derive(Clone)]
pub struct Dataset {
    shared: Arc<Shared>,
    /// Apart from the rest, so that one matrix can serve several sets of weights.
    weights: Option<Arc<Weights>>,
}

struct Weights {
    each: Vec<f64>,
    total: f64,
}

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
    #[error("{found} weights for {rows} rows")]
    WeightCount { rows: usize, found: usize },
    #[error("the weight of row {row} is neither 0 nor from 1e-100 to 1e100")]
    Weight { row: usize },
    #[error("the columns to keep must rise, and be among the {columns} that there are")]
    Selection { columns: usize },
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
        let shared = Shared { matrix, labels, third_class_at, squared_norm: OnceLock::new() };
        Self { shared: Arc::new(shared), weights: None }
    }

    /// Whether a row may have this weight: 0, or from 1e-100 to 1e100.
    pub fn is_weight(weight: f64) -> bool {
        weight == 0.0 || (1e-100..=1e100).contains(&weight)
    }

    /// The same rows, sharing their memory, with one weight each in place of any that they had. In a
    /// fit or a score, a row of weight 2 counts as two rows, and one of weight 0 as none.
    ///
    /// # Errors
    ///
    /// Unless there is one [valid weight](Self::is_weight) for each row.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self, DatasetError> {
        if weights.len() != self.rows() {
            return Err(DatasetError::WeightCount { rows: self.rows(), found: weights.len() });
        }
        if let Some(row) = weights.iter().position(|&weight| !Self::is_weight(weight)) {
            return Err(DatasetError::Weight { row });
        }
        let total = Sum::over(&weights, |weight| weight).total();
        Ok(Self { weights: Some(Arc::new(Weights { each: weights, total })), ..self })
    }

    /// The weights, if they were given.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_ref().map(|weights| &weights.each[..])
    }

    /// The sum of the rows' weights, each of which is 1 unless it was given.
    pub fn total_weight(&self) -> f64 {
        self.weights.as_ref().map_or(self.rows() as f64, |weights| weights.total)
    }

    #[inline]
    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights().map_or(1.0, |weights| weights[row])
    }

    /// The rows whose weight is not zero.
    pub(crate) fn counted_rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.rows()).filter(|&row| self.weight(row) > 0.0)
    }

    /// The columns that have an entry other than zero in a row that has any weight, rising.
    pub fn occupied_columns(&self) -> Vec<usize> {
        columns::occupied(self.matrix(), self.counted_rows())
    }

    /// The dataset of these `columns` alone. Sparse data that no clone shares are not copied.
    ///
    /// # Errors
    ///
    /// If there are none, they do not rise, one is out of range, or memory runs out.
    pub fn select_columns(self, columns: &[usize]) -> Result<Self, DatasetError> {
        check_shape(self.rows(), columns.len())?;
        if !columns.is_sorted_by(|a, b| a < b) || columns.last() >= Some(&self.columns()) {
            return Err(DatasetError::Selection { columns: self.columns() });
        }
        if columns.len() == self.columns() {
            return Ok(self);
        }
        self.rebuild(|matrix, _| columns::select(matrix, columns))
    }

    /// The dataset with the entries `(aᵢⱼ − centres[j])/units[j]` and the labels `bᵢ − label_centre`. Data that
    /// no clone shares are not copied, and a sparse column whose centre is 0 stays sparse.
    ///
    /// # Errors
    ///
    /// If a list has not one entry for each column, a result is not finite, or memory runs out.
    pub fn shifted(self, centres: &[f64], units: &[f64], label_centre: f64) -> Result<Self, DatasetError> {
        let columns = self.columns();
        if let Some(found) = [centres.len(), units.len()].into_iter().find(|&found| found != columns) {
            return Err(DatasetError::ValueCount { rows: 1, columns, found });
        }
        let shifted = self.rebuild(|matrix, labels| {
            labels.iter_mut().for_each(|label| *label -= label_centre);
            shift(matrix, centres, units)
        })?;
        check_labels(shifted.rows(), shifted.labels())?;
        if shifted.matrix().values().iter().all(|value| value.is_finite()) {
            return Ok(shifted);
        }
        let fault = (0..shifted.rows()).find_map(|row| {
            let (column, _) = shifted.row(row).find(|(_, value)| !value.is_finite())?;
            Some(DatasetError::NonFiniteValue { row, column })
        });
        fault.map_or(Ok(shifted), Err)
    }

    fn rebuild(
        self,
        change: impl FnOnce(Matrix, &mut [f64]) -> Result<Matrix, TryReserveError>,
    ) -> Result<Self, DatasetError> {
        let (matrix, mut labels, third_class_at) = match Arc::try_unwrap(self.shared) {
            Ok(own) => (own.matrix, own.labels, own.third_class_at),
            Err(shared) => (shared.matrix.try_clone()?, shared.labels.clone(), shared.third_class_at.clone()),
        };
        let matrix = change(matrix, &mut labels)?;
        Ok(Self { weights: self.weights, ..Self::new(matrix, labels, third_class_at) })
    }

    /// The number of rows, at least 1.
    pub fn rows(&self) -> usize {
        self.shared.labels.len()
    }

    /// The number of columns, at least 1.
    pub fn columns(&self) -> usize {
        self.shared.matrix.columns()
    }

    /// The labels as they were given.
    pub fn labels(&self) -> &[f64] {
        &self.shared.labels
    }

    /// The non-zero `(column, value)` pairs of a row, by rising column; none past the last row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (row < self.rows()).then(|| self.shared.matrix.row(row)).into_iter().flatten()
    }

    /// Whether only the non-zero entries are stored.
    pub fn is_sparse(&self) -> bool {
        matches!(self.shared.matrix, Matrix::Sparse(_))
    }

    /// The memory that the matrix, the labels and the weights take.
    pub fn bytes(&self) -> usize {
        self.shared.matrix.bytes() + size_of_val(self.labels()) + self.weights().map_or(0, size_of_val)
    }

    /// The logistic loss if there are exactly two distinct labels, and least squares otherwise.
    pub fn default_loss(&self) -> Loss {
        Loss::default_for(&Census::of(self))
    }

    /// Where a third distinct label first stands, for data that came from a file.
    pub(crate) fn third_class_at(&self) -> Option<&str> {
        self.shared.third_class_at.as_deref()
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        &self.shared.matrix
    }

    /// An upper bound on `‖A‖²`, computed once for all clones.
    pub(crate) fn squared_norm(&self) -> f64 {
        *self.shared.squared_norm.get_or_init(|| spectral::squared_norm_bound(&self.shared.matrix))
    }
}

impl PartialEq for Dataset {
    fn eq(&self, other: &Self) -> bool {
        self.columns() == other.columns()
            && self.labels() == other.labels()
            && self.weights() == other.weights()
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
