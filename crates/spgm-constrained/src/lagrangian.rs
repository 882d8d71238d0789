//! The fallback: an augmented Lagrangian around the guarded method.
//!
//! It needs no linearisation of the rows to be consistent, so it gets on where SQP is stuck. It only has to find
//! a better place for SQP to start from. The objective, the rows and the variables are each in their own scale.

use serde::{Deserialize, Serialize};
use spgm_core::{GuardedSpgm, Method, Settings, Stopping};

use crate::run::{Next, Run, Want, wait};

/// The penalty grows by this factor unless the violation has fallen to the share beside it (Birgin and Martínez).
const GROWTH: (f64, f64) = (10.0, 0.25);
const FIRST_PENALTY: f64 = 10.0;
const MOST_ROUNDS: i32 = 10;
/// SQP takes over at this scaled violation.
const HANDOVER: f64 = 1e-5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lagrangian {
    #[serde(with = "crate::snapshot::inner")]
    inner: Option<GuardedSpgm>,
    lengths: Vec<f64>,
    reach: f64,
    reaches: Vec<f64>,
    multipliers: Vec<f64>,
    penalty: f64,
    round: i32,
    violation: f64,
    /// The least value of this round, with its point and rows.
    least: (f64, Vec<f64>, Vec<f64>),
    waiting: Option<Want>,
}

impl Lagrangian {
    /// From the iterate, shifted at random by this share of its size, which takes it off any saddle or symmetry.
    pub fn new(run: &Run, shift: f64) -> Self {
        let mut x = run.current.x.clone();
        run.perturb(&mut x, shift);
        Self {
            inner: None,
            lengths: run.lengths(),
            reach: run.reach(),
            reaches: run.row_reaches(),
            multipliers: vec![0.0; run.problem.rows()],
            penalty: FIRST_PENALTY,
            round: 0,
            violation: f64::INFINITY,
            least: (f64::INFINITY, x, run.current.rows.clone()),
            waiting: None,
        }
    }

    /// Comes to the point that it has reached.
    pub fn advance(&mut self, run: &mut Run) -> Next<Vec<f64>> {
        match self.waiting {
            Some(Want::Values) if run.trial.has_finite_values() => {
                return wait(&mut self.waiting, Want::Derivatives);
            }
            Some(_) => self.tell(run),
            None => self.inner = self.begin_round(run).ok(),
        }
        while let Some(inner) = &mut self.inner {
            if let Some(scaled) = inner.ask() {
                run.trial.x = scaled.iter().zip(&self.lengths).map(|(u, length)| u * length).collect();
                run.problem.confine(&mut run.trial.x);
                return wait(&mut self.waiting, Want::Values);
            }
            self.inner = if self.end_round(run) { None } else { self.begin_round(run).ok() };
        }
        Next::Continue(std::mem::take(&mut self.least.1))
    }

    /// The derivative of a row's term, in its scale.
    fn force(&self, run: &Run, row: usize, value: f64) -> f64 {
        let [lower, upper] =
            run.problem.constraints.sides[row].map(|side| (value - side) / self.reaches[row]);
        let shifted = |excess: f64| self.multipliers[row] + self.penalty * excess;
        shifted(lower).min(0.0) + shifted(upper).max(0.0)
    }

    fn tell(&mut self, run: &Run) {
        let (trial, mut value, mut gradient) = (&run.trial, f64::NAN, vec![0.0; self.lengths.len()]);
        if trial.has_finite_values() && trial.has_finite_derivatives() {
            value = trial.smooth / self.reach;
            crate::matrix::add(&mut gradient, 1.0 / self.reach, &trial.gradient);
            for (row, reach) in self.reaches.iter().enumerate() {
                let force = self.force(run, row, trial.rows[row]);
                value += 0.5 * force * force / self.penalty;
                run.problem.row(trial, row).add_to(&mut gradient, force / reach);
            }
            gradient.iter_mut().zip(&self.lengths).for_each(|(slope, length)| *slope *= length);
            let whole = value + (trial.value - trial.smooth) / self.reach;
            if whole < self.least.0 {
                self.least = (whole, trial.x.clone(), trial.rows.clone());
            }
        }
        // A resumed run has to be asked again.
        self.inner = self.inner.take().and_then(|mut inner| {
            inner.ask()?;
            inner.tell(value, &gradient).ok().map(|_| inner)
        });
    }

    fn begin_round(&mut self, run: &Run) -> Result<GuardedSpgm, spgm_core::Error> {
        let scaled = |entry: &dyn Fn(usize) -> f64| (0..self.lengths.len()).map(entry).collect::<Vec<f64>>();
        let [lower, upper] = [0, 1].map(|side| scaled(&|i| run.problem.bounds[i][side] / self.lengths[i]));
        let budget = (60 + 10 * self.lengths.len() as u64).min(1000);
        let rules =
            Stopping::new().with_gradient_tolerance(1e-2 * 0.3f64.powi(self.round))?.with_budget(budget)?;
        let settings = Settings::new().with_stopping(rules).with_bounds(lower, upper)?;
        let weights = scaled(&|i| run.problem.l1_weight(i) * self.lengths[i] / self.reach);
        self.least.0 = f64::INFINITY;
        settings.with_l1_regularization(weights)?.guarded(&scaled(&|i| self.least.1[i] / self.lengths[i]))
    }

    /// Updates the multipliers and the penalty. Says whether that was the last round.
    fn end_round(&mut self, run: &Run) -> bool {
        let forces: Vec<f64> =
            (0..self.reaches.len()).map(|row| self.force(run, row, self.least.2[row])).collect();
        let change =
            forces.iter().zip(&self.multipliers).fold(0.0, |most, (new, old)| (new - old).abs().max(most));
        let violation = change / self.penalty;
        if violation > GROWTH.1 * self.violation {
            self.penalty *= GROWTH.0;
            // The last round may have ended where the violated rows have no slope.
            run.perturb(&mut self.least.1, 0.01 * violation.min(1.0));
        }
        (self.multipliers, self.violation, self.round) = (forces, violation, self.round + 1);
        self.round >= MOST_ROUNDS
            || (violation <= HANDOVER && self.round >= 3)
            || self.least.0 == f64::INFINITY
    }
}
