//! Reads this rank's share of the training rows and of the test rows, in either format.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use spgm_problems::Dataset;
use spgm_problems::libsvm::{IndexBase, Indices, Reader, Share};
use spgm_problems::table::Input;

use super::args::Args;
use super::group::Group;
use super::notation::{Layout, Notation};
use super::{tables, weights};
use crate::source;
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
        let is_alone = group.place().1 == 1;
        // What is looked at in a pipe is gone, unless the same process goes on to read it.
        let can_look = group.leads() && (is_alone || paths[0].is_file());
        let input = can_look.then(|| source::open(&paths[0])).transpose();
        let input = group.agree(input)?;
        let is_table = input.as_ref().map(|input| args.table.is_table(input, presumed));
        let are_tables = group.gather(Ok(is_table))?[0].unwrap_or(presumed || args.has_table_options());
        Ok(Self { paths, opened: input.filter(|_| is_alone), are_tables })
    }

    fn first(self) -> Result<Input<'static>> {
        self.opened.map_or_else(|| source::open(&self.paths[0]), Ok)
    }
}

pub fn training(args: &Args, group: &Group) -> Result<(Option<Dataset>, Notation)> {
    let files = Files::detect(&args.files, args, !args.categorical.is_empty(), group)?;
    let name = args.data_name();
    let (dataset, notation) = if files.are_tables {
        let has_libsvm_options = args.columns.is_some() || args.index_base.is_some();
        require!(
            !has_libsvm_options,
            "--columns and --index-base are for LIBSVM files, and {name} is a table"
        );
        group.agree(files.first().and_then(|first| tables::training(first, args, group)))?
    } else {
        require!(
            !args.has_table_options(),
            "{name} is a LIBSVM file, so the options for tables do not apply"
        );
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
    let files = Files::detect(&paths, args, is_table, group).with_context(unusable)?;
    let formats = |is_table| if is_table { "a table" } else { "a LIBSVM file" };
    let (found, expected) = (formats(files.are_tables), formats(is_table));
    ensure!(found == expected, "{}: it is {found}, but the training rows are in {expected}", unusable());
    match notation.layout {
        Layout::Table(ref layout) => {
            let read =
                files.first().and_then(|input| tables::test(input, layout, &notation.words, args, group));
            group.agree(read).with_context(unusable)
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
        Some(input) => {
            let first = reader.read_unsettled(&source::name_of(&files.paths[0]), input)?;
            Ok(files.paths[1..].iter().try_fold(first, Share::followed_by)?)
        }
        None => {
            let go_on = |bytes| bytes < UNDISTURBED_BYTES || !is_called_off();
            Ok(reader.read_share(files.paths, rank, ranks, go_on)?)
        }
    })?;
    let indices = group.gather(Ok(share.indices()))?.into_iter().fold(Indices::default(), Indices::merge);
    let spellings = share.spellings();
    Ok((group.agree(share.into_dataset(indices).map_err(Into::into))?, indices, spellings))
}
