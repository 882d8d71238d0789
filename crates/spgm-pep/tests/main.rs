//! The tests of this crate, as one program, which builds far faster than many.

mod hard_instance;
mod interpolation;
