//! Smooth convex test objectives with tight smoothness constants, and a LIBSVM reader.
//!
//! A [`Dataset`] holds a matrix `A` and labels `b`. A [`Problem`] puts one of the paper's seven
//! [`Loss`]es on it and is an [`Oracle`](spgm_core::Oracle). Data come from memory, from a file
//! through [`libsvm`], or from the seeded [`random_suite`].
//!
//! ```
//! use spgm_core::Oracle;
//! use spgm_problems::{Loss, Problem, libsvm};
//!
//! let text = "+1 1:0.5 2:-1\n-1 2:2\n+1 1:1.5\n";
//! let dataset = libsvm::Reader::new().read("three rows", text.as_bytes())?;
//! let mut problem = Problem::new(Loss::Logistic, dataset)?;
//!
//! let mut gradient = [0.0; 2];
//! let start = problem.evaluate(&[0.0, 0.0], &mut gradient)?;
//! assert!((start - 2f64.ln()).abs() < 1e-15);
//!
//! // A gradient step of length 1/L always descends.
//! let x = gradient.map(|g| -g / problem.smoothness());
//! assert!(problem.evaluate(&x, &mut gradient)? < start);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! `compression` (default): the reader takes gzip, bzip2 and xz.

mod dataset;
pub mod libsvm;
mod loss;
mod matrix;
mod objective;
mod problem;
mod random;
mod spectral;
mod sum;
#[doc(hidden)]
pub mod testbed;

pub use dataset::{Dataset, DatasetError};
pub use loss::{Loss, ParseLossError};
pub use problem::{EvaluationError, Problem, ProblemError};
pub use random::{Instance, random_suite};
