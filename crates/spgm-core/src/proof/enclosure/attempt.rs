//! One attempt to enclose the minimiser: a corner for each free variable, and then closing points.

use super::bound::{Bound, Excess};
use super::closing::{self, Closing, SEPARATION};
use super::weights::Verdict;
use super::{CutRef, InverseDiagonal, Setting};
use crate::measure::secants::{Corner, LARGEST_FACTOR, Length, Measurement, Secants, fits, is_in_range};

/// A corner is kept if `⟨s, y⟩` is between these multiples of what it was meant to be. The range is
/// wide, since a corner that is too far only gets a small weight.
const CURVATURES: (f64, f64) = (1e-5, 1e3);
/// The first try is this share of the length that the model suggests, so as to stay in the domain.
const CAUTION: f64 = 0.25;
/// A corner's weight times its pivot should be this many times its noise.
const MARGIN: f64 = 16.0;
/// A variable whose curvature the others explain to this share depends on them.
const DEPENDENT: f64 = 1e-4;
/// A step is not lengthened beyond this multiple of its variable, or of 1.
const HORIZON: f64 = 1e4;
/// A step that leaves the domain is shortened by this factor.
const RETREAT: f64 = 1.0 / 32.0;
/// Closing points go on while each step's decrement is below this share of the last one's…
const CONTRACTION: f64 = 0.7;
/// …and above this share of what the weights need…
const CONVERGED: f64 = 1e-9;
/// …but there are at least and at most this many.
const CLOSINGS: (u8, u8) = (3, 24);

/// How an attempt ended.
#[derive(Debug)]
pub(super) enum Outcome {
    /// It proved what was wanted, or as much as rounding allows.
    Enclosed,
    /// There is no curvature along this direction.
    Flat(Vec<f64>),
    /// The gradients did not surround zero.
    Open,
    TooLarge,
}

#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Corner(Length),
    Closing {
        /// The weights that the point aims for.
        weights: Vec<f64>,
        /// The point that the step to it was taken from, and that step's decrement.
        from: Vec<f64>,
        decrement: f64,
        count: u8,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    pub(super) secants: Secants,
    pub(super) wanted: f64,
    /// The variables that still need a corner, the next one last.
    pub(super) pending: Vec<usize>,
    /// Those that depend on the enclosed ones, and that a bound, an L1 term, `μ` or a stated flat
    /// direction must account for.
    pub(super) dependent: Vec<usize>,
    pub(super) stage: Stage,
    /// The point to evaluate, as [`Corner::entries`].
    pub(super) entries: Vec<f64>,
}

/// What one call has to work with, and where it leaves a bound that it has proved.
pub(super) struct Context<'a, 'b> {
    pub setting: Setting<'a>,
    pub inverse_diagonal: &'a mut InverseDiagonal<'b>,
    pub bound: &'a mut Option<Bound>,
}

/// `Ok` if there is another point to evaluate.
type Progress = Result<(), Outcome>;

impl Attempt {
    /// Begins to enclose `variables` around `base`, to prove the gap `wanted`.
    pub(super) fn begin(
        base: CutRef<'_>,
        mut variables: Vec<usize>,
        wanted: f64,
        context: &mut Context<'_, '_>,
    ) -> Result<Self, Outcome> {
        if !fits(variables.len(), base.point.len()) {
            return Err(Outcome::TooLarge);
        }
        // Of variables that depend on each other the last is left out, so it should be one that something holds.
        let setting = context.setting;
        variables
            .sort_by_key(|&i| (!setting.is_unrestrained(i), setting.region.term(i).is_kink(base.point[i])));
        variables.reverse();
        let stage = Stage::Closing { weights: Vec::new(), from: Vec::new(), decrement: 0.0, count: 0 };
        let secants = Secants::new(base.owned(), setting.precision, Vec::new());
        let mut attempt =
            Self { secants, wanted, pending: variables, dependent: Vec::new(), stage, entries: Vec::new() };
        attempt.advance(context).map(|()| attempt)
    }

    pub(super) fn write_point(&self, point: &mut [f64]) {
        match self.stage {
            Stage::Corner(length) => self.secants.write_corner(length.variable, &self.entries, point),
            Stage::Closing { .. } => self.secants.scatter(&self.entries, point),
        }
    }

    /// What rounding can take off the value at the point to evaluate, if that is far along a direction
    /// that has shown no curvature.
    pub(super) fn rounding_if_far(&self) -> Option<f64> {
        let Stage::Corner(Length { variable, short, .. }) = self.stage else { return None };
        (short > 0.0).then(|| self.secants.value_rounding(variable, &self.entries))
    }

    /// Takes in the evaluation of that point; `None` if it was not finite.
    pub(super) fn tell(&mut self, cut: Option<CutRef<'_>>, context: &mut Context<'_, '_>) -> Progress {
        // A corner is stored by the entries that were asked for, so the proof needs them to be the ones evaluated.
        if let Some(cut) = cut {
            let mut asked = vec![0.0; cut.point.len()];
            self.write_point(&mut asked);
            if asked != cut.point {
                return Err(Outcome::Open);
            }
        }
        match (&mut self.stage, cut) {
            (&mut Stage::Corner(length), cut) => self.tell_corner(length, cut, context),
            (Stage::Closing { .. }, Some(cut)) => self.tell_closing(cut, context),
            (Stage::Closing { from, count, .. }, None) => {
                for ((entry, from), &i) in self.entries.iter_mut().zip(from).zip(self.secants.variables()) {
                    *entry = context.setting.admit(i, *from + RETREAT * (*entry - *from));
                }
                *count = count.saturating_add(CLOSINGS.1 / CLOSINGS.0);
                if *count < CLOSINGS.1 { Ok(()) } else { Err(Outcome::Open) }
            }
        }
    }

    /// What `⟨s, y⟩` is meant to be at a corner.
    fn curvature(&self) -> f64 {
        SEPARATION * self.wanted
    }

    /// The variables that were left out for the stated flat directions.
    fn flat(&self, setting: Setting<'_>) -> impl Iterator<Item = usize> {
        self.dependent.iter().copied().filter(move |&i| setting.is_unrestrained(i))
    }

    /// Goes on to the next variable's corner, or to the first closing point.
    fn advance(&mut self, context: &mut Context<'_, '_>) -> Progress {
        let Some(variable) = self.pending.pop() else {
            // With fewer than were stated the statement is false, and nothing may rest on it.
            if let Some(last) = self.flat(context.setting).last()
                && self.flat(context.setting).count() < context.setting.flat_directions
            {
                return Err(Outcome::Flat(self.flat_direction(last)));
            }
            let base = self.secants.base().clone();
            self.stage =
                Stage::Closing { weights: Vec::new(), from: Vec::new(), decrement: f64::INFINITY, count: 0 };
            return if self.secants.corners().is_empty() {
                self.tell_closing(base.borrowed(), context)
            } else {
                self.close_from(base.borrowed(), context.setting)
            };
        };
        let inverse = Some((context.inverse_diagonal)(variable)).filter(|inverse| *inverse > 0.0);
        let inverse = inverse.or(self.secants.last_inverse_curvature()).unwrap_or(f64::NAN);
        let guess = Some(CAUTION * (self.curvature() * inverse).sqrt()).filter(|guess| guess.is_normal());
        let current = guess.unwrap_or(context.setting.precision.epsilon().sqrt());
        self.place_corner(Length::new(variable, current), context.setting)
    }

    /// Names the corner at this length, or as near to it as the box and the precision allow.
    fn place_corner(&mut self, mut length: Length, setting: Setting<'_>) -> Progress {
        let direction = self.secants.conjugate(length.variable).0;
        let step = self.secants.first_step(&mut length, &direction, setting);
        self.entries =
            self.secants.entries(length.variable, &direction, step, setting).ok_or(Outcome::Open)?;
        self.stage = Stage::Corner(length);
        Ok(())
    }

    fn tell_corner(
        &mut self,
        length: Length,
        cut: Option<CutRef<'_>>,
        context: &mut Context<'_, '_>,
    ) -> Progress {
        let (variable, setting) = (length.variable, context.setting);
        let Some(cut) = cut else {
            return self.retry(length, RETREAT, setting).unwrap_or(Err(Outcome::Open));
        };
        let corner = Corner::of(variable, self.entries.clone(), cut);
        let measured = self.secants.measure(&corner);
        let Measurement { curvature, pivot, noise, independence, .. } = measured;
        let is_unrestrained = setting.is_unrestrained(variable);
        let is_independent = independence > DEPENDENT;
        if is_unrestrained && !is_independent && self.flat(setting).count() < setting.flat_directions {
            self.dependent.push(variable);
            return self.advance(context);
        }
        let count = self.secants.corners().len() + 1 + self.pending.len();
        let margin = closing::weight(self.wanted, curvature, count) * pivot / noise;
        let factor = self.correction(&measured, margin, count);
        if let Some(progress) = factor.and_then(|factor| self.retry(length, factor, setting)) {
            return progress;
        }
        // A longer step that was too long has shown curvature, however little this one does.
        let is_curved = length.long.is_finite() || curvature > CURVATURES.1 * self.curvature();
        let is_seen = pivot > 2.0 * noise;
        if (is_seen && (margin > 1.0 || is_independent || is_curved))
            || (is_independent && is_unrestrained && length.current < self.horizon(variable))
        {
            self.secants.push(corner, measured);
        } else if !is_unrestrained {
            self.dependent.push(variable);
        } else if is_curved || pivot < -2.0 * noise {
            return Err(Outcome::Open);
        } else {
            return Err(Outcome::Flat(self.flat_direction(variable)));
        }
        self.advance(context)
    }

    /// The factor by which a corner's step should change, if it should.
    fn correction(&self, measured: &Measurement, margin: f64, count: usize) -> Option<f64> {
        let share = measured.curvature / self.curvature();
        if margin >= MARGIN && (CURVATURES.0..=CURVATURES.1).contains(&share) {
            return None;
        }
        // The noise grows with the square of the length at most, and must stay within a corner's share of the gap.
        let noisy = count as f64 * measured.noise / self.curvature();
        let factor = share.max(0.0).sqrt().recip();
        if factor < 1.0 {
            return (factor < 0.5).then_some(factor.max(LARGEST_FACTOR.recip()));
        }
        // Once the step is as large as the point, the noise grows as fast as any curvature does.
        let is_seen = measured.pivot > measured.noise;
        let limit =
            if is_seen { f64::INFINITY } else { noisy.sqrt().recip().min(measured.relative_size.recip()) };
        Some(factor.min(limit).min(LARGEST_FACTOR)).filter(|factor| *factor > 2.0)
    }

    fn horizon(&self, variable: usize) -> f64 {
        HORIZON * self.secants.base().point[variable].abs().max(1.0)
    }

    /// Tries a corner again at another length, unless the tries or the room are used up.
    fn retry(&mut self, length: Length, factor: f64, setting: Setting<'_>) -> Option<Progress> {
        let next = length
            .next(factor, self.horizon(length.variable))
            .filter(|next| next.current != length.current)?;
        let evaluated = self.entries.clone();
        let progress = self.place_corner(next, setting);
        (progress.is_ok() && self.entries.last() != evaluated.last()).then_some(progress)
    }

    /// The conjugate direction of a variable as a full vector, without the entries that are rounding.
    fn flat_direction(&self, variable: usize) -> Vec<f64> {
        /// An entry counts if its own curvature is the square of this share of the variable's.
        const PART: f64 = 1e-3;
        let (entries, explained) = self.secants.conjugate(variable);
        let mut direction = vec![0.0; self.secants.roots().len()];
        for (&i, entry) in self.secants.variables().iter().zip(entries) {
            if entry.abs() * self.secants.roots()[i] > PART * explained.sqrt() && entry.abs() > f64::EPSILON {
                direction[i] = entry;
            }
        }
        direction[variable] = 1.0;
        direction
    }

    /// Names the next closing point, unless the steps have stopped getting shorter.
    fn close_from(&mut self, cut: CutRef<'_>, setting: Setting<'_>) -> Progress {
        let Stage::Closing { decrement, count, .. } = self.stage else { return Err(Outcome::Open) };
        let (weights, step) = Closing::new(&self.secants, setting, self.wanted).aim(cut);
        let least = CONVERGED * self.wanted / (weights.len() as f64).powi(2);
        let is_gaining = (least..CONTRACTION * decrement).contains(&step.decrement);
        if count >= CLOSINGS.1 || (count >= CLOSINGS.0 && !is_gaining) {
            return Err(Outcome::Open);
        }
        self.entries =
            self.secants.variables().iter().zip(step.to).map(|(&i, to)| setting.admit(i, to)).collect();
        let from = self.secants.gather(cut.point);
        self.stage = Stage::Closing { weights, from, decrement: step.decrement, count: count + 1 };
        if is_in_range(&self.entries) { Ok(()) } else { Err(Outcome::Open) }
    }

    fn tell_closing(&mut self, cut: CutRef<'_>, context: &mut Context<'_, '_>) -> Progress {
        let Stage::Closing { weights: aimed, .. } = &self.stage else { return Err(Outcome::Open) };
        let closing = Closing::new(&self.secants, context.setting, self.wanted);
        match closing.check(cut, aimed, &self.dependent) {
            Ok(excess) => {
                let residual_rounding =
                    self.secants.residual_rounding(cut.point) + closing.unmeasured_rounding();
                *context.bound = Bound::new(cut, &excess, residual_rounding);
                if excess.total() <= self.wanted {
                    return Err(Outcome::Enclosed);
                }
                if excess.falls.iter().sum::<f64>() > 0.5 * self.wanted {
                    return self.widen(&excess, context);
                }
            }
            // The point is where it should be, and only the errors of the gradients are in the way.
            Err(Verdict::Uncertain(found))
                if found.iter().zip(aimed).all(|(found, aimed)| 2.0 * found > *aimed) =>
            {
                return Err(Outcome::Enclosed);
            }
            Err(_) => {}
        }
        self.close_from(cut, context.setting)
    }

    /// Gives corners to the variables along which the mean of the cuts falls most, until what is left is small.
    fn widen(&mut self, excess: &Excess, context: &mut Context<'_, '_>) -> Progress {
        let (mut falls, dimension) = (excess.falls.clone(), excess.falls.len());
        self.secants.variables().iter().chain(&self.dependent).for_each(|&i| falls[i] = 0.0);
        let mut order: Vec<usize> = (0..dimension).filter(|&i| falls[i] > 0.0).collect();
        order.sort_by(|&i, &j| falls[i].total_cmp(&falls[j]));
        let mut left = 0.0;
        order.retain(|&i| {
            left += falls[i];
            left > 0.25 * self.wanted
        });
        if order.is_empty() {
            let worst = self.dependent.iter().max_by(|&&i, &&j| excess.falls[i].total_cmp(&excess.falls[j]));
            return Err(worst.map_or(Outcome::Open, |&i| Outcome::Flat(self.flat_direction(i))));
        }
        // Enclosing many strongly convex variables would cost more than going on with the run.
        let curved = order.iter().filter(|&&i| context.setting.convexity_at(i) > 0.0).count();
        if curved > self.secants.corners().len().max(CLOSINGS.0.into()) {
            return Err(Outcome::Open);
        }
        if !fits(self.secants.corners().len() + order.len(), dimension) {
            return Err(Outcome::TooLarge);
        }
        self.pending = order;
        self.advance(context)
    }
}
