//! The guarded method for a function that gives only its values.

mod conjugate;
pub(crate) mod gradient;
mod line;

use std::cell::Cell;

pub use line::Batch;

use self::gradient::{Scheme, Step};
use self::line::{Around, Line, Values};
use crate::problem::region::{Region, Term};
use crate::{
    Differences, Error, GuardedSpgm, HessianError, InverseHessian, Method, Outcome, PerVariable, Settings,
    Status,
};

/// The most variables whose ending is measured in every direction, at about `d²/2` calls. With more, single
/// variables are measured, after the few directions of the descent's own confirmation.
pub(crate) const COMPLETE: usize = 50;
/// A second difference aims at this share of the function's scale.
const AIM: f64 = 1e-5;
/// While a predicted gain is not found, noise is suspected, and the aim is raised a hundredfold this often.
const COARSENINGS: i32 = 2;
/// The most times that a descent is resumed.
const ROUNDS: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
enum Ending {
    Budget,
    /// The measurement found little left to gain.
    Confirmed,
    /// It was not needed, or found nothing lower, so the descent's own verdict stands.
    Unrefuted,
    /// Every measurement found something lower.
    Endless,
}

/// All that a step changes besides the descent. It is stored as it stands: the order of the fields here and
/// in their types is the format, which is frozen once released.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
struct State {
    scheme: Scheme,
    calls: u64,
    gradients: u64,
    first_value: f64,
    rounds: u32,
    coarsenings: i32,
    remaining: Option<(f64, bool)>,
    ending: Option<Ending>,
}

/// A run that needs no gradient: it asks for batches of points, and is told their values.
///
/// It descends on forward differences. Then it measures, by second differences along conjugate directions,
/// what a Newton step would still gain. If that is too much, it takes the step and descends again on central
/// differences. No point is outside the bounds, the budget counts calls, and nothing is proved.
///
/// ```
/// let mut run = spgm_core::Settings::new().by_differences(&[0.0, 0.0])?;
/// while let Some(batch) = run.ask() {
///     let values: Vec<f64> = batch.points().map(|x| (x[0] - 2.0).cosh() + (x[1] - x[0]).powi(2)).collect();
///     run.tell(&values)?;
/// }
/// assert!(run.outcome().is_success() && (run.outcome().point()[1] - 2.0).abs() < 1e-5);
/// # Ok::<(), spgm_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ByDifferences {
    settings: Settings,
    region: Region,
    descent: GuardedSpgm,
    state: State,
    /// The values told within the current step, which is run again from them until it needs no more.
    told: Vec<Vec<f64>>,
    asked: Option<Batch>,
}

impl ByDifferences {
    pub(crate) fn new(settings: &Settings, start: &[f64]) -> Result<Self, Error> {
        /// The steps and a copy of them, the bounds, and the lines and points of one gradient.
        const VECTORS: usize = 64;
        let rules = settings.stopping();
        if rules.gap > 0.0 || rules.proved_gap > 0.0 {
            return Err(Error::Unsupported(
                "finite differences prove nothing: to stop on a gap, give a gradient",
            ));
        }
        let mut descent = settings.descent(start, settings.warm_start())?;
        crate::check_room(VECTORS, start.len())?;
        let step = |x: &f64| Step { typical: gradient::size(*x).min(1.0), ..Step::default() };
        let steps = descent.ask().unwrap_or(start).iter().map(step).collect();
        let is_single = settings.precision() != crate::Precision::Double;
        let state = State {
            scheme: Scheme { steps, is_central: false, is_single },
            calls: 0,
            gradients: 0,
            first_value: 0.0,
            rounds: 0,
            coarsenings: 0,
            remaining: None,
            ending: None,
        };
        let (settings, region) = (settings.without_warm_start(), settings.region(start.len())?);
        Ok(Self { settings, region, descent, state, told: Vec::new(), asked: None })
    }

    /// Takes central differences from the start, at twice the calls.
    #[must_use]
    pub fn with_central_differences(mut self) -> Self {
        self.state.scheme.is_central = true;
        Self { told: Vec::new(), asked: None, ..self }
    }

    /// Fixes the gradient's steps: as a share of `|x|` where that is given, and else absolutely. Zero gives none.
    ///
    /// # Errors
    ///
    /// If an entry is negative or not finite, or a list has not one entry per variable.
    pub fn with_steps(
        mut self,
        absolute: impl Into<PerVariable>,
        relative: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        let (lists, steps) = ([absolute.into(), relative.into()], &mut self.state.scheme.steps);
        lists.iter().try_for_each(|list| list.check_length("list of steps", steps.len()))?;
        lists.iter().try_for_each(|list| list.check_not_negative("step"))?;
        for (i, step) in steps.iter_mut().enumerate() {
            (step.absolute, step.relative) = (lists[0].at(i), lists[1].at(i));
        }
        Ok(Self { told: Vec::new(), asked: None, ..self })
    }

    /// The points to evaluate next, or `None` once the run has ended. Asking again gives the same points.
    pub fn ask(&mut self) -> Option<&Batch> {
        while self.asked.is_none() && self.state.ending.is_none() {
            self.replay();
        }
        self.asked.as_ref()
    }

    /// Reports the values at the points last asked for, without any L1 term.
    ///
    /// # Errors
    ///
    /// If no batch is outstanding, or it has another number of points. An error changes nothing.
    pub fn tell(&mut self, values: &[f64]) -> Result<Status, Error> {
        let (expected, found) = (self.asked.as_ref().ok_or(Error::NotAsked)?.changes.len(), values.len());
        if found != expected {
            return Err(Error::Length { name: "list of values", expected, found });
        }
        self.told.push(values.to_vec());
        self.replay();
        Ok(self.status())
    }

    fn replay(&mut self) {
        let (told, mut asked) = (std::mem::take(&mut self.told), None);
        let mut answers = told.iter().cloned();
        self.advance(&mut |batch| {
            let answer = answers.next();
            asked = answer.is_none().then(|| batch.clone());
            answer
        });
        if asked.is_some() {
            (self.told, self.asked) = (told, asked);
        }
    }

    /// Takes one whole step, a gradient or a measurement, with `values` evaluating each of its batches. If that
    /// returns `None`, the run is as it was before the step.
    pub fn advance(&mut self, values: &mut Values<'_>) -> Status {
        (self.told, self.asked) = (Vec::new(), None);
        let (mut state, mut calls, mut is_spent) = (self.state.clone(), self.state.calls, false);
        // The first step is always completed, so that there is a best point.
        let budget = self.settings.stopping().budget().filter(|_| calls > 0).unwrap_or(u64::MAX);
        let mut counted = |batch: &Batch| {
            is_spent = batch.changes.len() as u64 > budget.saturating_sub(calls);
            (!is_spent).then(|| values(batch))?.inspect(|_| calls += batch.changes.len() as u64)
        };
        let done = match self.descent.ask().map(<[f64]>::to_vec) {
            _ if state.ending.is_some() => None,
            Some(point) => self.evaluate(&mut state, &point, &mut counted).map(|(value, gradient)| {
                _ = self.descent.tell(value, &gradient);
            }),
            None => self.measure(&mut state, &mut counted),
        };
        if done.is_some() {
            self.state = State { calls, ..state };
        } else if is_spent {
            (self.state.calls, self.state.ending) = (calls, Some(Ending::Budget));
        }
        self.status()
    }

    /// The surroundings of a point for the function alone, with no L1 term.
    fn around<'a, 'b>(&self, point: &'a [f64], value: f64, values: &'a mut Values<'b>) -> Around<'a, 'b> {
        let terms = (0..point.len()).map(|i| Term { weight: 0.0, ..self.region.term(i) }).collect();
        Around { point, value, terms, precision: self.settings.precision(), values }
    }

    fn evaluate(&self, state: &mut State, point: &[f64], values: &mut Values<'_>) -> Option<(f64, Vec<f64>)> {
        let value = value_at(point, values)?;
        if !value.is_finite() {
            return Some((value, vec![f64::NAN; point.len()]));
        }
        state.gradients += 1;
        if state.gradients == 1 {
            state.first_value = value + self.region.penalty(point);
        }
        Some((value, state.scheme.gradient(&mut self.around(point, value, values), state.gradients == 1)?))
    }

    /// What differences of values are judged against: the median of the value, the gain so far and 1, since a
    /// constant term inflates the first and a poor start the second. With it comes the aim of a second difference.
    fn scale_and_aim(&self) -> (f64, f64) {
        let value = self.descent.solution().value();
        let gain = (self.state.first_value - value).abs();
        let scale = Some(value.abs().clamp(gain.min(1.0), gain.max(1.0))).filter(|scale| scale.is_normal());
        let aim = (AIM * scale.unwrap_or(1.0)).max(1e3 * self.state.scheme.epsilon() * value.abs());
        (scale.unwrap_or(1.0), aim * 100f64.powi(self.state.coarsenings))
    }

    fn coordinate_lines(&self, around: &mut Around<'_, '_>, aim: f64) -> Option<Vec<Line>> {
        let steps = self.state.scheme.steps.iter().enumerate();
        let lines =
            steps.filter(|(i, _)| around.terms[*i].lower < around.terms[*i].upper).map(|(i, step)| {
                let usual = AIM.sqrt() * around.point[i].abs().max(step.typical);
                let length = if step.measured > 0.0 { 10.0 * step.measured } else { usual };
                (vec![(i, 1.0)], length.max(step.least).max(step.absolute), f64::MAX)
            });
        conjugate::fit(around, lines.collect(), aim)
    }

    /// Ends the run whose descent has ended, or begins another descent.
    fn measure(&mut self, state: &mut State, values: &mut Values<'_>) -> Option<()> {
        let (best, rules) = (self.descent.solution(), self.settings.stopping());
        let (point, status) = (best.point(), best.status());
        // A tolerance on the gradient's norm or on the change of the value means just what it says.
        let is_bare = rules.relative_gain() == 0.0 && best.gradient_norm() > 0.0;
        let is_literal =
            rules.is_success(status) && (!rules.confirms() || (is_bare && status.is_converged()));
        if is_literal || !best.value().is_finite() || matches!(status, Status::Diverged | Status::Interrupted)
        {
            state.ending = Some(Ending::Unrefuted);
            return Some(());
        }
        let (scale, aim) = self.scale_and_aim();
        let rounding = 4.0 * state.scheme.epsilon() * best.value().abs();
        let tolerable = (rules.relative_gain().max(AIM * AIM) * scale).max(rounding);
        let mut around = self.around(point, best.value() - self.region.penalty(point), values);
        for (i, term) in around.terms.iter_mut().enumerate() {
            // The L1 term is smooth on one side of zero: the variable's own, or else the one that descends.
            let Term { lower, upper, weight } = self.region.term(i);
            let is_positive = if point[i] == 0.0 { best.gradient()[i] < 0.0 } else { point[i] > 0.0 };
            let side = if is_positive { (lower.max(0.0), upper) } else { (lower, upper.min(0.0)) };
            *term = if weight > 0.0 { Term { lower: side.0, upper: side.1, weight } } else { *term };
        }

        let mut lines = self.coordinate_lines(&mut around, aim)?;
        for line in lines.iter().filter(|line| line.bend().is_normal()) {
            let step = &mut state.scheme.steps[line.variable()];
            (step.measured, step.least) = (0.1 * line.offsets[0].abs(), 0.0);
        }
        let is_held = |line: &Line| {
            let (back, ahead) = around.room(&line.direction);
            back.min(ahead) == 0.0 && line.slope() * line.offsets[0] > line.bend().abs()
        };
        lines.retain(|line| !is_held(line));
        let is_complete = lines.len() <= COMPLETE && lines.iter().all(|line| line.bend().is_finite());
        if lines.len() <= COMPLETE {
            lines = conjugate::conjugate(&mut around, lines, aim)?;
        }
        let (newton, gain) = conjugate::newton_step(&around, &lines, aim);
        state.remaining = Some((gain, is_complete));

        let probes =
            lines.iter().flat_map(|line| [0, 1].map(|k| (line.rises[k], line.step(line.offsets[k]))));
        let mut lowest = probes.fold((0.0, Vec::new()), |a, b| if b.0 < a.0 { b } else { a });
        for share in (0..6).map(|k| 0.25f64.powi(k)).take_while(|share| share * gain > tolerable) {
            let step: Vec<_> = newton.iter().map(|&(i, entry)| (i, share * entry)).collect();
            let rise = around.rises([step.clone()])?[0];
            lowest = if rise < lowest.0 { (rise, step) } else { lowest };
            if rise < -0.25 * share * gain {
                break;
            }
        }
        let is_confirmed = gain <= tolerable && is_complete;
        let deserves_central = !state.scheme.is_central
            && !rules.is_success(if is_confirmed { confirmed(status, &rules) } else { status });
        if lowest.0 < -tolerable || deserves_central {
            let next = around.batch([lowest.1]).point(0);
            return self.resume(state, &next, values);
        }
        match (is_confirmed, gain > tolerable && state.coarsenings < COARSENINGS) {
            (true, _) => state.ending = Some(Ending::Confirmed),
            (_, true) => state.coarsenings += 1,
            _ => state.ending = Some(Ending::Unrefuted),
        }
        Some(())
    }

    /// Begins a descent on central differences, with the curvature of the last one.
    fn resume(&mut self, state: &mut State, point: &[f64], values: &mut Values<'_>) -> Option<()> {
        (state.scheme.is_central, state.rounds) = (true, state.rounds + 1);
        let (value, gradient) = self.evaluate(state, point, values)?;
        let next = self.settings.descent(point, Some(self.descent.model())).and_then(|mut next| {
            next.ask();
            next.tell(value, &gradient).map(|_| next)
        });
        match next {
            Ok(next) if next.solution().gradient_norm().is_finite() => {
                (self.descent, state.remaining) = (next, None);
                state.ending = (state.rounds >= ROUNDS).then_some(Ending::Endless);
            }
            _ => state.ending = Some(Ending::Endless),
        }
        Some(())
    }

    /// Whether the run has ended, and why.
    pub fn status(&self) -> Status {
        match (self.state.ending, self.descent.solution().status()) {
            (None, _) => Status::Running,
            (Some(Ending::Budget), _) => Status::Budget,
            (Some(Ending::Endless), _) => Status::Stalled,
            (Some(Ending::Confirmed), status) => confirmed(status, &self.settings.stopping()),
            // Differences that are all zero show no more than that.
            (Some(Ending::Unrefuted), Status::Minimizer) => Status::RoundingFloor,
            (Some(Ending::Unrefuted), status) => status,
        }
    }

    /// The best point so far, with no certificate. Its evaluations are the calls of the function.
    pub fn outcome(&self) -> Outcome {
        let best = self.descent.solution();
        let best = (best.point().to_vec(), best.value(), best.gradient().to_vec());
        let outcome = Outcome::new(best, self.state.calls, self.status(), self.settings.stopping());
        self.state
            .remaining
            .into_iter()
            .fold(outcome, |outcome, (gain, all)| outcome.with_remaining(gain, all))
    }

    /// Whether the points last asked for measure an ending. Such points can lie far from the best one: if the
    /// function cannot be evaluated there, tell NaN.
    pub fn is_measuring(&self) -> bool {
        self.descent.solution().status() != Status::Running || self.descent.is_measuring()
    }

    /// The number of gradients that have been estimated.
    pub fn gradients(&self) -> u64 {
        self.state.gradients
    }

    /// The current descent, which holds the best point and the model. Its certificate means nothing.
    pub fn descent(&self) -> &GuardedSpgm {
        &self.descent
    }

    /// The same, for [`Method::ask_preconditioned`] before each step.
    pub fn descent_mut(&mut self) -> &mut GuardedSpgm {
        &mut self.descent
    }

    /// Measures the inverse Hessian at the best point, well enough for standard errors, in `20d²` calls or more.
    ///
    /// # Errors
    ///
    /// As for [`Differences::inverse_hessian`].
    pub fn inverse_hessian<E>(
        &self,
        mut values: impl FnMut(&Batch) -> Result<Vec<f64>, E>,
    ) -> Result<InverseHessian, HessianError<E>> {
        let failure = Cell::new(None);
        let values = &mut |batch: &Batch| values(batch).map_err(|error| failure.set(Some(error))).ok();
        let (point, [lower, upper, weights]) = (self.descent.solution().point(), self.region.parts());
        if point.len() > Differences::MAX_VARIABLES {
            return Err(HessianError::TooLarge { dimension: point.len() });
        }
        crate::check_room(8 * point.len(), point.len())?;
        let value = self.descent.solution().value() - self.region.penalty(point);
        let (mut around, aim) = (self.around(point, value, values), self.scale_and_aim().1);
        for (i, &x) in point.iter().enumerate().filter(|(i, x)| self.region.term(*i).is_kink(**x)) {
            around.terms[i] = Term { lower: x, upper: x, weight: 0.0 };
        }
        let lines = self.coordinate_lines(&mut around, aim);
        let lines = lines.and_then(|lines| conjugate::conjugate(&mut around, lines, aim));
        let mut oracle = |x: &[f64], gradient: &mut [f64]| {
            let value = lines.as_ref().and_then(|lines| {
                let value = value_at(x, values).filter(|value| value.is_finite())?;
                gradient.copy_from_slice(&conjugate::gradient(&mut self.around(x, value, values), lines)?);
                Some(value)
            });
            failure.take().map_or(Ok(value.unwrap_or(f64::NAN)), Err)
        };
        Differences::new()
            .with_precision(self.settings.precision())
            .with_bounds(lower.clone(), upper.clone())
            .with_l1_regularization(weights.clone())
            .inverse_hessian(&mut oracle, point)
    }
}

fn value_at(point: &[f64], values: &mut Values<'_>) -> Option<f64> {
    let batch = Batch { centre: point.to_vec(), changes: vec![Vec::new()] };
    Some(values(&batch)?.first().copied().unwrap_or(f64::NAN))
}

/// The status of a descent that has left little to gain, however it ended.
fn confirmed(status: Status, rules: &crate::Stopping) -> Status {
    match status {
        _ if status.is_converged() => status,
        _ if rules.relative_value > 0.0 => Status::ValueTolerance,
        _ => Status::RoundingFloor,
    }
}

#[cfg(feature = "snapshot")]
impl ByDifferences {
    /// The run after its last whole step. The settings are not part of it.
    ///
    /// # Errors
    ///
    /// If there is no room for it.
    pub fn to_snapshot(&self) -> Result<Vec<u8>, Error> {
        let stored = (&self.state, self.descent.to_snapshot()?);
        let body =
            postcard::to_allocvec(&stored).map_err(|_| Error::OutOfMemory { bytes: stored.1.len() })?;
        Ok([&TAG[..], &crc32fast::hash(&body).to_le_bytes(), &body].concat())
    }

    /// Resumes a run that had these settings.
    ///
    /// # Errors
    ///
    /// If the bytes are truncated, altered or inconsistent.
    pub fn from_snapshot(settings: &Settings, bytes: &[u8]) -> Result<Self, Error> {
        let damaged = Error::Snapshot("its finite differences are damaged");
        let (sum, body) = bytes.strip_prefix(&TAG).and_then(<[u8]>::split_first_chunk).ok_or(damaged)?;
        let is_whole = crc32fast::hash(body).to_le_bytes() == *sum;
        let (state, descent): (State, Vec<u8>) =
            is_whole.then(|| postcard::from_bytes(body).ok()).flatten().ok_or(damaged)?;
        let descent = GuardedSpgm::from_snapshot(&descent)?;
        let dimension = descent.solution().point().len();
        let (settings, region) = (settings.without_warm_start(), settings.region(dimension)?);
        let fits = state.scheme.steps.len() == dimension && state.rounds <= ROUNDS;
        fits.then_some(Self { settings, region, descent, state, told: Vec::new(), asked: None })
            .ok_or(damaged)
    }
}

/// What a snapshot begins with, the version of its format included.
#[cfg(feature = "snapshot")]
const TAG: [u8; 8] = *b"SPGD\x01\0\0\0";
