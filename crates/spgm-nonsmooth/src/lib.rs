//! Methods for convex functions that need not be smooth, such as hinge losses, quantile losses, maxima and
//! Lagrangian duals.
//!
//! | Method | Needs | Use it for |
//! |---|---|---|
//! | [`ProximalBundle`], or [`minimize`] with a closure | values and any subgradients | solving problems, with a proved gap |
//! | [`KelleyLike`] | also a Lipschitz constant, a radius and the number of steps | the best guarantee that these allow |
//! | [`ProximalPoint`] | the proximal map | the same for that oracle |
//!
//! ```
//! use spgm_core::{Settings, Stopping};
//!
//! // The line of least absolute deviations through five points.
//! let points = [(0.0, 1.0), (1.0, 3.0), (2.0, 5.0), (3.0, 17.0), (4.0, 9.0)];
//! let settings = Settings::new().with_stopping(Stopping::new().with_proved_gap_tolerance(1e-9)?);
//! let outcome = spgm_nonsmooth::minimize(&settings, &[0.0, 0.0], |x, subgradient| {
//!     subgradient.fill(0.0);
//!     let mut sum = 0.0;
//!     for (t, y) in points {
//!         let residual: f64 = x[0] + x[1] * t - y;
//!         sum += residual.abs();
//!         subgradient[0] += residual.signum();
//!         subgradient[1] += residual.signum() * t;
//!     }
//!     sum
//! })?;
//! assert!(outcome.is_success() && outcome.value() - 10.0 <= 1e-9);
//! # Ok::<(), spgm_core::Error>(())
//! ```
//!
//! # Features
//!
//! - `snapshot`: `to_snapshot` and `from_snapshot` on [`ProximalBundle`].

mod bundle;
mod error;
mod kelley;
mod proximal_point;
mod vector;

pub use bundle::{ProximalBundle, minimize};
pub use error::MethodError;
pub use kelley::KelleyLike;
pub use proximal_point::ProximalPoint;
