//! The guard for an unknown smoothness constant: keep `4√(AM) ≥ n − w − 3`.

use spgm_subproblem::Solver;

use super::{Chooser, Window};
use crate::linalg;
use crate::proof::{blend, nesterov_step};
use crate::run::{Run, Sample};

/// From this potential on, doubling `M` gains the two evaluations that a failed step costs.
const SELF_PAYING: f64 = 5.0;
/// Non-finite evaluations in a row that the probe is forgiven.
const MISSES: u64 = 8;
/// What a failed step multiplies `M` by.
const AFTER_FAILURE: f64 = 2.0;
/// The same if it left the domain, where there is no secant to learn from.
const AFTER_MISS: f64 = 8.0;
/// What a scouting step multiplies the reach by.
const FURTHER: f64 = 10.0;
/// The same if it left the domain. It is no power of the above, so that no length is tried twice.
const NEARER: f64 = 0.05;
/// The square of a longer reach could overflow.
const LONGEST_REACH: f64 = 1e130;

#[derive(Clone, Debug)]
pub(crate) struct UnknownSmoothness {
    /// `M`, as failed steps have raised it. Observed curvature raises it too; it never exceeds `2L`.
    pub estimate: f64,
    /// `w`: the evaluations that the schedule leaves out, for finding the scale of `M`.
    pub excused: f64,
    pub phase: Phase,
}

/// What the guard does if the next evaluation is its own.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Phase {
    /// No `M` to step with yet: it goes `reach` down the gradient from the best point.
    Scout { reach: f64 },
    /// It evaluates `y = (A·x_best + a·z)/(A + a)`.
    Extrapolate,
    /// `y` has been evaluated, and it evaluates the gradient step from there.
    Descend { at: Sample, estimate: f64 },
}

impl UnknownSmoothness {
    pub const NEW: Self = Self { estimate: 0.0, excused: 0.0, phase: Phase::Scout { reach: 0.0 } };

    pub fn is_mid_step(&self) -> bool {
        matches!(self.phase, Phase::Descend { .. })
    }

    /// The weight `A` at which `4√(AM) = n − w − 2`.
    pub fn needed(&self, evaluations: u64) -> f64 {
        match evaluations as f64 - self.excused - 2.0 {
            _ if self.is_mid_step() => f64::INFINITY,
            ..=0.0 => 0.0,
            due => due * due / (16.0 * self.estimate),
        }
    }

    /// Nesterov's step, one evaluation at a time.
    pub fn ask<S: Solver>(&mut self, window: &Window<S>, run: &mut Run) {
        let extrapolate = |run: &mut Run, estimate: f64| {
            let ((origin, best, point), weight) = (run.canvas(), window.aggregate().weight);
            let step = nesterov_step(weight, estimate);
            blend(point, best.point(), step / (weight + step), origin, (1.0, window.sum()));
        };
        match self.phase {
            Phase::Scout { reach } => {
                let length = reach / run.best.sample().gradient_norm;
                run.region.descend_from(run.best.evaluated(), length, run.flight.point_mut());
            }
            Phase::Extrapolate => extrapolate(run, self.estimate),
            Phase::Descend { at, estimate } => {
                // y is not stored: it became the best point, or else it can be formed again.
                if at.number == run.best.sample().number {
                    linalg::copy(run.flight.point_mut(), run.best.point());
                } else {
                    extrapolate(run, estimate);
                }
                run.region.descend(run.flight.point_mut(), 1.0 / estimate, window.latest_gradient());
            }
        }
        if !run.try_seal() {
            run.give_up();
        }
    }

    pub fn learn<S: Solver>(
        &mut self,
        sample: Option<&Sample>,
        chooser: Chooser,
        window: &mut Window<S>,
        run: &Run,
    ) {
        let growth = match chooser {
            Chooser::Guard => self.learn_own(sample, window, run),
            Chooser::Probe => {
                // No smoothness constant covers such a function, so no schedule is owed on it. Finding
                // the edge of its domain is the probe's business, unless the probe keeps missing.
                if sample.is_none() && run.stops.watch().non_finite <= MISSES {
                    self.excused += 2.0;
                }
                1.0
            }
        };
        let estimate = (growth * self.estimate).max(run.audit.largest_curvature());
        self.raise(estimate, window.aggregate().weight, run.audit.start_gradient_norm());
        self.scout(sample.is_some(), run);
    }

    /// Takes in an evaluation that the guard chose, and returns the factor that `M` grows by.
    fn learn_own<S: Solver>(&mut self, sample: Option<&Sample>, window: &mut Window<S>, run: &Run) -> f64 {
        match (self.phase, sample) {
            (Phase::Scout { .. }, _) => self.excused += f64::from(run.stops.evaluations() > 1),
            (Phase::Extrapolate, Some(&at)) => self.phase = Phase::Descend { at, estimate: self.estimate },
            (Phase::Extrapolate, None) => return AFTER_MISS,
            (Phase::Descend { at, estimate }, _) => {
                self.phase = Phase::Extrapolate;
                let (level, descended) = (run.best.value(), at.value - at.descent(estimate) + at.allowance);
                if level <= descended {
                    window.update_aggregate(|aggregate, sum, cut| {
                        let step = nesterov_step(aggregate.weight, estimate);
                        cut.map_or(*aggregate, |cut| aggregate.absorb((1.0, sum), step, cut, level))
                    });
                } else {
                    // The descent inequality failed, so M < L.
                    return if sample.is_some() { AFTER_FAILURE } else { AFTER_MISS };
                }
            }
        }
        1.0
    }

    /// Early on, each doubling of `M` excuses two evaluations. That pays for a failed step, and it
    /// lets the probe back out of an overshoot whose curvature would make every safe step useless.
    fn raise(&mut self, estimate: f64, weight: f64, start_slope: f64) {
        let from = if let Phase::Scout { reach } = self.phase { start_slope / reach } else { self.estimate };
        if estimate > from && 4.0 * (weight * self.estimate).sqrt() < SELF_PAYING {
            self.excused += 2.0 * (estimate / from).min(f64::MAX).log2();
        }
        self.estimate = estimate;
    }

    /// Until some curvature shows there is no `M` to step with, so the guard looks ever further out.
    fn scout(&mut self, finite: bool, run: &Run) {
        let Phase::Scout { reach } = self.phase else { return };
        let reach = if run.stops.evaluations() == 1 {
            run.unit()
        } else {
            reach * if finite { FURTHER } else { NEARER }
        };
        self.phase = if self.estimate * reach < run.best.sample().gradient_norm {
            Phase::Scout { reach: reach.min(LONGEST_REACH) }
        } else {
            Phase::Extrapolate
        };
    }
}
