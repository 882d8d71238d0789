//! The paper's interpolating function.

use faer::{ColMut, Mat};
use spgm_core::Oracle;

use crate::History;
use crate::error::{Error, check_length};
use crate::linalg::{square, view};
use crate::simplex::Simplex;

/// A convex function with an `L`-Lipschitz gradient that has a given history:
///
/// ```text
/// f(y) = max over the simplex of  Σ αᵢ(fᵢ⁺ + ⟨gᵢ, y − xᵢ⁺⟩) − ‖Σ αᵢgᵢ‖²/(2L).
/// ```
#[derive(Clone, Debug)]
pub struct Interpolant {
    /// A column for each evaluation, as in `gradients`.
    points: Mat<f64>,
    gradients: Mat<f64>,
    /// `fᵢ + ‖gᵢ‖²/(2L) − reference`: the height of plane `i` at `xᵢ`.
    levels: Vec<f64>,
    /// The least value. Heights are taken from it, so that a large constant in `f` costs no digits.
    reference: f64,
    smoothness: f64,
}

impl Interpolant {
    /// The function through `history`, which must pass [`History::check`].
    ///
    /// # Errors
    ///
    /// Those of that check, and [`Error::NotInterpolable`] if it fails.
    pub fn new(history: &History, smoothness: f64) -> Result<Self, Error> {
        history.require_interpolable(smoothness)?;
        Ok(Self::unchecked(history, smoothness))
    }

    pub(crate) fn unchecked(history: &History, smoothness: f64) -> Self {
        let triples = history.triples().iter();
        let reference = triples.clone().map(|triple| triple.value).fold(f64::INFINITY, f64::min);
        let level = |value: f64, g: &[f64]| value - reference + square(view(g)) / (2.0 * smoothness);
        let (all, dimension) = (history.triples(), history.dimension().unwrap_or(0));
        Self {
            points: Mat::from_fn(dimension, all.len(), |k, i| all[i].point[k]),
            gradients: Mat::from_fn(dimension, all.len(), |k, i| all[i].gradient[k]),
            levels: triples.map(|triple| level(triple.value, &triple.gradient)).collect(),
            reference,
            smoothness,
        }
    }
}

impl Oracle for Interpolant {
    type Error = Error;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        check_length(self.points.nrows(), x.len())?;
        check_length(x.len(), gradient.len())?;
        let (mut heights, mut noise) = (self.levels.clone(), self.levels.clone());
        for i in 0..self.levels.len() {
            let (point, slope) = (self.points.col_as_slice(i), self.gradients.col_as_slice(i));
            for k in 0..x.len() {
                let term = slope[k] * (x[k] - point[k]);
                heights[i] += term;
                noise[i] += slope[k].abs() * (x[k].abs() + point[k].abs());
            }
            // A hard instance has planes that tie exactly. One let in by rounding would leak a
            // gradient that is still meant to be hidden, and the leak grows from step to step.
            noise[i] = f64::EPSILON * (256.0 * noise[i] + 4.0 * self.reference.abs());
        }
        if !(square(view(x)).is_finite() && noise.iter().all(|size| size.is_finite())) {
            return Err(Error::NonFinite);
        }
        let (value, slope) = Simplex::maximize(self.gradients.as_ref(), &heights, &noise, self.smoothness);
        ColMut::from_slice_mut(gradient).copy_from(slope);
        Ok(self.reference + value)
    }
}
