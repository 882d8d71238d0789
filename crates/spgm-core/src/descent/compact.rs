//! The probe's Hessian in compact form (Byrd, Nocedal and Schnabel), restricted to a face.
//!
//! With `D` the initial matrix and `W = [Y, DS]`, it is `B = D − W N⁻¹ Wᵀ`. On the free variables its
//! inverse is `D⁻¹ + D⁻¹W K⁻¹ WᵀD⁻¹`, where `K = N − WᵀD⁻¹W` with the product over those alone. Both
//! `N` and `K` come from that product over the free variables and over the held ones.

use pulp::{Arch, Simd, WithSimd};

use super::model::Model;
use super::pairs::{CHANGE, STEP};
use super::products::{Change, Products, stride_for};
use crate::linalg::Vector;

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
    products: Products,
    /// The `LDLᵀ` factors of `K` and `N`, and whether each is up to date.
    factors: [(Vector, bool); 2],
    /// The solution of the last system.
    weights: Vector,
}

impl Compact {
    pub fn new(dimension: usize, memory: usize) -> Self {
        let stride = stride_for(memory);
        let factor = || (Vector::zeros(stride * stride), false);
        Self {
            products: Products::new(dimension, memory),
            factors: [factor(), factor()],
            weights: Vector::zeros(stride),
        }
    }

    /// Says that the model has changed.
    pub fn forget(&mut self) {
        self.products.forget();
    }

    /// Turns to the face whose free variables have a finite mark.
    pub fn form(&mut self, model: &Model, marks: &[f64]) {
        if self.weights.len() < 2 * model.pairs().len() {
            *self = Self::new(marks.len(), model.pairs().capacity().min(2 * model.pairs().len()));
        }
        let change = self.products.form(model, marks);
        self.factors[Middle::Face as usize].1 &= change == Change::None;
        self.factors[Middle::Whole as usize].1 &= change != Change::Reset;
    }

    /// Solves `middle·u = Wᵀv`, given `v` and `Dv`, and returns `vᵀWu`. `None` if the pairs are too
    /// nearly dependent for that.
    pub fn solve(&mut self, middle: Middle, model: &Model, [vector, scaled]: [&[f64]; 2]) -> Option<f64> {
        if !self.factors[middle as usize].1 {
            self.factor(middle, model)?;
        }
        let (pairs, stride, factor) =
            (model.pairs().len(), self.products.stride, &self.factors[middle as usize].0[..]);
        let u = &mut self.weights[..2 * pairs];
        model.pairs().dots((0..pairs, CHANGE), [vector], |j, [product]| u[j] = product);
        model.pairs().dots((0..pairs, STEP), [scaled], |j, [product]| u[pairs + j] = product);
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

    /// Writes the parts `Su` and `Yu` of `Wu = DSu + Yu`, for the last solution.
    pub fn expand(&self, model: &Model, [of_steps, of_changes]: &mut [Vector; 2]) {
        let (pairs, u) = (model.pairs().len(), &self.weights[..]);
        model.pairs().combine(of_steps, &u[pairs..], STEP);
        model.pairs().combine(of_changes, u, CHANGE);
    }

    /// The matrix is negative definite on the `y` and then positive on the `s`, so it needs no pivoting.
    fn factor(&mut self, middle: Middle, model: &Model) -> Option<()> {
        let (pairs, Products { order, stride, .. }) = (model.pairs().len(), &self.products);
        let ((order, stride), (factor, is_current)) = ((*order, *stride), &mut self.factors[middle as usize]);
        let (held, free, factor) =
            (&self.products.held[..], &self.products.free[..], &mut factor[..order * stride]);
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
                factor[a * stride + a] -= 1.0 / model.pairs().entries()[a].inverse_curvature;
            }
            self.weights[a] = factor[a * stride + a].abs();
        }
        *is_current = Arch::new().dispatch(Eliminate { factor, stride, sizes: &self.weights[..order] });
        is_current.then_some(())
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
