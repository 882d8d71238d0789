//! A loss on a dataset, as an oracle.

use spgm_core::Oracle;

use crate::objective::{Objective, Workspace};
use crate::{Dataset, DatasetError, Loss, spectral};

/// The most classes that an error lists.
const LISTED_CLASSES: usize = 12;

/// A [`Loss`] on a [`Dataset`]: a smooth convex function of one variable for each column.
///
/// An evaluation gives value and gradient from one pass over the data ([`Loss::MoreauMax`] reads
/// its active rows a second time). The first evaluation allocates the scratch space, which later
/// ones reuse; a clone shares the data and has its own. Large problems run on rayon's current
/// pool, which allocates a job per thread, with the same bits for any number of threads. The last bits do depend on the processor's
/// vector width.
///
/// Sums over rows are compensated, so the error of a value is that of the products `aᵢᵀx` plus a
/// few units in the last place, however many rows there are. No exponential overflows. Where a
/// product or a square does, the value is infinite or NaN rather than wrong.
#[derive(Debug)]
pub struct Problem {
    loss: Loss,
    dataset: Dataset,
    objective: Objective,
    workspace: Option<Workspace>,
}

/// Why a [`Problem`] cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// The logistic loss was asked for with three or more distinct labels.
    #[error(
        "{}the logistic loss needs two classes, but the labels are {}{}; \
         choose another loss or merge classes",
        third_at.as_ref().map_or(String::new(), |at| format!("{at}: ")),
        list(classes),
        if *more { " and more" } else { "" }
    )]
    #[non_exhaustive]
    TooManyClasses {
        /// The first dozen distinct labels, sorted.
        classes: Vec<f64>,
        /// Whether there are others.
        more: bool,
        /// The file, line and column of the third class, for data from a file.
        third_at: Option<String>,
    },
    /// The logistic loss was asked for with a single label that does not say which class it is.
    #[error("the logistic loss needs two classes, or labels of +1 or -1, but every label is {0}")]
    OneClass(f64),
    /// The squares of the entries sum to more than about 1e307, so the smoothness constant may
    /// not be finite.
    #[error("the data are so large that their squares overflow; scale the features down")]
    Overflow,
    /// The data of a random instance cannot be built.
    #[error(transparent)]
    Dataset(#[from] DatasetError),
}

/// Why an evaluation failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum EvaluationError {
    #[error("the point has {found} coordinates, but the problem has {expected}")]
    PointLength { expected: usize, found: usize },
    #[error("the gradient has {found} coordinates, but the problem has {expected}")]
    GradientLength { expected: usize, found: usize },
    #[error("the scratch space of an evaluation does not fit in memory")]
    OutOfMemory,
}

impl Problem {
    /// Puts `loss` on `dataset`, at the cost of one pass over the data.
    pub fn new(loss: Loss, dataset: Dataset) -> Result<Self, ProblemError> {
        let objective = Objective::new(loss, dataset.rows(), || positive_label(&dataset))?;
        if !spectral::is_in_range(dataset.matrix()) {
            return Err(ProblemError::Overflow);
        }
        Ok(Self { loss, dataset, objective, workspace: None })
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.dataset.columns()
    }

    /// The loss.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// The data.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// A Lipschitz constant of the gradient: the formula given with each [`Loss`], rounded up.
    ///
    /// It is always positive and finite; where all-zero data make the function constant, it is 1.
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
        self.objective.smoothness(self.dataset.squared_norm(), self.dataset.rows())
    }

    /// The strong convexity that the term in `‖x‖²` gives: 1 for ridge, `1/m` for logistic, else 0.
    pub fn strong_convexity(&self) -> f64 {
        self.objective.strong_convexity()
    }
}

impl Clone for Problem {
    fn clone(&self) -> Self {
        Self { dataset: self.dataset.clone(), workspace: None, ..*self }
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
                let workspace = self.objective.workspace(self.dataset.matrix());
                empty.insert(workspace.map_err(|_| EvaluationError::OutOfMemory)?)
            }
        };
        Ok(self.objective.evaluate(&self.dataset, workspace, x, gradient))
    }
}

/// The label that the logistic loss takes as +1.
fn positive_label(dataset: &Dataset) -> Result<f64, ProblemError> {
    match dataset.first_classes(LISTED_CLASSES + 1)[..] {
        [only] if only.abs() == 1.0 => Ok(1.0),
        [only] => Err(ProblemError::OneClass(only)),
        [_, larger] => Ok(larger),
        ref classes => Err(ProblemError::TooManyClasses {
            classes: dataset.first_classes(LISTED_CLASSES),
            more: classes.len() > LISTED_CLASSES,
            third_at: dataset.third_class_at().map(str::to_owned),
        }),
    }
}

fn list(classes: &[f64]) -> String {
    let names: Vec<String> = classes.iter().map(f64::to_string).collect();
    names.join(", ")
}
