//! The grammar of a line.
//!
//! ```text
//! row    = number [qid] {pair}        separated by spaces
//! qid    = "qid:" ["-"] digits
//! pair   = digits ":" number
//! ```
//!
//! The parsers only accept or refuse. Saying why is left to `diagnose`, off the fast path.

use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{digit1, one_of};
use nom::combinator::{eof, opt, recognize};
use nom::sequence::terminated;
use nom::{IResult, Parser};

use super::diagnose;
use super::error::{Cause, Fault};
use super::lines::{Line, skip_spaces};
use crate::Dataset;
use crate::matrix::reserve;

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// An `index:value` pair, with the index as written.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub index: u32,
    /// The bytes from the pair to the end of its line, which the limit on a line keeps in range.
    pub remaining: u32,
    pub value: f64,
}

/// Returns the label, and replaces `entries` with the row's pairs in the order written.
pub(super) fn row(line: Line<'_>, entries: &mut Vec<Entry>) -> Result<f64, Fault> {
    let start = skip_spaces(line.text);
    let (rest, label) = field(number).parse(start).map_err(|_| diagnose::label(line, start))?;
    pairs(line, rest, entries).map(|()| label)
}

/// As [`row`], for a row that need not have a label.
pub(super) fn row_with_any_label(line: Line<'_>, entries: &mut Vec<Entry>) -> Result<(), Fault> {
    let start = skip_spaces(line.text);
    if field(pair).parse(start).is_ok() { pairs(line, start, entries) } else { row(line, entries).map(drop) }
}

/// The label of a row that has been accepted, as it is written.
pub(super) fn written_label(line: Line<'_>) -> String {
    let label = recognize(number).parse(skip_spaces(line.text)).map_or(&[][..], |(_, label)| label);
    String::from_utf8_lossy(label).into_owned()
}

fn pairs<'a>(line: Line<'a>, mut rest: &'a [u8], entries: &mut Vec<Entry>) -> Result<(), Fault> {
    entries.clear();
    if let Ok((after, _)) = field(query_id).parse(rest) {
        rest = after;
    }
    while !rest.is_empty() {
        let (after, (index, value)) =
            field(pair).parse(rest).map_err(|_| diagnose::pair(line, rest, entries.is_empty()))?;
        reserve(entries, 1).map_err(|_| Cause::OutOfMemory.at(line.start()))?;
        entries.push(Entry { index, remaining: rest.len() as u32, value });
        rest = after;
    }
    Ok(())
}

/// A line with one number.
pub(super) fn scalar(line: Line<'_>) -> Result<f64, Fault> {
    let start = skip_spaces(line.text);
    match field(number).parse(start) {
        Ok(([], value)) => Ok(value),
        Ok((rest, _)) => Err(diagnose::surplus(line, rest)),
        Err(_) => Err(diagnose::number(line, start)),
    }
}

/// `content`, which must reach to the next space or the end, and the spaces after it.
fn field<'a, T>(
    content: impl Parser<&'a [u8], Output = T, Error = ()>,
) -> impl Parser<&'a [u8], Output = T, Error = ()> {
    terminated(content, alt((spaces, eof)))
}

#[inline(always)]
fn spaces(input: &[u8]) -> Parsed<'_, &[u8]> {
    let rest = skip_spaces(input);
    match input.len() - rest.len() {
        0 => Err(nom::Err::Error(())),
        length => Ok((rest, &input[..length])),
    }
}

fn query_id(input: &[u8]) -> Parsed<'_, &[u8]> {
    recognize((tag("qid:"), opt(one_of("+-")), digit1)).parse(input)
}

#[inline(always)]
fn pair(input: &[u8]) -> Parsed<'_, (u32, f64)> {
    (index_and_colon, number).parse(input)
}

/// An index that is in range. nom's own `u32` and `char` take as long as the number that follows.
#[inline(always)]
fn index_and_colon(input: &[u8]) -> Parsed<'_, u32> {
    let mut index = 0;
    for (length, byte) in input.iter().enumerate() {
        match byte {
            b'0'..=b'9' => index = 10 * index + u64::from(byte - b'0'),
            b':' if length > 0 => return Ok((&input[length + 1..], index as u32)),
            _ => break,
        }
        if index > Dataset::MAX_COLUMNS as u64 {
            break;
        }
    }
    Err(nom::Err::Error(()))
}

/// A finite number, correctly rounded. nom's own `double` scans the digits twice.
#[inline(always)]
fn number(input: &[u8]) -> Parsed<'_, f64> {
    match fast_float2::parse_partial::<f64, _>(input) {
        Ok((value, length)) if value.is_finite() => Ok((&input[length..], value)),
        _ => Err(nom::Err::Error(())),
    }
}
