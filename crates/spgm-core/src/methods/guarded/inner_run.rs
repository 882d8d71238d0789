//! The guarded method as the inner run of a proof.

use super::GuardedSpgm;
use crate::proof::enclosure::{Evaluate, InnerRun};
use crate::{Error, Method, Precision, Status, Stopping};

pub(super) fn begin(
    start: &[f64],
    [lower, upper]: [Vec<f64>; 2],
    precision: Precision,
    budget: u64,
) -> Result<Box<dyn InnerRun>, Error> {
    let mut method = GuardedSpgm::adaptive(start)?.with_bounds(lower, upper)?;
    method.set_precision(precision);
    Ok(Box::new(method.with_stopping(Stopping::new().with_budget(budget)?)))
}

impl InnerRun for GuardedSpgm {
    fn next_point(&mut self) -> Option<&[f64]> {
        self.ask()
    }

    fn take_step(&mut self, evaluate: &mut Evaluate<'_>) -> Status {
        self.advance(&mut |point, gradient| Some(evaluate(point, gradient)))
    }

    fn boxed_clone(&self) -> Box<dyn InnerRun> {
        Box::new(self.clone())
    }

    /// Encoding into a vector does not fail.
    #[cfg(feature = "snapshot")]
    fn to_bytes(&self) -> Vec<u8> {
        self.to_snapshot().unwrap_or_default()
    }
}
