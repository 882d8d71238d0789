//! The Hessian, as a factor of its inverse.

use super::kernels::{add, dot, vectorised};

/// A positive definite `H`, kept as a square matrix `J` with `JJᵀ = H⁻¹`.
///
/// The columns of `J` are conjugate and have unit curvature. A solve rotates them and leaves `H` as it is.
/// The *coordinates* of a step `s` are the `v` with `s = Jv`. Vectors of another length than the
/// dimension are cut short or padded with zeros.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Metric {
    pub(super) dimension: usize,
    /// Column after column.
    pub(super) factor: Vec<f64>,
}

impl Metric {
    /// The diagonal Hessian with entries `1/lengths[i]²`.
    pub fn diagonal(lengths: &[f64]) -> Self {
        let dimension = lengths.len();
        let mut factor = vec![0.0; dimension * dimension];
        factor.iter_mut().step_by(dimension + 1).zip(lengths).for_each(|(entry, length)| *entry = *length);
        Self { dimension, factor }
    }

    /// The Hessian with these rows, of which only the lower triangle is read. `None` unless it is square and
    /// has a Cholesky factor.
    ///
    /// ```
    /// use spgm_subproblem::qp::Metric;
    ///
    /// let metric = Metric::of_hessian(&[4.0, 2.0, 2.0, 2.0]).expect("it is positive definite");
    /// assert!(metric.columns().eq([[0.5, 0.0], [-0.5, 1.0]]));
    /// assert!(Metric::of_hessian(&[1.0, 2.0, 2.0, 1.0]).is_none());
    /// ```
    pub fn of_hessian(rows: &[f64]) -> Option<Self> {
        let n = rows.len().isqrt();
        (n * n == rows.len()).then_some(())?;
        // Column `k` of `J` is row `k` of the factor's inverse.
        let (mut root, mut factor) = (rows.to_vec(), vec![0.0; n * n]);
        vectorised(
            #[inline(always)]
            || {
                for k in 0..n {
                    let ((above, row), (earlier, column)) =
                        (root.split_at_mut(k * n), factor.split_at_mut(k * n));
                    for j in 0..k {
                        row[j] = (row[j] - dot(&row[..j], &above[j * n..])) / above[j * n + j];
                        add(&mut column[..=j], -row[j], &earlier[j * n..]);
                    }
                    row[k] = Some((row[k] - dot(&row[..k], row)).sqrt()).filter(|pivot| pivot.is_normal())?;
                    column[k] = 1.0;
                    column[..=k].iter_mut().for_each(|entry| *entry /= row[k]);
                }
                Some(())
            },
        )?;
        Some(Self { dimension: n, factor })
    }

    /// The columns of `J`.
    #[inline(always)]
    pub fn columns(&self) -> std::slice::ChunksExact<'_, f64> {
        self.factor.chunks_exact(self.dimension.max(1))
    }

    /// Multiplies `J` by `factor`, and so divides `H` by its square.
    pub fn stretch(&mut self, factor: f64) {
        self.factor.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// `Jᵀg`: the slope of a gradient along each column. For `g = Hs` these are the coordinates of `s`.
    pub fn slopes(&self, gradient: &[f64]) -> Vec<f64> {
        let (mut slopes, length) = (vec![0.0; self.dimension], gradient.len().min(self.dimension));
        vectorised(
            #[inline(always)]
            || {
                for (slope, column) in slopes.iter_mut().zip(self.columns()) {
                    *slope = dot(&gradient[..length], column);
                }
            },
        );
        slopes
    }

    /// The BFGS update for a step, its coordinates, and the [slopes](Self::slopes) of the change of gradient.
    /// It is left out unless the curvature, which is the product of the last two, is positive.
    pub fn update(&mut self, step: &[f64], coordinates: &[f64], change: &[f64]) {
        let curvature: f64 = coordinates.iter().zip(change).map(|(v, y)| v * y).sum();
        let root = curvature.sqrt() * dot(coordinates, coordinates).sqrt();
        if !(root.is_normal() && curvature.is_normal()) {
            return;
        }
        let columns = self.factor.chunks_exact_mut(self.dimension.max(1));
        vectorised(
            #[inline(always)]
            || {
                for (column, (v, y)) in columns.zip(coordinates.iter().zip(change)) {
                    add(column, v / root - y / curvature, step);
                }
            },
        );
    }
}
