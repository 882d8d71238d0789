//! Full memory: the inverse Hessian as a dense matrix, at `O(d²)` a step.
//!
//! It is updated by Al-Baali's self-scaled Broyden formula, which chooses a member of the Broyden
//! family and a factor for the old matrix from how far that mispredicted the step.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::pairs::Pairs;
use crate::{check_room, linalg};

/// The factor is multiplied into the matrix once it is this far from 1, long before either overflows.
const FACTOR_RANGE: f64 = 1e10;

/// `H = factor·matrix`, so that scaling it takes no pass.
#[derive(Clone, Debug)]
pub(super) struct Dense {
    matrix: Mat<f64>,
    factor: f64,
}

impl Dense {
    /// The matrix of a symmetric operator that multiplies in place; `None` if there is no room for it.
    pub fn of(dimension: usize, mut multiply: impl FnMut(&mut [f64])) -> Option<Self> {
        check_room(dimension, dimension).ok()?;
        let mut matrix = Mat::identity(dimension, dimension);
        (0..dimension).for_each(|j| multiply(matrix.col_as_slice_mut(j)));
        Some(Self { matrix, factor: 1.0 })
    }

    /// The entries by columns, and their factor.
    #[cfg(feature = "snapshot")]
    pub fn parts(&self) -> (Vec<f64>, f64) {
        let columns: Vec<_> = (0..self.matrix.ncols()).map(|j| self.matrix.col_as_slice(j)).collect();
        (columns.concat(), self.factor)
    }

    #[cfg(feature = "snapshot")]
    pub fn from_parts(dimension: usize, entries: &[f64], factor: f64) -> Self {
        Self { matrix: Mat::from_fn(dimension, dimension, |i, j| entries[j * dimension + i]), factor }
    }

    pub(super) fn multiply(&self, vector: &mut [f64]) {
        let (given, len) =
            (MatRef::from_column_major_slice(vector, vector.len(), 1).to_owned(), vector.len());
        let mut product = Mat::zeros(len, 1);
        matmul(product.as_mut(), Accum::Replace, self.matrix.as_ref(), given.as_ref(), self.factor, Par::Seq);
        MatMut::from_column_major_slice_mut(vector, len, 1).copy_from(&product);
    }

    /// Takes in the latest pair, which moved this many variables. `predicted` is `sᵀH⁻¹s`; if it is
    /// not known, the update is that of BFGS.
    pub(super) fn update(&mut self, pairs: &Pairs, predicted: Option<f64>, moved: f64) {
        let last = pairs.len() - 1;
        let ([s, _], y) = (pairs.vectors(last), pairs.moved_change(last));
        let (inverse, mut hy) = (pairs.entries()[last].inverse_curvature, y.clone());
        self.multiply(&mut hy);
        let yhy = linalg::dot(&y, &hy);
        let (phi, tau) =
            predicted.map_or((1.0, 1.0), |sbs| self_scaling(sbs * inverse, yhy * inverse, moved));
        // H ← (H − Hy·yᵀH/yᵀHy + φ·yᵀHy·wwᵀ)/τ + ssᵀ/sᵀy, with w = s/sᵀy − Hy/yᵀHy.
        let factor = self.factor / tau;
        let weights = [-1.0 / (yhy * tau), phi * yhy / tau, inverse].map(|weight| weight / factor);
        if yhy > 0.0 && weights.iter().all(|weight| weight.is_finite()) {
            let vectors = Mat::from_fn(s.len(), 3, |i, j| [hy[i], s[i] * inverse - hy[i] / yhy, s[i]][j]);
            let weighted = Mat::from_fn(s.len(), 3, |i, j| weights[j] * vectors[(i, j)]);
            matmul(self.matrix.as_mut(), Accum::Add, weighted.as_ref(), vectors.transpose(), 1.0, Par::Seq);
            self.factor = factor;
        }
        if !(1.0 / FACTOR_RANGE..FACTOR_RANGE).contains(&self.factor) {
            self.matrix *= faer::Scale(std::mem::replace(&mut self.factor, 1.0));
        }
    }
}

/// The Broyden parameter `φ` and the divisor `τ` of the old matrix, from `b = sᵀH⁻¹s/sᵀy` and
/// `h = yᵀHy/sᵀy`. Both are 1 for BFGS.
fn self_scaling(b: f64, h: f64, dimension: f64) -> (f64, f64) {
    let a = h * b - 1.0;
    let least = (h * (1.0 - (a / (1.0 + a)).sqrt())).min(1.0);
    let theta = ((1.0 - b) / b).min(1.0 / least).max((least - 1.0) / a);
    let sigma = 1.0 + a * theta;
    let (shrink, spread) = ((1.0 / b).min(1.0), sigma.powf(1.0 / (1.0 - dimension)));
    let tau = if theta <= 0.0 { (shrink * spread).min(sigma) } else { shrink * spread.min(1.0 / theta) };
    let phi = (1.0 - theta) / sigma;
    if a > f64::EPSILON.sqrt() && dimension > 1.0 && tau.is_normal() && phi.is_finite() {
        (phi, tau)
    } else {
        (1.0, 1.0)
    }
}
