//! The fast, unproved half of the guarded method.
//!
//! | Part | Knows | Does not know |
//! |---|---|---|
//! | `initial` | the initial matrix: how to apply itself and learn from a pair | stored pairs, bounds |
//! | `model` | BFGS over that matrix: how to add a pair, forget, and apply the inverse | the line search, the run |
//! | `two_loop`, `active_sets` | the direction: without bounds or L1, and with them | step lengths |
//! | `search` | what to do with a trial, from its numbers alone | vectors, bounds |
//! | `tuning` | every constant, with its evidence | anything else |
//!
//! [`QuasiNewton`] joins them.

mod active_sets;
mod compact;
mod dense;
mod faces;
mod first_step;
mod initial;
mod memory;
mod model;
mod orthant;
mod pairs;
mod preconditioner;
mod products;
mod quasi_newton;
#[cfg(test)]
mod reference;
mod search;
mod secant;
mod setback;
#[cfg(feature = "snapshot")]
mod stored;
mod tuning;
mod two_loop;
mod warm_start;

pub(crate) use memory::Retention;
pub use model::Model;
pub(crate) use preconditioner::Operator;
pub use preconditioner::PreconditionerFault;
pub use quasi_newton::QuasiNewton;

use crate::problem::region::Region;

/// A source of promising points: a Newton step, a preconditioned one, anything.
///
/// [`GuardedSpgm`](crate::GuardedSpgm) evaluates them for as long as it is ahead of its worst-case
/// schedule, and certifies the result. Nothing a probe does can make the certificate false. Its
/// points are projected on the bounds, if there are any.
///
/// ```
/// use spgm_core::{Evaluation, GuardedSpgm, Method, Probe, Stopping, minimize};
///
/// /// Newton's step for `Σ cosh(xᵢ)`.
/// struct Newton;
///
/// impl Probe for Newton {
///     fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
///         for ((out, x), g) in point.iter_mut().zip(best.point()).zip(best.gradient()) {
///             *out = x - g / x.cosh();
///         }
///         true
///     }
/// }
///
/// let mut cosh = |x: &[f64], g: &mut [f64]| {
///     g.iter_mut().zip(x).for_each(|(g, x)| *g = x.sinh());
///     x.iter().map(|x| x.cosh()).sum::<f64>()
/// };
/// let stopping = Stopping::new().with_gap_tolerance(1e-8, 3.0)?;
/// let mut method = GuardedSpgm::with_probe(&[2.0, -1.0], 10, Newton)?.with_stopping(stopping);
/// assert!(minimize(&mut method, &mut cosh)?.status().is_converged());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Probe {
    /// Overwrites `point` with the next one to try, or returns `false` to pass. The guard may
    /// evaluate a point of its own instead, and ask again later.
    fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool;

    /// Sees every evaluation, from the start on, whoever chose the point.
    fn observe(&mut self, _evaluation: &Evaluation<'_>) {}

    /// [`Self::propose`], for a probe that can use the user's preconditioner.
    #[doc(hidden)]
    fn propose_preconditioned(
        &mut self,
        best: &Evaluation<'_>,
        _: Option<Operator<'_>>,
        point: &mut [f64],
    ) -> bool {
        self.propose(best, point)
    }

    /// Makes room for the work that the bounds and the L1 term need.
    #[doc(hidden)]
    fn prepare(&mut self, _: &Region) {}

    /// Its model, if it is a quasi-Newton probe.
    #[doc(hidden)]
    fn curvature_model(&self) -> Option<&Model> {
        None
    }

    /// Starts afresh from the best point, with curvature that was measured there.
    #[doc(hidden)]
    fn resume(&mut self, _: &Curvature) {}
}

/// Measured curvature.
pub struct Curvature {
    /// Steps, each with its change of gradient.
    pub(crate) pairs: Vec<[Vec<f64>; 2]>,
    /// The Hessian's diagonal, if the steps span every direction.
    pub(crate) diagonal: Option<Vec<f64>>,
}

/// An evaluation, as a [`Probe`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation<'a> {
    pub(crate) point: &'a [f64],
    pub(crate) value: f64,
    pub(crate) gradient: &'a [f64],
    pub(crate) rounding: f64,
    pub(crate) is_best: bool,
    pub(crate) was_proposed: bool,
    /// Whether it is the start.
    pub(crate) is_first: bool,
    /// The length of a first step, when nothing is known of the problem's scale.
    pub(crate) unit: f64,
    /// The relative rounding of the oracle.
    pub(crate) epsilon: f64,
    pub(crate) region: &'a Region,
}

impl<'a> Evaluation<'a> {
    /// The point.
    pub fn point(&self) -> &'a [f64] {
        self.point
    }

    /// The value, with any L1 term; `+∞` if the value or the gradient was not finite.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The gradient of the smooth part, which is finite if the value is.
    pub fn gradient(&self) -> &'a [f64] {
        self.gradient
    }

    /// Differences of value below this size may be rounding.
    pub fn rounding(&self) -> f64 {
        self.rounding
    }

    /// Whether it is the best of the run so far.
    pub fn is_best(&self) -> bool {
        self.is_best
    }

    /// Whether it is the answer to the probe's latest proposal, rather than a step of the guard.
    pub fn was_proposed(&self) -> bool {
        self.was_proposed
    }
}
