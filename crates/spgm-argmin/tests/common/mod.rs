//! What the test files share.
#![allow(dead_code, unused_imports, unused_macros, reason = "each test file uses a part")]

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Gradient};

/// `offset + Σ wᵢ(√(1 + (xᵢ − 1)²) − 1)` with `wᵢ = 1/(i + 1)`. Its smoothness constant is 1, and
/// it uses only operations that every platform rounds alike.
pub fn bowl(x: &[f64]) -> (f64, Vec<f64>) {
    let root = |x: &f64| (1.0 + (x - 1.0) * (x - 1.0)).sqrt();
    let value =
        x.iter().zip(1..).map(|(x, i)| (x - 1.0) * (x - 1.0) / (1.0 + root(x)) / f64::from(i)).sum::<f64>();
    (MINIMUM + value, x.iter().zip(1..).map(|(x, i)| (x - 1.0) / root(x) / f64::from(i)).collect())
}

pub const MINIMUM: f64 = 2.0;
pub const START: [f64; 16] = [-1.0; 16];
pub const RADIUS: f64 = 8.0;

pub type Function = fn(&[f64]) -> (f64, Vec<f64>);

#[derive(Debug, PartialEq)]
pub struct Outage(pub usize);

impl std::fmt::Display for Outage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "outage at call {}", self.0)
    }
}

impl std::error::Error for Outage {}

/// A function that logs the points at which its cost is asked for, and can be made to fail.
pub struct Logged {
    pub function: Function,
    pub points: RefCell<Vec<Vec<f64>>>,
    pub fails_at: Option<usize>,
}

impl Logged {
    pub fn new(function: Function) -> Self {
        Self { function, points: RefCell::default(), fails_at: None }
    }

    pub fn calls(&self) -> usize {
        self.points.borrow().len()
    }
}

impl CostFunction for &Logged {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        if self.fails_at == Some(self.calls()) {
            return Err(Outage(self.calls()).into());
        }
        self.points.borrow_mut().push(x.clone());
        Ok((self.function)(x).0)
    }
}

impl Gradient for &Logged {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok((self.function)(x).1)
    }
}

/// Runs the body once for each solver, with `$solver()` building it for a smoothness constant of 1.
macro_rules! each_solver {
    (|$name:ident, $solver:ident| $body:block) => {{
        use spgm_argmin::{GuardedSpgm, Spgm};
        each_solver!(@ $name $solver $body "guarded", GuardedSpgm::new());
        each_solver!(@ $name $solver $body "guarded-l", GuardedSpgm::new().with_smoothness(1.0).unwrap());
        each_solver!(@ $name $solver $body "spgm-10", Spgm::new(1.0).unwrap());
        each_solver!(@ $name $solver $body "spgm", Spgm::new(1.0).unwrap().with_full_memory());
    }};
    (@ $name:ident $solver:ident $body:block $label:literal, $build:expr) => {{
        let ($name, $solver) = ($label, || { $build });
        $body
    }};
}
pub(crate) use each_solver;
