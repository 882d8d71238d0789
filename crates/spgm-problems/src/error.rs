//! Why a problem cannot be built or evaluated.

use crate::{Census, DatasetError, Loss};

/// Why a [`Problem`](crate::Problem) or a [`Model`](crate::Model) cannot be built or scored.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// A loss for two classes was asked for with three or more distinct labels.
    #[error(
        "{}the {loss} loss needs two classes, but the labels are {}{}; \
         choose another loss, such as multinomial, or merge classes",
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
        /// The loss.
        loss: Loss,
    },
    /// A loss for two classes was asked for with a single label that does not say which class it is.
    #[error("the loss needs two classes, or labels of +1 or -1, but every label is {0}")]
    OneClass(f64),
    /// The squares of the entries sum to more than about 1e307, so the smoothness constant may
    /// not be finite.
    #[error("the data are so large that their squares overflow; scale the features down")]
    Overflow,
    /// The data of a random instance cannot be built.
    #[error(transparent)]
    Dataset(#[from] DatasetError),
    /// The multinomial loss was asked for with one label only, or with too many.
    #[error("the multinomial loss needs from 2 to {} distinct labels", Census::MAX_CLASSES)]
    ClassCount,
    /// The weight of a ridge term is out of range.
    #[error("the ridge weight must be from 0 to 1e300, not {0:?}")]
    Ridge(f64),
    /// The level of a quantile is out of range.
    #[error("the quantile must be between 0 and 1, not {0:?}")]
    Quantile(f64),
    /// A row's label is none of the model's classes.
    #[error("the label {label} is none of the model's classes, which are {}", list(classes))]
    #[non_exhaustive]
    UnknownLabel {
        /// The label.
        label: f64,
        /// The classes.
        classes: Vec<f64>,
    },
    /// A dataset has other columns than the model.
    #[error("the data have {found} columns, but the model has {expected}")]
    #[non_exhaustive]
    Columns {
        /// The model's.
        expected: usize,
        /// The dataset's.
        found: usize,
    },
    /// The variables to be scored do not fit the model.
    #[error(transparent)]
    Point(#[from] EvaluationError),
    /// The Poisson loss was asked for with a label below zero.
    #[error("the Poisson loss needs labels of at least 0, but one is {0}")]
    NegativeLabel(f64),
    /// No row counts.
    #[error("every row has a weight of 0")]
    NoWeight,
    /// The rows have weights, and the fit is not [a mean](crate::Fit::is_mean).
    #[error("the loss is not a mean over the rows, so it takes no weights")]
    Weighted,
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

fn list(classes: &[f64]) -> String {
    let names: Vec<String> = classes.iter().map(f64::to_string).collect();
    names.join(", ")
}
