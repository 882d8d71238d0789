//! What all methods share. [`Run`] passes each evaluation through these parts.
//!
//! | Part | Job |
//! |---|---|
//! | [`Pending`] | the point that is asked for, and then its gradient |
//! | [`Best`] | the best point |
//! | [`Audit`] | the checks on the data; it owns `L`, the stated facts and the precision |
//! | [`Region`] | the bounds and the L1 term |
//! | [`Gap`] | the largest lower bound on the optimum |
//! | [`Ledger`] | the rules, the status and the counts |

mod consult;
mod ledger;
mod proving;
mod record;
pub(crate) mod sample;
mod setup;
#[cfg(feature = "snapshot")]
mod stored;

pub(crate) use ledger::{Kind, Ledger, Turn};
#[cfg(feature = "snapshot")]
pub(crate) use stored::Learnt;

use crate::linalg::{self, Vector};
use crate::problem::region::Region;
use crate::proof::audit::Audit;
use crate::proof::certificate::Proved;
use crate::proof::gap::Gap;
use crate::run::sample::{Best, Pending};
use crate::{Error, Status, Stopping, Withdrawal};

#[derive(Clone, Debug)]
pub struct Run {
    /// `x0`. Proofs are computed relative to it, so that a far-off start does not cancel.
    origin: Vector,
    /// The start as it was given, from its projection until the first evaluation: bounds may change.
    unprojected: Option<Vector>,
    region: Region,
    pending: Pending,
    best: Best,
    audit: Audit,
    ledger: Ledger,
    gap: Gap,
    /// What was proved before the proof was brought up to date since the last evaluation. A larger
    /// weight can come with a larger slack, so the new proof is not better at every radius.
    superseded: Option<Proved>,
}

/// What a method forms its next point from, and the place for that point.
pub(crate) struct Workspace<'a> {
    pub origin: &'a [f64],
    pub best: &'a Best,
    pub region: &'a Region,
    pub point: &'a mut [f64],
}

impl Run {
    pub(crate) fn origin(&self) -> &[f64] {
        &self.origin
    }

    pub(crate) fn region(&self) -> &Region {
        &self.region
    }

    pub(crate) fn pending(&self) -> &Pending {
        &self.pending
    }

    pub(crate) fn best(&self) -> &Best {
        &self.best
    }

    pub(crate) fn audit(&self) -> &Audit {
        &self.audit
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub(crate) fn gap(&self) -> &Gap {
        &self.gap
    }

    pub(crate) fn workspace(&mut self) -> Workspace<'_> {
        Workspace {
            origin: &self.origin,
            best: &self.best,
            region: &self.region,
            point: self.pending.point_mut(),
        }
    }

    /// The place for the point to be asked for.
    #[inline]
    pub(crate) fn point_mut(&mut self) -> &mut [f64] {
        self.pending.point_mut()
    }

    /// Rounds and projects the point to be asked for, and says whether it is fit to be evaluated.
    #[inline]
    pub(crate) fn try_seal(&mut self) -> bool {
        self.audit.precision().round(self.pending.point_mut());
        self.region.project(self.pending.point_mut()).is_finite()
    }

    /// Readies the point to be asked for, or ends the run if it has overflowed.
    pub(crate) fn seal(&mut self) {
        if !self.try_seal() {
            self.abandon(Withdrawal::Diverged);
        }
    }

    /// Asks for a point just inside the bounds, in place of a start that was not finite on them.
    pub(crate) fn leave_bounds(&mut self) {
        linalg::copy(self.pending.point_mut(), self.best.point());
        self.region.nudge_inwards(self.pending.point_mut());
        self.seal();
    }

    /// Makes the sealed point outstanding, unless the run has ended.
    pub(crate) fn hand_out(&mut self) {
        self.pending.set_asked(self.ledger.is_running());
    }

    /// The outstanding point, and the place for its gradient.
    #[inline]
    pub(crate) fn for_oracle(&mut self) -> (&[f64], &mut [f64]) {
        self.pending.for_oracle()
    }

    /// Takes the gradient at the outstanding point.
    pub(crate) fn receive(&mut self, gradient: &[f64]) -> Result<(), Error> {
        let (expected, found) = (self.origin.len(), gradient.len());
        if expected != found {
            return Err(Error::GradientLength { expected, found });
        }
        linalg::copy(self.pending.for_oracle().1, gradient);
        Ok(())
    }

    /// Replaces the stopping rules, and withdraws the outstanding point.
    pub(crate) fn set_stopping(&mut self, rules: Stopping) {
        self.ledger.set_rules(rules);
        self.pending.set_asked(false);
    }

    /// Makes the next evaluation the last, and withdraws the outstanding point.
    pub(crate) fn finish(&mut self) {
        self.ledger.finishing = true;
        self.pending.set_asked(false);
    }

    /// A contradiction that ends the run. It outranks every other status.
    #[inline]
    pub(crate) fn fatal(&self) -> Option<Status> {
        let cause = self.audit.withdrawal()?;
        let stops = self.ledger.kind == Kind::FixedSteps;
        (stops || matches!(cause, Withdrawal::SmoothnessTooSmall { .. })).then(|| cause.into())
    }

    /// Sets the status, unless a contradiction outranks it.
    pub(crate) fn stop(&mut self, status: Status) {
        // A run that was to stop on a proof says why it could not.
        let is_unproved = status == Status::RoundingFloor && self.ledger.rules.proved_gap > 0.0;
        let refuted = self.audit.refutation().filter(|_| is_unproved).map(Status::from);
        self.ledger.status = self.fatal().or(refuted).unwrap_or(status);
        self.pending.set_asked(false);
    }

    /// Withdraws the certificate of a run whose numbers are out of range, and with which nothing can go on.
    pub(crate) fn abandon(&mut self, cause: Withdrawal) {
        self.audit.withdraw(cause);
        self.stop(cause.into());
    }
}
