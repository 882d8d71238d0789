//! Why a field that the grammar refused is wrong.
//!
//! Each function takes the line and `rest`, its text from the refused field on.

use super::error::{Cause, Fault, Position};
use super::lines::{Line, skip_spaces};
use crate::Dataset;

/// The most characters of the file that a message quotes.
const QUOTED_CHARACTERS: usize = 40;

pub(super) fn label(line: Line<'_>, rest: &[u8]) -> Fault {
    let field = first_field(rest);
    let is_list = field.contains(&b',') && field.split(|&byte| byte == b',').all(is_number);
    let cause = if is_binary(line.text) {
        Cause::NotText
    } else if looks_like_csv(line.text) {
        Cause::LooksLikeCsv
    } else if is_tab_separated(line.text) {
        Cause::LooksLikeTable { separator: "tab" }
    } else if is_list {
        Cause::SeveralLabels(quote(field))
    } else if split_pair(field).is_some_and(|(index, _)| is_digits(index) || index == b"qid") {
        Cause::MissingLabel(quote(field))
    } else if split_pair(field).is_some_and(|(label, weight)| is_number(label) && is_number(weight)) {
        Cause::WeightedLabel(quote(field))
    } else {
        return number(line, rest);
    };
    cause.at(line.position(rest.len()))
}

pub(super) fn pair(line: Line<'_>, rest: &[u8], follows_label: bool) -> Fault {
    let field = first_field(rest);
    let next = first_field(skip_spaces(&rest[field.len()..]));
    let cause = match split_pair(field) {
        _ if is_binary(field) => Cause::NotText,
        None if looks_like_csv(line.text) => Cause::LooksLikeCsv,
        None if is_tab_separated(line.text) => Cause::LooksLikeTable { separator: "tab" },
        None if follows_label && is_number(field) && matches!(split_pair(next), Some(([_, ..], _))) => {
            let labels = skip_spaces(&line.text[..line.text.len() - rest.len() + field.len()]);
            Cause::SeveralLabels(quote(labels))
        }
        None => Cause::NotAPair(quote(field)),
        Some((b"qid" | b"", _)) => Cause::NotAPair(quote(field)),
        Some((index, _)) if !is_digits(index) => Cause::NotAnIndex(quote(index)),
        Some((index, _)) if is_too_large(index) => Cause::IndexTooLarge(quote(index)),
        Some((_, [])) => Cause::MissingValue(quote(field)),
        Some((index, _)) => return number(line, &rest[index.len() + 1..]),
    };
    cause.at(line.position(rest.len()))
}

pub(super) fn number(line: Line<'_>, rest: &[u8]) -> Fault {
    let field = first_field(rest);
    let cause = if is_binary(field) {
        Cause::NotText
    } else if is_number(field) {
        Cause::NotFinite(quote(field))
    } else if field.contains(&b',') {
        Cause::Comma(quote(field))
    } else {
        Cause::NotANumber(quote(field))
    };
    cause.at(line.position(rest.len()))
}

pub(super) fn surplus(line: Line<'_>, rest: &[u8]) -> Fault {
    Cause::SeveralNumbers(quote(first_field(rest))).at(line.position(rest.len()))
}

/// A refused first line with several fields and no pair: a header, or the top of a table.
pub(super) struct BareLine {
    start: Position,
    quoted: String,
    fields: usize,
    is_counts: bool,
    has_tabs: bool,
}

impl BareLine {
    pub fn of(line: Line<'_>) -> Option<Self> {
        let count = fields(line.text).count();
        (count > 1 && is_bare(line.text)).then(|| Self {
            start: line.start(),
            quoted: quote(line.text.trim_ascii()),
            fields: count,
            is_counts: count <= 3 && fields(line.text).all(is_digits),
            has_tabs: is_tab_separated(line.text),
        })
    }

    /// What it is, if the `next` line tells.
    pub fn explain(self, next: Line<'_>) -> Option<Fault> {
        let cause = if self.is_counts && (next.text.contains(&b':') || fields(next.text).count() == 1) {
            Cause::Header(self.quoted)
        } else if !self.has_tabs && is_bare(next.text) && fields(next.text).count() == self.fields {
            Cause::LooksLikeTable { separator: "space" }
        } else {
            return None;
        };
        Some(cause.at(self.start))
    }
}

fn fields(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let rest = skip_spaces(text);
        let field = first_field(rest);
        text = &rest[field.len()..];
        (!field.is_empty()).then_some(field)
    })
}

fn is_bare(text: &[u8]) -> bool {
    !(text.contains(&b':') || looks_like_csv(text) || is_binary(text))
}

fn is_tab_separated(text: &[u8]) -> bool {
    !text.contains(&b':') && text.trim_ascii().contains(&b'\t')
}

fn first_field(text: &[u8]) -> &[u8] {
    let is_space = |&k: &usize| skip_spaces(&text[k..]).len() < text.len() - k;
    &text[..(0..text.len()).find(is_space).unwrap_or(text.len())]
}

fn split_pair(field: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = field.iter().position(|&byte| byte == b':')?;
    Some((&field[..colon], &field[colon + 1..]))
}

fn looks_like_csv(text: &[u8]) -> bool {
    !text.contains(&b':') && text.iter().any(|byte| b",;".contains(byte))
}

fn is_binary(text: &[u8]) -> bool {
    text.contains(&0)
}

fn is_number(field: &[u8]) -> bool {
    fast_float2::parse::<f64, _>(field).is_ok()
}

fn is_digits(field: &[u8]) -> bool {
    !field.is_empty() && field.iter().all(u8::is_ascii_digit)
}

fn is_too_large(digits: &[u8]) -> bool {
    let index = String::from_utf8_lossy(digits).parse::<usize>();
    !index.is_ok_and(|index| index <= Dataset::MAX_COLUMNS)
}

/// Escapes all but printable ASCII: a file must not drive the terminal, and a character that only
/// looks like a minus sign or a space should show as what it is.
fn quote(field: &[u8]) -> String {
    let text = String::from_utf8_lossy(&field[..field.len().min(4 * QUOTED_CHARACTERS + 1)]);
    let mut quoted = String::new();
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == QUOTED_CHARACTERS => return quoted + "...",
            ' '..='~' => quoted.push(character),
            _ => quoted.extend(character.escape_default()),
        }
    }
    quoted
}
