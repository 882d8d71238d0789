//! Gathers parsed rows into a dataset, and settles the index base and the number of columns.

use super::error::{Cause, Fault, Position};
use super::indices::{IndexBase, Indices};
use super::lines::Line;
use super::spellings::Spellings;
use super::syntax::{self, Entry};
use crate::Dataset;
use crate::matrix::{Matrix, Sparse, reserve};

#[derive(Debug)]
pub(super) struct Table {
    indices: Indices,
    evidence: Evidence,
    fixed_columns: Option<usize>,
    /// Holds the indices as written until `finish`.
    matrix: Sparse,
    labels: Vec<f64>,
    pub spellings: Spellings,
    first_classes: Vec<f64>,
    third_class_at: Option<Position>,
}

/// Where each of the things that `Indices` records first stood.
#[derive(Debug, Default)]
struct Evidence {
    declared: [Option<Position>; 2],
    zero: Option<Position>,
    largest: Option<Position>,
}

impl Table {
    pub fn new(base: IndexBase, fixed_columns: Option<usize>) -> Result<Self, Fault> {
        if let Some(columns) = fixed_columns.filter(|n| !(1..=Dataset::MAX_COLUMNS).contains(n)) {
            return Err(Cause::ColumnCount(columns).anywhere());
        }
        Ok(Self {
            indices: Indices::new(base),
            evidence: Evidence::default(),
            fixed_columns,
            matrix: Sparse::new(0),
            labels: Vec::new(),
            spellings: Spellings::default(),
            first_classes: Vec::new(),
            third_class_at: None,
        })
    }

    pub fn indices(&self) -> Indices {
        self.indices
    }

    /// Takes in a comment that declares the index base.
    pub fn declare(&mut self, base: usize, line: Line<'_>) -> Result<(), Fault> {
        self.indices.declared[base] = true;
        self.evidence.declared[base].get_or_insert_with(|| line.start());
        self.check(self.indices)
    }

    pub fn push(&mut self, line: Line<'_>, label: f64, entries: &mut [Entry]) -> Result<(), Fault> {
        if self.labels.len() == Dataset::MAX_ROWS {
            return Err(Cause::TooManyRows.at(line.start()));
        }
        sort(line, entries)?;
        self.note_range(line, entries);
        // Checked on every row, since an index 0 can put an earlier row's index out of range.
        self.check(self.indices)?;
        if self.third_class_at.is_none() && !self.first_classes.contains(&label) {
            self.first_classes.push(label);
            self.third_class_at = (self.first_classes.len() == 3).then(|| line.start());
        }
        reserve(&mut self.labels, 1)
            .and_then(|()| self.matrix.push_row(entries.iter().map(|e| (e.index, e.value))))
            .map_err(|_| Cause::OutOfMemory.at(line.start()))?;
        self.labels.push(label);
        self.spellings.record(label, || syntax::written_label(line));
        Ok(())
    }

    /// `file` is the name of the only input, if the rows are the first of the data.
    pub fn finish(mut self, agreed: Indices, file: Option<&str>) -> Result<Option<Dataset>, Fault> {
        let agreed = self.indices.merge(agreed);
        self.check(agreed)?;
        if !agreed.has_rows {
            return Err(Cause::Empty.anywhere());
        }
        let base = agreed.base();
        // An index out of range is a fault of the share that has it, which says where.
        let written = |index: usize| index.saturating_add(1 - base).clamp(1, Dataset::MAX_COLUMNS);
        let columns = self.fixed_columns.or(agreed.largest.map(written));
        self.matrix.columns = columns.ok_or_else(|| Cause::NoFeatures.anywhere())?;
        if self.labels.is_empty() {
            return Ok(None);
        }
        self.matrix.indices.iter_mut().for_each(|index| *index -= base as u32);
        self.labels.shrink_to_fit();
        let matrix = Matrix::from_sparse(self.matrix).map_err(|_| Cause::OutOfMemory.anywhere())?;
        let third_class_at = file.zip(self.third_class_at).map(|(file, at)| format!("{file}:{at}"));
        Ok(Some(Dataset::new(matrix, self.labels, third_class_at)))
    }

    fn note_range(&mut self, line: Line<'_>, sorted: &[Entry]) {
        self.indices.has_rows = true;
        if let Some(first) = sorted.first().filter(|first| first.index == 0 && !self.indices.has_zero) {
            (self.indices.has_zero, self.evidence.zero) = (true, Some(position(line, first)));
        }
        if let Some(last) = sorted.last().filter(|last| Some(last.index as usize) > self.indices.largest) {
            self.indices.largest = Some(last.index as usize);
            self.evidence.largest = Some(position(line, last));
        }
    }

    /// Refuses whatever in these rows contradicts `agreed`, which includes them.
    fn check(&self, agreed: Indices) -> Result<(), Fault> {
        let (base, columns) = (agreed.base(), self.fixed_columns.unwrap_or(Dataset::MAX_COLUMNS));
        if let Some(at) = self.evidence.declared[1 - base].filter(|_| agreed.given_base.is_none()) {
            return Err(Cause::BothBases.at(at));
        }
        if let Some(at) = self.evidence.zero.filter(|_| base == 1) {
            return Err(Cause::ZeroIndex.at(at));
        }
        match self.indices.largest.zip(self.evidence.largest) {
            Some((index, at)) if index - base >= columns => {
                Err(Cause::IndexPastColumns { index, columns, base }.at(at))
            }
            _ => Ok(()),
        }
    }
}

/// Sorts by index, and refuses the second of two pairs with the same one.
pub(super) fn sort(line: Line<'_>, entries: &mut [Entry]) -> Result<(), Fault> {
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
