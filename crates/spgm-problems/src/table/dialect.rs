//! How a table is written.

/// What is known of how a table is written. Whatever is `None` is detected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialect {
    /// The byte between two cells. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The character before the fraction of a number.
    pub decimal_mark: Option<DecimalMark>,
    /// Whether the first row names the columns.
    pub has_header: Option<bool>,
    /// The number of lines above the table. If it is given, no other line is taken for a title.
    pub skipped_lines: Option<u64>,
}

/// The character before the fraction of a number. The other one may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}
