//! A loss on a dataset, as an oracle.

use spgm_core::Oracle;

use crate::error::{EvaluationError, ProblemError};
use crate::objective::Workspace;
use crate::{Census, Dataset, Loss, Model, spectral};

/// A [`Model`], such as that of a [`Loss`], on a [`Dataset`]: a smooth convex function of the
/// model's variables, which for the paper's losses are one for each column.
///
/// An evaluation gives value and gradient from one pass over the data ([`Loss::MoreauMax`] reads
/// its active rows a second time). The first evaluation allocates the scratch space, which later
/// ones reuse; a clone shares the data and has its own. Large problems run on rayon's current
/// pool, which allocates a job per thread, with the same bits for any number of threads. The last
/// bits do depend on the processor's vector width.
///
/// Sums over rows are compensated, so the error of a value is that of the products `aᵢᵀx` plus a
/// few units in the last place, however many rows there are. No exponential overflows. Where a
/// product or a square does, the value is infinite or NaN rather than wrong.
#[derive(Debug)]
pub struct Problem {
    loss: Loss,
    model: Model,
    dataset: Dataset,
    workspace: Option<Workspace>,
}

impl Problem {
    /// Puts `loss` on `dataset`, at the cost of two passes over the data.
    ///
    /// # Errors
    ///
    /// If the labels are too few or too many classes for `loss`, or the data's squares overflow.
    pub fn new(loss: Loss, dataset: Dataset) -> Result<Self, ProblemError> {
        let model = Model::of_loss(loss, Census::of(&dataset))?;
        Ok(Self { loss, ..Self::from_model(model, dataset)? })
    }

    /// Puts `model` on `dataset`, which may be a share of the rows that the model is for.
    ///
    /// A fit that is [a mean](crate::Fit::is_mean) is taken over these rows. The objective of all
    /// rows is then the mean of the shares' objectives, each weighted by its total weight.
    ///
    /// # Errors
    ///
    /// If `dataset` has other columns or classes than the model, or its squares overflow.
    pub fn from_model(model: Model, dataset: Dataset) -> Result<Self, ProblemError> {
        let (expected, found) = (model.census().columns(), dataset.columns());
        if expected != found {
            return Err(ProblemError::Columns { expected, found });
        }
        model.check_rows(&dataset)?;
        if !spectral::is_in_range(dataset.matrix()) {
            return Err(ProblemError::Overflow);
        }
        Ok(Self { loss: Loss::plainest(model.fit()), model, dataset, workspace: None })
    }

    /// Puts `weight·‖x‖²/2` in place of the loss's own ridge term.
    ///
    /// # Errors
    ///
    /// [`ProblemError::Ridge`] unless `weight` is from 0 to 1e300.
    pub fn with_ridge(self, weight: f64) -> Result<Self, ProblemError> {
        Ok(Self { model: self.model.with_ridge(weight)?, ..self })
    }

    /// Adds an intercept, or one for each class of the multinomial loss, as the last variables.
    /// No penalty applies to them. Log-sum-exp and Moreau-max become unbounded below.
    #[must_use]
    pub fn with_intercept(self) -> Self {
        Self { model: self.model.with_intercept(), workspace: None, ..self }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.model.dimension()
    }

    /// The loss that it was built from, or else the first that has the model's fit.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// The fit, the penalty and the layout of the variables.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The data.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// A Lipschitz constant of the gradient: the formula given with each [`Loss`], rounded up.
    /// An intercept adds the number of rows to `‖A‖²`. With row weights, `m` is the total weight
    /// over the largest, so the constant is loose by at most the ratio of the largest to the least.
    ///
    /// It is positive, and finite except for the Poisson, hinge and quantile losses;
    /// where all-zero data make the function constant, it is 1.
    /// The first call on a dataset bounds `‖A‖²` from above, and later calls reuse the bound. With
    /// `n` the smaller of the numbers of rows and columns (in sparse data, of non-empty ones):
    ///
    /// | Data | Bound | Excess |
    /// |---|---|---|
    /// | `n` ≤ 2048 | largest eigenvalue of the Gram matrix | for rounding, at most about `ε·n·(rows + columns)`, relative |
    /// | larger, of one sign | Collatz–Wielandt, after up to 200 power steps | 1e-9 once the steps converge |
    /// | mixed signs, `n` ≤ 16384 | the lesser of that for `abs(A)` and the sum of the exact bounds of slices of 2048 | at most a factor `⌈n/2048⌉` |
    /// | mixed signs, larger | Collatz–Wielandt for `abs(A)` | the factor `‖abs(A)‖²/‖A‖²` |
    pub fn smoothness(&self) -> f64 {
        if self.model.fit().curvature(1.0).is_infinite() {
            return f64::INFINITY;
        }
        let rows = self.dataset.rows();
        let squared_norm =
            self.dataset.squared_norm() + if self.model.has_intercept() { rows as f64 } else { 0.0 };
        let penalty = self.model.penalty().smoothness();
        if squared_norm == 0.0 && penalty == 0.0 {
            return 1.0;
        }
        let effective_rows = self.dataset.weights().map_or(rows as f64, |weights| {
            let largest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            // Rounded down, for the roundings of the total and of this quotient.
            (self.dataset.total_weight() / largest * (1.0 - 4.0 * f64::EPSILON)).max(1.0)
        });
        // The factor covers the six roundings of this formula, and the floor an underflow.
        let constant = self.model.fit().curvature(effective_rows) * squared_norm + penalty;
        (constant * (1.0 + 4.0 * f64::EPSILON)).max(f64::MIN_POSITIVE)
    }

    /// The strong convexity in all variables together: the ridge weight, which is 1 for ridge and
    /// `1/m` for logistic, or 0 with an intercept.
    pub fn strong_convexity(&self) -> f64 {
        if self.model.has_intercept() { 0.0 } else { self.model.penalty().ridge() }
    }

    /// The strong convexity in each variable: see [`Model::strong_convexities`].
    pub fn strong_convexities(&self) -> Vec<f64> {
        self.model.strong_convexities()
    }

    /// A number that the objective is never below, if one is known.
    pub fn floor(&self) -> Option<f64> {
        self.model.floor()
    }

    /// An interval that holds the intercepts of a minimiser, given a ridge term.
    /// [`Model::intercept_range`] has the details, and allows for bounds and an L1 term.
    pub fn intercept_range(&self) -> Option<(f64, f64)> {
        self.model.intercept_range(0.0, (f64::NEG_INFINITY, f64::INFINITY))
    }
}

impl Clone for Problem {
    fn clone(&self) -> Self {
        Self { loss: self.loss, model: self.model.clone(), dataset: self.dataset.clone(), workspace: None }
    }
}

impl Oracle for Problem {
    type Error = EvaluationError;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, EvaluationError> {
        let expected = self.dimension();
        if x.len() != expected {
            return Err(EvaluationError::PointLength { expected, found: x.len() });
        }
        if gradient.len() != expected {
            return Err(EvaluationError::GradientLength { expected, found: gradient.len() });
        }
        let workspace = match &mut self.workspace {
            Some(workspace) => workspace,
            empty => {
                let workspace = Workspace::new(&self.model, self.dataset.matrix());
                empty.insert(workspace.map_err(|_| EvaluationError::OutOfMemory)?)
            }
        };
        Ok(workspace.evaluate(&self.model, &self.dataset, x, gradient))
    }
}
