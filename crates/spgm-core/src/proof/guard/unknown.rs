//! The guard for an unknown smoothness constant: keep `4√(AM) ≥ n − w − 3`, and under strong
//! convexity, from some point on, a linear rate.

use spgm_subproblem::Solver;

use super::linear::HANDOVER;
use super::{Chooser, Linear, Window, feasible};
use crate::linalg::{self, Vector};
use crate::methods::momentum::{blend, nesterov_step};
use crate::run::sample::Sample;
use crate::run::{Run, Workspace};

/// From this potential on, doubling `M` gains the two evaluations that a failed step costs.
const SELF_PAYING: f64 = 5.0;
/// Of `n` evaluations, the probe is forgiven this many non-finite ones, and `2·log₂ n` more.
const MISSES: f64 = 8.0;
/// The probe's evaluations that are excused while there is no `M`, so that its first line search is not interrupted.
const FIRST_SEARCH: u64 = 8;
/// What a failed step multiplies `M` by.
const AFTER_FAILURE: f64 = 2.0;
/// The same if it left the domain, where there is no secant to learn from.
const AFTER_MISS: f64 = 8.0;
/// What an expansion step multiplies the reach by.
const FURTHER: f64 = 10.0;
/// The same if it left the domain. It is no power of the above, so that no length is tried twice.
const NEARER: f64 = 0.05;
/// The square of a longer reach could overflow.
const LONGEST_REACH: f64 = 1e130;

#[derive(Clone, Debug)]
pub(crate) struct UnknownSmoothness {
    /// `M`, as failed steps have raised it. Observed curvature raises it too; it never exceeds `2L`.
    pub estimate: f64,
    /// `w`: the evaluations that the clock leaves out, for finding the scale of `M`.
    pub excused: f64,
    /// The probe's non-finite evaluations that were excused.
    pub forgiven: u64,
    pub phase: Phase,
    /// The gradient at `y`, if there is an `h`: the window then holds a subgradient instead.
    pub held: Option<Vector>,
    /// What the gradient step that was last asked for must gain.
    promised: f64,
    /// The second stage, if the run has strong convexity for one.
    pub linear: Option<Linear>,
}

/// What the guard does if the next evaluation is its own.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Phase {
    /// No `M` to step with yet: it goes `reach` down the gradient from the best point.
    Expand { reach: f64 },
    /// It evaluates `y = (A·x_best + a·z)/(A + a)`.
    Extrapolate,
    /// `y` has been evaluated, and it evaluates the gradient step from there.
    Descend { at: Sample, estimate: f64 },
}

impl UnknownSmoothness {
    #[inline]
    pub fn new(run: &Run) -> Self {
        let dimension = run.origin().len();
        Self {
            estimate: run.audit().smoothness().unwrap_or(0.0),
            excused: 0.0,
            forgiven: 0,
            phase: Phase::Expand { reach: 0.0 },
            held: (!run.region().is_plain()).then(|| Vector::zeros(dimension)),
            promised: 0.0,
            linear: (run.audit().stated().least_convexity() > 0.0).then(|| Linear::new(dimension)),
        }
    }

    /// Goes on from OGM's schedule, whose weight is more than this one's.
    pub fn after_known(run: &Run) -> Self {
        Self { phase: Phase::Extrapolate, ..Self::new(run) }
    }

    pub fn is_mid_step(&self) -> bool {
        matches!(self.phase, Phase::Descend { .. })
    }

    /// Whether the evaluation that follows this many is left to the probe, with the clock standing still.
    fn is_first_search(&self, steps: u64) -> bool {
        matches!(self.phase, Phase::Expand { .. }) && steps <= FIRST_SEARCH
    }

    /// `c = n − w`.
    fn clock(&self, run: &Run) -> f64 {
        run.ledger().steps() as f64 - self.excused
    }

    /// `Φ = 4√(AM)`.
    fn potential(&self, weight: f64) -> f64 {
        4.0 * (weight * self.estimate).sqrt()
    }

    /// The weight `A` at which `Φ = c − 2`.
    fn scheduled(&self, run: &Run) -> f64 {
        match self.clock(run) - 2.0 {
            ..=0.0 => 0.0,
            due => due * due / (16.0 * self.estimate),
        }
    }

    fn linear_stage(&mut self) -> Option<&mut Linear> {
        self.linear.as_mut().filter(|linear| linear.potential.is_some())
    }

    /// Begins the linear stage when its time has come, and ends it if `μ` has been contradicted.
    #[inline]
    pub fn choose_stage(&mut self, weight: f64, run: &Run) {
        if self.linear.is_none() {
            return;
        }
        let (convexity, clock) = (run.audit().least_convexity(), self.clock(run));
        let is_due = matches!(self.phase, Phase::Extrapolate)
            && convexity * weight.min(self.scheduled(run)) >= HANDOVER;
        if convexity == 0.0 {
            if self.linear_stage().is_some() {
                // The first stage takes up again from the weight that it has.
                self.excused += (clock - 3.0 - self.potential(weight)).max(0.0);
                self.phase = Phase::Extrapolate;
            }
            self.linear = None;
        } else if let Some(linear) =
            self.linear.as_mut().filter(|linear| is_due && linear.potential.is_none())
        {
            linear.begin(run, weight, clock);
            self.estimate = self.estimate.max(convexity);
        }
    }

    /// The weight that frees the next evaluation. The linear stage needs none, or all.
    #[inline]
    pub fn needed(&mut self, run: &Run) -> f64 {
        let (estimate, clock) = (self.estimate, self.clock(run));
        if self.is_mid_step() {
            return f64::INFINITY;
        }
        if self.is_first_search(run.ledger().steps()) {
            return 0.0;
        }
        match self.linear_stage().map(|linear| linear.is_ahead(run, estimate, clock)) {
            Some(true) => 0.0,
            Some(false) => f64::INFINITY,
            None => self.scheduled(run),
        }
    }

    /// Nesterov's step, one evaluation at a time. Says whether the point is fit to be evaluated.
    pub fn ask<S: Solver>(&mut self, window: &mut Window<S>, run: &mut Run) -> bool {
        match self.phase {
            Phase::Expand { reach } => {
                let Workspace { best, region, point, .. } = run.workspace();
                region.descend_from(best.evaluated(), reach / best.sample().gradient_norm, point);
            }
            Phase::Extrapolate => {
                if !run.region().is_plain() {
                    window.update_aggregate(|aggregate, sum, _| feasible::project(aggregate, sum, run));
                }
                self.extrapolate(window, run, self.estimate);
            }
            Phase::Descend { at, estimate } => {
                // y is not stored: it became the best point, or else it can be formed again.
                if at.number == run.best().sample().number {
                    let Workspace { best, point, .. } = run.workspace();
                    linalg::copy(point, best.point());
                } else {
                    self.extrapolate(window, run, estimate);
                    run.try_seal();
                }
                let gradient = self.held.as_deref().unwrap_or(window.latest_gradient());
                if let Some(linear) = self.linear.as_mut().filter(|linear| linear.potential.is_some()) {
                    linear.prepare(run, estimate, gradient);
                }
                let Workspace { region, point, .. } = run.workspace();
                self.promised = region.descend(point, 1.0 / estimate, (gradient, at.gradient_norm));
            }
        }
        run.try_seal()
    }

    /// Forms `y`.
    fn extrapolate<S: Solver>(&mut self, window: &Window<S>, run: &mut Run, estimate: f64) {
        if let Some(linear) = self.linear_stage() {
            return linear.extrapolate(run, estimate);
        }
        let (Workspace { origin, best, point, .. }, weight) = (run.workspace(), window.aggregate().weight);
        let step = nesterov_step(weight, estimate);
        blend(point, best.point(), step / (weight + step), origin, (1.0, window.sum()));
    }

    /// Completes a step from `at` that has succeeded.
    fn advance<S: Solver>(&mut self, window: &mut Window<S>, run: &Run, at: &Sample, estimate: f64) {
        if let Some(linear) = self.linear_stage() {
            return linear.advance(run, estimate);
        }
        window.update_aggregate(|aggregate, sum, latest| {
            let (step, level) = (nesterov_step(aggregate.weight, estimate), run.best().value());
            let Some(held) = &mut self.held else {
                return latest.map_or(*aggregate, |cut| aggregate.absorb((1.0, sum), step, cut, level));
            };
            let cut = feasible::prox_cut(held, at, (sum, step), run);
            aggregate.absorb((1.0, sum), step, (&cut, held), level)
        });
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
                self.excused += f64::from(self.is_first_search(run.ledger().steps().saturating_sub(1)));
                // No smoothness constant covers such a function, so no schedule is owed on it. Finding
                // the edge of its domain is the probe's business, unless the probe keeps missing.
                if sample.is_none()
                    && (self.forgiven + 1) as f64 <= MISSES + 2.0 * (run.ledger().steps() as f64).log2()
                {
                    (self.excused, self.forgiven) = (self.excused + 2.0, self.forgiven + 1);
                }
                1.0
            }
        };
        let estimate = (growth * self.estimate).max(run.audit().largest_curvature());
        self.raise(estimate, window.aggregate().weight, run.audit().start_gradient_norm());
        self.expand(sample, chooser, run);
    }

    /// Takes in an evaluation that the guard chose, and returns the factor that `M` grows by.
    fn learn_own<S: Solver>(&mut self, sample: Option<&Sample>, window: &mut Window<S>, run: &Run) -> f64 {
        match (self.phase, sample) {
            (Phase::Expand { .. }, _) => self.excused += f64::from(run.ledger().evaluations > 1),
            (Phase::Extrapolate, Some(&at)) => {
                self.held.iter_mut().for_each(|held| linalg::copy(held, run.pending().gradient()));
                self.phase = Phase::Descend { at, estimate: self.estimate };
            }
            (Phase::Extrapolate, None) => return self.fail(AFTER_MISS),
            (Phase::Descend { at, estimate }, _) => {
                self.phase = Phase::Extrapolate;
                if run.best().value() <= at.value - self.promised + at.allowance {
                    self.advance(window, run, &at, estimate);
                } else {
                    // The descent inequality failed, so M < L.
                    return self.fail(if sample.is_some() { AFTER_FAILURE } else { AFTER_MISS });
                }
            }
        }
        1.0
    }

    /// In the linear stage a larger `M` does not pay for the step, so that is excused.
    fn fail(&mut self, growth: f64) -> f64 {
        if self.linear_stage().is_some() {
            self.excused += 2.0;
        }
        growth
    }

    /// Early on, each doubling of `M` excuses two evaluations. That pays for a failed step, and it
    /// lets the probe back out of an overshoot whose curvature would make every safe step useless.
    #[inline]
    fn raise(&mut self, estimate: f64, weight: f64, start_slope: f64) {
        let from = if let Phase::Expand { reach } = self.phase { start_slope / reach } else { self.estimate };
        if estimate > from && self.potential(weight) < SELF_PAYING {
            self.excused += 2.0 * (estimate / from).min(f64::MAX).log2();
        }
        self.estimate = estimate;
    }

    /// Until some curvature shows there is no `M` to step with, so the guard looks ever further out.
    #[inline]
    fn expand(&mut self, sample: Option<&Sample>, chooser: Chooser, run: &Run) {
        let Phase::Expand { reach } = self.phase else { return };
        let reach = match (sample, chooser) {
            _ if run.latest_is_start() => run.unit(),
            (None, _) => NEARER * reach,
            (Some(_), Chooser::Guard) => FURTHER * reach,
            // A probe that stays where it is has shown nothing of the way ahead.
            (Some(sample), Chooser::Probe) => reach.max(FURTHER * reach.min(sample.distance)),
        };
        self.phase = if self.estimate * reach < run.best().sample().gradient_norm {
            Phase::Expand { reach: reach.min(LONGEST_REACH) }
        } else {
            Phase::Extrapolate
        };
    }
}
