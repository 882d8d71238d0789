//! The faults of tables, each with the option that would put it right.

use anyhow::anyhow;
use spgm_problems::table::{Cause, Role, Schema, TableError};

pub fn advise(error: TableError) -> anyhow::Error {
    let advice = match (error.cause(), error.column()) {
        (Cause::AmbiguousHeader(_), _) => "Give --header yes or --header no".into(),
        (Cause::AmbiguousNumber(_), _) => "Give --decimal point or --decimal comma".into(),
        (Cause::AmbiguousRowNames, _) => {
            "Give --delimiter tab for one column, or else the character after the row's number".into()
        }
        (Cause::OtherDecimalMark { line: None, .. }, _) => "If that is not the mark, give --decimal".into(),
        (Cause::OtherDecimalMark { .. }, _) => "Write all numbers of the table with one mark".into(),
        (Cause::TooManyLevels, Some(column)) => format!("Leave it out with --ignore {column}"),
        (Cause::Unnamed | Cause::RepeatedName(_), Some(column)) => {
            format!("Give column {column} a name of its own")
        }
        (Cause::TextRow(_), _) => {
            "Delete the row, or pass over the lines above the header with --skip N".into()
        }
        (Cause::ColumnCount { .. }, _) => "Leave columns out with --ignore".into(),
        (Cause::TooFewColumns, _) => "If the delimiter is unusual, give --delimiter".into(),
        (Cause::NoFeatures, _) => "To keep one as a category, give --categorical".into(),
        _ => return error.into(),
    };
    anyhow!("{error}. {advice}")
}

/// One message for all the columns of a training table that are at fault.
pub fn advise_all(errors: Vec<TableError>, schema: &Schema) -> anyhow::Error {
    let (places, names): (Vec<usize>, _) =
        (schema.columns(Role::Feature).collect(), schema.names(Role::Feature));
    // A name is given only if it can be typed as it is.
    let is_plain = |name: &&String| name.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
    let features = |is_meant: fn(&Cause) -> bool| {
        let meant = errors.iter().filter(|error| is_meant(error.cause()));
        let named = meant.filter_map(|error| {
            let feature = places.binary_search(&(error.column()? - 1)).ok()?;
            let name = names.as_ref().map(|names| &names[feature]).filter(is_plain);
            Some(name.cloned().unwrap_or_else(|| (places[feature] + 1).to_string()))
        });
        named.reduce(|list, name| list + "," + &name)
    };
    let ignore = features(|_| true).map(|all| format!("To leave those features out, give --ignore {all}"));
    let mixed =
        features(|cause| matches!(cause, Cause::NotANumber(_) | Cause::TextColumn(_) | Cause::NotADate(_)));
    let categorical =
        mixed.map(|mixed| format!("To read mixed ones as categories, give --categorical {mixed}"));
    let count = (errors.len() > 1).then(|| format!("{} columns are at fault", errors.len()));
    let faults = errors.into_iter().map(|error| advise(error).to_string());
    anyhow!(
        "{}",
        count.into_iter().chain(faults).chain(ignore).chain(categorical).collect::<Vec<_>>().join("\n  ")
    )
}
