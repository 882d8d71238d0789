//! Numbers with either decimal mark, and perhaps separators of thousands.

use super::dialect::DecimalMark;
use super::error::{Cause, quote};
use super::style::Style;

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

    /// Its value, if it has one whichever the mark is.
    pub fn only_value(self) -> Option<f64> {
        self.point.or(self.comma).filter(|_| !self.is_ambiguous())
    }

    /// Whether it has two meanings, as `1,234` has.
    pub fn is_ambiguous(self) -> bool {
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
    /// The mark, and the line that showed it unless it was given or is the earlier table's.
    pub mark: Option<(DecimalMark, Option<u64>)>,
    /// Whether the mark rests on nothing but a number such as `1.234`.
    pub is_presumed: bool,
    doubt: Doubt,
    /// The first ambiguous number whose separator was taken to be one of thousands.
    pub note: Option<(u64, String)>,
}

/// What becomes of a number with two readings, when nothing in the table shows the mark.
#[derive(Clone, Copy)]
enum Doubt {
    Refuse,
    PresumePoint,
    Inherit(DecimalMark),
}

impl Numbers {
    /// `delimiter` is `None` in a table of one column.
    pub fn new(given: Option<DecimalMark>, delimiter: Option<u8>, earlier: Style) -> Self {
        // Spreadsheets write semicolons just where the comma is the decimal mark.
        let usual = match delimiter {
            Some(b';') => Some(DecimalMark::Comma),
            Some(b',') => Some(DecimalMark::Point),
            _ => None,
        };
        let is_alike = delimiter.is_some() && delimiter == earlier.delimiter();
        let doubt = match earlier.decimal {
            Some(mark) if is_alike || usual.is_none_or(|usual| usual == mark) => Doubt::Inherit(mark),
            None if delimiter != Some(b';') => Doubt::PresumePoint,
            _ => Doubt::Refuse,
        };
        // If this table showed a decimal comma, the earlier one would have been misread.
        let binding = earlier.decimal.filter(|_| is_alike && earlier.decimal_is_presumed);
        Self { mark: given.or(binding).map(|mark| (mark, None)), is_presumed: false, doubt, note: None }
    }

    pub fn has_inherited(&self) -> bool {
        matches!(self.doubt, Doubt::Inherit(_))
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
            self.mark = match (readings.evidence(), self.doubt) {
                (Some(mark), _) => Some((mark, Some(line))),
                _ if !readings.is_ambiguous() => None,
                (_, Doubt::Inherit(mark)) => Some((mark, None)),
                (_, Doubt::PresumePoint) if text.contains('.') => {
                    self.is_presumed = true;
                    Some((DecimalMark::Point, Some(line)))
                }
                _ => None,
            };
        }
        self.is_presumed &= readings.evidence().is_none();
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
