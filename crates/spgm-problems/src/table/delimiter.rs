//! Which byte separates the cells.

use super::cell::Kind;
use super::records::{Record, Records};

/// Where two do equally well the later one wins, since a comma can also be a decimal mark.
const CANDIDATES: [u8; 3] = [b',', b';', b'\t'];
/// The most rows from which anything is detected.
const SAMPLED_ROWS: usize = 1000;

/// The first rows of `text`. A fault ends them; it is reported when the rows are read in earnest.
pub(super) fn sample(text: &[u8], delimiter: u8, lines_before: u64) -> Vec<Record> {
    let mut records = Records::new(text, delimiter, lines_before);
    let next = || {
        let mut record = Record::default();
        records.read(&mut record).ok()?.then_some(record)
    };
    std::iter::from_fn(next).take(SAMPLED_ROWS).collect()
}

/// The delimiter that cuts the most numbers out of `text`, and then the most rows in pieces.
pub(super) fn detect(text: &[u8]) -> u8 {
    let merit = |&delimiter: &u8| {
        let rows = sample(text, delimiter, 0);
        let cut = || rows.iter().filter(|row| row.cells.len() > 1);
        (
            cut().flat_map(|row| &row.cells).filter(|cell| Kind::of(cell) == Kind::Number).count(),
            cut().count(),
        )
    };
    match CANDIDATES.into_iter().filter(|byte| text.contains(byte)).collect::<Vec<_>>()[..] {
        [only] => only,
        ref several => several.iter().copied().max_by_key(merit).unwrap_or(b','),
    }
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
