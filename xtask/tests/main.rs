//! The tests of this crate, as one program, which builds far faster than many.

mod campaign;
mod common;
mod data;
mod experiments;
mod solve;
mod solve_checkpoint;
mod solve_models;
mod solve_released;
