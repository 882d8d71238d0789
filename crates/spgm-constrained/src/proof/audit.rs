//! Compares each evaluation with the iterate, to see whether the objective and each row are convex.

use serde::{Deserialize, Serialize};
use spgm_core::verify;

use crate::NoProof;
use crate::matrix::{Row, add, dot, size};
use crate::problem::Problem;
use crate::run::Run;

/// A value that is below a tangent by more than this multiple of the allowance is no longer taken for rounding.
const DOUBT: f64 = 100.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Audit {
    pub objection: Option<NoProof>,
    /// The largest strong convexity and the highest floor that the evaluations allow, if the stated ones are more.
    pub most_convexity: Option<f64>,
    pub highest_floor: Option<f64>,
    /// The most that each row, and last the objective, has been seen below a tangent. Proofs charge it as rounding.
    pub noise: Vec<f64>,
    /// For each variable, the root of the curvature that recent pairs have shown in the Lagrangian.
    pub roots: Vec<f64>,
}

impl Audit {
    pub fn new(problem: &Problem) -> Self {
        let is_equality =
            |row: &&usize| problem.constraints.sides[**row][0] == problem.constraints.sides[**row][1];
        Self {
            objection: problem
                .constraints
                .nonlinear
                .iter()
                .find(is_equality)
                .map(|row| NoProof::NonlinearEquality(*row)),
            noise: vec![0.0; problem.rows() + 1],
            roots: vec![0.0; problem.variables()],
            ..Self::default()
        }
    }

    /// The rounding of a sum of squares with this value at `x`, as the core's proofs grant it.
    pub fn cancelled(&self, problem: &Problem, x: &[f64], value: f64) -> f64 {
        let shift = 4.0 * problem.epsilon() * size(&self.roots, x);
        shift * (shift + (2.0 * value.abs()).sqrt())
    }

    pub fn compare(&mut self, run: &Run) {
        let (problem, old, new) = (&run.problem, &run.current, &run.trial);
        let relative = verify::allowance(problem.precision());
        if problem.floor.is_some_and(|floor| new.smooth < floor - relative * floor.abs()) {
            self.highest_floor = Some(new.smooth.min(self.highest_floor.unwrap_or(f64::INFINITY)));
        }
        if old.gradient.is_empty() || !new.has_finite_values() || self.objection.is_some() {
            return;
        }
        let mut step = new.x.clone();
        add(&mut step, -1.0, &old.x);
        let has_slopes = new.has_finite_derivatives();
        if has_slopes && run.step.on_rows.len() == problem.rows() {
            self.learn_curvature(run, &step);
        }
        let sizes: Vec<f64> =
            (0..step.len()).map(|i| old.x[i].abs().max(new.x[i].abs()).max(run.scales[i])).collect();
        // How far each end is above the other's tangent, at least and at most, and the allowance for that.
        let heights = |values: [f64; 2], slopes: [Row<'_>; 2]| {
            let ahead = values[1] - values[0] - slopes[0].dot(&step);
            let behind = if has_slopes { values[0] - values[1] + slopes[1].dot(&step) } else { ahead };
            let terms = values[0].abs() + values[1].abs() + slopes[0].size(&sizes) + slopes[1].size(&sizes);
            (ahead.min(behind), ahead.max(behind), relative * terms)
        };
        let (least, _, allowance) =
            heights([old.smooth, new.smooth], [Row::dense(&old.gradient), Row::dense(&new.gradient)]);
        // A quadratic that is written out in powers of x has terms of the second size.
        let allowance = allowance
            + self.cancelled(problem, &sizes, old.smooth)
            + relative * size(&self.roots, &sizes).powi(2);
        self.judge(problem.rows(), -least, allowance, NoProof::NotConvex);
        let stated: f64 = problem.convexity.iter().zip(&step).map(|(mu, s)| 0.5 * mu * s * s).sum();
        if stated > 0.0 && least + DOUBT * allowance < stated {
            let largest = problem.convexity.iter().copied().fold(0.0, f64::max);
            let most = largest * (least + allowance).max(0.0) / stated;
            self.most_convexity = Some(most.min(self.most_convexity.unwrap_or(f64::INFINITY)));
        }
        for &row in &problem.constraints.nonlinear {
            let (least, most, allowance) =
                heights([old.rows[row], new.rows[row]], [old, new].map(|at| problem.row(at, row)));
            let [lower, upper] = problem.constraints.sides[row];
            let fault = f64::max(
                if upper.is_finite() { -least } else { 0.0 },
                if lower.is_finite() { most } else { 0.0 },
            );
            self.judge(row, fault, allowance, NoProof::RowNotConvex(row));
        }
    }

    fn judge(&mut self, index: usize, fault: f64, allowance: f64, objection: NoProof) {
        if fault > DOUBT * allowance {
            self.objection.get_or_insert(objection);
        } else if fault > allowance {
            self.noise[index] = self.noise[index].max(fault);
        }
    }

    /// For a convex function `Hₖₖ ≥ yₖ²/sᵀy`.
    fn learn_curvature(&mut self, run: &Run, step: &[f64]) {
        let [mut change, before] =
            [&run.trial, &run.current].map(|at| run.problem.curved_gradient(at, &run.step.on_rows));
        add(&mut change, -1.0, &before);
        let curvature = dot(step, &change);
        if curvature > 1e3 * run.problem.epsilon() * (size(&run.current.gradient, step) + size(&change, step))
        {
            // The curvature of points that the run has left far behind is forgotten.
            let kept = 1.0 - run.relative_length(step).min(0.9);
            self.roots
                .iter_mut()
                .zip(change)
                .for_each(|(root, y)| *root = (kept * *root).max(y.abs() / curvature.sqrt()));
        }
    }
}
