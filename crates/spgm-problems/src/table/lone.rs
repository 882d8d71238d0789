//! A table of one column, whose commas and spaces belong to its cells.

use super::cell::{self, Kind};
use super::delimiter::{self, GAPS, NONE, SPACES};
use super::dialect::DecimalMark;
use super::error::{Cause, Fault};
use super::number::Readings;
use super::records::Record;
use super::row_names;

/// From this many lines on, `1,…`, `2,…`, `3,…` may well be numbered rows.
const LINES_TO_COUNT: usize = 3;

/// What is known of a table of which one column is wanted.
pub(super) struct Wanted<'a> {
    /// The column's name, unless it has none.
    pub names: &'a [String],
    pub mark: Option<DecimalMark>,
    /// That of the earlier table, unless the mark was stated for this one.
    pub delimiter: Option<u8>,
}

impl Wanted<'_> {
    /// Whether each line of `text` is one cell, although the `detected` delimiter may cut it.
    pub fn is_alone(&self, text: &[u8], detected: u8, lines_before: u64) -> Result<bool, Fault> {
        let lines = delimiter::sample(text, NONE, lines_before);
        let cut = delimiter::sample(text, detected, lines_before);
        let is_name = |line: &Record| {
            let text = cell::name_key(&cell::trimmed(&line.cells[0]));
            self.names.iter().any(|name| cell::name_key(name) == text)
        };
        let is_value = |line: &Record| Kind::of(&line.cells[0]) != Kind::Text;
        if let Some(header) = lines.iter().position(is_name) {
            let body = &lines[header + 1..];
            let Some(named) = row_names::short_header(&cut, detected, self.names).map(|k| &cut[k + 1..])
            else {
                return Ok(true);
            };
            if named[0].is_quoted || !body.iter().all(is_value) {
                return Ok(false);
            }
            let counts =
                named.iter().zip(1_u64..).all(|(row, k)| cell::trimmed(&row.cells[0]).parse() == Ok(k));
            let is_known = detected == b',' && self.mark == Some(DecimalMark::Comma);
            if counts && named.len() >= LINES_TO_COUNT && !is_known {
                return Err(Fault::at(named[0].line, Cause::AmbiguousRowNames));
            }
            return Ok(true);
        }
        if delimiter::usual_width(&cut) < 2 {
            return Ok(cut.iter().all(|row| row.cells.len() == 1));
        }
        let fits = |line: &Record| {
            let text = cell::trimmed(&line.cells[0]);
            let readings = Readings::of(&text);
            is_value(line) && readings.evidence().is_none_or(|mark| Some(mark) == self.mark)
        };
        let body = &lines[usize::from(lines.first().is_some_and(|line| !is_value(line)))..];
        Ok(match detected {
            _ if self.delimiter == Some(if detected == GAPS { SPACES } else { detected }) => false,
            _ if delimiter::is_blank(detected) => {
                body.iter().all(fits) || !cut.iter().any(Record::has_number)
            }
            _ => self.mark.is_some() && !body.is_empty() && body.iter().all(fits),
        })
    }
}
