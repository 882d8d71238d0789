//! How well a model predicts.

use crate::error::{EvaluationError, ProblemError};
use crate::sum::Sum;
use crate::{Dataset, Fit, Model};

/// How well some rows are predicted. Those of several shares of the rows
/// [`merge`](Self::merge) into that of the whole; the default is that of no rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Score {
    rows: u64,
    correct: Option<u64>,
    squared_error: Option<f64>,
}

impl Score {
    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// For a classifier, the fraction of the rows whose class it predicts. A tie goes to the
    /// smaller label.
    pub fn accuracy(&self) -> Option<f64> {
        Some(self.correct? as f64 / self.rows as f64)
    }

    /// For [`Fit::Squares`], the mean squared error.
    pub fn mean_squared_error(&self) -> Option<f64> {
        Some(self.squared_error? / self.rows as f64)
    }

    /// The score of both sets of rows.
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        Self {
            rows: self.rows.saturating_add(other.rows),
            correct: self.correct.into_iter().chain(other.correct).reduce(u64::saturating_add),
            squared_error: self.squared_error.into_iter().chain(other.squared_error).reduce(|a, b| a + b),
        }
    }
}

impl Model {
    /// Scores the variables `x` on any rows. Columns past the model's own have no effect.
    ///
    /// # Errors
    ///
    /// If `x` has the wrong length, or a label is none of a classifier's classes.
    pub fn score(&self, x: &[f64], dataset: &Dataset) -> Result<Score, ProblemError> {
        if x.len() != self.dimension() {
            return Err(EvaluationError::PointLength { expected: self.dimension(), found: x.len() }.into());
        }
        self.check_labels(dataset.labels())?;
        let mut predictions = vec![0.0; self.outputs()];
        let (mut correct, mut squares) = (0, Sum::default());
        for (row, &label) in dataset.labels().iter().enumerate() {
            self.predict(x, dataset, row, &mut predictions);
            match self.fit() {
                Fit::Logistic => {
                    correct += u64::from(label == self.classes()[usize::from(predictions[0] > 0.0)])
                }
                Fit::Multinomial => {
                    correct += u64::from(label == self.classes()[first_largest(&predictions)])
                }
                Fit::Squares => squares.add((predictions[0] - label).powi(2)),
                Fit::LogSumExp | Fit::MoreauMax => break,
            }
        }
        Ok(Score {
            rows: dataset.rows() as u64,
            correct: (!self.classes().is_empty()).then_some(correct),
            squared_error: (self.fit() == Fit::Squares).then(|| squares.total()),
        })
    }

    fn predict(&self, x: &[f64], dataset: &Dataset, row: usize, predictions: &mut [f64]) {
        let (columns, intercepts) = (self.census().columns(), &x[self.coefficients()..]);
        for (output, prediction) in predictions.iter_mut().enumerate() {
            let vector = &x[output * columns..][..columns];
            let terms =
                dataset.matrix().row(row).filter_map(|(column, value)| Some(value * vector.get(column)?));
            *prediction = terms.sum::<f64>() + intercepts.get(output).unwrap_or(&0.0);
        }
    }
}

fn first_largest(values: &[f64]) -> usize {
    (1..values.len()).fold(0, |top, k| if values[k] > values[top] { k } else { top })
}
