//! The subproblem for a diagonal Hessian, by a regularised semismooth Newton method on its dual.
//!
//! For given multipliers the variables are independent, and each has a closed form. The dual is concave and
//! piecewise quadratic, with a kink where an inequality's multiplier is zero.

use super::gram::Gram;
use super::{Step, Subproblem, Trouble};
use crate::Matrix;
use crate::matrix::size;

/// A row without a price gets this multiple of the largest multiplier that it could need by itself.
/// If it is still violated at that price, the rows are inconsistent.
const HARD: f64 = 1e9;
const MOST_STEPS: usize = 300;

/// The variables' response to some multipliers.
#[derive(Clone, Default)]
struct Response {
    multipliers: Vec<f64>,
    /// `Σλa − gradient`.
    force: Vec<f64>,
    step: Vec<f64>,
    /// The change of each row.
    changes: Vec<f64>,
}

/// The dual's Hessian for some rows and free variables.
pub(super) struct System {
    rows: Vec<usize>,
    shift: f64,
    /// The square root of the inverse Hessian for the free variables, and zero for the others.
    pub lengths: Vec<f64>,
    pub gram: Gram,
}

pub(super) struct Projection<'a> {
    subproblem: &'a Subproblem<'a>,
    /// The diagonal of the inverse Hessian.
    inverse: &'a [f64],
    /// `aᵀH⁻¹a` for each row.
    squares: Vec<f64>,
    prices: Vec<f64>,
    now: Response,
    tried: Response,
    system: Option<System>,
}

impl<'a> Projection<'a> {
    pub fn new(subproblem: &'a Subproblem<'a>, inverse: &'a [f64], guess: &[f64]) -> Self {
        let m = subproblem.problem.rows();
        let squares: Vec<f64> =
            (0..m).map(|row| subproblem.row(row).sum(inverse, |a, h| a * a * h)).collect();
        let distance = |row: usize| {
            let [lower, upper] = subproblem.sides(row);
            if squares[row] > 0.0 {
                lower.max(-upper).max(subproblem.sizes[row]).powi(2) / squares[row]
            } else {
                0.0
            }
        };
        let pull = subproblem.gradient.map_or(0.0, |g| crate::matrix::sum_of(g, inverse, |g, h| g * g * h));
        let length = (pull + (0..m).map(distance).sum::<f64>()).sqrt();
        let price = |row: usize| match subproblem.price(row) {
            f64::INFINITY if squares[row] > 0.0 => HARD * length / squares[row].sqrt(),
            f64::INFINITY => 1.0,
            price => price,
        };
        let prices: Vec<f64> = (0..m).map(price).collect();
        let first = |row: usize| {
            let ([lower, upper], guess) = (subproblem.sides(row), guess.get(row).copied().unwrap_or(0.0));
            let has_side = if guess > 0.0 { lower.is_finite() } else { upper.is_finite() };
            if has_side { guess.max(-prices[row]).min(prices[row]) } else { 0.0 }
        };
        let now = Response { multipliers: (0..m).map(first).collect(), ..Response::default() };
        Self { subproblem, inverse, squares, prices, now, tried: Response::default(), system: None }
    }

    /// Solves for this gradient, from the last multipliers.
    pub fn solve(&mut self, gradient: Option<&[f64]>) -> Result<Step, Trouble> {
        self.tried.multipliers.clone_from(&self.now.multipliers);
        self.respond(gradient);
        std::mem::swap(&mut self.now, &mut self.tried);
        let (mut shift, mut previous) = (1e-10f64, f64::INFINITY);
        let mut excess = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let (rows, residuals) = self.residuals();
            let tolerance = |row: usize| self.subproblem.tolerance(row) + 1e-12 * self.now.changes[row].abs();
            let shares = rows.iter().zip(&residuals).map(|(row, residual)| residual.abs() / tolerance(*row));
            excess = shares.fold(0.0, f64::max);
            // Rows that disagree within their tolerance are never met exactly.
            if excess <= if self.subproblem.problem.gap.is_some() { 1e-6 } else { 1e-3 }
                || (excess <= 1.0 && excess > 0.5 * previous)
            {
                break;
            }
            // A system that has just served well is used again.
            if !(excess < 0.01 * previous && self.is_current(&rows)) {
                self.system = None;
                self.system = Some(self.new_system(rows.clone(), shift));
            }
            previous = excess;
            let mut direction = residuals.clone();
            self.system.iter().for_each(|system| system.gram.solve(&mut direction, 1e-3));
            match self.search(gradient, &rows, &residuals, &direction) {
                Some(1.0) => shift = (0.1 * shift).max(1e-13),
                Some(length) => shift = (shift / length).min(1.0),
                None if shift < 1.0 => shift = (1e3 * shift).min(1.0),
                None => break,
            }
        }
        let is_unmet = |row: usize| {
            self.subproblem.price(row).is_infinite() && self.now.multipliers[row].abs() >= self.prices[row]
        };
        if (0..self.prices.len()).any(is_unmet) {
            return Err(Trouble::Inconsistent(self.now.multipliers.clone()));
        }
        let is_near = |row: usize| {
            let ([lower, upper], change) = (self.subproblem.sides(row), self.now.changes[row]);
            let allowed =
                self.subproblem.tolerance(row) + 1e-10 * self.subproblem.row(row).size(&self.now.step);
            (lower - change).max(change - upper) <= 5.0 * allowed || self.subproblem.price(row).is_finite()
        };
        if !(size(&self.now.step, &self.now.force).is_finite()
            && (excess <= 1.0 || (0..self.prices.len()).all(is_near)))
        {
            return Err(Trouble::Failed);
        }
        let held = (0..self.inverse.len()).map(|i| match self.is_free(i) {
            true => -self.subproblem.l1_weight(i).copysign(self.subproblem.at.x[i] + self.now.step[i]),
            false => self.now.step[i] / self.inverse[i] - self.now.force[i],
        });
        Ok(Step {
            direction: self.now.step.clone(),
            on_variables: held.collect(),
            on_rows: self.now.multipliers.clone(),
        })
    }

    /// That of the rows and bounds that hold the solution.
    pub fn active_system(&mut self) -> &System {
        let is_held = |row: &usize| self.now.multipliers[*row] != 0.0 || self.is_equality(*row);
        let rows: Vec<usize> = self.residuals().0.into_iter().filter(is_held).collect();
        let is_current = self.is_current(&rows);
        let kept = self.system.take().filter(|system| is_current && system.shift <= 1e-10);
        let system = kept.unwrap_or_else(|| self.new_system(rows, 1e-13));
        self.system.insert(system)
    }

    fn is_current(&self, rows: &[usize]) -> bool {
        let has_variables = |lengths: &[f64]| {
            lengths.iter().enumerate().all(|(i, length)| (*length > 0.0) == self.is_free(i))
        };
        self.system.as_ref().is_some_and(|system| system.rows == rows && has_variables(&system.lengths))
    }

    #[inline]
    fn is_free(&self, i: usize) -> bool {
        let ([lower, upper], step) = (self.subproblem.bounds(i), self.now.step[i]);
        lower < step
            && step < upper
            && (self.subproblem.l1_weight(i) == 0.0 || step != -self.subproblem.at.x[i])
    }

    fn is_equality(&self, row: usize) -> bool {
        let [lower, upper] = self.subproblem.sides(row);
        lower == upper
    }

    fn new_system(&self, rows: Vec<usize>, shift: f64) -> System {
        let length = |(i, inverse): (usize, &f64)| if self.is_free(i) { inverse.sqrt() } else { 0.0 };
        let lengths: Vec<f64> = self.inverse.iter().enumerate().map(length).collect();
        let is_full = 3 * lengths.iter().filter(|length| **length > 0.0).count() > lengths.len();
        let mut matrix = Matrix::new(lengths.len());
        matrix.reserve(rows.iter().map(|row| self.subproblem.row(*row).values.len()).sum());
        rows.iter().for_each(|row| matrix.push_scaled(self.subproblem.row(*row), &lengths, is_full));
        let gram =
            Gram::new(matrix, rows.iter().map(|row| (shift * self.squares[*row]).max(1e-150)).collect());
        System { rows, shift, lengths, gram }
    }

    /// The rows whose multipliers may move, and the dual's slope along each.
    fn residuals(&self) -> (Vec<usize>, Vec<f64>) {
        let residual = |row: usize| {
            let ([lower, upper], multiplier) = (self.subproblem.sides(row), self.now.multipliers[row]);
            let change = self.now.changes[row];
            let residual = match multiplier {
                _ if multiplier > 0.0 || (multiplier == 0.0 && change <= lower) => lower - change,
                _ if multiplier < 0.0 || change >= upper => upper - change,
                _ => return None,
            };
            (multiplier.abs() < self.prices[row] || residual * multiplier < 0.0).then_some((row, residual))
        };
        (0..self.prices.len()).filter_map(residual).unzip()
    }

    /// Moves the multipliers along a direction, with none crossing a kink. Returns the length taken.
    fn search(
        &mut self,
        gradient: Option<&[f64]>,
        rows: &[usize],
        slopes: &[f64],
        direction: &[f64],
    ) -> Option<f64> {
        let mut length = 1.0;
        for _ in 0..30 {
            self.tried.multipliers.clone_from(&self.now.multipliers);
            let mut promised = 0.0;
            for ((&row, slope), direction) in rows.iter().zip(slopes).zip(direction) {
                let (old, price) = (self.now.multipliers[row], self.prices[row]);
                let is_on_lower =
                    old > 0.0 || (old == 0.0 && self.now.changes[row] <= self.subproblem.sides(row)[0]);
                let least = if is_on_lower && !self.is_equality(row) { 0.0 } else { -price };
                let most = if is_on_lower || self.is_equality(row) { price } else { 0.0 };
                self.tried.multipliers[row] = (old + length * direction).max(least).min(most);
                promised += slope * (self.tried.multipliers[row] - old);
            }
            if self.tried.multipliers == self.now.multipliers {
                return None;
            }
            let mut shrink = 0.25;
            if promised > 0.0 {
                self.respond(gradient);
                let lost = self.lost();
                if lost <= 0.9 * promised {
                    std::mem::swap(&mut self.now, &mut self.tried);
                    return Some(length);
                }
                shrink = (0.5 * promised / lost).clamp(0.01, 0.5);
            }
            length *= shrink;
        }
        None
    }

    /// How far the dual at the tried multipliers is below its tangent, as a sum of terms that do not cancel.
    fn lost(&self) -> f64 {
        let term = |i: usize| {
            let (old, new, x) = (self.now.step[i], self.tried.step[i], self.subproblem.at.x[i]);
            let l1 = self.subproblem.l1_weight(i) * ((x + new).abs() - (x + old).abs());
            let moved = self.tried.force[i] - self.now.force[i];
            let exact = (new - old) * (self.tried.force[i] - 0.5 * (old + new) / self.inverse[i]) - l1;
            exact.min((new - old) * moved).min(0.5 * self.inverse[i] * moved * moved).max(0.0)
        };
        (0..self.inverse.len()).map(term).sum()
    }

    fn respond(&mut self, gradient: Option<&[f64]>) {
        let (subproblem, Response { multipliers, force, step, changes }) = (self.subproblem, &mut self.tried);
        force.clear();
        force.extend(gradient.unwrap_or(&[]).iter().map(|slope| -slope));
        force.resize(self.inverse.len(), 0.0);
        multipliers
            .iter()
            .enumerate()
            .for_each(|(row, multiplier)| subproblem.row(row).add_to(force, *multiplier));
        step.clear();
        step.extend(force.iter().zip(self.inverse).enumerate().map(|(i, (force, inverse))| {
            let ([lower, upper], weight) = (subproblem.bounds(i), subproblem.l1_weight(i));
            let free = (-subproblem.at.x[i]).max(inverse * (force - weight)).min(inverse * (force + weight));
            free.max(lower).min(upper)
        }));
        changes.clear();
        changes.extend((0..multipliers.len()).map(|row| subproblem.row(row).dot(step)));
    }
}
