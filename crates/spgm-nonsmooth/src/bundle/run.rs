//! The algorithm: serious and null steps, the control of `t`, and the ending.

use spgm_core::{Status, Stopping, Withdrawal, verify};

use super::cuts::{Cut, Plane, make_room};
use super::problem::Problem;
use super::rounding::{self, Rounding};
use super::step::{Model, Shape, Step};
use super::{audit, proof};
use crate::vector::{difference, dot};

/// The centre moves if a step gains this share of what was predicted.
const SERIOUS: f64 = 0.1;
/// `t` has no unit, and is from 1 to this. If it may fall below 1, the run jams at kinks: two problems of the suite
/// then take over 800 evaluations in place of about 300.
const MAX_T: f64 = 1e6;
/// The values of `t` that are tried before a run may end. The last gives Kelley's step: the minimiser of the cuts.
const LADDER: [f64; 5] = [1e0, 1e2, 1e4, 1e6, 1e8];
/// On a polyhedral function the bound can be exact, and so has no room for terms that cancel unseen. A gap is
/// therefore widened by this share of itself and of the gap asked for.
const SPARE: f64 = 0.01;

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub problem: Problem,
    pub capacity: usize,
    pub wanted_gap: Option<f64>,
    pub relative_gain: f64,
    pub status: Status,
    pub withdrawal: Option<Withdrawal>,
    pub evaluations: u64,
    /// The number of evaluations when the best value last fell by more than its rounding.
    pub last_progress: u64,
    pub start: Vec<f64>,
    pub first_value: f64,
    pub centre: Cut,
    pub best: Cut,
    /// The bundle, without the centre's own cut.
    pub cuts: Vec<Cut>,
    pub trial: Trial,
    pub t: f64,
    /// The share of a step that is taken.
    pub stride: f64,
    /// The length of the next probe, in steps that change a typical cut by the tolerance.
    pub reach: f64,
    /// The gain that is expected of a step. It sets the scale of the metric.
    pub gain: f64,
    /// The most by which values have contradicted convexity.
    pub noise: f64,
    /// What the cuts have proved about `F*`.
    pub lower_bound: f64,
}

/// The point to evaluate.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub point: Vec<f64>,
    pub predicted: f64,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    Descent,
    /// No gain is expected, but a cut in a direction that has none.
    Probe,
    /// A last test of convexity.
    Check,
}

impl Run {
    pub fn new(problem: Problem, start: &[f64], capacity: usize, stopping: Stopping) -> Self {
        let point: Vec<f64> = start.iter().enumerate().map(|(i, x)| problem.admit(i, *x)).collect();
        let centre = Cut::new(point.clone(), f64::NAN, vec![f64::NAN; start.len()]);
        Self {
            problem,
            capacity,
            wanted_gap: stopping.proved_gap_tolerance(),
            relative_gain: stopping.relative_gain(),
            status: Status::Running,
            withdrawal: None,
            evaluations: 0,
            last_progress: 0,
            start: point.clone(),
            first_value: f64::NAN,
            best: centre.clone(),
            centre,
            cuts: Vec::new(),
            trial: Trial { point, predicted: 0.0, purpose: Purpose::Descent },
            t: 1.0,
            stride: 1.0,
            reach: 100.0,
            gain: 1.0,
            noise: 0.0,
            lower_bound: f64::NEG_INFINITY,
        }
    }

    /// Takes in the evaluation of the trial point, and chooses the next one or ends the run.
    pub fn advance(&mut self, value: f64, subgradient: &[f64]) {
        self.evaluations += 1;
        let cut = Cut::new(self.trial.point.clone(), value, subgradient.to_vec());
        let is_finite = subgradient.iter().chain([&value]).all(|entry| entry.abs() < 1e140);
        let next = match (self.evaluations, is_finite) {
            (1, true) => self.begin(cut),
            (1, false) => {
                self.best = cut;
                Err(self.withdraw(Withdrawal::NonFinite))
            }
            (_, true) => {
                self.after_overshoot(value).map_or_else(|| self.learn(cut).and_then(|()| self.plan()), Ok)
            }
            (_, false) if value <= -1e140 => Err(self.withdraw(Withdrawal::Diverged)),
            (_, false) => self.retreat(),
        };
        self.follow(next);
    }

    /// Takes new tolerances. A run that the old ones had ended goes on if it must.
    pub fn set_tolerances(&mut self, stopping: Stopping) {
        let new = (stopping.proved_gap_tolerance(), stopping.relative_gain());
        let is_new = new != (self.wanted_gap, self.relative_gain);
        (self.wanted_gap, self.relative_gain) = new;
        if is_new
            && (self.status.is_converged()
                || matches!(self.status, Status::RoundingFloor | Status::NotEnclosed))
        {
            let next = self.plan();
            self.follow(next);
        }
    }

    fn follow(&mut self, next: Result<Trial, Status>) {
        let is_success =
            matches!(next, Err(Status::GapTolerance | Status::ValueTolerance | Status::RoundingFloor));
        match (is_success && self.trial.purpose != Purpose::Check)
            .then(|| self.last_check())
            .flatten()
            .map_or(next, Ok)
        {
            Ok(trial) => (self.trial, self.status) = (trial, Status::Running),
            Err(status) => self.status = status,
        }
    }

    /// If the function is not convex, a cut from far away can stand across the way down, and the run would end at it
    /// with no contradiction seen. So the last step is a short one by the cuts from near the best point alone.
    fn last_check(&self) -> Option<Trial> {
        let (centre, rounding) = (&self.best, self.rounding());
        let gain = 10.0 * self.tolerance(&rounding);
        let bend =
            |cut: &Cut| dot(&difference(&cut.slope, &centre.slope), &difference(&cut.point, &centre.point));
        let near =
            self.all_cuts().chain([centre]).filter(|cut| cut.errors.is_none() && bend(cut) <= 10.0 * gain);
        let (planes, weights): (Vec<_>, _) =
            near.map(|cut| (cut.seen_from(centre, &self.problem, &rounding), 1.0)).unzip();
        let step = Model::new(&self.problem, &centre.point, &planes, weights, Shape::Curvature { gain })
            .step(1.0)?;
        (step.predicted > 0.1 * gain).then_some(Trial {
            point: step.point,
            predicted: step.predicted,
            purpose: Purpose::Check,
        })
    }

    fn begin(&mut self, cut: Cut) -> Result<Trial, Status> {
        self.first_value = self.total(&cut);
        let moved: f64 = cut.point.iter().zip(&cut.slope).map(|(x, g)| (x * g).abs()).sum();
        self.gain = [self.first_value.abs(), moved].into_iter().find(|gain| *gain > 1e-140).unwrap_or(1.0);
        self.centre = Cut { weight: 1.0, ..cut.clone() };
        self.best = cut.clone();
        self.check(&cut)?;
        self.plan()
    }

    /// A serious step moves the centre. A null step only adds its cut.
    fn learn(&mut self, mut cut: Cut) -> Result<(), Status> {
        let from = if self.trial.purpose == Purpose::Check { &self.best } else { &self.centre };
        let (gained, predicted) = (self.total(from) - self.total(&cut), self.trial.predicted);
        let checked = self.check(&cut);
        let rounding = self.rounding();
        let (error, tolerance) = (rounding.of_value(&cut), self.tolerance(&rounding));
        // A point may be so far away that only its rounding makes it lower.
        let doubt = (error - 2.0 * rounding.of_value(&self.centre)).max(0.0);
        let counts = gained > if self.trial.purpose == Purpose::Descent { doubt } else { doubt + tolerance };
        let improvement = self.total(&self.best) - self.total(&cut);
        if counts && improvement > 0.0 {
            self.best = cut.clone();
            self.last_progress = if improvement > error { self.evaluations } else { self.last_progress };
        }
        checked?;
        match self.trial.purpose {
            Purpose::Descent => {
                self.adapt_stride(
                    gained,
                    cut.seen_from(&self.centre, &self.problem, &rounding).depth,
                    tolerance,
                );
                self.adapt(gained)
            }
            Purpose::Check if !counts => return Ok(()),
            // The model has this cut already, so the next probe must go further.
            Purpose::Probe if !counts && predicted - gained <= error + 0.01 * tolerance => {
                self.reach *= 30.0;
                return Ok(());
            }
            Purpose::Probe => {}
            // It has gained, so the run needs another before it ends.
            Purpose::Check => self.trial.purpose = Purpose::Descent,
        }
        if self.cuts.len() >= self.capacity {
            make_room(&mut self.cuts, &self.centre, &self.problem, &rounding);
        }
        if counts && gained >= SERIOUS * predicted {
            std::mem::swap(&mut self.centre, &mut cut);
        }
        self.cuts.insert(0, cut);
        let horizon = verify::horizon(self.problem.precision);
        let is_far = self
            .centre
            .point
            .iter()
            .zip(&self.start)
            .any(|(x, start)| (x - start).abs() > horizon.max(start.abs()));
        if is_far || self.first_value - self.centre.value > horizon.max(self.first_value.abs() / f64::EPSILON)
        {
            return Err(self.withdraw(Withdrawal::Diverged));
        }
        Ok(())
    }

    /// Lengthens the steps after one that gained half its promise, and lets `t` return to 1 during null steps.
    /// The expected gain follows the predicted one, but a null step does not raise it: the two would feed each other.
    fn adapt(&mut self, gained: f64) {
        let predicted = self.trial.predicted;
        if gained >= 0.5 * predicted && self.t == MAX_T {
            self.gain = 3.0 * self.gain.max(predicted);
        } else if gained >= 0.5 * predicted {
            (self.t, self.gain) = (MAX_T.min(3.0 * self.t), predicted);
        } else if gained >= SERIOUS * predicted {
            self.gain = predicted;
        } else {
            (self.t, self.gain) = ((self.t / 1.4).max(1.0), self.gain.min(predicted));
        }
    }

    /// When only the proof is left to do, a cut serves it if its linearisation error is within the tolerance. Where
    /// the function curves, whole steps overshoot that: the suite's largest eigenvalue of 100 variables is proved in
    /// about 350 evaluations with shortened steps, and not in 800 without.
    fn adapt_stride(&mut self, gained: f64, linearisation_error: f64, tolerance: f64) {
        let is_proving = self.gain <= 3.0 * tolerance && gained < 0.0 && linearisation_error > 0.0;
        let factor =
            if is_proving { (0.5 * tolerance / linearisation_error).sqrt().clamp(0.3, 3.0) } else { 3.0 };
        self.stride = (factor * self.stride).min(1.0);
    }

    /// The next point, or the reason that there is none.
    fn plan(&mut self) -> Result<Trial, Status> {
        let rounding = self.rounding();
        let tolerance = self.tolerance(&rounding);
        let is_worthwhile = |step: &Step| step.predicted > 0.5 * tolerance;
        self.gain = self.gain.max(tolerance);
        let (problem, centre) = (self.problem.clone(), self.centre.point.clone());
        let planes: Vec<_> =
            self.all_cuts().map(|cut| cut.seen_from(&self.centre, &problem, &rounding)).collect();
        // Rounding may have lifted a far cut across the way down, or made it useless to the proof. So the
        // steps take it as low as it may be, and a nearer one replaces it.
        let doubt = |plane: &Plane| (plane.depth_error - 0.25 * tolerance).max(0.0);
        let lowered = |plane: &Plane| Plane { depth: plane.depth + doubt(plane), ..plane.clone() };
        let trusted: Vec<_> = planes.iter().map(lowered).collect();
        let weights = self.all_cuts().map(|cut| cut.weight).collect();
        let model = Model::new(&problem, &centre, &trusted, weights, Shape::Curvature { gain: self.gain });

        let step = model.step(self.t);
        if let Some(step) = step.as_ref().filter(|_| problem.is_confined()) {
            self.raise_bound(proof::excess(&planes, &step.weights, &centre, &problem, f64::INFINITY));
        }
        self.judge(tolerance)?;
        if let Some(step) = step.filter(is_worthwhile) {
            return Ok(self.take(step, Purpose::Descent));
        }

        // Try ever longer steps, until one promises more or its multipliers prove that none can.
        let size =
            rounding.of_value(&self.centre) / verify::allowance(problem.precision) + self.first_value.abs();
        let size = if size > 0.0 { size.max(tolerance) } else { tolerance.max(1.0) };
        let mut model =
            Model::new(&problem, &centre, &trusted, model.weights, Shape::Enclosure { tolerance, size });
        let (mut tilted, mut is_settled) = (model.clone(), false);
        for t in LADDER {
            let Some(step) = model.step(t) else { continue };
            if is_worthwhile(&step) {
                self.t = MAX_T.min(10.0 * self.t);
                return Ok(self.take(step, Purpose::Descent));
            }
            self.weigh(&step.weights);
            (model.weights, is_settled) = (step.weights, true);
            let weights = tilted.positive_weights(100.0 * t).unwrap_or_else(|| model.weights.clone());
            self.raise_bound(proof::excess(
                &planes,
                &weights,
                &centre,
                &problem,
                tolerance / centre.len() as f64,
            ));
            self.judge(tolerance)?;
        }
        match self.wanted_gap {
            _ if !is_settled => Err(Status::Stalled),
            None => Err(self.converged(tolerance)),
            Some(_) => self.probe(&model, tolerance, size).ok_or_else(|| self.unproved(tolerance)),
        }
    }

    /// A point in a direction in which the cuts do not yet rise. `None` if it would be so far away that a
    /// function of this `size` would lose a third of its digits there.
    fn probe(&mut self, model: &Model<'_>, tolerance: f64, size: f64) -> Option<Trial> {
        (self.reach * tolerance <= size / self.problem.precision.epsilon().cbrt()).then_some(())?;
        let step = model.probe(LADDER[LADDER.len() - 1], self.reach, self.evaluations)?;
        Some(self.take(step, Purpose::Probe))
    }

    /// Ends the run if the gap is proved, or if it has long made no progress.
    fn judge(&self, tolerance: f64) -> Result<(), Status> {
        let gap = self.gap().unwrap_or(f64::INFINITY);
        match self.wanted_gap {
            Some(wanted) if gap <= wanted => Err(Status::GapTolerance),
            Some(_) if gap <= tolerance => Err(self.unproved(tolerance)),
            None if gap <= tolerance => Err(self.converged(tolerance)),
            _ if !self.is_idle() => Ok(()),
            _ if self.trial.purpose == Purpose::Probe => Err(self.unproved(tolerance)),
            _ => Err(Status::Stalled),
        }
    }

    fn is_idle(&self) -> bool {
        self.evaluations - self.last_progress > 200 + 20 * self.problem.dimension() as u64
    }

    fn converged(&self, tolerance: f64) -> Status {
        if tolerance > self.aim() { Status::RoundingFloor } else { Status::ValueTolerance }
    }

    fn unproved(&self, tolerance: f64) -> Status {
        /// A bound this many tolerances wide was proved at the minimum, and only rounding keeps it so wide.
        const NEAR: f64 = 10.0;
        match self.withdrawal {
            Some(cause) => cause.into(),
            None if self.gap().is_some_and(|gap| gap <= NEAR * tolerance) => Status::RoundingFloor,
            None => Status::NotEnclosed,
        }
    }

    fn take(&mut self, step: Step, purpose: Purpose) -> Trial {
        self.cuts.iter_mut().chain([&mut self.centre]).for_each(|cut| cut.age += 1);
        self.weigh(&step.weights);
        let trial = Trial { point: step.point, predicted: step.predicted, purpose };
        if purpose == Purpose::Descent && self.stride < 1.0 {
            self.shortened(&trial, self.stride)
        } else {
            trial
        }
    }

    /// The model is convex, so it promises at least the same share of the gain.
    fn shortened(&self, trial: &Trial, share: f64) -> Trial {
        let pairs = self.centre.point.iter().zip(&trial.point).enumerate();
        let point = pairs.map(|(i, (c, x))| self.problem.admit(i, c + share * (x - c))).collect();
        Trial { point, predicted: share * trial.predicted, purpose: trial.purpose }
    }

    fn weigh(&mut self, weights: &[f64]) {
        for (cut, &weight) in std::iter::once(&mut self.centre).chain(&mut self.cuts).zip(weights) {
            (cut.weight, cut.age) = (weight, if weight > 0.0 { 0 } else { cut.age });
        }
    }

    /// A slope that has nearly cancelled sends its variable so far that the cut there is mostly rounding, yet would
    /// set the metric. Such a step is taken again, as much shorter as a linear rise suggests. Without this, 20 of
    /// 300 quantile fits on balanced designs ended above their minimum.
    fn after_overshoot(&self, value: f64) -> Option<Trial> {
        let size = self.centre.value.abs().max(self.first_value.abs()).max(self.gain);
        let share = size / (value - self.centre.value);
        // If shorter steps bring nothing, the rise is a steep wall, whose cut the model needs.
        let is_fresh = self.evaluations - self.last_progress <= 10;
        (self.trial.purpose == Purpose::Descent && is_fresh && share > 0.0 && share < 1e-4).then_some(())?;
        // The rise may be far from linear.
        let Trial { point, .. } = self.shortened(&self.trial, share.max(1e-6));
        (point != self.centre.point && point != self.trial.point).then_some(Trial { point, ..self.trial })
    }

    /// After a value that is not finite, goes back towards the centre.
    fn retreat(&mut self) -> Result<Trial, Status> {
        let trial = self.shortened(&self.trial, 0.1);
        if trial.point == self.centre.point || trial.point == self.trial.point || self.is_idle() {
            return Err(Status::NonFinite);
        }
        self.t = (0.1 * self.t).max(1.0);
        Ok(trial)
    }

    /// Drops a stated fact that the evaluation contradicts, and ends the run if that is convexity.
    fn check(&mut self, cut: &Cut) -> Result<(), Status> {
        while let Err(cause) = self.compare(cut) {
            let status = self.withdraw(cause);
            match cause {
                Withdrawal::FloorTooHigh { .. } => self.problem.floor = None,
                Withdrawal::StrongConvexityTooLarge { .. } => {
                    // The flat directions were stated for other free variables than there are now.
                    self.problem.flat_directions = 0;
                    self.problem.convexity.fill(0.0);
                    self.cuts.retain(|cut| cut.errors.is_none());
                }
                _ => return Err(status),
            }
        }
        Ok(())
    }

    fn compare(&mut self, cut: &Cut) -> Result<(), Withdrawal> {
        // Where large terms cancel to a value near zero, only the other values show their size.
        let mut sizes: Vec<f64> = self.all_cuts().map(|cut| cut.value.abs()).chain([self.gain]).collect();
        sizes.sort_by(f64::total_cmp);
        let harmless = self.aim().max(self.problem.precision.epsilon().powf(0.75) * sizes[sizes.len() / 2]);
        let seen =
            audit::compare(cut, self.all_cuts(), &self.problem, &self.rounding(), [self.noise, harmless])?;
        if seen > 0.0 {
            (self.noise, self.lower_bound) = (self.noise.max(seen), f64::NEG_INFINITY);
        }
        Ok(())
    }

    fn withdraw(&mut self, cause: Withdrawal) -> Status {
        (self.withdrawal, self.lower_bound) = (Some(cause), f64::NEG_INFINITY);
        if !matches!(cause, Withdrawal::StrongConvexityTooLarge { .. }) {
            self.problem.floor = None;
        }
        cause.into()
    }

    fn raise_bound(&mut self, excess: f64) {
        let bound = self.total(&self.centre) - self.error_of_total(&self.centre) - excess;
        self.lower_bound = self.lower_bound.max(bound.next_down());
    }

    /// The proved bound on the gap at the best point.
    pub fn gap(&self) -> Option<f64> {
        let bound = self.lower_bound.max(self.problem.least_value());
        let error = self.rounding().of_value(&self.best) + self.error_of_total(&self.best);
        let gap = (self.total(&self.best) - bound).max(0.0) + error;
        let gap = gap + SPARE * (gap + self.aim());
        (bound.is_finite() && gap.is_finite()).then_some(gap)
    }

    /// The gain below which the run may end. Rounding puts a floor under it.
    fn tolerance(&self, rounding: &Rounding) -> f64 {
        let lost = rounding.of_value(&self.centre) + self.error_of_total(&self.centre);
        // Where the minimum and the minimiser are both 0, nothing else would stop the run before underflow.
        let unresolved = self.problem.precision.epsilon() * self.travelled();
        self.wanted_gap.unwrap_or(self.aim().max(unresolved)).max(8.0 * lost).max(1e-140)
    }

    /// The way from the start to the centre, weighted by the centre's slope.
    fn travelled(&self) -> f64 {
        let steps = self.centre.point.iter().zip(&self.start).map(|(x, start)| x - start);
        steps.zip(&self.centre.slope).map(|(step, g)| (step * g).abs()).sum()
    }

    /// The gap that is to be proved, or else the gain that may be left.
    fn aim(&self) -> f64 {
        let value = self.total(&self.centre);
        self.wanted_gap.unwrap_or(self.relative_gain * value.abs().min(self.first_value - value))
    }

    /// `F`, with the L1 term.
    pub fn total(&self, cut: &Cut) -> f64 {
        cut.value + self.problem.penalty(&cut.point)
    }

    fn error_of_total(&self, cut: &Cut) -> f64 {
        rounding::of_sum(cut.point.len()) * self.problem.penalty(&cut.point)
            + 2.0 * f64::EPSILON * cut.value.abs()
    }

    fn rounding(&self) -> Rounding {
        Rounding::new(self.problem.precision, &self.centre, &self.cuts, self.noise, self.aim())
    }

    fn all_cuts(&self) -> impl Iterator<Item = &Cut> {
        std::iter::once(&self.centre).chain(&self.cuts)
    }
}
