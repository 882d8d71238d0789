//! Derivatives and curvature, from evaluations around a point.

pub(crate) mod confirmation;
pub(crate) mod cut;
pub(crate) mod differences;
pub(crate) mod gradient_check;
pub(crate) mod hessian;
pub(crate) mod secants;
#[cfg(feature = "snapshot")]
mod stored;
