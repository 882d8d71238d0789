//! The dense model: damped BFGS, kept in the factorisation that the quadratic programs use.

use serde::{Deserialize, Serialize};
use spgm_subproblem::qp::{DualActiveSet, Metric, Outcome, Program, Term};

use super::{Step, Subproblem, Trouble};
use crate::constraints::Kind;
use crate::matrix::dot;

/// Powell's damping: a pair lowers the curvature along its step to no less than this share.
const DAMPING: f64 = 0.2;
/// A pair that shows less curvature than expected lowers all of the model's, to no less than this share.
/// Without that, the everyday kinds take 8% more calls.
const SELF_SCALING: f64 = 0.5;
/// The same for a pair that shows none, as those of a linear program do. Without it they take 9% more.
const FLAT: f64 = 0.1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dense {
    pub solver: DualActiveSet,
    pairs: u64,
    /// The last `sᵢ/yᵢ` of each variable, or 0. Empty once the variables have been seen to interact.
    ratios: Vec<f64>,
    #[serde(skip)]
    matrix: Vec<f64>,
    #[serde(skip)]
    terms: Vec<Term>,
}

impl Dense {
    pub fn new(lengths: &[f64]) -> Self {
        Self {
            solver: DualActiveSet::new(Metric::diagonal(lengths)),
            pairs: 0,
            ratios: vec![0.0; lengths.len()],
            matrix: Vec::new(),
            terms: Vec::new(),
        }
    }

    pub fn reset(&mut self, lengths: &[f64]) {
        (*self.solver.metric_mut(), self.pairs) = (Metric::diagonal(lengths), 0);
        self.ratios = vec![0.0; lengths.len()];
    }

    pub fn solve(&mut self, subproblem: &Subproblem<'_>) -> Result<Step, Trouble> {
        let n = self.fill(subproblem);
        let zeros = if subproblem.gradient.is_none() { vec![0.0; n] } else { Vec::new() };
        let (variables, rows) = self.terms.split_at(n);
        let program = Program::new(subproblem.gradient.unwrap_or(&zeros), variables, &self.matrix, rows)
            .map_err(|_| Trouble::Failed)?;
        let outcome = match self.solver.solve(&program) {
            #[cfg(feature = "clarabel")]
            Ok(Outcome::Failed) => self.solver.solve_by_clarabel(&program),
            outcome => outcome,
        };
        let (on_variables, on_rows) = self.solver.multipliers().split_at_checked(n).ok_or(Trouble::Failed)?;
        match outcome {
            Ok(Outcome::Optimal) => Ok(Step {
                direction: self.solver.point().to_vec(),
                on_variables: on_variables.to_vec(),
                on_rows: on_rows.to_vec(),
            }),
            Ok(Outcome::Infeasible) => Err(Trouble::Inconsistent(on_rows.to_vec())),
            _ => Err(Trouble::Failed),
        }
    }

    /// Makes these variables and rows active, so that the model's last columns are the directions they leave free.
    pub fn hold(&mut self, subproblem: &Subproblem<'_>, held: &[usize]) {
        let n = self.fill(subproblem);
        let (variables, rows) = self.terms.split_at(n);
        // The lengths agree and the terms have just been solved with, so neither call fails.
        let _ = Program::new(&subproblem.at.gradient, variables, &self.matrix, rows)
            .and_then(|program| self.solver.hold(&program, held));
    }

    fn fill(&mut self, subproblem: &Subproblem<'_>) -> usize {
        let (problem, n) = (subproblem.problem, subproblem.problem.variables());
        self.terms.clear();
        self.terms.extend((0..n).map(|i| {
            let ([lower, upper], x) = (subproblem.bounds(i), subproblem.at.x[i]);
            Term::between(lower, upper)
                .with_kink(-x, subproblem.l1_weight(i))
                .with_tolerance(problem.epsilon() * x.abs())
        }));
        let is_new = self.matrix.is_empty();
        self.matrix.resize(n * problem.rows(), 0.0);
        for (row, entries) in self.matrix.chunks_exact_mut(n).enumerate() {
            if is_new || !problem.is_linear(row) {
                entries.fill(0.0);
                subproblem.row(row).add_to(entries, 1.0);
            }
            let [lower, upper] = subproblem.sides(row);
            let term = Term::between(lower, upper).with_price(subproblem.price(row));
            let is_estimated = matches!(problem.constraints.kinds[row], Kind::Estimated(_));
            let accuracy = if is_estimated { (100.0 * problem.epsilon().sqrt()).min(1e-3) } else { 0.0 };
            self.terms.push(term.with_tolerance(subproblem.tolerance(row)).with_accuracy(accuracy));
        }
        n
    }

    /// Learns that a step changed the gradient by `raw_change`, where the model had `expected`.
    pub fn learn(&mut self, step: &[f64], expected: &[f64], raw_change: &[f64]) {
        let metric = self.solver.metric();
        let (mut coordinates, mut change) = (metric.slopes(expected), metric.slopes(raw_change));
        let mut ratio = dot(&coordinates, &change) / dot(&coordinates, &coordinates);
        // If rounding has spoilt the coordinates, they no longer have the step's curvature.
        if !ratio.is_finite() || (dot(step, expected) / dot(&coordinates, &coordinates) - 1.0).abs() > 0.1 {
            return;
        }
        let misfit = dot(&change, &change) / (ratio * dot(&coordinates, &change)) - 1.0;
        self.pairs += 1;
        if self.learn_separable(step, raw_change, misfit) {
            return;
        }
        let scale = match ratio {
            _ if ratio.abs() < 1e-6 => FLAT,
            _ if ratio < 0.0 => 1.0,
            _ if self.pairs == 1 => ratio.clamp(1e-3, 1e12),
            _ => ratio.clamp(SELF_SCALING, 1.0),
        };
        let metric = self.solver.metric_mut();
        if scale != 1.0 {
            let factor = scale.sqrt();
            metric.stretch(1.0 / factor);
            coordinates.iter_mut().for_each(|v| *v *= factor);
            change.iter_mut().for_each(|y| *y /= factor);
            ratio /= scale;
        }
        if ratio < DAMPING {
            let share = (1.0 - DAMPING) / (1.0 - ratio);
            change.iter_mut().zip(&coordinates).for_each(|(y, v)| *y = share * *y + (1.0 - share) * v);
        }
        metric.update(step, &coordinates, &change);
    }

    /// A sum of functions of one variable each shows every curvature in one pair. While no pair has shown that
    /// the variables interact, and the last one's ratios `sᵢ/yᵢ` fit the new pair better than the model does,
    /// the model becomes the diagonal of the new ratios. Without that, the everyday kinds take 12% more calls.
    fn learn_separable(&mut self, step: &[f64], change: &[f64], misfit: f64) -> bool {
        let curvature = dot(step, change);
        let is_coupled = |(s, y): (&f64, &f64)| s * y < -1e-9 * curvature || (*s == 0.0 && *y != 0.0);
        if self.ratios.is_empty() || curvature <= 0.0 || step.iter().zip(change).any(is_coupled) {
            self.ratios.clear();
            return false;
        }
        let (mut steps, mut changes, mut known) = (0.0, 0.0, 0.0);
        for ((ratio, s), y) in self.ratios.iter_mut().zip(step).zip(change) {
            if *ratio > 0.0 {
                (steps, changes, known) = (steps + s * s / *ratio, changes + y * y * *ratio, known + s * y);
            }
            if s * y > 1e-9 * curvature {
                *ratio = s / y;
            }
        }
        if !(known > 0.9 * curvature && steps * changes / (known * known) - 1.0 < misfit) {
            return false;
        }
        let metric = self.solver.metric_mut();
        let length = |(i, ratio): (usize, &f64)| match ratio {
            0.0 => metric.columns().map(|column| column[i] * column[i]).sum::<f64>().sqrt(),
            _ => ratio.sqrt(),
        };
        *metric = Metric::diagonal(&self.ratios.iter().enumerate().map(length).collect::<Vec<_>>());
        true
    }
}
