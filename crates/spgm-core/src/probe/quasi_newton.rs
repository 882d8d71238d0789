//! The default probe.

use super::bounded::Bounded;
use super::curvature::{Advance, Curvature, Outcome};
use super::line_search::{LineSearch, Secant, Verdict};
use super::orthant::Orthant;
use super::tuning::TUNING;
use super::{Evaluation, Probe, first_step};
use crate::linalg::{self, Vector};
use crate::region::Region;
use crate::{Error, Memory, check_room};

/// The default [`Probe`]: limited-memory BFGS with three refinements.
///
/// - Its initial matrix is a learnt diagonal (Gilbert and Lemaréchal) once the variables are seen
///   to differ in scale.
/// - While the Hessian stays the same, a full memory drops its softest pair rather than its oldest.
/// - Where `f` is a parabola along a step, it moves to the vertex without evaluating there. The
///   interpolated point stays inside the probe: it enters no proof, stopping test or result.
///
/// With bounds or an L1 term it minimises its quadratic model plus that term, face by face.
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
    /// The orthant of the start, until the function is seen to be quadratic or finite outside it.
    pub(crate) orthant: Option<Orthant>,
    /// Whether the next fresh start scales each variable by its own size.
    pub(crate) rescaling: bool,
    /// What bounds or an L1 term add.
    pub(crate) bounded: Option<Box<Bounded>>,
    /// The step that the next search begins with. The model about the best point is the one about
    /// an interpolated base, so a search that changes over to it would else repeat its trials.
    pub(crate) resume_step: f64,
}

impl QuasiNewton {
    /// A probe for `dimension` variables that remembers `memory` steps, for a probe of your own to wrap.
    ///
    /// # Errors
    ///
    /// If the dimension is 0, the memory is out of range, or the storage cannot be allocated.
    #[inline]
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
            orthant: None,
            rescaling: false,
            bounded: None,
            resume_step: 1.0,
        })
    }

    /// Lets the memory grow with the run.
    pub(crate) fn let_grow(&mut self) {
        self.model.retention.let_grow(self.base.len());
    }

    /// Makes room for the work that `region` needs. A probe that another wraps is not told of the
    /// region until it is used.
    #[inline]
    pub(crate) fn fit(&mut self, region: &Region) {
        if self.model.has_faces == region.is_plain() {
            self.model.has_faces = !region.is_plain();
            self.bounded = self
                .model
                .has_faces
                .then(|| Box::new(Bounded::new(self.base.len(), self.model.pairs.capacity())));
        }
    }

    /// Starts afresh from the best point, with each variable scaled by its own size.
    pub(crate) fn rescale(&mut self) {
        (self.base_value, self.failures, self.rescaling, self.model.scale) = (None, 0, true, 0.0);
    }

    /// Sets the model of a first step from the base, which is the best point.
    fn guess_model(&mut self, best: &Evaluation<'_>) {
        self.model.forget();
        let Self { bounded, base, base_gradient, .. } = self;
        let gradient = bounded.as_mut().map_or(&base_gradient[..], |bounded| {
            bounded.faces.least_subgradient([base, base_gradient], best.region)
        });
        if std::mem::take(&mut self.rescaling) {
            self.model.scale = TUNING.relative_step / self.model.scale_by_sizes(base, gradient, 0.0);
        } else if self.failures == 0 && first_step::has_mixed_sizes(base) {
            let slope = self.model.scale_by_sizes(base, gradient, 1.0);
            self.model.scale = first_step::length(best.value, slope, 1.0, 1.0) / slope;
        } else {
            let slope = linalg::norm_squared(gradient).sqrt();
            let size = if self.failures == 0 { linalg::norm_squared(base).sqrt() } else { 0.0 };
            let length = first_step::length(best.value, slope, size, best.unit);
            let corner = (self.failures == 0).then(|| best.region.way_to_corner(base, gradient)).flatten();
            self.model.scale = corner.map_or(length, |way| first_step::in_box(length, way)) / slope;
        }
    }

    pub(super) fn restart_at(&mut self, evaluation: &Evaluation<'_>) {
        linalg::copy(&mut self.base, evaluation.point);
        linalg::copy(&mut self.base_gradient, evaluation.gradient);
        (self.base_value, self.interpolated, self.search) = (Some(evaluation.value), false, LineSearch::NEW);
        self.bounded.iter_mut().for_each(|bounded| bounded.faces.has_target = false);
    }

    pub(super) fn fail(&mut self) {
        self.base_value = None;
        self.resume_step = if self.interpolated { self.search.step.min(1.0) } else { 1.0 };
        if !self.interpolated {
            self.failures += 1;
            self.model.forget();
            self.model.scale = 0.0;
        }
    }
}

impl Probe for QuasiNewton {
    #[inline]
    fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
        if self.failures >= TUNING.failures
            || point.len() != self.base.len()
            || best.point.len() != point.len()
        {
            return false;
        }
        self.fit(best.region);
        if self.base_value.is_none() {
            self.restart_at(best);
            self.search.step = std::mem::replace(&mut self.resume_step, 1.0);
        }
        if !self.model.scale.is_normal() {
            self.guess_model(best);
        }
        let Self { model, base, base_gradient, search, orthant, bounded, .. } = self;
        if let Some(Bounded { faces, shy, .. }) = bounded.as_deref_mut() {
            faces.propose(model, [base, base_gradient], search.step, shy.terms(base, best.region), point);
            return true;
        }
        model.descend(base, base_gradient, search.step, point);
        let known = search.short.map_or(0.0, |short| short.step);
        if let Some(step) =
            orthant.as_mut().and_then(|orthant| orthant.shorten(base, point, search.step, known))
        {
            search.step = step;
            model.descend(base, base_gradient, step, point);
        }
        true
    }

    fn observe(&mut self, evaluation: &Evaluation<'_>) {
        if evaluation.is_best {
            self.failures = 0;
        }
        if evaluation.is_first && evaluation.region.is_plain() {
            self.orthant = Orthant::around(evaluation.point);
        }
        let Some(base_value) = self.base_value.filter(|_| evaluation.point.len() == self.base.len()) else {
            return;
        };
        let rise = evaluation.value - base_value;
        if !evaluation.was_proposed && rise >= 0.0 {
            return;
        }
        self.fit(evaluation.region);
        if self.bounded.is_some() {
            return self.observe_on_faces(evaluation, base_value);
        }
        if evaluation.value == f64::INFINITY {
            // An interpolated base may itself be outside the domain.
            if matches!(self.search.retreat(), Verdict::Failed)
                || (self.interpolated && self.search.trials > TUNING.interpolated_trials)
            {
                self.fail();
            }
            return;
        }
        let reached = [evaluation.point, evaluation.gradient];
        let mut pair = self.model.measure(reached, [&self.base, &self.base_gradient]);
        let secant = Secant { rise, slope: pair.slope, curvature: pair.sy, rounding: evaluation.rounding };
        self.orthant =
            self.orthant.filter(|orthant| !secant.is_quadratic() && orthant.contains(evaluation.point));
        let edge = self.orthant.as_mut().map_or(f64::INFINITY, |orthant| {
            orthant.curvature = pair.sy / pair.ss;
            orthant.edge(&self.base, evaluation.point)
        });
        let verdict = if self.interpolated && !secant.is_convex() {
            // The likely culprit is the interpolation: a V also looks like a parabola from its ends.
            Verdict::Failed
        } else if !evaluation.was_proposed {
            Verdict::Accept { fraction: 1.0, rise }
        } else if self.search.is_lesson(&secant) {
            Verdict::Accept { fraction: 0.0, rise: 0.0 }
        } else if pair.slope < 0.0 {
            self.search.judge(secant)
        } else {
            Verdict::Failed
        };
        match verdict {
            Verdict::Accept { fraction, rise } => {
                let (fraction, rise) = if fraction < edge { (fraction, rise) } else { (1.0, secant.rise) };
                if !self.model.pairs.is_empty() && self.search.step * fraction > TUNING.stale {
                    self.model.forget();
                    pair = self.model.measure(reached, [&self.base, &self.base_gradient]);
                }
                let outcome = Outcome::of(evaluation, self.search.step);
                if self.model.push(
                    &pair,
                    Advance { fraction, secant: &secant, outcome, held_some: false },
                    reached,
                    [&mut self.base, &mut self.base_gradient],
                ) {
                    self.base_value = Some(base_value + rise);

                    self.interpolated = if fraction == 0.0 { self.interpolated } else { fraction != 1.0 };
                    self.search = if evaluation.was_proposed {
                        self.search.next(fraction, &secant)
                    } else {
                        LineSearch::NEW
                    };
                } else if fraction == 0.0 {
                    self.fail();
                } else {
                    self.restart_at(evaluation);
                    if self.model.pairs.is_empty() {
                        // Still no curvature: keep the pace of the step that got here.
                        self.model.scale =
                            TUNING.pace * (pair.ss / linalg::norm_squared(evaluation.gradient)).sqrt();
                    }
                }
            }
            Verdict::Longer => {}
            // Better than every real point but not than the base: the interpolated value was too low.
            Verdict::Shorter | Verdict::Failed if self.interpolated && evaluation.is_best => {
                self.restart_at(evaluation)
            }
            Verdict::Shorter if !self.interpolated || self.search.trials < TUNING.interpolated_trials => {}
            Verdict::Shorter | Verdict::Failed => self.fail(),
        }
    }
}
