//! What the solvers have in common.

use crate::{Error, Program};

/// What a solver says of the weights it wrote. It is a claim: check it with the [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The weights are optimal to the solver's tolerance.
    Optimal,
    /// The weights are a direction along which the objective grows without bound.
    Unbounded,
    /// The solver gave up; the weights are the best it had.
    Inexact,
}

/// A solver of the [`Program`].
pub trait Solver {
    /// Writes a solution to `weights`, one per row.
    ///
    /// On entry the positive entries of `weights` name the rows expected in the support. A solver
    /// may ignore that hint.
    fn solve(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Result<Outcome, Error>;

    /// Sets up for programs of up to `rows` rows, so that solving them need not allocate.
    fn reserve(&mut self, _rows: usize) {}
}

impl<S: Solver + ?Sized> Solver for &mut S {
    fn solve(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Result<Outcome, Error> {
        (**self).solve(program, weights)
    }

    fn reserve(&mut self, rows: usize) {
        (**self).reserve(rows);
    }
}
