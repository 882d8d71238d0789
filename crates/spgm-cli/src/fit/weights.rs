//! Row weights from a file of their own.

use anyhow::{Result, bail};
use spgm_problems::table::Role;
use spgm_problems::{Dataset, libsvm};

use super::args::Args;
use super::group::Group;
use super::notation::Layout;
use crate::source::{self, name_of};
use crate::usage::require;

/// Gives this rank's rows their weights, if `--weights` names a file.
pub fn attach(
    dataset: Option<Dataset>,
    layout: &Layout,
    args: &Args,
    group: &Group,
) -> Result<Option<Dataset>> {
    let is_column =
        matches!(layout, Layout::Table(table) if table.schema.columns(Role::Weight).next().is_some());
    let Some(path) = args.weights.as_ref().filter(|_| !is_column) else { return Ok(dataset) };
    let (rank, ranks) = group.place();
    let counts = group.gather(Ok(dataset.as_ref().map_or(0, Dataset::rows)))?;
    let (first, step, dropped) = match layout {
        Layout::Table(table) => (rank, ranks, &table.dropped_rows[..]),
        Layout::Libsvm { .. } => {
            require!(
                args.files.len() == 1 || ranks == 1,
                "with --mpi, a file of --weights cannot be matched to the rows of several LIBSVM files"
            );
            (counts[..rank].iter().sum(), 1, &[][..])
        }
    };
    let weigh = || {
        let rows = counts.iter().sum::<usize>() + dropped.len();
        let all = libsvm::read_vector(&name_of(path), source::open(path)?, rows)?;
        if let Some(row) = all.iter().position(|&weight| !Dataset::is_weight(weight)) {
            bail!(
                "{}: weight {} is {:?}, but must be 0 or from 1e-100 to 1e100",
                name_of(path),
                row + 1,
                all[row]
            );
        }
        let own = (first..rows).step_by(step).filter(|&row| dropped.binary_search(&(row as u64)).is_err());
        let own = own.take(counts[rank]).map(|row| all[row]).collect();
        Ok(dataset.map(|dataset| dataset.with_weights(own)).transpose()?)
    };
    group.agree(weigh().map_err(|error| error.context("cannot read one weight for each row")))
}
