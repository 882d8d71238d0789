//! Which byte separates the cells.

use std::collections::BTreeMap;

use super::cell::{self, Kind};
use super::records::{Record, Records};

/// Stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';
/// Stands for any such run but a single space, which is part of a cell.
pub(super) const GAPS: u8 = 0x1f;
/// The delimiter of a table with one column. No text has it.
pub(super) const NONE: u8 = 0;
/// Where two do equally well the later one wins, since a comma can also be a decimal mark.
const CANDIDATES: [u8; 6] = [SPACES, GAPS, b'|', b',', b';', b'\t'];
/// The most rows from which anything is detected.
const SAMPLED_ROWS: usize = 1000;

pub(super) fn is_blank(delimiter: u8) -> bool {
    matches!(delimiter, SPACES | GAPS)
}

pub(super) fn occurs(text: &[u8], delimiter: u8) -> bool {
    if delimiter == GAPS { memchr::memmem::find(text, b"  ").is_some() } else { text.contains(&delimiter) }
}

/// The first rows of `text`. A fault ends them; it is reported when the rows are read in earnest.
pub(super) fn sample(text: &[u8], delimiter: u8, lines_before: u64) -> Vec<Record> {
    let mut records = Records::new(text, delimiter, lines_before);
    let mut lines = text.split(|&byte| byte == b'\n').zip(lines_before + 1..);
    let next = || {
        let mut record = Record::default();
        records.read(&mut record).ok().filter(|&is_read| is_read)?;
        let line = lines.find(|&(_, number)| number == record.line).map_or(&[][..], |(line, _)| line);
        record.is_quoted = line.trim_ascii_start().starts_with(b"\"");
        Some(record)
    };
    std::iter::from_fn(next).take(SAMPLED_ROWS).collect()
}

/// The delimiter that cuts `text` best. That of an `earlier` table wins a tie.
pub(super) fn detect(text: &[u8], earlier: Option<u8>) -> u8 {
    let candidates = CANDIDATES.into_iter().filter(|&byte| Some(byte) != earlier).chain(earlier);
    let merits =
        candidates.filter(|byte| occurs(text, *byte)).filter_map(|byte| Some((byte, merit(text, byte)?)));
    merits.max_by_key(|&(_, merit)| merit).map_or(b',', |(byte, _)| byte)
}

/// The rows that `delimiter` cuts cleanly to the usual width, then the digits that it leaves in whole
/// numbers, then the rows that it cuts at all. `None` if it is only a character of the text.
fn merit(text: &[u8], delimiter: u8) -> Option<[usize; 3]> {
    let mut rows = sample(text, delimiter, 0);
    if rows.iter().any(|row| !row.is_comment()) {
        rows.retain(|row| !row.is_comment());
    }
    let width = usual_width(&rows);
    // Where one of these could be part of a cell of a CSV file, a comma is no sure decimal mark.
    let is_unusual = is_blank(delimiter) || delimiter == b'|';
    if width < 2 && is_unusual {
        return None;
    }
    // Spaces would cut a title too.
    if delimiter == SPACES && rows.iter().any(Record::has_number) {
        rows.retain(|row| row.cells.len() == width && row.has_number());
    }
    let cut = || rows.iter().filter(|row| row.cells.len() > 1);
    let is_clean = |row: &&Record| {
        let has_comma = row.cells.as_slice().contains(&b',');
        row.cells.len() == width && !(is_unusual && has_comma) && !row.cells.iter().any(is_torn)
    };
    let numbers = cut().flat_map(|row| &row.cells).filter(|cell| Kind::of(cell) == Kind::Number);
    let digits = numbers.flatten().filter(|byte| byte.is_ascii_digit());
    Some([cut().filter(is_clean).count(), digits.count(), cut().count()])
}

/// The commonest number of cells in the rows that have a digit, or in all if none has.
pub(super) fn usual_width(rows: &[Record]) -> usize {
    let has_digit = |row: &Record| row.cells.as_slice().iter().any(u8::is_ascii_digit);
    let any_digit = rows.iter().any(has_digit);
    let mut counts = BTreeMap::new();
    for row in rows.iter().filter(|row| has_digit(row) || !any_digit) {
        *counts.entry(row.cells.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

/// Whether it looks like the pieces of several cells, which another delimiter would part.
fn is_torn(cell: &[u8]) -> bool {
    let is_number = |word: &str| Kind::of_text(word) == Kind::Number;
    cell.ends_with(b",")
        || (Kind::of(cell) == Kind::Text && {
            let text = cell::trimmed(cell);
            text.contains([',', ';', '\t', '|', '"']) || text.split_whitespace().all(is_number)
        })
}

/// The delimiter that a first line such as `sep=;` declares, as Excel reads it.
pub(super) fn declared(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    match line.strip_prefix(b"\"").unwrap_or(line) {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter]
        | [b's', b'e', b'p', b'=', delimiter, b'"'] => Some(*delimiter),
        _ => None,
    }
}
