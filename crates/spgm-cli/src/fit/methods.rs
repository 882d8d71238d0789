//! The methods that `--method` names.

use anyhow::Result;
use clap::ValueEnum;

use crate::usage::require;

/// argmin's BFGS multiplies dense matrices of this order several times a step.
const BFGS_COLUMNS: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum MethodName {
    Guarded,
    Bundle,
    Spgm,
    Ogm,
    Gd,
    Ufgm,
    Lbfgs,
    Bfgs,
}

impl MethodName {
    /// Whether it takes an L1 term and bounds. The others are there for comparison.
    pub fn takes_terms(self) -> bool {
        matches!(self, Self::Guarded | Self::Bundle)
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// One of argmin's solvers, which only `cargo xtask` is built with.
#[derive(Clone, Copy, Debug)]
pub enum Peer {
    /// With its memory.
    Lbfgs(usize),
    Bfgs,
}

/// An oracle that ends the run by returning `None`.
pub type Watched<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a;

/// Runs a peer from a start until the oracle ends the run, or the peer gives up.
pub type RunPeer = fn(Peer, &[f64], &mut Watched<'_>) -> Result<()>;

impl Peer {
    /// The vectors that it will hold. Our methods report a lack of room, but a peer aborts.
    pub(super) fn vectors(self, dimension: usize) -> Result<usize> {
        /// argmin's state, its line search and the cached evaluation.
        const WORK_VECTORS: usize = 16;
        let Self::Lbfgs(memory) = self else {
            require!(
                dimension <= BFGS_COLUMNS,
                "bfgs keeps a dense matrix, and is limited to {BFGS_COLUMNS} columns: use guarded or lbfgs"
            );
            return Ok(8 * dimension + WORK_VECTORS);
        };
        Ok(2 * memory + WORK_VECTORS)
    }
}
