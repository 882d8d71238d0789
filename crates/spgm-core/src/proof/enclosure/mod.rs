//! A proved gap from convexity alone: evaluations whose gradients surround zero enclose a minimiser.
//! See `docs/proofs.md`.
//!
//! | Part | Job |
//! |---|---|
//! | [`prover`] | when to try, and when to give up |
//! | [`attempt`] | the points of one try: a corner for each free variable, then closing points |
//! | [`newton`], [`closing`] | where the Hessian that the corners measure puts the closing point |
//! | [`interior`], [`search`] | the alternative for one-sided bounds and L1 terms, at any size |
//! | [`weights`], [`bound`] | the proof itself |
//!
//! The proof needs only evaluations and their errors. `measure::secants` stores the evaluations, and its
//! Hessian's diagonal sets part of their errors; [`closing`] and [`interior`] pass them on. The rest chooses
//! points, and a fault there can cost evaluations or a proof, but cannot make a bound false.

mod attempt;
mod bound;
mod closing;
mod interior;
mod newton;
mod prover;
mod refusal;
mod search;
#[cfg(feature = "snapshot")]
mod stored;
pub(crate) mod weights;

pub(crate) use crate::measure::cut::{Cut, CutRef, Setting};
pub(crate) use bound::Bound;
pub(crate) use prover::{Prover, Situation};
pub use refusal::{NotEnclosed, OpenCause};

/// A guess at a diagonal entry of the inverse Hessian; NaN if there is none. It only sets the length
/// of a first step.
pub(crate) type InverseDiagonal<'a> = dyn FnMut(usize) -> f64 + 'a;
