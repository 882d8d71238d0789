//! What a run has proved.

use super::{Kind, Run};
use crate::measure::cut::Setting;
use crate::measure::secants::fits;
use crate::proof::Row;
use crate::proof::audit::Audit;
use crate::proof::certificate::Proved;
use crate::proof::enclosure::Bound;
use crate::proof::gap::{self, Gap};
use crate::run::sample::{Best, Sample};
use crate::{Certificate, Error, Withdrawal};

/// The noise that has been seen, and the stated fact that has been contradicted.
pub(crate) type Contradictions = (f64, Option<Withdrawal>);

impl Run {
    /// Whether the strong convexity and the floor are stated and not contradicted.
    #[inline]
    pub(super) fn standing_facts(&self) -> [bool; 2] {
        [self.audit.strong_convexity().is_some(), self.audit.floor().is_some()]
    }

    /// Takes the lower bound of the pending evaluation. `facts` are those that stood before it.
    #[inline]
    pub(super) fn bound_optimum(&mut self, sample: &Sample, facts: [bool; 2]) {
        if facts != [false; 2] || self.gap.has_bound() {
            self.check_gap(facts);
            self.gap.note(sample, &self.pending, &self.region, &self.audit);
        }
    }

    /// Tries the lower bounds that cost more than a pass, if they may prove a gap of `wanted`.
    pub(crate) fn tighten_gap(&mut self, wanted: f64) {
        if self.gap.is_provable() {
            self.gap.tighten(&self.best, &self.region, &self.audit, wanted);
            self.check_gap(self.standing_facts());
        }
    }

    /// Takes a lower bound that an enclosure has proved.
    pub(crate) fn take_bound(&mut self, bound: Bound) {
        self.gap.take(bound);
        self.check_gap(self.standing_facts());
    }

    pub(crate) fn setting(&self) -> Setting<'_> {
        Setting {
            region: &self.region,
            convexity: self.audit.strong_convexity(),
            flat_directions: self.audit.stated().flat_directions(),
            precision: self.audit.precision(),
            gradient_rounding: self.audit.gradient_rounding(self.best.sample()),
            curvature: self.audit.cancelled_curvature(),
        }
    }

    /// Fails unless what is known, or else an enclosure, could prove a gap.
    pub(crate) fn check_provable(&self) -> Result<(), Error> {
        let dimension = self.origin.len();
        let by_facts = gap::check_provable(&self.region, &self.audit, dimension);
        if by_facts.is_ok() || self.ledger.kind != Kind::Guarded {
            return by_facts;
        }
        // Only the variables that nothing can hold are sure to need a corner.
        let setting = self.setting();
        let mut unrestrained = (0..dimension).filter(|&i| setting.is_unrestrained(i));
        match unrestrained.next() {
            Some(index) if !fits(1 + unrestrained.count(), dimension) => Err(Error::Unprovable { index }),
            _ => Ok(()),
        }
    }

    /// Forgets the lower bound if one of the facts that stood `before` has been contradicted.
    #[inline]
    pub(super) fn check_gap(&mut self, before: [bool; 2]) {
        if self.standing_facts() == before && self.best.sample().is_finite() {
            self.gap.check(self.best.sample(), &mut self.audit);
        }
        if self.standing_facts() != before {
            self.gap = Gap::new(&self.region, &self.audit, self.origin.len());
            self.superseded = None;
        }
    }

    /// The best point, and the audit that a method's own cuts are to be checked by.
    #[inline]
    pub(crate) fn for_checking(&mut self) -> (&Best, &mut Audit) {
        (&self.best, &mut self.audit)
    }

    /// What is proved now, given the method's aggregate.
    pub(crate) fn proved(&self, aggregate: &Row) -> Option<Proved> {
        let (best, audit) = (self.best.sample(), &self.audit);
        (audit.withdrawal().is_none() && best.is_finite()).then(|| Proved {
            claims: [aggregate.claim(best, audit), Row::EMPTY.claim(best, audit)],
            gap: self.gap.at(&self.best, audit),
        })
    }

    pub(crate) fn certificate(&self, aggregate: &Row) -> Option<Certificate> {
        Certificate::new(self.proved(aggregate)?, self.superseded)
    }

    pub(crate) fn contradictions(&self) -> Contradictions {
        (self.audit.noise(), self.audit.refutation())
    }

    /// Keeps an `earlier` proof beside the new one. A contradiction, however small, that has come to
    /// light since those that were `known` puts it in doubt too.
    pub(crate) fn keep_superseded(&mut self, earlier: Option<Proved>, known: Contradictions) {
        self.superseded = self.superseded.or(earlier).filter(|_| self.contradictions() == known);
    }
}
