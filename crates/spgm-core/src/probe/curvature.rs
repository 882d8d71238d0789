//! The probe's model of the inverse Hessian: limited-memory BFGS over a learnt diagonal.

use super::Evaluation;
use super::line_search::Secant;
use super::pairs::Pairs;
use super::retention::Retention;
use super::tuning::TUNING;
use super::two_loop::{self, Descent, TwoLoop};
use crate::linalg::{self, Vector, sweep};

#[derive(Clone, Debug)]
pub(crate) struct Curvature {
    pub pairs: Pairs,
    pub retention: Retention,
    /// `h`, the estimate of the Hessian's diagonal, up to a factor.
    pub diagonal: Vector,
    pub uses_diagonal: bool,
    /// Whether variables can be held on a bound or at zero.
    pub has_faces: bool,
    /// The initial matrix is `scale/h`, or `scale` alone.
    pub scale: f64,
    two_loop: TwoLoop,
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
    pub outcome: Outcome,
    /// Whether some variable stayed on a kink.
    pub held_some: bool,
}

/// What a step says of the model's scale.
#[derive(Clone, Copy, Debug)]
pub(super) enum Outcome {
    /// It was this multiple of the model's step.
    Modelled(f64),
    /// It rose, and the base stays behind. Stopping at kinks roughens a step, and a long scale would
    /// do so again.
    Overshot,
    /// The guard chose it.
    Foreign,
}

impl Outcome {
    pub fn of(evaluation: &Evaluation<'_>, step: f64) -> Self {
        if evaluation.was_proposed { Self::Modelled(step) } else { Self::Foreign }
    }
}

impl Curvature {
    #[inline]
    pub fn new(dimension: usize, memory: usize) -> Self {
        Self {
            pairs: Pairs::new(dimension, memory, two_loop::is_short(dimension)),
            retention: Retention::fixed(memory),
            diagonal: Vector::filled(dimension, 1.0),
            uses_diagonal: false,
            has_faces: false,
            scale: 0.0,
            two_loop: TwoLoop::new(dimension, memory),
        }
    }

    /// Back to a multiple of the identity.
    pub fn forget(&mut self) {
        self.pairs.keep_latest(0);
        self.uses_diagonal = false;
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
            let size =
                if *x == 0.0 { 1.0 } else { x.abs().max(least).clamp(TUNING.least_sizes, TUNING.most_sizes) };
            (*h, squares) = (1.0 / (size * size), squares + (g * size).powi(2));
        }
        self.uses_diagonal = true;
        squares.sqrt()
    }

    #[inline]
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
    #[inline]
    pub(super) fn push(
        &mut self,
        pair: &Pair,
        advance @ Advance { fraction, secant, outcome, .. }: Advance<'_>,
        [point, gradient]: [&[f64]; 2],
        [base, base_gradient]: [&mut [f64]; 2],
    ) -> bool {
        // Gilbert and Lemaréchal: rescale h so that Σ y²/h = sᵀy, then apply the BFGS update's diagonal.
        let (rescale, typical) = (pair.yhy / pair.sy, pair.yy / pair.sy);
        let (gain, loss) = (1.0 / pair.sy, rescale / pair.shs);
        if !(pair.sy > 0.0
            && [rescale, gain, loss, typical * TUNING.range, typical / TUNING.range]
                .iter()
                .all(|x| x.is_normal()))
        {
            return false;
        }
        if self.retention.make_room(&mut self.pairs, &advance, pair.ss * gain * typical) {
            self.two_loop = TwoLoop::new(point.len(), self.pairs.capacity());
        }
        let half = 0.5 * point.len() as f64;
        let emphasis = if secant.fits_parabola(TUNING.steady) {
            half.sqrt().max(TUNING.least_emphasis).min(half).max(1.0)
        } else {
            1.0
        };
        let (still, [step, change]) = (self.still(), self.pairs.push(gain, pair.yy * gain));
        let [shs, yhy, sum, inverse_sum, count] = sweep!(
            with [
                back = 1.0 - fraction, rescale = rescale, gain = emphasis * gain, loss = loss, kept = TUNING.kept * rescale,
                least = typical / TUNING.range, most = typical * TUNING.range, one = 1.0, still = still
            ]
            read [x = point, g = gradient]
            write [x_base = base, g_base = base_gradient, s = step, y = change, h = self.diagonal]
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
        let uses_diagonal = sum * inverse_sum > TUNING.spread * count * count;
        let is_comparable = uses_diagonal == std::mem::replace(&mut self.uses_diagonal, uses_diagonal)
            && self.pairs.len() > 1;
        let (ss, yy, before) =
            if uses_diagonal { (shs, yhy, self.scale * rescale) } else { (pair.ss, pair.yy, self.scale) };
        // Barzilai and Borwein's two scales. On a quadratic any step is accepted, and their geometric
        // mean keeps the directions conjugate for longest. Elsewhere the last scale is corrected.
        let (short, long, mean) = (pair.sy / yy, ss * gain, (ss / yy).sqrt());
        self.scale =
            match outcome {
                Outcome::Overshot => short,
                _ if secant.is_quadratic() => mean,
                Outcome::Modelled(step) if is_comparable => {
                    let vertex = -step * secant.slope / secant.curvature;
                    let cautious = short * (mean / short).sqrt();
                    (TUNING.boldness * vertex * before)
                        .max(cautious)
                        .min(if secant.fits_parabola(TUNING.rough) { long } else { cautious })
                }
                Outcome::Modelled(_) | Outcome::Foreign => mean,
            };
        true
    }

    /// Stores a pair as it was in a snapshot.
    #[cfg(feature = "snapshot")]
    pub fn resume_pair(&mut self, [step, change]: [&[f64]; 2], inverse_curvature: f64) {
        let [yy] = sweep!(with [still = self.still()] read [s = step, y = change] write [] sum [yy] {
            let moved = y.only_if((s * s).above(still));
            yy += moved * moved;
        });
        let places = self.pairs.push(inverse_curvature, yy * inverse_curvature);
        places.into_iter().zip([step, change]).for_each(|(place, vector)| place.copy_from_slice(vector));
    }

    /// `(a, b)` such that the initial Hessian `D` has the entries `a·h + b`.
    pub(super) fn initial(&self) -> (f64, f64) {
        if self.uses_diagonal { (1.0 / self.scale, 0.0) } else { (0.0, 1.0 / self.scale) }
    }

    /// Moves `base` along the latest pair, so that the step from it to `point` is conjugate to that
    /// pair. On a quadratic this is where an exact line search would have left it.
    pub(super) fn conjugate(
        &self,
        pair: &Pair,
        [point, gradient]: [&[f64]; 2],
        [base, base_gradient]: [&mut [f64]; 2],
    ) -> bool {
        let Some(last) = self.pairs.len().checked_sub(1) else { return false };
        let (step, change) = (self.pairs.step(last), self.pairs.change(last));
        let inverse = self.pairs.entries()[last].inverse_curvature;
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
        let is_sound = left > TUNING.least_left * pair.sy
            && asymmetry * asymmetry * inverse < TUNING.asymmetry.powi(2) * left;
        if is_sound {
            linalg::accumulate(1.0, base, 1, |_| (overlap * inverse, step));
            linalg::accumulate(1.0, base_gradient, 1, |_| (overlap * inverse, change));
        }
        is_sound
    }

    /// `out = base − step·H·gradient`.
    #[inline]
    pub(super) fn descend(&mut self, base: &[f64], gradient: &[f64], step: f64, out: &mut [f64]) {
        let (scale, divisor) = (self.scale, self.uses_diagonal.then_some(&self.diagonal[..]));
        self.two_loop.descend(&mut self.pairs, Descent { base, gradient, step, scale, divisor }, out);
    }

    /// The whole step with another diagonal. Its infinite entries hold variables that no step has moved.
    pub(super) fn descend_over(&mut self, diagonal: &[f64], [base, gradient]: [&[f64]; 2], out: &mut [f64]) {
        let descent = Descent { base, gradient, step: 1.0, scale: self.scale, divisor: Some(diagonal) };
        self.two_loop.descend(&mut self.pairs, descent, out);
    }
}
