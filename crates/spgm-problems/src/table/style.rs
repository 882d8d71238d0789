//! What reading a table has settled, for the tables that are read after it.

use super::dialect::DecimalMark;

/// How a table turned out to be written. A later table is read the same way wherever its own text
/// leaves a doubt: see [`Table::open_like`](super::Table::open_like). The default knows nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Style {
    pub(super) delimiter: Option<char>,
    pub(super) decimal: Option<DecimalMark>,
    /// Whether no number showed the mark, and one such as `1.234` was taken to have a point.
    pub(super) decimal_is_presumed: bool,
    /// Whether there was a header, if that was stated and not detected.
    pub(super) header: Option<bool>,
}

impl Style {
    /// This style, unless only the `later` one has a decimal mark.
    #[must_use]
    pub fn or(self, later: Self) -> Self {
        if self.decimal.is_none() && later.decimal.is_some() { later } else { self }
    }

    pub(super) fn delimiter(self) -> Option<u8> {
        self.delimiter.filter(char::is_ascii).map(|delimiter| delimiter as u8)
    }
}
