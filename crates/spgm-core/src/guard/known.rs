//! The guard for a known smoothness constant: never fall behind OGM.

use spgm_subproblem::Solver;

use super::Window;
use crate::proof::{Anchor, Momentum, increment};
use crate::run::{Ledger, Sample};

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
    pub fn needed(&self, ledger: &Ledger) -> f64 {
        if ledger.next_is_final() { f64::INFINITY } else { self.due / self.momentum.smoothness }
    }

    /// SPGM's step.
    pub fn ask<S: Solver>(&mut self, window: &Window<S>, ledger: &mut Ledger) {
        self.momentum.aim(window.aggregate(), ledger.next_is_final());
        self.momentum.ask(ledger, &self.anchor.point, window.aggregate(), (1.0, window.sum()));
    }

    pub fn learn<S: Solver>(
        &mut self,
        sample: &Sample,
        was_safe: bool,
        window: &mut Window<S>,
        ledger: &Ledger,
    ) {
        if was_safe {
            let bundle = &mut window.bundle;
            let row = self.momentum.absorb(&bundle.rows[0], (1.0, &mut bundle.vectors[0]), sample, ledger);
            bundle.replace(0, row);
        }
        self.anchor.offer(sample, ledger, self.momentum.smoothness);
        self.due += increment(self.due, false);
    }
}
