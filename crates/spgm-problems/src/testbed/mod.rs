//! Problems for this workspace's own tests and benchmarks.
//!
//! This module is not part of the released interface: it may change in any version, and it does
//! not check its arguments.

mod dual;
mod function;
mod grid;
mod mgh;
mod models;
mod planted;

pub use dual::Real;
pub use function::TestFunction;
pub use grid::{obstacle, torsion, two_obstacles};
pub use mgh::more_garbow_hillstrom;
pub use models::{ModelKind, model_kinds};
pub use planted::Planted;
