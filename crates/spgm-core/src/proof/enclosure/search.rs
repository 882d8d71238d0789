//! A second descent from the best point, for a cut whose gradient has given signs.
//!
//! With a push `σ > 0` it minimises `f − σ·Σxᵢ` under `x ≥ 0`, or lowers the L1 weights by `σ`, and so
//! finds an interior cut. With `σ = 0` it makes the gradient smaller than the values of `f` can guide
//! the run to, which a bound of first order needs.

use super::interior::{aim, open_sides};
use super::{Cut, CutRef, Setting};
use crate::descent::Retention;
use crate::problem::region::{Region, Term};
use crate::{Error, Evaluation, Probe, QuasiNewton};

/// A change of value that the gradients give to within this many allowances is taken from them.
const AGREEMENT: f64 = 4096.0;
/// The search ends after this many evaluations in a row that go no lower.
const PATIENCE: u64 = 20;

#[derive(Clone, Debug)]
pub(super) struct Search {
    pub start: Cut,
    /// `σ`.
    pub push: f64,
    /// The box, cut down to the orthant in which the L1 term is linear.
    pub region: Region,
    pub probe: QuasiNewton,
    /// The lowest evaluation of the tilted function.
    pub best: Cut,
    pub point: Vec<f64>,
    /// The evaluations that it has left, and those since `best`.
    pub budget: u64,
    pub idle: u64,
}

/// The side of zero that a variable with an L1 weight is kept on, so that its term is linear.
fn orthant(start: CutRef<'_>, index: usize) -> f64 {
    if start.point[index] == 0.0 { -start.gradient[index] } else { start.point[index] }.signum()
}

pub(super) fn region_around(start: CutRef<'_>, region: &Region) -> Result<Region, Error> {
    let bounds = |i: usize| match region.term(i) {
        Term { lower, upper, weight: 0.0 } => (lower, upper),
        Term { lower, upper, .. } if orthant(start, i) > 0.0 => (lower.max(0.0), upper),
        Term { lower, upper, .. } => (lower, upper.min(0.0)),
    };
    let (lower, upper): (Vec<f64>, Vec<f64>) = (0..start.point.len()).map(bounds).unzip();
    Region::new([lower.into(), upper.into(), 0.0.into()], start.point.len())
}

impl Search {
    /// Begins at `start`, for at most `budget` evaluations. `None` if it has no point to ask for.
    pub fn begin(start: CutRef<'_>, setting: Setting<'_>, push: f64, budget: u64) -> Option<Self> {
        /// The vectors besides the pairs, those for the bounds included.
        const VECTORS: usize = 44;
        let dimension = start.point.len();
        crate::check_room(VECTORS, dimension).ok()?;
        let probe = QuasiNewton::with_retention(dimension, Retention::adaptive(dimension)).ok()?;
        let (region, best) =
            (region_around(start, setting.region).ok()?, Cut { value: f64::INFINITY, ..start.owned() });
        let mut search = Self {
            start: start.owned(),
            push,
            region,
            probe,
            best,
            point: start.point.to_vec(),
            budget,
            idle: 0,
        };
        search.tell(Some(start), setting).then_some(search)
    }

    /// The value of the tilted function at the point, less the start's, and its gradient.
    fn tilted(&self, cut: CutRef<'_>, setting: Setting<'_>) -> (f64, Vec<f64>) {
        let start = self.start.borrowed();
        // The rise of F by the trapezoid rule, which has digits where a difference of values has none.
        let (mut rise, mut pushed) = (0.0, 0.0);
        let entry = |i: usize| {
            let (side, step) = (orthant(start, i), self.point[i] - start.point[i]);
            let weight = side * setting.region.term(i).weight;
            let tilt = open_sides(setting, i).reduce(|_, _| side).unwrap_or(0.0) * aim(setting, i, self.push);
            rise += 0.5 * step * ((cut.gradient[i] + weight) + (start.gradient[i] + weight));
            pushed += tilt * step;
            cut.gradient[i] + weight - tilt
        };
        let gradient = (0..self.point.len()).map(entry).collect();
        let difference = cut.value - start.value;
        let agrees = (rise - difference).abs() <= AGREEMENT * (cut.allowance + start.allowance);
        (if agrees { rise } else { difference } - pushed, gradient)
    }

    /// Takes in the evaluation of its point, `None` if it was not finite, and says whether it has another.
    pub fn tell(&mut self, cut: Option<CutRef<'_>>, setting: Setting<'_>) -> bool {
        let (value, gradient) =
            cut.map_or((f64::INFINITY, self.best.gradient.clone()), |cut| self.tilted(cut, setting));
        let (is_first, is_best) = (self.best.value == f64::INFINITY, value < self.best.value);
        if is_best {
            self.best = Cut { point: self.point.clone(), gradient: gradient.clone(), value, ..self.best };
        }
        (self.budget, self.idle) = (self.budget.saturating_sub(1), if is_best { 0 } else { self.idle + 1 });
        let terms: f64 = self.best.point.iter().zip(&self.best.gradient).map(|(x, g)| (x * g).abs()).sum();
        let best = Evaluation {
            point: &self.best.point,
            value: self.best.value,
            gradient: &self.best.gradient,
            rounding: setting.precision.allowance() * (self.best.value.abs() + terms),
            is_best: true,
            was_proposed: false,
            is_first,
            unit: 1.0,
            epsilon: setting.precision.epsilon(),
            region: &self.region,
        };
        let (point, gradient) = (&self.point[..], &gradient[..]);
        self.probe.observe(&Evaluation { point, value, gradient, is_best, was_proposed: !is_first, ..best });
        let goes_on = self.budget > 0 && self.idle < PATIENCE && self.probe.propose(&best, &mut self.point);
        setting.precision.round(&mut self.point);
        goes_on && self.region.project(&mut self.point).is_finite() && self.point != self.best.point
    }
}
