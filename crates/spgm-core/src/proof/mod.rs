//! Lower bounds on `f*`, and how they combine into a certificate.
//!
//! Every fact is a [`Row`]. With `u = x* − x0`, its vector `w` and its weight `T`, it says
//!
//! ```text
//! f* ≥ level + (offset + ⟨w, u⟩)/T − value_error − slope_error·‖u‖.
//! ```
//!
//! A *cut* is the tangent plane at one evaluation: the paper's `Q_{*,i} ≥ 0`, with `T = 1` and
//! `w = g`. An *aggregate* is a weighted sum of cuts with `offset = ½‖w‖²`: the paper's `H_i ≥ 0`,
//! with `T = τ/L` and `w = x0 − z`. No step is taken on trust. The level that a sum really proves
//! is computed, and whatever it falls short of the level claimed goes into `value_error`.

pub(crate) mod audit;
mod bundle;
pub(crate) mod certificate;
pub(crate) mod enclosure;
pub(crate) mod facts;
pub(crate) mod gap;
pub(crate) mod guard;
pub(crate) mod rounding;
mod row;

pub(crate) use bundle::{Bundle, Combination};
pub(crate) use row::ARITHMETIC;
pub use row::Row;
