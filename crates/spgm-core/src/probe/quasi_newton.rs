//! The default probe.

use super::curvature::Curvature;
use super::line_search::{LineSearch, Secant, Verdict};
use super::{Evaluation, Probe};
use crate::linalg::{self, Vector};
use crate::{Error, Memory, check_room};

/// After this many failed searches, one with the model and one without, the probe passes.
const FAILURES: u64 = 2;
/// A search from an interpolated base gets this many trials, since the base may be what is wrong.
const INTERPOLATED_TRIALS: u64 = 2;
/// While no curvature shows, each step is this many times the last.
const PACE: f64 = 10.0;

/// The default [`Probe`]: limited-memory BFGS with two refinements.
///
/// - Its initial matrix is a learnt diagonal (Gilbert and Lemaréchal) once the variables are seen
///   to differ in scale.
/// - Where `f` is a parabola along a step, it moves to the vertex without evaluating there. The
///   interpolated point stays inside the probe: it enters no proof, stopping test or result.
#[derive(Clone, Debug)]
pub struct QuasiNewton {
    pub(crate) model: Curvature,
    /// Where the next step starts.
    pub(crate) base: Vector,
    pub(crate) base_gradient: Vector,
    /// `None` if the base is to be taken from the best evaluation.
    pub(crate) base_value: Option<f64>,
    pub(crate) interpolated: bool,
    pub(crate) search: LineSearch,
    /// Searches from the best point that have failed since it last improved. After one the model
    /// is dropped, and after two the probe passes.
    pub(crate) failures: u64,
}

impl QuasiNewton {
    /// A probe for `dimension` variables that remembers `memory` steps, for a probe of your own to wrap.
    ///
    /// # Errors
    ///
    /// If the dimension is 0, the memory is out of range, or the storage cannot be allocated.
    pub fn new(dimension: usize, memory: usize) -> Result<Self, Error> {
        if dimension == 0 {
            return Err(Error::EmptyStart);
        }
        check_room(2 * Memory::Last(memory).capacity()? + 3, dimension)?;
        Ok(Self {
            model: Curvature::new(dimension, memory),
            base: Vector::zeros(dimension),
            base_gradient: Vector::zeros(dimension),
            base_value: None,
            interpolated: false,
            search: LineSearch::NEW,
            failures: 0,
        })
    }

    fn restart_at(&mut self, evaluation: &Evaluation<'_>) {
        linalg::copy(&mut self.base, evaluation.point);
        linalg::copy(&mut self.base_gradient, evaluation.gradient);
        (self.base_value, self.interpolated, self.search) = (Some(evaluation.value), false, LineSearch::NEW);
    }

    fn fail(&mut self) {
        self.base_value = None;
        if !self.interpolated {
            self.failures += 1;
            self.model.forget();
            self.model.scale = 0.0;
        }
    }
}

impl Probe for QuasiNewton {
    fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
        if self.failures >= FAILURES || point.len() != self.base.len() || best.point.len() != point.len() {
            return false;
        }
        if self.base_value.is_none() {
            self.restart_at(best);
        }
        if !self.model.scale.is_normal() {
            self.model.forget();
            // Fletcher's first step, to the vertex of a parabola whose minimum is zero. That is only
            // a guess, so it is kept between a unit and the size of the point.
            let slope = linalg::norm_squared(&self.base_gradient).sqrt();
            let longest = if self.failures == 0 { linalg::norm_squared(&self.base).sqrt() } else { 0.0 };
            let length = (2.0 * best.value / slope).min(longest).max(best.unit);
            self.model.scale = length / slope;
        }
        self.model.descend(&self.base, &self.base_gradient, self.search.step, point);
        true
    }

    fn observe(&mut self, evaluation: &Evaluation<'_>) {
        if evaluation.is_best {
            self.failures = 0;
        }
        let Some(base_value) = self.base_value.filter(|_| evaluation.point.len() == self.base.len()) else {
            return;
        };
        let rise = evaluation.value - base_value;
        if !evaluation.was_proposed && rise >= 0.0 {
            return;
        }
        if evaluation.value == f64::INFINITY {
            // An interpolated base may itself be outside the domain.
            if matches!(self.search.retreat(), Verdict::Failed)
                || (self.interpolated && self.search.trials > INTERPOLATED_TRIALS)
            {
                self.fail();
            }
            return;
        }
        let reached = [evaluation.point, evaluation.gradient];
        let pair = self.model.measure(reached, [&self.base, &self.base_gradient]);
        let secant = Secant { rise, slope: pair.slope, curvature: pair.sy, rounding: evaluation.rounding };
        let verdict = if self.interpolated && !secant.is_convex() {
            // The likely culprit is the interpolation: a V also looks like a parabola from its ends.
            Verdict::Failed
        } else if !evaluation.was_proposed {
            Verdict::Accept { fraction: 1.0, rise }
        } else if pair.slope < 0.0 {
            self.search.judge(secant)
        } else {
            Verdict::Failed
        };
        match verdict {
            Verdict::Accept { fraction, rise } => {
                if self.model.push(
                    &pair,
                    (fraction, secant.is_quadratic()),
                    reached,
                    [&mut self.base, &mut self.base_gradient],
                ) {
                    self.base_value = Some(base_value + rise);
                    (self.interpolated, self.search) = (fraction != 1.0, LineSearch::NEW);
                } else {
                    self.restart_at(evaluation);
                    if self.model.len == 0 {
                        // Still no curvature: keep the pace of the step that got here.
                        self.model.scale =
                            PACE * (pair.ss / linalg::norm_squared(evaluation.gradient)).sqrt();
                    }
                }
            }
            Verdict::Longer => {}
            // Better than every real point but not than the base: the interpolated value was too low.
            Verdict::Shorter | Verdict::Failed if self.interpolated && evaluation.is_best => {
                self.restart_at(evaluation)
            }
            Verdict::Shorter if !self.interpolated || self.search.trials < INTERPOLATED_TRIALS => {}
            Verdict::Shorter | Verdict::Failed => self.fail(),
        }
    }
}
