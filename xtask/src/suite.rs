//! The benchmark problems, each with a reference optimum from a method that is not ours.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use faer::prelude::*;
use faer::{Mat, Side};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use spgm_core::Oracle;
use spgm_problems::{Dataset, Instance, Loss, Problem, libsvm};

use crate::peers;

/// A reference optimum is refused unless its gradient is this small, relative to the start's.
const STATIONARY: f64 = 1e-10;

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub problem: Problem,
    pub start: Vec<f64>,
    pub start_value: f64,
    pub minimum: f64,
    /// `‖x0 − x*‖`.
    pub radius: f64,
}

impl Case {
    pub fn new(name: String, mut problem: Problem, start: Vec<f64>) -> Result<Self> {
        let mut gradient = start.clone();
        let start_value = problem.evaluate(&start, &mut gradient)?;
        let tolerance = STATIONARY * norm(&gradient);
        let minimizer = newton(&mut problem, &start, tolerance)?;
        let minimum = problem.evaluate(&minimizer, &mut gradient)?;
        ensure!(
            norm(&gradient) <= tolerance,
            "no reference optimum for {name}: gradient norm {:e}",
            norm(&gradient)
        );
        let radius = distance(&minimizer, &start);
        Ok(Self { name, problem, start, start_value, minimum, radius })
    }

    pub fn from_instance(instance: &Instance) -> Result<Self> {
        Self::new(instance.name().into(), instance.problem().clone(), instance.start().to_vec())
    }

    /// A data set, started at zero.
    pub fn from_file(path: &Path, loss: Loss) -> Result<Self> {
        let problem = Problem::new(loss, libsvm::Reader::new().read_path(path)?)?;
        let (name, start) =
            (path.file_name().unwrap_or_default().to_string_lossy(), vec![0.0; problem.dimension()]);
        Self::new(format!("{name} {loss}"), problem, start)
    }

    /// The start and the smoothness constant.
    pub fn from(&self) -> (&[f64], f64) {
        (&self.start, self.problem.smoothness())
    }

    /// `L‖x0 − x*‖²/2`, the paper's unit of gaps.
    pub fn unit(&self) -> f64 {
        0.5 * self.problem.smoothness() * self.radius * self.radius
    }
}

pub fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// basin's L-BFGS, then Newton's method on a Hessian from differences of the gradient.
fn newton(problem: &mut Problem, start: &[f64], tolerance: f64) -> Result<Vec<f64>> {
    let (mut x, mut least, mut left) = (start.to_vec(), f64::INFINITY, 5000);
    peers::basin(start, 30, &mut |point, gradient| {
        let value = problem.evaluate(point, gradient).ok()?;
        if value < least {
            (x, least) = (point.to_vec(), value);
        }
        left -= 1;
        (left > 0 && norm(gradient) > tolerance).then_some(value)
    });
    let dimension = x.len();
    let (mut gradient, mut other) = (x.clone(), x.clone());
    for _ in 0..30 {
        let value = problem.evaluate(&x, &mut gradient)?;
        if norm(&gradient) <= tolerance {
            break;
        }
        let mut hessian = Mat::<f64>::zeros(dimension, dimension);
        for j in 0..dimension {
            let mut moved = x.clone();
            moved[j] += 1e-8 * (1.0 + x[j].abs());
            problem.evaluate(&moved, &mut other)?;
            (0..dimension).for_each(|i| hessian[(i, j)] = (other[i] - gradient[i]) / (moved[j] - x[j]));
        }
        // The damping grows until the matrix is definite, which singular problems need.
        let damped = |damping: f64| {
            let entry = |i: usize, j: usize| {
                if i == j { hessian[(i, i)] * (1.0 + damping) + 1e-100 } else { hessian[(i, j)] }
            };
            Mat::from_fn(dimension, dimension, entry).llt(Side::Lower).ok()
        };
        let factor =
            [1e-10, 1e-7, 1e-4, 1.0].into_iter().find_map(damped).context("the Hessian is not convex")?;
        let direction = factor.solve(ColRef::from_slice(&gradient));
        for halvings in 0..40 {
            let trial: Vec<f64> =
                (0..dimension).map(|i| x[i] - 0.5f64.powi(halvings) * direction[i]).collect();
            if problem.evaluate(&trial, &mut other)? <= value + 1e-14 * value.abs() {
                x = trial;
                break;
            }
        }
    }
    Ok(x)
}

/// Least squares and log-sum-exp with `AᵀA` of condition 1e2 to 1e6, randomly rotated so that no
/// diagonal scaling helps.
pub fn rotated() -> impl ExactSizeIterator<Item = Result<Case>> {
    (0..20).map(|seed| {
        let (loss, dimension, decades) =
            ([Loss::LeastSquares, Loss::LogSumExp][seed / 10], [40, 100][seed / 5 % 2], 2 + seed % 5);
        let rows = 4 * dimension;
        let mut rng = ChaCha8Rng::seed_from_u64(1000 + seed as u64);
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let left = Mat::from_fn(rows, dimension, |_, _| normal()).qr().compute_thin_Q();
        let right = Mat::from_fn(dimension, dimension, |_, _| normal()).qr().compute_thin_Q();
        let singular = |j: usize| {
            (rows as f64).sqrt() * 10f64.powf(-0.5 * (decades * j) as f64 / (dimension - 1) as f64)
        };
        let matrix = Mat::from_fn(rows, dimension, |i, j| left[(i, j)] * singular(j)) * right;
        let values = (0..rows * dimension).map(|k| matrix[(k / dimension, k % dimension)]).collect();
        let dataset = Dataset::dense(rows, dimension, values, (0..rows).map(|_| normal()).collect())?;
        let start = (0..dimension).map(|_| normal()).collect();
        Case::new(format!("{loss}-{dimension} 1e{decades}"), Problem::new(loss, dataset)?, start)
    })
}
