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

mod descent;
mod error;
mod limits;
mod linalg;
mod measure;
mod methods;
mod problem;
mod proof;
mod run;
mod solve;
#[cfg(feature = "snapshot")]
mod store;
mod tuning;
#[doc(hidden)]
pub mod verify;

pub use descent::{Evaluation, Model, PreconditionerFault, Probe, QuasiNewton};
pub use error::{Error, check_room, check_smoothness};
pub use measure::differences::{Batch, ByDifferences};
pub use measure::gradient_check::{GradientCheck, check_gradient};
pub use measure::hessian::{Differences, HessianError, InverseHessian, VariableState};
pub use methods::memory::Memory;
pub use methods::{GradientDescent, GuardedSpgm, Ogm, Spgm, Universal};
pub use problem::oracle::{Oracle, OracleOutput};
pub use problem::per_variable::{PerVariable, check_diagonal_preconditioner};
pub use problem::precision::Precision;
pub use problem::region::{check_bounds, check_l1_weights};
pub use proof::certificate::Certificate;
pub use proof::enclosure::{NotEnclosed, OpenCause};
pub use proof::facts::Facts;
pub use solve::method::{Method, minimize, step};
pub use solve::outcome::{Outcome, Remaining};
pub use solve::referee::Referee;
pub use solve::settings::Settings;
pub use solve::solution::Solution;
pub use solve::status::{Status, Withdrawal};
pub use solve::stopping::Stopping;
