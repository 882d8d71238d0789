//! What the cells of one feature show it to be.

use std::collections::HashSet;

use super::levels::Levels;
use crate::libsvm;
use crate::table::cell::{self, Kind};
use crate::table::encoding::{self, Encoding, Feature};
use crate::table::error::{Cause, TableError, listed, quote};
use crate::table::{Rows, date};

/// Up to this many distinct texts are levels, unless no two cells are alike.
const FEW_LEVELS: u64 = 10;

/// How the cells are read, which the first rows decide.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    Numbers,
    Dates,
    Levels { numeric: bool },
}

#[derive(Debug, Default)]
pub(super) struct Column {
    /// `None` until there is a cell that is not missing.
    pub reading: Option<Reading>,
    is_categorical: bool,
    /// The cells that are not missing.
    present: u64,
    /// The texts of a category. Among numbers, those that begin with a letter, and their cells.
    pub levels: Levels,
    words: u64,
    /// The first cell that does not suit the reading, and how many do not.
    stray: Option<(TableError, u64)>,
}

/// What becomes of a column.
pub(super) enum Verdict {
    Kept,
    /// It has this many distinct values in this many cells, as names and codes do.
    LeftOut(u64, u64),
    /// With the position, if a single cell shows it.
    Faulty(Result<TableError, Cause>),
}

impl Column {
    pub fn new(is_categorical: bool) -> Self {
        Self { is_categorical, ..Self::default() }
    }

    /// Chooses the reading that suits most of `cells`, unless one has been chosen.
    pub fn choose<'a>(&mut self, cells: impl Iterator<Item = &'a [u8]>) {
        if self.reading.is_some() {
            return;
        }
        let [mut numbers, mut dates, mut texts] = [0; 3];
        for cell in cells {
            match Kind::of(cell) {
                Kind::Empty | Kind::Missing => {}
                Kind::Number => numbers += 1,
                Kind::Text if is_unusable_number(&cell::trimmed(cell)) => numbers += 1,
                Kind::Text if date::days(&cell::trimmed(cell)).is_some() => dates += 1,
                Kind::Text => texts += 1,
            }
        }
        self.reading = (numbers + dates + texts > 0).then_some(match () {
            () if self.is_categorical => Reading::Levels { numeric: dates + texts == 0 },
            () if numbers >= dates + texts => Reading::Numbers,
            () if dates >= texts => Reading::Dates,
            () => Reading::Levels { numeric: false },
        });
    }

    /// The number that stands for the current cell, which for a level is its number plus 1.
    /// A cell that is at fault is remembered and gives 0, unless it is missing or the reading must end.
    #[inline]
    pub fn read(&mut self, rows: &mut Rows<'_>, column: usize) -> Result<f64, TableError> {
        self.choose(std::iter::once(rows.bytes(column)));
        let value = match self.reading {
            None | Some(Reading::Numbers) => rows.number(column),
            Some(Reading::Dates) => rows.date(column),
            Some(Reading::Levels { numeric }) => self.level(rows, column, numeric),
        };
        let value = value.or_else(|error| self.remember(error, rows, column).map(|()| 0.0))?;
        self.present += 1;
        Ok(value)
    }

    fn level(&mut self, rows: &Rows<'_>, column: usize, numeric: bool) -> Result<f64, TableError> {
        let number = self.add(&encoding::level(&rows.text(column)?, numeric), rows)?;
        if self.levels.distinct() > Encoding::MAX_LEVELS as u64 && !self.is_identifier() {
            return Err(rows.fault(column, Cause::TooManyLevels));
        }
        Ok(number as f64 + 1.0)
    }

    fn add(&mut self, text: &str, rows: &Rows<'_>) -> Result<usize, TableError> {
        self.levels.add(text).map_err(|_| rows.fault_of_row(libsvm::Cause::OutOfMemory))
    }

    #[cold]
    fn remember(&mut self, error: TableError, rows: &Rows<'_>, column: usize) -> Result<(), TableError> {
        match error.cause() {
            Cause::Missing(_) | Cause::TextRow(_) | Cause::TooManyLevels | Cause::Input(_) => {
                return Err(error);
            }
            _ => self.stray.get_or_insert((error, 0)).1 += 1,
        }
        let text = cell::trimmed(rows.bytes(column));
        if text.starts_with(char::is_alphabetic) {
            self.words += 1;
            self.add(&text, rows)?;
        }
        Ok(())
    }

    fn is_identifier(&self) -> bool {
        let (distinct, present) = (self.levels.distinct(), self.present);
        !self.is_categorical
            && (distinct > FEW_LEVELS && 3 * distinct > 2 * present || distinct > 2 && distinct == present)
    }

    pub fn verdict(&mut self) -> Verdict {
        let distinct = self.levels.distinct();
        if let Some((error, strays)) = self.stray.take() {
            // Ticket numbers and the like: many of the codes have letters, and those rarely repeat.
            let is_code = distinct > FEW_LEVELS && 2 * distinct > self.words && 5 * self.words > self.present;
            return match is_code {
                true => Verdict::LeftOut(distinct, self.words),
                false => Verdict::Faulty(Ok(error.among(strays, self.present))),
            };
        }
        let is_number = |text: &str| Kind::of_text(text) == Kind::Number;
        let numbers: u64 = self.levels.used().filter(|level| is_number(level.0)).map(|level| level.2).sum();
        if !self.is_categorical && 2 * numbers > self.present && !self.is_boolean() {
            let first = self.levels.used().filter(|level| !is_number(level.0)).min_by_key(|level| level.1);
            Verdict::Faulty(Err(Cause::NotANumber(first.map_or(String::new(), |level| quote(level.0)))))
        } else if self.is_identifier() && !self.is_boolean() {
            Verdict::LeftOut(distinct, self.present)
        } else if distinct > Encoding::MAX_LEVELS as u64 {
            Verdict::Faulty(Err(Cause::TooManyLevels))
        } else {
            Verdict::Kept
        }
    }

    /// Whether it is read as text, although its first values all look like dates.
    pub fn hides_dates(&self) -> bool {
        let mut first = self.levels.used().take(FEW_LEVELS as usize).peekable();
        !self.is_categorical && first.peek().is_some() && first.all(|level| date::is_in_another_form(level.0))
    }

    fn is_boolean(&self) -> bool {
        !self.is_categorical && self.levels.used().all(|level| encoding::truth(level.0).is_some())
    }

    /// The feature, and for each level's number its offset among the feature's columns and its value.
    pub fn feature(&self) -> (Feature, Vec<(usize, f64)>) {
        let numeric = match self.reading {
            None | Some(Reading::Numbers) => return (Feature::Number, Vec::new()),
            Some(Reading::Dates) => return (Feature::Date, Vec::new()),
            Some(Reading::Levels { numeric }) => numeric,
        };
        let mut used: Vec<_> = self.levels.used().collect();
        used.sort_unstable();
        if numeric {
            let value = |text: &str| text.parse().unwrap_or(f64::INFINITY);
            used.sort_by(|a, b| value(a.0).total_cmp(&value(b.0)));
        }
        let (is_boolean, mut entries) = (self.is_boolean(), vec![(0, 0.0); self.levels.distinct() as usize]);
        for (position, &(text, number, _)) in used.iter().enumerate() {
            entries[number] = if is_boolean {
                (0, f64::from(encoding::truth(text) == Some(true)))
            } else {
                (position, 1.0)
            };
        }
        let levels = used.into_iter().map(|level| level.0.to_owned()).collect();
        (
            if is_boolean {
                Feature::Boolean
            } else {
                Feature::Category { levels, reference: false, numeric }
            },
            entries,
        )
    }
}

/// Such cells are faults in a column of numbers, however many there are.
fn is_unusable_number(text: &str) -> bool {
    cell::is_amount(text) || text.parse().is_ok_and(f64::is_infinite)
}

/// What the user is told of a feature that is not just a number.
pub(super) fn describe(feature: &Feature) -> Option<String> {
    Some(match feature {
        Feature::Number => return None,
        Feature::Boolean => "is read as 1 for TRUE and 0 for FALSE".into(),
        Feature::Date => "is read as the days since 1970-01-01".into(),
        Feature::Category { levels, .. } => {
            let mut seen = HashSet::new();
            let twin = levels.iter().find(|level| !seen.insert(cell::folded(level)));
            let twin = twin.map(|twin| format!("; `{}` differs from another only in case", quote(twin)));
            let all = listed(levels.iter().map(|level| quote(level)));
            format!("is a category with the levels {all}{}", twin.unwrap_or_default())
        }
    })
}
