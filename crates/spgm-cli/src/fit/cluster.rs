//! A group of MPI ranks.

use std::cell::Cell;

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use spgm_core::Oracle;
use spgm_mpi::mpi::environment::Universe;
use spgm_mpi::mpi::topology::SimpleCommunicator;
use spgm_mpi::mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use spgm_mpi::{Transport, mpi, with_sum};

use super::objective::Objective;
use crate::output::note;
use crate::usage::Usage;

pub struct Cluster {
    world: SimpleCommunicator,
    threading: mpi::Threading,
    /// Dropping it ends MPI, so it comes last.
    _universe: Universe,
}

/// An error on its way to the other ranks.
#[derive(Serialize, Deserialize)]
struct Failure {
    message: String,
    is_usage: bool,
}

impl Failure {
    fn of(error: &anyhow::Error) -> Self {
        Self { message: format!("{error:#}"), is_usage: error.is::<Usage>() }
    }

    fn into_error(self) -> anyhow::Error {
        if self.is_usage { Usage(self.message).into() } else { anyhow!(self.message) }
    }
}

impl Cluster {
    pub fn join() -> Result<Self> {
        // Only the main thread calls MPI, but other threads run, which is what this level declares.
        let (universe, threading) =
            mpi::initialize_with_threading(mpi::Threading::Funneled).context("cannot start MPI")?;
        // Unwinding would wait for the other ranks, whereas an exit makes mpirun end them.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::exit(101);
        }));
        let cluster = Self { world: universe.world(), threading, _universe: universe };
        if !cluster.allows_threads() {
            // Only this thread has run so far, so rayon has no pool yet, and building it cannot fail.
            let _ = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global();
            if cluster.place().0 == 0 {
                note(
                    "warning: this MPI allows no threads, so each rank uses one core, and Ctrl-C gives no result",
                );
            }
        }
        Ok(cluster)
    }

    /// The standard lets MPI grant less than was asked for. At its lowest level only one thread may run.
    pub fn allows_threads(&self) -> bool {
        self.threading >= mpi::Threading::Funneled
    }

    pub fn place(&self) -> (usize, usize) {
        (Transport::rank(&self.world), self.world.ranks())
    }

    pub fn gather<T: Serialize + DeserializeOwned>(&self, own: Result<T>) -> Result<Vec<T>> {
        let all = self.exchange(&own.map_err(|error| Failure::of(&error)))?;
        all.into_iter().map(|result| result.map_err(Failure::into_error)).collect()
    }

    /// What cannot be encoded is sent as nothing, which then fails to decode on every rank.
    fn exchange<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<Vec<T>> {
        let all = self.world.all_gather(&postcard::to_allocvec(own).unwrap_or_default());
        let decode = |bytes: &Vec<u8>| {
            postcard::from_bytes(bytes).map_err(|_| anyhow!("the ranks run different builds"))
        };
        all.iter().map(decode).collect()
    }

    /// A rank that fails sends each of the others an alarm, the only message between two ranks.
    pub fn unless_called_off<T>(&self, work: impl FnOnce(&dyn Fn() -> bool) -> Result<T>) -> Result<T> {
        let heard = Cell::new(false);
        let result = work(&|| {
            heard.set(heard.get() || self.world.any_process().immediate_probe().is_some());
            heard.get()
        });
        let failure = result.as_ref().err().filter(|_| !heard.get()).map(Failure::of);
        let others = (0..self.world.size()).filter(|&rank| rank != Communicator::rank(&self.world));
        let failures = mpi::request::scope(|scope| {
            let sound = |rank| self.world.process_at_rank(rank).immediate_send(scope, &1_u8);
            let alarms: Vec<_> = others.clone().filter(|_| failure.is_some()).map(sound).collect();
            let failures = self.exchange(&failure);
            for rank in others.filter(|&rank| failures.as_ref().is_ok_and(|all| all[rank as usize].is_some()))
            {
                self.world.process_at_rank(rank).receive::<u8>();
            }
            alarms.into_iter().for_each(|alarm| alarm.wait_without_status());
            failures
        })?;
        failures.into_iter().flatten().next().map_or(result, |failure| Err(failure.into_error()))
    }

    pub fn lead<T>(
        &self,
        dimension: usize,
        own: &mut Objective<'_>,
        drive: impl FnOnce(&mut Objective<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut own =
            |x: &[f64], gradient: &mut [f64]| own(x, gradient).map_err(|error| format!("{error:#}"));
        with_sum(&self.world, dimension, &mut own, |sum| {
            drive(&mut |x, gradient| Ok(sum.evaluate(x, gradient)?))
        })?
        .transpose()
    }
}

impl Drop for Cluster {
    /// mpirun ends the job when a rank fails, so none may leave before the leader has printed.
    fn drop(&mut self) {
        self.world.barrier();
    }
}
