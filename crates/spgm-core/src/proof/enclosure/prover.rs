//! Decides when the proof takes over from the method, and when a run ends without one.

use super::attempt::{Attempt, Context, Outcome};
use super::interior;
use super::search::Search;
use super::{Bound, Cut, CutRef, InverseDiagonal, NotEnclosed, OpenCause, Setting};
use crate::measure::secants::{Secants, fits};

/// The gap is taken to be reached once the value has fallen by less than it during this share of the
/// method's evaluations. At a linear rate, over nine decades, a tenth of that is then left.
const QUIET_SHARE: u64 = 8;
/// The same span in evaluations, at least: before the first attempt, and before later ones.
const QUIET: (u64, u64) = (4, 10);
/// Each attempt after a failure waits for a gap this many times smaller…
const TIGHTENING: f64 = 100.0;
/// …down to this share of the value's scale. Only an attempt from there can end a run.
const SETTLED: f64 = 1e-8;
/// The failed attempts after which a run ends: for a flat direction or too many variables, and otherwise.
const FAILURES: (u8, u8) = (2, 3);
/// The least number of evaluations that the stated facts get to prove the gap first.
const GRACE: u64 = 4;
/// The margin of an interior cut, as a multiple of the largest entry of the least subgradient.
const PUSH: f64 = 1e3;
/// If rounding rules the tolerance out, a gap is improved on only if it is this many times the rounding.
const WORTH_TRYING: f64 = 4.0;
/// The least budget of the search for that cut.
const SEARCH: u64 = 50;

/// Where the run stands.
#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub setting: Setting<'a>,
    pub best: CutRef<'a>,
    pub best_is_latest: bool,
    pub tolerance: f64,
    /// The part of any proved gap that is for rounding.
    pub rounding: f64,
    pub evaluations: u64,
    /// Those of them that were not the prover's.
    pub steps: u64,
    /// How far the value has fallen since the start.
    pub decrease: f64,
    /// What a gradient step from the best point is sure to gain.
    pub descent: f64,
    /// The gap that `μ` would prove if the variables without one were held.
    pub curved_gap: f64,
    /// Whether the stated facts would prove the gap if the run went on.
    pub facts_suffice: bool,
}

impl Situation<'_> {
    /// The gap that is left for an attempt.
    fn wanted(&self) -> f64 {
        (self.tolerance - self.rounding).max(self.rounding)
    }

    fn settled(&self) -> f64 {
        (SETTLED * self.decrease.max(self.best.value.abs())).max(self.rounding)
    }

    /// The variables that no bound or kink holds at the best point, with or without the strongly convex ones.
    fn free(&self, with_curved: bool) -> Vec<usize> {
        let is_free = |&i: &usize| {
            let (term, x) = (self.setting.region.term(i), self.best.point[i]);
            (with_curved || self.setting.convexity_at(i) == 0.0)
                && term.is_free(x, term.least_subgradient(x, self.best.gradient[i]))
        };
        (0..self.best.point.len()).filter(is_free).collect()
    }

    /// Whether `μ` takes care of the variables that it was stated for.
    fn curved_are_proved(&self) -> bool {
        self.setting.convexity.is_none() || self.curved_gap <= 0.5 * self.wanted()
    }
}

#[derive(Clone, Debug, Default)]
pub(super) enum Task {
    #[default]
    None,
    Enclosing(Box<Attempt>),
    Searching(Box<Search>),
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Interior {
    #[default]
    Untried,
    Found(Cut),
    Failed,
}

/// When the next attempt is due.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    /// The method's evaluations and the best value when that last fell by more than the threshold.
    pub progress: (u64, f64),
    /// The run's evaluations when the gap was taken to be reached.
    pub reached: Option<u64>,
    /// The run's evaluations before which there is nothing to decide.
    pub not_before: u64,
    pub failures: u8,
    /// Whether only a dead end is worth another attempt.
    pub is_exhausted: bool,
    /// Whether a search has tried to make the gradient smaller.
    pub is_polished: bool,
    /// The best value at the end of the last attempt.
    pub tried: f64,
}

/// The proof's part of a run: it sees every evaluation, and at times names the points.
#[derive(Clone, Debug)]
pub(crate) struct Prover {
    pub(super) schedule: Schedule,
    pub(super) task: Task,
    pub(super) interior: Interior,
    /// The best point at the last two times that the value fell by more than the gap, the later last.
    /// From the earlier one on, a run moves mostly in a direction in which `f` keeps falling, if there is one.
    pub(super) trail: [Vec<f64>; 2],
    /// Why the last attempt failed, unless rounding was the cause.
    pub(super) refusal: Option<NotEnclosed>,
}

impl Prover {
    pub const NEW: Self = Self {
        schedule: Schedule {
            progress: (0, f64::INFINITY),
            reached: None,
            not_before: 0,
            failures: 0,
            is_exhausted: false,
            is_polished: false,
            tried: f64::INFINITY,
        },
        task: Task::None,
        interior: Interior::Untried,
        trail: [Vec::new(), Vec::new()],
        refusal: None,
    };

    /// Whether it has a point to evaluate.
    pub fn is_active(&self) -> bool {
        !matches!(self.task, Task::None)
    }

    pub fn refusal(&self) -> Option<&NotEnclosed> {
        self.refusal.as_ref()
    }

    /// Whether the run should end, with the [`refusal`](Self::refusal) as its cause.
    pub fn has_given_up(&self) -> bool {
        self.schedule.is_exhausted && !self.is_active() && self.is_refused()
    }

    /// Whether the last attempt failed for another cause than rounding, and no interior cut can stand in.
    pub fn is_refused(&self) -> bool {
        self.refusal.is_some() && !matches!(self.interior, Interior::Found(_))
    }

    /// Writes its point, the same each time until it is told.
    pub fn write_point(&self, point: &mut [f64]) {
        match &self.task {
            Task::None => {}
            Task::Enclosing(attempt) => attempt.write_point(point),
            Task::Searching(search) => point.copy_from_slice(&search.point),
        }
    }

    /// How much lower than the best its point must be to replace it, if more than usual.
    pub fn least_gain(&self) -> Option<f64> {
        match &self.task {
            Task::Enclosing(attempt) => attempt.rounding_if_far(),
            _ => None,
        }
    }

    /// Takes in the evaluation of its point; `None` if that was not finite. Returns any bound, and the corners
    /// of an attempt that has ended.
    pub fn tell(
        &mut self,
        cut: Option<CutRef<'_>>,
        now: &Situation<'_>,
        inverse_diagonal: &mut InverseDiagonal<'_>,
    ) -> (Option<Bound>, Option<Secants>) {
        let mut bound = None;
        match &mut self.task {
            Task::None => {}
            Task::Enclosing(attempt) => {
                let context = &mut Context { setting: now.setting, inverse_diagonal, bound: &mut bound };
                if let Err(outcome) = attempt.tell(cut, context) {
                    let gain = attempt.secants.base().value - now.best.value;
                    let ended = std::mem::take(&mut self.task);
                    self.end_attempt(outcome, gain, now);
                    return (
                        bound,
                        if let Task::Enclosing(attempt) = ended { Some(attempt.secants) } else { None },
                    );
                }
            }
            Task::Searching(search) => {
                let found = cut
                    .filter(|cut| search.push > 0.0 && interior::is_interior(*cut, now.setting, search.push));
                if found.is_some() || !search.tell(cut, now.setting) {
                    self.task = Task::None;
                }
                if let Some(found) = found {
                    self.interior = Interior::Found(found.owned());
                }
                bound = found.map(|_| now.best).or(cut).and_then(|cut| self.interior_bound(cut, now));
            }
        }
        (bound, None)
    }

    /// Looks at the run after one of the method's evaluations, and takes over if an attempt is due.
    pub fn review(
        &mut self,
        now: &Situation<'_>,
        inverse_diagonal: &mut InverseDiagonal<'_>,
    ) -> Option<Bound> {
        let due = (!self.is_active()).then(|| self.due(now)).flatten();
        due.and_then(|variables| self.begin_attempt(variables, now, inverse_diagonal))
            .or_else(|| now.best_is_latest.then(|| self.interior_bound(now.best, now)).flatten())
    }

    /// The same when the method can get no further, so that there is nothing to wait for. `proved` is
    /// the gap that is proved already.
    pub fn review_dead_end(
        &mut self,
        now: &Situation<'_>,
        proved: Option<f64>,
        inverse_diagonal: &mut InverseDiagonal<'_>,
    ) -> Option<Bound> {
        let Schedule { tried, is_exhausted, .. } = self.schedule;
        let is_new = now.best.value < tried - if is_exhausted { now.rounding } else { 0.0 };
        let mut bound = None;
        let is_worth_it =
            now.tolerance >= now.rounding || proved.is_none_or(|gap| gap > WORTH_TRYING * now.rounding);
        let variables = now.free(!now.curved_are_proved());
        if self.refusal.is_some() || variables.len() as u64 > now.steps.max(SEARCH) {
            self.polish(now);
        }
        if !self.is_active() && is_new && is_worth_it {
            bound = self.begin_attempt(variables, now, inverse_diagonal);
        }
        if !self.is_active() && self.refusal.is_some() && !now.facts_suffice {
            self.begin_search(now);
        }
        if self.refusal.is_some() {
            self.polish(now);
        }
        bound.or_else(|| self.interior_bound(now.best, now))
    }

    /// Begins the one search for a smaller gradient, if that would give a proof.
    fn polish(&mut self, now: &Situation<'_>) {
        if !self.is_active()
            && !self.schedule.is_polished
            && self.has_rival(now)
            && now.tolerance >= now.rounding
        {
            self.schedule.is_polished = true;
            self.search(0.0, now);
        }
    }

    /// Whether a smaller gradient would give a proof without an enclosure.
    fn has_rival(&self, now: &Situation<'_>) -> bool {
        now.facts_suffice || matches!(self.interior, Interior::Found(_))
    }

    fn interior_bound(&self, cut: CutRef<'_>, now: &Situation<'_>) -> Option<Bound> {
        let Interior::Found(interior) = &self.interior else { return None };
        interior::bound(cut, interior.borrowed(), now.setting)
    }

    /// The gap that the run must seem to have reached before the next attempt.
    fn threshold(&self, now: &Situation<'_>) -> f64 {
        let tightened = now.wanted() / TIGHTENING.powi(self.schedule.failures.into());
        tightened.max(now.settled()).min(now.wanted())
    }

    /// The variables to enclose, if it is time to.
    fn due(&mut self, now: &Situation<'_>) -> Option<Vec<usize>> {
        let (threshold, evaluations) = (self.threshold(now), now.evaluations);
        let schedule = &mut self.schedule;
        if now.best.value < schedule.progress.1 - threshold {
            (schedule.progress, schedule.reached) = ((now.steps, now.best.value), None);
            if !now.facts_suffice && (self.refusal.is_none() || self.trail[0].is_empty()) {
                self.trail.swap(0, 1);
                now.best.point.clone_into(&mut self.trail[1]);
            }
        }
        if schedule.is_exhausted
            || evaluations < schedule.not_before
            || now.descent > threshold
            || now.tolerance < now.rounding
        {
            return None;
        }
        let least = if schedule.failures == 0 { QUIET.0 } else { QUIET.1 };
        let is_quiet = now.steps.saturating_sub(schedule.progress.0) >= least.max(now.steps / QUIET_SHARE);
        let is_partly_curved = now.setting.convexity.is_some_and(|mu| mu.as_slice().contains(&0.0));
        let may_be_cheap = is_partly_curved && schedule.tried == f64::INFINITY && now.curved_are_proved();
        if !(is_quiet || may_be_cheap) {
            return None;
        }
        let with_curved = !(is_partly_curved && now.curved_are_proved());
        let variables = now.free(with_curved);
        let cost = variables.len() as u64;
        if !is_quiet && cost * QUIET_SHARE > now.steps.max(QUIET_SHARE * GRACE) {
            return None;
        }
        let reached = *schedule.reached.get_or_insert(evaluations);
        let fits = fits(variables.len(), now.best.point.len());
        if !now.facts_suffice && (cost > now.steps.max(SEARCH) || !fits) && self.begin_search(now) {
            return None;
        }
        // Another proof that is on its way gets as many evaluations as this one would take.
        let has_rival = self.has_rival(now) || (with_curved && now.setting.convexity.is_some());
        let start = reached.saturating_add(if has_rival { cost.max(GRACE) } else { 0 });
        if evaluations < start && !is_partly_curved {
            self.schedule.not_before = start;
        }
        (evaluations >= start).then_some(variables)
    }

    fn begin_attempt(
        &mut self,
        variables: Vec<usize>,
        now: &Situation<'_>,
        inverse_diagonal: &mut InverseDiagonal<'_>,
    ) -> Option<Bound> {
        // Nearer corners see less of how the curvature varies, which may be why the last attempt failed.
        let wanted = if self.refusal.is_some() {
            self.threshold(now).max(1e4 * now.rounding).min(now.wanted())
        } else {
            now.wanted()
        };
        let mut bound = None;
        let context = &mut Context { setting: now.setting, inverse_diagonal, bound: &mut bound };
        match Attempt::begin(now.best, variables, wanted, context) {
            Ok(attempt) => self.task = Task::Enclosing(Box::new(attempt)),
            Err(outcome) => self.end_attempt(outcome, 0.0, now),
        }
        bound
    }

    /// `gain` is how far the attempt itself has lowered the value.
    fn end_attempt(&mut self, outcome: Outcome, gain: f64, now: &Situation<'_>) {
        let is_settled = self.threshold(now) <= now.settled();
        // A third attempt is worth its evaluations only if they are few beside the run's own.
        let is_costly = now.evaluations - now.steps > 2 * now.steps;
        let needed = if is_costly || matches!(outcome, Outcome::Flat(_) | Outcome::TooLarge) {
            FAILURES.0
        } else {
            FAILURES.1
        };
        // Far enough out on separable classes every direction is flat, but the value still falls towards 0.
        let keeps_falling = self.refusal.as_ref().is_some_and(|refusal| refusal.cause == OpenCause::Falling)
            && now.best.value.abs() < 0.5 * self.schedule.tried.abs();
        self.task = Task::None;
        self.refusal = match outcome {
            Outcome::Enclosed => None,
            Outcome::Flat(direction) if !keeps_falling => {
                Some(NotEnclosed::along(OpenCause::Flat, direction))
            }
            Outcome::TooLarge => Some(NotEnclosed::TOO_LARGE),
            Outcome::Open | Outcome::Flat(_) => {
                let from =
                    self.trail.iter().find(|point| !point.is_empty()).map_or(now.best.point, Vec::as_slice);
                Some(NotEnclosed::falling(from, now.best.point))
            }
        };
        // An attempt that gained more than the gap began too early, and says nothing of the minimiser.
        let counts = gain <= now.wanted();
        let failures = self.schedule.failures.saturating_add(counts.into());
        self.schedule = Schedule {
            progress: (now.steps, now.best.value),
            reached: None,
            not_before: 0,
            failures,
            is_exhausted: counts && is_settled && failures >= needed,
            tried: now.best.value,
            ..self.schedule
        };
        if self.refusal.as_ref().is_some_and(|refusal| refusal.cause != OpenCause::Falling)
            && !now.facts_suffice
        {
            self.begin_search(now);
        }
    }

    /// Begins the search for an interior cut, if there has been none and one could serve.
    fn begin_search(&mut self, now: &Situation<'_>) -> bool {
        let Situation { setting, best, .. } = *now;
        let direction = self.refusal.as_ref().and_then(NotEnclosed::direction);
        if direction.is_some_and(|direction| interior::is_endless(setting, direction)) {
            return false;
        }
        if !(matches!(self.interior, Interior::Untried) && interior::applies(setting, best.point.len())) {
            return false;
        }
        let entries = setting.region.least_subgradient([best.point, best.gradient]);
        let largest = entries.fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let push = PUSH * largest.max(best.error).max(PUSH * setting.gradient_rounding);
        // It counts as failed until it has found its cut.
        self.interior = Interior::Failed;
        self.search(push, now);
        self.is_active()
    }

    fn search(&mut self, push: f64, now: &Situation<'_>) {
        let search = Search::begin(now.best, now.setting, push, (2 * now.steps).max(SEARCH));
        self.task = search.map_or(Task::None, |search| Task::Searching(Box::new(search)));
    }
}
