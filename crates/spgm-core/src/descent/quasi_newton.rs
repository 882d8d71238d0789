//! The default probe: it proposes a step of the [`Model`], has the [`Search`] judge the evaluation
//! there, and applies the [`Action`].

use super::faces::{Contact, Faces};
use super::initial::{InitialMatrix, Shape};
use super::memory::Retention;
use super::model::Model;
use super::orthant::Orthant;
use super::preconditioner::{Operator, Preconditioner, PreconditionerFault};
use super::search::{Action, Search, Trial};
use super::secant::{Pair, Secant, Step};
use super::tuning::TUNING;
use super::{Curvature, Evaluation, Probe, first_step, warm_start};
use crate::linalg::{self, Vector};
use crate::problem::region::Region;
use crate::{Error, check_room};

/// After this many failed searches, one with the model and one without, the probe passes.
const FAILURES: u64 = 2;

/// The default [`Probe`]: limited-memory BFGS with a Wolfe line search.
///
/// Its initial matrix is a learnt diagonal, and where `f` is a parabola along a step it moves to the
/// vertex without evaluating there. An interpolated point stays inside the probe: it enters no proof,
/// stopping test or result. With bounds or an L1 term it minimises its quadratic model plus that term.
#[derive(Clone, Debug)]
pub struct QuasiNewton {
    pub(super) model: Model,
    /// Where the next step starts.
    pub(super) base: Vector,
    pub(super) base_gradient: Vector,
    /// `None` if the base is to be taken from the best evaluation.
    pub(super) base_value: Option<f64>,
    pub(super) search: Search,
    pub(super) state: State,
    /// The direction's work space, if there are bounds or an L1 term.
    pub(super) faces: Option<Box<Faces>>,
    pub(super) fault: Option<PreconditionerFault>,
}

/// What the heuristics remember between evaluations.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct State {
    /// Whether the base is the vertex of a parabola rather than an evaluated point.
    pub interpolated: bool,
    /// Searches from the best point that have failed since it last improved.
    pub failures: u64,
    /// Whether an ending has failed its confirmation. That sets a preconditioner aside, since it may be what hid a direction.
    pub is_resumed: bool,
    /// Whether the latest point was chosen with the user's operator.
    pub preconditioned: bool,
    /// The steps on which a warm start's model has yet to prove itself.
    pub unproven: u64,
    /// The orthant of the start, until the function is seen to be quadratic or finite outside it.
    pub orthant: Option<Orthant>,
}

impl QuasiNewton {
    /// A probe for `dimension` variables that remembers `memory` steps, for a probe of your own to wrap.
    ///
    /// # Errors
    ///
    /// If the dimension is 0, the memory is out of range, or the storage cannot be allocated.
    #[inline]
    pub fn new(dimension: usize, memory: usize) -> Result<Self, Error> {
        Self::with_retention(dimension, Retention::fixed(memory))
    }

    #[inline]
    pub(crate) fn with_retention(dimension: usize, retention: Retention) -> Result<Self, Error> {
        if dimension == 0 {
            return Err(Error::EmptyStart);
        }
        check_room(retention.first_vectors(dimension)? + 3, dimension)?;
        Ok(Self {
            model: Model::new(dimension, retention),
            base: Vector::zeros(dimension),
            base_gradient: Vector::zeros(dimension),
            base_value: None,
            search: Search::NEW,
            state: State::default(),
            faces: None,
            fault: None,
        })
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn fault(&self) -> Option<PreconditionerFault> {
        self.fault
    }

    /// Fixes the diagonal of the initial Hessian, up to a factor.
    pub(crate) fn set_diagonal(&mut self, diagonal: &[f64]) -> Result<(), Error> {
        let earlier = self.model.try_clone()?;
        *self.model.initial_mut() = InitialMatrix::from_parts(diagonal, Shape::Given, 0.0);
        self.model.inherit(&earlier)
    }

    /// Begins with the curvature that another run has learnt.
    pub(crate) fn inherit(&mut self, earlier: &Model) -> Result<(), Error> {
        if !earlier.is_empty() {
            self.model.inherit(earlier)?;
            self.state.unproven = TUNING.warm_checks;
        }
        Ok(())
    }

    /// Writes the point at the search's step along the model's direction.
    #[inline]
    fn step(&mut self, region: &Region, user: &mut Preconditioner<'_>, point: &mut [f64]) {
        let (base, step) = ([&self.base[..], &self.base_gradient[..]], self.search.step);
        match &mut self.faces {
            None => self.model.descend(base, (step, None), user, point),
            Some(faces) => faces.propose(&mut self.model, base, step, (region, user), point),
        }
    }

    /// Reduces an evaluation to the numbers that the search judges.
    #[inline]
    fn measure(&mut self, evaluation: &Evaluation<'_>, rise: f64) -> (Pair, Trial, Contact) {
        let (point, region) = (evaluation.point, evaluation.region);
        let pair = self.model.measure([point, evaluation.gradient], [&self.base, &self.base_gradient]);
        let slope = pair.slope + region.penalty_rise(&self.base, point);
        // A slope that is only the rounding of a gradient which cancels the L1 term leads nowhere.
        let slope = if slope.abs() <= evaluation.epsilon * pair.slope.abs() { 0.0 } else { slope };
        let secant = Secant { rise, slope, curvature: pair.sy, rounding: evaluation.rounding };
        let (line, is_finite) = ([&self.base[..], point], rise < f64::INFINITY);
        let contact = self
            .faces
            .as_mut()
            .filter(|_| is_finite)
            .map_or(Contact::NONE, |faces| faces.contact(line, secant.vertex(), region));
        let edge = if is_finite {
            Orthant::follow(&mut self.state.orthant, line, region, &secant, pair.ss)
        } else {
            0.0
        };
        let trial = Trial {
            secant,
            is_best: evaluation.is_best,
            from_vertex: self.state.interpolated,
            can_lengthen: !contact.stopped,
            can_reach_vertex: !contact.bent && secant.vertex() < edge && TUNING.interpolates,
        };
        (pair, trial, contact)
    }

    /// Carries out the search's decision. `next` is the search that follows.
    #[inline]
    fn apply(
        &mut self,
        (action, next): (Action, Search),
        evaluation: &Evaluation<'_>,
        (pair, trial, contact): &(Pair, Trial, Contact),
    ) {
        let (fraction, rise) = match action {
            Action::Lengthen | Action::Shorten => return self.search = next,
            Action::GiveUp => return self.give_up(),
            Action::Accept => (1.0, trial.secant.rise),
            Action::Interpolate { fraction, rise } => (fraction, rise),
            Action::NullStep => (0.0, 0.0),
        };
        let length = (evaluation.was_proposed && !contact.stopped).then_some(self.search.step);
        let step = Step { pair, secant: &trial.secant, fraction, length };
        self.search = next;
        if self.model.learn(
            &step,
            [evaluation.point, evaluation.gradient],
            [&mut self.base, &mut self.base_gradient],
        ) {
            self.base_value = self.base_value.map(|value| value + rise);
            self.state.interpolated = if fraction == 0.0 { self.state.interpolated } else { fraction != 1.0 };
            self.faces.iter_mut().for_each(|faces| faces.forget_target());
        } else if fraction == 0.0 {
            self.give_up();
        } else {
            self.move_base_to(evaluation);
            if self.model.is_empty() {
                // Still no curvature shows, so the next step is longer than this one.
                self.model.initial_mut().set_scale(TUNING.growth * pair.shs / pair.slope.abs());
            }
        }
    }

    /// Gives up a search, and goes back to the best point. An interpolated base takes the blame for
    /// the failure; otherwise the model does, and is dropped.
    fn give_up(&mut self) {
        (self.base_value, self.search) = (None, Search::NEW);
        if !self.state.interpolated {
            self.state.failures += 1;
            self.model.forget();
        }
    }

    /// Checks a warm start's model against a trial, and drops it if it fails.
    fn confirms_warm_start(&mut self, evaluation: &Evaluation<'_>, secant: &Secant) -> bool {
        let ends = [[&self.base[..], &self.base_gradient[..]], [evaluation.point, evaluation.gradient]];
        self.state.unproven -= 1;
        // The user's operator is not at hand here, and without it the model has another shape.
        let is_refuted = warm_start::has_wrong_scale(self.search.step, secant)
            || (!self.state.preconditioned
                && warm_start::has_wrong_shape(&self.model, ends, self.search.step, secant));
        if is_refuted {
            (self.base_value, self.search, self.state.unproven) = (None, Search::NEW, 0);
            self.model.forget();
        }
        !is_refuted
    }

    fn move_base_to(&mut self, evaluation: &Evaluation<'_>) {
        linalg::copy(&mut self.base, evaluation.point);
        linalg::copy(&mut self.base_gradient, evaluation.gradient);
        (self.base_value, self.state.interpolated) = (Some(evaluation.value), false);
        self.faces.iter_mut().for_each(|faces| faces.forget_target());
    }
}

impl Probe for QuasiNewton {
    #[inline]
    fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
        self.propose_preconditioned(best, None, point)
    }

    #[inline]
    fn propose_preconditioned(
        &mut self,
        best: &Evaluation<'_>,
        operator: Option<Operator<'_>>,
        point: &mut [f64],
    ) -> bool {
        if self.state.failures >= FAILURES
            || point.len() != self.base.len()
            || best.point.len() != point.len()
        {
            return false;
        }
        self.prepare(best.region);
        if self.base_value.is_none() {
            self.move_base_to(best);
        }
        let user =
            &mut Preconditioner::new(operator.filter(|_| self.fault.is_none() && !self.state.is_resumed));
        if !self.model.initial().scale().is_normal() {
            self.model.forget();
            first_step::choose(&mut self.model, best, user, point);
        }
        self.model.fill_in(user);
        self.step(best.region, user, point);
        let known = self.search.short.map_or(0.0, |short| short.step);
        let line = (self.search.step, known);
        if let Some(step) = self
            .state
            .orthant
            .as_mut()
            .and_then(|orthant| orthant.shorten([&self.base, point], best.region, line))
        {
            self.search.step = step;
            self.step(best.region, user, point);
        }
        (self.fault, self.state.preconditioned) = (self.fault.or(user.fault()), user.is_usable());
        true
    }

    /// A probe that another wraps is not told of the region until it is used.
    #[inline]
    fn prepare(&mut self, region: &Region) {
        if self.faces.is_some() == region.is_plain() {
            let faces = || Box::new(Faces::new(self.base.len(), self.model.pairs().capacity()));
            self.faces = (!region.is_plain()).then(faces);
        }
    }

    fn curvature_model(&self) -> Option<&Model> {
        Some(&self.model)
    }

    fn resume(&mut self, measured: &Curvature) {
        (self.base_value, self.search) = (None, Search::NEW);
        self.state = State { failures: 0, unproven: 0, is_resumed: true, ..self.state };
        self.model.take_in(measured);
    }

    fn observe(&mut self, evaluation: &Evaluation<'_>) {
        if evaluation.is_best {
            self.state.failures = 0;
        }
        if evaluation.is_first {
            self.state.orthant = Orthant::around(evaluation);
        }
        let Some(base_value) = self.base_value.filter(|_| evaluation.point.len() == self.base.len()) else {
            return;
        };
        let rise = evaluation.value - base_value;
        if !evaluation.was_proposed && rise >= 0.0 {
            return;
        }
        self.prepare(evaluation.region);
        if rise == f64::INFINITY
            && self.faces.as_mut().is_some_and(|faces| faces.blame_bounds(&self.base, evaluation))
        {
            return self.search = Search::NEW;
        }
        let measured @ (_, trial, _) = self.measure(evaluation, rise);
        if evaluation.was_proposed
            && self.state.unproven > 0
            && !self.confirms_warm_start(evaluation, &trial.secant)
        {
            return;
        }
        let decision =
            if evaluation.was_proposed { self.search.judge(&trial) } else { (Action::Accept, Search::NEW) };
        self.apply(decision, evaluation, &measured);
    }
}
