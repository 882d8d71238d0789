//! The sizes beyond which a request is an error.

/// The evaluations or pairs that a method keeps.
pub(crate) const MAX_MEMORY: usize = 2000;
/// The variables of a dense quasi-Newton matrix.
pub(crate) const MAX_DENSE: usize = 8192;
/// The variables that are enclosed. The check of the weights takes the cube of this in time.
pub(crate) const MAX_ENCLOSED: usize = 2000;
