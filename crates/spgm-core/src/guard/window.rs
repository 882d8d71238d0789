//! The guard's history: one aggregate and the latest cuts.

use spgm_subproblem::{Outcome, Solver};

use super::archive::Archive;
use crate::linalg::sweep;
use crate::proof::{Bundle, Combination, Row};
use crate::run::{Ledger, Sample};

/// The aggregate is in slot 0, and the cuts take turns in the others.
#[derive(Clone, Debug)]
pub(crate) struct Window<S> {
    pub bundle: Bundle<S>,
    pub archive: Archive,
    /// Cuts pushed in all.
    pub pushed: u64,
    /// Cuts pushed since the subproblem was last solved.
    pub unseen: u64,
}

impl<S: Solver> Window<S> {
    pub fn new(dimension: usize, cuts: usize, solver: S) -> Self {
        let mut bundle = Bundle::new(dimension, cuts + 1, solver);
        bundle.grow(dimension);
        Self { bundle, archive: Archive::new(dimension), pushed: 0, unseen: 0 }
    }

    pub fn aggregate(&self) -> &Row {
        &self.bundle.rows[0]
    }

    /// The aggregate's `x0 − z`.
    pub fn sum(&self) -> &[f64] {
        &self.bundle.vectors[0]
    }

    pub fn capacity(&self) -> u64 {
        self.bundle.vectors.len() as u64 - 1
    }

    /// The slot of the cut that was pushed last.
    pub fn latest(&self) -> usize {
        1 + (self.pushed.saturating_sub(1) % self.capacity()) as usize
    }

    /// Whether one more cut would displace one that the subproblem has not seen.
    pub fn is_full(&self) -> bool {
        self.unseen >= self.capacity()
    }

    /// Keeps the cut of the evaluation in the ledger, taking its gradient.
    pub fn push(&mut self, sample: &Sample, ledger: &mut Ledger) {
        (self.pushed, self.unseen) = (self.pushed + 1, self.unseen + 1);
        let cut = Row::cut(sample, ledger);
        self.archive.offer(cut, &ledger.gradient);
        self.bundle.insert(self.latest(), cut, &mut ledger.gradient);
    }

    /// Replaces the aggregate with the best one at `level` that the window proves.
    pub fn solve(&mut self, level: f64, ledger: &mut Ledger) {
        if self.unseen == 0 || ledger.audit.withdrawal.is_some() {
            return;
        }
        self.unseen = 0;
        self.bundle.refresh(&ledger.best_point);
        self.bundle.audit(&ledger.best, None, &mut ledger.audit);
        self.archive.audit(self.pushed.saturating_sub(self.capacity()), ledger);
        if let Some(claim) = self.bundle.solve(level) {
            self.adopt(claim, level, ledger);
        }
    }

    /// Replaces the aggregate with a single cut of weight `needed` or more, if there is one. Early
    /// in a run there usually is, and it is far cheaper than the subproblem.
    pub fn settle_for_cut(&mut self, level: f64, needed: f64, ledger: &mut Ledger) {
        if self.unseen > 0 && self.bundle.pick_cut(level, needed) {
            self.adopt(Outcome::Inexact, level, ledger);
        }
    }

    fn adopt(&mut self, claim: Outcome, level: f64, ledger: &mut Ledger) {
        let (bundle, scratch) = (&mut self.bundle, &mut ledger.gradient);
        if let Some(Combination { row, scale, .. }) =
            bundle.combine(claim, level, 0, ledger.best.distance, scratch)
        {
            sweep!(with [scale = scale] read [v = scratch] write [w = bundle.vectors[0]] sum [] { w = scale * v; });
            bundle.replace(0, row);
        }
    }
}
