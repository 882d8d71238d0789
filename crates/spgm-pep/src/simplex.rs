//! Maximises `Σ αᵢ·heightᵢ − ‖Σ αᵢ·gᵢ‖²/(2L)` over the simplex, by Wolfe's active-set method.
//!
//! It factors the gradients themselves, not their Gram matrix, whose condition number is the square.

use crate::basis::{Basis, add, dot, norm, plus};

pub(crate) struct Simplex<'a> {
    gradients: &'a [Vec<f64>],
    heights: &'a [f64],
    smoothness: f64,
    support: Vec<usize>,
    weights: Vec<f64>,
    /// `QR` of the differences between the rest of the support and its first gradient.
    basis: Basis,
    columns: Vec<Vec<f64>>,
}

impl<'a> Simplex<'a> {
    /// Returns the maximum and `Σ αᵢ·gᵢ` there. `noise` is the rounding error of each height.
    pub fn maximize(
        gradients: &'a [Vec<f64>],
        heights: &'a [f64],
        noise: &[f64],
        smoothness: f64,
    ) -> (f64, Vec<f64>) {
        let vertex = |i: &usize| heights[*i] - dot(&gradients[*i], &gradients[*i]) / (2.0 * smoothness);
        let first = (0..heights.len()).max_by(|i, j| vertex(i).total_cmp(&vertex(j))).unwrap_or(0);
        let (support, weights) = (vec![first], vec![1.0]);
        let mut state = Self {
            gradients,
            heights,
            smoothness,
            support,
            weights,
            basis: Basis::default(),
            columns: Vec::new(),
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
        (state.mean(heights) - dot(&gradient, &gradient) / (2.0 * smoothness), gradient)
    }

    fn mean(&self, of: &[f64]) -> f64 {
        let base = of[self.support[0]];
        base + self.support.iter().zip(&self.weights).map(|(&i, weight)| weight * (of[i] - base)).sum::<f64>()
    }

    fn gradient(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.gradients[0].len()];
        for (&i, &weight) in self.support.iter().zip(&self.weights) {
            add(&mut sum, weight, &self.gradients[i]);
        }
        sum
    }

    fn most_promising(&self, noise: &[f64], barred: &[bool]) -> Option<usize> {
        let gradient = self.gradient();
        let slopes: Vec<f64> = self
            .gradients
            .iter()
            .zip(self.heights)
            .map(|(g, height)| height - dot(g, &gradient) / self.smoothness)
            .collect();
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
        self.columns.truncate(position.saturating_sub(1));
        self.basis.vectors.truncate(self.columns.len());
    }

    /// A member of the support that, were it not in already, would not have been let in.
    fn negligible(&self, noise: &[f64]) -> Option<usize> {
        let (gradient, mean_noise) = (self.gradient(), self.mean(noise));
        self.support.iter().zip(&self.weights).position(|(&i, weight)| {
            let apart = plus(&self.gradients[i], -1.0, &gradient);
            *weight < 1e-6 && weight * dot(&apart, &apart) / self.smoothness <= noise[i] + mean_noise
        })
    }

    /// The change of weights to make, and how many times it may be made.
    fn direction(&mut self) -> (Vec<f64>, f64) {
        let base = &self.gradients[self.support[0]];
        let rise = |position: usize| self.heights[self.support[position + 1]] - self.heights[self.support[0]];
        while self.columns.len() + 1 < self.support.len() {
            let position = self.columns.len();
            let column = self.basis.extend(plus(&self.gradients[self.support[position + 1]], -1.0, base));
            if column.len() == position {
                // Affinely dependent: along the dependence only the heights matter.
                let mut null = self.back_substitute(column.iter().map(|x| -x).collect());
                null.push(1.0);
                let sign = null.iter().enumerate().map(|(k, x)| x * rise(k)).sum::<f64>().signum();
                null.resize(self.support.len() - 1, 0.0);
                null.insert(0, -null.iter().sum::<f64>());
                return (null.iter().map(|x| sign * x).collect(), f64::INFINITY);
            }
            self.columns.push(column);
        }
        // RᵀRβ = L·rise − RᵀQᵀg₀.
        let mut right: Vec<f64> = Vec::with_capacity(self.columns.len());
        for (k, column) in self.columns.iter().enumerate() {
            right.push((self.smoothness * rise(k) - dot(column, &right)) / column[k]);
        }
        right.iter_mut().zip(&self.basis.vectors).for_each(|(x, unit)| *x -= dot(unit, base));
        let mut target = self.back_substitute(right);
        target.insert(0, 1.0 - target.iter().sum::<f64>());
        if !norm(&target).is_finite() {
            target.clone_from(&self.weights);
        }
        (plus(&target, -1.0, &self.weights), 1.0)
    }

    fn back_substitute(&self, mut right: Vec<f64>) -> Vec<f64> {
        for (k, column) in self.columns.iter().enumerate().rev() {
            right[k] /= column[k];
            let solved = right[k];
            add(&mut right[..k], -solved, column);
        }
        right
    }
}
