//! A run before its first evaluation.

use super::{Kind, Ledger, Run};
use crate::linalg::{self, Vector};
use crate::problem::region::Region;
use crate::proof::audit::Audit;
use crate::proof::gap::Gap;
use crate::run::sample::{Best, Pending};
use crate::{Error, Facts, Precision};

/// An entry of the start must be below this, so that sums of squares do not overflow.
const LARGEST_ENTRY: f64 = 1e140;
/// The vectors that a run holds itself.
const VECTORS: usize = 5;

impl Run {
    /// `vectors` is how many the method is about to allocate besides the run's own.
    #[inline]
    pub(crate) fn new(
        start: &[f64],
        smoothness: Option<f64>,
        vectors: usize,
        kind: Kind,
    ) -> Result<Self, Error> {
        smoothness.map(crate::check_smoothness).transpose()?;
        check_start(start)?;
        crate::check_room(vectors + VECTORS, start.len())?;
        Ok(Self {
            origin: Vector::from_slice(start),
            unprojected: None,
            region: Region::everywhere(),
            gap: Gap::NONE,
            superseded: None,
            pending: Pending::new(start),
            best: Best::new(start),
            audit: Audit::new(smoothness, start.len()),
            ledger: Ledger::new(kind),
        })
    }

    pub(crate) fn set_precision(&mut self, precision: Precision) {
        if self.ledger.evaluations == 0 {
            self.audit.set_precision(precision);
            if self.region.is_plain() {
                precision.round(self.pending.point_mut())
            } else {
                self.move_into_region()
            }
        }
    }

    pub(crate) fn check_unstarted(&self) -> Result<(), Error> {
        if self.ledger.evaluations == 0 { Ok(()) } else { Err(Error::Started) }
    }

    pub(crate) fn set_smoothness(&mut self, smoothness: f64) -> Result<(), Error> {
        self.check_unstarted()?;
        self.audit.set_smoothness(crate::check_smoothness(smoothness)?);
        Ok(())
    }

    pub(crate) fn set_facts(&mut self, facts: Facts) -> Result<(), Error> {
        self.check_unstarted()?;
        facts.strong_convexity().check_length("list of strong convexities", self.origin.len())?;
        self.audit.set_facts(facts);
        self.gap = Gap::new(&self.region, &self.audit, self.origin.len());
        Ok(())
    }

    pub(crate) fn set_region(&mut self, region: Region) -> Result<(), Error> {
        self.check_unstarted()?;
        self.pending.fit(&region);
        self.region = region;
        self.move_into_region();
        check_start(&self.origin)
    }

    /// Projects the start. That only brings it nearer to every minimiser, so a radius stays true.
    fn move_into_region(&mut self) {
        self.region.round_inwards(self.audit.precision(), self.origin.len());
        self.origin = self.unprojected.get_or_insert_with(|| self.origin.clone()).clone();
        self.region.project(&mut self.origin);
        linalg::copy(self.pending.point_mut(), &self.origin);
        self.try_seal();
        self.best = Best::new(&self.origin);
        self.gap = Gap::new(&self.region, &self.audit, self.origin.len());
    }
}

fn check_start(start: &[f64]) -> Result<(), Error> {
    match start.iter().position(|x| x.is_nan() || x.abs() >= LARGEST_ENTRY) {
        _ if start.is_empty() => Err(Error::EmptyStart),
        Some(index) => Err(Error::NonFiniteStart { index, value: start[index] }),
        None => Ok(()),
    }
}
