//! Dense, strictly convex quadratic programs:
//!
//! ```text
//! minimise   g·x + ½ xᵀHx + Σ φᵢ(xᵢ) + Σ φⱼ(aⱼ·x).
//! ```
//!
//! Each `φ` is a [`Term`]: two sides, which are hard or have a price, and an L1 term.
//! [`DualActiveSet`] solves the program, and keeps `H` and the active set from one solve to the next.
//!
//! ```
//! use spgm_subproblem::qp::{DualActiveSet, Metric, Outcome, Program, Term};
//!
//! // The point of the simplex that is nearest to (2, 0).
//! let (variables, rows) = ([Term::between(0.0, f64::INFINITY); 2], [Term::between(1.0, 1.0)]);
//! let program = Program::new(&[-2.0, 0.0], &variables, &[1.0, 1.0], &rows)?;
//! let mut solver = DualActiveSet::new(Metric::diagonal(&[1.0, 1.0]));
//! assert_eq!(solver.solve(&program)?, Outcome::Optimal);
//! assert!((solver.point()[0] - 1.0).abs() < 1e-15 && solver.point()[1] == 0.0);
//! # Ok::<(), spgm_subproblem::Error>(())
//! ```

mod basis;
mod dual;
mod kernels;
mod metric;
mod program;
#[cfg(feature = "clarabel")]
mod reference;

pub use dual::{DualActiveSet, Outcome};
pub use metric::Metric;
pub use program::{Program, Term};
