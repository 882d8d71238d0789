//! Maximises `Σ αᵢ·heightᵢ − ‖Σ αᵢ·gᵢ‖²/(2L)` over the simplex, by Wolfe's active-set method.
//!
//! It factors the gradients themselves, not their Gram matrix, whose condition number is the square.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Col, Mat, MatRef, Par};

use crate::basis::Basis;
use crate::linalg::{product, square, to_vec, view};

pub(crate) struct Simplex<'a> {
    /// One in each column.
    gradients: MatRef<'a, f64>,
    heights: &'a [f64],
    smoothness: f64,
    support: Vec<usize>,
    weights: Vec<f64>,
    /// `QR` of the differences between the rest of the support and its first gradient.
    basis: Basis,
    /// Its leading triangle, of the order of `basis`, is `R`.
    triangle: Mat<f64>,
}

impl<'a> Simplex<'a> {
    /// Returns the maximum and `Σ αᵢ·gᵢ` there. `noise` is the rounding error of each height.
    pub fn maximize(
        gradients: MatRef<'a, f64>,
        heights: &'a [f64],
        noise: &[f64],
        smoothness: f64,
    ) -> (f64, Col<f64>) {
        let vertex = |i: &usize| heights[*i] - square(gradients.col(*i)) / (2.0 * smoothness);
        let first = (0..heights.len()).max_by(|i, j| vertex(i).total_cmp(&vertex(j))).unwrap_or(0);
        let (support, weights) = (vec![first], vec![1.0]);
        let mut state = Self {
            gradients,
            heights,
            smoothness,
            support,
            weights,
            basis: Basis::new(gradients.nrows()),
            triangle: Mat::new(),
        };
        let mut barred = vec![false; heights.len()];
        for _ in 0..20 * heights.len() {
            let Some(entering) = state.most_promising(noise, &barred) else { break };
            state.support.push(entering);
            state.weights.push(0.0);
            while !state.advance() {}
            // What leaves as soon as it enters was let in by rounding.
            barred[entering] = !state.support.contains(&entering);
        }
        while let Some(position) = state.negligible(noise) {
            state.leave(position);
            while !state.advance() {}
        }
        let gradient = state.gradient();
        (state.mean(heights) - square(gradient.as_ref()) / (2.0 * smoothness), gradient)
    }

    fn mean(&self, of: &[f64]) -> f64 {
        let base = of[self.support[0]];
        base + self.support.iter().zip(&self.weights).map(|(&i, weight)| weight * (of[i] - base)).sum::<f64>()
    }

    fn gradient(&self) -> Col<f64> {
        let mut weights = Col::zeros(self.heights.len());
        self.support.iter().zip(&self.weights).for_each(|(&i, &weight)| weights[i] = weight);
        product(self.gradients, weights.as_ref())
    }

    fn most_promising(&self, noise: &[f64], barred: &[bool]) -> Option<usize> {
        let overlaps = product(self.gradients.transpose(), self.gradient().as_ref());
        let slopes = to_vec((view(self.heights) - overlaps / self.smoothness).as_ref());
        let level = self.mean(&slopes) + self.mean(noise);
        (0..slopes.len())
            .filter(|i| slopes[*i] > level + noise[*i] && !barred[*i] && !self.support.contains(i))
            .max_by(|&i, &j| slopes[i].total_cmp(&slopes[j]))
    }

    /// Moves towards the optimum on the support. Returns whether it got there; if not, a weight
    /// reached zero first and was dropped.
    fn advance(&mut self) -> bool {
        let (direction, limit) = self.direction();
        let blocking = (0..direction.len())
            .filter(|&i| direction[i] < 0.0)
            .map(|i| (i, -self.weights[i] / direction[i]));
        let blocked = blocking.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, step)| *step < limit);
        let step = blocked.map_or(limit.min(1.0), |(_, step)| step);
        self.weights
            .iter_mut()
            .zip(direction)
            .for_each(|(weight, d)| *weight = (*weight + step * d).max(0.0));
        let Some((position, _)) = blocked else { return true };
        self.leave(position);
        self.support.len() == 1
    }

    fn leave(&mut self, position: usize) {
        self.support.remove(position);
        self.weights.remove(position);
        self.basis.truncate(position.saturating_sub(1));
    }

    /// A member of the support that, were it not in already, would not have been let in.
    fn negligible(&self, noise: &[f64]) -> Option<usize> {
        let (gradient, mean_noise) = (self.gradient(), self.mean(noise));
        self.support.iter().zip(&self.weights).position(|(&i, weight)| {
            let apart = self.gradients.col(i) - &gradient;
            *weight < 1e-6 && weight * square(apart.as_ref()) / self.smoothness <= noise[i] + mean_noise
        })
    }

    /// The change of weights to make, and how many times it may be made.
    fn direction(&mut self) -> (Vec<f64>, f64) {
        let base = self.gradients.col(self.support[0]);
        let rise = |position: usize| self.heights[self.support[position + 1]] - self.heights[self.support[0]];
        while self.basis.len() + 1 < self.support.len() {
            let position = self.basis.len();
            let (inside, outside) = self.basis.extend(self.gradients.col(self.support[position + 1]) - base);
            let Some(outside) = outside else {
                // Affinely dependent: along the dependence only the heights matter.
                let mut null = self.back_substitute(-inside);
                null.push(1.0);
                let sign = null.iter().enumerate().map(|(k, x)| x * rise(k)).sum::<f64>().signum();
                null.resize(self.support.len() - 1, 0.0);
                null.insert(0, -null.iter().sum::<f64>());
                return (null.iter().map(|x| sign * x).collect(), f64::INFINITY);
            };
            if position == self.triangle.ncols() {
                self.triangle.resize_with(2 * position + 1, 2 * position + 1, |_, _| 0.0);
            }
            self.triangle.col_mut(position).subrows_mut(0, position).copy_from(inside);
            self.triangle[(position, position)] = outside;
        }
        // RᵀRβ = L·rise − RᵀQᵀg₀.
        let mut right = Col::from_fn(self.basis.len(), |k| self.smoothness * rise(k));
        solve_lower_triangular_in_place(self.factor().transpose(), right.as_mat_mut(), Par::Seq);
        let mut target = self.back_substitute(right - self.basis.coordinates(base));
        target.insert(0, 1.0 - target.iter().sum::<f64>());
        if !square(view(&target)).is_finite() {
            target.clone_from(&self.weights);
        }
        (to_vec((view(&target) - view(&self.weights)).as_ref()), 1.0)
    }

    fn factor(&self) -> MatRef<'_, f64> {
        self.triangle.submatrix(0, 0, self.basis.len(), self.basis.len())
    }

    fn back_substitute(&self, mut right: Col<f64>) -> Vec<f64> {
        solve_upper_triangular_in_place(self.factor(), right.as_mat_mut(), Par::Seq);
        to_vec(right.as_ref())
    }
}
