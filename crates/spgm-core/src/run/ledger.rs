//! A run's rules, its status, and the count of its evaluations.

use crate::{Status, Stopping};

/// What chooses the points of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// One of the paper's methods, which stops if the function turns out not to be convex or finite.
    FixedSteps,
    /// The guarded method, which goes on.
    Guarded,
    /// Another crate's solver, which cannot be paused.
    Foreign,
}

/// Whose point is evaluated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Turn {
    Method,
    Confirmation,
    Prover,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ledger {
    pub kind: Kind,
    pub rules: Stopping,
    pub status: Status,
    pub evaluations: u64,
    /// Those of them that went to confirming an ending, and to enclosing a minimiser.
    pub confirming: u64,
    pub proving: u64,
    /// Whether the caller has asked for the final step.
    pub finishing: bool,
}

impl Ledger {
    pub fn new(kind: Kind) -> Self {
        let (rules, status) = (Stopping::new(), Status::Running);
        Self { kind, rules, status, evaluations: 0, confirming: 0, proving: 0, finishing: false }
    }

    pub fn is_running(&self) -> bool {
        self.status == Status::Running
    }

    /// The evaluations at the method's own points, which its guarantee and its patience are measured in.
    pub fn steps(&self) -> u64 {
        self.evaluations - self.confirming - self.proving
    }

    pub(super) fn set_rules(&mut self, rules: Stopping) {
        self.rules = rules;
        if matches!(self.status, Status::Running | Status::Budget) {
            self.status = if self.is_spent() { Status::Budget } else { Status::Running };
        }
    }

    /// Whether the evaluation to come is the last.
    pub fn next_is_final(&self) -> bool {
        self.finishing || self.rules.budget == Some(self.evaluations + 1)
    }

    pub fn has_finished(&self) -> bool {
        self.finishing || self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.rules.budget.is_some_and(|budget| self.evaluations >= budget)
    }

    /// Counts an evaluation, and returns its number.
    pub(super) fn count(&mut self, turn: Turn) -> u64 {
        self.confirming += u64::from(turn == Turn::Confirmation);
        self.proving += u64::from(turn == Turn::Prover);
        self.evaluations += 1;
        self.evaluations
    }
}
