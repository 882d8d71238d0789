//! The first iterate: the nearest point on the linear rows at which the functions are finite.

use serde::{Deserialize, Serialize};

use crate::model::{Subproblem, Trouble};
use crate::run::{Next, Run, Want, scales, wait};

/// For each attempt, the distance from the bounds and the random shift, as shares of each variable's size.
const ATTEMPTS: [(f64, f64); 6] =
    [(0.0, 0.0), (1e-2, 0.0), (1e-6, 0.0), (1e-2, 1e-2), (0.1, 0.3), (0.1, 1.0)];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Start {
    target: Vec<f64>,
    attempt: usize,
    /// Multipliers that show the linear rows to be inconsistent.
    conflict: Option<Vec<f64>>,
    waiting: Option<Want>,
}

pub(crate) enum Started {
    /// The run has a new iterate, and a model with no curvature learnt.
    Yes,
    NonFinite,
    Inconsistent(Vec<f64>),
}

impl Start {
    pub fn near(target: Vec<f64>) -> Self {
        Self { target, attempt: 0, conflict: None, waiting: None }
    }

    pub fn advance(&mut self, run: &mut Run) -> Next<Started> {
        if let Some(conflict) = self.conflict.take() {
            return Next::Continue(Started::Inconsistent(conflict));
        }
        match self.waiting {
            Some(Want::Values) if run.trial.has_finite_values() => {
                return wait(&mut self.waiting, Want::Derivatives);
            }
            Some(Want::Derivatives) if run.trial.has_finite_derivatives() => {
                run.accept_trial();
                run.reset_model();
                return Next::Continue(Started::Yes);
            }
            Some(_) => self.attempt += 1,
            None => {}
        }
        let Some(&(margin, shift)) = ATTEMPTS.get(self.attempt) else {
            return Next::Continue(Started::NonFinite);
        };
        let mut x = self.target.clone();
        run.perturb(&mut x, shift);
        run.trial.x = x;
        run.trial.forget_derivatives();
        let mut projected = project(run, margin, &[]);
        if projected.is_err() && margin > 0.0 {
            projected = project(run, 0.0, &[]);
        }
        if let Err(trouble) = projected {
            // The run evaluates the least infeasible point, so that it has a value to return.
            let prices: Vec<f64> = run.row_reaches().iter().map(|reach| 1e6 / reach).collect();
            let _ = project(run, 0.0, &prices);
            let conflict = if let Trouble::Inconsistent(weights) = trouble { weights } else { Vec::new() };
            if run.problem.constraints.kept.is_some() {
                return Next::Continue(Started::Inconsistent(conflict));
            }
            self.conflict = Some(conflict).filter(|conflict| !conflict.is_empty());
        } else if run.evaluations == 0 && run.trial.x != self.target {
            // Where the start is zero, the rows may tell a variable's size.
            let moved = |i: usize| Some(run.trial.x[i].abs()).filter(|size| *size > 1e-6 * run.scales[i]);
            let sizes: Vec<f64> =
                (0..run.scales.len()).map(|i| moved(i).unwrap_or(0.0).max(self.target[i].abs())).collect();
            run.scales = scales(&run.problem, &sizes);
            run.row_sizes = run.row_sizes_at(&run.trial.x);
        }
        wait(&mut self.waiting, Want::Values)
    }
}

/// Moves the trial point onto the linear rows. A long move leaves its own rounding, so it is repeated.
fn project(run: &mut Run, margin: f64, prices: &[f64]) -> Result<(), Trouble> {
    for round in 0..3 {
        run.problem.evaluate_linear(&mut run.trial);
        let sizes = run.row_sizes_at(&run.trial.x);
        let is_met = |row: usize| {
            !run.problem.is_linear(row) || run.is_met(row, run.trial.rows[row], 0.01 * sizes[row])
        };
        if (round > 0 || margin == 0.0) && (0..sizes.len()).all(is_met) {
            break;
        }
        let lengths: Vec<f64> =
            run.trial.x.iter().zip(&run.scales).map(|(x, scale)| x.abs().max(*scale)).collect();
        let margins: Vec<f64> =
            lengths.iter().map(|length| if round == 0 { margin * length } else { 0.0 }).collect();
        run.model.reset(&lengths);
        let plain = Subproblem::at(&run.problem, &run.trial, &sizes);
        let step = match run.model.solve(&Subproblem { gradient: None, prices, margins: &margins, ..plain }) {
            Err(_) if round > 0 => break,
            step => step?,
        };
        run.problem.advance(&run.trial.x.clone(), 1.0, &step.direction, &mut run.trial.x);
    }
    Ok(())
}
