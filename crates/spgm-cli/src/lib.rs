//! The command `spgm`, which `docs/command-line.md` of the repository describes.
//!
//! This library exists so that the repository's `cargo xtask` can share the command's code. It is not
//! an interface for other programs, and may change in any release.
#![doc(hidden)]
#![recursion_limit = "256"]
#![allow(missing_docs, reason = "it is public only within the repository")]

mod advice;
pub mod fit;
mod model_file;
pub mod output;
pub mod plot;
pub mod predict;
mod source;
mod usage;
