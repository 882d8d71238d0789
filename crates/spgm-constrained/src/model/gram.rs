//! Systems `(BBᵀ + shifts)·v = b` for a sparse or wide `B`, in memory that is linear in its entries.

use crate::Matrix;
use crate::matrix::{add, dot};

/// A factorisation may cost this many operations for each entry of `B`, which is about what conjugate gradients take.
const AFFORDABLE: usize = 60;

pub(super) struct Gram {
    pub rows: Matrix,
    shifts: Vec<f64>,
    /// The Cholesky factor, by rows from their first non-zero entry; empty if it is not affordable.
    factor: Vec<f64>,
    /// For each row of the factor, its first column and its place in `factor`.
    starts: Vec<(usize, usize)>,
}

impl Gram {
    pub fn new(rows: Matrix, shifts: Vec<f64>) -> Self {
        let m = rows.rows();
        let mut owners = vec![usize::MAX; rows.columns()];
        let (mut starts, mut entries_before) = (Vec::with_capacity(m), vec![0]);
        let (mut stored, mut cost, mut first_dense) = (0, 0usize, usize::MAX);
        for i in 0..m {
            let mut first = i;
            if rows.row(i).values.len() == rows.columns() {
                (first, first_dense) = (0, first_dense.min(i));
            } else {
                rows.row(i).for_each(|j, _| {
                    owners[j] = owners[j].min(i);
                    first = first.min(owners[j]).min(first_dense);
                });
            }
            entries_before.push(entries_before[i] + rows.row(i).values.len());
            starts.push((first, stored));
            stored += i - first + 1;
            cost =
                cost.saturating_add(entries_before[i + 1] - entries_before[first] + (i - first).pow(2) / 4);
        }
        let is_affordable = cost <= AFFORDABLE * (rows.entries().len() + m) + (1 << 16);
        let mut gram = Self { rows, shifts, factor: Vec::new(), starts };
        if is_affordable {
            gram.factorize(stored);
        }
        gram
    }

    fn factorize(&mut self, stored: usize) {
        self.factor = vec![0.0; stored];
        let mut scattered = vec![0.0; self.rows.columns()];
        for (i, &(first, start)) in self.starts.iter().enumerate() {
            let row = self.rows.row(i);
            let is_dense = row.values.len() == scattered.len();
            row.add_to(&mut scattered, f64::from(!is_dense));
            let full = if is_dense { row.values } else { &scattered };
            let (earlier, own) = self.factor.split_at_mut(start);
            for (j, &(other_first, other_start)) in self.starts.iter().enumerate().take(i).skip(first) {
                let shared = first.max(other_first);
                let other = &earlier[other_start + shared - other_first..=other_start + j - other_first];
                let known = dot(&own[shared - first..j - first], other);
                own[j - first] = (self.rows.row(j).dot(full) - known) / other[j - shared];
            }
            let square = row.dot(full) + self.shifts[i];
            let pivot = square - dot(&own[..i - first], own);
            own[i - first] = pivot.max(self.shifts[i]).max(1e-14 * square).sqrt();
            row.add_to(&mut scattered, -f64::from(!is_dense));
        }
    }

    /// `Bᵀv`.
    pub fn combine(&self, v: &[f64], sum: &mut [f64]) {
        sum.fill(0.0);
        v.iter().enumerate().for_each(|(i, v)| self.rows.row(i).add_to(sum, *v));
    }

    /// Replaces `b` with the solution, which is exact or has about this relative accuracy.
    pub fn solve(&self, b: &mut [f64], accuracy: f64) {
        if self.factor.is_empty() {
            return self.iterate(b, accuracy);
        }
        for (i, &(first, start)) in self.starts.iter().enumerate() {
            b[i] = (b[i] - dot(&b[first..i], &self.factor[start..])) / self.factor[start + i - first];
        }
        for (i, &(first, start)) in self.starts.iter().enumerate().rev() {
            b[i] /= self.factor[start + i - first];
            let factor = -b[i];
            add(&mut b[first..i], factor, &self.factor[start..]);
        }
    }

    /// Conjugate gradients, preconditioned by the diagonal.
    fn iterate(&self, b: &mut [f64], accuracy: f64) {
        let square = |i: usize| dot(self.rows.row(i).values, self.rows.row(i).values);
        let inverse: Vec<f64> = (0..b.len()).map(|i| 1.0 / (square(i) + self.shifts[i])).collect();
        let (mut residual, mut sum) = (b.to_vec(), vec![0.0; self.rows.columns()]);
        let (mut direction, mut product) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        let (mut first, mut previous) = (0.0f64, f64::INFINITY);
        b.fill(0.0);
        for _ in 0..500 {
            let size: f64 = residual.iter().zip(&inverse).map(|(r, inverse)| r * r * inverse).sum();
            first = if first == 0.0 { size } else { first };
            if size.is_nan() || size <= accuracy * accuracy * first {
                return;
            }
            (0..b.len())
                .for_each(|i| direction[i] = residual[i] * inverse[i] + size / previous * direction[i]);
            self.combine(&direction, &mut sum);
            (0..b.len())
                .for_each(|i| product[i] = self.rows.row(i).dot(&sum) + self.shifts[i] * direction[i]);
            let length = size / dot(&direction, &product);
            add(b, length, &direction);
            add(&mut residual, -length, &product);
            previous = size;
        }
    }
}
