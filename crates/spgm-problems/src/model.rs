//! A fit and a penalty on data of a known shape.

use crate::error::ProblemError;
use crate::{Census, Dataset, Fit, Loss, Penalty};

/// The most classes that an error lists.
const LISTED_CLASSES: usize = 12;

/// A [`Fit`] plus a [`Penalty`], with or without an intercept: all of a
/// [`Problem`](crate::Problem) but its rows.
///
/// The variables are the coefficients, then the intercepts. The multinomial fit has a vector of
/// coefficients for each class, one after another, and an intercept for each; the others have one.
/// No penalty applies to an intercept.
///
/// ```
/// use spgm_problems::{Census, Dataset, Fit, Model, Penalty, Problem};
///
/// let dataset = Dataset::dense(3, 1, vec![1.0, 2.0, 3.0], vec![0.0, 1.0, 2.0])?;
/// let penalty = Penalty::huber_l1().with_ridge(0.1)?;
/// let model = Model::new(Fit::Multinomial, penalty, Census::of(&dataset))?.with_intercept();
/// assert_eq!(model.strong_convexities(), [0.1, 0.1, 0.1, 0.0, 0.0, 0.0]);
/// let problem = Problem::from_model(model, dataset)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    fit: Fit,
    penalty: Penalty,
    has_intercept: bool,
    quantile: f64,
    classes: Vec<f64>,
    census: Census,
}

impl Model {
    /// A model without an intercept, for the rows that `census` describes.
    ///
    /// # Errors
    ///
    /// If the labels or the row weights do not suit `fit`.
    pub fn new(fit: Fit, penalty: Penalty, census: Census) -> Result<Self, ProblemError> {
        if census.total_weight() == 0.0 {
            return Err(ProblemError::NoWeight);
        }
        let (least_label, _) = census.label_range();
        let classes = match fit {
            Fit::LogSumExp | Fit::MoreauMax if census.is_weighted() => return Err(ProblemError::Weighted),
            Fit::Poisson if least_label < 0.0 => return Err(ProblemError::NegativeLabel(least_label)),
            Fit::Logistic | Fit::SquaredHinge | Fit::Hinge => two_classes(&census, Loss::plainest(fit))?,
            Fit::Multinomial => several_classes(&census)?,
            Fit::Squares | Fit::Poisson | Fit::Quantile | Fit::LogSumExp | Fit::MoreauMax => Vec::new(),
        };
        Ok(Self { fit, penalty, has_intercept: false, quantile: 0.5, classes, census })
    }

    /// The model with the fit and the penalty of `loss`, in which `m` is the total weight.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn of_loss(loss: Loss, census: Census) -> Result<Self, ProblemError> {
        Self::new(loss.fit(), loss.penalty_for_weight(census.total_weight()), census)
    }

    /// Puts `weight·‖x‖²/2` in place of the penalty's own ridge term.
    ///
    /// # Errors
    ///
    /// As for [`Penalty::with_ridge`].
    pub fn with_ridge(self, weight: f64) -> Result<Self, ProblemError> {
        Ok(Self { penalty: self.penalty.with_ridge(weight)?, ..self })
    }

    /// Adds the intercepts. A fit that is not [a mean](Fit::is_mean) is then unbounded below.
    #[must_use]
    pub fn with_intercept(self) -> Self {
        Self { has_intercept: true, ..self }
    }

    /// Sets the level of [`Fit::Quantile`], which is otherwise the median.
    ///
    /// # Errors
    ///
    /// [`ProblemError::Quantile`] unless it is strictly between 0 and 1.
    pub fn with_quantile(self, quantile: f64) -> Result<Self, ProblemError> {
        if quantile > 0.0 && quantile < 1.0 {
            Ok(Self { quantile, ..self })
        } else {
            Err(ProblemError::Quantile(quantile))
        }
    }

    /// The level of [`Fit::Quantile`].
    pub fn quantile(&self) -> f64 {
        self.quantile
    }

    /// The term that depends on the data.
    pub fn fit(&self) -> Fit {
        self.fit
    }

    /// The term that depends on the coefficients alone.
    pub fn penalty(&self) -> Penalty {
        self.penalty
    }

    /// The rows that the model is for.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// The label of each class, rising: −1's and +1's for a fit with two, each vector's for the
    /// multinomial one, and none for the others.
    pub fn classes(&self) -> &[f64] {
        &self.classes
    }

    /// The number of variables that are coefficients.
    pub fn coefficients(&self) -> usize {
        self.outputs() * self.census.columns()
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.coefficients() + if self.has_intercept { self.outputs() } else { 0 }
    }

    /// For each variable a `μᵢ` such that the objective less `Σ μᵢxᵢ²/2` is convex: the ridge
    /// weight for a coefficient, and 0 for an intercept.
    pub fn strong_convexities(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.dimension()];
        weights[..self.coefficients()].fill(self.penalty.ridge());
        weights
    }

    /// A number that the objective is never below, if one is known.
    pub fn floor(&self) -> Option<f64> {
        self.fit.is_mean().then_some(0.0)
    }

    pub(crate) fn has_intercept(&self) -> bool {
        self.has_intercept
    }

    /// The number of predictions for a row.
    pub(crate) fn outputs(&self) -> usize {
        if self.fit == Fit::Multinomial { self.classes.len() } else { 1 }
    }

    /// The position of `label` among the classes.
    #[inline]
    pub(crate) fn class_of(&self, label: f64) -> Option<usize> {
        let class = self.classes.partition_point(|&class| class < label);
        (self.classes.get(class) == Some(&label)).then_some(class)
    }

    /// Checks that a classifier has a class for each of `labels`, and that none is negative for the
    /// Poisson fit.
    ///
    /// # Errors
    ///
    /// [`ProblemError::UnknownLabel`] for the first that has none, or [`ProblemError::NegativeLabel`].
    pub fn check_labels(&self, labels: &[f64]) -> Result<(), ProblemError> {
        labels.iter().try_for_each(|&label| self.check_label(label))
    }

    /// As [`check_labels`](Self::check_labels), for the rows of `dataset` that have any weight.
    pub(crate) fn check_rows(&self, dataset: &Dataset) -> Result<(), ProblemError> {
        if dataset.weights().is_some() && !self.fit.is_mean() {
            return Err(ProblemError::Weighted);
        }
        dataset.counted_rows().try_for_each(|row| self.check_label(dataset.labels()[row]))
    }

    fn check_label(&self, label: f64) -> Result<(), ProblemError> {
        if self.fit.is_classifier() && self.class_of(label).is_none() {
            Err(ProblemError::UnknownLabel { label, classes: self.classes.clone() })
        } else if self.fit == Fit::Poisson && label < 0.0 {
            Err(ProblemError::NegativeLabel(label))
        } else {
            Ok(())
        }
    }
}

fn two_classes(census: &Census, loss: Loss) -> Result<Vec<f64>, ProblemError> {
    match census.first_classes(LISTED_CLASSES + 1)[..] {
        [only] if only.abs() == 1.0 => Ok(vec![-1.0, 1.0]),
        [only] => Err(ProblemError::OneClass(only)),
        [smaller, larger] => Ok(vec![smaller, larger]),
        ref classes => Err(ProblemError::TooManyClasses {
            classes: census.first_classes(LISTED_CLASSES),
            more: classes.len() > LISTED_CLASSES,
            third_at: census.third_class_at().map(str::to_owned),
            loss,
        }),
    }
}

fn several_classes(census: &Census) -> Result<Vec<f64>, ProblemError> {
    let classes = census.classes().filter(|classes| classes.len() > 1).ok_or(ProblemError::ClassCount)?;
    // A vector of all the variables must have a size in bytes.
    let bytes = census.columns().saturating_add(1).saturating_mul(classes.len() * size_of::<f64>());
    isize::try_from(bytes).map_err(|_| crate::DatasetError::OutOfMemory)?;
    Ok(classes)
}
