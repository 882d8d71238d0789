//! A point, and what has been evaluated there.

use serde::{Deserialize, Serialize};

use crate::Matrix;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub x: Vec<f64>,
    /// `f`.
    pub smooth: f64,
    /// `f` and the L1 term.
    pub value: f64,
    /// The value of every row, linear or not.
    pub rows: Vec<f64>,
    /// Of `f`. This and the rest are empty until they have been asked for.
    pub gradient: Vec<f64>,
    /// Of the rows that have a given gradient.
    pub jacobian: Matrix,
    /// The gradients of the other nonlinear rows, one after another.
    pub estimates: Vec<f64>,
    /// For each variable the step of its one-sided difference, until a second difference has removed its bias.
    pub steps: Vec<f64>,
}

impl Sample {
    pub fn has_finite_values(&self) -> bool {
        self.value.is_finite() && self.rows.iter().all(|value| value.is_finite())
    }

    /// Whether the derivatives are there, and small enough to be multiplied.
    pub fn has_finite_derivatives(&self) -> bool {
        let is_usable = |list: &[f64]| list.iter().fold(true, |all, entry| all & (entry.abs() < 1e150));
        !self.gradient.is_empty()
            && [&self.gradient, self.jacobian.entries(), &self.estimates].into_iter().all(is_usable)
    }

    pub fn forget_derivatives(&mut self) {
        self.gradient.clear();
        self.jacobian.clear();
        self.estimates.clear();
        self.steps.clear();
    }
}
