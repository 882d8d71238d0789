//! The end of a survey: which columns and rows are kept, and as what.

use super::column::{self, Verdict};
use super::{Survey, Surveyed};
use crate::table::encoding::Encoding;
use crate::table::error::{Cause, Fault, TableError, listed};
use crate::table::schema::Role;
use crate::{Dataset, DatasetError};

impl Survey {
    /// The dataset. A column of text with nearly as many values as cells is left out, and so are the
    /// rows that lack a value in another column.
    ///
    /// # Errors
    ///
    /// One for each column at fault. If more than half of the rows would be dropped, the columns that
    /// cause most of that are.
    pub fn finish(mut self) -> Result<Surveyed, Vec<TableError>> {
        let places = self.places();
        let (mut notes, mut errors) = (Vec::new(), Vec::new());
        let mut is_used = vec![false; places.len()];
        for (field, place) in places.iter().enumerate().filter_map(|(field, place)| Some((field, (*place)?)))
        {
            let verdict = self.columns.get_mut(field).map_or(Verdict::Kept, column::Column::verdict);
            if self.columns.get(field).is_some_and(column::Column::hides_dates) {
                let name = self.schema.name(place);
                notes.push(format!(
                    "{name} looks like dates, but is taken for text: only dates such as 2024-05-01 are read"
                ));
            }
            match (verdict, self.faults[field].take()) {
                (Verdict::LeftOut(distinct, cells), _) => {
                    self.schema.roles[place] = Role::Ignored;
                    notes.push(format!(
                        "{} is left out: like a name, it has {distinct} different texts in {cells} cells",
                        self.schema.name(place)
                    ));
                }
                (Verdict::Faulty(Ok(error)), _) | (Verdict::Kept, Some(error)) => errors.push(error),
                (Verdict::Faulty(Err(cause)), _) => errors.push(self.error(Some(place), cause)),
                (Verdict::Kept, None) => is_used[field] = true,
            }
        }
        let counts = self.gaps.counts();
        errors.extend(self.check_gaps(&places, &is_used, &counts));
        if errors.is_empty() && !is_used[..self.columns.len()].contains(&true) {
            errors.push(self.error(None, Cause::NoFeatures));
        }
        if !errors.is_empty() {
            errors.sort_by_key(TableError::column);
            return Err(errors);
        }

        let dropped_rows = self.drop_rows(&is_used);
        let encoding = self.encode(&is_used).map_err(|error| vec![self.error(None, error.into())])?;
        for (feature, place) in encoding.0.iter().zip(self.schema.columns(Role::Feature)) {
            notes.extend(column::describe(feature).map(|what| format!("{} {what}", self.schema.name(place))));
        }
        if !dropped_rows.is_empty() {
            let lacking = (0..places.len()).filter(|&field| is_used[field] && counts[field] > 0);
            let named =
                |field: usize| Some(format!("{} ({})", self.schema.name(places[field]?), counts[field]));
            let (dropped, all, columns) = (dropped_rows.len(), self.rows, listed(lacking.filter_map(named)));
            notes.push(format!("{dropped} of the {all} rows are dropped, for missing values in {columns}"));
        }
        let file = self.file.unwrap_or_default();
        let collected =
            self.store.finish(self.labels).map_err(|error| vec![Fault::anywhere(error).in_file(&file)])?;
        Ok(Surveyed { collected, schema: self.schema, encoding, dropped_rows, notes })
    }

    /// The column of the first table that each field is in.
    fn places(&self) -> Vec<Option<usize>> {
        let others = [Role::Label, Role::Weight].map(|role| self.schema.columns(role).next());
        self.schema.columns(Role::Feature).map(Some).chain(others).collect()
    }

    fn error(&self, place: Option<usize>, cause: Cause) -> TableError {
        let fault = Fault::anywhere(cause);
        let fault = place
            .into_iter()
            .fold(fault, |fault, place| fault.in_column(place, self.schema.names.as_deref()));
        fault.in_file(self.file.as_deref().unwrap_or_default())
    }

    /// Blames features before the label and the weight, and those with most gaps first.
    fn check_gaps(&self, places: &[Option<usize>], is_used: &[bool], counts: &[u64]) -> Vec<TableError> {
        let (features, rows) = (self.columns.len(), self.rows);
        let is_spared = |field: usize| field >= features && 2 * counts[field] <= rows;
        let mut ranked: Vec<usize> =
            (0..places.len()).filter(|&field| is_used[field] && counts[field] > 0).collect();
        ranked.sort_by_key(|&field| (is_spared(field), std::cmp::Reverse(counts[field])));
        let blame = |&field: &usize| {
            let cause = Cause::OftenMissing { missing: counts[field], rows, is_feature: field < features };
            self.error(places[field], cause)
        };
        self.gaps.culprits(&ranked, rows / 2).iter().map(blame).collect()
    }

    fn drop_rows(&mut self, is_used: &[bool]) -> Vec<u64> {
        let mut dropped = Vec::new();
        for (row, levels) in self.gaps.dropped(is_used) {
            dropped.push(row);
            for (field, number) in levels {
                match self.columns.get_mut(field) {
                    Some(column) => column.levels.forget(number),
                    None => self.labels.forget(number),
                }
            }
        }
        if !dropped.is_empty() {
            self.store.drop_rows(&dropped);
        }
        dropped
    }

    /// Moves each entry of the matrix to the column of its level.
    fn encode(&mut self, is_used: &[bool]) -> Result<Encoding, DatasetError> {
        let (mut features, mut targets, mut columns) = (Vec::new(), Vec::new(), 0);
        for (column, &is_used) in self.columns.iter().zip(is_used) {
            targets.push(is_used.then(|| {
                let (feature, entries) = column.feature();
                let first = columns;
                columns += feature.width();
                features.push(feature);
                (first, entries)
            }));
        }
        if columns > Dataset::MAX_COLUMNS {
            return Err(DatasetError::TooLarge { rows: self.store.labels.len(), columns });
        }
        self.store.matrix.rewrite(columns, |feature, value| {
            let (first, entries) = targets[feature as usize].as_ref()?;
            let (offset, value) = if entries.is_empty() { (0, value) } else { entries[value as usize - 1] };
            (value != 0.0).then_some(((first + offset) as u32, value))
        });
        Ok(Encoding(features))
    }
}
