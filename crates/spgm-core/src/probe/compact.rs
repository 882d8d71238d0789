//! The probe's Hessian in compact form (Byrd, Nocedal and Schnabel), restricted to a face.
//!
//! With `D` the initial matrix and `W = [Y, DS]`, it is `B = D − W N⁻¹ Wᵀ`. On the free variables its
//! inverse is `D⁻¹ + D⁻¹W K⁻¹ WᵀD⁻¹`, where `K = N − WᵀD⁻¹W` with the product over those alone. Both
//! `N` and `K` come from that product over the free variables and over the held ones.

use pulp::{Arch, Simd, WithSimd};

use super::curvature::Curvature;
use crate::linalg::{self, Vector};

/// Variables whose outer products are added in one pass over a matrix.
const BATCH: usize = 8;
/// Rows are padded to a multiple of the widest SIMD register.
const LANES: usize = 8;
/// A pivot that is less than this share of its diagonal entry is rounding.
const LEAST_PIVOT: f64 = 1e-14;

/// Which matrix to solve with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Middle {
    /// `K`.
    Face = 0,
    /// `N`.
    Whole = 1,
}

#[derive(Clone, Debug)]
pub(super) struct Compact {
    /// The order `2k` in use, and the length of a row.
    order: usize,
    stride: usize,
    /// The lower triangles of `WᵀD⁻¹W` over the held variables, and over the free ones.
    products: [Vector; 2],
    /// The `LDLᵀ` factors of `K` and `N`, and whether each is up to date.
    factors: [(Vector, bool); 2],
    /// A batch's rows of `W`, and the same over `D`.
    rows: [Vector; 2],
    /// The solution of the last system.
    weights: Vector,
}

impl Compact {
    pub fn new(memory: usize) -> Self {
        let stride = (2 * memory).next_multiple_of(LANES);
        let (square, batch) = (|| Vector::zeros(stride * stride), || Vector::zeros(BATCH * stride));
        let factors = [(square(), false), (square(), false)];
        Self {
            order: 0,
            stride,
            products: [square(), square()],
            factors,
            rows: [batch(), batch()],
            weights: Vector::zeros(stride),
        }
    }

    /// Forms the products anew.
    pub fn reset(&mut self, model: &Curvature, free: &[bool]) {
        if self.weights.len() < 2 * model.len {
            *self = Self::new(model.steps.count());
        }
        (self.order, self.stride) = (2 * model.len, (2 * model.len).next_multiple_of(LANES));
        for side in [false, true] {
            self.products[usize::from(side)][..self.order * self.stride].fill(0.0);
            self.add(model, side, 1.0, (0..free.len()).filter(|&i| free[i] == side));
        }
        self.factors.iter_mut().for_each(|(_, is_current)| *is_current = false);
    }

    /// Moves these variables to the free ones, or to the held ones.
    pub fn transfer(
        &mut self,
        model: &Curvature,
        to_free: bool,
        variables: impl Iterator<Item = usize> + Clone,
    ) {
        self.add(model, to_free, 1.0, variables.clone());
        self.add(model, !to_free, -1.0, variables);
        self.factors[Middle::Face as usize].1 = false;
    }

    fn add(&mut self, model: &Curvature, free: bool, sign: f64, mut variables: impl Iterator<Item = usize>) {
        let (pairs, stride, [plain, divided]) = (model.len, self.stride, &mut self.rows);
        loop {
            // The places that are left over get weight zero.
            let (mut indices, mut initial, mut inverse, mut count) =
                ([0; BATCH], [0.0; BATCH], [0.0; BATCH], 0);
            for i in variables.by_ref().take(BATCH) {
                (indices[count], initial[count]) = (i, model.initial(i));
                inverse[count] = sign / initial[count];
                count += 1;
            }
            if count == 0 {
                return;
            }
            for j in 0..pairs {
                let (step, change) = (&model.steps[j], &model.changes[j]);
                for b in 0..BATCH {
                    let (y, s) = (change[indices[b]], initial[b] * step[indices[b]]);
                    (plain[b * stride + j], plain[b * stride + pairs + j]) = (y, s);
                    (divided[j * BATCH + b], divided[(pairs + j) * BATCH + b]) =
                        (inverse[b] * y, inverse[b] * s);
                }
            }
            let sum = &mut self.products[usize::from(free)][..self.order * stride];
            Arch::new().dispatch(OuterProducts { sum, stride, plain, divided });
        }
    }

    /// Solves `middle·u = Wᵀv`, given `v` and `Dv`, and returns `vᵀWu`. `None` if the pairs are too
    /// nearly dependent for that.
    pub fn solve(&mut self, middle: Middle, model: &Curvature, [vector, scaled]: [&[f64]; 2]) -> Option<f64> {
        if !self.factors[middle as usize].1 {
            self.factor(middle, model)?;
        }
        let (pairs, stride, factor) = (model.len, self.stride, &self.factors[middle as usize].0[..]);
        let u = &mut self.weights[..self.order];
        linalg::dots(pairs, |j| &model.changes[j], [vector], |j, [product]| u[j] = product);
        linalg::dots(pairs, |j| &model.steps[j], [scaled], |j, [product]| u[pairs + j] = product);
        // Row a of the factor holds column a of L after the reciprocal of pivot a.
        let mut form = 0.0;
        for a in 0..u.len() {
            let (row, lead) = (&factor[a * stride..][a..u.len()], u[a]);
            u[a + 1..].iter_mut().zip(&row[1..]).for_each(|(u, l)| *u -= lead * l);
            u[a] = lead * row[0];
            form += lead * u[a];
        }
        for a in (0..u.len()).rev() {
            let row = &factor[a * stride..][a + 1..u.len()];
            u[a] -= row.iter().zip(&u[a + 1..]).map(|(l, u)| l * u).sum::<f64>();
        }
        form.is_finite().then_some(form)
    }

    /// `out = Wu`, for the last solution.
    pub fn expand(&self, model: &Curvature, out: &mut [f64]) {
        let (pairs, u) = (model.len, &self.weights[..]);
        linalg::combine(out, pairs, |j| (u[pairs + j] / model.scale, &model.steps[j]));
        if model.uses_diagonal {
            linalg::sweep!(with [] read [h = model.diagonal] write [v = out] sum [] { v = v * h; });
        }
        linalg::accumulate(1.0, out, pairs, |j| (u[j], &model.changes[j]));
    }

    /// The matrix is negative definite on the `y` and then positive on the `s`, so it needs no pivoting.
    fn factor(&mut self, middle: Middle, model: &Curvature) -> Option<()> {
        let (pairs, order, stride) = (model.len, self.order, self.stride);
        let ([held, free], (factor, is_current)) = (&self.products, &mut self.factors[middle as usize]);
        let (held, free, factor) = (&held[..], &free[..], &mut factor[..order * stride]);
        for a in 0..order {
            let (held, free) = (&held[a * stride..][..=a], &free[a * stride..][..=a]);
            // N has the products sᵢᵀyⱼ with j < i and those of two steps; K has the free part taken off.
            let is_in_whole = |b: usize| a >= pairs && (b >= pairs || b < a - pairs);
            for (b, (held, free)) in held.iter().zip(free).enumerate() {
                factor[b * stride + a] = match (middle, is_in_whole(b)) {
                    (Middle::Whole, true) => held + free,
                    (Middle::Whole, false) => 0.0,
                    (Middle::Face, true) => *held,
                    (Middle::Face, false) => -free,
                };
            }
            if a < pairs {
                factor[a * stride + a] -= 1.0 / model.inverse_curvatures[a];
            }
            self.weights[a] = factor[a * stride + a].abs();
        }
        *is_current = Arch::new().dispatch(Eliminate { factor, stride, sizes: &self.weights[..order] });
        is_current.then_some(())
    }
}

/// Adds a batch's outer products to a lower triangle, in whole registers.
struct OuterProducts<'a> {
    sum: &'a mut [f64],
    stride: usize,
    plain: &'a [f64],
    divided: &'a [f64],
}

impl WithSimd for OuterProducts<'_> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "adaptors that are not inlined lose the instruction set")]
    fn with_simd<S: Simd>(self, simd: S) {
        let (width, sum, plain) =
            (self.stride / S::F64_LANES, S::as_mut_simd_f64s(self.sum).0, S::as_simd_f64s(self.plain).0);
        let (order, divided) = (sum.len() / width, self.divided.as_chunks::<BATCH>().0);
        for column in 0..order.div_ceil(S::F64_LANES) {
            let mut batch = [simd.splat_f64s(0.0); BATCH];
            for b in 0..BATCH {
                batch[b] = plain[b * width + column];
            }
            for a in column * S::F64_LANES..order {
                let (mut total, weights) = (sum[a * width + column], &divided[a]);
                for b in 0..BATCH {
                    total = simd.mul_add_e_f64s(simd.splat_f64s(weights[b]), batch[b], total);
                }
                sum[a * width + column] = total;
            }
        }
    }
}

/// Factors an upper triangle in place, and says whether every pivot had the right sign.
struct Eliminate<'a> {
    factor: &'a mut [f64],
    stride: usize,
    /// The sizes of the diagonal entries.
    sizes: &'a [f64],
}

impl WithSimd for Eliminate<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let (order, stride) = (self.sizes.len(), self.stride);
        let end = order.div_ceil(S::F64_LANES);
        for a in 0..order {
            let (done, rest) = self.factor.split_at_mut((a + 1) * stride);
            let row = &mut done[a * stride..];
            // The padding must not carry anything over from an earlier matrix.
            row[order..].fill(0.0);
            let sign = if 2 * a < order { -1.0 } else { 1.0 };
            if !(sign * row[a] > LEAST_PIVOT * self.sizes[a] && row[a].is_normal()) {
                return false;
            }
            let inverse = 1.0 / row[a];
            for b in a + 1..order {
                let (first, multiple) = (b / S::F64_LANES, simd.splat_f64s(-row[b] * inverse));
                let target = &mut S::as_mut_simd_f64s(&mut rest[(b - a - 1) * stride..]).0[first..end];
                for (target, source) in target.iter_mut().zip(&S::as_simd_f64s(row).0[first..end]) {
                    *target = simd.mul_add_e_f64s(multiple, *source, *target);
                }
            }
            for entry in &mut row[a + 1..order] {
                *entry *= inverse;
            }
            row[a] = inverse;
        }
        true
    }
}
