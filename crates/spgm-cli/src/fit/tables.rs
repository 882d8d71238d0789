//! Reads this rank's share of the rows of tables.
//!
//! A quoted cell can hold a line end, so a table cannot be cut at a byte. Every rank reads all of it,
//! and keeps its own rows.

use anyhow::{Context, Result, ensure};
use spgm_problems::Dataset;
use spgm_problems::table::{
    Collected, Collector, Input, Role, Rows, Schema, Style, Survey, Surveyed, Table, TableError,
};

use super::args::{Args, Missing};
use super::group::Group;
use super::notation::{Layout, Notation, TableLayout};
use super::text::listed;
use crate::advice::{advise, advise_all};
use crate::source::{self, is_stdin};
use crate::usage::require;

/// `first` is the first of the files, opened.
pub fn training(first: Input<'static>, args: &Args, group: &Group) -> Result<(Option<Dataset>, Notation)> {
    let label = args.table.label.iter().filter(|label| label.parse::<usize>().is_err());
    let first = args.table.open(first, &label.cloned().collect::<Vec<_>>())?;
    let schema = schema(&first, args)?;
    let categorical = source::columns(&first, &args.categorical)?;
    let features: Vec<usize> = schema.columns(Role::Feature).collect();
    if let Some(column) = categorical.iter().find(|column| !features.contains(column)) {
        require!(false, "--categorical is for features, and column {} has another use", column + 1);
    }

    let (rank, ranks) = group.place();
    let mut survey = Survey::new(&schema, &categorical)
        .with_share(rank, ranks)
        .dropping_incomplete(args.missing == Missing::Drop);
    let mut style = read(first, &schema, args, group, |rows| survey.append(rows))?;
    for path in &args.files[1..] {
        let table = args.table.open_like(source::open(path)?, &schema, style)?;
        style = style.or(read(table, &schema, args, group, |rows| survey.append(rows))?);
    }
    let Surveyed { collected, schema, encoding, dropped_rows, notes, .. } =
        survey.finish().map_err(|errors| advise_all(errors, &schema))?;
    notes.iter().for_each(|text| group.note(format_args!("note: {text}")));
    let Collected { dataset, words, counts, spellings, .. } = collected;
    warn_of_lone_classes(&words, &counts, group);
    let layout = Layout::Table(TableLayout { schema, style, encoding, dropped_rows });
    Ok((dataset, Notation { layout, words, spellings }))
}

/// Test rows have the columns, the levels and the classes of the training rows, and no weights.
pub fn test(
    input: Input<'static>,
    layout: &TableLayout,
    words: &[String],
    args: &Args,
    group: &Group,
) -> Result<Option<Dataset>> {
    let (schema, (rank, ranks)) = (layout.schema.clone().without(Role::Weight), group.place());
    let mut collector = Collector::new(&schema)
        .with_share(rank, ranks)
        .with_words(words)
        .with_encoding(&layout.encoding)
        .dropping_incomplete(args.missing == Missing::Drop);
    let table = args.table.open_like(input, &schema, layout.style)?;
    read(table, &schema, args, group, |rows| collector.append(rows))?;
    let dataset = collector.finish()?.dataset;
    ensure!(dataset.is_some() || rank > 0, "none of its rows is complete");
    Ok(dataset)
}

fn schema(table: &Table<'_>, args: &Args) -> Result<Schema> {
    let label = args.table.label.as_ref().map(|label| table.column(label)).transpose()?;
    let weight = match &args.weights {
        Some(weights) => match table.column(&weights.to_string_lossy()) {
            Err(_) if weights.exists() || is_stdin(weights) => None,
            column => Some(column.context("--weights names neither a file nor a column")?),
        },
        None => None,
    };
    table.schema(label, weight, &args.table.ignored(table)?).map_err(advise)
}

/// Hands the rows to `append`, prints their notes, and returns how they were written.
fn read(
    table: Table<'_>,
    schema: &Schema,
    args: &Args,
    group: &Group,
    append: impl FnOnce(&mut Rows<'_>) -> Result<(), TableError>,
) -> Result<Style> {
    // A later table need not have the columns that the first one leaves out.
    let ignored = args.table.ignored(&table).ok().filter(|_| schema.names(Role::Feature).is_some());
    let mut rows = table.rows(schema, &ignored.unwrap_or_default()).map_err(advise)?;
    let appended = append(&mut rows).map_err(advise);
    rows.notes().iter().for_each(|text| group.note(format_args!("note: {text}")));
    appended.map(|()| rows.style())
}

/// A class of one row is most often a slip of the keyboard, or a column of names taken for the label.
fn warn_of_lone_classes(words: &[String], counts: &[u64], group: &Group) {
    const FEW_ROWS: u64 = 10;
    let lone: Vec<&String> =
        words.iter().zip(counts).filter(|(_, count)| **count == 1).map(|(word, _)| word).collect();
    if !lone.is_empty() && counts.iter().sum::<u64>() > FEW_ROWS {
        group.note(format_args!("warning: each of these classes has only one row: {}", listed(lone)));
    }
}
