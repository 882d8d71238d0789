//! The tests of this crate, as one program, which builds far faster than many.

mod checkpoints;
mod common;
mod constrained;
mod contract;
mod curvature;
mod differences;
mod enclosure;
mod inverse_hessian;
mod non_convex;
mod non_smooth;
mod stated;
