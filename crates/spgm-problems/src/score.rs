//! How well a model predicts.

use crate::error::{EvaluationError, ProblemError};
use crate::objective::poisson;
use crate::sum::Sum;
use crate::{Dataset, Fit, Model};

/// How well some rows are predicted, each counting by its weight. Those of several shares of the
/// rows [`merge`](Self::merge) into that of the whole; the default is that of no rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Score {
    rows: u64,
    correct: Option<f64>,
    squared_error: Option<f64>,
    #[cfg_attr(feature = "serde", serde(default))]
    deviance: Option<f64>,
    /// The total weight, unless it is the number of rows.
    #[cfg_attr(feature = "serde", serde(default))]
    weight: Option<f64>,
}

impl Score {
    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    fn total_weight(&self) -> f64 {
        self.weight.unwrap_or(self.rows as f64)
    }

    /// For a classifier, the fraction of the rows whose class it predicts. A tie goes to the
    /// smaller label.
    pub fn accuracy(&self) -> Option<f64> {
        Some(self.correct? / self.total_weight())
    }

    /// For a regression, the mean squared error; for [`Fit::Poisson`] that of `exp(pᵢ)`.
    pub fn mean_squared_error(&self) -> Option<f64> {
        Some(self.squared_error? / self.total_weight())
    }

    /// For [`Fit::Poisson`], the mean deviance, which is twice the fit.
    pub fn mean_deviance(&self) -> Option<f64> {
        Some(self.deviance? / self.total_weight())
    }

    /// The score of both sets of rows.
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        let add = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(|a, b| a + b);
        Self {
            rows: self.rows.saturating_add(other.rows),
            correct: add(self.correct, other.correct),
            squared_error: add(self.squared_error, other.squared_error),
            deviance: add(self.deviance, other.deviance),
            weight: self.weight.or(other.weight).map(|_| self.total_weight() + other.total_weight()),
        }
    }
}

impl Model {
    /// Scores the variables `x` on any rows. Columns past the model's own have no effect.
    ///
    /// # Errors
    ///
    /// If `x` has the wrong length, or [a label does not suit the model](Self::check_labels).
    pub fn score(&self, x: &[f64], dataset: &Dataset) -> Result<Score, ProblemError> {
        if x.len() != self.dimension() {
            return Err(EvaluationError::PointLength { expected: self.dimension(), found: x.len() }.into());
        }
        self.check_rows(dataset)?;
        let (fit, mut predictions) = (self.fit(), vec![0.0; self.outputs()]);
        let [mut correct, mut squares, mut deviance] = [Sum::default(); 3];
        for row in dataset.counted_rows().take_while(|_| fit.is_mean()) {
            let (label, weight) = (dataset.labels()[row], dataset.weight(row));
            self.predict(x, dataset, row, &mut predictions);
            if fit.is_classifier() {
                correct.add(if label == self.classes()[predicted_class(&predictions)] {
                    weight
                } else {
                    0.0
                });
            } else if fit == Fit::Poisson {
                let (half_deviance, error) = poisson(predictions[0], label);
                squares.add(weight * error * error);
                deviance.add(2.0 * weight * half_deviance);
            } else {
                squares.add(weight * (predictions[0] - label).powi(2));
            }
        }
        Ok(Score {
            rows: dataset.rows() as u64,
            correct: fit.is_classifier().then(|| correct.total().min(dataset.total_weight())),
            squared_error: matches!(fit, Fit::Squares | Fit::Quantile | Fit::Poisson)
                .then(|| squares.total()),
            deviance: (fit == Fit::Poisson).then(|| deviance.total()),
            weight: dataset.weights().map(|_| dataset.total_weight()),
        })
    }

    pub(crate) fn predict(&self, x: &[f64], dataset: &Dataset, row: usize, predictions: &mut [f64]) {
        let (columns, intercepts) = (self.census().columns(), &x[self.coefficients()..]);
        for (output, prediction) in predictions.iter_mut().enumerate() {
            let vector = &x[output * columns..][..columns];
            let terms =
                dataset.matrix().row(row).filter_map(|(column, value)| Some(value * vector.get(column)?));
            *prediction = terms.sum::<f64>() + intercepts.get(output).unwrap_or(&0.0);
        }
    }
}

/// The position among a model's [classes](Model::classes) that a row's predictions choose: by the
/// sign of a single one, or else the first of the largest.
pub fn predicted_class(predictions: &[f64]) -> usize {
    match predictions {
        [only] => usize::from(*only > 0.0),
        _ => (1..predictions.len()).fold(0, |top, k| if predictions[k] > predictions[top] { k } else { top }),
    }
}
