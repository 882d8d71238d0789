//! The program itself, and the checks that need no solver.

use std::borrow::Cow;

use crate::error::{Error, check_length};

/// The relative rounding error granted to the diagonal of `M`.
///
/// Where columns cancel, `yᵀMy` is mostly rounding and can even be negative. Feasibility is
/// therefore judged with `M + RIDGE·diag(M)`, and that is the program the active-set solver solves.
pub(crate) const RIDGE: f64 = 4.0 * f64::EPSILON;

/// How negative `b·y` may be on a ray, relative to its terms. It is exactly zero on the ray that
/// minimises `x²/2`, so rounding decides its sign there.
pub(crate) const RAY_TOLERANCE: f64 = 1e-13;

/// Maximise `c·y` subject to `½ yᵀMy ≤ b·y` and `y ≥ 0`, with `M` a Gram matrix and `c > 0`.
///
/// It borrows its data, so that a method can keep `M` up to date in place.
#[derive(Clone, Debug)]
pub struct Program<'a> {
    gram: Cow<'a, [f64]>,
    stride: usize,
    b: Cow<'a, [f64]>,
    c: Cow<'a, [f64]>,
}

/// The forms of the program at one point.
pub(crate) struct Forms {
    /// `yᵀMy`.
    pub quadratic: f64,
    /// `yᵀ diag(M) y`, the size that `quadratic` has without cancellation.
    pub diagonal: f64,
    /// `b·y`.
    pub linear: f64,
    /// `|b|·y`.
    pub linear_size: f64,
    /// `c·y`.
    pub objective: f64,
}

impl<'a> Program<'a> {
    /// A program with `n = b.len()` rows and the symmetric `n × n` matrix `gram`.
    pub fn new(gram: &'a [f64], b: &'a [f64], c: &'a [f64]) -> Result<Self, Error> {
        check_length("M", b.len().saturating_mul(b.len()), gram.len())?;
        Self::with_stride(gram, b.len(), b, c)
    }

    /// A program whose matrix is the leading block of a larger one: row `i` starts at `i·stride`.
    pub fn with_stride(gram: &'a [f64], stride: usize, b: &'a [f64], c: &'a [f64]) -> Result<Self, Error> {
        let rows = b.len();
        check_length("c", rows, c.len())?;
        check_length("a row of M", rows, stride.min(rows))?;
        let needed = rows.saturating_sub(1).saturating_mul(stride).saturating_add(rows);
        check_length("M", needed, gram.len().min(needed))?;
        for row in 0..rows {
            let diagonal = gram[row * stride + row];
            let finite = b[row].is_finite() && c[row].is_finite() && diagonal.is_finite();
            if !(finite && c[row] > 0.0 && diagonal >= 0.0) {
                return Err(Error::Row { row });
            }
        }
        Ok(Self { gram: gram.into(), stride, b: b.into(), c: c.into() })
    }

    /// A copy that owns its data, to be kept or solved later.
    pub fn to_owned(&self) -> Program<'static> {
        Program {
            gram: (0..self.rows()).flat_map(|i| self.row(i)).copied().collect(),
            stride: self.rows(),
            b: self.b.to_vec().into(),
            c: self.c.to_vec().into(),
        }
    }

    /// The number of rows, which is the number of weights.
    pub fn rows(&self) -> usize {
        self.b.len()
    }

    /// The right-hand side of the constraint.
    pub fn b(&self) -> &[f64] {
        &self.b
    }

    /// The objective's coefficients.
    pub fn c(&self) -> &[f64] {
        &self.c
    }

    /// Row `i` of `M`, if there is one.
    pub fn gram_row(&self, i: usize) -> Option<&[f64]> {
        (i < self.rows()).then(|| self.row(i))
    }

    /// Whether `weights` satisfy the constraints as computed in floating point.
    pub fn is_feasible(&self, weights: &[f64]) -> bool {
        self.checked_forms(weights).is_some_and(|forms| 0.5 * forms.quadratic <= forms.linear)
    }

    /// Whether `weights` are a ray within rounding: `y ≥ 0`, `c·y > 0`, `My = 0` and `b·y ≥ 0`.
    ///
    /// `M` resolves `‖Vy‖` only to about 1e-7 of its terms. A caller who has `V` should look at
    /// `Vy` too.
    pub fn is_ray(&self, weights: &[f64]) -> bool {
        self.checked_forms(weights).is_some_and(|forms| {
            forms.objective > 0.0
                && forms.quadratic <= 8.0 * RIDGE * forms.diagonal
                && forms.linear >= -2.0 * RAY_TOLERANCE * forms.linear_size
        })
    }

    /// Makes any weights feasible and returns their objective.
    ///
    /// Negative and non-finite weights become zero, the rest are scaled onto the boundary, and the
    /// best single row replaces them if it does better. In SPGM that row is at least OGM's step.
    pub fn repair(&self, weights: &mut [f64]) -> Result<f64, Error> {
        check_length("weights", self.rows(), weights.len())?;
        for weight in weights.iter_mut() {
            if !(weight.is_finite() && *weight > 0.0) {
                *weight = 0.0;
            }
        }
        let forms = self.forms(weights);
        let room = forms.linear - 8.0 * f64::EPSILON * forms.linear_size;
        let scale = 2.0 * room / (forms.quadratic.max(0.0) + RIDGE * forms.diagonal);
        for weight in weights.iter_mut() {
            *weight *= scale;
        }
        // Scaling rounds each weight, so under heavy cancellation the margin may not have sufficed.
        for attempt in 0..8 {
            if self.is_feasible(weights) {
                break;
            }
            let shrink = 1.0 - 0.5 * 0.02f64.powi(7 - attempt);
            weights.iter_mut().for_each(|weight| *weight *= shrink);
        }
        let (row, weight) = self.best_row().unwrap_or((0, 0.0));
        let single = self.c.get(row).map_or(0.0, |c| c * weight);
        match self.checked_forms(weights) {
            Some(forms) if 0.5 * forms.quadratic <= forms.linear && forms.objective >= single => {
                Ok(forms.objective)
            }
            _ => {
                for (j, entry) in weights.iter_mut().enumerate() {
                    *entry = if j == row { weight } else { 0.0 };
                }
                Ok(single)
            }
        }
    }

    /// The row that does best alone, with its largest feasible weight.
    #[inline(always)]
    pub(crate) fn best_row(&self) -> Option<(usize, f64)> {
        let mut best = None;
        let mut most = 0.0;
        for (j, (&b, &c)) in self.b.iter().zip(self.c.iter()).enumerate() {
            let weight = 2.0 * b / (self.diagonal(j) * (1.0 + RIDGE));
            if weight * c > most && (weight * c).is_finite() {
                (best, most) = (Some((j, weight)), weight * c);
            }
        }
        best
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.gram[i * self.stride..][..self.rows()]
    }

    #[inline(always)]
    pub(crate) fn diagonal(&self, i: usize) -> f64 {
        self.gram[i * self.stride + i]
    }

    pub(crate) fn checked_forms(&self, weights: &[f64]) -> Option<Forms> {
        let valid = weights.len() == self.rows() && weights.iter().all(|y| y.is_finite() && *y >= 0.0);
        let finite = |forms: &Forms| (forms.quadratic + forms.linear + forms.objective).is_finite();
        valid.then(|| self.forms(weights)).filter(finite)
    }

    fn forms(&self, weights: &[f64]) -> Forms {
        let mut forms =
            Forms { quadratic: 0.0, diagonal: 0.0, linear: 0.0, linear_size: 0.0, objective: 0.0 };
        for (j, &y) in weights.iter().enumerate().filter(|(_, y)| **y != 0.0) {
            forms.quadratic += y * accurate_dot(self.row(j), weights);
            forms.diagonal += y * y * self.diagonal(j);
            forms.linear += y * self.b[j];
            forms.linear_size += y * self.b[j].abs();
            forms.objective += y * self.c[j];
        }
        forms
    }
}

/// A dot product as if in twice the precision (Ogita, Rump and Oishi). `My` cancels by up to
/// sixteen digits, and a plain sum would let rounding decide which of two solutions is better.
pub(crate) fn accurate_dot(a: &[f64], b: &[f64]) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for (a, b) in a.iter().zip(b) {
        let product = a * b;
        let next = sum + product;
        let added = next - sum;
        lost += a.mul_add(*b, -product) + ((sum - (next - added)) + (product - added));
        sum = next;
    }
    sum + lost
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
