//! The same programs for Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::kernels::{add, dot};
use super::{DualActiveSet, Outcome, Program};
use crate::error::{Error, check_length};

/// `factor·(value of a term) − excess ≤ side`, where the excess is a variable with a cost, or absent.
struct Inequality {
    term: usize,
    factor: f64,
    side: f64,
    cost: f64,
}

impl DualActiveSet {
    /// [`solve`](Self::solve) by the interior-point solver Clarabel, for a program on which that has failed.
    /// It is slower, accurate to about 1e-9, and leaves the active set as it was.
    ///
    /// # Errors
    ///
    /// If the program has another dimension than the Hessian.
    pub fn solve_by_clarabel(&mut self, program: &Program<'_>) -> Result<Outcome, Error> {
        let n = self.metric().dimension;
        check_length("the gradient", n, program.gradient.len())?;
        // In the coordinates of the metric the Hessian is the identity. Rows are scaled to unit length.
        let image = |i: usize| self.metric().columns().map(|column| program.value(i, column)).collect();
        let images: Vec<Vec<f64>> = (0..program.terms()).map(image).collect();
        let (mut cost, mut inequalities) = (self.metric().slopes(program.gradient), Vec::new());
        for (index, image) in images.iter().enumerate() {
            let term = program.term(index);
            let length = Some(dot(image, image).sqrt()).filter(|length| *length > 0.0).unwrap_or(1.0);
            let sides = [(-1.0, term.lower, term.price), (1.0, term.upper, term.price)];
            let kink = [(-1.0, term.kink, term.weight), (1.0, term.kink, term.weight)];
            for (sign, side, price) in sides.into_iter().chain(kink) {
                if side.is_finite() && price > 0.0 {
                    let factor = sign / length;
                    inequalities.push(Inequality {
                        term: index,
                        factor,
                        side: factor * side,
                        cost: price * length,
                    });
                }
            }
        }
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut sides: Vec<f64> = inequalities.iter().map(|inequality| inequality.side).collect();
        for j in 0..cost.len() {
            rows.extend(0..inequalities.len());
            values
                .extend(inequalities.iter().map(|row| row.factor * images[row.term].get(j).unwrap_or(&0.0)));
            starts.push(rows.len());
        }
        for (row, inequality) in inequalities.iter().enumerate().filter(|(_, row)| row.cost.is_finite()) {
            rows.extend([row, sides.len()]);
            values.extend([-1.0, -1.0]);
            starts.push(rows.len());
            sides.push(0.0);
            cost.push(inequality.cost);
        }
        if !values.iter().chain(&cost).chain(&sides).all(|value| value.is_finite()) {
            return Ok(Outcome::Failed);
        }
        let (width, height) = (cost.len(), sides.len());
        let diagonal = (0..=width).map(|j| j.min(n)).collect();
        let hessian = CscMatrix::new(width, width, diagonal, (0..n).collect(), vec![1.0; n]);
        let matrix = CscMatrix::new(height, width, starts, rows, values);
        let mut settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        (settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas) = (1e-10, 1e-10, 1e-10);
        let cones = [SupportedConeT::NonnegativeConeT(height)];
        let Ok(mut solver) = DefaultSolver::new(&hessian, &cost, &matrix, &sides, &cones, settings) else {
            return Ok(Outcome::Failed);
        };
        solver.solve();

        let mut point = vec![0.0; n];
        self.metric().columns().zip(&solver.solution.x).for_each(|(column, v)| add(&mut point, *v, column));
        (self.point, self.multipliers) = (point, vec![0.0; program.terms()]);
        for (inequality, z) in inequalities.iter().zip(&solver.solution.z) {
            self.multipliers[inequality.term] -= inequality.factor * z;
        }
        Ok(match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Outcome::Optimal,
            SolverStatus::PrimalInfeasible => Outcome::Infeasible,
            _ => Outcome::Failed,
        })
    }
}
