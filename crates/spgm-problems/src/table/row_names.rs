//! R's `write.table` names each row, and leaves the header one cell short.

use std::collections::HashSet;

use super::cell::{self, Kind};
use super::delimiter::{self, SPACES};
use super::records::Record;

/// The position in `sample` of such a header. One of a single cell could be a title, so it must be in
/// quotes or be the `expected` name.
pub(super) fn short_header(sample: &[Record], delimiter: u8, expected: &[String]) -> Option<usize> {
    let width = delimiter::usual_width(sample);
    let first = sample.iter().position(|row| row.cells.len() == width)?;
    let (header, rows) = (&sample[first.checked_sub(1)?], &sample[first..]);
    let is_short = header.cells.len() + 1 == width
        && !header.cells.iter().any(cell::is_empty)
        && header.cells.iter().any(|cell| Kind::of(cell) == Kind::Text)
        && rows.iter().all(|row| row.cells.len() == width)
        // Otherwise the rows only end in a delimiter.
        && rows.iter().any(|row| !cell::is_empty(&row.cells[width - 1]));
    if !is_short {
        return None;
    }

    let names: Vec<_> = rows.iter().map(|row| cell::trimmed(&row.cells[0])).collect();
    let are_distinct =
        names.iter().filter(|name| !name.is_empty()).collect::<HashSet<_>>().len() == rows.len();
    let numbers: Option<Vec<u64>> = names.iter().map(|name| name.parse().ok()).collect();
    let are_quoted = header.is_quoted && rows.iter().all(|row| row.is_quoted);
    let has_number = rows[0].cells.iter().skip(1).any(|cell| Kind::of(cell) == Kind::Number);
    let are_names = match numbers {
        Some(_) if are_quoted => true,
        // `1,5` would be one number, which needs quotes.
        Some(numbers) => {
            numbers.is_sorted() && !(delimiter == b',' && width > 2 && rows.iter().all(may_split_a_number))
        }
        // Below a title, a header with a word first would pass for a named row.
        None => {
            let are_words = names.iter().all(|name| Kind::of_text(name) == Kind::Text);
            are_words && has_number && (are_quoted || width > 2 || delimiter != SPACES)
        }
    };
    let is_expected =
        |name: &String| cell::name_key(name) == cell::name_key(&cell::trimmed(&header.cells[0]));
    (are_distinct && are_names && (width > 2 || are_quoted || expected.iter().any(is_expected)))
        .then(|| first - 1)
}

fn may_split_a_number(row: &Record) -> bool {
    let is_whole = |cell: &[u8]| cell::trimmed(cell).parse::<i64>().is_ok();
    !row.cells.as_slice().contains(&b'.')
        && row
            .cells
            .iter()
            .zip(row.cells.iter().skip(1))
            .any(|(left, right)| is_whole(left) && is_whole(right))
}
