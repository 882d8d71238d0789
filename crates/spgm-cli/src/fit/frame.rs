//! The origin and the unit that each column is given before the fit.
//!
//! The model is fitted to the entries `(aᵢⱼ − centreⱼ)/unitⱼ`. An intercept takes up the centres, so they
//! change no value of the objective. The units are 1 unless `--standardize` asks for others. Each new entry
//! has a rounding error in proportion to its own size, as the products of an evaluation have.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use spgm_problems::{Dataset, Model, Moments, Spread};

use super::args::Args;

/// The intercept takes part in a direction if it moves by this share of what the columns' centres do.
const INTERCEPT_SHARE: f64 = 0.01;

/// The default leaves the rows as they are in the file.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// Empty if all are 0.
    centres: Vec<f64>,
    /// Empty if all are 1.
    units: Vec<f64>,
    label_centre: f64,
}

impl Frame {
    pub fn new(args: &Args, model: &Model, moments: &Moments) -> Self {
        let is_centred = args.intercept && args.is_scaled();
        // A column that is mostly zeros stays sparse. Its mean is no larger than its deviation anyway.
        let is_full = |column: &Spread| 2 * column.nonzeros > model.census().rows();
        let centre = |column: &Spread| if is_full(column) { column.mean } else { 0.0 };
        let unit = |column: &Spread| if column.deviation.is_normal() { column.deviation } else { 1.0 };
        let columns = moments.columns();
        let has_centres = is_centred && columns.iter().any(is_full);
        Self {
            centres: if has_centres { columns.iter().map(centre).collect() } else { Vec::new() },
            units: if args.standardize { columns.iter().map(unit).collect() } else { Vec::new() },
            label_centre: if is_centred && model.fit().is_of_residuals() {
                moments.labels().mean
            } else {
                0.0
            },
        }
    }

    pub fn centre(&self, column: usize) -> f64 {
        self.centres.get(column).copied().unwrap_or(0.0)
    }

    pub fn unit(&self, column: usize) -> f64 {
        self.units.get(column).copied().unwrap_or(1.0)
    }

    pub fn units(&self) -> &[f64] {
        &self.units
    }

    pub fn label_centre(&self) -> f64 {
        self.label_centre
    }

    /// The centre of a column in its new unit.
    pub fn offset(&self, column: usize) -> f64 {
        self.centre(column) / self.unit(column)
    }

    pub fn apply(&self, rows: Dataset) -> Result<Dataset> {
        if *self == Self::default() {
            return Ok(rows);
        }
        let (centres, units): (Vec<f64>, Vec<f64>) =
            (0..rows.columns()).map(|column| (self.centre(column), self.unit(column))).unzip();
        Ok(rows.shifted(&centres, &units, self.label_centre)?)
    }

    /// The variables of `model` that predict what the file's variables `x` do.
    pub fn enter(&self, model: &Model, mut x: Vec<f64>) -> Vec<f64> {
        let (coefficients, intercepts) = x.split_at_mut(model.coefficients());
        for (k, vector) in coefficients.chunks_exact_mut(model.census().columns()).enumerate() {
            if let Some(intercept) = intercepts.get_mut(k) {
                *intercept = self.shift(*intercept, vector, 1.0).0;
            }
            vector.iter_mut().zip(&self.units).for_each(|(x, unit)| *x *= unit);
        }
        x
    }

    /// The file's variables for those of `model`, and a bound on the rounding error of each intercept. A
    /// coefficient on one of the `bounds` stays exactly on it.
    pub fn leave(&self, model: &Model, mut x: Vec<f64>, (lower, upper): (f64, f64)) -> (Vec<f64>, Vec<f64>) {
        let (coefficients, intercepts) = x.split_at_mut(model.coefficients());
        let mut errors = Vec::new();
        for (k, vector) in coefficients.chunks_exact_mut(model.census().columns()).enumerate() {
            for (column, x) in vector.iter_mut().enumerate() {
                let unit = self.unit(column);
                let bound = [lower, upper].into_iter().find(|bound| *x == bound * unit);
                *x = bound.unwrap_or((*x / unit).clamp(lower, upper));
            }
            if let Some(intercept) = intercepts.get_mut(k) {
                let (shifted, error) = self.shift(*intercept, vector, -1.0);
                *intercept = shifted;
                errors.push(error);
            }
        }
        (x, errors)
    }

    /// `intercept + sign·(⟨centres, vector⟩ − label_centre)` and a bound on its error. Large terms may
    /// cancel, so it is summed in twice the precision, as by Ogita, Rump and Oishi's `Dot2`.
    fn shift(&self, intercept: f64, vector: &[f64], sign: f64) -> (f64, f64) {
        let two_sum = |a: f64, b: f64| (a + b, (a - ((a + b) - ((a + b) - a))) + (b - ((a + b) - a)));
        let (mut sum, mut rest, mut size) = (intercept, 0.0, 0.0);
        let terms = self.centres.iter().zip(vector).chain([(&self.label_centre, &-1.0)]);
        for (centre, x) in terms.filter(|(centre, _)| **centre != 0.0) {
            let product = sign * centre * x;
            let (rounded, error) = two_sum(sum, product);
            sum = rounded;
            rest += error + (sign * centre).mul_add(*x, -product);
            size += product.abs() + rounded.abs();
        }
        let (total, error) = two_sum(sum, rest);
        (total, error.abs() + ((self.centres.len() + 2) as f64 * f64::EPSILON).powi(2) * size)
    }

    /// The variables in the file's terms that move along a `direction` in those of `model`.
    pub fn moved(&self, model: &Model, direction: &[f64]) -> Vec<usize> {
        let Some((coefficients, intercepts)) = direction.split_at_checked(model.coefficients()) else {
            return Vec::new();
        };
        let moves_intercept = |(vector, own): (&[f64], &f64)| {
            let terms = vector.iter().enumerate().map(|(column, step)| step * self.offset(column));
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            (own - sum).abs() > INTERCEPT_SHARE * size
        };
        let intercepts =
            coefficients.chunks_exact(model.census().columns()).zip(intercepts).map(moves_intercept);
        let moves = coefficients.iter().map(|&step| step != 0.0).chain(intercepts);
        moves.enumerate().filter_map(|(variable, moves)| moves.then_some(variable)).collect()
    }
}
