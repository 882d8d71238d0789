//! The sum of one oracle per rank, as an oracle: for data that outgrow one machine.
//!
//! Every rank calls [`with_sum`] with the [`Oracle`](spgm_core::Oracle) of its own rows. Rank 0 gets
//! the oracle of the sum, and runs any method on it: by ask/tell, by
//! [`minimize`](spgm_core::minimize) or under argmin. The others only evaluate. Since one rank
//! chooses every point, machines whose last digits differ cannot drift apart.
//!
//! ```
//! use spgm_core::{GuardedSpgm, Method, minimize};
//! use spgm_mpi::{Transport, with_sum};
//!
//! /// Minimises Σ (x − rank)²/2. Only rank 0 gets the result.
//! fn mean_rank(world: &dyn Transport) -> Result<Option<f64>, Box<dyn std::error::Error>> {
//!     let mut own = |x: &[f64], gradient: &mut [f64]| {
//!         gradient[0] = x[0] - world.rank() as f64;
//!         0.5 * gradient[0] * gradient[0]
//!     };
//!     let result = with_sum(world, 1, &mut own, |sum| {
//!         let mut method = GuardedSpgm::new(&[0.0], 10)?;
//!         Ok(minimize(&mut method, sum)?.point()[0])
//!     })?;
//!     result.transpose()
//! }
//! ```
//!
//! Bounds, an L1 term and stated facts are given to the method on rank 0, and speak of the sum.
//!
//! Only the calling thread communicates, but the methods use rayon's threads on large problems. So
//! start MPI with the thread level `Funneled` or a higher one, and check the level that it grants.
//!
//! # Features
//!
//! `mpi`: the `mpi` crate's `SimpleCommunicator` is a [`Transport`], and that crate is re-exported.
//! Building it needs an MPI installation and libclang.

#[cfg(feature = "mpi")]
mod communicator;
mod error;
mod reduction;
mod sum;
mod transport;

pub use error::Error;
#[cfg(feature = "mpi")]
pub use mpi;
pub use sum::{SumOracle, with_sum};
pub use transport::Transport;
