//! The units in which the method sees the variables and the value.
//!
//! They make the value about 1 where nothing is fitted, and the diagonal of the Hessian about 1. All are
//! powers of two, so scaling rounds nothing, and what is proved in these units holds in the model's.

use serde::{Deserialize, Serialize};
use spgm_problems::{Fit, Model, Moments};

use super::frame::Frame;

/// No scale is further from 1 than this power of two.
const MAX_EXPONENT: f64 = 1000.0;
/// A mean is far from what an intercept of 0 predicts at this many deviations, or for counts at this ratio. The
/// method takes gains for noise that are tiny beside its fall: from 1e8 deviations it ended 1e-6 too high.
const FAR: f64 = 1000.0;

/// How large the fit and its curvature are before anything is fitted.
pub struct Sizes {
    value: f64,
    /// In a row's prediction.
    pub curvature: f64,
    /// The root mean square of each column, and the number of its entries that are not zero.
    columns: Vec<(f64, u64)>,
    /// The intercept that fits the labels' mean, if 0 is too [far](FAR) from it to be the start.
    pub distant_intercept: Option<f64>,
}

impl Sizes {
    /// `moments` are those of the file's rows, and the sizes those in `frame`.
    pub fn new(fit: Fit, moments: &Moments, frame: &Frame) -> Self {
        let labels = moments.labels();
        let spread = labels.about(frame.label_centre());
        let (value, curvature) = match fit {
            Fit::Squares => (spread * spread, 2.0),
            Fit::Poisson => (labels.mean, labels.mean),
            Fit::SquaredHinge => (1.0, 2.0),
            // These have no curvature. Their slope is about 1, and changes over the spread of the labels.
            Fit::Quantile => (spread, if spread.is_normal() { spread.recip() } else { 1.0 }),
            Fit::Hinge => (1.0, 1.0),
            _ => (1.0, 0.25),
        };
        let columns = moments.columns().iter().enumerate();
        let columns = columns
            .map(|(j, column)| (column.about(frame.centre(j)) / frame.unit(j), column.nonzeros))
            .collect();
        let distant_intercept = match fit {
            Fit::Squares => Some(labels.mean).filter(|mean| mean.abs() > FAR * labels.deviation),
            // With all labels on one side, a subgradient says nothing of the coefficients.
            Fit::Quantile => Some(labels.mean),
            Fit::Poisson => Some(labels.mean.ln()).filter(|log| log.is_finite() && log.abs() > FAR.ln()),
            _ => None,
        };
        Self { value, curvature, columns, distant_intercept }
    }
}

/// The method's variable `i` is the model's times `variables[i]`, and its value the model's over `value`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scales {
    /// Empty if nothing is scaled.
    variables: Vec<f64>,
    value: f64,
}

impl Scales {
    pub const NONE: Self = Self { variables: Vec::new(), value: 1.0 };

    /// Under a penalty a sparse column has the size of its entries, however few they are. The penalty then has
    /// one curvature in all columns of 0 and 1, which took a9a, w1a and mushrooms 0.5 to 0.8 of the evaluations.
    pub fn new(model: &Model, sizes: &Sizes, is_penalised: bool) -> Self {
        let rows = model.census().rows() as f64;
        let size = |&(size, nonzeros): &(f64, u64)| {
            if is_penalised { size * (rows / nonzeros.max(1) as f64).sqrt() } else { size }
        };
        let value = power_of_two(sizes.value.sqrt()).powi(2);
        let (fit, penalty) = (sizes.curvature.sqrt(), model.penalty().smoothness().sqrt());
        let coefficients = sizes.columns.iter().map(|column| (fit * size(column)).hypot(penalty)).cycle();
        let roots = coefficients.take(model.coefficients()).chain(std::iter::repeat(fit));
        Self {
            variables: roots.take(model.dimension()).map(|root| power_of_two(root / value.sqrt())).collect(),
            value,
        }
    }

    pub fn is_none(&self) -> bool {
        self.variables.is_empty()
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    pub fn of(&self, variable: usize) -> f64 {
        self.variables.get(variable).copied().unwrap_or(1.0)
    }

    /// A point of the model as one of the method.
    pub fn enter(&self, mut point: Vec<f64>) -> Vec<f64> {
        point.iter_mut().zip(&self.variables).for_each(|(x, scale)| *x *= scale);
        point
    }

    /// A point of the method as one of the model.
    pub fn leave(&self, mut point: Vec<f64>) -> Vec<f64> {
        point.iter_mut().zip(&self.variables).for_each(|(x, scale)| *x /= scale);
        point
    }

    /// Turns derivatives of the model's objective into those of the method's.
    pub fn enter_slopes(&self, slopes: &mut [f64]) {
        slopes.iter_mut().zip(&self.variables).for_each(|(slope, scale)| *slope /= scale * self.value);
    }

    /// The reverse.
    pub fn leave_slopes(&self, mut slopes: Vec<f64>) -> Vec<f64> {
        slopes.iter_mut().zip(&self.variables).for_each(|(slope, scale)| *slope *= scale * self.value);
        slopes
    }
}

/// The nearest by ratio, or 1 for a size that says nothing.
fn power_of_two(size: f64) -> f64 {
    if size.is_normal() {
        2f64.powi(size.log2().round().clamp(-MAX_EXPONENT, MAX_EXPONENT) as i32)
    } else {
        1.0
    }
}
