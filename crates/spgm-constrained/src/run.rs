//! What the stages of a run share: the iterate, the best point, the model, and the scales of every test.

use serde::{Deserialize, Serialize};

use crate::matrix::size;
use crate::model::{Model, Step, Subproblem, Trouble};
use crate::problem::Problem;
use crate::sample::Sample;

/// What a stage needs before it can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Want {
    /// The values at the trial point, which it has written.
    Values,
    /// The derivatives there.
    Derivatives,
}

/// A stage either waits for an evaluation or has come to a `T`.
pub(crate) type Next<T> = std::ops::ControlFlow<Want, T>;

/// Notes in `waiting` what a stage waits for, and asks for it.
pub(crate) fn wait<T>(waiting: &mut Option<Want>, want: Want) -> Next<T> {
    *waiting = Some(want);
    Next::Break(want)
}

/// The best feasible point so far, or else the least infeasible.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Best {
    pub x: Vec<f64>,
    pub value: f64,
    pub rows: Vec<f64>,
    /// Empty if it was not evaluated.
    pub gradient: Vec<f64>,
    pub is_feasible: bool,
    /// The rounding error of its value.
    pub noise: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    pub problem: Problem,
    /// The iterate. It has derivatives once the run has found a start.
    pub current: Sample,
    pub trial: Sample,
    pub best: Best,
    pub model: Model,
    /// The last step planned.
    pub step: Step,
    /// The size of each variable at the start, which is never zero.
    pub scales: Vec<f64>,
    /// The size of each row's changes at the start, by which infeasible points are compared.
    pub row_scales: Vec<f64>,
    /// The size of each row's terms at the iterate.
    pub row_sizes: Vec<f64>,
    /// The least and the largest value of an iterate.
    pub range: [f64; 2],
    /// The curvature of the objective along the last step, for steps of the variables' own size. It is the
    /// objective's only scale where its gradient vanishes, as it does at a start that ignores the rows.
    pub curvature: f64,
    /// Whether finite differences are to be free of bias.
    pub is_accurate: bool,
    pub evaluations: u64,
    pub iterations: u64,
}

impl Run {
    pub fn new(problem: Problem, start: &[f64]) -> Self {
        let mut current = Sample { x: start.to_vec(), ..Sample::default() };
        problem.confine(&mut current.x);
        problem.evaluate_linear(&mut current);
        let scales = scales(&problem, &current.x);
        let mut run = Self {
            best: Best { x: current.x.clone(), value: f64::NAN, ..Best::default() },
            model: Model::new(&scales, problem.rows()),
            step: Step::default(),
            trial: Sample::default(),
            row_scales: Vec::new(),
            row_sizes: Vec::new(),
            range: [f64::INFINITY, f64::NEG_INFINITY],
            curvature: 0.0,
            is_accurate: false,
            evaluations: 0,
            iterations: 0,
            current,
            scales,
            problem,
        };
        run.row_sizes = run.row_sizes_at(&run.current.x);
        run
    }

    /// The size of each variable for the purpose of a step.
    pub fn lengths(&self) -> Vec<f64> {
        self.current.x.iter().zip(&self.scales).map(|(x, scale)| x.abs().max(*scale)).collect()
    }

    /// The largest share of its length by which a step moves a variable.
    pub fn relative_length(&self, step: &[f64]) -> f64 {
        let sizes = self.current.x.iter().zip(&self.scales);
        step.iter()
            .zip(sizes)
            .fold(0.0, |most, (step, (x, scale))| most.max(step.abs() / x.abs().max(*scale)))
    }

    /// `|J||x|` by the iterate's Jacobian. A variable that has all but vanished counts with a little of its scale.
    pub fn row_sizes_at(&self, x: &[f64]) -> Vec<f64> {
        let sizes: Vec<f64> =
            x.iter().zip(&self.scales).map(|(x, scale)| x.abs().max(1e-4 * scale)).collect();
        (0..self.problem.rows()).map(|row| self.problem.row(&self.current, row).size(&sizes)).collect()
    }

    /// Whether a row with this value is met, if its terms have this size.
    pub fn is_met(&self, row: usize, value: f64, size: f64) -> bool {
        self.problem.violation(row, value) <= self.problem.feasibility() * (size + value.abs())
    }

    pub fn is_feasible(&self) -> bool {
        (0..self.problem.rows()).all(|row| self.is_met(row, self.current.rows[row], self.row_sizes[row]))
    }

    /// The same for the trial point, by the iterate's Jacobian and the smaller of the two points.
    pub fn is_trial_feasible(&self) -> bool {
        let are_met =
            |sizes: &[f64]| (0..sizes.len()).all(|row| self.is_met(row, self.trial.rows[row], sizes[row]));
        // Sizes cost a pass over the Jacobian, which a violation of the size of rounding does not need.
        let is_plain = |(row, value): (usize, &f64)| self.is_met(row, *value, 0.0);
        self.trial.rows.iter().enumerate().all(is_plain)
            || (are_met(&self.row_sizes) && are_met(&self.row_sizes_at(&self.trial.x)))
    }

    /// The sum of the violations, each in its row's scale.
    pub fn infeasibility(&self, rows: &[f64]) -> f64 {
        let scaled = |(row, value): (usize, &f64)| {
            self.problem.violation(row, *value) / self.row_scales.get(row).unwrap_or(&1.0)
        };
        rows.iter().enumerate().map(scaled).sum()
    }

    /// The rounding error of the objective at a sample, by the iterate's gradient.
    pub fn noise_at(&self, sample: &Sample) -> f64 {
        4.0 * self.problem.epsilon() * (sample.value.abs() + size(&self.current.gradient, &sample.x))
    }

    /// That of the objective plus the rows with these weights, at the iterate.
    pub fn noise(&self, weights: &[f64]) -> f64 {
        let rows = size(weights, &self.row_sizes) + size(weights, &self.current.rows);
        self.noise_at(&self.current) + 4.0 * self.problem.epsilon() * rows
    }

    /// How much the value has changed in the run.
    pub fn gained(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    /// What may be left to gain at a success: a share of the value, or of its change if that is less.
    pub fn tolerable(&self) -> f64 {
        let value = self.current.value.abs();
        let relative = self.problem.relative_gain * self.gained().max(1e-3 * value).min(value);
        relative.max(2.0 * self.noise(&self.step.on_rows))
    }

    /// Keeps the trial point if it is the best.
    pub fn consider_trial(&mut self) {
        let (best, trial) = (&self.best, &self.trial);
        if !trial.has_finite_values() || (best.is_feasible && trial.value >= best.value) {
            return;
        }
        let is_feasible = self.is_trial_feasible();
        let is_nearer =
            || best.value.is_nan() || self.infeasibility(&trial.rows) < self.infeasibility(&best.rows);
        if is_feasible || (!best.is_feasible && is_nearer()) {
            let noise = self.noise_at(trial);
            self.best.take(&self.trial, is_feasible, noise);
        }
    }

    /// Gives the best point the gradient that the trial point has just been given, if they are one.
    pub fn note_gradient(&mut self) {
        if self.best.value == self.trial.value && self.best.x == self.trial.x {
            self.best.gradient.clone_from(&self.trial.gradient);
        }
    }

    /// Makes the trial point, which has derivatives, the iterate. The old iterate becomes the trial point.
    pub fn accept_trial(&mut self) {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.row_sizes = self.row_sizes_at(&self.current.x);
        self.range = [self.range[0].min(self.current.value), self.range[1].max(self.current.value)];
        if self.row_scales.is_empty() {
            self.row_scales = self.row_reaches();
        }
        // Its own Jacobian is the better judge of whether it is feasible.
        let is_feasible = self.is_feasible();
        let is_best = self.best.value == self.current.value && self.best.x == self.current.x;
        if is_best || (is_feasible && (!self.best.is_feasible || self.current.value < self.best.value)) {
            self.make_current_best(is_feasible);
        }
    }

    pub fn make_current_best(&mut self, is_feasible: bool) {
        let noise = self.noise_at(&self.current);
        self.best.take(&self.current, is_feasible, noise);
    }

    /// For each row, how much a step of the variables' own size changes it, and its violation; 1 if both are zero.
    pub fn row_reaches(&self) -> Vec<f64> {
        let lengths = self.lengths();
        let reach = |row: usize| {
            let change =
                self.problem.row(&self.current, row).sum(&lengths, |a, length| (a * length).powi(2)).sqrt();
            Some(change + self.problem.violation(row, self.current.rows[row]))
                .filter(|reach| reach.is_normal())
        };
        (0..self.problem.rows()).map(|row| reach(row).unwrap_or(1.0)).collect()
    }

    /// The same for the objective.
    pub fn reach(&self) -> f64 {
        let lengths = self.lengths();
        let change = size(&self.current.gradient, &lengths) + self.problem.l1_term(&lengths);
        [change.max(self.curvature).max(1e-6 * self.current.value.abs()), 1.0]
            .into_iter()
            .find(|reach| reach.is_normal())
            .unwrap_or(1.0)
    }

    /// That curvature along the step to the trial point. A short step counts as a tenth of the variables' size.
    pub fn trial_curvature(&self) -> f64 {
        let (mut rise, mut squares) = (self.trial.smooth - self.current.smooth, 0.0);
        for (i, (x, scale)) in self.current.x.iter().zip(&self.scales).enumerate() {
            let step = self.trial.x[i] - x;
            rise -= self.current.gradient[i] * step;
            squares += (step / x.abs().max(*scale)).powi(2);
        }
        2.0 * rise.abs() / f64::max(squares, 0.01)
    }

    /// Solves the model at the iterate, for these prices. `gradient` and `values` replace the iterate's own.
    pub fn solve(
        &mut self,
        prices: &[f64],
        gradient: Option<&[f64]>,
        values: Option<&[f64]>,
    ) -> Result<Step, Trouble> {
        let plain = Subproblem::at(&self.problem, &self.current, &self.row_sizes);
        let (gradient, values) = (gradient.or(plain.gradient), values.unwrap_or(plain.values));
        self.model.solve(&Subproblem { gradient, values, prices, ..plain })
    }

    /// Forgets the curvature. The next step has about the size of the variables.
    pub fn reset_model(&mut self) {
        let mut lengths = self.lengths();
        let slope = |i: usize| (self.current.gradient[i].abs() + self.problem.l1_weight(i)) * lengths[i];
        let steepest = (0..lengths.len()).map(slope).fold(0.0, f64::max);
        let factor = steepest.max(self.curvature).max(1e-6 * self.reach()).sqrt().recip();
        lengths.iter_mut().for_each(|length| *length *= factor);
        self.model.reset(&lengths);
    }

    /// Moves each variable by up to this share of its length, in a way that depends only on the run so far.
    pub fn perturb(&self, x: &mut [f64], share: f64) {
        let mut state = self.evaluations.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        for ((x, scale), [lower, upper]) in x.iter_mut().zip(&self.scales).zip(&self.problem.bounds) {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            let shift = share * x.abs().max(*scale) * ((state >> 11) as f64 / (1u64 << 52) as f64 - 1.0);
            *x += if (*lower..=*upper).contains(&(*x + shift)) { shift } else { -shift };
        }
        self.problem.confine(x);
    }
}

/// The size of each entry. One that is zero gets the mean size of the others, or the width of its bounds.
pub(crate) fn scales(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let sizes = x.iter().map(|x| x.abs()).filter(|size| *size > 1e-100);
    let count = sizes.clone().count();
    let typical = if count == 0 { 1.0 } else { sizes.sum::<f64>() / count as f64 };
    let scale = |(x, [lower, upper]): (&f64, &[f64; 2])| match x.abs() {
        size if size > 1e-100 => size,
        _ if upper - lower > 1e-100 => typical.min(upper - lower),
        _ => typical,
    };
    x.iter().zip(&problem.bounds).map(scale).collect()
}

impl Best {
    fn take(&mut self, sample: &Sample, is_feasible: bool, noise: f64) {
        self.x.clone_from(&sample.x);
        self.rows.clone_from(&sample.rows);
        self.gradient.clone_from(&sample.gradient);
        (self.value, self.is_feasible, self.noise) = (sample.value, is_feasible, noise);
    }
}
