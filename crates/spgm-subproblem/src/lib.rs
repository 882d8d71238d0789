//! The cone program that the Subgame Perfect Gradient Method solves at every step:
//!
//! ```text
//! maximise c·y   subject to   ½ yᵀMy ≤ b·y,   y ≥ 0,      where M = VᵀV and c > 0.
//! ```
//!
//! [`Program`] states it and judges any proposed solution. [`ActiveSet`] is the fast solver;
//! `Clarabel`, behind the default feature `clarabel`, is the reference. No solver is trusted:
//! [`Program::repair`] turns whatever it returns into a feasible point, and
//! [`Program::is_ray`] checks a claim of unboundedness. The feature `qp` adds a module for the quadratic
//! programs of the constrained and non-smooth solvers.
//!
//! ```
//! use spgm_subproblem::{ActiveSet, Outcome, Program, Solver};
//!
//! // Two orthogonal unit columns.
//! let program = Program::new(&[1.0, 0.0, 0.0, 1.0], &[1.0, 0.0], &[1.0, 1.0])?;
//! let mut weights = [0.0; 2];
//! assert_eq!(ActiveSet::new().solve(&program, &mut weights)?, Outcome::Optimal);
//!
//! let tau = program.repair(&mut weights)?;
//! assert!((tau - (1.0 + 2f64.sqrt())).abs() < 1e-12);
//! assert!(program.dual(&weights)?.gap() < 1e-12);
//! # Ok::<(), spgm_subproblem::Error>(())
//! ```

mod active_set;
mod dual;
mod error;
mod factor;
mod program;
#[cfg(feature = "qp")]
pub mod qp;
#[cfg(feature = "clarabel")]
mod reference;
mod solver;

pub use active_set::ActiveSet;
pub use dual::Dual;
pub use error::Error;
pub use program::Program;
#[cfg(feature = "clarabel")]
pub use reference::Clarabel;
pub use solver::{Outcome, Solver};
