//! Plans each step, weighs the rows in the merit function, and says when steps have nothing more to give.

use serde::{Deserialize, Serialize};

use crate::matrix::dot;
use crate::model::{Model, Step};
use crate::run::Run;
use crate::sample::Sample;

/// A step to the linearised rows that is this many times the variables' size is not believed.
const FAR: f64 = 100.0;
/// The range of the price of a violation, in the objective's scale for each of the row's.
const PRICES: [f64; 2] = [10.0, 1e7];
/// After this many steps in a row without progress, the descent is stuck.
const PATIENCE: u32 = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Descent {
    /// Of each row's violation in the merit function.
    pub weights: Vec<f64>,
    /// What the planned step takes off the merit function, to first order.
    pub gain: f64,
    /// Whether that step leaves some linearised row violated.
    pub is_elastic: bool,
    price: f64,
    least_infeasibility: f64,
    idle: u32,
    steps: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plan {
    Step,
    /// The iterate is feasible, and the model has little left to gain.
    Converged,
    Stuck,
}

impl Descent {
    pub fn new(rows: usize) -> Self {
        let (weights, least_infeasibility) = (vec![0.0; rows], f64::INFINITY);
        Self {
            weights,
            gain: 0.0,
            is_elastic: false,
            price: PRICES[0],
            least_infeasibility,
            idle: 0,
            steps: 0,
        }
    }

    /// The L1 merit function.
    pub fn merit(&self, run: &Run, sample: &Sample) -> f64 {
        sample.value + self.penalty(run, &sample.rows)
    }

    pub fn penalty(&self, run: &Run, rows: &[f64]) -> f64 {
        let terms = self.weights.iter().zip(rows).enumerate();
        terms.map(|(row, (weight, value))| weight * run.problem.violation(row, *value)).sum()
    }

    /// Writes the next step into the run. It is converged if it would gain at most this share of the tolerable.
    pub fn plan(&mut self, run: &mut Run, share: f64) -> Plan {
        let is_feasible = run.is_feasible();
        let is_near = |step: &Step, run: &Run| {
            is_feasible
                || run.problem.constraints.nonlinear.is_empty()
                || run.relative_length(&step.direction) <= FAR
        };
        let was_elastic = std::mem::take(&mut self.is_elastic);
        if let Some(step) = run.solve(&[], None, None).ok().filter(|step| is_near(step, run)) {
            // Powell's weights, which fall again once a multiplier has.
            for (weight, multiplier) in self.weights.iter_mut().zip(&step.on_rows) {
                let least = 1.1 * multiplier.abs();
                *weight = if was_elastic { least } else { least.max(0.5 * (*weight + least)) };
            }
            run.step = step;
            self.gain = self.penalty(run, &run.current.rows) - objective_change(run);
        } else if !self.plan_elastic(run) {
            self.gain = f64::INFINITY;
            return Plan::Stuck;
        }
        let most_steps = (300 + 30 * run.problem.variables()).min(20_000);
        if is_feasible
            && !self.is_elastic
            && (0.5 * self.gain <= share * run.tolerable() || self.is_negligible(run))
        {
            Plan::Converged
        } else if self.idle >= PATIENCE || self.steps >= most_steps || !self.gain.is_finite() {
            Plan::Stuck
        } else {
            Plan::Step
        }
    }

    /// Prices the nonlinear rows' violations, as high as it takes to reduce them. `false` if nothing is gained.
    fn plan_elastic(&mut self, run: &mut Run) -> bool {
        let (reach, reaches) = (run.reach(), run.row_reaches());
        loop {
            self.weights = reaches.iter().map(|row_reach| self.price * reach / row_reach).collect();
            let price = |(row, weight): (usize, &f64)| {
                if run.problem.is_linear(row) { f64::INFINITY } else { *weight }
            };
            let prices: Vec<f64> = self.weights.iter().enumerate().map(price).collect();
            let Ok(step) = run.solve(&prices, None, None) else { return false };
            let linearised =
                |row: usize| run.current.rows[row] + run.problem.row(&run.current, row).dot(&step.direction);
            let rows: Vec<f64> = (0..prices.len()).map(linearised).collect();
            let (before, after) = (self.penalty(run, &run.current.rows), self.penalty(run, &rows));
            let is_enough = after <= 0.9 * before || run.relative_length(&step.direction) >= 0.5;
            run.step = step;
            if is_enough || self.price >= PRICES[1] || after == before {
                (self.gain, self.is_elastic) = (before - after - objective_change(run), true);
                return self.gain > 1e-8 * before;
            }
            self.price *= 10.0;
        }
    }

    /// Whether the step changes no variable noticeably. This ends a run whose minimum is zero.
    fn is_negligible(&self, run: &Run) -> bool {
        let epsilon = run.problem.epsilon();
        let is_within = |of_size: f64, of_scale: f64| {
            let sizes = run.current.x.iter().zip(&run.scales);
            run.step
                .direction
                .iter()
                .zip(sizes)
                .all(|(d, (x, scale))| d.abs() <= of_size * x.abs() + of_scale * scale)
        };
        is_within(4.0 * epsilon, 0.0)
            || (self.gain <= epsilon * run.gained() && is_within(epsilon.sqrt(), 0.1 * epsilon.sqrt()))
    }

    /// Takes note of a step of this length that lowered the merit function so much.
    pub fn record(&mut self, run: &Run, length: f64, gained: f64) {
        let infeasibility = run.infeasibility(&run.current.rows);
        let is_nearer = infeasibility < 0.99 * self.least_infeasibility && !run.is_feasible();
        let is_hindered = (self.is_elastic || length < 0.01) && !run.is_feasible();
        let is_lower = gained > 1e-3 * run.tolerable() && !is_hindered;
        self.least_infeasibility =
            if is_nearer || is_lower { infeasibility } else { self.least_infeasibility };
        self.idle = if is_nearer || is_lower { 0 } else { self.idle + 1 };
        self.steps += 1;
    }

    /// Whether no step has been recorded.
    pub fn is_fresh(&self) -> bool {
        self.steps == 0
    }

    /// Gives the descent its patience back, after its model or its gradients have been improved.
    pub fn refresh(&mut self) {
        self.idle = 0;
    }

    /// The share of the tolerable gain at which steps give way to the confirmation. A limited model is only
    /// partly measured, so it goes further.
    pub fn share(run: &Run) -> f64 {
        if matches!(run.model, Model::Dense(_)) { 0.5 } else { 0.01 }
    }
}

/// What the planned step adds to the objective, to first order.
fn objective_change(run: &Run) -> f64 {
    let (x, step) = (&run.current.x, &run.step.direction);
    let l1 = |(i, weight): (usize, &f64)| match x[i] * (x[i] + step[i]) {
        product if product > 0.0 => weight * step[i] * x[i].signum(),
        _ => weight * ((x[i] + step[i]).abs() - x[i].abs()),
    };
    dot(&run.current.gradient, step) + run.problem.l1_weights.iter().enumerate().map(l1).sum::<f64>()
}
