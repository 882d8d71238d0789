//! Derivatives by differences.

pub(crate) mod differences;
pub(crate) mod gradient_check;
pub(crate) mod hessian;
