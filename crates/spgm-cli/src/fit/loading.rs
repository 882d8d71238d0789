//! Reads this rank's share of the training rows and of the test rows, in either format.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use spgm_problems::Dataset;
use spgm_problems::libsvm::{IndexBase, Indices, Reader};
use spgm_problems::table::{Collected, Collector, Input, Role, Schema, Table};

use super::args::Args;
use super::group::Group;
use super::notation::{Layout, Notation};
use super::text::listed;
use super::weights;
use crate::source::{self, advise, is_stdin};
use crate::usage::require;

/// A rank reads this far whatever the others find, so that a small file always reports its first fault.
const UNDISTURBED_BYTES: u64 = 1 << 20;

/// Files whose format is known, and the first of them if finding that out has opened it.
struct Files<'a> {
    paths: &'a [PathBuf],
    opened: Option<Input<'static>>,
    are_tables: bool,
}

impl<'a> Files<'a> {
    /// Only the leader looks, since a part file may be on one rank's disk alone.
    fn detect(paths: &'a [PathBuf], args: &Args, presumed: bool, group: &Group) -> Result<Self> {
        let is_alone = group.place().1 == 1 && paths.len() == 1;
        // What is looked at in a pipe is gone, unless the same process goes on to read it.
        let can_look = group.leads() && (is_alone || paths[0].is_file());
        let input = can_look.then(|| source::open(&paths[0])).transpose();
        let input = group.agree(input)?;
        let is_table = input.as_ref().map(|input| args.table.is_table(input, presumed));
        let are_tables = group.gather(Ok(is_table))?[0].unwrap_or(presumed || args.table.is_given());
        Ok(Self { paths, opened: input.filter(|_| is_alone), are_tables })
    }

    fn open(&mut self, part: usize) -> Result<Input<'static>> {
        self.opened.take().map_or_else(|| source::open(&self.paths[part]), Ok)
    }
}

pub fn training(args: &Args, group: &Group) -> Result<(Option<Dataset>, Notation)> {
    let files = Files::detect(&args.files, args, false, group)?;
    let name = args.data_name();
    let (dataset, notation) = if files.are_tables {
        let has_libsvm_options = args.columns.is_some() || args.index_base.is_some();
        require!(
            !has_libsvm_options,
            "--columns and --index-base are for LIBSVM files, and {name} is a table"
        );
        let (collected, schema) = group.agree(training_tables(files, args, group))?;
        let Collected { dataset, words, counts, spellings, .. } = collected;
        warn_of_lone_classes(&words, &counts, group);
        (dataset, Notation { layout: Layout::Table(schema), words, spellings })
    } else {
        require!(!args.table.is_given(), "{name} is a LIBSVM file, so the options for tables do not apply");
        let reader = Reader::new().with_index_base(args.index_base.unwrap_or_default());
        let reader = args.columns.into_iter().fold(reader, |reader, columns| reader.with_columns(columns));
        let (dataset, indices, spellings) = read_libsvm(reader, files, group)?;
        let spellings = group.gather(Ok(spellings))?.concat();
        (
            dataset,
            Notation { layout: Layout::Libsvm { index_base: indices.base() }, words: Vec::new(), spellings },
        )
    };
    Ok((weights::attach(dataset, &notation.layout, args, group)?, notation))
}

/// Test rows have the format, the columns and the classes of the training rows, and no weights.
pub fn test(path: &Path, notation: &Notation, args: &Args, group: &Group) -> Result<Option<Dataset>> {
    let (paths, is_table) = ([path.to_owned()], matches!(notation.layout, Layout::Table(_)));
    let unusable = || format!("cannot score {}", path.display());
    let mut files = Files::detect(&paths, args, is_table, group).with_context(unusable)?;
    let formats = |is_table| if is_table { "a table" } else { "a LIBSVM file" };
    let (found, expected) = (formats(files.are_tables), formats(is_table));
    ensure!(found == expected, "{}: it is {found}, but the training rows are in {expected}", unusable());
    match notation.layout {
        Layout::Table(ref schema) => {
            let schema = schema.clone().without(Role::Weight);
            let mut read = || {
                let mut collector = collector(&schema, group).with_words(&notation.words);
                append(&mut collector, open_like(&schema, files.open(0)?, args)?, &schema, args, group)?;
                Ok(collector.finish()?.dataset)
            };
            group.agree(read()).with_context(unusable)
        }
        Layout::Libsvm { index_base } => {
            let unusable = || format!("{}, with indices from {index_base}", unusable());
            let reader = Reader::new().with_index_base([IndexBase::Zero, IndexBase::One][index_base]);
            let (dataset, indices, _) = read_libsvm(reader, files, group).with_context(unusable)?;
            if let Some(declared) = indices.declared_base().filter(|_| args.index_base.is_none()) {
                ensure!(declared == index_base, "{}: it declares that they start at {declared}", unusable());
            }
            Ok(dataset)
        }
    }
}

type Spellings = Vec<(f64, String)>;

/// This rank's share, the indices of all shares, and how this one writes its labels.
fn read_libsvm(
    reader: Reader,
    files: Files<'_>,
    group: &Group,
) -> Result<(Option<Dataset>, Indices, Spellings)> {
    let (rank, ranks) = group.place();
    let share = group.unless_called_off(|is_called_off| match files.opened {
        Some(input) => Ok(reader.read_unsettled(&source::name_of(&files.paths[0]), input)?),
        None => {
            let go_on = |bytes| bytes < UNDISTURBED_BYTES || !is_called_off();
            Ok(reader.read_share(files.paths, rank, ranks, go_on)?)
        }
    })?;
    let indices = group.gather(Ok(share.indices()))?.into_iter().fold(Indices::default(), Indices::merge);
    let spellings = share.spellings();
    Ok((group.agree(share.into_dataset(indices).map_err(Into::into))?, indices, spellings))
}

/// A quoted cell can hold a line end, so a table cannot be cut at a byte. Every rank reads all of it,
/// and keeps its own rows.
fn training_tables(mut files: Files<'_>, args: &Args, group: &Group) -> Result<(Collected, Schema)> {
    let label = args.table.label.as_ref();
    let expected: Vec<String> =
        label.filter(|label| label.parse::<usize>().is_err()).cloned().into_iter().collect();
    let first = args.table.open(files.open(0)?, &expected)?;
    let label = label.map(|label| first.column(label)).transpose()?;
    let weight = match &args.weights {
        Some(weights) => match first.column(&weights.to_string_lossy()) {
            Err(_) if weights.exists() || is_stdin(weights) => None,
            column => Some(column.context("--weights names neither a file nor a column")?),
        },
        None => None,
    };
    let schema = first.schema(label, weight, &args.table.ignored(&first)?).map_err(advise)?;
    let mut collector = collector(&schema, group);
    append(&mut collector, first, &schema, args, group)?;
    for part in 1..files.paths.len() {
        append(&mut collector, open_like(&schema, files.open(part)?, args)?, &schema, args, group)?;
    }
    Ok((collector.finish().with_context(|| args.data_name())?, schema))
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

fn collector(schema: &Schema, group: &Group) -> Collector {
    let (rank, ranks) = group.place();
    Collector::new(schema).with_share(rank, ranks)
}

fn open_like(schema: &Schema, input: Input<'static>, args: &Args) -> Result<Table<'static>> {
    args.table.open(input, &schema.names(Role::Feature).unwrap_or_default())
}

fn append(
    collector: &mut Collector,
    table: Table<'_>,
    schema: &Schema,
    args: &Args,
    group: &Group,
) -> Result<()> {
    // A later table need not have the columns that the first one leaves out.
    let ignored = args.table.ignored(&table).ok().filter(|_| schema.names(Role::Feature).is_some());
    let mut rows = table.rows(schema, &ignored.unwrap_or_default()).map_err(advise)?;
    let appended = collector.append(&mut rows).map_err(advise);
    rows.notes().iter().for_each(|text| group.note(format_args!("note: {text}")));
    appended
}
