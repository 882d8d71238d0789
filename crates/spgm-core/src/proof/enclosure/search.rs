//! A second run from the best point, for a cut whose gradient has given signs.
//!
//! With a push `σ > 0` it minimises `f − σ·Σxᵢ` under `x ≥ 0`, or lowers the L1 weights by `σ`, and so
//! finds an interior cut. With `σ = 0` it makes the gradient smaller than the values of `f` can guide
//! the first run to, which a bound of first order needs.

use super::interior::{aim, open_sides};
use super::{BeginRun, Cut, CutRef, InnerRun, Setting};
use crate::Status;
use crate::problem::region::Term;

/// A change of value that the gradients give to within this many allowances is taken from them.
const AGREEMENT: f64 = 4096.0;

#[derive(Clone, Debug)]
pub(super) struct Search {
    pub run: Box<dyn InnerRun>,
    pub start: Cut,
    /// `σ`.
    pub push: f64,
}

/// The side of zero that a variable with an L1 weight is kept on, so that its term is linear.
fn orthant(start: CutRef<'_>, index: usize) -> f64 {
    if start.point[index] == 0.0 { -start.gradient[index] } else { start.point[index] }.signum()
}

impl Search {
    /// Begins at `start`, for at most `budget` evaluations. `None` if it has no point to ask for.
    pub fn begin(
        start: CutRef<'_>,
        setting: Setting<'_>,
        push: f64,
        budget: u64,
        begin_run: BeginRun,
    ) -> Option<Self> {
        let bounds = |i: usize| match setting.region.term(i) {
            Term { lower, upper, weight: 0.0 } => (lower, upper),
            Term { lower, upper, .. } if orthant(start, i) > 0.0 => (lower.max(0.0), upper),
            Term { lower, upper, .. } => (lower, upper.min(0.0)),
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..start.point.len()).map(bounds).unzip();
        let run = begin_run(start.point, [lower, upper], setting.precision, budget).ok()?;
        let mut search = Self { run, start: start.owned(), push };
        search.tell(Some(start), setting).then_some(search)
    }

    /// `false` if the search has no point left.
    pub fn write_point(&mut self, point: &mut [f64]) -> bool {
        self.run.next_point().map(|next| point.copy_from_slice(next)).is_some()
    }

    /// Takes in the evaluation of that point, `None` if it was not finite, and says whether the search goes on.
    pub fn tell(&mut self, cut: Option<CutRef<'_>>, setting: Setting<'_>) -> bool {
        let (start, push) = (self.start.borrowed(), self.push);
        let status = self.run.take_step(&mut |point, gradient| {
            let Some(cut) = cut else { return f64::NAN };
            // The rise of F by the trapezoid rule, which has digits where a difference of values has none.
            let (mut rise, mut pushed) = (0.0, 0.0);
            for (i, entry) in gradient.iter_mut().enumerate() {
                let (side, step) = (orthant(start, i), point[i] - start.point[i]);
                let weight = side * setting.region.term(i).weight;
                let outwards = open_sides(setting, i).reduce(|_, _| side).unwrap_or(0.0);
                let tilt = outwards * aim(setting, i, push);
                *entry = cut.gradient[i] + weight - tilt;
                rise += 0.5 * step * ((cut.gradient[i] + weight) + (start.gradient[i] + weight));
                pushed += tilt * step;
            }
            let difference = cut.value - start.value;
            let agrees = (rise - difference).abs() <= AGREEMENT * (cut.allowance + start.allowance);
            let change = if agrees { rise } else { difference };
            change - pushed
        });
        status == Status::Running
    }
}
