//! Numbers with either decimal mark, and perhaps separators of thousands.

use super::dialect::DecimalMark;
use super::error::{Cause, quote};

/// Besides the mark that is not the decimal one.
const GROUP_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The value of a finite number that is written as programs write it.
#[inline]
pub(super) fn plain_number(cell: &[u8]) -> Option<f64> {
    fast_float2::parse(cell.trim_ascii()).ok().filter(|value: &f64| value.is_finite())
}

/// What a text means with a decimal point, and with a decimal comma.
#[derive(Clone, Copy)]
pub(super) struct Readings {
    point: Option<f64>,
    comma: Option<f64>,
}

impl Readings {
    pub fn of(text: &str) -> Self {
        Self { point: read(text, '.', ','), comma: read(text, ',', '.') }
    }

    pub fn is_number(self) -> bool {
        self.point.or(self.comma).is_some()
    }

    /// The mark that the text must have, if it is a number with only one of them.
    pub fn evidence(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether it has two meanings, as `1,234` has.
    fn is_ambiguous(self) -> bool {
        self.point.zip(self.comma).is_some_and(|(point, comma)| point != comma)
    }
}

fn read(text: &str, mark: char, other_mark: char) -> Option<f64> {
    let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) {
        let mut groups = whole.split(separator);
        let is_grouped = (separator == other_mark || GROUP_SEPARATORS.contains(&separator))
            && groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
            && groups.all(|group| group.len() == 3 && is_digits(group));
        if !is_grouped || !exponent.is_empty() {
            return None;
        }
    }
    if !is_digits(fraction) || whole.len() + fraction.len() == 0 {
        return None;
    }
    let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
    let size: f64 = fast_float2::parse(format!("0{whole}.{fraction}0{}", exponent.replace('−', "-"))).ok()?;
    Some(if text.starts_with(['-', '−']) { -size } else { size })
}

/// Reads the numbers of one table, all with one decimal mark.
pub(super) struct Numbers {
    /// The mark, and the line that showed it unless it was given.
    mark: Option<(DecimalMark, Option<u64>)>,
    /// Whether `1.234` has a decimal point when nothing else shows the mark.
    presumes_point: bool,
    /// The first ambiguous number whose separator was taken to be one of thousands.
    pub note: Option<(u64, String)>,
}

impl Numbers {
    pub fn new(mark: Option<(DecimalMark, Option<u64>)>, delimiter: u8) -> Self {
        // Spreadsheets write semicolons just where the comma is the decimal mark.
        Self { mark, presumes_point: delimiter != b';', note: None }
    }

    /// The value of a cell that needs no closer look.
    #[inline]
    pub fn quickly(&self, cell: &[u8]) -> Option<f64> {
        let takes_points = matches!(self.mark, Some((DecimalMark::Point, _)));
        plain_number(cell).filter(|_| takes_points || !cell.contains(&b'.'))
    }

    pub fn read(&mut self, text: &str, line: u64) -> Result<f64, Cause> {
        let readings = Readings::of(text);
        if !readings.is_number() {
            let is_infinite = text.parse().is_ok_and(f64::is_infinite);
            return Err(if is_infinite {
                Cause::NotFinite(quote(text))
            } else {
                Cause::NotANumber(quote(text))
            });
        }
        if self.mark.is_none() {
            let presumed = readings.is_ambiguous() && self.presumes_point && text.contains('.');
            let mark = readings.evidence().or(presumed.then_some(DecimalMark::Point));
            self.mark = mark.map(|mark| (mark, Some(line)));
        }
        let (value, mark, shown_at) = match self.mark {
            None if readings.is_ambiguous() => return Err(Cause::AmbiguousNumber(quote(text))),
            None => (readings.point, "point", None),
            Some((DecimalMark::Point, shown_at)) => (readings.point, "point", shown_at),
            Some((DecimalMark::Comma, shown_at)) => (readings.comma, "comma", shown_at),
        };
        let value =
            value.ok_or_else(|| Cause::OtherDecimalMark { found: quote(text), mark, line: shown_at })?;
        let is_grouped = readings.is_ambiguous() && text.contains(if mark == "point" { ',' } else { '.' });
        if let Some(shown_at) = shown_at.filter(|_| is_grouped && self.note.is_none()) {
            let note = format!("`{text}` is read as {value}, since line {shown_at} has a decimal {mark}");
            self.note = Some((line, note));
        }
        if value.is_finite() { Ok(value) } else { Err(Cause::NotFinite(quote(text))) }
    }
}
