//! Row-major storage and its SIMD kernels.

use std::ops::Range;

use faer::MatRef;
use pulp::{Arch, Simd, WithSimd};

/// Rows handled together, so that they share each load of the vector.
const GROUP: usize = 4;

/// Invariant: `columns` is positive and divides the number of values.
#[derive(Debug)]
pub(crate) struct Dense {
    pub columns: usize,
    pub values: Vec<f64>,
}

impl Dense {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn view(&self, rows: Range<usize>) -> MatRef<'_, f64> {
        let values = &self.values[rows.start * self.columns..rows.end * self.columns];
        MatRef::from_row_major_slice(values, rows.len(), self.columns)
    }

    pub fn multiply(&self, first: usize, x: &[f64], products: &mut [f64]) {
        Arch::new().dispatch(Multiply { matrix: self, first, x, products });
    }

    pub fn add_rows(&self, first: usize, weights: &[f64], sum: &mut [f64]) {
        Arch::new().dispatch(AddRows { matrix: self, first, weights, sum });
    }

    /// `N` rows from `first` on, each as whole vectors and the scalars left over.
    #[inline(always)]
    fn split_rows<S: Simd, const N: usize>(&self, first: usize) -> [(&[S::f64s], &[f64]); N] {
        let mut rows = [(&[][..], &[][..]); N];
        for (i, row) in rows.iter_mut().enumerate() {
            *row = S::as_simd_f64s(self.row(first + i));
        }
        rows
    }
}

// The kernels use plain loops: a closure that is not inlined loses the dispatched instruction set.

struct Multiply<'a> {
    matrix: &'a Dense,
    first: usize,
    x: &'a [f64],
    products: &'a mut [f64],
}

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (groups, rest) = self.products.as_chunks_mut::<GROUP>();
        let mut row = self.first;
        for group in groups {
            *group = dots(simd, self.matrix.split_rows::<S, GROUP>(row), self.x);
            row += GROUP;
        }
        for (i, product) in rest.iter_mut().enumerate() {
            [*product] = dots(simd, self.matrix.split_rows::<S, 1>(row + i), self.x);
        }
    }
}

#[inline(always)]
fn dots<S: Simd, const N: usize>(simd: S, rows: [(&[S::f64s], &[f64]); N], x: &[f64]) -> [f64; N] {
    let (vectors, tail) = S::as_simd_f64s(x);
    let mut lanes = [simd.splat_f64s(0.0); N];
    for (j, &x) in vectors.iter().enumerate() {
        for i in 0..N {
            lanes[i] = simd.mul_add_e_f64s(rows[i].0[j], x, lanes[i]);
        }
    }
    let mut dots = [0.0; N];
    for i in 0..N {
        dots[i] = simd.reduce_sum_f64s(lanes[i]);
    }
    for (j, &x) in tail.iter().enumerate() {
        for i in 0..N {
            dots[i] += rows[i].1[j] * x;
        }
    }
    dots
}

struct AddRows<'a> {
    matrix: &'a Dense,
    first: usize,
    weights: &'a [f64],
    sum: &'a mut [f64],
}

impl WithSimd for AddRows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (groups, rest) = self.weights.as_chunks::<GROUP>();
        let mut row = self.first;
        for &group in groups {
            add(simd, self.matrix.split_rows::<S, GROUP>(row), group, self.sum);
            row += GROUP;
        }
        for (i, &weight) in rest.iter().enumerate() {
            add(simd, self.matrix.split_rows::<S, 1>(row + i), [weight], self.sum);
        }
    }
}

#[inline(always)]
fn add<S: Simd, const N: usize>(
    simd: S,
    rows: [(&[S::f64s], &[f64]); N],
    weights: [f64; N],
    sum: &mut [f64],
) {
    let (vectors, tail) = S::as_mut_simd_f64s(sum);
    for (j, sum) in vectors.iter_mut().enumerate() {
        let mut group = simd.splat_f64s(0.0);
        for i in 0..N {
            group = simd.mul_add_e_f64s(rows[i].0[j], simd.splat_f64s(weights[i]), group);
        }
        *sum = simd.add_f64s(*sum, group);
    }
    for (j, sum) in tail.iter_mut().enumerate() {
        let mut group = 0.0;
        for i in 0..N {
            group += rows[i].1[j] * weights[i];
        }
        *sum += group;
    }
}
