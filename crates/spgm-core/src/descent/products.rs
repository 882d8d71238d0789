//! The products `WᵀD⁻¹W` of the compact form, over the free variables and over the held ones.
//!
//! They cost `O(k²)` a variable, and since `D` changes with every step they are formed anew for each
//! model. Between the faces of one model only the variables that change sides are visited.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::model::Model;
use super::pairs::{CHANGE, STEP, with_columns};
use crate::linalg::{self, Stored, Vector};

/// Rows are padded to a multiple of the widest SIMD register.
const LANES: usize = 8;
/// Variables are taken this many at a time, as the bits of a word.
const WORD: usize = u64::BITS as usize;
/// Rows of a matrix that stay in registers while outer products are added to them.
const TILE: usize = 4;
/// A transfer costs two outer products a variable and can cancel, so beyond one variable in this
/// many the products are formed anew.
const TRANSFER_ONE_IN: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Products {
    /// The order `2k` in use, and the length of a row.
    pub order: usize,
    pub stride: usize,
    /// Lower triangles. That of the held variables is right only in the rows of `DS`.
    pub held: Vector,
    pub free: Vector,
    /// The free variables of the two triangles, and those of the face that is wanted.
    formed: Vec<u64>,
    wanted: Vec<u64>,
    /// Whether the triangles are for the present model.
    is_current: bool,
    /// Rows of `D^(-1/2)·W`.
    panel: Vector,
    /// Where a second thread sums the second half of a long vector.
    second: Option<Box<Self>>,
}

/// What [`Products::form`] had to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Change {
    None,
    /// The sum of the two triangles is as it was.
    Transfer,
    Reset,
}

/// The length of a row for a model of this many pairs.
pub(super) fn stride_for(pairs: usize) -> usize {
    (2 * pairs).next_multiple_of(LANES)
}

impl Products {
    pub fn new(dimension: usize, memory: usize) -> Self {
        let (stride, words) = (stride_for(memory), || vec![0; dimension.div_ceil(WORD)]);
        Self {
            order: 0,
            stride,
            held: Vector::zeros(stride * stride),
            free: Vector::zeros(stride * stride),
            formed: words(),
            wanted: words(),
            is_current: false,
            panel: Vector::zeros(WORD.min(dimension) * stride),
            second: (dimension >= linalg::THREADED).then(|| Box::new(Self::new(WORD, memory))),
        }
    }

    /// Says that the model has changed.
    pub fn forget(&mut self) {
        self.is_current = false;
    }

    /// Brings the triangles to the face whose free variables have a finite mark.
    pub fn form(&mut self, model: &Model, marks: &[f64]) -> Change {
        let change = match Arch::new().dispatch(Want { products: self, marks }) {
            changes if !self.is_current || TRANSFER_ONE_IN * changes > marks.len() => Change::Reset,
            0 => return Change::None,
            _ => Change::Transfer,
        };
        if change == Change::Reset {
            self.clear(model);
        }
        let faces = [&mut self.wanted, &mut self.formed].map(std::mem::take);
        let count = faces[0].len();
        let visit = |products: &mut Self, words| {
            Arch::new().dispatch(Form { products, model, faces: &faces, words, change })
        };
        if let Some(mut second) = self.second.take() {
            second.clear(model);
            linalg::both(|| visit(self, 0..count / 2), || visit(&mut second, count / 2..count));
            linalg::accumulate(1.0, &mut self.held, 1, |_| (1.0, &second.held[..]));
            linalg::accumulate(1.0, &mut self.free, 1, |_| (1.0, &second.free[..]));
            self.second = Some(second);
        } else {
            visit(self, 0..count);
        }
        ([self.formed, self.wanted], self.is_current) = (faces, true);
        change
    }

    fn clear(&mut self, model: &Model) {
        (self.order, self.stride) = (2 * model.pairs().len(), stride_for(model.pairs().len()));
        self.held[..self.stride * self.stride].fill(0.0);
        self.free[..self.stride * self.stride].fill(0.0);
    }

    /// Gathers the rows of the variables `first + bit`.
    #[inline(always)]
    fn gather(&mut self, model: &Model, first: usize, mut bits: u64) -> usize {
        let (pairs, stride, count) = (model.pairs().len(), self.stride, bits.count_ones() as usize);
        let (mut variables, mut roots, mut inverses) = ([0; WORD], [1.0; WORD], [0.0; WORD]);
        let ((a, b), diagonal) = (model.initial().hessian(), model.initial().diagonal());
        for (variable, root) in variables[..count].iter_mut().zip(&mut roots) {
            *variable = first + bits.trailing_zeros() as usize;
            (*root, bits) = (a * diagonal[*variable] + b, bits & (bits - 1));
        }
        for (root, inverse) in roots[..count.next_multiple_of(LANES)].iter_mut().zip(&mut inverses) {
            *root = root.sqrt();
            *inverse = 1.0 / *root;
        }
        let panel = &mut self.panel[..count * stride];
        for (j, entry) in model.pairs().entries().iter().enumerate() {
            let places = panel.chunks_exact_mut(stride).zip(&variables).zip(roots.iter().zip(&inverses));
            with_columns!(columns of model.pairs() => {
                let (step, change) = (columns.get(j, STEP), columns.get(j, CHANGE));
                for ((row, &i), (root, inverse)) in places {
                    row[j] = change[i].widened() * entry.units[CHANGE] * inverse;
                    row[pairs + j] = step[i].widened() * entry.units[STEP] * root;
                }
            });
        }
        count
    }

    /// Adds the outer products of the variables `first + bit` to each side, times its factor.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, model: &Model, (first, bits): (usize, u64), factors: [f64; 2]) {
        if bits == 0 {
            return;
        }
        let count = self.gather(model, first, bits);
        let (stride, panel) = (self.stride, &self.panel[..count * self.stride]);
        for (sum, factor) in [&mut self.held, &mut self.free].into_iter().zip(factors) {
            if factor == 0.0 {
                continue;
            }
            for top in (0..self.order).step_by(TILE) {
                let (rows, width) =
                    (&mut sum[top * stride..][..TILE * stride], (top + TILE).div_ceil(S::F64_LANES));
                for left in (0..width).step_by(3) {
                    match width - left {
                        1 => add_tile::<S, 1>(simd, rows, panel, (top, left), factor),
                        2 => add_tile::<S, 2>(simd, rows, panel, (top, left), factor),
                        _ => add_tile::<S, 3>(simd, rows, panel, (top, left), factor),
                    }
                }
            }
        }
    }
}

/// Notes the face that is wanted, and counts the variables that change sides.
struct Want<'a> {
    products: &'a mut Products,
    marks: &'a [f64],
}

impl WithSimd for Want<'_> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> usize {
        let (Products { wanted, formed, .. }, mut changes) = (self.products, 0);
        for ((wanted, formed), marks) in wanted.iter_mut().zip(&*formed).zip(self.marks.chunks(WORD)) {
            *wanted = bits_below(marks, f64::INFINITY);
            changes += (*wanted ^ formed).count_ones() as usize;
        }
        changes
    }
}

/// Adds the variables of some words to the triangles, or moves them from one to the other.
struct Form<'a> {
    products: &'a mut Products,
    model: &'a Model,
    /// The free variables that are wanted, and those that were formed.
    faces: &'a [Vec<u64>; 2],
    words: Range<usize>,
    change: Change,
}

impl WithSimd for Form<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { products, model, faces, words, change } = self;
        for word in words {
            let (first, wanted, formed) = (word * WORD, faces[0][word], faces[1][word]);
            let moves = match change {
                Change::Reset => [(wanted, [0.0, 1.0]), (moved(model, first, !wanted), [1.0, 0.0])],
                _ => [(wanted & !formed, [-1.0, 1.0]), (formed & !wanted, [1.0, -1.0])],
            };
            for (bits, factors) in moves {
                products.add(simd, model, (first, bits), factors);
            }
        }
    }
}

/// The places of the at most 64 `values` that are below `limit`.
#[inline(always)]
fn bits_below(values: &[f64], limit: f64) -> u64 {
    let mut bits = 0;
    for (place, value) in values.iter().enumerate() {
        bits |= u64::from(*value < limit) << place;
    }
    bits
}

/// Those of the variables `first + bit` that some step has moved. Most held ones have long stood still.
#[inline(always)]
fn moved(model: &Model, first: usize, bits: u64) -> u64 {
    let mut travel = [0.0; WORD];
    for j in 0..if bits == 0 { 0 } else { model.pairs().len() } {
        with_columns!(columns of model.pairs() => {
            for (sum, step) in travel.iter_mut().zip(&columns.get(j, STEP)[first..]) {
                *sum -= step.widened().abs();
            }
        });
    }
    bits & bits_below(&travel, 0.0)
}

/// Adds to `N` registers of each of the [`TILE`] `rows`, which begin with row `top` of their matrix.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "adaptors that are not inlined lose the instruction set")]
fn add_tile<S: Simd, const N: usize>(
    simd: S,
    rows: &mut [f64],
    panel: &[f64],
    (top, left): (usize, usize),
    factor: f64,
) {
    let (stride, mut totals) = (rows.len() / TILE, [[simd.splat_f64s(0.0); N]; TILE]);
    for row in panel.chunks_exact(stride) {
        let (down, across) = (&row[top..][..TILE], &S::as_simd_f64s(row).0[left..][..N]);
        for a in 0..TILE {
            for n in 0..N {
                totals[a][n] = simd.mul_add_e_f64s(simd.splat_f64s(down[a]), across[n], totals[a][n]);
            }
        }
    }
    for a in 0..TILE {
        let sums = &mut S::as_mut_simd_f64s(&mut rows[a * stride..]).0[left..][..N];
        for n in 0..N {
            sums[n] = simd.mul_add_e_f64s(simd.splat_f64s(factor), totals[a][n], sums[n]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::descent::Retention;
    use crate::descent::initial::{InitialMatrix, Shape};

    #[test]
    fn the_products_are_those_of_plain_loops_after_resets_and_transfers() {
        for (dimension, count) in [(1, 1), (7, 3), (64, 4), (65, 10), (300, 13)] {
            let mut model = Model::new(dimension, Retention::fixed(count));
            let diagonal: Vec<f64> = (0..dimension).map(|i| 1.0 + (i % 5) as f64).collect();
            *model.initial_mut() = InitialMatrix::from_parts(&diagonal, Shape::Learnt, 0.5);
            for j in 0..count {
                let step = (0..dimension).map(|i| if i % 4 == 3 { 0.0 } else { ((i + 7 * j) as f64).sin() });
                model.restore_pair(
                    &[step.collect(), (0..dimension).map(|i| ((i * j) as f64).cos()).collect()],
                    1.0,
                    1.0,
                );
            }
            let entry = |a: usize, i: usize| match a.checked_sub(count) {
                None => model.pairs().vector(a, CHANGE)[i],
                Some(j) => {
                    model.pairs().vector(j, STEP)[i] * model.initial().diagonal()[i] / model.initial().scale()
                }
            };
            let (mut products, mut changes) = (Products::new(dimension, count), Vec::new());
            products.second = (dimension > WORD).then(|| Box::new(Products::new(WORD, count)));
            let faces: [fn(usize) -> bool; 4] =
                [|i| i % 3 > 0, |i| i % 3 > 0, |i| (i % 3 > 0) != (i % 11 == 3), |i| i % 2 == 0];
            for is_free in faces {
                let marks: Vec<f64> =
                    (0..dimension).map(|i| if is_free(i) { 1.0 } else { f64::INFINITY }).collect();
                changes.push(products.form(&model, &marks));
                for (triangle, side, first_row) in [(&products.free, true, 0), (&products.held, false, count)]
                {
                    for (a, b) in (first_row..2 * count).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                        let term = |i: usize| {
                            entry(a, i) * entry(b, i) * model.initial().scale()
                                / model.initial().diagonal()[i]
                        };
                        let sum: f64 = (0..dimension).filter(|i| is_free(*i) == side).map(term).sum();
                        assert!(
                            (triangle[a * products.stride + b] - sum).abs() < 1e-11,
                            "{dimension}: {a}, {b}"
                        );
                    }
                }
            }
            assert!(
                dimension == 1 || changes == [Change::Reset, Change::None, Change::Transfer, Change::Reset]
            );
        }
    }
}
