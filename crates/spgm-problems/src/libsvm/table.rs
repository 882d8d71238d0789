//! Gathers parsed rows into a dataset, and settles the index base and the number of columns.

use super::error::{Cause, Fault, Position};
use super::indices::IndexBase;
use super::lines::Line;
use super::syntax::Entry;
use crate::Dataset;
use crate::matrix::{Matrix, Sparse, reserve};

pub(super) struct Table {
    /// Turns from `Detect` to `Zero` at the first index 0.
    base: IndexBase,
    fixed_columns: Option<usize>,
    /// Holds the indices as written until `finish`.
    matrix: Sparse,
    labels: Vec<f64>,
    /// The largest index so far, of an explicit zero too, and where it first stood.
    largest: Option<(usize, Position)>,
    first_classes: Vec<f64>,
    third_class_at: Option<Position>,
}

impl Table {
    pub fn new(base: IndexBase, fixed_columns: Option<usize>) -> Result<Self, Fault> {
        if let Some(columns) = fixed_columns.filter(|n| !(1..=Dataset::MAX_COLUMNS).contains(n)) {
            return Err(Cause::ColumnCount(columns).anywhere());
        }
        Ok(Self {
            base,
            fixed_columns,
            matrix: Sparse::new(0),
            labels: Vec::new(),
            largest: None,
            first_classes: Vec::new(),
            third_class_at: None,
        })
    }

    pub fn push(&mut self, line: Line<'_>, label: f64, entries: &mut [Entry]) -> Result<(), Fault> {
        if self.labels.len() == Dataset::MAX_ROWS {
            return Err(Cause::TooManyRows.at(line.start()));
        }
        sort(line, entries)?;
        self.check_range(line, entries)?;
        if self.third_class_at.is_none() && !self.first_classes.contains(&label) {
            self.first_classes.push(label);
            self.third_class_at = (self.first_classes.len() == 3).then(|| line.start());
        }
        reserve(&mut self.labels, 1)
            .and_then(|()| self.matrix.push_row(entries.iter().map(|e| (e.index, e.value))))
            .map_err(|_| Cause::OutOfMemory.at(line.start()))?;
        self.labels.push(label);
        Ok(())
    }

    pub fn finish(mut self, file: &str) -> Result<Dataset, Fault> {
        if self.labels.is_empty() {
            return Err(Cause::Empty.anywhere());
        }
        let base = self.first_index();
        let columns = self.fixed_columns.or(self.largest.map(|(index, _)| index + 1 - base));
        self.matrix.columns = columns.ok_or_else(|| Cause::NoFeatures.anywhere())?;
        self.matrix.indices.iter_mut().for_each(|index| *index -= base as u32);
        self.labels.shrink_to_fit();
        let matrix = Matrix::from_sparse(self.matrix).map_err(|_| Cause::OutOfMemory.anywhere())?;
        let third_class_at = self.third_class_at.map(|position| format!("{file}:{position}"));
        Ok(Dataset::new(matrix, self.labels, third_class_at))
    }

    fn first_index(&self) -> usize {
        match self.base {
            IndexBase::Zero => 0,
            IndexBase::One | IndexBase::Detect => 1,
        }
    }

    fn check_range(&mut self, line: Line<'_>, sorted: &[Entry]) -> Result<(), Fault> {
        let (Some(first), Some(last)) = (sorted.first(), sorted.last()) else {
            return Ok(());
        };
        if first.index == 0 {
            if self.base == IndexBase::One {
                return Err(Cause::ZeroIndex.at(position(line, first)));
            }
            self.base = IndexBase::Zero;
        }
        let (index, at) = match self.largest {
            Some(largest) if largest.0 >= last.index as usize => largest,
            _ => *self.largest.insert((last.index as usize, position(line, last))),
        };
        // Checked on every row, since an index 0 can put an earlier row's index out of range.
        let (base, columns) = (self.first_index(), self.fixed_columns.unwrap_or(Dataset::MAX_COLUMNS));
        if index - base >= columns {
            return Err(Cause::IndexPastColumns { index, columns, base }.at(at));
        }
        Ok(())
    }
}

/// Sorts by index, and refuses the second of two pairs with the same one.
fn sort(line: Line<'_>, entries: &mut [Entry]) -> Result<(), Fault> {
    if entries.is_sorted_by(|a, b| a.index < b.index) {
        return Ok(());
    }
    entries.sort_unstable_by_key(|entry| (entry.index, std::cmp::Reverse(entry.remaining)));
    match entries.windows(2).find(|pair| pair[0].index == pair[1].index) {
        Some([_, again]) => Err(Cause::RepeatedIndex(again.index as usize).at(position(line, again))),
        _ => Ok(()),
    }
}

fn position(line: Line<'_>, entry: &Entry) -> Position {
    line.position(entry.remaining as usize)
}
