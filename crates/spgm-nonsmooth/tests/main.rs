//! The tests of the non-smooth methods.

mod bundle;
mod common;
mod kelley;
mod proximal_point;
mod snapshots;
