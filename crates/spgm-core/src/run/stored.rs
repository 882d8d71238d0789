//! A run's parts, on their way to and from a snapshot.

use super::Run;
use crate::QuasiNewton;
use crate::proof::audit::Findings;
use crate::proof::certificate::Proved;
use crate::proof::enclosure::Prover;
use crate::proof::gap::Gap;
use crate::run::sample::Best;
use crate::solve::termination::Termination;

/// What the evaluations have added to a run, apart from its lower bound.
pub(crate) struct Learnt {
    pub findings: Findings,
    pub best: Best,
    pub termination: Termination,
    pub superseded: Option<Proved>,
    pub tester: Option<Box<QuasiNewton>>,
    pub prover: Prover,
}

impl Run {
    pub(crate) fn gap(&self) -> &Gap {
        &self.gap
    }

    pub(crate) fn prover(&self) -> &Prover {
        &self.prover
    }

    pub(crate) fn superseded(&self) -> Option<Proved> {
        self.superseded
    }

    pub(crate) fn tester(&self) -> Option<&QuasiNewton> {
        self.tester.as_deref()
    }

    /// Makes a new run one that has learnt this. Returns its lower bound, which has yet to be restored.
    pub(crate) fn resume(&mut self, learnt: Learnt) -> &mut Gap {
        let Learnt { findings, best, termination, superseded, tester, prover } = learnt;
        self.prover = prover;
        self.audit.resume(findings);
        (self.best, self.termination, self.superseded, self.tester) = (best, termination, superseded, tester);
        self.gap = Gap::new(&self.region, &self.audit, self.origin.len());
        &mut self.gap
    }
}
