//! Multiplies a gradient with the inverse Hessian of limited-memory BFGS.

use pulp::{Arch, Simd, WithSimd};

use super::pairs::{CHANGE, Pairs, Parts, STEP, with_columns};
use crate::linalg;

/// Up to this many variables the cost is in the number of passes, not in the bytes that they move.
const SHORT: usize = 1024;

/// `base − step·H·gradient`, where `H` is built on the initial matrix `scale/divisor`.
#[derive(Clone, Copy)]
pub(super) struct Descent<'a> {
    pub base: &'a [f64],
    pub gradient: &'a [f64],
    pub step: f64,
    pub scale: f64,
    pub divisor: Option<&'a [f64]>,
}

/// The work space, which short vectors do without.
#[derive(Clone, Debug, Default)]
pub(super) struct TwoLoop {
    /// `sᵢᵀyⱼ` for `i` older than `j`, at `slot(j)·capacity + slot(i)`.
    cross: Vec<f64>,
    coefficients: Vec<f64>,
    products: Vec<f64>,
}

pub(super) fn is_short(dimension: usize) -> bool {
    dimension <= SHORT
}

impl TwoLoop {
    pub fn new(dimension: usize, capacity: usize) -> Self {
        if is_short(dimension) {
            return Self::default();
        }
        Self {
            cross: vec![0.0; capacity * capacity],
            coefficients: vec![0.0; capacity],
            products: vec![0.0; capacity],
        }
    }

    #[inline]
    pub fn descend(&mut self, pairs: &mut Pairs, descent: Descent<'_>, out: &mut [f64]) {
        match pairs.parts().filter(|_| is_short(out.len())) {
            Some(parts) => Arch::new().dispatch(Short { parts, descent, out }),
            None => self.descend_long(pairs, descent, out),
        }
    }

    /// The recursion with its inner products taken from `SᵀY`, so that each loop is one pass over the
    /// history instead of `k` dependent ones.
    #[inline(never)]
    fn descend_long(&mut self, pairs: &mut Pairs, descent: Descent<'_>, out: &mut [f64]) {
        let Descent { base, gradient, step, scale, divisor } = descent;
        let Self { cross, coefficients: alpha, products } = self;
        let (entries, len, capacity) = (pairs.entries(), pairs.len(), pairs.capacity());
        if entries.iter().all(|entry| entry.is_crossed) {
            pairs.dots((0..len, STEP), [gradient], |i, [sg]| alpha[i] = sg);
        }
        for (j, entry) in entries.iter().enumerate().filter(|(_, entry)| !entry.is_crossed) {
            let row = &mut cross[entry.slot * capacity..];
            // `out` is free until the first loop has its coefficients.
            let change = pairs.change_in_double(j, out);
            pairs.dots((0..len, STEP), [gradient, change], |i, [sg, sy]| {
                (alpha[i], row[entries[i].slot]) = (sg, sy)
            });
        }
        for (j, entry) in entries.iter().enumerate().rev() {
            alpha[j] *= entry.inverse_curvature;
            let (own, row) = (alpha[j], &cross[entry.slot * capacity..]);
            alpha[..j].iter_mut().zip(entries).for_each(|(alpha, older)| *alpha -= own * row[older.slot]);
        }

        let weight = |i: usize| alpha[i] * entries[i].units[CHANGE];
        with_columns!(columns of pairs => {
            linalg::reduce_and_project(out, (gradient, divisor), len, |i| (weight(i), columns.get(i, CHANGE)), products)
        });

        for (j, entry) in entries.iter().enumerate() {
            let row = &cross[entry.slot * capacity..];
            let earlier: f64 =
                alpha[..j].iter().zip(entries).map(|(alpha, older)| alpha * row[older.slot]).sum();
            alpha[j] -= entry.inverse_curvature * (scale * products[j] * entry.units[CHANGE] + earlier);
        }
        let weight = |i: usize| -step * alpha[i] * entries[i].units[STEP];
        with_columns!(columns of pairs => linalg::accumulate_onto(base, -step * scale, out, len, |i| (weight(i), columns.get(i, STEP))));
        pairs.mark_crossed();
    }
}

/// Multiplies `vector` with the inverse Hessian over any `initial` matrix, which multiplies in place.
pub(super) fn over(pairs: &Pairs, vector: &mut [f64], initial: impl FnOnce(&mut [f64])) {
    let mut coefficients = vec![0.0; pairs.len()];
    for (i, entry) in pairs.entries().iter().enumerate().rev() {
        coefficients[i] = entry.inverse_curvature * pairs.dot(i, STEP, vector);
        pairs.add_to(vector, -coefficients[i], i, CHANGE);
    }
    initial(vector);
    for (i, entry) in pairs.entries().iter().enumerate() {
        let factor = coefficients[i] - entry.inverse_curvature * pairs.dot(i, CHANGE, vector);
        pairs.add_to(vector, factor, i, STEP);
    }
}

/// The recursion over a diagonal as it is usually written, for short vectors.
struct Short<'a> {
    parts: Parts<'a>,
    descent: Descent<'a>,
    out: &'a mut [f64],
}

impl WithSimd for Short<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let zero = simd.splat_f64s(0.0);
        // A vector of a few registers stays in them.
        match self.out.len().div_ceil(S::F64_LANES) {
            1 => self.recur(simd, &mut [zero; 1]),
            2 => self.recur(simd, &mut [zero; 2]),
            3 => self.recur(simd, &mut [zero; 3]),
            4 => self.recur(simd, &mut [zero; 4]),
            width => {
                let spare = std::mem::take(&mut self.parts.spare);
                self.recur(simd, &mut S::as_mut_simd_f64s(spare).0[..width]);
            }
        }
    }
}

impl Short<'_> {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "adaptors that are not inlined lose the instruction set")]
    fn recur<S: Simd>(self, simd: S, q: &mut [S::f64s]) {
        let Self { parts: Parts { entries, vectors, stride, .. }, descent, out } = self;
        let (width, stride, vectors) = (q.len(), stride / S::F64_LANES, S::as_simd_f64s(vectors).0);
        for i in 0..width {
            q[i] = register(simd, descent.gradient, i);
        }
        for entry in entries.iter_mut().rev() {
            let (s, y) = vectors[2 * entry.slot * stride..].split_at(stride);
            entry.coefficient = entry.inverse_curvature * dot(simd, &s[..width], q);
            add(simd, q, -entry.coefficient, &y[..width]);
        }
        let (zero, scale) = (simd.splat_f64s(0.0), simd.splat_f64s(descent.scale));
        for i in 0..width {
            let mut factor = scale;
            if let Some(divisor) = descent.divisor {
                // The padding is zero, and must stay so.
                let h = register(simd, divisor, i);
                factor = simd.select_f64s(simd.equal_f64s(h, zero), zero, simd.div_f64s(scale, h));
            }
            q[i] = simd.mul_f64s(q[i], factor);
        }
        for entry in entries.iter() {
            let (s, y) = vectors[2 * entry.slot * stride..].split_at(stride);
            let beta = entry.inverse_curvature * dot(simd, &y[..width], q);
            add(simd, q, entry.coefficient - beta, &s[..width]);
        }
        let (lanes, rest) = S::as_mut_simd_f64s(out);
        for i in 0..width {
            let x =
                simd.mul_add_e_f64s(simd.splat_f64s(-descent.step), q[i], register(simd, descent.base, i));
            match lanes.get_mut(i) {
                Some(place) => *place = x,
                None => simd.partial_store_f64s(rest, x),
            }
        }
    }
}

/// A register of `vector`, with zeros beyond its end.
#[inline(always)]
fn register<S: Simd>(simd: S, vector: &[f64], index: usize) -> S::f64s {
    let (lanes, rest) = S::as_simd_f64s(vector);
    if index < lanes.len() { lanes[index] } else { simd.partial_load_f64s(rest) }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[S::f64s], b: &[S::f64s]) -> f64 {
    let (mut even, mut odd) = (simd.mul_f64s(a[0], b[0]), simd.splat_f64s(0.0));
    let mut i = 1;
    while i + 1 < b.len() {
        (odd, even) = (simd.mul_add_e_f64s(a[i], b[i], odd), simd.mul_add_e_f64s(a[i + 1], b[i + 1], even));
        i += 2;
    }
    if i < b.len() {
        odd = simd.mul_add_e_f64s(a[i], b[i], odd);
    }
    simd.reduce_sum_f64s(if b.len() > 1 { simd.add_f64s(even, odd) } else { even })
}

#[inline(always)]
fn add<S: Simd>(simd: S, sum: &mut [S::f64s], factor: f64, vector: &[S::f64s]) {
    for i in 0..sum.len() {
        sum[i] = simd.mul_add_e_f64s(simd.splat_f64s(factor), vector[i], sum[i]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `H·v` by the definition of the BFGS update, applied to the pairs from the latest back.
    fn by_definition(pairs: &Pairs, count: usize, initial: &[f64], v: &[f64]) -> Vec<f64> {
        let Some(last) = count.checked_sub(1) else {
            return v.iter().zip(initial).map(|(v, h)| v * h).collect();
        };
        let [s, y] = &pairs.vectors(last);
        let inverse = pairs.entries()[last].inverse_curvature;
        let along = linalg::dot(s, v) * inverse;
        let rest: Vec<f64> = v.iter().zip(y).map(|(v, y)| v - along * y).collect();
        let inner = by_definition(pairs, last, initial, &rest);
        let back = along - linalg::dot(y, &inner) * inverse;
        inner.iter().zip(s).map(|(r, s)| r + back * s).collect()
    }

    #[test]
    fn both_recursions_give_the_bfgs_step_whichever_pairs_were_dropped() {
        for dimension in [1, 3, 8, 13, 24, 31, 70, SHORT, SHORT + 1, 9000, 100_003] {
            let wave =
                |seed: usize| (0..dimension).map(move |i| ((i * i + 1) as f64 * (seed + 1) as f64).sin());
            let (mut pairs, mut work) =
                (Pairs::new(dimension, 5, is_short(dimension)), TwoLoop::new(dimension, 5));
            let [base, gradient]: [Vec<f64>; 2] = [50, 51].map(|seed| wave(seed).collect());
            let divisor: Vec<f64> = wave(52).map(|h| 2.0 + h).collect();
            for round in 0..12 {
                if pairs.len() == pairs.capacity() {
                    pairs.remove(round % 4);
                }
                let step: Vec<f64> = wave(round).collect();
                let change: Vec<f64> =
                    step.iter().zip(wave(20 + round)).map(|(s, h)| s * (2.0 + h)).collect();
                let (zeros, squares) =
                    (vec![0.0; dimension], [&step, &change].map(|v| linalg::norm_squared(v)));
                pairs.push([&step, &change], [&zeros; 2], (1.0 / linalg::dot(&step, &change), 1.0), squares);
                if round % 3 == 1 {
                    continue;
                }
                let divisor = (round % 2 == 0).then_some(&divisor[..]);
                let mut found = vec![f64::NAN; dimension];
                let descent = Descent { base: &base, gradient: &gradient, step: 0.5, scale: 0.7, divisor };
                work.descend(&mut pairs, descent, &mut found);
                let initial: Vec<f64> = (0..dimension).map(|i| 0.7 / divisor.map_or(1.0, |h| h[i])).collect();
                let direction = by_definition(&pairs, pairs.len(), &initial, &gradient);
                for ((found, x), d) in found.iter().zip(&base).zip(direction) {
                    assert!((found - (x - 0.5 * d)).abs() < 1e-12, "d = {dimension}, round {round}");
                }
            }
        }
    }
}
