//! Passes over a history of vectors. Each column is read from memory once per pass.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::blocks::{blocks, is_one_block};
use super::{Stored, sweep};

/// Columns whose products are summed on the stack in one pass.
const BATCH: usize = 22;

/// Gives `product(j, [column(j)·vector; N])` for every `j < count`.
///
/// A product does not depend on what else is computed with it, nor on the order of its factors.
#[inline(always)]
pub(crate) fn dots<'a, E: Stored, const N: usize>(
    count: usize,
    column: impl Fn(usize) -> &'a [E] + Sync,
    vectors: [&[f64]; N],
    mut product: impl FnMut(usize, [f64; N]),
) {
    let whole = 0..vectors[0].len();
    if is_one_block(&whole) {
        return Arch::new().dispatch(Dots {
            batch: 0..count,
            column: &column,
            vectors,
            range: whole,
            product,
        });
    }
    for first in (0..count).step_by(BATCH) {
        let batch = first..count.min(first + BATCH);
        let sums = blocks::<0, _, f64>(whole.clone(), [], &|range, []| {
            let mut sums = [[0.0; N]; BATCH];
            let product = |j: usize, products| sums[j - first] = products;
            Arch::new().dispatch(Dots { batch: batch.clone(), column: &column, vectors, range, product });
            sums
        });
        batch.zip(sums).for_each(|(j, sum)| product(j, sum));
    }
}

/// `target = Σ coefficient·column` over `term(0..count)`; returns `‖target‖²`.
#[inline(always)]
pub(crate) fn combine<'a, E: Stored>(
    target: &mut [f64],
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [E]) + Sync,
) -> f64 {
    blocks(0..target.len(), [target], &|range, [target]| {
        Arch::new().dispatch(Combine { keep: None, target, count, term: &term, range })
    })
}

/// `target = keep·target + Σ coefficient·column` over `term(0..count)`, added in that order.
#[inline(always)]
pub(crate) fn accumulate<'a, E: Stored>(
    keep: f64,
    target: &mut [f64],
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [E]) + Sync,
) {
    blocks(0..target.len(), [target], &|range, [target]| {
        Arch::new().dispatch(Combine { keep: Some(keep), target, count, term: &term, range })
    });
}

/// `target = base + keep·target + Σ coefficient·column`. The base comes last, so that a small sum is not
/// rounded at its size term by term.
#[inline(always)]
pub(crate) fn accumulate_onto<'a, E: Stored>(
    base: &[f64],
    keep: f64,
    target: &mut [f64],
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [E]) + Sync,
) {
    blocks(0..target.len(), [target], &|range, [target]| {
        Arch::new().dispatch(Combine { keep: Some(keep), target, count, term: &term, range: range.clone() });
        accumulate(1.0, target, 1, |_| (1.0, &base[range.clone()]));
        [0.0; 0]
    });
}

/// `target = (vector − Σ coefficient·column)/divisor` over `term(0..count)`, and each `column·target`.
///
/// Each block of the columns is used twice while it is in cache, so the two passes cost one.
#[inline(always)]
pub(crate) fn reduce_and_project<'a, E: Stored>(
    target: &mut [f64],
    (vector, divisor): (&'a [f64], Option<&[f64]>),
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [E]) + Sync,
    products: &mut [f64],
) {
    let (fused, column) = (count.min(BATCH), |j: usize| term(j).1);
    let sums = blocks(0..target.len(), [target], &|range, [target]| {
        let part = |j: usize| &column(j)[range.clone()];
        combine(target, count, |j| (-term(j).0, part(j)));
        match (&vector[range.clone()], divisor) {
            (vector, Some(divisor)) => {
                sweep!(with [] read [v = vector, h = divisor[range.clone()]] write [q = target] sum [] { q = (q + v) / h; })
            }
            (vector, None) => sweep!(with [] read [v = vector] write [q = target] sum [] { q += v; }),
        };
        let mut sums = [0.0; BATCH];
        dots(fused, part, [target], |j, [product]| sums[j] = product);
        sums
    });
    products[..fused].copy_from_slice(&sums[..fused]);
    if count > fused {
        dots(count - fused, |j| column(fused + j), [target], |j, [product]| products[fused + j] = product);
    }
}

struct Dots<'a, C, P, const N: usize> {
    batch: Range<usize>,
    column: &'a C,
    vectors: [&'a [f64]; N],
    range: Range<usize>,
    product: P,
}

impl<'c, E: Stored, C: Fn(usize) -> &'c [E], P: FnMut(usize, [f64; N]), const N: usize> WithSimd
    for Dots<'_, C, P, N>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        while !self.batch.is_empty() {
            match self.batch.len() {
                1 => self.group::<S, 1>(simd),
                2 => self.group::<S, 2>(simd),
                3 | 6 => self.group::<S, 3>(simd),
                5 | 10 => self.group::<S, 5>(simd),
                _ => self.group::<S, 4>(simd),
            }
        }
    }
}

impl<'c, E: Stored, C: Fn(usize) -> &'c [E], P: FnMut(usize, [f64; N]), const N: usize> Dots<'_, C, P, N> {
    /// The next `G` columns at once, so that each load of a vector serves `G` products.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn group<S: Simd, const G: usize>(&mut self, simd: S) {
        let count = self.range.len() / S::F64_LANES;
        let (mut columns, mut vectors) = ([Split::<E>::EMPTY; G], [Split::<f64>::EMPTY; N]);
        for g in 0..G {
            columns[g] = Split::new::<S>((self.column)(self.batch.start + g), &self.range);
        }
        for n in 0..N {
            vectors[n] = Split::new::<S>(self.vectors[n], &self.range);
        }
        let mut sums = [[simd.splat_f64s(0.0); N]; G];
        for i in 0..count {
            for g in 0..G {
                let column = E::register(simd, columns[g].whole, i);
                for n in 0..N {
                    sums[g][n] =
                        simd.mul_add_e_f64s(column, f64::register(simd, vectors[n].whole, i), sums[g][n]);
                }
            }
        }
        if !vectors[0].rest.is_empty() {
            for g in 0..G {
                let column = E::partial(simd, columns[g].rest);
                for n in 0..N {
                    sums[g][n] =
                        simd.mul_add_e_f64s(column, simd.partial_load_f64s(vectors[n].rest), sums[g][n]);
                }
            }
        }
        for g in 0..G {
            let mut products = [0.0; N];
            for n in 0..N {
                products[n] = simd.reduce_sum_f64s(sums[g][n]);
            }
            (self.product)(self.batch.start + g, products);
        }
        self.batch.start += G;
    }
}

struct Combine<'a, T> {
    /// The factor of the target's old entries; `None` if they are not to be read.
    keep: Option<f64>,
    target: &'a mut [f64],
    count: usize,
    term: &'a T,
    range: Range<usize>,
}

impl<'c, E: Stored, T: Fn(usize) -> (f64, &'c [E])> WithSimd for Combine<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> f64 {
        let mut norm_squared = match self.count % 4 {
            _ if self.count == 0 => self.group::<S, 0>(simd, 0, self.keep),
            1 => self.group::<S, 1>(simd, 0, self.keep),
            2 => self.group::<S, 2>(simd, 0, self.keep),
            3 => self.group::<S, 3>(simd, 0, self.keep),
            _ => self.group::<S, 4>(simd, 0, self.keep),
        };
        for done in ((self.count + 3) % 4 + 1..self.count).step_by(4) {
            norm_squared = self.group::<S, 4>(simd, done, Some(1.0));
        }
        norm_squared
    }
}

impl<'c, E: Stored, T: Fn(usize) -> (f64, &'c [E])> Combine<'_, T> {
    /// Adds `G` terms, and returns the squared norm so far.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn group<S: Simd, const G: usize>(&mut self, simd: S, done: usize, keep: Option<f64>) -> f64 {
        let zero = simd.splat_f64s(0.0);
        let (mut coefficients, mut columns) = ([zero; G], [Split::<E>::EMPTY; G]);
        for g in 0..G {
            let (coefficient, column) = (self.term)(done + g);
            (coefficients[g], columns[g]) =
                (simd.splat_f64s(coefficient), Split::new::<S>(column, &self.range));
        }
        let (lanes, rest) = S::as_mut_simd_f64s(&mut self.target[..self.range.len()]);
        let (mut squares, fresh, keep) = (zero, keep.is_none(), simd.splat_f64s(keep.unwrap_or(0.0)));
        for i in 0..lanes.len() {
            let mut sum = if fresh { zero } else { simd.mul_f64s(keep, lanes[i]) };
            for g in 0..G {
                sum = simd.mul_add_e_f64s(coefficients[g], E::register(simd, columns[g].whole, i), sum);
            }
            lanes[i] = sum;
            squares = simd.add_f64s(squares, simd.mul_f64s(sum, sum));
        }
        if !rest.is_empty() {
            let mut sum = if fresh { zero } else { simd.mul_f64s(keep, simd.partial_load_f64s(rest)) };
            for g in 0..G {
                sum = simd.mul_add_e_f64s(coefficients[g], E::partial(simd, columns[g].rest), sum);
            }
            simd.partial_store_f64s(rest, sum);
            squares = simd.add_f64s(squares, simd.mul_f64s(sum, sum));
        }
        simd.reduce_sum_f64s(squares)
    }
}

/// A block of a vector as whole registers and what is left over.
#[derive(Clone, Copy)]
struct Split<'a, E> {
    whole: &'a [E],
    rest: &'a [E],
}

impl<'a, E> Split<'a, E> {
    const EMPTY: Self = Self { whole: &[], rest: &[] };

    #[inline(always)]
    fn new<S: Simd>(vector: &'a [E], range: &Range<usize>) -> Self {
        let (whole, rest) =
            vector[range.start..][..range.len()].split_at(range.len() / S::F64_LANES * S::F64_LANES);
        Self { whole, rest }
    }
}

#[cfg(test)]
mod tests {
    use super::{combine, dots, reduce_and_project};

    /// Small integers, so that every order of summation gives the same bits.
    fn column(j: usize, len: usize) -> Vec<f64> {
        (0..len).map(|i| ((i * (j + 3) + j) % 11) as f64 - 5.0).collect()
    }

    #[test]
    fn kernels_agree_with_plain_loops_for_every_shape() {
        for len in [1, 3, 8, 13, 64, 8193, 20_011] {
            for count in [0, 1, 2, 3, 4, 5, 6, 7, 10, 23, 47] {
                let columns: Vec<_> = (0..count).map(|j| column(j, len)).collect();
                let vector = column(99, len);
                let mut products = Vec::new();
                dots(count, |j| &columns[j][..], [&vector], |_, [product]| products.push(product));
                let plain = |c: &Vec<f64>| c.iter().zip(&vector).map(|(a, b)| a * b).sum::<f64>();
                assert_eq!(products, columns.iter().map(plain).collect::<Vec<_>>());
                let singles: Vec<Vec<f32>> =
                    columns.iter().map(|c| c.iter().map(|x| *x as f32).collect()).collect();
                dots(count, |j| &singles[j][..], [&vector], |j, [product]| assert_eq!(product, products[j]));

                let mut sum = vec![f64::NAN; len];
                let squares = combine(&mut sum, count, |j| (j as f64, &columns[j][..]));
                let expected: Vec<f64> =
                    (0..len).map(|i| (0..count).map(|j| j as f64 * columns[j][i]).sum()).collect();
                assert_eq!(sum, expected);
                combine(&mut sum, count, |j| (j as f64, &singles[j][..]));
                assert_eq!(sum, expected);
                assert_eq!(squares, expected.iter().map(|x| x * x).sum::<f64>());

                reduce_and_project(
                    &mut sum,
                    (&vector, Some(&vec![2.0; len])),
                    count,
                    |j| (j as f64, &columns[j][..]),
                    &mut products,
                );
                assert_eq!(sum, vector.iter().zip(&expected).map(|(v, x)| (v - x) / 2.0).collect::<Vec<_>>());
                let plain = |c: &Vec<f64>| c.iter().zip(&sum).map(|(a, b)| a * b).sum::<f64>();
                assert_eq!(products, columns.iter().map(plain).collect::<Vec<_>>());
            }
        }
    }
}
