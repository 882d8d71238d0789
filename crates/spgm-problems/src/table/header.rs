//! Where a table begins, and whether with a header.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cell::{self, Kind};
use super::dialect::Dialect;
use super::error::{Cause, Fault};
use super::records::Record;

/// A class that never comes again is suspect only among this many rows.
const ROWS_TO_REPEAT: usize = 8;

/// The position of the table's first row in `sample`, which is not empty, and whether it is a header.
/// A row near the top that has all the `expected` names is one.
pub(super) fn find(sample: &[Record], dialect: Dialect, expected: &[String]) -> Result<(usize, bool), Fault> {
    let kinds: Vec<Vec<Kind>> = sample.iter().map(|row| row.cells.iter().map(Kind::of).collect()).collect();
    let width = usual_width(&kinds);
    // pandas gives its index no name.
    let is_full = |row: &[Kind]| filled(row) + usize::from(row[0] == Kind::Empty && filled(row) > 1) >= width;
    let searched = match dialect.skipped_lines {
        Some(_) => 0,
        None => kinds.iter().position(|row| is_full(row) && row.contains(&Kind::Number)).unwrap_or(0),
    };
    if !expected.is_empty() && dialect.has_header != Some(false) {
        let has_all = |row: &Record| {
            let names: HashSet<String> = names(row).iter().map(|name| cell::folded(name)).collect();
            expected.iter().all(|name| names.contains(&cell::folded(name)))
        };
        if let Some(first) = (0..=searched).find(|&k| is_full(&kinds[k]) && has_all(&sample[k])) {
            return Ok((first, true));
        }
    }

    // Of several comments only the last can be a header, as NumPy writes it.
    let is_comment = |k: usize| sample[k].cells[0].starts_with(b"#");
    let mut first = (0..searched)
        .find(|&k| is_full(&kinds[k]) && !(is_comment(k) && k + 1 < searched))
        .unwrap_or(searched);
    let is_header = |k: usize| dialect.has_header.map_or_else(|| is_header(&sample[k..], &kinds[k..]), Ok);
    if is_header(first)? {
        return Ok((first, true));
    }
    // Above data, a row with gaps is a header or data too: only a lone text is a title.
    let is_title = |row: &[Kind]| filled(row) == 1 && row.contains(&Kind::Text);
    while first > 0 && !is_title(&kinds[first - 1]) && !is_comment(first - 1) {
        first -= 1;
    }
    Ok((first, is_header(first)?))
}

/// The cells of a header.
pub(super) fn names(header: &Record) -> Vec<String> {
    let name = |(column, cell)| {
        let text = cell::trimmed(cell);
        cell::normalized(text.strip_prefix("# ").filter(|_| column == 0).unwrap_or(&text)).into_owned()
    };
    header.cells.iter().enumerate().map(name).collect()
}

fn filled(row: &[Kind]) -> usize {
    row.iter().filter(|&&kind| kind != Kind::Empty).count()
}

/// The number of filled cells in a row of data: that of the rows which hold most cells between them.
fn usual_width(kinds: &[Vec<Kind>]) -> usize {
    let mut cells = BTreeMap::new();
    for row in kinds.iter().filter(|row| row.contains(&Kind::Number)) {
        *cells.entry(filled(row)).or_insert(0) += filled(row);
    }
    cells.into_iter().max_by_key(|&(_, cells)| cells).map_or(1, |(width, _)| width)
}

/// Whether the first of `rows` is a header, by what it has in the columns that hold numbers below.
fn is_header(rows: &[Record], kinds: &[Vec<Kind>]) -> Result<bool, Fault> {
    let top = &kinds[0];
    if !top.contains(&Kind::Number) {
        return Ok(top.contains(&Kind::Text));
    }
    let count = |column: usize, kind| kinds[1..].iter().filter(|row| row.get(column) == Some(&kind)).count();
    let (numeric, other): (Vec<usize>, Vec<usize>) =
        (0..top.len()).partition(|&column| count(column, Kind::Number) > count(column, Kind::Text));
    let of_kind = |kind| numeric.iter().copied().filter(|&column| top[column] == kind).collect::<Vec<_>>();
    let (numbers, texts) = (of_kind(Kind::Number), of_kind(Kind::Text));
    let counts_up = counts_up(rows, &numbers);
    let words = other.into_iter().filter(|&column| top[column] == Kind::Text);
    let lone_words: Vec<bool> = words.filter_map(|column| lone_word(rows, column)).collect();
    // `(3.5)` and `12%` are data that are badly written, and no names.
    let are_names =
        texts.iter().all(|&column| cell::trimmed(&rows[0].cells[column]).contains(char::is_alphabetic));
    let ambiguous = |why| Fault::at(rows[0].line, Cause::AmbiguousHeader(why));
    match texts.first() {
        Some(_) if are_names && (counts_up || texts.len() > numbers.len()) => Ok(true),
        Some(&column) => {
            Err(ambiguous("it has text above numbers, but also numbers").in_column(column, None))
        }
        None if counts_up && !lone_words.is_empty() => Ok(true),
        None if counts_up => Err(ambiguous("its numbers count up, as the names of columns do")),
        None if lone_words.contains(&true) => {
            Err(ambiguous("it has numbers, but also a word that no other row has"))
        }
        None => Ok(false),
    }
}

/// Whether these cells of the first row are three or more whole numbers in sequence, unlike the rows
/// below: they start at 0 as pandas's names do, or the next row has fractions.
fn counts_up(rows: &[Record], columns: &[usize]) -> bool {
    let whole =
        |row: usize, column: usize| cell::trimmed(rows.get(row)?.cells.get(column)?).parse::<u32>().ok();
    let is_sequence = |row: usize| {
        let follows = |pair: &[usize]| Some(whole(row, pair[0])?.checked_add(1)? == whole(row, pair[1])?);
        columns.windows(2).all(|pair| follows(pair) == Some(true))
    };
    columns.len() >= 3
        && is_sequence(0)
        && !is_sequence(1)
        && (whole(0, columns[0]) == Some(0) || columns.iter().any(|&column| whole(1, column).is_none()))
}

/// If the first row's word in `column` never comes again: whether every other one does.
fn lone_word(rows: &[Record], column: usize) -> Option<bool> {
    let mut counts = HashMap::new();
    for cell in rows[1..].iter().filter_map(|row| row.cells.get(column)) {
        *counts.entry(cell::trimmed(cell)).or_insert(0) += 1;
    }
    let others_repeat = rows.len() > ROWS_TO_REPEAT && counts.values().all(|&count| count > 1);
    (!counts.contains_key(&cell::trimmed(&rows[0].cells[column]))).then_some(others_repeat)
}
