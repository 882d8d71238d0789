//! The rows that one share keeps, on their way to a dataset.

use super::cell;
use super::collect::Collected;
use super::error::{Cause, TableError, quote};
use super::labels::Labels;
use super::rows::Rows;
use super::schema::{Role, Schema};
use crate::matrix::{Matrix, Sparse, reserve};
use crate::{Dataset, DatasetError, libsvm};

#[derive(Debug)]
pub(super) struct Store {
    pub matrix: Sparse,
    pub labels: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    /// This share, and the number of shares.
    share: (u64, u64),
}

impl Store {
    pub fn new(schema: &Schema) -> Self {
        Self {
            matrix: Sparse::new(schema.columns(Role::Feature).count()),
            labels: Vec::new(),
            weights: schema.columns(Role::Weight).next().map(|_| Vec::new()),
            share: (0, 1),
        }
    }

    pub fn set_share(&mut self, index: usize, count: usize) {
        self.share = (index as u64, count.max(1) as u64);
    }

    /// Whether this row of all the tables, from 0, belongs to the share.
    pub fn owns(&self, row: u64) -> bool {
        row % self.share.1 == self.share.0
    }

    pub fn push(
        &mut self,
        entries: impl ExactSizeIterator<Item = (u32, f64)>,
        label: f64,
        weight: f64,
    ) -> Result<(), libsvm::Cause> {
        if self.labels.len() == Dataset::MAX_ROWS {
            return Err(libsvm::Cause::TooManyRows);
        }
        reserve(&mut self.labels, 1)
            .and_then(|()| self.weights.as_mut().map_or(Ok(()), |weights| reserve(weights, 1)))
            .and_then(|()| self.matrix.push_row(entries))
            .map_err(|_| libsvm::Cause::OutOfMemory)?;
        self.labels.push(label);
        self.weights.iter_mut().for_each(|weights| weights.push(weight));
        Ok(())
    }

    /// Drops these rows of all the tables, which rise.
    pub fn drop_rows(&mut self, dropped: &[u64]) {
        let (index, count) = self.share;
        let is_kept = |row: usize| dropped.binary_search(&(index + row as u64 * count)).is_err();
        self.matrix.retain_rows(is_kept);
        for column in std::iter::once(&mut self.labels).chain(&mut self.weights) {
            let mut rows = 0..;
            column.retain(|_| rows.next().is_some_and(is_kept));
        }
    }

    pub fn finish(mut self, labels: Labels) -> Result<Collected, DatasetError> {
        let spellings = labels.spellings.list();
        let (words, counts) = labels.finish(&mut self.labels);
        let mut dataset = None;
        if !self.labels.is_empty() {
            crate::dataset::check_shape(self.labels.len(), self.matrix.columns)?;
            self.labels.shrink_to_fit();
            let plain = Dataset::new(Matrix::from_sparse(self.matrix)?, self.labels, None);
            dataset = Some(self.weights.into_iter().try_fold(plain, Dataset::with_weights)?);
        }
        Ok(Collected { dataset, words, counts, spellings })
    }
}

pub(super) fn weight(rows: &mut Rows<'_>, column: usize) -> Result<f64, TableError> {
    let weight = rows.number(column)?;
    let refused = || rows.fault(column, Cause::Weight(quote(&cell::trimmed(rows.bytes(column)))));
    Dataset::is_weight(weight).then_some(weight).ok_or_else(refused)
}
