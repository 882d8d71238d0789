//! The probe's model of the inverse Hessian: limited-memory BFGS over a learnt diagonal.

use super::line_search::Secant;
use crate::linalg::{self, Ring, Vector, sweep};

/// The diagonal is used once `mean(h)·mean(1/h)` exceeds this. A nearly uniform one is mostly
/// noise, and changing it at every step would spoil the conjugacy of the directions.
const SPREAD: f64 = 4.0;
/// How far an entry of the diagonal may stray from the curvature along the latest step.
const RANGE: f64 = 1e30;
/// One update leaves at least this share of an entry, since its subtraction can cancel to nothing.
const KEPT: f64 = 1e-6;
/// A step that fits a parabola worse than this shows the Hessian to be changing, and old pairs to be stale.
const STEADY: f64 = 0.01;
/// A memory that has grown then sheds this many pairs for the one that it gains.
const SHED: usize = 2;
/// A pair is not made conjugate if less than this share of its curvature would be left.
const LEAST_LEFT: f64 = 1e-4;
/// Nor if the two pairs are further than this from having one symmetric Hessian.
const ASYMMETRY: f64 = 0.03;

#[derive(Clone, Debug)]
pub(crate) struct Curvature {
    /// The pairs `(s, y)`, oldest first, then spares.
    pub steps: Ring,
    pub changes: Ring,
    pub len: usize,
    /// The pairs that are kept whatever the function does, and the most that the rings may grow to.
    pub least: usize,
    pub limit: usize,
    /// `sᵢᵀyⱼ` for `i < j` at `j·k + i`, for the pairs `j < crossed`.
    cross: Vec<f64>,
    crossed: usize,
    /// `1/(sᵢᵀyᵢ)`.
    pub inverse_curvatures: Vec<f64>,
    /// `h`, the estimate of the Hessian's diagonal, up to a factor.
    pub diagonal: Vector,
    pub uses_diagonal: bool,
    /// Whether variables can be held on a bound or at zero.
    pub has_faces: bool,
    /// The initial matrix is `scale/h`, or `scale` alone.
    pub scale: f64,
    coefficients: Vec<f64>,
    products: Vec<f64>,
}

/// Inner products of a candidate pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    /// `g_baseᵀs`.
    pub slope: f64,
    pub sy: f64,
    pub ss: f64,
    yy: f64,
    /// `Σ h·s²`.
    shs: f64,
    /// `Σ y²/h`.
    yhy: f64,
}

/// How a step went, and what the base is to do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Advance<'a> {
    /// The share of the step that the base moves by.
    pub fraction: f64,
    pub secant: &'a Secant,
    /// Whether it rose, and the base stays behind. Stopping at kinks roughens a step, and a long
    /// scale would do so again.
    pub overshot: bool,
}

impl Curvature {
    pub fn new(dimension: usize, memory: usize) -> Self {
        let vectors = || Ring::zeros(memory, dimension);
        let mut model = Self {
            steps: vectors(),
            changes: vectors(),
            len: 0,
            least: memory,
            limit: memory,
            cross: vec![0.0; memory * memory],
            crossed: 0,
            inverse_curvatures: vec![0.0; memory],
            diagonal: Vector::zeros(dimension),
            uses_diagonal: false,
            has_faces: false,
            scale: 0.0,
            coefficients: vec![0.0; memory],
            products: vec![0.0; memory],
        };
        model.forget();
        model
    }

    /// Back to a multiple of the identity.
    pub fn forget(&mut self) {
        (self.len, self.crossed, self.uses_diagonal) = (0, 0, false);
        self.diagonal.fill(1.0);
    }

    /// A variable whose squared step is not above this tells nothing of its own curvature: it was
    /// held, and its gradient changed through the others.
    fn still(&self) -> f64 {
        if self.has_faces { 0.0 } else { -1.0 }
    }

    /// Makes the diagonal that of variables which are each scaled by their own size, or by `least`
    /// if that is more. Returns the norm of `gradient` in those variables.
    pub(super) fn scale_by_sizes(&mut self, point: &[f64], gradient: &[f64], least: f64) -> f64 {
        let mut squares = 0.0;
        for ((h, x), g) in self.diagonal.iter_mut().zip(point).zip(gradient) {
            let size = if *x == 0.0 { 1.0 } else { x.abs().max(least).clamp(RANGE.powi(-2), RANGE.powi(2)) };
            (*h, squares) = (1.0 / (size * size), squares + (g * size).powi(2));
        }
        self.uses_diagonal = true;
        squares.sqrt()
    }

    pub(super) fn measure(&self, [point, gradient]: [&[f64]; 2], [base, base_gradient]: [&[f64]; 2]) -> Pair {
        let [slope, sy, ss, yy, shs, yhy] = sweep!(
            with [still = self.still()]
            read [x = point, g = gradient, x_base = base, g_base = base_gradient, h = self.diagonal]
            write []
            sum [gs, sy, ss, yy, shs, yhy]
            {
                let (s, y) = (x - x_base, g - g_base);
                gs += g_base * s;
                sy += s * y;
                ss += s * s;
                let moved = y.only_if((s * s).above(still));
                yy += moved * moved;
                shs += h * s * s;
                yhy += moved * moved / h;
            }
        );
        Pair { slope, sy, ss, yy, shs, yhy }
    }

    /// Stores the measured pair and moves the base by `fraction` of it, in one pass.
    /// Returns `false`, having done nothing, if the pair has no usable curvature.
    pub(super) fn push(
        &mut self,
        pair: &Pair,
        Advance { fraction, secant, overshot }: Advance<'_>,
        [point, gradient]: [&[f64]; 2],
        [base, base_gradient]: [&mut [f64]; 2],
    ) -> bool {
        // Gilbert and Lemaréchal: rescale h so that Σ y²/h = sᵀy, then apply the BFGS update's diagonal.
        let (rescale, typical) = (pair.yhy / pair.sy, pair.yy / pair.sy);
        let (gain, loss) = (1.0 / pair.sy, rescale / pair.shs);
        if !(pair.sy > 0.0
            && [rescale, gain, loss, typical * RANGE, typical / RANGE].iter().all(|x| x.is_normal()))
        {
            return false;
        }
        if !secant.fits_parabola(STEADY) {
            (0..(SHED).min((self.len + 1).saturating_sub(self.least))).for_each(|_| self.drop_oldest());
        }
        let slot = self.make_room();
        let [shs, yhy, sum, inverse_sum, count] = sweep!(
            with [
                back = 1.0 - fraction, rescale = rescale, gain = gain, loss = loss, kept = KEPT * rescale,
                least = typical / RANGE, most = typical * RANGE, one = 1.0, still = self.still()
            ]
            read [x = point, g = gradient]
            write [x_base = base, g_base = base_gradient, s = self.steps[slot], y = self.changes[slot], h = self.diagonal]
            sum [shs, yhy, sum, inverse_sum, count]
            {
                (s, y) = (x - x_base, g - g_base);
                (x_base, g_base) = (x - back * s, g - back * y);
                let has_moved = (s * s).above(still);
                let (part, moved) = (one.only_if(has_moved), y.only_if(has_moved));
                let updated = h * (rescale - loss * h * s * s) + gain * moved * moved;
                // In this order an update that is NaN is ignored.
                h = (kept * h).at_least(updated).at_least(least).at_most(most);
                let inverse = one / h;
                shs += h * s * s;
                yhy += inverse * moved * moved;
                sum += part * h;
                inverse_sum += part * inverse;
                count += part;
            }
        );
        self.inverse_curvatures[slot] = gain;
        self.uses_diagonal = sum * inverse_sum > SPREAD * count * count;
        // The shorter Barzilai–Borwein step is the one most often accepted. On a quadratic any step
        // is, and the geometric mean of the two keeps the directions conjugate for longer.
        let (ss, yy) = if self.uses_diagonal { (shs, yhy) } else { (pair.ss, pair.yy) };
        let (short, mean) = (pair.sy / yy, (ss / yy).sqrt());
        self.scale = match secant.is_quadratic() {
            _ if overshot => short,
            true => mean,
            // A memory that can grow keeps the stiff directions, so a quarter of the way there is safe.
            false if self.limit > self.least => short * (mean / short).sqrt().sqrt(),
            false => short,
        };
        true
    }

    /// Makes room for `memory` pairs, unless that cannot be allocated.
    fn grow(&mut self, memory: usize) {
        let old = self.steps.count();
        if crate::check_room(2 * memory - old, self.diagonal.len()).is_err() {
            return self.limit = old;
        }
        self.steps.grow(memory);
        self.changes.grow(memory);
        let mut cross = vec![0.0; memory * memory];
        cross
            .chunks_mut(memory)
            .zip(self.cross.chunks(old))
            .for_each(|(to, from)| to[..old].copy_from_slice(from));
        self.cross = cross;
        for list in [&mut self.inverse_curvatures, &mut self.coefficients, &mut self.products] {
            list.resize(memory, 0.0);
        }
    }

    /// `(a, b)` such that the initial Hessian `D` has the entries `a·h + b`.
    pub(super) fn initial(&self) -> (f64, f64) {
        if self.uses_diagonal { (1.0 / self.scale, 0.0) } else { (0.0, 1.0 / self.scale) }
    }

    /// Drops all but the latest `count` pairs.
    pub(super) fn keep_latest(&mut self, count: usize) {
        (count..self.len).for_each(|_| self.drop_oldest());
    }

    /// Drops the pairs, and keeps the initial matrix.
    pub(super) fn forget_pairs(&mut self) {
        (self.len, self.crossed) = (0, 0);
    }

    /// Moves `base` along the latest pair, so that the step from it to `point` is conjugate to that
    /// pair. On a quadratic this is where an exact line search would have left it.
    pub(super) fn conjugate(
        &self,
        pair: &Pair,
        [point, gradient]: [&[f64]; 2],
        [base, base_gradient]: [&mut [f64]; 2],
    ) -> bool {
        let Some(last) = self.len.checked_sub(1) else { return false };
        let (step, change, inverse) = (&self.steps[last], &self.changes[last], self.inverse_curvatures[last]);
        let [first, second] = sweep!(
            with []
            read [x = point, g = gradient, x_base = base, g_base = base_gradient, s = step, y = change]
            write []
            sum [first, second]
            {
                first += (x - x_base) * y;
                second += (g - g_base) * s;
            }
        );
        let (overlap, asymmetry) = (0.5 * (first + second), first - second);
        let left = pair.sy - overlap * overlap * inverse;
        let is_sound =
            left > LEAST_LEFT * pair.sy && asymmetry * asymmetry * inverse < ASYMMETRY.powi(2) * left;
        if is_sound {
            linalg::accumulate(1.0, base, 1, |_| (overlap * inverse, step));
            linalg::accumulate(1.0, base_gradient, 1, |_| (overlap * inverse, change));
        }
        is_sound
    }

    /// Drops the oldest pair if need be, and returns the slot of the new one.
    fn make_room(&mut self) -> usize {
        if self.len == self.steps.count() && self.len < self.limit {
            self.grow(self.limit.min(2 * self.len));
        }
        if self.len == self.steps.count() {
            self.drop_oldest();
        }
        self.len += 1;
        self.len - 1
    }

    fn drop_oldest(&mut self) {
        let memory = self.steps.count();
        self.steps.rotate();
        self.changes.rotate();
        self.inverse_curvatures.copy_within(1..self.len, 0);
        let used = self.len * memory;
        self.cross.copy_within((memory + 1).min(used)..used, 0);
        (self.len, self.crossed) = (self.len - 1, self.crossed.saturating_sub(1));
    }

    /// `out = base − step·H·gradient`.
    ///
    /// This is the two-loop recursion with its inner products taken from `SᵀY`, so that each loop
    /// is one pass over the history instead of `k` dependent ones.
    pub(super) fn descend(&mut self, base: &[f64], gradient: &[f64], step: f64, out: &mut [f64]) {
        self.descend_over(None, [base, gradient], step, out);
    }

    /// The same with another diagonal, if one is given. Infinite entries hold variables that no step has moved.
    pub(super) fn descend_over(
        &mut self,
        other: Option<&[f64]>,
        [base, gradient]: [&[f64]; 2],
        step: f64,
        out: &mut [f64],
    ) {
        let Self {
            steps, changes, cross, inverse_curvatures, coefficients: alpha, products, diagonal, ..
        } = self;
        let (len, memory) = (self.len, steps.count());
        if self.crossed == len {
            linalg::dots(len, |i| &steps[i], [gradient], |i, [sg]| alpha[i] = sg);
        }
        for j in self.crossed..len {
            linalg::dots(
                len,
                |i| &steps[i],
                [gradient, &changes[j]],
                |i, [sg, sy]| {
                    (alpha[i], cross[j * memory + i]) = (sg, sy);
                },
            );
        }
        self.crossed = len;
        for j in (0..len).rev() {
            let (older, [own, ..]) = alpha.split_at_mut(j) else { continue };
            *own *= inverse_curvatures[j];
            older.iter_mut().zip(&cross[j * memory..]).for_each(|(alpha, sy)| *alpha -= *own * sy);
        }

        let divisor = other.or(self.uses_diagonal.then_some(&diagonal[..]));
        linalg::reduce_and_project(out, (gradient, divisor), &alpha[..len], |i| &changes[i], products);

        for j in 0..len {
            let earlier: f64 =
                alpha[..j].iter().zip(&cross[j * memory..]).map(|(alpha, sy)| alpha * sy).sum();
            alpha[j] -= inverse_curvatures[j] * (self.scale * products[j] + earlier);
        }
        // The base comes last, so that a short step is not rounded at the size of the point.
        let term = |i: usize| if i < len { (-step * alpha[i], &steps[i][..]) } else { (1.0, base) };
        linalg::accumulate(-step * self.scale, out, len + 1, term);
    }
}
