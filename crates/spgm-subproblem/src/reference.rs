//! The reference solver: the program as a second-order cone program for Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use faer::{Mat, Side};

use crate::error::{Error, check_length};
use crate::{Outcome, Program, Solver};

/// The interior-point solver Clarabel, at its default tolerances. It ignores the warm start.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Clarabel;

impl Clarabel {
    /// The reference solver.
    pub fn new() -> Self {
        Self
    }
}

impl Solver for Clarabel {
    fn solve(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Result<Outcome, Error> {
        check_length("weights", program.rows(), weights.len())?;
        weights.fill(0.0);
        Ok(solve_scaled(program, weights).unwrap_or(Outcome::Inexact))
    }
}

/// Solves in units where `M` has a unit diagonal and the best single row has weight and objective 1.
fn solve_scaled(program: &Program<'_>, weights: &mut [f64]) -> Option<Outcome> {
    let n = program.rows();
    if n == 0 {
        return Some(Outcome::Optimal);
    }
    let (length, objective) =
        program.best_row().map_or((1.0, 1.0), |(j, y)| (y * program.diagonal(j).sqrt(), y * program.c()[j]));
    let unit: Vec<f64> = (0..n)
        .map(|j| match program.diagonal(j) {
            0.0 => objective / program.c()[j],
            diagonal => length / diagonal.sqrt(),
        })
        .collect();
    let gram = Mat::from_fn(n, n, |i, j| program.row(i)[j] * (unit[i] / length) * (unit[j] / length));
    let root = square_root(&gram)?;

    // The slacks are y ≥ 0, then (b·y + ½, b·y − ½, Ry) in the second-order cone.
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for (j, unit) in unit.iter().enumerate() {
        let b = program.b()[j] * (unit / length) / length;
        rows.extend([j, n, n + 1].into_iter().chain(n + 2..n + 2 + root.nrows()));
        values.extend([-1.0, -b, -b].into_iter().chain(root.col(j).iter().map(|r| -r)));
        starts.push(rows.len());
    }
    let cost: Vec<f64> = (0..n).map(|j| -program.c()[j] * unit[j] / objective).collect();
    if !values.iter().chain(&cost).all(|value| value.is_finite()) {
        return None;
    }
    let mut offsets = vec![0.0; n + 2 + root.nrows()];
    (offsets[n], offsets[n + 1]) = (0.5, -0.5);
    let constraints = CscMatrix::new(offsets.len(), n, starts, rows, values);
    let cones = [SupportedConeT::NonnegativeConeT(n), SupportedConeT::SecondOrderConeT(2 + root.nrows())];
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let mut solver =
        DefaultSolver::new(&CscMatrix::zeros((n, n)), &cost, &constraints, &offsets, &cones, settings)
            .ok()?;
    solver.solve();

    for ((weight, y), unit) in weights.iter_mut().zip(&solver.solution.x).zip(&unit) {
        *weight = y.max(0.0) * unit;
    }
    Some(match solver.solution.status {
        SolverStatus::Solved => Outcome::Optimal,
        SolverStatus::DualInfeasible => Outcome::Unbounded,
        _ => Outcome::Inexact,
    })
}

/// `R` with `RᵀR = gram`, without the rows that are only rounding. `gram` is singular as a rule.
fn square_root(gram: &Mat<f64>) -> Option<Mat<f64>> {
    if !gram.is_all_finite() {
        return None;
    }
    let eigen = gram.self_adjoint_eigen(Side::Lower).ok()?;
    let kept: Vec<usize> = (0..gram.nrows()).filter(|&i| eigen.S()[i] > f64::EPSILON).collect();
    Some(Mat::from_fn(kept.len(), gram.nrows(), |i, j| eigen.S()[kept[i]].sqrt() * eigen.U()[(j, kept[i])]))
}
