//! The quadratic model of the Lagrangian, and its minimiser on the linearised rows.

mod dense;
mod gram;
mod limited;
mod projection;

use serde::{Deserialize, Serialize};

use self::dense::Dense;
use self::limited::Limited;
use crate::matrix::Row;
use crate::problem::Problem;
use crate::sample::Sample;

/// The most variables of a dense model.
pub(crate) const DENSE_VARIABLES: usize = 500;
/// The most entries of its rows.
const DENSE_ENTRIES: usize = 1 << 22;

/// Minimise over the step `d` from `at`: `gradient·d`, the model's curvature, and the L1 term.
#[derive(Clone, Copy)]
pub(crate) struct Subproblem<'a> {
    pub problem: &'a Problem,
    pub at: &'a Sample,
    /// `None` asks for the nearest point that meets the linear rows.
    pub gradient: Option<&'a [f64]>,
    /// The values of the rows at `d = 0`.
    pub values: &'a [f64],
    /// The sizes of their terms.
    pub sizes: &'a [f64],
    /// What a unit of each row's violation costs, which may be infinite; empty if all rows must be met.
    pub prices: &'a [f64],
    /// The distance to keep from each bound; empty for none.
    pub margins: &'a [f64],
}

impl<'a> Subproblem<'a> {
    /// That of an SQP step from a sample whose rows have terms of these sizes.
    pub fn at(problem: &'a Problem, at: &'a Sample, sizes: &'a [f64]) -> Self {
        Self { problem, at, gradient: Some(&at.gradient), values: &at.rows, sizes, prices: &[], margins: &[] }
    }

    fn row(&self, row: usize) -> Row<'a> {
        self.problem.row(self.at, row)
    }

    /// The range of a variable's step.
    #[inline]
    fn bounds(&self, i: usize) -> [f64; 2] {
        let ([lower, upper], x) = (self.problem.bounds[i], self.at.x[i]);
        let margin = self.margins.get(i).map_or(0.0, |margin| margin.min(0.25 * (upper - lower)));
        [lower - x + margin, upper - x - margin]
    }

    /// The range of a row's change.
    fn sides(&self, row: usize) -> [f64; 2] {
        if self.gradient.is_none() && !self.problem.is_linear(row) {
            return [f64::NEG_INFINITY, f64::INFINITY];
        }
        let [lower, upper] = self.problem.constraints.sides[row];
        [lower - self.values[row], upper - self.values[row]]
    }

    #[inline]
    fn l1_weight(&self, i: usize) -> f64 {
        if self.gradient.is_some() { self.problem.l1_weight(i) } else { 0.0 }
    }

    fn price(&self, row: usize) -> f64 {
        self.prices.get(row).copied().unwrap_or(f64::INFINITY)
    }

    /// How far dependent rows may disagree.
    fn tolerance(&self, row: usize) -> f64 {
        0.1 * self.problem.feasibility() * (self.sizes[row] + self.values[row].abs())
    }
}

/// The solution of a subproblem: `gradient + Hd = on_variables + Σ on_rowsᵢ·aᵢ`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Step {
    pub direction: Vec<f64>,
    pub on_variables: Vec<f64>,
    pub on_rows: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Trouble {
    /// The rows contradict each other. These multipliers combine them to show it.
    Inconsistent(Vec<f64>),
    Failed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Model {
    Dense(Box<Dense>),
    Limited(Limited),
}

impl Model {
    /// The diagonal model in which each of these lengths has unit curvature.
    pub fn new(lengths: &[f64], rows: usize) -> Self {
        if lengths.len() <= DENSE_VARIABLES && lengths.len() * rows <= DENSE_ENTRIES {
            Self::Dense(Box::new(Dense::new(lengths)))
        } else {
            Self::Limited(Limited::new(lengths))
        }
    }

    pub fn reset(&mut self, lengths: &[f64]) {
        match self {
            Self::Dense(model) => model.reset(lengths),
            Self::Limited(model) => *model = Limited::new(lengths),
        }
    }

    pub fn solve(&mut self, subproblem: &Subproblem<'_>) -> Result<Step, Trouble> {
        match self {
            Self::Dense(model) => model.solve(subproblem),
            Self::Limited(model) => model.solve(subproblem),
        }
    }

    /// Learns that the move `moved`, which is `length` times `step` from `at`, changed the Lagrangian's gradient so.
    pub fn learn(
        &mut self,
        (problem, at): (&Problem, &Sample),
        (length, step): (f64, &Step),
        pair: [Vec<f64>; 2],
    ) {
        let [moved, change] = pair;
        match self {
            Self::Dense(model) => {
                let mut expected: Vec<f64> = step
                    .on_variables
                    .iter()
                    .zip(&at.gradient)
                    .map(|(force, slope)| length * (force - slope))
                    .collect();
                for (row, multiplier) in step.on_rows.iter().enumerate() {
                    problem.row(at, row).add_to(&mut expected, length * multiplier);
                }
                model.learn(&moved, &expected, &change);
            }
            Self::Limited(model) => model.learn(moved, change),
        }
    }

    /// Takes in a pair that was measured for its own sake, if the model is limited.
    pub fn learn_limited(&mut self, moved: Vec<f64>, change: Vec<f64>) {
        if let Self::Limited(model) = self {
            model.learn(moved, change);
        }
    }
}
