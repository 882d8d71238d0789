//! The processes of one solve: this one alone, or all that `mpirun` started.
//!
//! Every rank runs the same steps. One that can fail on some ranks only ends in
//! [`gather`](Team::gather), which makes it fail on all, so that none waits for another.

use std::fmt::Display;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

#[cfg(feature = "mpi")]
use super::cluster::Cluster;
use super::objective::Objective;
use crate::output::note;

pub enum Team {
    Alone,
    #[cfg(feature = "mpi")]
    Cluster(Cluster),
}

impl Team {
    pub fn join(mpi: bool) -> Result<Self> {
        #[cfg(feature = "mpi")]
        if mpi {
            return Cluster::join().map(Self::Cluster);
        }
        super::usage::require!(
            !mpi,
            "--mpi needs a build with MPI: run `cargo build --release -p xtask --features mpi`, \
             then `mpirun -n N target/release/xtask solve FILE --mpi`"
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
