//! The rows of a problem, as the user states them.

use serde::{Deserialize, Serialize};
use spgm_core::PerVariable;

use crate::{Error, Matrix};

/// Where a row's coefficients are: at this position among the rows of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Linear(usize),
    /// The user gives its gradient.
    Given(usize),
    /// Its gradient comes from finite differences.
    Estimated(usize),
}

/// Rows `lower ≤ a·x ≤ upper` and `lower ≤ c(x) ≤ upper`, numbered in the order in which they are added.
///
/// A side is one number for all rows of a call, or a list. It may be infinite, and equal sides make an equality.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Constraints {
    pub(crate) kinds: Vec<Kind>,
    pub(crate) sides: Vec<[f64; 2]>,
    pub(crate) linear: Matrix,
    /// The numbers of the nonlinear rows.
    pub(crate) nonlinear: Vec<usize>,
    /// How many of those have a given gradient.
    pub(crate) given: usize,
    /// The first row that is to be kept feasible.
    pub(crate) kept: Option<usize>,
}

impl Constraints {
    /// No rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the rows `lower ≤ matrix·x ≤ upper`.
    ///
    /// # Errors
    ///
    /// If a side is NaN or crossed, a coefficient is not finite, or the shapes disagree.
    pub fn with_linear(
        mut self,
        matrix: Matrix,
        lower: impl Into<PerVariable>,
        upper: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        let (first, before, rows) = (self.rows(), self.linear.rows(), matrix.rows());
        self.add_sides(rows, &lower.into(), &upper.into())?;
        if let Some(i) = (0..rows).find(|i| !matrix.row(*i).values.iter().all(|value| value.is_finite())) {
            return Err(Error::Coefficient { row: first + i });
        }
        let (expected, found) = (self.linear.columns(), matrix.columns());
        if before == 0 {
            self.linear = matrix;
        } else if found == expected || rows == 0 {
            (0..rows).for_each(|i| self.linear.push(matrix.row(i)));
        } else {
            return Err(Error::Shape { what: "columns", row: first, expected, found });
        }
        self.kinds.extend((before..before + rows).map(Kind::Linear));
        Ok(self)
    }

    /// Adds this many rows `lower ≤ c(x) ≤ upper`, whose values and Jacobian the solver will ask for.
    ///
    /// # Errors
    ///
    /// If a side is NaN or crossed, or a list has not one entry for each row.
    pub fn with_nonlinear(
        mut self,
        rows: usize,
        lower: impl Into<PerVariable>,
        upper: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        self.add_sides(rows, &lower.into(), &upper.into())?;
        self.nonlinear.extend(self.kinds.len()..self.sides.len());
        self.kinds.extend((self.given..self.given + rows).map(Kind::Given));
        self.given += rows;
        Ok(self)
    }

    /// The same for rows whose Jacobian is left to finite differences.
    ///
    /// # Errors
    ///
    /// As for [`Self::with_nonlinear`].
    pub fn with_nonlinear_by_differences(
        mut self,
        rows: usize,
        lower: impl Into<PerVariable>,
        upper: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        let before = self.estimated();
        self.add_sides(rows, &lower.into(), &upper.into())?;
        self.nonlinear.extend(self.kinds.len()..self.sides.len());
        self.kinds.extend((before..before + rows).map(Kind::Estimated));
        Ok(self)
    }

    /// Forbids any evaluation of the objective that violates this linear row by more than the tolerance.
    /// The run then does without its fallback, and needs the objective's gradient.
    ///
    /// # Errors
    ///
    /// If there is no such linear row.
    pub fn with_keep_feasible(self, row: usize) -> Result<Self, Error> {
        match self.kinds.get(row) {
            Some(Kind::Linear(_)) => Ok(Self { kept: self.kept.or(Some(row)), ..self }),
            _ => Err(Error::KeepFeasible { row, reason: "only a linear row can be kept feasible" }),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.kinds.len()
    }

    /// The number of values that the solver asks for at a point.
    pub fn nonlinear_rows(&self) -> usize {
        self.nonlinear.len()
    }

    /// The number of rows of the Jacobian that the solver asks for.
    pub fn jacobian_rows(&self) -> usize {
        self.given
    }

    pub(crate) fn estimated(&self) -> usize {
        self.nonlinear.len() - self.given
    }

    fn add_sides(&mut self, rows: usize, lower: &PerVariable, upper: &PerVariable) -> Result<(), Error> {
        let first = self.rows();
        spgm_core::check_room(8, rows)?;
        let list = |sides: &PerVariable, what| {
            let wrong = Error::Shape { what, row: first, expected: rows, found: sides.as_slice().len() };
            sides.to_list(what, rows).map_err(|_| wrong)
        };
        for (lower, upper) in list(lower, "lower sides")?.into_iter().zip(list(upper, "upper sides")?) {
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                return Err(Error::Sides { row: self.sides.len(), lower, upper });
            }
            self.sides.push([lower, upper]);
        }
        Ok(())
    }
}
