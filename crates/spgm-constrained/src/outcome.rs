//! What a run with constraints has come to.

use std::fmt;
use std::ops::Deref;

use serde::{Deserialize, Serialize};
use spgm_core::{Outcome, Status, Stopping};

use crate::run::Run;
use crate::supervisor::Supervisor;

/// The shared [`Outcome`], to which it dereferences, with what concerns the rows. It displays as a sentence on
/// why the run ended.
///
/// Its point is the best feasible one, or else the least infeasible. Its gradient is NaN if none was evaluated there.
#[derive(Clone, Debug, PartialEq)]
pub struct ConstrainedOutcome {
    outcome: Outcome,
    rows: Vec<f64>,
    multipliers: Vec<f64>,
    violation: f64,
    is_feasible: bool,
    iterations: u64,
    lower_bound: Option<f64>,
    no_proof: Option<NoProof>,
    conflict: Option<Conflict>,
}

/// Why a run has found no feasible point.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conflict {
    /// The rows that could not be met together within the bounds.
    pub rows: Vec<usize>,
    /// Whether no point meets them exactly. If not, there may be one that the run did not find.
    pub is_proved: bool,
}

/// Why the gap that was asked for is not proved.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum NoProof {
    /// This row is a nonlinear equality.
    #[error("constraint row {0} is a nonlinear equality, so the problem is not convex")]
    NonlinearEquality(usize),
    /// The evaluations show that this row's feasible side is not convex.
    #[error("the feasible side of constraint row {0} is not convex, or its gradient is wrong")]
    RowNotConvex(usize),
    /// The evaluations show that the objective is not convex.
    #[error("the objective is not convex, or its gradient is wrong")]
    NotConvex,
    /// The model is not dense, and nothing limits this variable.
    #[error(
        "nothing limits the variable at index {0}, and there are too many to enclose: bound it, or state its strong convexity"
    )]
    TooLarge(usize),
    /// The gradients around the best point did not surround zero.
    #[error(
        "no minimiser could be enclosed: the problem may be flat in some direction, so give the variables finite bounds"
    )]
    NotEnclosed,
    /// The allowance for rounding, or what is left of the gradient, is more than the gap.
    #[error("rounding keeps the lower bound further away than the gap that was asked for")]
    Rounding,
}

impl ConstrainedOutcome {
    pub(crate) fn new(run: &Run, supervisor: &Supervisor, status: Status) -> Self {
        let (problem, best, m) = (&run.problem, &run.best, run.problem.rows());
        let or_nan =
            |list: &[f64], length| if list.len() == length { list.to_vec() } else { vec![f64::NAN; length] };
        let rules = Stopping::new().with_proved_gap_tolerance(problem.gap.unwrap_or(0.0)).unwrap_or_default();
        let point = (best.x.clone(), best.value, or_nan(&best.gradient, best.x.len()));
        let lower_bound = supervisor.proof.lower_bound(run);
        let mut outcome = Outcome::new(point, run.evaluations, status, rules)
            .with_withdrawal(supervisor.proof.withdrawal());
        if let Some((gain, is_complete)) = supervisor.remaining {
            outcome = outcome.with_remaining(gain, is_complete);
        }
        let rows = or_nan(&best.rows, m);
        let violations = rows.iter().enumerate().map(|(row, value)| problem.violation(row, *value));
        let violation = if best.rows.len() == m { violations.fold(0.0, f64::max) } else { f64::NAN };
        let conflict = (status == Status::Infeasible).then(|| {
            let work = |row: usize| supervisor.conflict.get(row).map_or(0.0, |weight| weight.abs());
            let is_concerned =
                |row: &usize| work(*row) > 0.0 || !run.is_met(*row, rows[*row], run.row_sizes[*row]);
            let rows =
                (0..m).filter(|row| if best.rows.is_empty() { work(*row) > 0.0 } else { is_concerned(row) });
            Conflict { rows: rows.collect(), is_proved: supervisor.proof.is_infeasible }
        });
        Self {
            outcome,
            multipliers: or_nan(if conflict.is_some() { &[] } else { &run.step.on_rows }, m),
            rows,
            violation,
            is_feasible: best.is_feasible,
            iterations: run.iterations,
            lower_bound,
            no_proof: supervisor.proof.obstacle().filter(|_| !status.is_converged()),
            conflict,
        }
    }

    /// The value of each row at the best point.
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// One `λ` for each row, with `∇f = Σ λᵢ∇cᵢ` in the free variables: positive on a lower side, and negative
    /// on an upper one. It is the rate at which the minimum rises with that side. After a failure they are the
    /// last estimates, or NaN.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The largest violation of a row at the best point, in that row's unit. The bounds are never violated.
    pub fn violation(&self) -> f64 {
        self.violation
    }

    /// Whether each row's violation is at most 1e-9 of the size of its terms, or 1e-6 in single precision.
    pub fn is_feasible(&self) -> bool {
        self.is_feasible
    }

    /// The number of steps taken.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// If a gap was asked for: a number that no exactly feasible point's value is below, if the problem is convex.
    /// The best point may violate rows within their tolerance, and so may be below it.
    pub fn lower_bound(&self) -> Option<f64> {
        self.lower_bound
    }

    /// Why the gap that was asked for is not proved, if that is known.
    pub fn no_proof(&self) -> Option<NoProof> {
        self.no_proof
    }

    /// The rows concerned, if the status is [`Status::Infeasible`].
    pub fn conflict(&self) -> Option<&Conflict> {
        self.conflict.as_ref()
    }
}

impl Deref for ConstrainedOutcome {
    type Target = Outcome;

    fn deref(&self) -> &Outcome {
        &self.outcome
    }
}

impl fmt::Display for ConstrainedOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Conflict { rows, is_proved }) = &self.conflict {
            let named: Vec<String> = rows.iter().take(10).map(usize::to_string).collect();
            let more = if rows.len() > named.len() { ", …" } else { "" };
            let verdict =
                if *is_proved { "there is no feasible point" } else { "no feasible point was found" };
            return write!(
                f,
                "{verdict}: constraint rows [{}{more}] could not be met within the bounds",
                named.join(", ")
            );
        }
        match (self.status(), self.no_proof) {
            (Status::ValueTolerance, _) => f.write_str("the point is feasible, and little is left to gain around it"),
            (Status::GapTolerance, _) => f.write_str("the point is feasible, and a lower bound is proved within the tolerance"),
            (Status::Stalled, _) => f.write_str(
                "no step makes progress: a derivative may be wrong or inexact, a function not smooth, or the active rows degenerate",
            ),
            (Status::NotConvex | Status::NotEnclosed | Status::RoundingFloor, Some(cause)) => {
                write!(f, "the gap is not proved: {cause}")
            }
            (status, _) if self.is_feasible || status == Status::Running => status.fmt(f),
            (status, _) => write!(f, "{status}, and no feasible point was found"),
        }
    }
}
