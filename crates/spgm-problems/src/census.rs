//! What a model needs to know about rows that it does not hold.

use std::collections::BTreeSet;

use crate::Dataset;

/// The shape, labels and sizes of some rows. Those of several shares of the rows
/// [`merge`](Self::merge) into that of the whole, exactly but for the rounding of the total weight.
/// A row of weight 0 counts among the rows, and in nothing else.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Census {
    rows: u64,
    columns: usize,
    /// In the order of the rows, and at most one more than a model may have.
    first_labels: Vec<f64>,
    third_class_at: Option<String>,
    label_range: (f64, f64),
    row_norms: RowNorms,
    /// `None` if no row was given a weight.
    #[cfg_attr(feature = "serde", serde(default))]
    weights: Option<Weights>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Weights {
    total: f64,
    least_positive: f64,
}

/// The largest norm of a row, in three norms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RowNorms {
    pub sum: f64,
    pub euclidean: f64,
    pub largest: f64,
}

impl Census {
    /// The most classes that a model may have.
    pub const MAX_CLASSES: usize = 10_000;

    /// Takes one pass over `dataset`.
    pub fn of(dataset: &Dataset) -> Self {
        let labels = dataset.counted_rows().map(|row| dataset.labels()[row]);
        let rows = dataset.counted_rows().map(|row| RowNorms::of(dataset.matrix().stored_row(row).1));
        Self {
            rows: dataset.rows() as u64,
            columns: dataset.columns(),
            first_labels: first_distinct(labels.clone()),
            third_class_at: dataset.third_class_at().map(str::to_owned),
            label_range: (labels.clone().fold(f64::MAX, f64::min), labels.fold(f64::MIN, f64::max)),
            row_norms: rows.fold(RowNorms::default(), RowNorms::max),
            weights: dataset.weights().map(|weights| Weights {
                total: dataset.total_weight(),
                least_positive: weights.iter().copied().filter(|&w| w > 0.0).fold(f64::MAX, f64::min),
            }),
        }
    }

    /// The census of these rows followed by those of `other`.
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        let ((low, high), (other_low, other_high)) = (self.label_range, other.label_range);
        Self {
            weights: (self.is_weighted() || other.is_weighted()).then(|| Weights {
                total: self.total_weight() + other.total_weight(),
                least_positive: self.least_weight().min(other.least_weight()),
            }),
            rows: self.rows.saturating_add(other.rows),
            columns: self.columns.max(other.columns),
            first_labels: first_distinct(self.first_labels.into_iter().chain(other.first_labels)),
            third_class_at: self.third_class_at,
            label_range: (low.min(other_low), high.max(other_high)),
            row_norms: self.row_norms.max(other.row_norms),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The sum of the rows' weights, each of which is 1 unless it was given.
    pub fn total_weight(&self) -> f64 {
        self.weights.map_or(self.rows as f64, |weights| weights.total)
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// The least weight that is not zero.
    pub fn least_weight(&self) -> f64 {
        self.weights.map_or(1.0, |weights| weights.least_positive)
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The distinct labels, sorted, unless there are more than [`MAX_CLASSES`](Self::MAX_CLASSES).
    pub fn classes(&self) -> Option<Vec<f64>> {
        (self.first_labels.len() <= Self::MAX_CLASSES).then(|| self.first_classes(Self::MAX_CLASSES))
    }

    /// The first `limit` distinct labels, sorted.
    pub(crate) fn first_classes(&self, limit: usize) -> Vec<f64> {
        let mut classes: Vec<f64> = self.first_labels.iter().copied().take(limit).collect();
        classes.sort_by(f64::total_cmp);
        classes
    }

    pub(crate) fn third_class_at(&self) -> Option<&str> {
        self.third_class_at.as_deref()
    }

    pub(crate) fn label_range(&self) -> (f64, f64) {
        self.label_range
    }

    pub(crate) fn row_norms(&self) -> RowNorms {
        self.row_norms
    }
}

impl RowNorms {
    /// A zero changes none of the sums, so dense and sparse storage give the same bits.
    fn of(values: &[f64]) -> Self {
        let (mut sum, mut squares, mut largest) = (0.0, 0.0, 0.0_f64);
        for value in values {
            sum += value.abs();
            squares += value * value;
            largest = largest.max(value.abs());
        }
        // Where the squares underflow, the sum still bounds the Euclidean norm.
        Self { sum, euclidean: if squares < 1e-280 { sum } else { squares.sqrt() }, largest }
    }

    fn max(self, other: Self) -> Self {
        Self {
            sum: self.sum.max(other.sum),
            euclidean: self.euclidean.max(other.euclidean),
            largest: self.largest.max(other.largest),
        }
    }
}

fn first_distinct(labels: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut seen = BTreeSet::new();
    // Adding zero turns −0 into 0, so that equal labels have equal bits.
    let labels = labels.map(|label| label + 0.0);
    labels.filter(|label| seen.insert(label.to_bits())).take(Census::MAX_CLASSES + 1).collect()
}
