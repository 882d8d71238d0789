//! The step that OGM, SPGM and the guard share: the paper's Lemma 3.

use crate::linalg::{Vector, sweep};
use crate::proof::Row;
use crate::proof::audit::Audit;
use crate::run::sample::Sample;
use crate::run::{Run, Workspace};

/// The paper's `δ(τ)`.
pub(crate) fn increment(tau: f64, is_final: bool) -> f64 {
    if is_final { 0.5 * (1.0 + (1.0 + 4.0 * tau).sqrt()) } else { 1.0 + (1.0 + 2.0 * tau).sqrt() }
}

/// `τ` after `steps` more worst-case steps, of which the last is final.
pub(crate) fn forecast(mut tau: f64, steps: u64) -> f64 {
    // Beyond this many steps, √τ is credited with the 1/√2 per step that it gains at least.
    const EXACT: u64 = 1_000_000;
    if steps > EXACT {
        tau = (tau.sqrt() + (steps - EXACT) as f64 * std::f64::consts::FRAC_1_SQRT_2).powi(2);
    }
    (0..steps.min(EXACT)).rev().fold(tau, |tau, left| tau + increment(tau, left == 0))
}

/// `target = point + share·(z − point)`, where `z = origin − scale·vector`.
pub(crate) fn blend(
    target: &mut [f64],
    point: &[f64],
    share: f64,
    origin: &[f64],
    (scale, vector): (f64, &[f64]),
) {
    sweep!(with [share = share, scale = scale] read [x = point, x0 = origin, w = vector] write [out = target] sum [] {
        out = x + share * ((x0 - x) - scale * w);
    });
}

/// The step from an aggregate with pre-rate `τ` to one with `τ + δ`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Momentum {
    /// `δ/L`.
    step: f64,
    is_final: bool,
}

impl Momentum {
    /// The step that takes in the start: `τ_{0,0} = 2`.
    pub fn first(smoothness: f64) -> Self {
        Self { step: 2.0 / smoothness, is_final: false }
    }

    /// The step from `from`: `δ = δ(τ)`.
    pub fn after(from: &Row, audit: &Audit, is_final: bool) -> Self {
        let smoothness = audit.given_smoothness();
        Self { step: increment(from.weight * smoothness, is_final) / smoothness, is_final }
    }

    /// Asks for `x = (τ·x⁺ + δ·z)/(τ + δ)`.
    pub fn ask(&self, run: &mut Run, descended: &[f64], from: &Row, vector: (f64, &[f64])) {
        let Workspace { origin, point, .. } = run.workspace();
        blend(point, descended, self.step / (from.weight + self.step), origin, vector);
        run.seal();
    }

    /// `z ← z − (δ/L)·g`. The new `τ` is a pre-rate, which speaks of `f⁺`, or after the final step
    /// a rate, which speaks of `f`.
    pub fn absorb(
        &self,
        from: &Row,
        vector: (f64, &mut [f64]),
        (sample, gradient): (&Sample, &[f64]),
        audit: &Audit,
    ) -> Row {
        let level = sample.value - if self.is_final { 0.0 } else { sample.descent(audit.given_smoothness()) };
        from.absorb(vector, self.step, (&Row::cut(sample, audit), gradient), level)
    }
}

/// The point `x⁺ = x − g/L` with the lowest `f⁺ = f − ‖g‖²/(2L)` of the whole run.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub point: Vector,
    /// `f⁺` of that point.
    pub level: f64,
    /// The lowest `f⁺` seen, which is within rounding of `level`.
    pub lowest: f64,
}

impl Anchor {
    pub fn new(dimension: usize) -> Self {
        Self { point: Vector::zeros(dimension), level: f64::INFINITY, lowest: f64::INFINITY }
    }

    /// Moves to the pending evaluation if it is lower. A tie within rounding goes to the
    /// newer point; otherwise one lucky rounding would pin the run while gradients can still fall.
    pub fn offer(&mut self, sample: &Sample, run: &Run) {
        let smoothness = run.audit().given_smoothness();
        let level = sample.value - sample.descent(smoothness);
        self.lowest = self.lowest.min(level);
        if level <= self.lowest + sample.allowance / 8.0 {
            self.level = level;
            run.region().descend_from(run.pending().evaluated(), 1.0 / smoothness, &mut self.point);
        }
    }
}

/// The weight `a` of Nesterov's step: `M·a² = A + a`.
pub(crate) fn nesterov_step(weight: f64, estimate: f64) -> f64 {
    increment(weight * estimate, true) / estimate
}
