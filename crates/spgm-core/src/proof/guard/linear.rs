//! The guard's second stage under strong convexity: keep a linear rate. See `docs/guarded.md`.
//!
//! It holds a point `z` and a number `v` with `F* ≥ v + (μ/2)‖z − x*‖²`, and makes `G = F − v` fall.
//! That steers the run only: the certificate has bounds of its own, which allow for rounding.

use crate::linalg::{self, Vector, sweep};
use crate::run::{Run, Workspace};

/// The stage begins once `μA` is this, for then the distance travelled is within half of `R`.
pub(super) const HANDOVER: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Linear {
    /// `z`.
    pub centre: Vector,
    /// What `z` becomes if the step under way succeeds, or if the best point's own model is better.
    candidate: Vector,
    /// `None` until the stage begins.
    pub potential: Option<Potential>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Potential {
    /// `v`.
    pub level: f64,
    /// What `G` may be at the handover.
    pub first: f64,
    /// The clock at the handover.
    pub since: f64,
    /// `G` when the step under way began.
    pub at_step: f64,
}

/// `α = √(μ/M)`: the share of `G` that a step removes.
fn contraction(run: &Run, estimate: f64) -> f64 {
    (run.audit().least_convexity() / estimate).sqrt().min(1.0)
}

impl Linear {
    pub fn new(dimension: usize) -> Self {
        Self {
            centre: Vector::with_room(dimension),
            candidate: Vector::with_room(dimension),
            potential: None,
        }
    }

    /// Makes both vectors `dimension` long.
    pub fn open(&mut self, dimension: usize) {
        self.centre.reset(dimension);
        self.candidate.reset(dimension);
    }

    /// Takes over from an aggregate of this weight.
    pub fn begin(&mut self, run: &Run, weight: f64, clock: f64) {
        let (best, travelled) = (run.best().value(), run.best().sample().distance.powi(2));
        self.open(run.best().point().len());
        linalg::copy(&mut self.centre, run.best().point());
        let (level, first) =
            (best - HANDOVER * travelled / weight, run.audit().least_convexity() * travelled);
        self.potential = Some(Potential { level, first, since: clock, at_step: 0.0 });
    }

    /// Whether `G` is low enough for the clock to advance by one.
    pub fn is_ahead(&mut self, run: &Run, estimate: f64, clock: f64) -> bool {
        let (Some(potential), best) = (&mut self.potential, run.best().sample()) else { return true };
        let scheduled =
            potential.first * (-0.5 * contraction(run, estimate) * (clock + 1.0 - potential.since)).exp();
        let due = scheduled.max(run.audit().resolution(best));
        if best.value - potential.level > due {
            linalg::copy(&mut self.candidate, run.best().point());
            let slope = (run.best().gradient(), best.gradient_norm);
            let level = best.value
                - run.region().descend(&mut self.candidate, 1.0 / run.audit().least_convexity(), slope);
            if level > potential.level {
                potential.level = level;
                std::mem::swap(&mut self.centre, &mut self.candidate);
            }
        }
        potential.at_step = best.value - potential.level;
        potential.at_step <= due
    }

    /// Asks for `y = (x_best + α·z)/(1 + α)`.
    pub fn extrapolate(&self, run: &mut Run, estimate: f64) {
        let alpha = contraction(run, estimate);
        let Workspace { best, point, .. } = run.workspace();
        sweep!(with [share = alpha / (1.0 + alpha)] read [x = best.point(), z = self.centre] write [y = point] sum [] {
            y = x + share * (z - x);
        });
    }

    /// Forms `prox((1 − α)z + α·y − (α/μ)·g)`, from the pending `y`.
    pub fn prepare(&mut self, run: &Run, estimate: f64, gradient: &[f64]) {
        let alpha = contraction(run, estimate);
        let length = alpha / run.audit().least_convexity();
        sweep!(
            with [alpha = alpha, length = length]
            read [y = run.pending().point(), z = self.centre, g = gradient]
            write [next = self.candidate]
            sum [] { next = z + alpha * (y - z) - length * g; }
        );
        run.region().prox(&mut self.candidate, length);
    }

    /// Completes a step that has succeeded.
    pub fn advance(&mut self, run: &Run, estimate: f64) {
        std::mem::swap(&mut self.centre, &mut self.candidate);
        if let Some(potential) = &mut self.potential {
            potential.level = run.best().value() - (1.0 - contraction(run, estimate)) * potential.at_step;
        }
    }
}
