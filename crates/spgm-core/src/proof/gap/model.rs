//! A lower model of the objective, and its least value.

use crate::PerVariable;
use crate::problem::region::{Region, Term, sweep_terms};

/// The relative error granted to the arithmetic of one term.
pub(super) const ARITHMETIC: f64 = 16.0 * f64::EPSILON;

/// A proved lower bound on the optimal value, with what it rests on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lower {
    pub value: f64,
    /// With only a share `t` of the strong convexity, it would be lower by at most `(1/t − 1)·fall`.
    pub fall: f64,
    /// The floor's share in its model.
    pub floor_share: f64,
}

impl Lower {
    pub const NONE: Self = Self { value: f64::NEG_INFINITY, fall: 0.0, floor_share: 0.0 };

    /// `top − fall`, where `fall` is a sum of this many terms, less their rounding.
    pub(super) fn new(top: f64, fall: f64, terms: usize) -> Self {
        let rounding = ARITHMETIC * top.abs() + (ARITHMETIC + terms as f64 * f64::EPSILON) * fall;
        Self { value: top - fall - rounding, fall, floor_share: 0.0 }
    }
}

/// What is known besides the evaluations.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub region: &'a Region,
    pub convexity: Option<&'a PerVariable>,
    pub floor: Option<f64>,
}

impl Known<'_> {
    #[inline(always)]
    pub fn convexity_at(&self, index: usize) -> f64 {
        self.convexity.map_or(0.0, |convexity| convexity.at(index))
    }

    /// The first variable along which a model can fall without end, whatever its slope.
    pub fn first_open(&self, dimension: usize) -> Option<usize> {
        (0..dimension).find(|&i| {
            let Term { lower, upper, .. } = self.region.term(i);
            self.convexity_at(i) == 0.0 && (upper - lower).is_infinite()
        })
    }

    /// Whether each variable is strongly convex, is bounded on both sides, or has an L1 term beside a floor.
    pub fn holds_every_variable(&self, dimension: usize) -> bool {
        (0..dimension).all(|i| {
            let Term { lower, upper, weight } = self.region.term(i);
            self.convexity_at(i) > 0.0
                || (upper - lower).is_finite()
                || (weight > 0.0 && self.floor.is_some())
        })
    }

    /// The bound from the floor alone.
    pub fn floor_bound(&self, dimension: usize) -> Lower {
        let Some(floor) = self.floor else { return Lower::NONE };
        let least =
            (0..dimension).map(|i| self.region.term(i)).map(|term| term.weight * term.project(0.0).abs());
        let least = least.sum::<f64>() * (1.0 - dimension as f64 * f64::EPSILON);
        Lower { floor_share: 1.0, ..Lower::new(floor + least, 0.0, 0) }
    }
}

/// `F(v) ≥ level + ⟨slope, v − x⟩ + Σ μᵢ(vᵢ − xᵢ)²/2 + h(v)`, with each slope right to `error`.
pub(super) struct Model<'a, S> {
    pub point: &'a [f64],
    pub level: f64,
    pub slope: S,
    pub error: f64,
}

/// A model's slope in each variable.
pub(super) trait Slopes {
    fn at(&self, index: usize) -> f64;

    /// All of them, if they are stored.
    fn stored(&self) -> Option<&[f64]> {
        None
    }
}

impl Slopes for &[f64] {
    fn at(&self, index: usize) -> f64 {
        self[index]
    }

    fn stored(&self) -> Option<&[f64]> {
        Some(self)
    }
}

/// Slopes that are computed as they are needed.
pub(super) struct Computed<F>(pub F);

impl<F: Fn(usize) -> f64> Slopes for Computed<F> {
    fn at(&self, index: usize) -> f64 {
        self.0(index)
    }
}

impl<S: Slopes> Model<'_, S> {
    /// Its least value. Where only an L1 term holds a variable, the floor's model is mixed in until
    /// no slope is steeper than that term.
    pub fn minimum(&self, known: Known<'_>) -> Lower {
        let dimension = self.point.len();
        let share = known
            .floor
            .map_or(1.0, |_| (0..dimension).map(|i| self.largest_share(i, known)).fold(1.0, f64::min));
        if share == 0.0 {
            return Lower::NONE;
        }
        let fall = self.fall(share, known);
        let (floor, penalty) = ((1.0 - share) * known.floor.unwrap_or(0.0), known.region.penalty(self.point));
        let rounding = ARITHMETIC * (self.level.abs() + floor.abs() + penalty);
        Lower {
            floor_share: 1.0 - share,
            ..Lower::new(share * self.level + floor + penalty - rounding, fall, dimension)
        }
    }

    /// How far `h` plus this share of the rest can fall below its value at the point.
    fn fall(&self, share: f64, known: Known<'_>) -> f64 {
        let (error, convexity) =
            (share * self.error, known.convexity.map_or(Some(0.0), PerVariable::uniform));
        if let Some((slopes, convexity)) =
            self.slope.stored().zip(convexity).filter(|_| !known.region.is_plain())
        {
            return sweep_terms!(
                term in known.region.terms();
                with [share = share, error = error, convexity = share * convexity]
                read [x = self.point, slope = slopes] write [] sum [fall] {
                    fall += term.fall(x, share * slope, error, convexity);
                }
            )[0];
        }
        let fall = |(i, x): (usize, &f64)| {
            known.region.term(i).fall(*x, share * self.slope.at(i), error, share * known.convexity_at(i))
        };
        self.point.iter().enumerate().map(fall).sum()
    }

    fn largest_share(&self, index: usize, known: Known<'_>) -> f64 {
        let (Term { lower, upper, weight }, slope) = (known.region.term(index), self.slope.at(index));
        let open = |bound: f64, pull: f64| if bound.is_infinite() { pull } else { 0.0 };
        let pull = open(lower, self.error + slope).max(open(upper, self.error - slope));
        if known.convexity_at(index) > 0.0 || pull <= 0.0 { 1.0 } else { weight / pull * (1.0 - ARITHMETIC) }
    }
}
