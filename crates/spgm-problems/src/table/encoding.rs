//! How the features of a table become the columns of a matrix.

use std::borrow::Cow;
use std::collections::HashSet;

use super::cell;
use super::number::Readings;

/// For each feature of a [`Schema`](super::Schema), how its cells become numbers. A category takes a
/// column of the matrix for each level, and any other feature takes one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Encoding(pub(super) Vec<Feature>);

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
pub(super) enum Feature {
    Number,
    Boolean,
    Date,
    Category {
        /// Sorted.
        levels: Vec<String>,
        /// Whether the first level has no column.
        reference: bool,
        /// Whether the levels are numbers, so that `1` and `1.0` are the same.
        numeric: bool,
    },
}

impl Feature {
    pub fn width(&self) -> usize {
        match self {
            Self::Category { levels, reference, .. } => levels.len().saturating_sub(usize::from(*reference)),
            _ => 1,
        }
    }
}

impl Encoding {
    /// The most levels that a category may have.
    pub const MAX_LEVELS: usize = 100_000;

    /// The number of features.
    pub fn features(&self) -> usize {
        self.0.len()
    }

    /// The number of columns of the matrix.
    pub fn columns(&self) -> usize {
        self.0.iter().map(Feature::width).sum()
    }

    /// Whether every category has levels, and none twice, as in any but one that was deserialised.
    pub fn is_valid(&self) -> bool {
        self.0.iter().all(|feature| match feature {
            Feature::Category { levels, .. } => {
                !levels.is_empty() && levels.iter().collect::<HashSet<_>>().len() == levels.len()
            }
            _ => true,
        })
    }

    /// For each column of the matrix, its feature, from 0, and its level if that is a category.
    pub fn sources(&self) -> impl Iterator<Item = (usize, Option<&str>)> {
        self.0.iter().enumerate().flat_map(|(position, feature)| {
            let level = move |column: usize| match feature {
                Feature::Category { levels, reference, .. } => {
                    Some(&*levels[column + usize::from(*reference)])
                }
                _ => None,
            };
            (0..feature.width()).map(move |column| (position, level(column)))
        })
    }

    /// The encoding in which each category's first level has no column, and the columns that it drops,
    /// rising. Without an intercept the first category stands in for one, and keeps all its columns.
    pub fn with_references(&self, has_intercept: bool) -> (Self, Vec<usize>) {
        let (mut reduced, mut dropped, mut has_constant, mut first) =
            (self.clone(), Vec::new(), has_intercept, 0);
        for feature in &mut reduced.0 {
            let width = feature.width();
            if let Feature::Category { reference: reference @ false, .. } = feature {
                *reference = std::mem::replace(&mut has_constant, true);
                dropped.extend(reference.then_some(first));
            }
            first += width;
        }
        (reduced, dropped)
    }
}

/// The form in which the cells of a category are compared.
pub(super) fn level(text: &str, numeric: bool) -> Cow<'_, str> {
    /// Longer numbers can differ and still round to the same.
    const DIGITS: usize = 15;
    let is_short = || text.bytes().filter(u8::is_ascii_digit).count() <= DIGITS;
    match (numeric && is_short()).then(|| Readings::of(text).only_value()).flatten() {
        Some(number) => (number + 0.0).to_string().into(),
        None => cell::normalized(text),
    }
}

/// What `TRUE` and `FALSE` in any case, and 1 and 0, mean.
pub(super) fn truth(text: &str) -> Option<bool> {
    let is = |word: &str, digit| text.eq_ignore_ascii_case(word) || text.parse() == Ok(digit);
    is("true", 1.0).then_some(true).or(is("false", 0.0).then_some(false))
}
