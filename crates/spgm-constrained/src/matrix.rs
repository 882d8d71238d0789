//! A matrix by rows, each of which is dense or sparse.

use serde::{Deserialize, Serialize};

use crate::Error;

/// The coefficients of linear rows, or a Jacobian. Rows that are mostly zero take room only for the rest.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    columns: usize,
    /// Where each row ends in `values` and in `indices`. A dense row has no indices.
    ends: Vec<(usize, usize)>,
    values: Vec<f64>,
    indices: Vec<usize>,
}

impl Matrix {
    /// A matrix with this many columns and no row yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, ..Self::default() }
    }

    /// The matrix with these rows.
    ///
    /// # Errors
    ///
    /// If they differ in length.
    pub fn from_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let mut matrix = Self::new(rows.first().map_or(0, |row| row.as_ref().len()));
        rows.iter().try_for_each(|row| matrix.push_dense(row.as_ref())).map(|()| matrix)
    }

    /// The matrix whose row `i` has the entries `starts[i]..starts[i + 1]` of `indices` and `values`.
    ///
    /// # Errors
    ///
    /// If a row's range is not within the lists, or its indices do not increase within the columns.
    pub fn from_compressed_rows(
        columns: usize,
        starts: &[usize],
        indices: &[usize],
        values: &[f64],
    ) -> Result<Self, Error> {
        let mut matrix = Self::new(columns);
        for (row, ends) in starts.windows(2).enumerate() {
            let entries = indices.get(ends[0]..ends[1]).zip(values.get(ends[0]..ends[1]));
            let (indices, values) = entries.ok_or(Error::Sparse { row })?;
            matrix.push_sparse(indices, values)?;
        }
        Ok(matrix)
    }

    /// The matrix `J` for which `product(w, out)` writes `Jᵀw`. It takes one product for each row.
    pub fn from_products(rows: usize, columns: usize, mut product: impl FnMut(&[f64], &mut [f64])) -> Self {
        let (mut matrix, mut unit, mut row) = (Self::new(columns), vec![0.0; rows], vec![0.0; columns]);
        for i in 0..rows {
            unit[i] = 1.0;
            row.fill(0.0);
            product(&unit, &mut row);
            matrix.push(Row { indices: &[], values: &row });
            unit[i] = 0.0;
        }
        matrix
    }

    /// Appends a row.
    ///
    /// # Errors
    ///
    /// If it has not one entry for each column.
    pub fn push_dense(&mut self, values: &[f64]) -> Result<(), Error> {
        let (row, expected, found) = (self.rows(), self.columns, values.len());
        if found != expected {
            return Err(Error::Shape { what: "columns", row, expected, found });
        }
        self.push(Row { indices: &[], values });
        Ok(())
    }

    /// Appends a row that has these values in these columns.
    ///
    /// # Errors
    ///
    /// If the indices do not increase within the columns, or are not as many as the values.
    pub fn push_sparse(&mut self, indices: &[usize], values: &[f64]) -> Result<(), Error> {
        let is_ordered =
            indices.is_sorted_by(|a, b| a < b) && indices.last().is_none_or(|i| *i < self.columns);
        if !is_ordered || indices.len() != values.len() {
            return Err(Error::Sparse { row: self.rows() });
        }
        self.push(Row { indices, values });
        Ok(())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Removes all rows, and keeps the storage.
    pub fn clear(&mut self) {
        self.ends.clear();
        self.values.clear();
        self.indices.clear();
    }

    pub(crate) fn push(&mut self, row: Row<'_>) {
        let is_full = 3 * row.values.iter().filter(|entry| **entry != 0.0).count() > self.columns;
        self.push_with(row, is_full, |_, value| value);
    }

    /// Appends a row with each column multiplied by its factor. `is_full` says that few factors are zero.
    pub(crate) fn push_scaled(&mut self, row: Row<'_>, factors: &[f64], is_full: bool) {
        self.push_with(row, is_full, |i, value| value * factors[i]);
    }

    #[inline]
    fn push_with(&mut self, row: Row<'_>, is_full: bool, entry: impl Fn(usize, f64) -> f64) {
        if is_full && row.values.len() == self.columns {
            self.values.extend(row.values.iter().enumerate().map(|(i, value)| entry(i, *value)));
        } else {
            row.for_each(|i, value| {
                let value = entry(i, value);
                if value != 0.0 {
                    self.indices.push(i);
                    self.values.push(value);
                }
            });
        }
        self.ends.push((self.values.len(), self.indices.len()));
    }

    pub(crate) fn reserve(&mut self, entries: usize) {
        self.values.reserve(entries);
    }

    /// Row `i`, or a row of zeros if there is none.
    #[inline]
    pub(crate) fn row(&self, i: usize) -> Row<'_> {
        let Some(end) = self.ends.get(i) else { return Row { indices: &[], values: &[] } };
        let start = i.checked_sub(1).map_or((0, 0), |before| self.ends[before]);
        Row { indices: &self.indices[start.1..end.1], values: &self.values[start.0..end.0] }
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.columns = other.columns;
        self.ends.clone_from(&other.ends);
        self.values.clone_from(&other.values);
        self.indices.clone_from(&other.indices);
    }

    pub(crate) fn entries(&self) -> &[f64] {
        &self.values
    }
}

/// One row. If it has no indices, its values are those of the first columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    indices: &'a [usize],
    pub values: &'a [f64],
}

impl<'a> Row<'a> {
    pub fn dense(values: &'a [f64]) -> Self {
        Self { indices: &[], values }
    }

    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        if self.indices.is_empty() {
            self.values.iter().enumerate().for_each(|(i, value)| visit(i, *value));
        } else {
            self.indices.iter().zip(self.values).for_each(|(i, value)| visit(*i, *value));
        }
    }

    /// `Σ term(aᵢ, xᵢ)` over the stored entries.
    #[inline]
    pub fn sum(self, x: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
        if self.indices.is_empty() {
            sum_of(self.values, x, term)
        } else {
            self.indices.iter().zip(self.values).fold(0.0, |sum, (i, value)| sum + term(*value, x[*i]))
        }
    }

    pub fn dot(self, x: &[f64]) -> f64 {
        self.sum(x, |a, x| a * x)
    }

    /// A bound on the relative rounding of [`Self::dot`] beyond that of a dense row, which is summed in halves.
    pub fn rounding(self) -> f64 {
        self.indices.len() as f64 * f64::EPSILON
    }

    /// `Σ|aᵢxᵢ|`.
    pub fn size(self, x: &[f64]) -> f64 {
        self.sum(x, |a, x| (a * x).abs())
    }

    pub fn add_to(self, sum: &mut [f64], factor: f64) {
        if factor == 0.0 {
        } else if self.indices.is_empty() {
            sum.iter_mut().zip(self.values).for_each(|(sum, value)| *sum += factor * value);
        } else {
            self.for_each(|i, value| sum[i] += factor * value);
        }
    }
}

/// `Σ term(aᵢ, bᵢ)`, in lanes for speed and in halves so that rounding hardly grows with the length.
#[inline]
pub(crate) fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    fn block(a: &[f64], b: &[f64], term: &impl Fn(f64, f64) -> f64) -> f64 {
        if a.len() > 512 {
            let half = a.len() / 2;
            return block(&a[..half], &b[..half], term) + block(&a[half..], &b[half..], term);
        }
        let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        let mut lanes = [0.0; 4];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for k in 0..4 {
                lanes[k] += term(a[k], b[k]);
            }
        }
        let start = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        a_rest.iter().zip(b_rest).fold(start, |sum, (a, b)| sum + term(*a, *b))
    }
    block(a, &b[..a.len()], &term)
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    Row::dense(a).dot(b)
}

/// `Σ|aᵢbᵢ|`.
pub(crate) fn size(a: &[f64], b: &[f64]) -> f64 {
    Row::dense(a).size(b)
}

/// `y += factor·x`.
pub(crate) fn add(y: &mut [f64], factor: f64, x: &[f64]) {
    Row::dense(x).add_to(y, factor);
}
