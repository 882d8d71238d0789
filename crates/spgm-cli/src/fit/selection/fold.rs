//! One fold's fits along the path, each started from the point and the curvature of the one before.

use anyhow::Result;
use spgm_core::{Method, Oracle, Status, Stopping, minimize};
use spgm_problems::{Census, Dataset, Model, Penalty, Problem};

use crate::fit::args::{Args, Weight};
use crate::fit::data::Data;
use crate::fit::scales::Scales;
use crate::fit::settings::Statement;
use crate::fit::solver;

/// Each fit is proved to be within this part of the previous fit's value of its minimum.
const RELATIVE_GAP: f64 = 1e-6;
/// Up to this many folds keep their rows' weights from one fit to the next.
const FOLDS_WITH_WEIGHTS: usize = 10;
/// Up to this many keep their curvature.
const FOLDS_WITH_CURVATURE: usize = 100;

/// Between its fits a fold holds nothing that grows with the rows, unless the folds are few.
pub struct Fold {
    number: usize,
    parts: Option<Parts>,
    point: Vec<f64>,
    /// `None` before the first fit.
    value: Option<f64>,
    curvature: spgm_core::Model,
    pub evaluations: u64,
    /// The fits that ended neither at their tolerance nor at the rounding floor.
    pub unfinished: usize,
}

/// The rows and their folds.
pub struct Split<'a> {
    pub data: &'a Data,
    pub rows: &'a Dataset,
    pub assignment: Vec<Option<usize>>,
    pub folds: usize,
}

/// Both problems share the matrix of all the rows, and give a weight of 0 to those of the other.
struct Parts {
    training: Problem,
    held_out: Problem,
}

impl Split<'_> {
    fn parts(&self, fold: usize) -> Result<Parts> {
        let Self { data, rows, .. } = *self;
        let part = |held_out: bool| {
            let weight = |row| rows.weights().map_or(1.0, |weights| weights[row]);
            let is_in = |row: usize| (self.assignment[row] == Some(fold)) == held_out;
            rows.clone().with_weights(
                (0..rows.rows()).map(|row| if is_in(row) { weight(row) } else { 0.0 }).collect(),
            )
        };
        let model = |penalty, census| -> Result<Model> {
            let model =
                Model::new(data.model.fit(), penalty, census)?.with_quantile(data.model.quantile())?;
            Ok(if data.model.dimension() > data.model.coefficients() {
                model.with_intercept()
            } else {
                model
            })
        };
        let (training, held_out) = (part(false)?, part(true)?);
        let training = Problem::from_model(model(data.model.penalty(), Census::of(&training))?, training)?;
        // The held-out rows may lack a class, so their model is that of all the rows.
        let held_out = Problem::from_model(model(Penalty::none(), data.model.census().clone())?, held_out)?;
        Ok(Parts { training, held_out })
    }
}

impl Fold {
    pub fn new(number: usize, start: &[f64]) -> Self {
        let (point, curvature) = (start.to_vec(), spgm_core::Model::default());
        Self { number, parts: None, point, value: None, curvature, evaluations: 0, unfinished: 0 }
    }

    /// Fits with the next `weight`, and returns the held-out loss and the held-out part of the total weight.
    pub fn advance(&mut self, args: &Args, split: &Split<'_>, weight: f64) -> Result<(f64, f64)> {
        let Parts { mut training, mut held_out } =
            self.parts.take().map_or_else(|| split.parts(self.number), Ok)?;
        let value = match self.value {
            Some(value) => value,
            None => {
                self.evaluations += 1;
                training.evaluate(&self.point, &mut self.point.clone())?
            }
        };
        let mut terms = split.data.terms;
        if args.l1 == Weight::Auto {
            terms.l1 = weight;
        } else {
            training = training.with_ridge(weight)?;
        }
        let gap = if value.is_finite() { RELATIVE_GAP * value } else { 0.0 };
        let rules = Stopping::new().with_budget(args.max_evals)?.with_proved_gap_tolerance(gap)?;
        // Scales would change with the weight, and the curvature could not be carried along the path.
        let (model, units, scales) = (training.model(), split.data.frame.units(), &Scales::NONE);
        let settings = Statement { model, terms, units, scales, seeks_proof: args.gap > 0.0 }
            .settings(args, &self.point)?;
        let outcome = if model.fit().is_smooth() {
            let settings = settings.with_warm_start(std::mem::take(&mut self.curvature));
            let mut method = settings.guarded(&self.point)?.with_stopping(rules);
            let outcome = minimize(&mut method, &mut training)?.outcome();
            if split.folds <= FOLDS_WITH_CURVATURE {
                self.curvature = method.model().clone();
            }
            outcome
        } else {
            let mut method = solver::bundle(&settings.with_stopping(rules), &self.point)?;
            let mut subgradient = self.point.clone();
            while let Some(point) = method.ask() {
                let value = training.evaluate(point, &mut subgradient)?;
                method.tell(value, &subgradient)?;
            }
            method.outcome()
        };
        (self.point, self.value) = (outcome.point().to_vec(), Some(outcome.value()));
        self.evaluations += outcome.evaluations();
        self.unfinished += usize::from(!outcome.is_success() && outcome.status() != Status::RoundingFloor);
        let loss = held_out.evaluate(&self.point, &mut self.point.clone())?;
        let part = held_out.dataset().total_weight() / split.rows.total_weight();
        self.parts = (split.folds <= FOLDS_WITH_WEIGHTS).then_some(Parts { training, held_out });
        Ok((loss, part))
    }
}
