//! The distinct texts of one column.

use std::collections::{HashMap, HashSet, TryReserveError};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::matrix::reserve;
use crate::table::Encoding;

/// Each text has a number, in the order of first appearance. Past [`Encoding::MAX_LEVELS`] the column
/// cannot be a category, so further ones are only counted.
#[derive(Debug, Default)]
pub(super) struct Levels {
    numbers: HashMap<String, usize>,
    /// The cells that have each text.
    counts: Vec<u64>,
    further_hashes: HashSet<u64>,
}

impl Levels {
    /// Counts a cell, and returns the number of its text.
    pub fn add(&mut self, text: &str) -> Result<usize, TryReserveError> {
        if let Some(&number) = self.numbers.get(text) {
            self.counts[number] += 1;
            return Ok(number);
        }
        let number = self.counts.len();
        if number < Encoding::MAX_LEVELS {
            let mut owned = String::new();
            owned.try_reserve_exact(text.len())?;
            self.numbers.try_reserve(1)?;
            reserve(&mut self.counts, 1)?;
            self.numbers.insert(owned + text, number);
            self.counts.push(1);
        } else {
            self.further_hashes.try_reserve(1)?;
            self.further_hashes.insert(BuildHasherDefault::<DefaultHasher>::new().hash_one(text));
        }
        Ok(number)
    }

    /// Takes back a cell, since its row is dropped.
    pub fn forget(&mut self, number: usize) {
        if let Some(count) = self.counts.get_mut(number) {
            *count -= 1;
        }
    }

    pub fn distinct(&self) -> u64 {
        (self.counts.len() + self.further_hashes.len()) as u64
    }

    /// The texts that some cell still has, each with its number and its count, in no order.
    pub fn used(&self) -> impl Iterator<Item = (&str, usize, u64)> {
        let all = self.numbers.iter().map(|(text, &number)| (&**text, number, self.counts[number]));
        all.filter(|&(_, _, count)| count > 0)
    }
}
