//! The line search on the merit function, with a second-order correction.

use serde::{Deserialize, Serialize};

use super::Descent;
use crate::matrix::add;
use crate::model::Step;
use crate::run::{Next, Run, Want, wait};

/// Armijo's share of the predicted gain.
const SUFFICIENT: f64 = 1e-4;
/// No step moves a variable by more than this multiple of its size.
const LONGEST: f64 = 10.0;
const MOST_TRIES: u32 = 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Search {
    length: f64,
    tries: u32,
    /// How much the merit function may rise beyond its rounding.
    allowance: f64,
    /// While the corrected step is tried: that step, and how much the plain one raised the merit function.
    corrected: Option<(Step, f64)>,
    /// A last step is taken whole or not at all, and must stay feasible.
    pub is_last: bool,
    waiting: Option<Want>,
}

impl Search {
    pub fn new(run: &Run, is_last: bool) -> Self {
        let length = (LONGEST / run.relative_length(&run.step.direction)).min(1.0);
        Self { length, tries: 0, allowance: 0.0, corrected: None, is_last, waiting: None }
    }

    /// A step that is to leave less of the gradient. What it does to the value may be lost in rounding.
    pub fn for_proof(run: &Run) -> Self {
        Self { allowance: 1e-3 * run.problem.gap.unwrap_or(0.0), ..Self::new(run, false) }
    }

    /// Comes to whether the descent can go on.
    pub fn advance(&mut self, run: &mut Run, descent: &mut Descent) -> Next<bool> {
        if let Some(told) = self.waiting {
            let is_finite =
                run.trial.has_finite_values() && (told == Want::Values || run.trial.has_finite_derivatives());
            let rise = if is_finite {
                descent.merit(run, &run.trial) - descent.merit(run, &run.current)
            } else {
                f64::NAN
            };
            let is_lower = rise
                <= self.allowance + run.noise(&descent.weights) - SUFFICIENT * self.length * descent.gain;
            if is_lower && (!self.is_last || run.is_trial_feasible()) {
                if told == Want::Values {
                    return self.ask_derivatives(run, descent, rise);
                }
                self.accept(run, descent, rise);
                return Next::Continue(true);
            }
            self.tries += 1;
            if descent.is_fresh()
                && is_finite
                && !run.is_feasible()
                && run.trial_curvature() > 100.0 * run.reach()
            {
                // The model and the rows' weights were scaled by a gradient that happens to be small.
                run.curvature = run.trial_curvature();
                run.reset_model();
                descent.record(run, 0.0, 0.0);
                return Next::Continue(true);
            }
            if self.tries == 1 && self.correct(run, descent, rise) {
                return wait(&mut self.waiting, Want::Values);
            }
            let rise = self.corrected.take().map_or(rise, |(_, plain)| plain);
            let fall = self.length * descent.gain;
            let parabola = 0.5 * fall / (rise + fall);
            self.length *= if parabola.is_nan() {
                0.5f64.powi(self.tries.min(4) as i32)
            } else {
                parabola.clamp(0.1, 0.5)
            };
            let is_lost = self.length * descent.gain <= 0.1 * run.noise(&descent.weights);
            if self.is_last || is_lost || self.tries >= MOST_TRIES {
                return Next::Continue(false);
            }
        }
        run.problem.advance(&run.current.x, self.length, &run.step.direction, &mut run.trial.x);
        if run.trial.x == run.current.x {
            Next::Continue(false)
        } else {
            wait(&mut self.waiting, Want::Values)
        }
    }

    /// After a last step, finite differences are not worth their evaluations: those before it are as accurate.
    fn ask_derivatives(&mut self, run: &mut Run, descent: &mut Descent, rise: f64) -> Next<bool> {
        if !(self.is_last && run.problem.uses_differences()) {
            return wait(&mut self.waiting, Want::Derivatives);
        }
        run.trial.gradient.clone_from(&run.current.gradient);
        run.trial.estimates.clone_from(&run.current.estimates);
        run.trial.jacobian.copy_from(&run.current.jacobian);
        self.accept(run, descent, rise);
        Next::Continue(true)
    }

    /// If the rows' curvature is what spoilt a whole step, plans it again for the values that they took.
    fn correct(&mut self, run: &mut Run, descent: &Descent, rise: f64) -> bool {
        let penalty = descent.penalty(run, &run.trial.rows);
        let is_blamed = self.is_last || rise < penalty;
        if self.length < 1.0
            || descent.is_elastic
            || rise.is_nan()
            || !is_blamed
            || run.problem.constraints.nonlinear.is_empty()
        {
            return false;
        }
        let mut values = run.current.rows.clone();
        for &row in &run.problem.constraints.nonlinear {
            values[row] = run.trial.rows[row] - run.problem.row(&run.current, row).dot(&run.step.direction);
        }
        let Ok(step) = run.solve(&[], None, Some(&values)) else { return false };
        let mut correction = step.direction.clone();
        add(&mut correction, -1.0, &run.step.direction);
        if run.relative_length(&correction) > 0.5 * run.relative_length(&run.step.direction) {
            return false;
        }
        run.problem.advance(&run.current.x, 1.0, &step.direction, &mut run.trial.x);
        self.corrected = Some((step, rise));
        true
    }

    fn accept(&mut self, run: &mut Run, descent: &mut Descent, rise: f64) {
        if let Some((step, _)) = self.corrected.take() {
            run.step = step;
        }
        let (mut moved, mut change) =
            (run.trial.x.clone(), run.problem.curved_gradient(&run.trial, &run.step.on_rows));
        add(&mut moved, -1.0, &run.current.x);
        add(&mut change, -1.0, &run.problem.curved_gradient(&run.current, &run.step.on_rows));
        if !(self.is_last && run.problem.uses_differences()) {
            run.model.learn((&run.problem, &run.current), (self.length, &run.step), [moved, change]);
        }
        run.curvature = run.trial_curvature();
        run.accept_trial();
        run.iterations += 1;
        descent.record(run, self.length, -rise);
    }
}
