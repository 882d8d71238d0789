//! Each loss as a term that fits the data plus a penalty on `x`.

mod log_sum_exp;
mod mean;
mod moreau_max;
mod parts;
mod penalty;

use std::collections::TryReserveError;

use crate::matrix::Matrix;
use crate::{Dataset, Loss, ProblemError};
use parts::Parts;
use penalty::Penalty;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Objective {
    fit: Fit,
    penalty: Penalty,
}

#[derive(Clone, Copy, Debug)]
enum Fit {
    Logistic { positive_label: f64 },
    Squares,
    LogSumExp,
    MoreauMax,
}

/// The scratch space of an evaluation.
#[derive(Debug)]
pub(crate) struct Workspace {
    parts: Parts,
    /// Has room for every row if the fit is `MoreauMax`, and for none otherwise.
    active_rows: Vec<(usize, f64)>,
}

impl Objective {
    pub fn new(
        loss: Loss,
        rows: usize,
        positive_label: impl FnOnce() -> Result<f64, ProblemError>,
    ) -> Result<Self, ProblemError> {
        let (fit, penalty) = match loss {
            Loss::Logistic => (
                Fit::Logistic { positive_label: positive_label()? },
                Penalty::Ridge { weight: 1.0 / rows as f64 },
            ),
            Loss::LeastSquares => (Fit::Squares, Penalty::None),
            Loss::Ridge => (Fit::Squares, Penalty::Ridge { weight: 1.0 }),
            Loss::HuberL2 => (Fit::Squares, Penalty::HuberL2),
            Loss::HuberL1 => (Fit::Squares, Penalty::HuberL1),
            Loss::LogSumExp => (Fit::LogSumExp, Penalty::None),
            Loss::MoreauMax => (Fit::MoreauMax, Penalty::None),
        };
        Ok(Self { fit, penalty })
    }

    pub fn workspace(&self, matrix: &Matrix) -> Result<Workspace, TryReserveError> {
        let mut active_rows = Vec::new();
        let parts = if let Fit::MoreauMax = self.fit {
            active_rows.try_reserve_exact(matrix.rows())?;
            Parts::new(matrix, |rows| rows)?
        } else {
            Parts::new(matrix, |_| matrix.columns())?
        };
        Ok(Workspace { parts, active_rows })
    }

    pub fn evaluate(
        &self,
        data: &Dataset,
        workspace: &mut Workspace,
        x: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let Workspace { parts, active_rows } = workspace;
        let fit = match self.fit {
            Fit::Logistic { positive_label } => mean::evaluate(data, parts, x, gradient, |product, label| {
                mean::logistic(product, if label == positive_label { 1.0 } else { -1.0 })
            }),
            Fit::Squares => mean::evaluate(data, parts, x, gradient, mean::square),
            Fit::LogSumExp => log_sum_exp::evaluate(data, parts, x, gradient),
            Fit::MoreauMax => moreau_max::evaluate(data, parts, active_rows, x, gradient),
        };
        fit + self.penalty.evaluate(x, gradient)
    }

    pub fn smoothness(&self, squared_norm: f64, rows: usize) -> f64 {
        let curvature = match self.fit {
            Fit::Logistic { .. } => 0.25 / rows as f64,
            Fit::Squares => 2.0 / rows as f64,
            Fit::LogSumExp | Fit::MoreauMax => 1.0,
        };
        let penalty = self.penalty.smoothness();
        if squared_norm == 0.0 && penalty == 0.0 {
            return 1.0;
        }
        // The factor covers the four roundings of this formula, and the floor an underflow.
        ((curvature * squared_norm + penalty) * (1.0 + 4.0 * f64::EPSILON)).max(f64::MIN_POSITIVE)
    }

    pub fn strong_convexity(&self) -> f64 {
        match self.penalty {
            Penalty::Ridge { weight } => weight,
            Penalty::None | Penalty::HuberL2 | Penalty::HuberL1 => 0.0,
        }
    }
}
