//! Any oracle as an argmin problem.

use std::sync::{Mutex, PoisonError};

use argmin::core::{CostFunction, Error, Gradient};
use spgm_core::Oracle;

use crate::CostAndGradient;

/// Makes an [`Oracle`] an argmin problem on `Vec<f64>`, for any solver.
///
/// It keeps the latest evaluation, so a cost and a gradient at the same point call the oracle once.
#[derive(Debug)]
pub struct OracleProblem<O>(Mutex<Cached<O>>);

#[derive(Debug)]
struct Cached<O> {
    oracle: O,
    point: Vec<f64>,
    /// `None` until `point` has been evaluated without an error.
    value: Option<f64>,
    gradient: Vec<f64>,
}

impl<O: Oracle<Error: Into<Error>>> OracleProblem<O> {
    /// Wraps `oracle`.
    pub fn new(oracle: O) -> Self {
        Self(Mutex::new(Cached { oracle, point: Vec::new(), value: None, gradient: Vec::new() }))
    }

    /// The oracle.
    pub fn into_inner(self) -> O {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).oracle
    }

    fn at<T>(&self, point: &[f64], take: impl FnOnce(f64, &[f64]) -> T) -> Result<T, Error> {
        let cached = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let value = match cached.value.take() {
            Some(value) if cached.point == point => value,
            _ => {
                point.clone_into(&mut cached.point);
                cached.gradient.resize(point.len(), 0.0);
                cached.oracle.evaluate(point, &mut cached.gradient).map_err(Into::into)?
            }
        };
        cached.value = Some(value);
        Ok(take(value, &cached.gradient))
    }
}

impl<O: Oracle<Error: Into<Error>>> CostFunction for OracleProblem<O> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, param: &Vec<f64>) -> Result<f64, Error> {
        self.at(param, |value, _| value)
    }
}

impl<O: Oracle<Error: Into<Error>>> Gradient for OracleProblem<O> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, param: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.at(param, |_, gradient| gradient.to_vec())
    }
}

impl<O: Oracle<Error: Into<Error>>> CostAndGradient for OracleProblem<O> {
    type Param = Vec<f64>;
    type Output = f64;
    type Gradient = Vec<f64>;

    fn cost_and_gradient(&self, param: &Vec<f64>) -> Result<(f64, Vec<f64>), Error> {
        self.at(param, |value, gradient| (value, gradient.to_vec()))
    }
}
