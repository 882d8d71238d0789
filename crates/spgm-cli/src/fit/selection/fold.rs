//! One fold's fits along the path, each started from the point and the curvature of the one before.

use anyhow::Result;
use spgm_core::{Method, Oracle, Status, Stopping, minimize};
use spgm_problems::{Census, Dataset, Model, Penalty, Problem};

use crate::fit::args::{Args, Weight};
use crate::fit::data::Data;
use crate::fit::solver;
use crate::fit::terms::Terms;

/// Each fit is proved to be within this part of the previous fit's value of its minimum.
const RELATIVE_GAP: f64 = 1e-6;

/// Both problems share the matrix of all the rows, and give a weight of 0 to those of the other.
pub struct Fold {
    training: Problem,
    held_out: Problem,
    point: Vec<f64>,
    value: f64,
    curvature: spgm_core::Model,
    pub evaluations: u64,
    /// The fits that ended neither at their tolerance nor at the rounding floor.
    pub unfinished: usize,
}

impl Fold {
    pub fn new(
        data: &Data,
        rows: &Dataset,
        is_held_out: impl Fn(usize) -> bool,
        start: &[f64],
    ) -> Result<Self> {
        let part = |held_out: bool| {
            let weight = |row| rows.weights().map_or(1.0, |weights| weights[row]);
            let weights =
                (0..rows.rows()).map(|row| if is_held_out(row) == held_out { weight(row) } else { 0.0 });
            rows.clone().with_weights(weights.collect())
        };
        let model = |penalty, census| -> Result<Model> {
            let model = Model::new(data.model.fit(), penalty, census)?;
            Ok(if data.model.dimension() > data.model.coefficients() {
                model.with_intercept()
            } else {
                model
            })
        };
        let (training, held_out) = (part(false)?, part(true)?);
        let mut training =
            Problem::from_model(model(data.model.penalty(), Census::of(&training))?, training)?;
        // The held-out rows may lack a class, so their model is that of all the rows.
        let held_out = Problem::from_model(model(Penalty::none(), data.model.census().clone())?, held_out)?;
        let value = training.evaluate(start, &mut start.to_vec())?;
        Ok(Self {
            training,
            held_out,
            point: start.to_vec(),
            value,
            curvature: spgm_core::Model::default(),
            evaluations: 1,
            unfinished: 0,
        })
    }

    pub fn held_out_weight(&self) -> f64 {
        self.held_out.dataset().total_weight()
    }

    /// Fits with the next `weight`, and returns the held-out loss.
    pub fn advance(&mut self, args: &Args, mut terms: Terms, weight: f64) -> Result<f64> {
        if args.l1 == Weight::Auto {
            terms.l1 = weight;
        } else {
            self.training = self.training.clone().with_ridge(weight)?;
        }
        let model = self.training.model();
        let mut method =
            solver::guarded(args, model, terms, &self.point, None)?.with_warm_start(&self.curvature)?;
        method.set_facts(solver::facts(model)?)?;
        let gap = if self.value.is_finite() { RELATIVE_GAP * self.value } else { 0.0 };
        method.set_stopping(Stopping::new().with_budget(args.max_evals)?.with_proved_gap_tolerance(gap)?);
        let solution = minimize(&mut method, &mut self.training)?;
        (self.point, self.value) = (solution.point().to_vec(), solution.value());
        self.evaluations += solution.evaluations();
        self.unfinished +=
            usize::from(!solution.status().is_converged() && solution.status() != Status::RoundingFloor);
        self.curvature = method.model().clone();
        Ok(self.held_out.evaluate(&self.point, &mut self.point.clone())?)
    }
}
