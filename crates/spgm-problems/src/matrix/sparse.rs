//! Compressed sparse rows.

use std::collections::TryReserveError;

use super::{Dense, copy, reserve};

/// Invariant: no stored value is zero, and within a row the indices rise and stay below `columns`.
#[derive(Debug)]
pub(crate) struct Sparse {
    pub columns: usize,
    /// Where each row begins, and last where the final one ends.
    starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Sparse {
    pub fn new(columns: usize) -> Self {
        Self { columns, starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    /// Appends a row given by rising index, without its zeros.
    pub fn push_row(
        &mut self,
        entries: impl ExactSizeIterator<Item = (u32, f64)>,
    ) -> Result<(), TryReserveError> {
        reserve(&mut self.starts, 1)?;
        reserve(&mut self.indices, entries.len())?;
        reserve(&mut self.values, entries.len())?;
        for (index, value) in entries.filter(|&(_, value)| value != 0.0) {
            self.indices.push(index);
            self.values.push(value);
        }
        self.starts.push(self.values.len());
        Ok(())
    }

    pub fn try_clone(&self) -> Result<Self, TryReserveError> {
        let Self { columns, starts, indices, values } = self;
        Ok(Self { columns: *columns, starts: copy(starts)?, indices: copy(indices)?, values: copy(values)? })
    }

    /// Gives each entry the index and the value that `rewrite` does, or drops it. The indices must keep
    /// their order, and no value may become zero.
    pub fn rewrite(&mut self, columns: usize, rewrite: impl Fn(u32, f64) -> Option<(u32, f64)>) {
        let (mut next, mut kept) = (0, 0);
        for end in &mut self.starts[1..] {
            for k in std::mem::replace(&mut next, *end)..*end {
                if let Some(entry) = rewrite(self.indices[k], self.values[k]) {
                    (self.indices[kept], self.values[kept]) = entry;
                    kept += 1;
                }
            }
            *end = kept;
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
        self.columns = columns;
    }

    /// Gives every row an entry in each of these rising `columns`, for a [`rewrite`](Self::rewrite) to follow.
    pub fn store_zeros(&mut self, columns: &[u32]) -> Result<(), TryReserveError> {
        let mut is_listed = vec![false; self.columns];
        columns.iter().for_each(|&column| is_listed[column as usize] = true);
        let present = self.indices.iter().filter(|&&index| is_listed[index as usize]).count();
        let more = self.rows().saturating_mul(columns.len()) - present;
        self.indices.try_reserve_exact(more)?;
        self.values.try_reserve_exact(more)?;
        let (mut from, mut to) = (self.values.len(), self.values.len() + more);
        self.indices.resize(to, 0);
        self.values.resize(to, 0.0);
        // No entry moves towards the front, so going backwards overwrites none that has yet to move.
        for row in (0..self.rows()).rev() {
            self.starts[row + 1] = to;
            let mut listed = columns.iter().rev().peekable();
            while to > from && (from > self.starts[row] || listed.peek().is_some()) {
                let stored = (from > self.starts[row]).then(|| self.indices[from - 1]);
                let column = listed.next_if(|&&column| Some(column) >= stored).copied();
                to -= 1;
                (self.indices[to], self.values[to]) = match column {
                    Some(column) if Some(column) > stored => (column, 0.0),
                    _ => {
                        from -= 1;
                        (self.indices[from], self.values[from])
                    }
                };
            }
            if to == from {
                break;
            }
        }
        Ok(())
    }

    #[cfg(feature = "table")]
    pub fn retain_rows(&mut self, is_kept: impl Fn(usize) -> bool) {
        let (mut next, mut rows, mut kept) = (0, 0, 0);
        for row in 0..self.rows() {
            let end = self.starts[row + 1];
            let entries = std::mem::replace(&mut next, end)..end;
            if is_kept(row) {
                self.indices.copy_within(entries.clone(), kept);
                self.values.copy_within(entries.clone(), kept);
                (rows, kept) = (rows + 1, kept + entries.len());
                self.starts[rows] = kept;
            }
        }
        self.starts.truncate(rows + 1);
        self.indices.truncate(kept);
        self.values.truncate(kept);
    }

    pub fn shrink_to_fit(&mut self) {
        self.starts.shrink_to_fit();
        self.indices.shrink_to_fit();
        self.values.shrink_to_fit();
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.indices[..]) + size_of_val(&self.values[..])
    }

    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    /// Spreads the values out in place, so that the matrix is never in memory twice.
    pub fn into_dense(self) -> Result<Dense, TryReserveError> {
        let rows = self.rows();
        let Self { columns, starts, indices, mut values } = self;
        values.try_reserve_exact(rows * columns - values.len())?;
        values.resize(rows * columns, 0.0);
        // No value moves towards the front, so going backwards overwrites none that has yet to move.
        for row in (0..rows).rev() {
            for k in (starts[row]..starts[row + 1]).rev() {
                let value = std::mem::take(&mut values[k]);
                values[row * columns + indices[k] as usize] = value;
            }
        }
        Ok(Dense { columns, values })
    }

    /// The transpose without its empty rows, which has the same singular values apart from zeros.
    pub fn compact_transpose(&self) -> Self {
        let mut next = vec![0; self.columns];
        for &index in &self.indices {
            next[index as usize] += 1;
        }
        let mut starts = vec![0];
        let mut end = 0;
        for slot in next.iter_mut().filter(|count| **count > 0) {
            end += std::mem::replace(slot, end);
            starts.push(end);
        }
        let (mut indices, mut values) = (vec![0; end], vec![0.0; end]);
        let mut columns = 0;
        for row in (0..self.rows()).map(|row| self.row(row)).filter(|row| !row.0.is_empty()) {
            for (&index, &value) in row.0.iter().zip(row.1) {
                let slot = &mut next[index as usize];
                (indices[*slot], values[*slot]) = (columns as u32, value);
                *slot += 1;
            }
            columns += 1;
        }
        Self { columns, starts, indices, values }
    }

    pub fn multiply(&self, first: usize, x: &[f64], products: &mut [f64]) {
        for (i, product) in products.iter_mut().enumerate() {
            let (indices, values) = self.row(first + i);
            let (index_groups, last_indices) = indices.as_chunks::<4>();
            let (value_groups, last_values) = values.as_chunks::<4>();
            // Four sums hide the latency of an addition.
            let mut sums = [0.0; 4];
            for (indices, values) in index_groups.iter().zip(value_groups) {
                for k in 0..4 {
                    sums[k] += values[k] * x[indices[k] as usize];
                }
            }
            for (&index, value) in last_indices.iter().zip(last_values) {
                sums[0] += value * x[index as usize];
            }
            *product = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        }
    }

    pub fn add_rows(&self, first: usize, weights: &[f64], sum: &mut [f64]) {
        for (i, weight) in weights.iter().enumerate() {
            let (indices, values) = self.row(first + i);
            for (&index, value) in indices.iter().zip(values) {
                sum[index as usize] += weight * value;
            }
        }
    }

    pub fn multiply_many(&self, first: usize, width: usize, table: &[f64], products: &mut [f64]) {
        products.fill(0.0);
        for (i, products) in products.chunks_exact_mut(width).enumerate() {
            let (indices, values) = self.row(first + i);
            for (&index, &value) in indices.iter().zip(values) {
                add_multiple(products, value, &table[index as usize * width..][..width]);
            }
        }
    }

    pub fn add_rows_many(&self, first: usize, width: usize, weights: &[f64], table: &mut [f64]) {
        for (i, weights) in weights.chunks_exact(width).enumerate() {
            let (indices, values) = self.row(first + i);
            for (&index, &value) in indices.iter().zip(values) {
                add_multiple(&mut table[index as usize * width..][..width], value, weights);
            }
        }
    }
}

#[inline]
fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
