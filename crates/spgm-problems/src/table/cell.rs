//! The text of one cell, and what kind of thing it holds.

use std::borrow::Cow;
use std::collections::HashMap;

use encoding_rs::WINDOWS_1252;
use unicode_normalization::UnicodeNormalization;

use super::number::{Readings, plain_number};

/// What R, pandas, databases, the UCI repository and spreadsheets write for a missing value.
const MISSING: [&str; 8] = ["NA", "N/A", "#N/A", "NaN", "null", "<NA>", "\\N", "?"];

/// A number between these is an amount that the user must strip, and no word.
const DECORATIONS: [char; 8] = ['%', '$', '€', '£', '¥', '(', ')', ' '];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    Missing,
    Number,
    Text,
}

impl Kind {
    pub fn of(cell: &[u8]) -> Self {
        if plain_number(cell).is_some() { Self::Number } else { Self::of_text(&trimmed(cell)) }
    }

    pub fn of_text(text: &str) -> Self {
        match text {
            "" => Self::Empty,
            _ if is_missing(text) => Self::Missing,
            _ if Readings::of(text).is_number() => Self::Number,
            _ => Self::Text,
        }
    }
}

pub(super) fn is_missing(text: &str) -> bool {
    text.is_empty() || MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether it is a number with a sign of currency or percent, or in brackets.
pub(super) fn is_amount(text: &str) -> bool {
    Kind::of_text(text.strip_prefix('-').unwrap_or(text).trim_matches(DECORATIONS)) == Kind::Number
}

#[inline]
pub(super) fn is_empty(cell: &[u8]) -> bool {
    !cell.first().is_some_and(u8::is_ascii_alphanumeric) && trimmed(cell).is_empty()
}

/// The text without the spaces around it. What is not UTF-8 is taken as Windows-1252.
pub(super) fn trimmed(cell: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(cell) {
        Ok(text) => trim(text).into(),
        Err(_) => {
            let mut text = String::new();
            for chunk in cell.utf8_chunks() {
                text += chunk.valid();
                text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
            }
            trim(&text).to_owned().into()
        }
    }
}

fn trim(text: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}');
    let text = text.trim_matches(is_padding);
    // The csv crate leaves the quotes on a cell that has a space before them.
    let inside = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    inside.filter(|inside| !inside.contains('"')).map_or(text, |inside| inside.trim_matches(is_padding))
}

/// The form in which names are compared: single spaces, and accents joined to their letters.
pub(super) fn normalized(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return text.into();
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect::<String>().into()
}

/// The same for names that differ only in case. Going through capitals makes `ß` equal to `SS`.
pub(super) fn folded(text: &str) -> String {
    normalized(text).to_uppercase().to_lowercase()
}

/// The form in which the names of columns are matched. A `# ` in front may be part of a name, or may
/// mark the header as a comment, so it does not count.
pub(super) fn name_key(name: &str) -> String {
    folded(name.strip_prefix("# ").unwrap_or(name))
}

/// The columns of a header, by name.
pub(super) struct Directory<'a> {
    names: &'a [String],
    by_folded_name: HashMap<String, Vec<usize>>,
}

impl<'a> Directory<'a> {
    pub fn new(names: &'a [String]) -> Self {
        let mut by_folded_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (column, name) in names.iter().enumerate() {
            by_folded_name.entry(name_key(name)).or_default().push(column);
        }
        Self { names, by_folded_name }
    }

    /// The columns that have the name `wanted`, or if none has, those that differ from it only in case or a `# `.
    pub fn find(&self, wanted: &str) -> Vec<usize> {
        let alike = self.by_folded_name.get(&name_key(wanted)).cloned().unwrap_or_default();
        let same: Vec<usize> =
            alike.iter().copied().filter(|&column| self.names[column] == normalized(wanted)).collect();
        if same.is_empty() { alike } else { same }
    }
}
