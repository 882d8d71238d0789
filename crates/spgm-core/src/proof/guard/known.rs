//! The guard for a known smoothness constant: never fall behind OGM.

use spgm_subproblem::Solver;

use super::linear::HANDOVER;
use super::{Chooser, Window};
use crate::methods::momentum::{Anchor, Momentum, increment};
use crate::run::Run;
use crate::run::sample::Sample;

#[derive(Clone, Debug)]
pub(crate) struct KnownSmoothness {
    pub momentum: Momentum,
    pub anchor: Anchor,
    /// OGM's `τ` for the evaluation to come.
    pub due: f64,
}

impl KnownSmoothness {
    pub fn new(dimension: usize, smoothness: f64) -> Self {
        Self { momentum: Momentum::first(smoothness), anchor: Anchor::new(dimension), due: 2.0 }
    }

    /// The final evaluation is never the probe's: only a safe step turns the pre-rate into a rate.
    pub fn needed(&self, run: &Run) -> f64 {
        if run.ledger().next_is_final() || self.is_handing_over(run) {
            f64::INFINITY
        } else {
            self.due / run.audit().given_smoothness()
        }
    }

    /// Whether the next evaluation ends this stage. The linear one needs a rate, so it is a final
    /// step, which gives at least half of what is due.
    pub fn is_handing_over(&self, run: &Run) -> bool {
        run.audit().least_convexity() * self.due >= 2.0 * HANDOVER * run.audit().given_smoothness()
    }

    /// SPGM's step.
    pub fn ask<S: Solver>(&mut self, window: &Window<S>, run: &mut Run) {
        self.momentum = Momentum::after(
            window.aggregate(),
            run.audit(),
            run.ledger().next_is_final() || self.is_handing_over(run),
        );
        self.momentum.ask(run, &self.anchor.point, window.aggregate(), (1.0, window.sum()));
    }

    pub fn learn<S: Solver>(&mut self, sample: &Sample, chooser: Chooser, window: &mut Window<S>, run: &Run) {
        if chooser == Chooser::Guard {
            let told = (sample, run.pending().gradient());
            window.update_aggregate(|aggregate, sum, _| {
                self.momentum.absorb(aggregate, (1.0, sum), told, run.audit())
            });
        }
        self.anchor.offer(sample, run);
        self.due += increment(self.due, false);
    }
}
