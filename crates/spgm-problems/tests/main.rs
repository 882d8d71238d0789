//! The tests of this crate, as one program, which builds far faster than many.

mod fuzz;
mod libsvm;
mod models;
mod objectives;
mod reference;
mod shares;
mod weights;
