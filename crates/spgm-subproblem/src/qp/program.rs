//! The data of a quadratic program, apart from its Hessian.

use super::kernels::{add, dot};
use crate::error::{Error, check_length};

/// A convex, piecewise linear function of a variable or a row `v`:
/// `price·(the distance of v from [lower, upper]) + weight·|v − kink|`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Term {
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) price: f64,
    pub(super) kink: f64,
    pub(super) weight: f64,
    pub(super) tolerance: f64,
    pub(super) accuracy: f64,
}

impl Term {
    /// No restriction.
    pub const FREE: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY);

    /// `lower ≤ v ≤ upper`. Sides may be infinite or equal.
    pub const fn between(lower: f64, upper: f64) -> Self {
        Self { lower, upper, price: f64::INFINITY, kink: 0.0, weight: 0.0, tolerance: 0.0, accuracy: 0.0 }
    }

    /// Lets the sides be crossed, at this price for each unit.
    #[must_use]
    pub const fn with_price(self, price: f64) -> Self {
        Self { price, ..self }
    }

    /// Adds `weight·|v − kink|`.
    #[must_use]
    pub const fn with_kink(self, kink: f64, weight: f64) -> Self {
        Self { kink, weight, ..self }
    }

    /// Says how uncertain the sides are, so that dependent rows which disagree by no more are consistent.
    #[must_use]
    pub const fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Says that the row's coefficients have this relative error, as those from finite differences do. A violation
    /// that it or the tolerance could explain is then ignored, or a row that repeats others would count as a new one.
    #[must_use]
    pub const fn with_accuracy(self, accuracy: f64) -> Self {
        Self { accuracy, ..self }
    }

    /// The slopes to the left and to the right of `v`.
    #[inline(always)]
    pub(super) fn slopes(&self, v: f64) -> [f64; 2] {
        let slope = |is_below: bool, is_above: bool, is_before_kink: bool| {
            let outside = if is_above { self.price } else { 0.0 } - if is_below { self.price } else { 0.0 };
            outside + if is_before_kink { -self.weight } else { self.weight }
        };
        [
            slope(v <= self.lower, v > self.upper, v <= self.kink),
            slope(v < self.lower, v >= self.upper, v < self.kink),
        ]
    }

    /// The values at which `slope` is a subgradient.
    #[inline(always)]
    pub(super) fn piece(&self, slope: f64) -> [f64; 2] {
        if self.weight == 0.0 && slope == 0.0 {
            return [self.lower, self.upper];
        }
        let mut piece = [f64::NEG_INFINITY, f64::INFINITY];
        for corner in [self.lower, self.kink, self.upper] {
            let [left, right] = self.slopes(corner);
            piece[0] = if left < slope { piece[0].max(corner) } else { piece[0] };
            piece[1] = if right > slope { piece[1].min(corner) } else { piece[1] };
        }
        piece
    }

    /// The slope between the sides, where they are nearest to zero.
    #[inline(always)]
    pub(super) fn first_slope(&self) -> f64 {
        let nearest = self.lower.max(0.0).min(self.upper);
        if nearest < self.kink || self.upper == self.kink { -self.weight } else { self.weight }
    }

    fn is_valid(&self) -> bool {
        let has_room =
            self.lower <= self.upper && self.lower < f64::INFINITY && self.upper > f64::NEG_INFINITY;
        has_room && self.price > 0.0 && self.weight >= 0.0 && (self.weight + self.kink).is_finite()
    }
}

/// The linear part of a program. Its terms are numbered with the variables first, and then the rows.
#[derive(Clone, Copy, Debug)]
pub struct Program<'a> {
    pub(super) gradient: &'a [f64],
    variables: &'a [Term],
    matrix: &'a [f64],
    rows: &'a [Term],
}

impl<'a> Program<'a> {
    /// A program with one term for each variable and each row. `matrix` has the rows one after another.
    ///
    /// # Errors
    ///
    /// If the lengths disagree, or a term is not valid.
    pub fn new(
        gradient: &'a [f64],
        variables: &'a [Term],
        matrix: &'a [f64],
        rows: &'a [Term],
    ) -> Result<Self, Error> {
        check_length("the list of the variables' terms", gradient.len(), variables.len())?;
        check_length("the matrix", gradient.len().saturating_mul(rows.len()), matrix.len())?;
        match variables.iter().chain(rows).position(|term| !term.is_valid()) {
            Some(index) => Err(Error::Term { index }),
            None => Ok(Self { gradient, variables, matrix, rows }),
        }
    }

    #[inline(always)]
    pub(super) fn terms(&self) -> usize {
        self.variables.len() + self.rows.len()
    }

    #[inline(always)]
    pub(super) fn term(&self, index: usize) -> &Term {
        self.variables.get(index).unwrap_or_else(|| &self.rows[index - self.variables.len()])
    }

    /// The coefficients of a term; `None` for a variable.
    #[inline(always)]
    pub(super) fn row(&self, index: usize) -> Option<&'a [f64]> {
        let n = self.variables.len();
        index.checked_sub(n).map(|row| &self.matrix[row * n..][..n])
    }

    #[inline(always)]
    pub(super) fn value(&self, index: usize, x: &[f64]) -> f64 {
        match self.row(index) {
            Some(row) => dot(row, x),
            None => x[index],
        }
    }

    /// The violation that the errors of a row's coefficients could explain.
    #[inline(always)]
    pub(super) fn explained(&self, index: usize, x: &[f64]) -> f64 {
        match (self.term(index), self.row(index)) {
            (term, Some(row)) if term.accuracy > 0.0 => {
                term.tolerance + term.accuracy * row.iter().zip(x).map(|(a, x)| (a * x).abs()).sum::<f64>()
            }
            _ => 0.0,
        }
    }

    /// Adds a multiple of a term's coefficients to `sum`.
    #[inline(always)]
    pub(super) fn add_to(&self, sum: &mut [f64], factor: f64, index: usize) {
        match self.row(index) {
            Some(row) => add(sum, factor, row),
            None => sum[index] += factor,
        }
    }
}
