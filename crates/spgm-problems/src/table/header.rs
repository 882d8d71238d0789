//! Where a table begins, and whether with a header.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cell::{self, Kind};
use super::delimiter::is_blank;
use super::dialect::Dialect;
use super::error::{Cause, Fault};
use super::records::Record;
use super::row_names;
use super::style::Style;

/// A class that never comes again is suspect only among this many rows.
const ROWS_TO_REPEAT: usize = 8;

pub(super) struct Found {
    /// The position of the table's first row in the sample.
    pub first: usize,
    pub has_header: bool,
    /// Whether a row that could be a header is taken for data.
    pub is_doubtful: bool,
}

/// Moves the names of a header above their columns, where it has a cell too many or too few.
pub(super) fn align(sample: &mut [Record], delimiter: u8, expected: &[String], dialect: Dialect) {
    // NumPy's `# a b c`. The row stays a comment.
    for row in sample.iter_mut().take_while(|row| row.is_comment()).filter(|_| is_blank(delimiter)) {
        if row.cells.len() > 1 && &row.cells[0] == b"#" {
            let first = [b"# ", &row.cells[1]].concat();
            row.cells = std::iter::once(&first[..]).chain(row.cells.iter().skip(2)).collect();
        }
    }
    let short = row_names::short_header(sample, delimiter, expected);
    if let Some(header) = short.filter(|_| dialect.has_header != Some(false)).map(|k| &mut sample[k]) {
        header.cells = std::iter::once(&b""[..]).chain(&header.cells).collect();
    }
}

/// Finds the top of the table in `sample`, which is not empty. A row near the top that has all the
/// `expected` names is a header. `headless` is the style of an earlier table, if that had no header.
pub(super) fn find(
    sample: &[Record],
    dialect: Dialect,
    expected: &[String],
    headless: Option<Style>,
) -> Result<Found, Fault> {
    let kinds: Vec<Vec<Kind>> = sample.iter().map(|row| row.cells.iter().map(Kind::of).collect()).collect();
    let any_number = kinds.iter().any(|row| row.contains(&Kind::Number));
    let is_data = |row: &[Kind]| !any_number || row.contains(&Kind::Number);
    let width = usual_width(kinds.iter().filter(|row| is_data(row)));
    // pandas gives its index no name.
    let has_index = |row: &[Kind]| row[0] == Kind::Empty && (filled(row) > 1 || row.len() == 2);
    let is_full = |row: &[Kind]| filled(row) + usize::from(has_index(row)) >= width;
    let searched = match dialect.skipped_lines {
        Some(_) => 0,
        None => kinds.iter().position(|row| is_full(row) && is_data(row)).unwrap_or(0),
    };
    if !expected.is_empty() && dialect.has_header != Some(false) {
        let named_by =
            if any_number || dialect.skipped_lines.is_some() { searched } else { sample.len() - 1 };
        let has_all = |row: &Record| {
            let names: HashSet<String> = names(row).iter().map(|name| cell::name_key(name)).collect();
            expected.iter().all(|name| names.contains(&cell::name_key(name)))
        };
        if let Some(first) = (0..=named_by).find(|&k| is_full(&kinds[k]) && has_all(&sample[k])) {
            return Ok(Found { first, has_header: true, is_doubtful: false });
        }
    }

    // Of several comments only the last can be a header, as NumPy writes it.
    let is_comment = |k: usize| sample[k].cells[0].starts_with(b"#");
    let mut first = (0..searched)
        .find(|&k| is_full(&kinds[k]) && !(is_comment(k) && k + 1 < searched))
        .unwrap_or(searched);
    let judge = |k: usize| {
        let (has_header, is_doubtful) = match dialect.has_header {
            Some(stated) => (stated, false),
            None if headless.is_some() && !any_number => (false, true),
            None => match is_header(&sample[k..], &kinds[k..]) {
                Err(_) if headless.is_some_and(|style| style.header == Some(false)) => (false, true),
                judged => (judged?, is_pair_of_names(&sample[k])),
            },
        };
        Ok(Found { first: k, has_header, is_doubtful: is_doubtful && !has_header })
    };
    let found = judge(first)?;
    if found.has_header {
        return Ok(found);
    }
    // Above data, a row with gaps is a header or data too: only a lone text is a title.
    let is_title = |row: &[Kind]| filled(row) == 1 && row.contains(&Kind::Text);
    while first > 0 && !is_title(&kinds[first - 1]) && !is_comment(first - 1) {
        first -= 1;
    }
    judge(first)
}

/// The cells of a header. NumPy puts `# ` before the first, but in `# of rooms` that is a word.
pub(super) fn names(header: &Record) -> Vec<String> {
    let mut names: Vec<String> =
        header.cells.iter().map(|cell| cell::normalized(&cell::trimmed(cell)).into_owned()).collect();
    let is_word = header.is_quoted || names[1..].iter().any(|name| name.starts_with("# "));
    if let Some(rest) =
        names[0].strip_prefix("# ").filter(|rest| !is_word && !cell::folded(rest).starts_with("of "))
    {
        names[0] = rest.to_owned();
    }
    names
}

fn filled(row: &[Kind]) -> usize {
    row.iter().filter(|&&kind| kind != Kind::Empty).count()
}

/// The number of filled cells in a row of data: that of the rows which hold most cells between them.
fn usual_width<'a>(rows: impl Iterator<Item = &'a Vec<Kind>>) -> usize {
    let mut cells = BTreeMap::new();
    for row in rows {
        *cells.entry(filled(row)).or_insert(0) += filled(row);
    }
    cells.into_iter().max_by_key(|&(_, cells)| cells).map_or(1, |(width, _)| width)
}

/// Whether the first of `rows` is a header, by what it has in the columns that hold numbers below.
fn is_header(rows: &[Record], kinds: &[Vec<Kind>]) -> Result<bool, Fault> {
    let top = &kinds[0];
    let ambiguous = |why| Fault::at(rows[0].line, Cause::AmbiguousHeader(why));
    if !top.contains(&Kind::Number) {
        // The names of columns do not come again below, as the levels of categories do.
        let words = || (0..top.len()).filter(|&column| top[column] == Kind::Text);
        let is_above_numbers = |column| kinds[1..].iter().any(|row| row.get(column) == Some(&Kind::Number));
        if words().any(is_above_numbers) {
            return Ok(true);
        }
        return match words().filter(|&column| lone_word(rows, column).is_some()).count() {
            0 => Ok(false),
            lone if 2 * lone > words().count() => Ok(true),
            _ => Err(ambiguous("some of its words come again below, and some do not")),
        };
    }
    // pandas names the columns 0, 1, …, and not its index.
    let is_position = |(cell, position): (&[u8], u32)| cell::trimmed(cell).parse() == Ok(position);
    let has_index = rows.len() > 1 && rows[1..].iter().all(|row| !cell::is_empty(&row.cells[0]));
    if top[0] == Kind::Empty
        && top.len() > 2
        && has_index
        && rows[0].cells.iter().skip(1).zip(0..).all(is_position)
    {
        return Ok(true);
    }
    let count = |column: usize, kind| kinds[1..].iter().filter(|row| row.get(column) == Some(&kind)).count();
    let (numeric, other): (Vec<usize>, Vec<usize>) =
        (0..top.len()).partition(|&column| count(column, Kind::Number) > count(column, Kind::Text));
    let of_kind = |kind| numeric.iter().copied().filter(|&column| top[column] == kind).collect::<Vec<_>>();
    let (numbers, texts) = (of_kind(Kind::Number), of_kind(Kind::Text));
    let counts_up = counts_up(rows, &numbers);
    // One word that comes again shows the row to be data.
    let words = other.into_iter().filter(|&column| top[column] == Kind::Text);
    let lone_words: Vec<bool> =
        words.map(|column| lone_word(rows, column)).collect::<Option<_>>().unwrap_or_default();
    let starts_as_names = numbers == [0, 1] && rows[0].cells.iter().zip(0..2).all(is_position);
    // `(3.5)` and `12%` are data that are badly written, and no names.
    let are_names =
        texts.iter().all(|&column| cell::trimmed(&rows[0].cells[column]).contains(char::is_alphabetic));
    match texts.first() {
        Some(_) if are_names && (counts_up || starts_as_names || texts.len() > numbers.len()) => Ok(true),
        Some(&column) => {
            Err(ambiguous("it has text above numbers, but also numbers").in_column(column, None))
        }
        None if counts_up && !lone_words.is_empty() => Ok(true),
        None if counts_up || (is_pair_of_names(&rows[0]) && !continues_below(rows)) => {
            Err(ambiguous("its numbers count up, as the names of columns do"))
        }
        None if lone_words.contains(&true) => {
            Err(ambiguous("it has numbers, but also a word that no other row has"))
        }
        None => Ok(false),
    }
}

/// Whether it is `0,1`, as pandas names two columns.
fn is_pair_of_names(row: &Record) -> bool {
    row.cells.iter().map(cell::trimmed).eq(["0", "1"])
}

/// Whether the rows below `0,1` are of its kind: the first column counts on, or both values come again.
fn continues_below(rows: &[Record]) -> bool {
    let counts_on = rows.iter().zip(0_u32..).all(|(row, k)| cell::trimmed(&row.cells[0]).parse() == Ok(k));
    counts_on || (0..2).all(|column| lone_word(rows, column).is_none())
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
