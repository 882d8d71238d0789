//! The processes of one solve: this one alone, or all that `mpirun` started.
//!
//! Every rank runs the same steps. One that can fail on some ranks only ends in
//! [`gather`](Group::gather), which makes it fail on all, so that none waits for another.

use std::fmt::Display;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

#[cfg(feature = "mpi")]
use super::cluster::Cluster;
use super::objective::Objective;
use crate::output::note;

pub enum Group {
    Alone,
    #[cfg(feature = "mpi")]
    Cluster(Cluster),
}

/// The number of ranks, if a launcher has started this process as the first of several.
pub fn launched_ranks() -> Option<usize> {
    /// The size and the rank as Open MPI, then MPICH and Intel MPI, then MVAPICH and Slurm set them.
    const VARIABLES: [[&str; 2]; 4] = [
        ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
        ["PMI_SIZE", "PMI_RANK"],
        ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
        ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
    ];
    let number = |name| std::env::var(name).ok()?.parse::<usize>().ok();
    let (ranks, rank) = VARIABLES.into_iter().find_map(|[size, rank]| number(size).zip(number(rank)))?;
    (ranks > 1 && rank == 0).then_some(ranks)
}

impl Group {
    pub fn join(mpi: bool) -> Result<Self> {
        #[cfg(feature = "mpi")]
        if mpi {
            return Cluster::join().map(Self::Cluster);
        }
        crate::usage::require!(
            !mpi,
            "--mpi needs a build with MPI: run `cargo install --path crates/spgm-cli --features mpi`, \
             then `mpirun -n N spgm fit FILE --mpi`"
        );
        Ok(Self::Alone)
    }

    /// This process's rank, and the number of ranks.
    pub fn place(&self) -> (usize, usize) {
        match self {
            Self::Alone => (0, 1),
            #[cfg(feature = "mpi")]
            Self::Cluster(cluster) => cluster.place(),
        }
    }

    /// Whether this process drives the method, writes the files and prints.
    pub fn leads(&self) -> bool {
        self.place().0 == 0
    }

    /// From now on Ctrl-C ends the run with a result, if a thread may wait for it.
    pub fn catch_interrupts(&self) {
        match self {
            #[cfg(feature = "mpi")]
            Self::Cluster(cluster) if !cluster.allows_threads() => {}
            _ => super::interrupt::catch(),
        }
    }

    /// Prints what every rank would, once.
    pub fn note(&self, text: impl Display) {
        if self.leads() {
            note(text);
        }
    }

    /// Every rank's value, in order, or else the error of the first rank that has one.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, own: Result<T>) -> Result<Vec<T>> {
        match self {
            Self::Alone => Ok(vec![own?]),
            #[cfg(feature = "mpi")]
            Self::Cluster(cluster) => cluster.gather(own),
        }
    }

    /// The leader's value, on every rank. The others have none.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, own: Option<T>) -> Result<Option<T>> {
        Ok(self.gather(Ok(own))?.into_iter().next().flatten())
    }

    /// This rank's value, unless any rank has an error.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        self.unless_called_off(|_| own)
    }

    /// As [`agree`](Self::agree), for long work. It is given a test of whether another rank has
    /// failed, and should then end at once.
    pub fn unless_called_off<T>(&self, work: impl FnOnce(&dyn Fn() -> bool) -> Result<T>) -> Result<T> {
        match self {
            Self::Alone => work(&|| false),
            #[cfg(feature = "mpi")]
            Self::Cluster(cluster) => cluster.unless_called_off(work),
        }
    }

    /// Runs `drive` on the leader, with the sum of every rank's `own` objective.
    pub fn lead<T>(
        &self,
        dimension: usize,
        own: &mut Objective<'_>,
        drive: impl FnOnce(&mut Objective<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        match self {
            Self::Alone => {
                let _ = dimension;
                drive(own).map(Some)
            }
            #[cfg(feature = "mpi")]
            Self::Cluster(cluster) => self.agree(cluster.lead(dimension, own, drive)),
        }
    }
}
