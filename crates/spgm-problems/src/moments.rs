//! The mean and the spread of each column.

use crate::Dataset;

/// The weighted mean and standard deviation of some numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Spread {
    /// Exact if all the numbers are equal.
    pub mean: f64,
    /// With the total weight as its divisor. It is exactly 0 if all the numbers are equal.
    pub deviation: f64,
    /// How many of the numbers are not zero.
    pub nonzeros: u64,
}

/// The [`Spread`] of each column and of the labels, over the rows that have any weight. Those of several
/// shares of the rows [`merge`](Self::merge) into that of the whole.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Moments {
    weight: f64,
    /// The labels come last.
    spreads: Vec<Spread>,
}

/// The sums over one column's entries that are not zero.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: u64,
    share: f64,
    mean: f64,
    largest: f64,
    first: f64,
    varies: bool,
    /// Of the distances from `mean` in units of `largest`, so that no square leaves the range.
    distances: f64,
    squares: f64,
}

impl Moments {
    /// Takes two passes over `dataset`, so that a large mean costs the deviation no digits.
    pub fn of(dataset: &Dataset) -> Self {
        let mut columns = vec![Sums::default(); dataset.columns() + 1];
        for_each_entry(dataset, &mut columns, |sums, share, value| {
            sums.first = if sums.count == 0 { value } else { sums.first };
            sums.varies |= value != sums.first;
            sums.count += 1;
            sums.share += share;
            sums.mean += share * value;
            sums.largest = sums.largest.max(value.abs());
        });
        for_each_entry(dataset, &mut columns, |sums, share, value| {
            let distance = (value - sums.mean) / sums.largest;
            sums.distances += share * distance;
            sums.squares += share * distance * distance;
        });
        let rows = dataset.counted_rows().count() as u64;
        Self {
            weight: dataset.total_weight(),
            spreads: columns.iter().map(|sums| sums.spread(rows)).collect(),
        }
    }

    /// The moments of these rows and those of `other`, which has the same columns.
    #[must_use]
    pub fn merge(mut self, other: Self) -> Self {
        if self.weight == 0.0 {
            return other;
        }
        let weight = self.weight + other.weight;
        let (own, others) = (self.weight / weight, other.weight / weight);
        for (spread, other) in self.spreads.iter_mut().zip(other.spreads) {
            let step = other.mean - spread.mean;
            let within = (own.sqrt() * spread.deviation).hypot(others.sqrt() * other.deviation);
            spread.deviation = within.hypot((own * others).sqrt() * step);
            spread.mean += others * step;
            spread.nonzeros += other.nonzeros;
        }
        Self { weight, ..self }
    }

    /// That of each column.
    pub fn columns(&self) -> &[Spread] {
        self.spreads.split_last().map_or(&[], |(_, columns)| columns)
    }

    /// That of the labels.
    pub fn labels(&self) -> Spread {
        self.spreads.last().copied().unwrap_or_default()
    }
}

impl Spread {
    /// The root of the mean square distance from `centre`.
    pub fn about(self, centre: f64) -> f64 {
        self.deviation.hypot(self.mean - centre)
    }
}

impl Sums {
    fn spread(&self, rows: u64) -> Spread {
        if self.count == 0 || (self.count == rows && !self.varies) {
            return Spread { mean: self.first, deviation: 0.0, nonzeros: self.count };
        }
        let zeros = if self.count == rows { 0.0 } else { (1.0 - self.share).max(0.0) };
        let to_zero = -self.mean / self.largest;
        let (distances, squares) =
            (self.distances + zeros * to_zero, self.squares + zeros * to_zero * to_zero);
        Spread {
            mean: self.mean + distances * self.largest,
            deviation: (squares - distances * distances).max(0.0).sqrt() * self.largest,
            nonzeros: self.count,
        }
    }
}

/// Gives `visit` each entry and label that is not zero, with its row's share of the total weight.
#[inline]
fn for_each_entry(dataset: &Dataset, columns: &mut [Sums], visit: impl Fn(&mut Sums, f64, f64)) {
    let last = dataset.columns();
    for row in dataset.counted_rows() {
        let (share, label) = (dataset.weight(row) / dataset.total_weight(), dataset.labels()[row]);
        dataset.matrix().row(row).for_each(|(column, value)| visit(&mut columns[column], share, value));
        if label != 0.0 {
            visit(&mut columns[last], share, label);
        }
    }
}
