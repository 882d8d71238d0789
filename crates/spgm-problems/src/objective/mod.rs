//! The value and gradient of a model on a dataset.

mod elementary;
mod log_sum_exp;
mod mean;
mod moreau_max;
mod multinomial;
mod parts;

use std::collections::TryReserveError;

use crate::matrix::Matrix;
use crate::{Dataset, Fit, Model};
pub(crate) use mean::poisson;
use parts::{Parts, zeros};

/// The scratch space of an evaluation.
#[derive(Debug)]
pub(crate) struct Workspace {
    parts: Parts,
    /// Has room for every row if the fit is `MoreauMax`, and for none otherwise.
    active_rows: Vec<(usize, f64)>,
    /// Has room for every variable if the fit is `Multinomial`, and for none otherwise.
    table: Vec<f64>,
}

impl Workspace {
    pub fn new(model: &Model, matrix: &Matrix) -> Result<Self, TryReserveError> {
        let (mut active_rows, mut table) = (Vec::new(), Vec::new());
        let parts = match model.fit() {
            Fit::MoreauMax => {
                active_rows.try_reserve_exact(matrix.rows())?;
                Parts::new(matrix, 1, |rows| rows)?
            }
            Fit::Multinomial => {
                table = zeros(multinomial::table_length(model))?;
                Parts::new(matrix, model.outputs(), |_| multinomial::part_length(model))?
            }
            Fit::Logistic | Fit::Squares | Fit::SquaredHinge | Fit::Poisson | Fit::Hinge | Fit::Quantile => {
                Parts::new(matrix, 1, |_| model.dimension())?
            }
            Fit::LogSumExp => Parts::new(matrix, 1, |_| matrix.columns())?,
        };
        Ok(Self { parts, active_rows, table })
    }

    pub fn evaluate(&mut self, model: &Model, data: &Dataset, x: &[f64], gradient: &mut [f64]) -> f64 {
        let Self { parts, active_rows, table } = self;
        let split = model.coefficients();
        let fit = match model.fit() {
            Fit::Logistic => {
                let positive = model.classes()[1];
                mean::evaluate(
                    data,
                    parts,
                    x,
                    gradient,
                    #[inline(always)]
                    move |prediction, label| {
                        mean::logistic(prediction, if label == positive { 1.0 } else { -1.0 })
                    },
                )
            }
            Fit::SquaredHinge => {
                let positive = model.classes()[1];
                mean::evaluate(data, parts, x, gradient, |prediction, label| {
                    mean::squared_hinge(prediction, if label == positive { 1.0 } else { -1.0 })
                })
            }
            Fit::Hinge => {
                let positive = model.classes()[1];
                mean::evaluate(data, parts, x, gradient, |prediction, label| {
                    mean::hinge(prediction, if label == positive { 1.0 } else { -1.0 })
                })
            }
            Fit::Quantile => {
                let quantile = model.quantile();
                mean::evaluate(data, parts, x, gradient, |prediction, label| {
                    mean::pinball(prediction - label, quantile)
                })
            }
            Fit::Poisson => mean::evaluate(data, parts, x, gradient, mean::poisson),
            Fit::Squares => mean::evaluate(data, parts, x, gradient, mean::square),
            Fit::Multinomial => multinomial::evaluate((model, data), parts, table, x, gradient),
            Fit::LogSumExp => {
                log_sum_exp::evaluate(data, parts, &x[..split], &mut gradient[..split])
                    + lift(&x[split..], &mut gradient[split..])
            }
            Fit::MoreauMax => {
                moreau_max::evaluate(data, parts, active_rows, &x[..split], &mut gradient[..split])
                    + lift(&x[split..], &mut gradient[split..])
            }
        };
        fit + model.penalty().evaluate(&x[..split], &mut gradient[..split])
    }
}

/// A smoothed maximum rises by exactly the intercept, if there is one.
fn lift(intercept: &[f64], slope: &mut [f64]) -> f64 {
    slope.fill(1.0);
    intercept.iter().sum()
}
