//! The rows that have a missing value.
//!
//! Which of them are dropped is known only at the end, since a gap in a column that is left out does
//! not matter. Every share notes them all, so that all shares drop the same levels and classes.

use std::collections::TryReserveError;

use crate::matrix::{Sparse, reserve};

/// The fields of a row are its features, its label and its weight, in that order.
#[derive(Debug)]
pub(super) struct Gaps {
    /// A row for each: NaN in a field that is missing, and the number plus 1 of each level and class.
    fields: Sparse,
    /// Their numbers among the rows of all tables, from 0.
    numbers: Vec<u64>,
}

impl Gaps {
    pub fn new(fields: usize) -> Self {
        Self { fields: Sparse::new(fields), numbers: Vec::new() }
    }

    pub fn push(
        &mut self,
        number: u64,
        fields: impl ExactSizeIterator<Item = (u32, f64)>,
    ) -> Result<(), TryReserveError> {
        reserve(&mut self.numbers, 1)?;
        self.fields.push_row(fields)?;
        self.numbers.push(number);
        Ok(())
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (fields, values) = self.fields.row(row);
        fields.iter().map(|&field| field as usize).zip(values.iter().copied())
    }

    fn missing(&self, row: usize) -> impl Iterator<Item = usize> {
        self.row(row).filter(|(_, value)| value.is_nan()).map(|(field, _)| field)
    }

    /// For each field, the rows that lack it.
    pub fn counts(&self) -> Vec<u64> {
        let mut counts = vec![0; self.fields.columns];
        (0..self.numbers.len()).flat_map(|row| self.missing(row)).for_each(|field| counts[field] += 1);
        counts
    }

    /// The rows that lack a field which `is_used`, each with its number, and its levels and class.
    pub fn dropped<'a>(
        &'a self,
        is_used: &'a [bool],
    ) -> impl Iterator<Item = (u64, impl Iterator<Item = (usize, usize)>)> {
        let rows = (0..self.numbers.len()).filter(|&row| self.missing(row).any(|field| is_used[field]));
        rows.map(|row| {
            let present = self.row(row).filter(|(_, value)| !value.is_nan());
            (self.numbers[row], present.map(|(field, value)| (field, value as usize - 1)))
        })
    }

    /// The fewest of the `ranked` fields, from the front, without which at most `limit` rows lack any.
    pub fn culprits<'a>(&self, ranked: &'a [usize], limit: u64) -> &'a [usize] {
        let mut ranks = vec![None; self.fields.columns];
        ranked.iter().enumerate().for_each(|(rank, &field)| ranks[field] = Some(rank));
        // A row is complete once the last of its missing fields has gone.
        let mut completed = vec![0; ranked.len()];
        for row in 0..self.numbers.len() {
            self.missing(row)
                .filter_map(|field| ranks[field])
                .max()
                .into_iter()
                .for_each(|k| completed[k] += 1);
        }
        let (mut incomplete, mut count) = (completed.iter().sum::<u64>(), 0);
        while incomplete > limit {
            incomplete -= completed[count];
            count += 1;
        }
        &ranked[..count]
    }
}
