//! Smooth convex test objectives with tight smoothness constants, and a LIBSVM reader.
//!
//! A [`Dataset`] holds a matrix `A` and labels `b`. A [`Problem`] puts a [`Loss`] on it, or any
//! [`Model`] made of a [`Fit`] and a [`Penalty`], and is an [`Oracle`](spgm_core::Oracle). Data
//! come from memory, from a file through [`libsvm`], or from the seeded [`random_suite`].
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
//! - `compression` (default): the reader takes gzip, bzip2 and xz.
//! - `table`: the module `table` reads CSV and TSV files.
//! - `serde`: how a table was read can be stored. [`Census`], [`Score`] and [`libsvm::Indices`] can be
//!   sent between the holders of several shares of the rows. In a format without the names of fields,
//!   such as postcard, those three are read only by the release that wrote them.

mod census;
mod dataset;
mod error;
mod fit;
mod information;
mod intercept;
pub mod libsvm;
mod loss;
mod matrix;
mod model;
mod moments;
mod objective;
mod penalty;
mod problem;
mod random;
mod score;
mod spectral;
mod sum;
#[cfg(feature = "table")]
pub mod table;
#[cfg(feature = "testbed")]
#[doc(hidden)]
pub mod testbed;

pub use census::Census;
pub use dataset::{Dataset, DatasetError};
pub use error::{EvaluationError, ProblemError};
pub use fit::Fit;
pub use information::{Factor, Information};
pub use loss::{Loss, ParseLossError};
pub use model::Model;
pub use moments::{Moments, Spread};
pub use penalty::Penalty;
pub use problem::Problem;
pub use random::{Instance, random_suite};
pub use score::{Score, predicted_class};
