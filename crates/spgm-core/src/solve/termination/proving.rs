//! How a run's ending treats the evaluations that go to enclosing a minimiser. They count against the
//! budget, and against nothing else.

use super::{Kind, Termination, Verdict};
use crate::problem::region::Region;
use crate::proof::audit::Audit;
use crate::run::sample::Best;
use crate::{Certificate, Status};

impl Termination {
    /// Whether the run is the guarded method's, which alone can pause for a proof.
    pub fn is_guarded(&self) -> bool {
        matches!(self.kind, Kind::QuasiNewton | Kind::OtherProbe)
    }

    /// The evaluations at the method's own points, which its guarantee and its patience are measured in.
    pub fn steps(&self) -> u64 {
        self.evaluations - self.proof_evaluations
    }

    /// Says that this many more of the evaluations that were counted went to a proof.
    pub fn count_for_proof(&mut self, evaluations: u64) {
        self.proof_evaluations += evaluations;
    }

    /// The verdict while a proof has points left, which it gets even if the method can go no further.
    pub fn verdict_during_proof(
        &self,
        best: &Best,
        region: &Region,
        audit: &Audit,
        certificate: Option<Certificate>,
    ) -> Verdict {
        match self.ending(best, region, audit, certificate) {
            Status::Running | Status::RoundingFloor if self.is_spent() => Verdict::End(Status::Budget),
            Status::Running | Status::RoundingFloor if self.finishing => Verdict::End(Status::Finished),
            Status::Running | Status::RoundingFloor => Verdict::GoOn,
            status => Verdict::End(status),
        }
    }
}
