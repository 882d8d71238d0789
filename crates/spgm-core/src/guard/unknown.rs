//! The guard for an unknown smoothness constant: keep `4√(AM) ≥ n − w − 3`.

use spgm_subproblem::Solver;

use super::Window;
use crate::linalg;
use crate::proof::{Row, blend, nesterov_step};
use crate::run::{Ledger, Sample};

/// From this potential on, doubling `M` gains the two evaluations that a failed step costs.
const SELF_PAYING: f64 = 5.0;
/// Non-finite evaluations in a row that the probe is forgiven.
const MISSES: u64 = 8;

#[derive(Clone, Debug)]
pub(crate) struct UnknownSmoothness {
    /// `M`, as failed steps have raised it. Observed curvature raises it too; it never exceeds `2L`.
    pub estimate: f64,
    /// `w`: the evaluations that the schedule leaves out, for finding the scale of `M`.
    pub excused: f64,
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
    pub const NEW: Self = Self { estimate: 0.0, excused: 0.0, reach: Some(0.0), next: SafeStep::Idle };

    pub fn is_mid_step(&self) -> bool {
        matches!(self.next, SafeStep::Descend { .. })
    }

    /// The weight `A` at which `4√(AM) = n − w − 2`.
    pub fn needed(&self, ledger: &Ledger) -> f64 {
        match ledger.evaluations as f64 - self.excused - 2.0 {
            _ if self.is_mid_step() => f64::INFINITY,
            ..=0.0 => 0.0,
            due => due * due / (16.0 * self.estimate),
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
        if !ledger.query_is_finite() {
            ledger.stop(ledger.dead_end());
        }
    }

    pub fn learn<S: Solver>(
        &mut self,
        sample: Option<&Sample>,
        was_safe: bool,
        window: &mut Window<S>,
        ledger: &Ledger,
    ) {
        let mut growth = 1.0;
        match (was_safe && self.reach.is_none(), self.next, sample) {
            // No smoothness constant covers such a function, so no schedule is owed on it. Finding
            // the edge of its domain is the probe's business, unless the probe keeps missing.
            (false, _, None) if !was_safe && ledger.watch.non_finite <= MISSES => self.excused += 2.0,
            (false, ..) => self.excused += f64::from(was_safe && ledger.evaluations > 1),
            (true, SafeStep::Idle, Some(&at)) => {
                self.next = SafeStep::Descend { at, estimate: self.estimate }
            }
            (true, SafeStep::Idle, None) => growth = 8.0,
            (true, SafeStep::Descend { at, estimate }, _) => {
                self.next = SafeStep::Idle;
                if ledger.best.value <= at.value - at.descent(estimate) + at.allowance {
                    absorb_latest(window, estimate, ledger.best.value);
                } else {
                    // The descent inequality failed, so M < L.
                    growth = if sample.is_some() { 2.0 } else { 8.0 };
                }
            }
        }
        self.raise(
            (growth * self.estimate).max(ledger.audit.largest_curvature()),
            window.aggregate(),
            ledger,
        );
        self.scout(sample.is_some(), ledger);
    }

    /// Early on, each doubling of `M` excuses two evaluations. That pays for a failed step, and it
    /// lets the probe back out of an overshoot whose curvature would make every safe step useless.
    fn raise(&mut self, estimate: f64, aggregate: &Row, ledger: &Ledger) {
        let from = self.reach.map_or(self.estimate, |reach| ledger.audit.start_gradient_norm / reach);
        if estimate > from && 4.0 * (aggregate.weight * self.estimate).sqrt() < SELF_PAYING {
            self.excused += 2.0 * (estimate / from).min(f64::MAX).log2();
        }
        self.estimate = estimate;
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
