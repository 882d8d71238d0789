//! Smooth minimisation with bounds, an L1 term, and linear and nonlinear constraints.
//!
//! ```
//! use spgm_constrained::{Constraints, Functions, Matrix, Solver};
//! use spgm_core::Settings;
//!
//! // The weights of least variance that sum to 1 and lie in a ball.
//! let variances = [1e-4, 4e-4, 9e-4];
//! let constraints = Constraints::new()
//!     .with_linear(Matrix::from_rows(&[[1.0; 3]])?, 1.0, 1.0)?
//!     .with_nonlinear(1, f64::NEG_INFINITY, 0.5)?;
//! let mut functions = Functions::new(|w| w.iter().zip(variances).map(|(w, v)| v * w * w).sum())
//!     .with_gradient(|w, gradient| (0..3).for_each(|i| gradient[i] = 2.0 * variances[i] * w[i]))
//!     .with_rows(|w, rows| rows[0] = w.iter().map(|w| w * w).sum())
//!     .with_jacobian(|w, jacobian| (0..3).for_each(|i| jacobian[i] = 2.0 * w[i]));
//!
//! let settings = Settings::new().with_bounds(0.0, 1.0)?;
//! let outcome = Solver::new(&settings, &constraints, &[1.0 / 3.0; 3])?.minimize(&mut functions)?;
//! assert!(outcome.is_success() && outcome.violation() < 1e-9 && outcome.multipliers()[1] < 0.0);
//! # Ok::<(), spgm_constrained::Error>(())
//! ```
//!
//! [`Solver`] is an ask/tell machine, which [`Solver::minimize`] loops over closures. It takes quasi-Newton
//! SQP steps, with a dense model for up to [`Solver::DENSE_LIMIT`] variables and a limited memory beyond.
//! Where they are stuck, an augmented Lagrangian around the guarded method of spgm-core takes over. A run
//! succeeds only at a feasible point around which it has measured that little is left to gain.

mod constraints;
mod differences;
mod error;
mod functions;
mod lagrangian;
mod matrix;
mod model;
mod outcome;
mod problem;
mod proof;
mod run;
mod sample;
mod snapshot;
mod solver;
mod sqp;
mod supervisor;

pub use constraints::Constraints;
pub use error::Error;
pub use functions::Functions;
pub use matrix::Matrix;
pub use outcome::{Conflict, ConstrainedOutcome, NoProof};
pub use solver::{Need, Request, Solver};
