//! Dates as ISO 8601 writes them.

use chrono::{DateTime, NaiveDate, NaiveDateTime};

const MICROSECONDS_A_DAY: f64 = 86_400e6;

/// Whether it may be a date in a form whose order of day and month cannot be told, such as `01/05/2024`,
/// or with the name of a month.
pub(super) fn is_in_another_form(text: &str) -> bool {
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"]
        .into_iter()
        .any(|format| NaiveDate::parse_and_remainder(text, format).is_ok())
}

/// The days since 1970 began, for `2024-05-01` or `2024/05/01`,
/// with or without a time of day and an offset from UTC.
pub(super) fn days(text: &str) -> Option<f64> {
    // chrono alone would also take `1-2-3`.
    let [_, _, _, _, b'-' | b'/', _, _, b'-' | b'/', _, _, ref rest @ ..] = *text.as_bytes() else {
        return None;
    };
    let text = text.replacen('/', "-", 2);
    let moment = match rest {
        [] => text.parse::<NaiveDate>().ok()?.into(),
        [b' ' | b'T', ..] => {
            let text = text.replacen(' ', "T", 1);
            let without_offset = |format| NaiveDateTime::parse_from_str(&text, format).ok();
            ["%FT%T%.f", "%FT%R"].into_iter().find_map(without_offset).or_else(|| {
                text.parse::<DateTime<chrono::FixedOffset>>().ok().map(|moment| moment.naive_utc())
            })?
        }
        _ => return None,
    };
    Some(moment.and_utc().timestamp_micros() as f64 / MICROSECONDS_A_DAY)
}
