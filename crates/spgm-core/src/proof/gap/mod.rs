//! A proved gap without a radius: the best value less the largest lower bound on the optimum.
//!
//! Each evaluation gives the lower model `f + ⟨g, v − x⟩ + Σ μᵢ(vᵢ − xᵢ)²/2 + h(v)`. So does any
//! convex combination of such models and of the floor's. A model is separable, so its least value
//! has a closed form. See `docs/proofs.md`.

mod mixture;
mod model;

use mixture::RECENT;
pub(crate) use mixture::{Mixture, Reading};
pub(crate) use model::Lower;
use model::{ARITHMETIC, Known, Model};

use crate::linalg::{Vector, sweep};
use crate::problem::region::Region;
use crate::proof::audit::Audit;
use crate::proof::enclosure::{Bound, Cut, CutRef};
use crate::run::sample::{Best, Pending, Sample};
use crate::{Error, Withdrawal, check_room};

/// A pair of models cancels one slope, so with more flat variables than this it gains nothing.
const FEW_FLAT: usize = 8;
/// A mixture rarely proves a gap this many times below what strong convexity would prove if it held
/// for the flat variables too, so until then a tolerance does not make it worth forming.
const WITHIN_REACH: f64 = 100.0;
/// A value within this many tolerances of the floor may well be on its way there.
const NEAR_FLOOR: f64 = 1e4;
/// The steps may have missed the stiffest direction, so this many times their curvature is granted.
const UNSEEN_CURVATURE: f64 = 1e4;
/// Only the part of an error that crossed the bound was seen, so this many times it is granted.
const UNSEEN_EXCESS: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Gap {
    lower: Lower,
    /// The bound from the floor alone, which needs none of the allowances of the strong convexity.
    floor_bound: f64,
    /// Whether anything known can bound the optimum.
    is_provable: bool,
    /// Whether what is known proves a gap that goes to zero, wherever the minimum is.
    converges: bool,
    /// `None` if no variable is strongly convex.
    curved: Option<Box<Curved>>,
}

/// What makes the bound of each evaluation cheap under strong convexity.
#[derive(Clone, Debug)]
struct Curved {
    /// `1/μᵢ`, or 0 for a flat variable; `None` if one number was given.
    inverses: Option<Vector>,
    /// The least positive `μᵢ`.
    least: f64,
    /// The variables with `μᵢ = 0`.
    flat: Vec<usize>,
    mixture: Option<Mixture>,
    /// The latest evaluation's gap, were there no flat variables.
    outlook: f64,
    /// The steepest secant of `f − Σ μᵢxᵢ²/2` that the run has seen, if `μ` is per variable; else 0.
    residual_curvature: f64,
}

fn known<'a>(region: &'a Region, audit: &'a Audit) -> Known<'a> {
    Known { region, convexity: audit.strong_convexity(), floor: audit.floor() }
}

/// Fails unless what is known could prove a gap.
pub(crate) fn check_provable(region: &Region, audit: &Audit, dimension: usize) -> Result<(), Error> {
    let known = known(region, audit);
    let open = known.floor.is_none().then(|| known.first_open(dimension)).flatten();
    open.map_or(Ok(()), |index| Err(Error::Unprovable { index }))
}

fn reading(sample: &Sample, audit: &Audit) -> Reading {
    Reading { value: sample.smooth().value - sample.allowance, error: audit.gradient_error(sample) }
}

/// An evaluation with its errors, as the proof from convexity alone needs it.
pub(crate) fn cut<'a>(sample: &Sample, [point, gradient]: [&'a [f64]; 2], audit: &Audit) -> CutRef<'a> {
    // A gradient that has rounded to zero is granted the change that rounding would make.
    let hidden = if sample.smooth().is_vanishing() { audit.gradient_rounding(sample) } else { 0.0 };
    Cut {
        point,
        gradient,
        value: sample.value,
        allowance: sample.allowance,
        error: audit.slope_error(sample) + hidden,
    }
}

impl Gap {
    pub const NONE: Self = Self {
        lower: Lower::NONE,
        floor_bound: f64::NEG_INFINITY,
        is_provable: false,
        converges: false,
        curved: None,
    };

    /// Begins again from what is known now.
    pub fn new(region: &Region, audit: &Audit, dimension: usize) -> Self {
        let known = known(region, audit);
        let curved = known.convexity.map(|convexity| {
            let positive = convexity.as_slice().iter().copied().filter(|mu| *mu > 0.0);
            let flat: Vec<usize> =
                (0..convexity.as_slice().len()).filter(|&i| convexity.at(i) == 0.0).collect();
            let inverses = convexity.uniform().is_none().then(|| {
                let mut inverses = Vector::from_slice(convexity.as_slice());
                inverses.iter_mut().filter(|mu| **mu > 0.0).for_each(|mu| *mu = mu.recip());
                inverses
            });
            let mixes = (1..=FEW_FLAT).contains(&flat.len())
                && known.first_open(dimension).is_none()
                && check_room(2 * RECENT, dimension).is_ok();
            let (least, mixture) =
                (positive.fold(f64::INFINITY, f64::min), mixes.then(|| Mixture::new(dimension)));
            Box::new(Curved { inverses, least, flat, mixture, outlook: 0.0, residual_curvature: 0.0 })
        });
        let lower = known.floor_bound(dimension);
        Self {
            lower,
            floor_bound: lower.value,
            is_provable: check_provable(region, audit, dimension).is_ok(),
            converges: known.holds_every_variable(dimension),
            curved,
        }
    }

    pub fn is_provable(&self) -> bool {
        self.is_provable
    }

    /// Whether there is a lower bound, or each evaluation may give one.
    pub fn has_bound(&self) -> bool {
        self.is_provable || self.lower.value > f64::NEG_INFINITY
    }

    /// Whether what is known should prove `tolerance` if the run goes on.
    pub fn suffices(&self, best: &Sample, tolerance: f64) -> bool {
        self.converges || best.value - self.floor_bound <= NEAR_FLOOR * tolerance
    }

    /// The latest evaluation's gap, were there no flat variables.
    pub fn curved_gap(&self) -> f64 {
        self.curved.as_ref().map_or(0.0, |curved| curved.outlook)
    }

    pub fn note_residual_curvature(&mut self, secant: f64) {
        if let Some(curved) = &mut self.curved {
            curved.residual_curvature = curved.residual_curvature.max(secant);
        }
    }

    pub fn residual_curvature(&self) -> f64 {
        self.curved.as_ref().map_or(0.0, |curved| curved.residual_curvature)
    }

    /// Takes a bound that other evaluations have proved.
    pub fn take(&mut self, Bound { top, excess }: Bound) {
        self.raise(Lower::new(top, excess, 0));
    }

    /// Takes in the pending evaluation.
    pub fn note(&mut self, sample: &Sample, pending: &Pending, region: &Region, audit: &Audit) {
        if !self.is_provable && self.curved.is_none() {
            return;
        }
        let (reading, [point, gradient]) = (reading(sample, audit), pending.evaluated());
        let Some(curved) = &mut self.curved else {
            let model = Model { point, level: reading.value, slope: gradient, error: reading.error };
            return self.raise(model.minimum(known(region, audit)));
        };
        // With the least subgradient p as its slope, a curved variable falls by at most p²/2μ.
        let norm = curved.inverses.as_ref().map_or(sample.gradient_norm / curved.least.sqrt(), |inverses| {
            let [squares] = sweep!(with [] read [p = pending.subgradient(), inverse = inverses] write [] sum [squares] {
                squares += p * inverse * p;
            });
            squares.sqrt()
        });
        // The rest of the error is charged where the gap is reported, by the curvature seen until then.
        curved.outlook =
            0.5 * (norm + cut(sample, [point, gradient], audit).error / curved.least.sqrt()).powi(2);
        if !self.is_provable {
            return;
        }
        let flat =
            curved.flat.iter().map(|&i| region.term(i).fall(point[i], gradient[i], reading.error, 0.0));
        let lower =
            Lower::new(sample.value - sample.allowance, curved.outlook + flat.sum::<f64>(), point.len());
        if let Some(mixture) = &mut curved.mixture {
            mixture.push(reading, [point, gradient]);
        }
        self.raise(lower);
    }

    /// Tries the bounds that cost more than a pass, unless they cannot be hoped to prove `wanted`.
    pub fn tighten(&mut self, best: &Best, region: &Region, audit: &Audit, wanted: f64) {
        let (sample, [point, gradient]) = (best.sample(), best.evaluated());
        let Some(curved) = self.curved.as_ref().filter(|_| self.is_provable && sample.is_finite()) else {
            return;
        };
        let (known, reading) = (known(region, audit), reading(sample, audit));
        let mixture = curved.mixture.as_ref().filter(|_| curved.outlook <= WITHIN_REACH * wanted);
        let mixed =
            mixture.map_or(Lower::NONE, |mixture| mixture.bound((point, sample), &curved.flat, known));
        if !region.is_plain() {
            // The box may stop a curved variable sooner than its curvature does.
            let model = Model { point, level: reading.value, slope: gradient, error: reading.error };
            self.raise(model.minimum(known));
        }
        self.raise(mixed);
    }

    fn raise(&mut self, lower: Lower) {
        if lower.value > self.lower.value {
            self.lower = lower;
        }
    }

    /// Withdraws what the bound rests on if the best value has fallen below it.
    pub fn check(&self, best: &Sample, audit: &mut Audit) {
        let Lower { value, fall, floor_share } = self.lower;
        if value <= best.value {
            return;
        }
        let excess =
            value - best.value - audit.tolerance(best.allowance, best) - self.hidden_by_rounding(best, audit);
        match audit.floor() {
            _ if excess <= 0.0 => {}
            _ if self.curved.is_some() && floor_share < 1.0 => audit.refute_convexity(fall / (fall + excess)),
            Some(floor) if floor_share > 0.0 => audit.refute_floor(floor - excess / floor_share),
            _ => audit.withdraw(Withdrawal::NotConvex),
        }
    }

    /// What a gradient that is all rounding could hide. This bound is of second order in the gradient,
    /// so it also allows for a stiff direction that the run has not met.
    fn hidden_by_rounding(&self, best: &Sample, audit: &Audit) -> f64 {
        self.curved.as_ref().map_or(0.0, |curved| {
            audit.gradient_rounding(best) * (audit.gradient_rounding(best) / curved.least)
                + audit.shift(best) / audit.precision().epsilon().sqrt()
        })
    }

    /// The same if the gradient that was computed shows a fall of `fall`: an error `δ` in its norm `p`
    /// adds `pδ/μ` as well.
    fn hidden_beside(&self, fall: f64, best: &Sample, audit: &Audit) -> f64 {
        let cross = |curved: &Curved| audit.gradient_rounding(best) * (2.0 * fall / curved.least).sqrt();
        self.hidden_by_rounding(best, audit) + self.curved.as_deref().map_or(0.0, cross)
    }

    fn noise(&self, audit: &Audit) -> f64 {
        if self.curved.is_some() { audit.convexity_noise() } else { 0.0 }
    }

    /// The part of a proved gap of about `gap` that is for rounding, if its bound is from near the best point.
    pub fn rounding(&self, best: &Sample, audit: &Audit, gap: f64) -> f64 {
        let of_bound = best.allowance + ARITHMETIC * best.value.abs();
        let of_best = audit.error_in_terms(best, gap) + audit.slack(best);
        (of_bound + of_best + self.hidden_beside(gap, best, audit) + self.noise(audit)).max(f64::MIN_POSITIVE)
    }

    /// The distance down to the floor, where a ridge term on some variables is nearly all of the
    /// curvature; otherwise infinity. The usual allowance pairs that curvature with all of `‖x‖`, but
    /// rounding a variable without a ridge term does not meet it.
    fn above_floor_beside_ridge(&self, best: &Best, audit: &Audit) -> f64 {
        let (residual, sample) = (UNSEEN_CURVATURE * self.residual_curvature(), best.sample());
        let (largest, gap) =
            (audit.stated().largest_convexity(), (sample.value - self.floor_bound) * (1.0 + ARITHMETIC));
        let applies = 0.0 < residual
            && residual < largest
            && audit.stiffest() <= 2.0 * largest
            && gap > 0.0
            && gap.is_finite();
        let Some(convexity) = audit.strong_convexity().filter(|_| applies) else { return f64::INFINITY };
        let shares =
            best.point().iter().enumerate().map(|(i, x)| convexity.at(i) * (x / sample.point_norm).powi(2));
        gap + audit.value_error_at_curvature(sample, gap, residual + 2.0 * shares.sum::<f64>())
    }

    /// The gap that is proved at the best point.
    pub fn at(&self, best: &Best, audit: &Audit) -> Option<f64> {
        let (beside_ridge, best) = (self.above_floor_beside_ridge(best, audit), best.sample());
        let above = |lower: f64| {
            let gap = best.value - lower;
            let gap = gap.max(-UNSEEN_EXCESS * gap) * (1.0 + ARITHMETIC);
            gap + audit.error_in_terms(best, gap) + audit.slack(best)
        };
        let with_models = self.has_bound().then(|| {
            above(self.lower.value) + self.hidden_beside(self.lower.fall, best, audit) + self.noise(audit)
        })?;
        Some(with_models.min(above(self.floor_bound)).min(beside_ridge)).filter(|gap| gap.is_finite())
    }

    #[cfg(feature = "snapshot")]
    pub fn parts(&self) -> (Lower, f64, Option<&Mixture>) {
        let curved = self.curved.as_ref();
        (
            self.lower,
            curved.map_or(0.0, |curved| curved.outlook),
            curved.and_then(|curved| curved.mixture.as_ref()),
        )
    }

    #[cfg(feature = "snapshot")]
    pub fn resume(&mut self, lower: Lower, outlook: f64) -> Option<&mut Mixture> {
        self.lower = lower;
        let curved = self.curved.as_mut()?;
        curved.outlook = outlook;
        curved.mixture.as_mut()
    }
}
