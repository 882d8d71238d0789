//! The corners that have been evaluated around a base point, and the Hessian that they measure.
//!
//! Corner `j` brings in one more variable, and moves only the first `j + 1`. With `sⱼ` its step and
//! `yⱼ` its change of the gradient, the Hessian is held as the LU factors of `Mᵢⱼ = ⟨sᵢ, yⱼ⟩`. The
//! steps are chosen to be conjugate, so `M` is nearly diagonal and needs no pivoting.

use faer::linalg::triangular_solve as triangular;
use faer::{Mat, MatMut, MatRef, Par};

use super::Cut;
use crate::Precision;
use crate::linalg::dot;
use crate::proof::rounding;

#[derive(Clone, Debug)]
pub(crate) struct Corner {
    /// The variable that it brings in.
    pub variable: usize,
    /// Its point in the earlier corners' variables and then its own. The rest is the base's.
    pub entries: Vec<f64>,
    pub gradient: Vec<f64>,
    /// As [`Cut::error`].
    pub error: f64,
}

/// What a corner would add to the Hessian.
pub(super) struct Measurement {
    step: Vec<f64>,
    /// The new row of `L` and column of `U`.
    row: Vec<f64>,
    column: Vec<f64>,
    /// The Hessian's diagonal entry for its variable.
    diagonal: f64,
    /// `⟨s, y⟩`.
    pub curvature: f64,
    /// The part of that which the earlier corners do not explain.
    pub pivot: f64,
    /// What the errors of the gradients can make of the two.
    pub noise: f64,
    /// The pivot as a share of what a step of its variable alone would show.
    pub independence: f64,
    /// The step's size over the base's, both as [`Secants::size`] weighs them.
    pub relative_size: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Secants {
    base: Cut,
    corners: Vec<Corner>,
    variables: Vec<usize>,
    steps: Vec<Vec<f64>>,
    factors: Mat<f64>,
    /// `√Hᵢᵢ` for every variable; for one that has no corner, only the part that the corners show.
    roots: Vec<f64>,
    unit: f64,
}

fn column(entries: &mut [f64]) -> MatMut<'_, f64> {
    let rows = entries.len();
    MatMut::from_column_major_slice_mut(entries, rows, 1)
}

impl Secants {
    pub fn new(base: Cut, precision: Precision) -> Self {
        let (roots, unit) = (vec![0.0; base.point.len()], rounding::cancelled(precision, 1.0));
        Self {
            base,
            corners: Vec::new(),
            variables: Vec::new(),
            steps: Vec::new(),
            factors: Mat::new(),
            roots,
            unit,
        }
    }

    pub fn base(&self) -> &Cut {
        &self.base
    }

    pub fn corners(&self) -> &[Corner] {
        &self.corners
    }

    /// The enclosed variables, in the order of their corners.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    pub fn roots(&self) -> &[f64] {
        &self.roots
    }

    /// The inverse of the curvature along the last corner's direction.
    pub fn last_inverse_curvature(&self) -> Option<f64> {
        let last = self.steps.len().checked_sub(1)?;
        Some(self.steps[last][last].powi(2) / self.factors[(last, last)])
    }

    /// The entries of a full vector in the enclosed variables.
    pub fn gather(&self, full: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|&i| full[i]).collect()
    }

    /// Writes the base, with `entries` in place of its first enclosed variables.
    pub fn scatter(&self, entries: &[f64], point: &mut [f64]) {
        point.copy_from_slice(&self.base.point);
        self.variables.iter().zip(entries).for_each(|(&i, entry)| point[i] = *entry);
    }

    /// `√(2|F|) + Σ √Hᵢᵢ|xᵢ|`. Times `√Hₖₖ`, it bounds the terms that cancel in entry `k` of the gradient.
    fn size(&self, point: &[f64]) -> f64 {
        (2.0 * self.base.value.abs()).sqrt()
            + self.roots.iter().zip(point).map(|(root, x)| root * x.abs()).sum::<f64>()
    }

    /// Entry `k` of the gradient at `point` is granted `roots[k]` times this, besides [`Cut::error`].
    pub fn cancellation(&self, point: &[f64]) -> f64 {
        self.unit * self.size(point)
    }

    /// How far rounding `point` can move the residuals of a sum of squares with this Hessian.
    pub fn residual_rounding(&self, point: &[f64]) -> f64 {
        self.unit * self.roots.iter().zip(point).map(|(root, x)| root * x.abs()).sum::<f64>()
    }

    /// [`Self::cancellation`] at each corner, or a little more.
    pub fn cancellations(&self) -> Vec<f64> {
        let (base, roots) = (self.size(&self.base.point), self.gather(&self.roots));
        let size = |step: &Vec<f64>| step.iter().zip(&roots).map(|(s, root)| s.abs() * root).sum::<f64>();
        self.steps.iter().map(|step| self.unit * (base + size(step))).collect()
    }

    /// What the step to a corner with these entries adds to the rounding of the value.
    pub fn value_rounding(&self, variable: usize, entries: &[f64]) -> f64 {
        let moves = self.variables.iter().chain([&variable]).zip(entries);
        let shift =
            self.unit * moves.map(|(&i, x)| self.roots[i] * (x - self.base.point[i]).abs()).sum::<f64>();
        rounding::of_squares(self.base.value, shift)
    }

    fn factors(&self) -> MatRef<'_, f64> {
        self.factors.as_ref()
    }

    /// `Σ weightsⱼ·sⱼ`.
    fn combine(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.steps.len()];
        for (step, weight) in self.steps.iter().zip(weights) {
            sum.iter_mut().zip(step).for_each(|(sum, s)| *sum += weight * s);
        }
        sum
    }

    /// `L⁻¹(⟨sᵢ, vector⟩)ᵢ`.
    fn forward(&self, vector: &[f64]) -> Vec<f64> {
        let mut products: Vec<f64> = self.steps.iter().map(|step| dot(step, &vector[..step.len()])).collect();
        triangular::solve_unit_lower_triangular_in_place(self.factors(), column(&mut products), Par::Seq);
        products
    }

    /// `H⁻¹·vector`, in the enclosed variables.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut weights = self.forward(vector);
        triangular::solve_upper_triangular_in_place(self.factors(), column(&mut weights), Par::Seq);
        self.combine(&weights)
    }

    /// The direction that moves one more variable by 1 and leaves the gradient in the enclosed ones as
    /// it is, and the part of that variable's curvature which they explain.
    pub fn conjugate(&self, variable: usize) -> (Vec<f64>, f64) {
        let changes: Vec<f64> = self
            .corners
            .iter()
            .map(|corner| corner.gradient[variable] - self.base.gradient[variable])
            .collect();
        let (mut weights, transposed) = (changes.clone(), self.factors().transpose());
        triangular::solve_lower_triangular_in_place(transposed, column(&mut weights), Par::Seq);
        triangular::solve_unit_upper_triangular_in_place(transposed, column(&mut weights), Par::Seq);
        let direction = self.combine(&weights).into_iter().map(|entry| -entry).chain([1.0]).collect();
        (direction, dot(&weights, &changes).abs())
    }

    pub(super) fn measure(&self, corner: &Corner) -> Measurement {
        let variables: Vec<usize> = self.variables.iter().copied().chain([corner.variable]).collect();
        let change_of = |gradient: &[f64]| -> Vec<f64> {
            variables.iter().map(|&i| gradient[i] - self.base.gradient[i]).collect()
        };
        let step: Vec<f64> =
            variables.iter().zip(&corner.entries).map(|(&i, x)| x - self.base.point[i]).collect();
        let change = change_of(&corner.gradient);
        let mut row: Vec<f64> =
            self.corners.iter().map(|earlier| dot(&step, &change_of(&earlier.gradient))).collect();
        triangular::solve_lower_triangular_in_place(self.factors().transpose(), column(&mut row), Par::Seq);
        let (curvature, column) = (dot(&step, &change), self.forward(&change));
        let pivot = curvature - dot(&row, &column);

        let own_step = step[self.corners.len()];
        let own_curvature = (pivot / own_step / own_step).max(0.0);
        let diagonal = self.conjugate(corner.variable).1 + own_curvature;
        let roots = self.variables.iter().map(|&i| self.roots[i]).chain([diagonal.sqrt()]);
        let step_size: f64 = step.iter().zip(roots).map(|(s, root)| s.abs() * root).sum();
        let size = self.size(&self.base.point) + diagonal.sqrt() * self.base.point[corner.variable].abs();
        let noise = step.iter().map(|s| s.abs()).sum::<f64>() * (corner.error + self.base.error)
            + step_size * self.unit * (2.0 * size + step_size);
        let (independence, relative_size) = (own_curvature / diagonal, step_size / size);
        Measurement { step, row, column, diagonal, curvature, pivot, noise, independence, relative_size }
    }

    pub(super) fn push(&mut self, corner: Corner, measured: Measurement) {
        let last = self.corners.len();
        let capacity = (last + 1).next_multiple_of(64);
        self.factors.reserve(capacity, capacity);
        self.factors.resize_with(last + 1, last + 1, |i, j| match () {
            () if i == j => measured.pivot,
            () if i == last => measured.row[j],
            () => measured.column[i],
        });
        // For conjugate steps, H = Σ yⱼyⱼᵀ/⟨sⱼ, yⱼ⟩ on their span.
        let scale = measured.curvature.max(measured.pivot).sqrt().recip();
        for ((root, g), base) in self.roots.iter_mut().zip(&corner.gradient).zip(&self.base.gradient) {
            *root = (*root * *root + (scale * (g - base)).powi(2)).sqrt();
        }
        self.roots[corner.variable] = self.roots[corner.variable].max(measured.diagonal.sqrt());
        self.variables.push(corner.variable);
        self.steps.push(measured.step);
        self.corners.push(corner);
    }
}
