//! The probe's model of the inverse Hessian: limited-memory BFGS over a learnt diagonal.

use crate::linalg::{self, Ring, Vector, sweep};

/// The diagonal is used once `mean(h)·mean(1/h)` exceeds this. A nearly uniform one is mostly
/// noise, and changing it at every step would spoil the conjugacy of the directions.
const SPREAD: f64 = 4.0;
/// How far an entry of the diagonal may stray from the curvature along the latest step.
const RANGE: f64 = 1e30;
/// One update leaves at least this share of an entry, since its subtraction can cancel to nothing.
const KEPT: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Curvature {
    /// The pairs `(s, y)`, oldest first, then spares.
    pub steps: Ring,
    pub changes: Ring,
    pub len: usize,
    /// `sᵢᵀyⱼ` for `i < j` at `j·k + i`, for the pairs `j < crossed`.
    cross: Vec<f64>,
    crossed: usize,
    /// `1/(sᵢᵀyᵢ)`.
    pub inverse_curvatures: Vec<f64>,
    /// `h`, the estimate of the Hessian's diagonal, up to a factor.
    pub diagonal: Vector,
    pub uses_diagonal: bool,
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

impl Curvature {
    pub fn new(dimension: usize, memory: usize) -> Self {
        let vectors = || Ring::zeros(memory, dimension);
        let mut model = Self {
            steps: vectors(),
            changes: vectors(),
            len: 0,
            cross: vec![0.0; memory * memory],
            crossed: 0,
            inverse_curvatures: vec![0.0; memory],
            diagonal: Vector::zeros(dimension),
            uses_diagonal: false,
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

    pub(super) fn measure(&self, [point, gradient]: [&[f64]; 2], [base, base_gradient]: [&[f64]; 2]) -> Pair {
        let [slope, sy, ss, yy, shs, yhy] = sweep!(
            with []
            read [x = point, g = gradient, x_base = base, g_base = base_gradient, h = self.diagonal]
            write []
            sum [gs, sy, ss, yy, shs, yhy]
            {
                let (s, y) = (x - x_base, g - g_base);
                gs += g_base * s;
                sy += s * y;
                ss += s * s;
                yy += y * y;
                shs += h * s * s;
                yhy += y * y / h;
            }
        );
        Pair { slope, sy, ss, yy, shs, yhy }
    }

    /// Stores the measured pair and moves the base by `fraction` of it, in one pass.
    /// Returns `false`, having done nothing, if the pair has no usable curvature.
    pub(super) fn push(
        &mut self,
        pair: &Pair,
        (fraction, is_quadratic): (f64, bool),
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
        let slot = self.make_room();
        let [shs, yhy, sum, inverse_sum] = sweep!(
            with [
                back = 1.0 - fraction, rescale = rescale, gain = gain, loss = loss, kept = KEPT * rescale,
                least = typical / RANGE, most = typical * RANGE, one = 1.0
            ]
            read [x = point, g = gradient]
            write [x_base = base, g_base = base_gradient, s = self.steps[slot], y = self.changes[slot], h = self.diagonal]
            sum [shs, yhy, sum, inverse_sum]
            {
                (s, y) = (x - x_base, g - g_base);
                (x_base, g_base) = (x - back * s, g - back * y);
                let updated = h * (rescale - loss * h * s * s) + gain * y * y;
                h = updated.at_least(kept * h).at_least(least).at_most(most);
                let inverse = one / h;
                shs += h * s * s;
                yhy += inverse * y * y;
                sum += h;
                inverse_sum += inverse;
            }
        );
        self.inverse_curvatures[slot] = gain;
        self.uses_diagonal = sum * inverse_sum > SPREAD * (point.len() as f64).powi(2);
        // The shorter Barzilai–Borwein step is the one most often accepted. On a quadratic any step
        // is, and the geometric mean of the two keeps the directions conjugate for longer.
        let (ss, yy) = if self.uses_diagonal { (shs, yhy) } else { (pair.ss, pair.yy) };
        self.scale = if is_quadratic { (ss / yy).sqrt() } else { pair.sy / yy };
        true
    }

    /// Drops the oldest pair if need be, and returns the slot of the new one.
    fn make_room(&mut self) -> usize {
        let memory = self.steps.count();
        if self.len == memory {
            self.steps.rotate();
            self.changes.rotate();
            self.inverse_curvatures.copy_within(1.., 0);
            self.cross.copy_within((memory + 1).min(memory * memory).., 0);
            self.crossed = self.crossed.saturating_sub(1);
            self.len -= 1;
        }
        self.len += 1;
        self.len - 1
    }

    /// `out = base − step·H·gradient`.
    ///
    /// This is the two-loop recursion with its inner products taken from `SᵀY`, so that each loop
    /// is one pass over the history instead of `k` dependent ones.
    pub(super) fn descend(&mut self, base: &[f64], gradient: &[f64], step: f64, out: &mut [f64]) {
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

        let divisor = self.uses_diagonal.then_some(&diagonal[..]);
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
