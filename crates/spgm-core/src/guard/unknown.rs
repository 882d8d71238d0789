//! The guard for an unknown smoothness constant: keep `4√(AM) ≥ clock − 3`.

use spgm_subproblem::Solver;

use super::Window;
use crate::linalg;
use crate::proof::{Row, blend, nesterov_step};
use crate::run::{Ledger, Sample};

/// From this potential on, doubling `M` gains the two ticks that a failed step costs.
const SELF_PAYING: f64 = 5.0;
/// Non-finite evaluations in a row that the probe is forgiven.
const MISSES: u64 = 8;

#[derive(Clone, Debug)]
pub(crate) struct UnknownSmoothness {
    /// `M`, as failed steps have raised it. Observed curvature raises it too; it never exceeds `2L`.
    pub estimate: f64,
    /// Evaluations, less those spent on finding the scale of `M`.
    pub clock: u64,
    /// The length of the next scouting step, for as long as a gradient step would be longer.
    pub reach: Option<f64>,
    pub next: SafeStep,
}

/// Where the safe step stands.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SafeStep {
    /// None is under way.
    Idle,
    /// `y = (A·x_best + a·z)/(A + a)` has been evaluated, and `y − g/M` comes next.
    Descend { at: Sample, estimate: f64 },
}

impl UnknownSmoothness {
    pub const NEW: Self = Self { estimate: 0.0, clock: 0, reach: Some(0.0), next: SafeStep::Idle };

    pub fn is_mid_step(&self) -> bool {
        matches!(self.next, SafeStep::Descend { .. })
    }

    fn potential(&self, aggregate: &Row) -> f64 {
        4.0 * (aggregate.weight * self.estimate).sqrt()
    }

    /// The weight `A` at which `4√(AM) = clock − 2`.
    pub fn needed(&self) -> f64 {
        match self.clock.saturating_sub(2) {
            _ if self.is_mid_step() => f64::INFINITY,
            0 => 0.0,
            due => (due as f64).powi(2) / (16.0 * self.estimate),
        }
    }

    /// Nesterov's step, one evaluation at a time.
    pub fn ask<S: Solver>(&mut self, window: &Window<S>, ledger: &mut Ledger) {
        let Ledger { query, best_point, best_gradient, origin, best, .. } = ledger;
        let weight = window.aggregate().weight;
        let extrapolate = |query: &mut [f64], estimate: f64| {
            let step = nesterov_step(weight, estimate);
            blend(query, best_point, step / (weight + step), origin, (1.0, window.sum()));
        };
        match (self.reach, self.next) {
            (Some(reach), _) => linalg::step(query, best_point, -reach / best.gradient_norm, best_gradient),
            (None, SafeStep::Idle) => extrapolate(query, self.estimate),
            (None, SafeStep::Descend { at, estimate }) => {
                // y is not stored: it became the best point, or else it can be formed again.
                if at.number == best.number {
                    linalg::copy(query, best_point);
                } else {
                    extrapolate(query, estimate);
                }
                let gradient = &window.bundle.vectors[window.latest()];
                linalg::accumulate(1.0, query, 1, |_| (-1.0 / estimate, &gradient[..]));
            }
        }
        ledger.seal();
    }

    pub fn learn<S: Solver>(
        &mut self,
        sample: Option<&Sample>,
        was_safe: bool,
        window: &mut Window<S>,
        ledger: &Ledger,
    ) {
        self.clock += 1;
        match (was_safe && self.reach.is_none(), self.next, sample) {
            // No smoothness constant covers such a function, so no schedule is owed on it. Finding
            // the edge of its domain is the probe's business, unless the probe keeps missing.
            (false, _, None) if !was_safe && ledger.watch.non_finite <= MISSES => {
                self.clock = self.clock.saturating_sub(2)
            }
            (false, ..) => self.clock -= u64::from(was_safe && ledger.evaluations > 1),
            (true, SafeStep::Idle, Some(&at)) => {
                self.next = SafeStep::Descend { at, estimate: self.estimate }
            }
            (true, SafeStep::Idle, None) => self.fail(1, 8.0, window.aggregate()),
            (true, SafeStep::Descend { at, estimate }, _) => {
                self.next = SafeStep::Idle;
                if ledger.best.value <= at.value - at.descent(estimate) + at.allowance {
                    absorb_latest(window, estimate, ledger.best.value);
                } else {
                    self.fail(2, if sample.is_some() { 2.0 } else { 8.0 }, window.aggregate());
                }
            }
        }
        self.estimate = self.estimate.max(ledger.audit.largest_curvature());
        self.scout(sample.is_some(), ledger);
    }

    /// The descent inequality failed, so `M < L`.
    fn fail(&mut self, evaluations: u64, growth: f64, aggregate: &Row) {
        if self.potential(aggregate) < SELF_PAYING {
            self.clock -= evaluations;
        }
        self.estimate *= growth;
    }

    /// Until some curvature shows there is no `M` to step with, so the guard looks ever further out.
    fn scout(&mut self, finite: bool, ledger: &Ledger) {
        let Some(reach) = self.reach else { return };
        let reach =
            if ledger.evaluations == 1 { ledger.unit() } else { reach * if finite { 10.0 } else { 0.05 } };
        self.reach = (self.estimate * reach < ledger.best.gradient_norm).then_some(reach.min(1e130));
    }
}

/// Adds the latest cut to the aggregate with Nesterov's weight.
fn absorb_latest<S: Solver>(window: &mut Window<S>, estimate: f64, level: f64) {
    let latest = window.latest();
    let bundle = &mut window.bundle;
    let (aggregate, cut) = (bundle.rows[0], bundle.rows[latest]);
    let (sum, cuts) = bundle.vectors.split_at_mut(1);
    let step = nesterov_step(aggregate.weight, estimate);
    let row = aggregate.absorb((1.0, &mut sum[0]), step, (&cut, &cuts[latest - 1]), level);
    bundle.replace(0, row);
}
