//! Finite differences of the objective and of rows, within the bounds.
//!
//! A first pass takes one-sided differences. A second pass, with the opposite step or twice the step, removes
//! their bias. It is made only from when a run is about to end.

use serde::{Deserialize, Serialize};

use crate::constraints::Kind;
use crate::problem::Problem;
use crate::sample::Sample;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Differences {
    /// The point to evaluate.
    pub point: Vec<f64>,
    variable: usize,
    is_second_pass: bool,
    wants_second_pass: bool,
    /// Whether this variable's first step has met a value that is not finite.
    is_reversed: bool,
}

impl Differences {
    /// Begins with what the sample lacks. `None` if that is nothing.
    pub fn begin(problem: &Problem, sample: &mut Sample, scales: &[f64], is_accurate: bool) -> Option<Self> {
        let (n, is_second_pass) = (problem.variables(), !sample.steps.is_empty());
        sample.gradient.resize(n, 0.0);
        sample.estimates.resize(n * problem.constraints.estimated(), 0.0);
        sample.steps.resize(n, 0.0);
        let point = sample.x.clone();
        Self { point, variable: 0, is_second_pass, wants_second_pass: is_accurate, is_reversed: false }
            .seek(problem, sample, scales)
    }

    /// Takes in the values at the point. `None` once the sample has its derivatives.
    pub fn tell(
        mut self,
        problem: &Problem,
        sample: &mut Sample,
        scales: &[f64],
        (objective, values): (f64, &[f64]),
    ) -> Option<Self> {
        let (i, n) = (self.variable, problem.variables());
        let step = self.point[i] - sample.x[i];
        self.point[i] = sample.x[i];
        let estimated = problem.constraints.nonlinear.iter().zip(values).filter_map(|(&row, value)| {
            if let Kind::Estimated(k) = problem.constraints.kinds[row] {
                Some((k, row, *value))
            } else {
                None
            }
        });
        let is_finite = (problem.has_gradient || objective.is_finite())
            && estimated.clone().all(|(.., value)| value.is_finite());
        if !is_finite && !self.is_second_pass && !self.is_reversed {
            self.is_reversed = true;
            return self.seek(problem, sample, scales);
        }
        if is_finite || !self.is_second_pass {
            // The slope at 0 of the parabola through both differences.
            let share = if self.is_second_pass { sample.steps[i] / (sample.steps[i] - step) } else { 1.0 };
            let blend = |slope: &mut f64, change: f64| *slope += share * (change / step - *slope);
            if !problem.has_gradient {
                blend(&mut sample.gradient[i], objective - sample.smooth);
            }
            estimated.for_each(|(k, row, value)| {
                blend(&mut sample.estimates[k * n + i], value - sample.rows[row])
            });
            sample.steps[i] = step;
        }
        (self.variable, self.is_reversed) = (i + 1, false);
        self.seek(problem, sample, scales)
    }

    /// Moves on to the next variable that has room for a step.
    fn seek(mut self, problem: &Problem, sample: &mut Sample, scales: &[f64]) -> Option<Self> {
        loop {
            let i = self.variable;
            if i == problem.variables() {
                if self.is_second_pass {
                    sample.steps.clear();
                }
                if self.is_second_pass || !self.wants_second_pass {
                    return None;
                }
                (self.variable, self.is_second_pass) = (0, true);
                continue;
            }
            let (x, [lower, upper]) = (sample.x[i], problem.bounds[i]);
            let least = 4.0 * problem.epsilon() * x.abs();
            let usual = problem.epsilon().sqrt() * x.abs().max(0.1 * scales[i]);
            let (length, first) =
                (problem.difference_step.map_or(usual, |step| step.max(least)), sample.steps[i]);
            let steps = match (self.is_second_pass, self.is_reversed) {
                (true, _) => [-first, 2.0 * first, 0.5 * first],
                (false, true) => [-length, 0.5 * (lower - x), 1e-3 * length],
                (false, false) => {
                    [length, -length, 0.5 * if upper - x > x - lower { upper - x } else { lower - x }]
                }
            };
            let round = |x: f64| if problem.is_single { f64::from(x as f32) } else { x };
            let is_fit = |moved: &f64| {
                moved.is_finite() && (lower..=upper).contains(moved) && *moved != x && moved - x != first
            };
            if let Some(moved) = steps.into_iter().map(|step| round(x + step)).find(is_fit) {
                self.point[i] = moved;
                return Some(self);
            }
            (self.variable, self.is_reversed) = (i + 1, false);
        }
    }
}
