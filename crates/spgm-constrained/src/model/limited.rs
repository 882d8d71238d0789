//! The model for many variables: L-BFGS on the face that a diagonal model finds.
//!
//! As in L-BFGS-B, a step has three parts. The subproblem with the diagonal alone finds the active bounds and
//! rows. The two-loop recursion improves its step on the directions that those leave free. The result is
//! projected back onto the bounds and rows.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::projection::{Projection, System};
use super::{Step, Subproblem, Trouble};
use crate::matrix::{add, dot, sum_of};

const PAIRS: usize = 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Limited {
    /// The diagonal of the inverse Hessian.
    inverse: Vec<f64>,
    /// Steps and their changes of gradient, oldest first.
    pairs: VecDeque<[Vec<f64>; 2]>,
    /// The last multipliers, from which the next projection begins.
    multipliers: Vec<f64>,
    /// Whether some pair has shown that the variables interact.
    is_coupled: bool,
}

impl Limited {
    pub fn new(lengths: &[f64]) -> Self {
        let inverse = lengths.iter().map(|length| length * length).collect();
        Self { inverse, pairs: VecDeque::new(), multipliers: Vec::new(), is_coupled: false }
    }

    pub fn solve(&mut self, subproblem: &Subproblem<'_>) -> Result<Step, Trouble> {
        let guess = std::mem::take(&mut self.multipliers);
        let mut projection = Projection::new(subproblem, &self.inverse, &guess);
        let mut step = projection.solve(subproblem.gradient)?;
        if let Some(gradient) = subproblem.gradient.filter(|_| !self.pairs.is_empty()) {
            step.direction =
                self.improve(subproblem, gradient, &mut projection, &step).unwrap_or(step.direction);
        }
        self.multipliers.clone_from(&step.on_rows);
        Ok(step)
    }

    /// The quasi-Newton step in place of the diagonal model's, unless the projection spoils its descent.
    fn improve(
        &self,
        subproblem: &Subproblem<'_>,
        gradient: &[f64],
        projection: &mut Projection<'_>,
        plain: &Step,
    ) -> Option<Vec<f64>> {
        let System { lengths, gram, .. } = projection.active_system();
        let restrict =
            |v: &mut [f64]| v.iter_mut().zip(lengths).for_each(|(v, l)| *v = if *l > 0.0 { *v } else { 0.0 });
        // The inverse of the diagonal, on the directions that keep the active rows.
        let mut normal = vec![0.0; lengths.len()];
        let mut apply = |v: &mut [f64]| {
            v.iter_mut().zip(lengths).for_each(|(v, length)| *v *= length);
            let mut weights: Vec<f64> = (0..gram.rows.rows()).map(|row| gram.rows.row(row).dot(v)).collect();
            gram.solve(&mut weights, 1e-6);
            gram.combine(&weights, &mut normal);
            (0..v.len()).for_each(|i| v[i] = lengths[i] * (v[i] - normal[i]));
        };
        let mut force: Vec<f64> =
            plain.direction.iter().zip(&self.inverse).map(|(d, inverse)| d / inverse).collect();
        restrict(&mut force);
        let mut along = force.clone();
        apply(&mut along);
        let mut v: Vec<f64> = along.iter().zip(&self.inverse).map(|(d, inverse)| d / inverse).collect();

        let (mut shares, mut scale) = (Vec::new(), None);
        for [s, y] in self.pairs.iter().rev() {
            let curvature: f64 = (0..s.len()).map(|i| if lengths[i] > 0.0 { s[i] * y[i] } else { 0.0 }).sum();
            if curvature > 0.1 * dot(s, y) {
                let share = dot(s, &v) / curvature;
                add(&mut v, -share, y);
                restrict(&mut v);
                shares.push((s, y, curvature, share));
                scale.get_or_insert_with(|| {
                    force.copy_from_slice(y);
                    apply(&mut force);
                    (curvature / dot(y, &force)).clamp(0.1, 1e3)
                });
            }
        }
        let scale = scale.filter(|scale| scale.is_finite())?;
        apply(&mut v);
        v.iter_mut().for_each(|v| *v *= scale);
        for (s, y, curvature, share) in shares.into_iter().rev() {
            let correction = share - dot(y, &v) / curvature;
            add(&mut v, correction, s);
            restrict(&mut v);
        }
        add(&mut v, -1.0, &along);

        // The slope of the Lagrangian, which the rounding of the active rows does not reach.
        let mut slopes = gradient.to_vec();
        plain
            .on_rows
            .iter()
            .enumerate()
            .for_each(|(row, weight)| subproblem.row(row).add_to(&mut slopes, -weight));
        let descent = |step: &[f64]| {
            let x = &subproblem.at.x;
            let l1: f64 = (subproblem.problem.l1_weights.iter().enumerate())
                .map(|(i, weight)| weight * ((x[i] + step[i]).abs() - x[i].abs()))
                .sum();
            let left = |(row, weight): (usize, &f64)| weight * subproblem.row(row).dot(step);
            (
                -dot(&slopes, step) - l1,
                plain.on_rows.iter().enumerate().filter(|row| *row.1 != 0.0).map(left).sum::<f64>(),
            )
        };
        let (plain_descent, plain_rows) = descent(&plain.direction);
        [1.0, 0.25].into_iter().find_map(|share| {
            let bent: Vec<f64> = (0..v.len()).map(|i| gradient[i] - share * v[i] / self.inverse[i]).collect();
            let step = projection.solve(Some(&bent)).ok()?.direction;
            let (gain, rows) = descent(&step);
            let leaves_rows = rows
                - plain_rows
                - 0.1
                    * subproblem.problem.feasibility()
                    * crate::matrix::size(&plain.on_rows, subproblem.sizes);
            (gain - leaves_rows.max(0.0) > 0.01 * plain_descent).then_some(step)
        })
    }

    pub fn learn(&mut self, step: Vec<f64>, change: Vec<f64>) {
        let curvature = dot(&step, &change);
        let expected = sum_of(&step, &self.inverse, |s, inverse| s * s / inverse);
        if !(curvature > 1e-12 * expected && curvature.is_normal()) {
            // No curvature: the next step is as much longer as Powell's damping would make it.
            self.inverse.iter_mut().for_each(|inverse| *inverse *= 5.0);
            return;
        }
        self.is_coupled |= sum_of(&step, &change, |s, y| (-s * y).max(0.0)) > 1e-9 * curvature;
        let scale = curvature / sum_of(&change, &self.inverse, |y, inverse| y * y * inverse);
        for ((inverse, s), y) in self.inverse.iter_mut().zip(&step).zip(&change) {
            let scaled = *inverse * scale;
            *inverse = if self.is_coupled {
                // Gilbert and Lemaréchal's update: the diagonal of the BFGS update of the diagonal.
                let kept = (1.0 - s * s / (*inverse * expected)).max(0.01) / scaled;
                1.0 / (kept + y * y / curvature)
            } else if (s / y).is_normal() && s / y > 0.0 {
                // A sum of functions of one variable each shows every curvature in one pair.
                (s / y).clamp(1e-8 * scaled, 1e8 * scaled)
            } else if *s == 0.0 {
                scaled
            } else {
                scaled.max(*inverse)
            };
        }
        if self.is_coupled {
            if self.pairs.len() == PAIRS {
                self.pairs.pop_front();
            }
            self.pairs.push_back([step, change]);
        }
    }
}
