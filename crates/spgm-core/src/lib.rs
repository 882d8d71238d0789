//! Methods for smooth convex minimisation whose results carry a proof.
//!
//! Every [`Method`] is an ask/tell state machine over `&[f64]`: it names a point, and is told the
//! value and gradient there. [`minimize`] loops one over an [`Oracle`]. However a run ends, its
//! [`Solution`] has the best point and a [`Certificate`] that bounds the gap there.
//!
//! | Method | Needs `L` | Use it for |
//! |---|---|---|
//! | [`GuardedSpgm`] | no | solving problems |
//! | [`Spgm`] | yes | the Subgame Perfect Gradient Method of Grimmer, Shu and Wang |
//! | [`Ogm`], [`GradientDescent`] | yes | baselines |
//! | [`Universal`] | no | a baseline |
//!
//! ```
//! use spgm_core::{GuardedSpgm, Method, Stopping, minimize};
//!
//! // f(x) = ½ Σ i·(xᵢ − 1)², whose minimiser is √3 from the start.
//! let mut oracle = |x: &[f64], gradient: &mut [f64]| {
//!     let mut value = 0.0;
//!     for (i, (x, g)) in x.iter().zip(gradient).enumerate() {
//!         *g = (i + 1) as f64 * (x - 1.0);
//!         value += 0.5 * *g * (x - 1.0);
//!     }
//!     value
//! };
//! let stopping = Stopping::new().with_gap_tolerance(1e-9, 2.0)?.with_budget(100)?;
//! let mut method = GuardedSpgm::new(&[0.0; 3], 10)?.with_stopping(stopping);
//! let solution = minimize(&mut method, &mut oracle)?;
//!
//! let proved = solution.certificate().expect("f is convex").gap_bound(2.0);
//! assert!(solution.value() <= proved && proved <= 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! - `parallel` (default): threads for vectors of 200,000 entries and more, from rayon's current
//!   pool. Results do not depend on their number.
//! - `snapshot`: `to_snapshot` and `from_snapshot` on [`Spgm`] and [`GuardedSpgm`].

mod audit;
mod certificate;
mod enclosure;
mod error;
mod facts;
#[cfg(feature = "snapshot")]
mod format;
mod gap;
mod gradient_check;
mod guard;
mod hessian;
mod limits;
mod linalg;
mod memory;
mod method;
mod methods;
mod momentum;
mod oracle;
mod per_variable;
mod precision;
mod probe;
mod proof;
mod referee;
mod region;
mod run;
mod sample;
#[cfg(feature = "snapshot")]
mod snapshot;
mod solution;
mod status;
mod stopping;
mod termination;
mod tuning;

pub use certificate::Certificate;
pub use enclosure::{NotEnclosed, OpenCause};
pub use error::{Error, check_room, check_smoothness};
pub use facts::Facts;
pub use gradient_check::{GradientCheck, check_gradient};
pub use hessian::{Differences, HessianError, InverseHessian, VariableState};
pub use memory::Memory;
pub use method::{Method, minimize, step};
pub use methods::{GradientDescent, GuardedSpgm, Ogm, Spgm, Universal};
pub use oracle::{Oracle, OracleOutput};
pub use per_variable::{PerVariable, check_diagonal_preconditioner};
pub use precision::Precision;
pub use probe::{Evaluation, Model, PreconditionerFault, Probe, QuasiNewton};
pub use referee::Referee;
pub use region::{check_bounds, check_l1_weights};
pub use solution::Solution;
pub use status::{Status, Withdrawal};
pub use stopping::Stopping;
