//! A one-line replacement for argmin's L-BFGS that also proves a bound on the gap.
//!
//! ```
//! use argmin::core::{CostFunction, Error, Executor, Gradient, State};
//! use spgm_argmin::GuardedSpgm;
//!
//! /// `Σ cosh(xᵢ − 1)`, whose minimum is 2.
//! struct Bowl;
//!
//! impl CostFunction for Bowl {
//!     type Param = Vec<f64>;
//!     type Output = f64;
//!
//!     fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
//!         Ok(x.iter().map(|x| (x - 1.0).cosh()).sum())
//!     }
//! }
//!
//! impl Gradient for Bowl {
//!     type Param = Vec<f64>;
//!     type Gradient = Vec<f64>;
//!
//!     fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
//!         Ok(x.iter().map(|x| (x - 1.0).sinh()).collect())
//!     }
//! }
//!
//! // was: LBFGS::new(MoreThuenteLineSearch::new(), 10)
//! let solver = GuardedSpgm::new();
//! let result = Executor::new(Bowl, solver)
//!     .configure(|state| state.param(vec![0.0, 3.0]).max_iters(100))
//!     .run()?;
//!
//! // The minimiser is within 3 of the start.
//! let proved = result.solver().certificate().expect("the bowl is convex").gap_bound(3.0);
//! assert!(result.state().get_best_cost() - 2.0 <= proved && proved < 1e-6);
//! # Ok::<(), Error>(())
//! ```
//!
//! [`Certificate::gap`] needs no radius: ask for it with [`GuardedSpgm::with_tolerance_proved_gap`]. A stated
//! ridge term ([`GuardedSpgm::with_strong_convexity`]) makes it cheaper, and lifts its limit on the size.
//!
//! [`GuardedSpgm`] is the solver to use; [`Spgm`] is the paper's method, and needs a smoothness
//! constant.
//!
//! # In argmin's terms
//!
//! - `init` evaluates the start, and each iteration is one more evaluation. The last iteration of
//!   `max_iters` is the final step.
//! - Observers get `bound`, `slack` and `gradient_norm` for `best_param`, and `tau` if there is a
//!   smoothness constant or else `A`. `bound` and `slack` are infinite once the certificate is withdrawn.
//!   The guarded method tightens them only every `memory` iterations (10 by default), unless there is
//!   a tolerance with a radius. Once a gap is proved without one, they get `gap` too.
//! - `SolverConverged` means that a tolerance was met or a minimiser found; the rounding floor counts
//!   too, unless you set a gradient or gap tolerance or a target cost. If you asked for a gap, it means
//!   that the gap is proved. Every other numerical stop is a `SolverExit` that names its cause, and
//!   `status()` gives it as an enum.
//!
//! # Features
//!
//! | Feature | Gives |
//! |---|---|
//! | `ndarray`, `nalgebra`, `faer` | [`Parameter`] for ndarray 0.16, nalgebra 0.34, faer 0.23 |
//! | `ndarray_v0_13`…, `nalgebra_v0_29`…, `faer_v0_20`… | the same for the older versions that argmin-math supports |
//! | `ndarray_v0_17`, `nalgebra_v0_35`, `faer_v0_24` | the same for newer versions, which need no argmin-math |
//! | `serde` | checkpoints, and storing a [`Model`] |
//! | `constraints` (default) | `Sqp`, for linear and nonlinear constraints |
//! | `non-smooth` (default) | `ProximalBundle`, for convex functions with kinks |
//! | `parallel` (default) | threads for 200,000 variables and more |

#[cfg(feature = "non-smooth")]
mod bundle;
#[cfg(feature = "serde")]
mod checkpoint;
#[cfg(feature = "constraints")]
mod constrained;
mod differences;
mod evaluate;
mod gradient_check;
mod hessian;
mod oracle_problem;
mod parameter;
mod precondition;
mod runner;
mod settings;
mod solvers;

#[cfg(feature = "non-smooth")]
pub use bundle::ProximalBundle;
#[cfg(feature = "constraints")]
pub use constrained::{Constrained, Sqp};
pub use evaluate::{CostAndGradient, FiniteDifferences, Fused, Separate};
pub use gradient_check::check_gradient;
pub use hessian::inverse_hessian;
pub use oracle_problem::OracleProblem;
pub use parameter::Parameter;
pub use precondition::{Preconditioned, Preconditioner, Unpreconditioned};
pub use solvers::{GuardedSpgm, Spgm};
#[cfg(feature = "constraints")]
pub use spgm_constrained::{Conflict, ConstrainedOutcome, Constraints, Matrix, NoProof};
pub use spgm_core::{
    Certificate, Differences, Error, Facts, GradientCheck, HessianError, InverseHessian, Model, NotEnclosed,
    OpenCause, Oracle, Outcome, PerVariable, PreconditionerFault, Remaining, Settings, Status, Stopping,
    VariableState, Withdrawal,
};
