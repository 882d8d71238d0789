//! The dual active-set method of Goldfarb and Idnani (1983), with warm starts and bounded multipliers.
//!
//! Every term has a slope. An inactive term's is that of one of its linear pieces; an active term sits on a
//! corner, with a slope between those on either side. The point always minimises the quadratic plus these
//! slopes. A term whose value is outside its piece has its slope moved until that is no longer so.

use super::basis::Basis;
use super::kernels::{dot, vectorised};
use super::{Metric, Program, Term};
use crate::error::{Error, check_length};

/// A row depends on the active ones if no more than this share of it lies beyond them.
const DEPENDENT: f64 = 1e-11;
/// The relative rounding error of a term's value.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The point is the minimiser, to rounding.
    Optimal,
    /// The hard sides contradict each other. The multipliers are those of a combination that shows it:
    /// its coefficients cancel, and its sides do not.
    Infeasible,
    /// The solver cycled, or met a number that is not finite. The point means nothing.
    Failed,
}

/// Where a term stands.
#[derive(Clone, Copy, Debug, Default)]
struct Place {
    slope: f64,
    /// The values that agree with the slope; for an active term, its corner twice.
    piece: [f64; 2],
    /// `Σ|aᵢ|·‖row i of J‖`, which bounds `‖Jᵀa‖` and sets the size of its rounding.
    reach: f64,
    /// Whether it is active, or repeats active terms, and so is not checked.
    is_settled: bool,
}

/// The solver, with its Hessian and its last solution.
///
/// A solve begins from the last active set. It costs `O(n²)` for each active row, and as much for each
/// change of the set.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct DualActiveSet {
    basis: Basis,
    pub(super) point: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    /// For each term, which of its lower side, kink and upper side it was last active on.
    corners: Vec<u8>,
    #[cfg_attr(feature = "serde", serde(skip))]
    places: Vec<Place>,
    #[cfg_attr(feature = "serde", serde(skip))]
    work: [Vec<f64>; 2],
    /// The length of the point's coordinates, or the most that it has been since they were computed afresh.
    length: f64,
}

impl DualActiveSet {
    /// A solver for programs with this Hessian.
    pub fn new(metric: Metric) -> Self {
        let (point, multipliers, corners, places, work) = Default::default();
        Self { basis: Basis::new(metric), point, multipliers, corners, places, work, length: 0.0 }
    }

    /// The Hessian. After a solve or [`hold`](Self::hold), the columns from `active().len()` on are the
    /// directions that the active terms leave free.
    pub fn metric(&self) -> &Metric {
        &self.basis.metric
    }

    /// The Hessian, to update or replace. The active set stays, as the next solve's first guess.
    pub fn metric_mut(&mut self) -> &mut Metric {
        &mut self.basis.metric
    }

    /// The last solution. A variable on a bound or kink is exactly there.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// One `λ` for each variable and then each row, with `g + Hx = Σ λᵢaᵢ`: positive on a lower side, and
    /// negative on an upper one.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The active terms, which are independent.
    pub fn active(&self) -> &[usize] {
        &self.basis.active
    }

    /// Makes these terms the active ones, in this order and without those that depend on earlier ones.
    /// It is the next solve's first guess.
    ///
    /// # Errors
    ///
    /// If the program has another dimension than the Hessian.
    pub fn hold(&mut self, program: &Program<'_>, terms: &[usize]) -> Result<(), Error> {
        check_length("the gradient", self.basis.metric.dimension, program.gradient.len())?;
        vectorised(
            #[inline(always)]
            || {
                self.prepare(program);
                for &index in terms.iter().filter(|index| **index < program.terms()) {
                    self.try_to_push(program, index);
                }
            },
        );
        Ok(())
    }

    /// Solves the program. The last active set is only a guess, so the rows may have changed in any way.
    ///
    /// # Errors
    ///
    /// If the program has another dimension than the Hessian.
    pub fn solve(&mut self, program: &Program<'_>) -> Result<Outcome, Error> {
        check_length("the gradient", self.basis.metric.dimension, program.gradient.len())?;
        let outcome = vectorised(
            #[inline(always)]
            || self.iterate(program),
        );
        if outcome != Outcome::Infeasible {
            self.multipliers.clear();
            self.multipliers.extend(self.places.iter().map(|place| 0.0 - place.slope));
        }
        let is_finite = self.point.iter().chain(&self.multipliers).all(|entry| entry.is_finite());
        Ok(if is_finite { outcome } else { Outcome::Failed })
    }

    #[inline(always)]
    fn iterate(&mut self, program: &Program<'_>) -> Outcome {
        self.warm_start(program);
        let mut is_fresh = false;
        let mut must_refresh = true;
        for _ in 0..20 * program.terms() + 50 {
            if must_refresh {
                self.minimize_on_active_set(program);
                (is_fresh, must_refresh) = (true, self.release_worst(program));
            } else if let Some(index) = self.most_violated(program) {
                if !self.enter(program, index) {
                    return Outcome::Infeasible;
                }
                is_fresh = false;
            } else if is_fresh {
                return Outcome::Optimal;
            } else {
                must_refresh = true;
            }
        }
        Outcome::Failed
    }

    /// Makes every term inactive, and returns those that were active.
    #[inline(always)]
    fn prepare(&mut self, program: &Program<'_>) -> Vec<usize> {
        let n = self.basis.metric.dimension;
        for vector in self.work.iter_mut().chain([&mut self.point]) {
            vector.resize(n, 0.0);
        }
        let norms = &mut self.work[0];
        norms.fill(0.0);
        for column in self.basis.metric.columns() {
            norms.iter_mut().zip(column).for_each(|(norm, entry)| *norm += entry * entry);
        }
        norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
        self.corners.resize(program.terms(), 0);
        self.places.clear();
        for index in 0..program.terms() {
            let reach = match program.row(index) {
                Some(row) => row.iter().zip(&*norms).map(|(a, norm)| a.abs() * norm).sum(),
                None => norms[index],
            };
            let (term, slope) = (program.term(index), program.term(index).first_slope());
            self.places.push(Place { slope, piece: term.piece(slope), reach, is_settled: false });
        }
        self.basis.clear()
    }

    #[inline(always)]
    fn warm_start(&mut self, program: &Program<'_>) {
        let mut guess = self.prepare(program);
        // Bounds go first: they never change, so their part of the factorisation is still in place.
        guess.sort_by_key(|index| *index >= program.gradient.len());
        for index in guess.into_iter().filter(|index| *index < program.terms()) {
            let term = program.term(index);
            let named = corners(term)[usize::from(self.corners[index]).min(2)];
            let corner = if named.is_finite() { named } else { term.upper };
            let [left, right] = term.slopes(corner);
            if corner.is_finite() && left < right && self.try_to_push(program, index) {
                self.activate(term, index, corner);
            }
        }
    }

    #[inline(always)]
    fn try_to_push(&mut self, program: &Program<'_>, index: usize) -> bool {
        let least = DEPENDENT.max(program.term(index).accuracy) * self.places[index].reach;
        let is_independent = self.basis.look_at(program, index).sqrt() > least;
        if is_independent {
            self.basis.push(index);
        }
        is_independent
    }

    #[inline(always)]
    fn activate(&mut self, term: &Term, index: usize, corner: f64) {
        self.corners[index] = if corner == term.lower { 0 } else { 1 + u8::from(corner == term.upper) };
        self.places[index] = Place { piece: [corner; 2], is_settled: true, ..self.places[index] };
    }

    /// Puts the active term at `position` on the piece with this slope.
    #[inline(always)]
    fn release(&mut self, program: &Program<'_>, position: usize, slope: f64) {
        let index = self.basis.active[position];
        self.basis.remove(position);
        self.places[index] = Place { slope, piece: program.term(index).piece(slope), ..self.places[index] };
        self.places.iter_mut().for_each(|place| place.is_settled = false);
        self.basis.active.iter().for_each(|index| self.places[*index].is_settled = true);
    }

    /// Computes the point and the active slopes afresh.
    #[inline(always)]
    fn minimize_on_active_set(&mut self, program: &Program<'_>) {
        let (basis, [sum, v]) = (&self.basis, &mut self.work);
        let q = basis.active.len();
        basis.active.iter().for_each(|index| self.places[*index].slope = 0.0);
        sum.copy_from_slice(program.gradient);
        for (index, place) in self.places.iter().enumerate() {
            program.add_to(sum, place.slope, index);
        }
        for (entry, column) in v.iter_mut().zip(basis.metric.columns()) {
            *entry = -dot(sum, column);
        }
        self.point.fill(0.0);
        basis.add_step(&mut self.point, 1.0, q, &v[q..]);
        self.length = dot(&v[q..], &v[q..]).sqrt();
        // The second pass removes what rounding has left of the active rows' residuals.
        for _ in 0..2 {
            for (entry, &index) in sum.iter_mut().zip(&basis.active) {
                *entry = self.places[index].piece[0] - program.value(index, &self.point);
            }
            basis.solve_transposed(sum);
            basis.add_step(&mut self.point, 1.0, 0, &sum[..q]);
            self.length += dot(&sum[..q], sum).sqrt();
            v.iter_mut().zip(&sum[..q]).for_each(|(v, step)| *v -= step);
        }
        basis.solve(v);
        for (&index, slope) in basis.active.iter().zip(v) {
            self.places[index].slope = *slope;
            if let Some(x) = self.point.get_mut(index) {
                *x = self.places[index].piece[0];
            }
        }
    }

    /// Releases the active term whose slope is furthest out of its range, if one is by more than rounding.
    #[inline(always)]
    fn release_worst(&mut self, program: &Program<'_>) -> bool {
        let (mut worst, mut most, mut size) = (None, 0.0, self.length);
        for (position, &index) in self.basis.active.iter().enumerate() {
            let place = &self.places[index];
            let [left, right] = program.term(index).slopes(place.piece[0]);
            let allowed = place.slope.max(left).min(right);
            let excess = (place.slope - allowed).abs() * place.reach;
            size = size.max(place.slope.abs() * place.reach);
            if excess > most {
                (worst, most) = (Some((position, allowed)), excess);
            }
        }
        if let Some((position, slope)) = worst.filter(|_| most > ROUNDING * size) {
            self.release(program, position, slope);
            return true;
        }
        for &index in &self.basis.active {
            let place = &mut self.places[index];
            let [left, right] = program.term(index).slopes(place.piece[0]);
            place.slope = place.slope.max(left).min(right);
        }
        false
    }

    #[inline(always)]
    fn most_violated(&self, program: &Program<'_>) -> Option<usize> {
        let (mut worst, mut most) = (None, 0.0);
        for (index, place) in self.places.iter().enumerate() {
            if !place.is_settled {
                let value = program.value(index, &self.point);
                let violation = (place.piece[0] - value).max(value - place.piece[1]);
                if violation > most * place.reach
                    && violation > ROUNDING * place.reach * self.length
                    && violation > program.explained(index, &self.point)
                {
                    (worst, most) = (Some(index), violation / place.reach);
                }
            }
        }
        worst
    }

    /// Moves a violated term's slope until it is active or on its next piece. `false` if nothing limits that.
    #[inline(always)]
    fn enter(&mut self, program: &Program<'_>, index: usize) -> bool {
        let (term, Place { piece, reach, slope: first, .. }) = (program.term(index), self.places[index]);
        let is_above = program.value(index, &self.point) > piece[1];
        let (sign, corner) = if is_above { (1.0, piece[1]) } else { (-1.0, piece[0]) };
        let next_slope = term.slopes(corner)[usize::from(is_above)];
        loop {
            let q = self.basis.active.len();
            let beyond = self.basis.look_at(program, index);
            let is_independent = beyond.sqrt() > DEPENDENT * reach;
            self.work[0].iter_mut().zip(&self.basis.image).for_each(|(rate, entry)| *rate = -sign * entry);
            self.basis.solve(&mut self.work[0]);
            let violation = (sign * (program.value(index, &self.point) - corner)).max(0.0);
            if !is_independent && self.places[index].slope == first && violation <= self.doubt(program, index)
            {
                self.places[index].is_settled = true;
                return true;
            }
            let to_corner = if is_independent { violation / beyond } else { f64::INFINITY };
            let to_next_piece = sign * (next_slope - self.places[index].slope);
            let (to_release, released) = self.first_release(program, reach);
            let step = to_corner.min(to_next_piece).min(to_release);
            if !step.is_finite() {
                self.record_conflict(index, sign, reach);
                return false;
            }
            self.places[index].slope += sign * step;
            for (&other, rate) in self.basis.active.iter().zip(&self.work[0]) {
                self.places[other].slope += step * rate;
            }
            if is_independent {
                self.basis.add_step(&mut self.point, -sign * step, q, &self.basis.image[q..]);
                self.length = self.length.max(step * beyond.sqrt());
            }
            if step == to_corner {
                self.basis.push(index);
                self.activate(term, index, corner);
                return true;
            } else if step == to_next_piece {
                (self.places[index].slope, self.places[index].piece) = (next_slope, term.piece(next_slope));
                return true;
            }
            self.release(program, released.0, released.1);
        }
    }

    /// How far a term may disagree with the active ones that it is a combination of.
    #[inline(always)]
    fn doubt(&self, program: &Program<'_>, index: usize) -> f64 {
        let of = |i: usize| program.term(i).tolerance + 8.0 * ROUNDING * self.places[i].reach * self.length;
        of(index)
            + self.basis.active.iter().zip(&self.work[0]).map(|(i, rate)| rate.abs() * of(*i)).sum::<f64>()
    }

    /// The step at which the first active slope leaves its range, with its position and that end of the range.
    #[inline(always)]
    fn first_release(&self, program: &Program<'_>, reach: f64) -> (f64, (usize, f64)) {
        let mut first = (f64::INFINITY, (0, 0.0));
        for (position, (&index, &rate)) in self.basis.active.iter().zip(&self.work[0]).enumerate() {
            let place = &self.places[index];
            if rate.abs() * place.reach > DEPENDENT * reach {
                let end = program.term(index).slopes(place.piece[0])[usize::from(rate > 0.0)];
                let step = ((end - place.slope) / rate).max(0.0);
                first = if step < first.0 { (step, (position, end)) } else { first };
            }
        }
        first
    }

    fn record_conflict(&mut self, index: usize, sign: f64, reach: f64) {
        self.multipliers = vec![0.0; self.places.len()];
        self.multipliers[index] = -sign;
        for (&other, rate) in self.basis.active.iter().zip(&self.work[0]) {
            if rate.abs() * self.places[other].reach > DEPENDENT * reach {
                self.multipliers[other] = -rate;
            }
        }
    }
}

fn corners(term: &Term) -> [f64; 3] {
    [term.lower, term.kink, term.upper]
}
