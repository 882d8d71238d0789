//! The lower-bound half of the paper: which data a smooth convex function can have, and the worst
//! such function.
//!
//! - [`History`] checks evaluations against a smoothness constant, or finds the least one they allow.
//! - [`Interpolant`] is a smooth convex function through any history that passes.
//! - [`HardInstance`] continues a history so that no gradient-span method beats SPGM's forecast.
//! - [`Game`] answers from a real problem for a while, and from the hard instance after that.
//!
//! ```
//! use spgm_core::{Method, Ogm, Stopping, minimize};
//! use spgm_pep::{HardInstance, History};
//!
//! // After one evaluation, the hard instance is the classical worst case: OGM's bound is exact.
//! let (start, steps) = ([0.0; 7], 5);
//! let mut history = History::new();
//! history.push(&start, 1.0, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])?;
//! let hard = HardInstance::new(&history, 1.0, steps)?;
//!
//! let mut ogm = Ogm::new(&start, 1.0)?.with_stopping(Stopping::new().with_budget(6)?);
//! let value = minimize(&mut ogm, &mut hard.function())?.value();
//! assert!((hard.scaled_gap(value) * Ogm::rate(5) - 1.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod basis;
mod error;
mod game;
mod hard;
mod history;
mod interpolant;
mod linalg;
mod schedule;
mod simplex;

pub use error::Error;
pub use game::{Game, GameError};
pub use hard::HardInstance;
pub use history::{History, LeastSmoothness, Triple, Verdict};
pub use interpolant::Interpolant;
pub use schedule::Round;
