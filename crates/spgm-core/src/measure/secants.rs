//! The corners that have been evaluated around a base point, and the Hessian that they measure.
//!
//! Corner `j` brings in one more variable, and moves only the first `j + 1`. With `sⱼ` its step and
//! `yⱼ` its change of the gradient, the Hessian is held as the LU factors of `Mᵢⱼ = ⟨sᵢ, yⱼ⟩`. The
//! steps are chosen to be conjugate, so `M` is nearly diagonal and needs no pivoting. With too many
//! variables for that, all are there from the start, and a few corners measure `H` on the span of their steps.

use faer::linalg::triangular_solve as triangular;
use faer::{Mat, MatMut, MatRef, Par};

use super::cut::{Cut, CutRef, Setting};
use crate::Precision;
use crate::limits::MAX_ENCLOSED;
use crate::linalg::dot;
use crate::proof::rounding;

/// The most numbers that the corners' gradients may take: 1 GiB.
const MAX_STORED: usize = 1 << 27;
/// The lengths that are tried for one corner, and the most that one differs from the last.
const TRIES: u8 = 6;
pub(crate) const LARGEST_FACTOR: f64 = 1e6;

/// Whether the corners of this many variables can be held.
pub(crate) fn fits(enclosed: usize, dimension: usize) -> bool {
    /// The square matrices that are held at once, at most.
    const MATRICES: usize = 6;
    enclosed <= MAX_ENCLOSED
        && enclosed.saturating_mul(dimension) <= MAX_STORED
        && crate::check_room(enclosed, dimension + MATRICES * enclosed).is_ok()
}

/// The search for the length of one corner's step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Length {
    pub variable: usize,
    pub current: f64,
    /// The longest that was too short, and the shortest that was too long.
    pub short: f64,
    pub long: f64,
    pub tries: u8,
}

impl Length {
    pub fn new(variable: usize, current: f64) -> Self {
        Self { variable, current, short: 0.0, long: f64::INFINITY, tries: 0 }
    }

    /// The try after one that was off by `factor`, at no more than `limit`. `None` if the tries are used up.
    pub fn next(mut self, factor: f64, limit: f64) -> Option<Self> {
        let current = self.current;
        if factor != 1.0 {
            *(if factor > 1.0 { &mut self.short } else { &mut self.long }) = current;
            let next = Some(factor * current).filter(|next| self.short < *next && *next < self.long);
            self.current = next.unwrap_or(self.short.sqrt() * self.long.sqrt()).min(limit.max(current));
        }
        self.tries = self.tries.saturating_add(1);
        (self.tries < TRIES && self.current.is_normal()).then_some(self)
    }
}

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

impl Corner {
    pub fn of(variable: usize, entries: Vec<f64>, cut: CutRef<'_>) -> Self {
        Self { variable, entries, gradient: cut.gradient.to_vec(), error: cut.error }
    }
}

/// What a corner would add to the Hessian.
pub(crate) struct Measurement {
    pub step: Vec<f64>,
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

/// Whether the squares of a point are safe from overflow.
pub(crate) fn is_in_range(entries: &[f64]) -> bool {
    entries.iter().all(|entry| entry.abs() < 1e140)
}

impl Secants {
    /// `variables` are those that every step moves; the others are brought in one by one.
    pub fn new(base: Cut, precision: Precision, variables: Vec<usize>) -> Self {
        let (roots, unit) = (vec![0.0; base.point.len()], rounding::cancelled(precision, 1.0));
        Self { base, corners: Vec::new(), variables, steps: Vec::new(), factors: Mat::new(), roots, unit }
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

    /// The variables that a corner for `variable` may move.
    pub fn moved(&self, variable: usize) -> impl Iterator<Item = usize> {
        self.variables.iter().copied().chain([variable])
    }

    pub fn write_corner(&self, variable: usize, entries: &[f64], point: &mut [f64]) {
        point.copy_from_slice(&self.base.point);
        self.moved(variable).zip(entries).for_each(|(i, entry)| point[i] = *entry);
    }

    /// The multiple of `direction` to step by, for a length that is first made to suit the precision and the box.
    pub fn first_step(&self, length: &mut Length, direction: &[f64], setting: Setting<'_>) -> f64 {
        let (base, variable, region) = (&self.base, length.variable, setting.region);
        let (term, x, is_own) =
            (region.term(variable), base.point[variable], direction.len() > self.variables.len());
        if is_own {
            length.current = length.current.max(4.0 * setting.precision.epsilon() * x.abs());
            length.current = length.current.min((x - term.lower).max(term.upper - x));
        }
        // Uphill keeps the minimiser off the plane of the corners. Away from zero is safer for a long
        // step, since that is where most domains end.
        let entries = || self.moved(variable).zip(direction);
        let rises = entries()
            .map(|(i, entry)| entry * region.term(i).least_subgradient(base.point[i], base.gradient[i]));
        let is_long = is_own && x != 0.0 && 2.0 * length.current > x.abs();
        let step = length.current.copysign(if is_long { x } else { rises.sum() });
        let blocked = |step: f64| {
            let is_outside = |i: usize, to: f64| region.term(i).project(to) != to;
            let outside = entries().filter(|&(i, entry)| is_outside(i, base.point[i] + step * entry));
            (is_own && is_outside(variable, x + step), outside.count())
        };
        if blocked(-step) < blocked(step) { -step } else { step }
    }

    /// The corner at this multiple of `direction`, or as near as the box and the precision allow. `None` if
    /// its squares could overflow.
    pub fn entries(
        &self,
        variable: usize,
        direction: &[f64],
        step: f64,
        setting: Setting<'_>,
    ) -> Option<Vec<f64>> {
        let entry = |(i, entry): (usize, &f64)| setting.admit(i, self.base.point[i] + step * entry);
        Some(self.moved(variable).zip(direction).map(entry).collect())
            .filter(|entries: &Vec<f64>| is_in_range(entries))
    }

    /// Each corner's step and change of gradient, as full vectors.
    pub fn pairs(&self) -> impl Iterator<Item = [Vec<f64>; 2]> {
        self.corners.iter().zip(&self.steps).map(|(corner, entries)| {
            let mut step = vec![0.0; self.roots.len()];
            self.variables.iter().zip(entries).for_each(|(&i, entry)| step[i] = *entry);
            [step, corner.gradient.iter().zip(&self.base.gradient).map(|(to, from)| to - from).collect()]
        })
    }

    pub fn is_definite(&self) -> bool {
        (0..self.steps.len()).all(|j| self.factors[(j, j)] > 0.0)
    }

    /// What the Newton step for this gradient gains, and the multiples of the corners' steps that make it up.
    /// It takes `H` to be `L·diag(U)·Lᵀ`, which is symmetric whatever was measured.
    pub fn newton(&self, gradient: &[f64]) -> (f64, Vec<f64>) {
        let slopes = self.forward(gradient);
        let mut weights: Vec<f64> =
            slopes.iter().enumerate().map(|(j, slope)| -slope / self.factors[(j, j)]).collect();
        let gain = -0.5 * dot(&slopes, &weights);
        triangular::solve_unit_upper_triangular_in_place(
            self.factors().transpose(),
            column(&mut weights),
            Par::Seq,
        );
        (gain, weights)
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
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.variables.len()];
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
        let weights = self.explain(changes.clone());
        let direction = self.combine(&weights).into_iter().map(|entry| -entry).chain([1.0]).collect();
        (direction, dot(&weights, &changes).abs())
    }

    /// `seed`, which is in the measured variables, made conjugate to the corners' steps.
    pub fn conjugate_to(&self, seed: &[f64]) -> Vec<f64> {
        let change = |corner: &Corner| {
            self.variables
                .iter()
                .zip(seed)
                .map(|(&i, entry)| entry * (corner.gradient[i] - self.base.gradient[i]))
                .sum()
        };
        let explained = self.combine(&self.explain(self.corners.iter().map(change).collect()));
        seed.iter().zip(explained).map(|(entry, explained)| entry - explained).collect()
    }

    /// The multiples of the corners' steps whose sum has these products with their changes of gradient.
    fn explain(&self, mut products: Vec<f64>) -> Vec<f64> {
        let transposed = self.factors().transpose();
        triangular::solve_lower_triangular_in_place(transposed, column(&mut products), Par::Seq);
        triangular::solve_unit_upper_triangular_in_place(transposed, column(&mut products), Par::Seq);
        products
    }

    pub fn measure(&self, corner: &Corner) -> Measurement {
        let variables: Vec<usize> = self.moved(corner.variable).take(corner.entries.len()).collect();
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

        let own_curvature = step.get(self.variables.len()).map_or(0.0, |own| (pivot / own / own).max(0.0));
        let diagonal = self.conjugate(corner.variable).1 + own_curvature;
        let roots = self.variables.iter().map(|&i| self.roots[i]).chain([diagonal.sqrt()]);
        let step_size: f64 = step.iter().zip(roots).map(|(s, root)| s.abs() * root).sum();
        let size = self.size(&self.base.point) + diagonal.sqrt() * self.base.point[corner.variable].abs();
        let noise = step.iter().map(|s| s.abs()).sum::<f64>() * (corner.error + self.base.error)
            + step_size * self.unit * (2.0 * size + step_size);
        let (independence, relative_size) = (own_curvature / diagonal, step_size / size);
        Measurement { step, row, column, diagonal, curvature, pivot, noise, independence, relative_size }
    }

    pub fn push(&mut self, corner: Corner, measured: Measurement) {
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
        self.variables.extend((corner.entries.len() > self.variables.len()).then_some(corner.variable));
        self.steps.push(measured.step);
        self.corners.push(corner);
    }
}
