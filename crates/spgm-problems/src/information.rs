//! The weighted products of the columns with each other, which show collinearity and give standard errors.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use crate::matrix::Matrix;
use crate::{Dataset, Fit, Model};

/// Dense rows are multiplied this many at a time.
const BLOCK: usize = 256;
/// A column is collinear with earlier ones if they leave less than this share of its square unexplained,
/// which is to match it to six digits. The rounding of the products hides anything much smaller.
const UNEXPLAINED: f64 = 1e-12;
/// An earlier column takes part in that match if it contributes this share of the norm.
const CONTRIBUTION: f64 = 1e-5;

/// The matrix `Σ wᵢhᵢ·aᵢaᵢᵀ` over rows `aᵢ` with weights `wᵢ`. With an intercept each row ends in a 1. Those
/// of several shares of the rows [`merge`](Self::merge) into that of the whole.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Information {
    order: usize,
    /// By rows; only the lower triangle is used.
    entries: Vec<f64>,
}

/// The Cholesky factor of an [`Information`] matrix, without the variables that earlier ones explain.
#[derive(Clone, Debug)]
pub struct Factor {
    /// The root of each diagonal entry. The factor is that of the matrix with a unit diagonal.
    norms: Vec<f64>,
    /// The variables that have a row.
    kept: Vec<usize>,
    rows: Vec<Vec<f64>>,
    /// For each of the others, a combination of the variables that changes no prediction.
    flat_directions: Vec<Vec<f64>>,
}

impl Information {
    /// The most variables that it may have.
    pub const MAX_ORDER: usize = 2000;

    /// With every `hᵢ = 1`. `None` for more than [`MAX_ORDER`](Self::MAX_ORDER) variables.
    pub fn of_columns(dataset: &Dataset, has_intercept: bool) -> Option<Self> {
        Self::new(dataset, has_intercept, |_| 1.0)
    }

    /// Fisher's information at the variables `x`, which for squares is that of a unit variance. `None`
    /// unless the fit is squares, logistic or Poisson, the shapes agree, and the variables are few enough.
    pub fn at(model: &Model, x: &[f64], dataset: &Dataset) -> Option<Self> {
        let variance: fn(f64) -> f64 = match model.fit() {
            Fit::Squares => |_| 1.0,
            Fit::Logistic => |prediction| (2.0 * (0.5 * prediction).cosh()).powi(-2),
            Fit::Poisson => f64::exp,
            _ => return None,
        };
        if x.len() != model.dimension() || dataset.columns() != model.census().columns() {
            return None;
        }
        Self::new(dataset, model.has_intercept(), |row| {
            let mut prediction = [0.0];
            model.predict(x, dataset, row, &mut prediction);
            variance(prediction[0])
        })
    }

    fn new(dataset: &Dataset, has_intercept: bool, variance: impl Fn(usize) -> f64) -> Option<Self> {
        let columns = dataset.columns();
        let order = Some(columns + usize::from(has_intercept)).filter(|&order| order <= Self::MAX_ORDER)?;
        let rows: Vec<usize> = dataset.counted_rows().collect();
        let entries_of = |row: usize| {
            let root = (dataset.weight(row) * variance(row)).sqrt();
            let entries = dataset.matrix().row(row).chain(has_intercept.then_some((columns, 1.0)));
            entries.map(move |(column, value)| (column, root * value))
        };
        let mut entries = vec![0.0; order * order];
        if let Matrix::Dense(_) = dataset.matrix() {
            for rows in rows.chunks(BLOCK) {
                let mut block = Mat::zeros(order, rows.len());
                for (k, &row) in rows.iter().enumerate() {
                    entries_of(row).for_each(|(column, value)| block[(column, k)] = value);
                }
                let sums = MatMut::from_row_major_slice_mut(&mut entries, order, order);
                matmul(sums, Accum::Add, &block, block.transpose(), 1.0, Par::Seq);
            }
        } else {
            // The rounding errors are kept, since a long sum of equal terms drifts.
            let (mut errors, mut pairs) = (vec![0.0; order * order], Vec::new());
            for row in rows {
                pairs.clear();
                pairs.extend(entries_of(row));
                for (k, &(i, left)) in pairs.iter().enumerate() {
                    for &(j, right) in &pairs[..=k] {
                        let (sum, error) = (&mut entries[i * order + j], &mut errors[i * order + j]);
                        let (before, term) = (*sum, left * right - *error);
                        *sum += term;
                        *error = (*sum - before) - term;
                    }
                }
            }
        }
        Some(Self { order, entries })
    }

    /// That of these rows and those of `other`, which has the same variables.
    #[must_use]
    pub fn merge(mut self, other: Self) -> Self {
        self.entries.iter_mut().zip(other.entries).for_each(|(sum, term)| *sum += term);
        self
    }

    /// Takes about `order³/6` multiplications.
    pub fn factor(&self) -> Factor {
        let entry = |i: usize, j: usize| self.entries.get(i * self.order + j).copied().unwrap_or(f64::NAN);
        let norms = (0..self.order).map(|i| entry(i, i).sqrt()).collect();
        let mut factor = Factor { norms, kept: Vec::new(), rows: Vec::new(), flat_directions: Vec::new() };
        for i in 0..self.order {
            let is_empty = !factor.norms[i].is_normal();
            let mut row = factor.solve(|j| if is_empty { 0.0 } else { entry(i, j) / factor.norms[i] });
            let unexplained = 1.0 - dot(&row, &row);
            if !is_empty && unexplained > UNEXPLAINED {
                row.push(unexplained.sqrt());
                factor.rows.push(row);
                factor.kept.push(i);
            } else {
                factor.flat_directions.push(factor.flat_direction(i, row));
            }
        }
        factor
    }
}

impl Factor {
    /// The number of variables that earlier ones do not explain.
    pub fn rank(&self) -> usize {
        self.kept.len()
    }

    /// A basis of the moves that change no prediction, to six digits. Variables that take no part in one
    /// have exactly 0 in it.
    pub fn flat_directions(&self) -> &[Vec<f64>] {
        &self.flat_directions
    }

    /// `√(cᵀM⁻¹c)` for the matrix `M` and the `combination` `c`: the standard error of `cᵀx`. It has a meaning
    /// only if no flat direction changes `cᵀx`.
    pub fn standard_error(&self, combination: impl Fn(usize) -> f64) -> f64 {
        self.solve(combination).into_iter().fold(0.0, f64::hypot)
    }

    /// Forward substitution, with the right side of each kept variable in that variable's own units.
    fn solve(&self, right_side: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut solution = Vec::with_capacity(self.rows.len() + 1);
        for (k, (row, &variable)) in self.rows.iter().zip(&self.kept).enumerate() {
            solution.push((right_side(variable) / self.norms[variable] - dot(&row[..k], &solution)) / row[k]);
        }
        solution
    }

    /// Back substitution turns the `row` that `variable` would have had into its match by the kept ones.
    fn flat_direction(&self, variable: usize, mut row: Vec<f64>) -> Vec<f64> {
        let mut direction = vec![0.0; self.norms.len()];
        direction[variable] = 1.0;
        for (k, (factors, &other)) in self.rows.iter().zip(&self.kept).enumerate().rev() {
            let share = row[k] / factors[k];
            row[..k].iter_mut().zip(factors).for_each(|(entry, factor)| *entry -= share * factor);
            if share.abs() > CONTRIBUTION {
                direction[other] = -share * self.norms[variable] / self.norms[other];
            }
        }
        direction
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left, right) = (faer::RowRef::from_slice(left), faer::ColRef::from_slice(right));
    left * right
}
