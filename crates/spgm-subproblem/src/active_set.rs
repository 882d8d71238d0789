//! The tuned solver: a primal active-set method in the manner of Lawson–Hanson and Wolfe.
//!
//! On the support it works with `K = M + ρ²ccᵀ`, where `ρ ≈ ‖z‖/τ`. `K` is definite whenever the
//! columns `(vⱼ, cⱼ)` are independent, even where `M` is singular. When they are dependent the
//! ridge leaves a tiny pivot, the step is almost all along the null vector, and it ends where a
//! weight reaches zero.

use crate::error::{Error, check_length};
use crate::factor::{Factor, Products, subtract};
use crate::program::{RAY_TOLERANCE, RIDGE};
use crate::{Outcome, Program, Solver};

/// A row enters if it breaks `My ≥ b + ξc` by more than this share of `ξc`, which bounds the
/// relative gain in the objective that is passed up.
const OPTIMALITY: f64 = 1e-9;
/// A hinted row stays out if less than this share of it is independent of the rows before it.
const HINT_PIVOT: f64 = 1e-12;
/// `ρ²` is renewed when `1 − ρ²κ` or `ρ²κ` falls below this, before either loses its digits.
const BALANCE: f64 = 1e-4;

/// The warm-started active-set solver. Every iterate is feasible, and after
/// [`reserve`](Solver::reserve) it allocates nothing.
///
/// It holds work space only: the result depends on the program and the hint, not on earlier solves.
#[derive(Clone, Debug, Default)]
pub struct ActiveSet {
    factor: Factor,
    rho_squared: f64,
    /// The rows in the factor, in its order.
    support: Vec<usize>,
    /// The weights of the support.
    current: Vec<f64>,
    /// Where they head: the optimum on the support without signs, or a ray.
    target: Vec<f64>,
    /// Per row: `1/‖vⱼ‖`, or zero if the row may not enter.
    price: Vec<f64>,
    violation: Vec<f64>,
}

/// What the support allows when signs are ignored.
#[derive(Clone, Copy)]
enum Target {
    Point { xi: f64, tau: f64 },
    Ray,
}

impl ActiveSet {
    /// A solver with no work space yet.
    pub fn new() -> Self {
        Self::default()
    }

    #[inline(always)]
    fn run(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Outcome {
        if let Some(outcome) = self.start(program, weights) {
            return outcome;
        }
        let mut outcome = Outcome::Inexact;
        let mut entered = None;
        for _ in 0..20 + 10 * program.rows() {
            let target = self.aim(program);
            if let Some(blocked) = self.advance(target) {
                let row = self.leave(blocked);
                // A row that leaves as soon as it enters was let in by rounding: keep it out.
                if entered != Some(row) {
                    self.price[row] = price(program, row);
                }
                if self.support.is_empty() {
                    break;
                }
                continue;
            }
            let Target::Point { xi, tau } = target else {
                outcome = Outcome::Unbounded;
                break;
            };
            if !(xi.is_finite() && tau.is_finite()) {
                break;
            }
            entered = self.most_violated(program, xi);
            let Some(row) = entered else {
                outcome = Outcome::Optimal;
                break;
            };
            self.enter(program, row, 0.0);
        }
        weights.fill(0.0);
        for (&row, &weight) in self.support.iter().zip(&self.current) {
            weights[row] = if weight.is_finite() { weight.max(0.0) } else { 0.0 };
        }
        outcome
    }

    /// Starts at the best single row, with the hinted rows in the support at weight zero.
    /// Returns an outcome if there is nothing to iterate on.
    #[inline(always)]
    fn start(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Option<Outcome> {
        let (b, c) = (program.b(), program.c());
        if let Some(row) = (0..b.len()).find(|&j| program.diagonal(j) == 0.0 && b[j] >= 0.0) {
            weights.fill(0.0);
            weights[row] = 1.0;
            return Some(Outcome::Unbounded);
        }
        let Some((first, weight)) = program.best_row() else {
            weights.fill(0.0);
            // With b ≤ 0 only rows with b = 0 can carry weight, and then only on a ray of two or more.
            let settled = b.iter().filter(|b| **b >= 0.0).count() <= 1 && b.iter().all(|b| *b <= 0.0);
            return Some(if settled { Outcome::Optimal } else { Outcome::Inexact });
        };
        self.price.clear();
        self.price.extend((0..b.len()).map(|j| price(program, j)));
        self.rho_squared = program.diagonal(first) / c[first] / c[first];
        self.support.clear();
        self.current.clear();
        self.factor.clear();
        self.enter(program, first, 0.0);
        self.current[0] = weight;
        for (row, &hint) in weights.iter().enumerate() {
            if hint > 0.0 && row != first {
                self.enter(program, row, HINT_PIVOT);
            }
        }
        None
    }

    /// Adds a row at weight zero, unless its relative pivot is below a positive `least_pivot`.
    #[inline(always)]
    fn enter(&mut self, program: &Program<'_>, row: usize, least_pivot: f64) {
        if self.border(program, self.support.len(), row, least_pivot) {
            self.support.push(row);
            self.current.push(0.0);
            self.price[row] = 0.0;
        }
    }

    #[inline(always)]
    fn border(&mut self, program: &Program<'_>, position: usize, row: usize, least_pivot: f64) -> bool {
        let (gram, c, support) = (program.row(row), program.c(), &self.support[..position]);
        let lift = self.rho_squared * c[row];
        let diagonal = gram[row] * (1.0 + RIDGE) + lift * c[row];
        self.factor.push(
            |i| gram[support[i]] + lift * c[support[i]],
            diagonal,
            (program.b()[row], c[row]),
            |pivot| {
                (least_pivot == 0.0 || pivot > least_pivot * diagonal)
                    .then(|| pivot.max(f64::EPSILON * diagonal))
            },
        )
    }

    #[inline(always)]
    fn leave(&mut self, position: usize) -> usize {
        self.factor.remove(position);
        self.current.remove(position);
        self.support.remove(position)
    }

    /// Solves the program on the support without sign constraints, into `self.target`.
    #[inline(always)]
    fn aim(&mut self, program: &Program<'_>) -> Target {
        let mut renewals = 0;
        loop {
            let Products { kappa, gamma, across } = self.factor.products();
            let lifted = self.rho_squared * kappa;
            // The share of K that is M along K⁻¹c; zero if that direction is a null vector of M.
            let omega = 1.0 - lifted;
            if omega < BALANCE && self.is_ray(program, kappa * omega, kappa) {
                return Target::Ray;
            }
            let omega = omega.max(f64::EPSILON);
            let root = (gamma * gamma + omega * across * kappa).sqrt();
            let tau = if gamma >= 0.0 { (gamma + root) / omega } else { across * kappa / (root - gamma) };
            let xi = root / kappa;
            let balanced = 2.0 * xi / tau;
            let stale = (omega < BALANCE && balanced < BALANCE * self.rho_squared)
                || (lifted < BALANCE && balanced * BALANCE > self.rho_squared);
            if !stale || renewals == 1 {
                self.factor.solve(1.0, (tau - gamma) / kappa, &mut self.target);
                return Target::Point { xi, tau };
            }
            renewals += 1;
            self.rho_squared = balanced.max(1e-8 * self.rho_squared);
            self.factor.clear();
            for position in 0..self.support.len() {
                self.border(program, position, self.support[position], 0.0);
            }
        }
    }

    /// Whether `K⁻¹c`, left in `self.target`, is a ray up to signs; `quadratic` is its `yᵀMy`.
    #[inline(always)]
    fn is_ray(&mut self, program: &Program<'_>, quadratic: f64, kappa: f64) -> bool {
        self.factor.solve(0.0, 1.0, &mut self.target);
        let (mut diagonal, mut linear, mut linear_size) = (0.0, 0.0, 0.0);
        for (&row, &y) in self.support.iter().zip(&self.target) {
            diagonal += y * y * program.diagonal(row);
            linear += y * program.b()[row];
            linear_size += (y * program.b()[row]).abs();
        }
        quadratic <= 2.0 * RIDGE * (diagonal + kappa) && linear >= -RAY_TOLERANCE * linear_size
    }

    /// Moves towards the target until a weight reaches zero, and returns its position if one does.
    #[inline(always)]
    fn advance(&mut self, target: Target) -> Option<usize> {
        let retained = if matches!(target, Target::Ray) { 0.0 } else { 1.0 };
        let (mut step, mut blocked, mut steepest) = (f64::INFINITY, None, 0.0);
        for (i, (&y, &aim)) in self.current.iter().zip(&self.target).enumerate() {
            if aim < 0.0 {
                let reach = y / (retained * y - aim);
                if reach < step || (reach == step && aim < steepest) {
                    (step, blocked, steepest) = (reach, Some(i), aim);
                }
            }
        }
        for (y, &aim) in self.current.iter_mut().zip(&self.target) {
            *y = if blocked.is_some() { (*y + step * (aim - retained * *y)).max(0.0) } else { aim };
        }
        blocked
    }

    /// The row that breaks `My ≥ b + ξc` most, per unit of its norm.
    #[inline(always)]
    fn most_violated(&mut self, program: &Program<'_>, xi: f64) -> Option<usize> {
        let violation = &mut self.violation[..program.rows()];
        let level = xi * (1.0 - OPTIMALITY);
        for ((violation, b), c) in violation.iter_mut().zip(program.b()).zip(program.c()) {
            *violation = b + level * c;
        }
        let mut size = 0.0;
        for (&row, &y) in self.support.iter().zip(&self.current) {
            subtract(violation, y, program.row(row));
            size += y * y * program.diagonal(row);
        }
        // Anything smaller is the rounding of My.
        let (mut most, mut entering) = (f64::EPSILON * size.sqrt(), None);
        for (row, (violation, price)) in violation.iter().zip(&self.price).enumerate() {
            if violation * price > most {
                (most, entering) = (violation * price, Some(row));
            }
        }
        entering
    }
}

#[inline(always)]
fn price(program: &Program<'_>, row: usize) -> f64 {
    1.0 / program.diagonal(row).max(f64::MIN_POSITIVE).sqrt()
}

/// A solve, to be compiled once per instruction set.
struct Solve<'a, 'b> {
    solver: &'a mut ActiveSet,
    program: &'a Program<'b>,
    weights: &'a mut [f64],
}

impl pulp::WithSimd for Solve<'_, '_> {
    type Output = Outcome;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Outcome {
        self.solver.run(self.program, self.weights)
    }
}

impl Solver for ActiveSet {
    fn solve(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Result<Outcome, Error> {
        check_length("weights", program.rows(), weights.len())?;
        self.reserve(program.rows());
        Ok(pulp::Arch::new().dispatch(Solve { solver: self, program, weights }))
    }

    fn reserve(&mut self, rows: usize) {
        if rows > self.target.len() {
            self.factor.reserve(rows);
            self.target.resize(rows, 0.0);
            self.violation.resize(rows, 0.0);
            self.support.reserve(rows);
            self.current.reserve(rows);
            self.price.reserve(rows);
        }
    }
}
