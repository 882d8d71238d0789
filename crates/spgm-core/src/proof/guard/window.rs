//! The guard's history: one aggregate and the latest cuts.

use spgm_subproblem::{Outcome, Solver};

use super::archive::Archive;
use crate::linalg::{Vector, sweep};
use crate::proof::audit::Audit;
use crate::proof::{Bundle, Combination, Row};
use crate::run::Run;
use crate::run::sample::{Best, Sample};

/// The aggregate is in slot 0, and the cuts take turns in the others.
#[derive(Clone, Debug)]
pub(crate) struct Window<S> {
    pub bundle: Bundle<S>,
    pub archive: Archive,
    /// Cuts pushed in all.
    pub pushed: u64,
    /// Cuts pushed since the subproblem was last solved.
    pub unseen: u64,
    /// The subproblem is solved after this many of those at the latest.
    pub period: u64,
    /// The vector of a combination that has yet to prove better than the aggregate.
    trial_sum: Vector,
}

impl<S: Solver> Window<S> {
    #[inline]
    pub fn new(dimension: usize, cuts: usize, period: usize, solver: S) -> Self {
        let mut bundle = Bundle::new(dimension, cuts + 1, solver);
        bundle.grow(dimension);
        Self {
            bundle,
            archive: Archive::new(dimension),
            pushed: 0,
            unseen: 0,
            period: period as u64,
            trial_sum: Vector::zeros(dimension),
        }
    }

    /// Allocates now what a short run would never need.
    pub fn reserve(&mut self) {
        self.bundle.reserve();
        self.archive.reserve(self.trial_sum.len());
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
    fn latest(&self) -> usize {
        1 + (self.pushed.saturating_sub(1) % self.capacity()) as usize
    }

    /// Whether it is time to solve the subproblem, needed or not.
    pub fn is_stale(&self) -> bool {
        self.unseen >= self.period
    }

    pub fn latest_gradient(&self) -> &[f64] {
        &self.bundle.vectors[self.latest()]
    }

    /// Replaces the aggregate with what `update` makes of it, its vector and the latest cut.
    pub fn update_aggregate(&mut self, update: impl FnOnce(&Row, &mut [f64], Option<(&Row, &[f64])>) -> Row) {
        let (latest, bundle) = (self.latest(), &mut self.bundle);
        let (sum, cuts) = bundle.vectors.split_at_mut(1);
        let cut = bundle.rows.get(latest).map(|cut| (cut, &cuts[latest - 1][..]));
        let row = update(&bundle.rows[0], &mut sum[0], cut);
        bundle.replace(0, row);
    }

    /// Keeps the cut of the pending evaluation, taking its slope.
    pub fn push(&mut self, cut: Row, run: &mut Run) {
        (self.pushed, self.unseen) = (self.pushed + 1, self.unseen + 1);
        self.archive.offer(cut, run.pending().subgradient());
        run.hand_over_subgradient(self.bundle.insert(self.latest(), cut, self.trial_sum.len()));
    }

    /// Replaces the aggregate with the best one at `level` that the window proves.
    pub fn solve(&mut self, level: f64, best: &Best, audit: &mut Audit) {
        if self.unseen == 0 || audit.withdrawal().is_some() {
            return;
        }
        self.unseen = 0;
        self.bundle.refresh(best.point());
        self.bundle.audit(best.sample(), None, audit);
        self.archive.audit(self.pushed.saturating_sub(self.capacity()), best, audit);
        if let Some(claim) = self.bundle.solve(level) {
            self.adopt(claim, level, best.sample());
        }
    }

    /// Replaces the aggregate with a single cut of weight `needed` or more, if there is one. Early
    /// in a run there usually is, and it is far cheaper than the subproblem.
    pub fn settle_for_cut(&mut self, level: f64, needed: f64, best: &Sample) {
        if self.unseen > 0 && self.bundle.pick_cut(level, needed) {
            self.adopt(Outcome::Inexact, level, best);
        }
    }

    fn adopt(&mut self, claim: Outcome, level: f64, best: &Sample) {
        let (bundle, sum) = (&mut self.bundle, &mut self.trial_sum);
        if let Some(Combination { row, scale, .. }) = bundle.combine(claim, level, 0, best.distance, sum) {
            sweep!(with [scale = scale] read [v = sum] write [w = bundle.vectors[0]] sum [] { w = scale * v; });
            bundle.replace(0, row);
        }
    }

    pub fn with_solver<T: Solver>(self, solver: T) -> Window<T> {
        let Self { bundle, archive, pushed, unseen, period, trial_sum } = self;
        Window { bundle: bundle.with_solver(solver), archive, pushed, unseen, period, trial_sum }
    }
}
