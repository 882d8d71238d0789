//! A run's parts, on their way to and from a snapshot.

use super::{Ledger, Run};
use crate::proof::audit::Findings;
use crate::proof::certificate::Proved;
use crate::proof::gap::Gap;
use crate::run::sample::Best;

/// What the evaluations have added to a run, apart from its lower bound.
pub(crate) struct Learnt {
    pub findings: Findings,
    pub best: Best,
    pub ledger: Ledger,
    pub superseded: Option<Proved>,
}

impl Run {
    pub(crate) fn superseded(&self) -> Option<Proved> {
        self.superseded
    }

    /// Makes a new run one that has learnt this. Returns its lower bound, which has yet to be restored.
    pub(crate) fn resume(&mut self, Learnt { findings, best, ledger, superseded }: Learnt) -> &mut Gap {
        self.audit.resume(findings);
        (self.best, self.ledger, self.superseded) = (best, ledger, superseded);
        self.gap = Gap::new(&self.region, &self.audit, self.origin.len());
        &mut self.gap
    }
}
