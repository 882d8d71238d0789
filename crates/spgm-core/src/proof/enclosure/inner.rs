//! The minimisation that a search needs. The method that is being proved supplies it.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::{Error, Precision, Status};

/// Gives the value at a point, and writes the gradient.
pub(crate) type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> f64 + 'a;

/// Begins a run from a point, within lower and upper bounds, with a budget of evaluations.
pub(crate) type BeginRun = fn(&[f64], [Vec<f64>; 2], Precision, u64) -> Result<Box<dyn InnerRun>, Error>;

/// The public methods hold one, so it has their auto traits.
pub(crate) trait InnerRun: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The point to evaluate, the same until it has been; `None` once the run has ended.
    fn next_point(&mut self) -> Option<&[f64]>;

    /// Takes in the evaluation of that point.
    fn take_step(&mut self, evaluate: &mut Evaluate<'_>) -> Status;

    fn boxed_clone(&self) -> Box<dyn InnerRun>;

    #[cfg(feature = "snapshot")]
    fn to_bytes(&self) -> Vec<u8>;
}

impl Clone for Box<dyn InnerRun> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}
