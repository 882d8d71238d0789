//! The solver as its users see it.

mod awkward;
mod bad_input;
mod common;
#[path = "../examples/large/kinds.rs"]
mod kinds;
mod large;
#[path = "../examples/soundness/planted.rs"]
mod planted;
mod proof;
mod resume;
mod units;
