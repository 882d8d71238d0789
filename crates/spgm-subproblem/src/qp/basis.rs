//! Goldfarb and Idnani's factorisation `JᵀN = [R; 0]` of the active rows `N`.
//!
//! Everything here is inlined into the solver, which is compiled once per instruction set.

use super::kernels::{add, dot};
use super::{Metric, Program};

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Basis {
    pub metric: Metric,
    /// The terms that are the columns of `N`.
    pub active: Vec<usize>,
    /// `R`, column after column, each as long as the dimension.
    #[cfg_attr(feature = "serde", serde(skip))]
    triangle: Vec<f64>,
    /// `Jᵀa` for the term last looked at.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub image: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(skip))]
    work: Vec<f64>,
}

impl Basis {
    pub fn new(metric: Metric) -> Self {
        Self { metric, active: Vec::new(), triangle: Vec::new(), image: Vec::new(), work: Vec::new() }
    }

    /// Empties the active set, and returns what it was.
    #[inline(always)]
    pub fn clear(&mut self) -> Vec<usize> {
        let n = self.metric.dimension;
        self.triangle.clear();
        self.image.resize(n, 0.0);
        self.work.resize(n, 0.0);
        std::mem::replace(&mut self.active, Vec::with_capacity(n))
    }

    /// Sets `image` for a term, and returns the squared length of its part beyond the active rows.
    #[inline(always)]
    pub fn look_at(&mut self, program: &Program<'_>, index: usize) -> f64 {
        let pairs = self.image.iter_mut().zip(self.metric.columns());
        if let Some(row) = program.row(index) {
            for (entry, column) in pairs {
                *entry = dot(row, column);
            }
        } else {
            for (entry, column) in pairs {
                *entry = column[index];
            }
        }
        let beyond = &self.image[self.active.len()..];
        dot(beyond, beyond)
    }

    /// Makes the term last looked at active, by a reflection of the free columns.
    #[inline(always)]
    pub fn push(&mut self, index: usize) {
        let (n, q) = (self.metric.dimension, self.active.len());
        let (head, tail) = (self.image[q], &self.image[q + 1..]);
        let rest = dot(tail, tail);
        // A row that was active in the last solve is often in place already.
        if rest > 1e-28 * head * head {
            let diagonal = -(head * head + rest).sqrt().copysign(head);
            self.image[q] = head - diagonal;
            self.work.fill(0.0);
            for (entry, column) in self.image[q..].iter().zip(self.metric.factor[q * n..].chunks_exact(n)) {
                add(&mut self.work, *entry, column);
            }
            let scale = 1.0 / (diagonal * self.image[q]);
            for (entry, column) in self.image[q..].iter().zip(self.metric.factor[q * n..].chunks_exact_mut(n))
            {
                add(column, scale * entry, &self.work);
            }
            self.image[q] = diagonal;
        }
        self.triangle.extend_from_slice(&self.image);
        self.active.push(index);
    }

    /// Takes the row at this position out of the active set, by rotations.
    #[inline(always)]
    pub fn remove(&mut self, position: usize) {
        let n = self.metric.dimension;
        self.active.remove(position);
        self.triangle.drain(position * n..(position + 1) * n);
        for k in position..self.active.len() {
            let (a, b) = (self.triangle[k * n + k], self.triangle[k * n + k + 1]);
            let length = (a * a + b * b).sqrt();
            let (cosine, sine) = (a / length, b / length);
            for column in self.triangle[k * n..].chunks_exact_mut(n) {
                let (a, b) = (column[k], column[k + 1]);
                (column[k], column[k + 1]) = (cosine * a + sine * b, cosine * b - sine * a);
            }
            let (first, second) = self.metric.factor[k * n..(k + 2) * n].split_at_mut(n);
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
            }
        }
    }

    /// `v ← R⁻¹v`.
    #[inline(always)]
    pub fn solve(&self, v: &mut [f64]) {
        let n = self.metric.dimension;
        for k in (0..self.active.len()).rev() {
            let column = &self.triangle[k * n..][..=k];
            v[k] /= column[k];
            let factor = -v[k];
            add(&mut v[..k], factor, column);
        }
    }

    /// `v ← R⁻ᵀv`.
    #[inline(always)]
    pub fn solve_transposed(&self, v: &mut [f64]) {
        let n = self.metric.dimension;
        for k in 0..self.active.len() {
            let column = &self.triangle[k * n..][..=k];
            v[k] = (v[k] - dot(&v[..k], column)) / column[k];
        }
    }

    /// Adds to `x` a multiple of the step with these coordinates along the columns from `first` on.
    #[inline(always)]
    pub fn add_step(&self, x: &mut [f64], factor: f64, first: usize, coordinates: &[f64]) {
        for (coordinate, column) in coordinates.iter().zip(self.metric.columns().skip(first)) {
            add(x, factor * coordinate, column);
        }
    }
}
