//! The inverse of a measured Hessian, and what it leaves undetermined.

use std::fmt;

use faer::{Mat, MatRef};

use super::columns::Column;
use crate::linalg::dense;

/// A curvature counts as measured if it is this many times its estimated error.
const RESOLVED: f64 = 4.0;
/// A variable whose share of a flat direction is this large takes part in it, however large the errors.
const CLEAR_SHARE: f64 = 1e-2;
/// With a larger relative error, the Hessian is measured again along its axes.
const ACCURATE: f64 = 1e-4;

/// How a variable enters an [`InverseHessian`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VariableState {
    /// Its row and column were measured.
    Free,
    /// It is on a bound, and was held there. Its row and column are zero.
    OnBound,
    /// It is zero and has an L1 weight, and was held there. Its row and column are zero.
    AtKink,
    /// It takes part in a direction with no measurable curvature. Its row and column are NaN.
    Undetermined,
}

impl VariableState {
    /// A stable name for machine-readable output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Free => "free",
            Self::OnBound => "on-bound",
            Self::AtKink => "at-kink",
            Self::Undetermined => "undetermined",
        }
    }
}

/// An inverse Hessian from [`Differences`](crate::Differences). It displays as a sentence on how far
/// it can be trusted.
///
/// If the Hessian is singular, the entries of the variables that are still determined are right:
/// they are the same in every generalised inverse.
#[derive(Clone, Debug)]
pub struct InverseHessian {
    entries: Vec<f64>,
    states: Vec<VariableState>,
    is_indefinite: bool,
    relative_error: f64,
    pub(super) evaluations: u64,
}

fn is_measured(column: &Column, index: usize) -> bool {
    column.entries[index].abs() > RESOLVED * column.errors[index]
}

impl InverseHessian {
    /// `columns` are those of the variables in `free`. If they leave a direction in doubt, `again` may give the
    /// columns along axes in some of those variables.
    pub(super) fn new<E>(
        states: Vec<VariableState>,
        (free, columns): (&[usize], &[Column]),
        epsilon: f64,
        again: impl FnOnce(&[usize], &Mat<f64>) -> Result<Option<Vec<Column>>, E>,
    ) -> Result<Self, E> {
        let mut inverse = Self::zero(states);
        let (curved, flat): (Vec<_>, Vec<_>) =
            free.iter().copied().zip(columns).partition(|(i, column)| is_measured(column, *i));
        let axes = inverse.invert(&curved);
        if let Some(axes) = axes.filter(|_| inverse.is_singular() || inverse.relative_error > ACCURATE) {
            let variables: Vec<usize> = curved.iter().map(|(i, _)| *i).collect();
            if let Some(along) = again(&variables, &axes)? {
                inverse.improve(&curved, &axes, &along, epsilon);
            }
        }
        for (i, column) in flat {
            // Leaving out a variable that others are coupled to would understate their entries.
            let coupled = free.iter().copied().filter(|&j| is_measured(column, j));
            coupled.chain([i]).for_each(|j| inverse.states[j] = VariableState::Undetermined);
        }
        let dimension = inverse.dimension();
        for &i in free.iter().filter(|&&i| inverse.states[i] == VariableState::Undetermined) {
            for &j in free {
                (inverse.entries[i * dimension + j], inverse.entries[j * dimension + i]) =
                    (f64::NAN, f64::NAN);
            }
        }
        Ok(inverse)
    }

    fn zero(states: Vec<VariableState>) -> Self {
        let entries = vec![0.0; states.len().pow(2)];
        Self { entries, states, is_indefinite: false, relative_error: 0.0, evaluations: 0 }
    }

    /// Takes the inverse from the columns `along` the axes, if they resolve every direction, and better. Where
    /// nearly collinear variables cancel, a long step along an axis shows what their own columns have lost.
    fn improve(&mut self, columns: &[(usize, &Column)], axes: &Mat<f64>, along: &[Column], epsilon: f64) {
        let (count, dimension) = (columns.len(), self.dimension());
        let mut inner = Self::zero(vec![VariableState::Free; count]);
        let is_curved = along.iter().enumerate().all(|(k, column)| is_measured(column, k));
        let is_inverted = is_curved && inner.invert(&along.iter().enumerate().collect::<Vec<_>>()).is_some();
        let left = dense::product(axes.as_ref(), MatRef::from_row_major_slice(&inner.entries, count, count));
        let block = dense::product(left.as_ref(), axes.transpose());
        // Beyond this, variables differ from collinear ones by little more than the rounding of their data.
        let is_real = |(j, (i, column)): (usize, &(usize, &Column))| {
            (block[(j, j)] * column.entries[*i]).abs() < 100.0 / epsilon
        };
        let limit = if self.is_singular() { CLEAR_SHARE } else { self.relative_error };
        let is_better = is_inverted && !inner.is_singular() && inner.relative_error < limit;
        if is_better && columns.iter().enumerate().all(is_real) {
            (self.is_indefinite, self.relative_error) = (inner.is_indefinite, inner.relative_error);
            for (i, (row, _)) in columns.iter().enumerate() {
                self.states[*row] = VariableState::Free;
                for (j, (column, _)) in columns.iter().enumerate() {
                    self.entries[row * dimension + column] = block[(i.max(j), i.min(j))];
                }
            }
        }
    }

    /// Inverts the block of these variables. It is scaled to a unit diagonal first, so that what
    /// counts as singular does not depend on their units. Returns axes in which it is about the identity.
    fn invert(&mut self, columns: &[(usize, &Column)]) -> Option<Mat<f64>> {
        let count = columns.len();
        if count == 0 {
            return None;
        }
        let scales: Vec<f64> = columns.iter().map(|(i, column)| column.entries[*i].abs().sqrt()).collect();
        let entry = |i: usize, j: usize| columns[j].1.entries[columns[i].0] / scales[i] / scales[j];
        let error = |i: usize, j: usize| {
            columns[j].1.errors[columns[i].0] / scales[i] / scales[j]
                + (entry(i, j) - entry(j, i)).abs()
                + f64::EPSILON
        };
        // It bounds how far each eigenvalue has moved.
        let error = Mat::from_fn(count, count, error).norm_l2();
        let scaled = Mat::from_fn(count, count, |i, j| 0.5 * (entry(i, j) + entry(j, i)));
        let Some((values, vectors)) = error.is_finite().then(|| dense::eigen(&scaled)).flatten() else {
            columns.iter().for_each(|(i, _)| self.states[*i] = VariableState::Undetermined);
            return None;
        };
        let (kept, null): (Vec<usize>, Vec<usize>) =
            (0..count).partition(|&k| values[k].abs() > RESOLVED * error);
        self.is_indefinite = kept.iter().any(|&k| values[k] < 0.0);
        self.relative_error = error / kept.iter().map(|&k| values[k].abs()).fold(f64::INFINITY, f64::min);

        let basis = Mat::from_fn(count, kept.len(), |i, k| vectors[(i, kept[k])] / scales[i]);
        let divided = Mat::from_fn(count, kept.len(), |i, k| basis[(i, k)] / values[kept[k]]);
        let block = dense::product(divided.as_ref(), basis.transpose());
        let dimension = self.dimension();
        for (i, (row, _)) in columns.iter().enumerate() {
            for (j, (column, _)) in columns.iter().enumerate() {
                self.entries[row * dimension + column] = block[(i.max(j), i.min(j))];
            }
            // The errors turn an eigenvector by up to their ratio to the next eigenvalue.
            let share = null.iter().map(|&k| vectors[(i, k)].powi(2)).sum::<f64>().sqrt();
            if share > self.relative_error.min(CLEAR_SHARE) {
                self.states[*row] = VariableState::Undetermined;
            }
        }
        Some(Mat::from_fn(count, count, |i, k| {
            vectors[(i, k)] / scales[i] / values[k].abs().max(error).sqrt()
        }))
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.states.len()
    }

    /// The symmetric matrix, row by row.
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    /// How each variable enters it.
    pub fn variables(&self) -> &[VariableState] {
        &self.states
    }

    /// The square roots of the diagonal. They are standard errors if the function is a negative
    /// log-likelihood, summed over the observations and not averaged.
    ///
    /// A variable that is not [`Free`](VariableState::Free) has none and gets NaN, as all do if the
    /// Hessian is indefinite.
    pub fn standard_errors(&self) -> Vec<f64> {
        let diagonal = self.entries.iter().step_by(self.dimension() + 1).zip(&self.states);
        let is_given = |state: &VariableState| *state == VariableState::Free && !self.is_indefinite;
        diagonal.map(|(entry, state)| if is_given(state) { entry.sqrt() } else { f64::NAN }).collect()
    }

    /// Whether some direction has no measurable curvature.
    pub fn is_singular(&self) -> bool {
        self.states.contains(&VariableState::Undetermined)
    }

    /// Whether some direction has negative curvature, so that the point is not a minimiser.
    pub fn is_indefinite(&self) -> bool {
        self.is_indefinite
    }

    /// A cautious estimate of the relative error of the diagonal, from steps of two lengths.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// The evaluations that it took.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }
}

impl fmt::Display for InverseHessian {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// The most indices that are written out.
        const NAMED: usize = 10;
        write!(
            f,
            "the inverse Hessian is measured to a relative error of about {:.0e}",
            self.relative_error
        )?;
        if self.is_indefinite {
            f.write_str("; the Hessian is indefinite, so the point is not a minimiser")?;
        }
        for (state, remark) in [
            (VariableState::Undetermined, "the Hessian is singular, and does not determine the variables"),
            (VariableState::OnBound, "a bound holds the variables"),
            (VariableState::AtKink, "the L1 term holds at zero the variables"),
        ] {
            let indices: Vec<usize> = (0..self.dimension()).filter(|&i| self.states[i] == state).collect();
            if !indices.is_empty() {
                write!(f, "; {remark} at {:?}", &indices[..indices.len().min(NAMED)])?;
            }
            if indices.len() > NAMED {
                write!(f, " and {} more", indices.len() - NAMED)?;
            }
        }
        Ok(())
    }
}
