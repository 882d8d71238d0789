//! The built command, run as a user would.

mod common;
mod fit;
mod inference;
mod kinks;
mod predict;
mod selection;
mod tables;
mod verdicts;
