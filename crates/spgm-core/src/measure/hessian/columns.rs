//! The columns of the Hessian, each from a step that suits its variable.

use faer::Mat;

use super::HessianError;
use crate::problem::region::Region;
use crate::{Oracle, Precision};

/// A step that changes nothing is lengthened by this factor, and one that leaves the domain is shortened by it.
const JUMP: f64 = 1e3;
/// The most such jumps: enough for a variable of 1e-30 whose natural size is 1.
const JUMPS: usize = 12;
/// Two steps in this ratio are compared to estimate the error of a column.
const RATIO: f64 = 8.0;
/// The most times that a step is changed by that ratio.
const REFINEMENTS: usize = 12;
/// Two steps that disagree by more than this share are both too long to say which way the error falls.
const GROSS: f64 = 0.05;

/// One column of the Hessian, over all variables.
pub(super) struct Column {
    pub entries: Vec<f64>,
    /// How much each entry changed with a shorter step.
    pub errors: Vec<f64>,
}

/// Evaluates the gradient beside one point.
pub(super) struct Stencil<'a, O: ?Sized> {
    oracle: &'a mut O,
    region: &'a Region,
    precision: Precision,
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    evaluations: u64,
    /// What the rounding of the gradient grows with: see [`Self::columns`].
    size: f64,
}

type Outcome<T, O> = Result<T, HessianError<<O as Oracle>::Error>>;

impl<'a, O: Oracle + ?Sized> Stencil<'a, O> {
    pub fn new(
        oracle: &'a mut O,
        point: Vec<f64>,
        region: &'a Region,
        precision: Precision,
    ) -> Outcome<Self, O> {
        let mut gradient = vec![0.0; point.len()];
        let value = oracle.evaluate(&point, &mut gradient).map_err(HessianError::Oracle)?;
        if !is_finite(value, &gradient) {
            return Err(HessianError::NonFinite { index: None });
        }
        Ok(Self { oracle, region, precision, point, value, gradient, evaluations: 1, size: 0.0 })
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The columns of the variables in `free`.
    ///
    /// The gradient's entry `i` is rounded by about `ε·√(Hᵢᵢ·size)`, with `size = |f| + Σ Hⱼⱼxⱼ²`. So a
    /// step of `∛ε·√(size/Hᵢᵢ)` balances rounding against truncation, if `f` bends on that scale.
    pub fn columns(&mut self, free: &[usize]) -> Outcome<Vec<Column>, O> {
        let rough = free.iter().map(|&i| self.rough_curvature(i)).collect::<Outcome<Vec<_>, O>>()?;
        let squares = free.iter().zip(&rough).map(|(&i, (_, curvature))| curvature * self.point[i].powi(2));
        self.size = self.size.max(self.value.abs() + squares.sum::<f64>());
        let size = self.size;
        free.iter().zip(rough).map(|(&i, rough)| self.column(i, rough, size)).collect()
    }

    /// The columns of the Hessian in `z`, where these variables move by `axes·z`.
    pub fn columns_along(&mut self, variables: &[usize], axes: &Mat<f64>) -> Outcome<Vec<Column>, O> {
        // Only one axis is stepped along at a time, so each has bounds of its own.
        let reach = |sign: f64| {
            let along = |k: usize| {
                let room = variables.iter().zip(axes.col(k).iter()).map(|(&i, entry)| {
                    (if sign * entry < 0.0 { self.room(i).0 } else { self.room(i).1 }) / entry.abs()
                });
                sign * room.fold(f64::INFINITY, f64::min)
            };
            (0..variables.len()).map(along).collect::<Vec<_>>().into()
        };
        let region = Region::new([reach(-1.0), reach(1.0), 0.0.into()], variables.len())?;
        let (mut x, mut full) = (self.point.clone(), self.gradient.clone());
        let mut oracle = |z: &[f64], gradient: &mut [f64]| -> Result<f64, O::Error> {
            for (j, &i) in variables.iter().enumerate() {
                x[i] = self.point[i] + z.iter().enumerate().map(|(k, z)| z * axes[(j, k)]).sum::<f64>();
                self.precision.round(&mut x[i..=i]);
                x[i] = self.region.term(i).project(x[i]);
            }
            self.evaluations += 1;
            let value = self.oracle.evaluate(&x, &mut full)?;
            for (k, slope) in gradient.iter_mut().enumerate() {
                *slope = variables.iter().zip(axes.col(k).iter()).map(|(&i, entry)| entry * full[i]).sum();
            }
            Ok(value)
        };
        let inner = Stencil::new(&mut oracle, vec![0.0; variables.len()], &region, self.precision)?;
        Stencil { size: self.size, ..inner }.columns(&(0..variables.len()).collect::<Vec<_>>())
    }

    /// A step along a variable that changes its entry of the gradient, if any does, and the size of
    /// the curvature over that step.
    fn rough_curvature(&mut self, index: usize) -> Outcome<(f64, f64), O> {
        let (x, epsilon) = (self.point[index], self.precision.epsilon());
        let mut step = epsilon.cbrt() * if x.abs() > epsilon * epsilon { x.abs() } else { 1.0 };
        let (mut found, mut has_left_domain) = (None, false);
        for _ in 0..JUMPS {
            step = step.min(self.longest_step(index));
            let Some((offset, quotients)) = self.quotients(index, self.offsets(index, step)[0])? else {
                if found.is_some() {
                    break;
                }
                (step, has_left_domain) = (step / JUMP, true);
                continue;
            };
            found = Some((step, quotients[index].abs()));
            let is_seen = (quotients[index] * offset).abs() > JUMP * epsilon * self.gradient[index].abs();
            if is_seen || has_left_domain || step == self.longest_step(index) {
                break;
            }
            step *= JUMP;
        }
        found.ok_or(HessianError::NonFinite { index: Some(index) })
    }

    fn column(&mut self, index: usize, (rough_step, curvature): (f64, f64), size: f64) -> Outcome<Column, O> {
        let (epsilon, longest) = (self.precision.epsilon(), self.longest_step(index));
        let balanced = |curvature: f64| {
            Some(epsilon.cbrt() * (size / curvature.abs()).sqrt()).filter(|step| step.is_normal())
        };
        let mut step = balanced(curvature).unwrap_or(rough_step).min(longest);
        let mut has_left_domain = false;
        for jumps_left in (0..JUMPS).rev() {
            let Some(entries) = self.derivative(index, step)? else {
                (step, has_left_domain) = (step / JUMP, true);
                continue;
            };
            // The rough curvature is far too large if the change that it saw was rounding.
            let next = balanced(entries[index]).unwrap_or(JUMP * step).min(longest);
            if next < RATIO * step || has_left_domain || curvature == 0.0 || jumps_left == 0 {
                return self.refine(index, step, entries);
            }
            step = next;
        }
        Err(HessianError::NonFinite { index: Some(index) })
    }

    /// Shortens the step, or else lengthens it, for as long as the columns of two steps agree better.
    fn refine(&mut self, index: usize, step: f64, first: Vec<f64>) -> Outcome<Column, O> {
        let error = |column: &Column| (column.errors[index] / column.entries[index]).abs();
        let Some(second) = self.derivative(index, step / RATIO)? else {
            return Ok(Column { errors: first.clone(), entries: first });
        };
        let mut best = compare(&first, &second);
        for (mut step, mut last, factor) in [(step / RATIO, second, 1.0 / RATIO), (step, first, RATIO)] {
            for _ in 0..REFINEMENTS {
                step *= factor;
                // The error is NaN for a variable that `f` is linear in.
                let is_settled = error(&best) <= self.precision.epsilon().sqrt() || error(&best).is_nan();
                if is_settled || step > self.longest_step(index) {
                    break;
                }
                let Some(next) = self.derivative(index, step)? else { break };
                let column = if factor < 1.0 { compare(&last, &next) } else { compare(&next, &last) };
                if error(&column) < error(&best) {
                    best = column;
                } else if error(&best) < GROSS {
                    break;
                }
                last = next;
            }
        }
        Ok(best)
    }

    /// The derivative of the gradient, from the parabola through the point and two beside it.
    fn derivative(&mut self, index: usize, step: f64) -> Outcome<Option<Vec<f64>>, O> {
        let [first, second] = self.offsets(index, step);
        let Some((a, over_a)) = self.quotients(index, first)? else { return Ok(None) };
        let Some((b, over_b)) = self.quotients(index, second)? else { return Ok(None) };
        // In a box with room for only one more number, the two coincide.
        let share = if a == b { 1.0 } else { b / (b - a) };
        Ok(Some(over_a.iter().zip(&over_b).map(|(p, q)| share * p + (1.0 - share) * q).collect()))
    }

    /// The room below and above a variable.
    fn room(&self, index: usize) -> (f64, f64) {
        let (term, x) = (self.region.term(index), self.point[index]);
        (x - term.lower, term.upper - x)
    }

    fn longest_step(&self, index: usize) -> f64 {
        let (below, above) = self.room(index);
        0.5 * below.max(above)
    }

    /// A step to either side, or two to one side if a bound is in the way. The first leads away
    /// from zero if it can, since that is where most domains end.
    fn offsets(&self, index: usize, step: f64) -> [f64; 2] {
        let ((below, above), x) = (self.room(index), self.point[index]);
        let step = step.max(self.precision.epsilon() * x.abs());
        if step <= below.min(above) {
            [step.copysign(x), -step.copysign(x)]
        } else {
            [1.0, 2.0].map(|multiple| multiple * if above > below { step } else { -step })
        }
    }

    /// The offset as it was rounded, and the change of the gradient divided by it; `None` outside the domain.
    fn quotients(&mut self, index: usize, offset: f64) -> Outcome<Option<(f64, Vec<f64>)>, O> {
        let x = self.point[index];
        let mut moved = [x + offset];
        self.precision.round(&mut moved);
        let moved = self.region.term(index).project(moved[0]);
        if !moved.is_finite() {
            return Ok(None);
        }
        let mut beside = vec![0.0; self.point.len()];
        self.point[index] = moved;
        let evaluated = self.oracle.evaluate(&self.point, &mut beside);
        (self.point[index], self.evaluations) = (x, self.evaluations + 1);
        let value = evaluated.map_err(HessianError::Oracle)?;
        beside.iter_mut().zip(&self.gradient).for_each(|(entry, g)| *entry = (*entry - g) / (moved - x));
        Ok(is_finite(value, &beside).then_some((moved - x, beside)))
    }
}

fn is_finite(value: f64, entries: &[f64]) -> bool {
    value.is_finite() && entries.iter().all(|entry| entry.is_finite())
}

fn compare(longer: &[f64], shorter: &[f64]) -> Column {
    Column {
        entries: longer.to_vec(),
        errors: longer.iter().zip(shorter).map(|(a, b)| (a - b).abs()).collect(),
    }
}
