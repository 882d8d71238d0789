//! What is minimised: the function, its bounds and L1 term, and its precision.

pub(crate) mod oracle;
pub(crate) mod per_variable;
pub(crate) mod precision;
pub(crate) mod region;
