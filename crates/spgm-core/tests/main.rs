//! The tests of this crate, as one program, which builds far faster than many.

mod bad_input;
mod bounds;
mod certificates;
mod common;
mod confirmation;
mod curvature;
mod defaults;
mod enclosure;
mod first_tries;
mod inverse_hessian;
mod paper;
mod proofs_of_models;
mod proved_gap;
mod released;
mod stopping;
mod subproblem;
mod true_stops;
