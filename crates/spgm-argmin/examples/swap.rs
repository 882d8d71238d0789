//! The one-line swap: the same logistic regression under L-BFGS, guarded SPGM and the paper's SPGM.

use std::cell::RefCell;
use std::collections::HashSet;

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use spgm_argmin::{GuardedSpgm, Spgm};

const RIDGE: f64 = 0.01;
const FEATURES: usize = 12;

/// Ridge-regularised logistic regression on made-up features of different sizes.
struct Logistic {
    /// Each row times its label.
    rows: Vec<Vec<f64>>,
    /// The points evaluated, for a fair count: L-BFGS asks for some twice.
    seen: RefCell<HashSet<Vec<u64>>>,
}

impl Logistic {
    fn new() -> Self {
        let row = |i: usize| {
            let features: Vec<f64> =
                (1..=FEATURES).map(|j| j as f64 * ((i * j * j + j) as f64).sin()).collect();
            let label = (features[0] + 0.3 * features[4] + 2.0 * (i as f64).cos()).signum();
            features.iter().map(|a| label * a).collect()
        };
        Self { rows: (0..200).map(row).collect(), seen: RefCell::default() }
    }

    fn margins(&self, x: &[f64]) -> Vec<f64> {
        self.seen.borrow_mut().insert(x.iter().map(|x| x.to_bits()).collect());
        self.rows.iter().map(|row| dot(row, x)).collect()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl CostFunction for &Logistic {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        let loss: f64 = self.margins(x).iter().map(|t| (-t).max(0.0) + (-t.abs()).exp().ln_1p()).sum();
        Ok(loss / self.rows.len() as f64 + 0.5 * RIDGE * dot(x, x))
    }
}

impl Gradient for &Logistic {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        let mut gradient: Vec<f64> = x.iter().map(|x| RIDGE * x).collect();
        for (row, margin) in self.rows.iter().zip(self.margins(x)) {
            let weight = 1.0 / ((1.0 + margin.exp()) * self.rows.len() as f64);
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g -= weight * a);
        }
        Ok(gradient)
    }
}

fn main() -> Result<(), Error> {
    let problem = Logistic::new();
    let x0 = vec![0.0; FEATURES];
    // The cost is positive and is ln 2 at zero, so the ridge term alone keeps the minimiser this near.
    let radius = (2.0 * 2f64.ln() / RIDGE).sqrt();

    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10);
    let result =
        Executor::new(&problem, solver).configure(|state| state.param(x0.clone()).max_iters(1000)).run()?;
    let (reference, lbfgs_points) = (result.state().get_best_cost(), problem.seen.take().len());
    println!("L-BFGS        cost {reference:.15} after {lbfgs_points:3} points, gap unknown");

    let solver = GuardedSpgm::new();
    let result =
        Executor::new(&problem, solver).configure(|state| state.param(x0.clone()).max_iters(1000)).run()?;
    let (cost, points) = (result.state().get_best_cost(), problem.seen.take().len());
    let gap = result.solver().certificate().ok_or_else(|| Error::msg("withdrawn"))?.gap_bound(radius);
    println!("guarded SPGM  cost {cost:.15} after {points:3} points, gap at most {gap:.1e}");
    assert!(cost - reference <= gap && gap < 1e-5 && points < lbfgs_points);

    // ‖A‖²/(4m) is at most the sum of the squared entries over 4m.
    let solver = Spgm::new(problem.rows.iter().map(|row| dot(row, row)).sum::<f64>() / 800.0 + RIDGE)?;
    let result = Executor::new(&problem, solver).configure(|state| state.param(x0).max_iters(1000)).run()?;
    let (cost, points) = (result.state().get_best_cost(), problem.seen.take().len());
    let gap = result.solver().certificate().ok_or_else(|| Error::msg("withdrawn"))?.gap_bound(radius);
    println!("SPGM-10       cost {cost:.15} after {points:3} points, gap at most {gap:.1e}");
    assert!(cost - reference <= gap);
    Ok(())
}
