//! The probe's model of the inverse Hessian: BFGS over an initial matrix.

use super::dense::Dense;
use super::initial::{InitialMatrix, Outcome, Shape, Update, Updated};
use super::memory::Retention;
use super::pairs::Pairs;
use super::preconditioner::Preconditioner;
use super::secant::{Pair, Secant};
use super::tuning::TUNING;
use super::two_loop::{self, Descent, TwoLoop};
use crate::Error;
use crate::linalg::{self, sweep};

/// The curvature that a run has learnt: a quasi-Newton model of the inverse Hessian.
///
/// It can start another run on a similar function: see
/// [`GuardedSpgm::with_warm_start`](crate::GuardedSpgm::with_warm_start). It steers well, but it has
/// seen only the directions that the run took, so **it is not good enough for standard errors**.
#[derive(Clone, Debug)]
pub struct Model {
    initial: InitialMatrix,
    pairs: Pairs,
    retention: Retention,
    /// With full memory, the matrix that stands for all pairs once the first few have been taken in.
    dense: Option<Box<Dense>>,
    two_loop: TwoLoop,
}

impl Default for Model {
    /// A model that has learnt nothing, and fits any run.
    fn default() -> Self {
        Self::new(0, Retention::fixed(1))
    }
}

/// A step that is to become a pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step<'a> {
    pub pair: &'a Pair,
    pub secant: &'a Secant,
    pub outcome: Outcome,
    /// The share of it that the base moves by.
    pub fraction: f64,
    /// Whether it followed the model's direction, with no variable stopped on the way.
    pub is_straight: bool,
    /// Whether some variable stayed on a kink.
    pub held_some: bool,
}

impl Model {
    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.pairs.dimension()
    }

    /// Whether it has learnt nothing yet.
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty() && self.dense.is_none()
    }

    /// The product of the model with `vector`. Before it has learnt anything it is the identity.
    ///
    /// # Errors
    ///
    /// If `vector` has not one entry per variable.
    pub fn apply_inverse(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        self.product(vector, &mut Preconditioner::none())
    }

    /// The same for the model of a run that had this preconditioner.
    ///
    /// # Errors
    ///
    /// If `vector` has not one entry per variable.
    pub fn apply_inverse_preconditioned(
        &self,
        vector: &[f64],
        operator: &mut dyn FnMut(&[f64], &mut [f64]),
    ) -> Result<Vec<f64>, Error> {
        self.product(vector, &mut Preconditioner::new(Some(operator)))
    }

    fn product(&self, vector: &[f64], user: &mut Preconditioner<'_>) -> Result<Vec<f64>, Error> {
        if vector.len() != self.dimension() && self.dimension() > 0 {
            return Err(Error::Length { name: "vector", expected: self.dimension(), found: vector.len() });
        }
        let mut product = vector.to_vec();
        if !self.is_empty() {
            self.multiply(&mut product, None, user);
        }
        Ok(product)
    }

    #[inline]
    pub(super) fn new(dimension: usize, retention: Retention) -> Self {
        Self {
            initial: InitialMatrix::new(dimension),
            pairs: Pairs::new(dimension, retention.least, two_loop::is_short(dimension)),
            retention,
            dense: None,
            two_loop: TwoLoop::new(dimension, retention.least),
        }
    }

    pub(super) fn initial(&self) -> &InitialMatrix {
        &self.initial
    }

    pub(super) fn initial_mut(&mut self) -> &mut InitialMatrix {
        &mut self.initial
    }

    pub(super) fn pairs(&self) -> &Pairs {
        &self.pairs
    }

    pub(super) fn retention(&self) -> Retention {
        self.retention
    }

    pub(super) fn dense(&self) -> Option<&Dense> {
        self.dense.as_deref()
    }

    #[cfg(feature = "snapshot")]
    pub(super) fn set_dense(&mut self, dense: Option<Dense>) {
        self.dense = dense.map(Box::new);
    }

    /// Drops all pairs but the latest `count`.
    pub(super) fn keep_latest(&mut self, count: usize) {
        self.pairs.keep_latest(count);
    }

    pub(super) fn forget(&mut self) {
        self.pairs.keep_latest(0);
        self.initial.forget();
        self.dense = None;
    }

    /// Makes room for `capacity` pairs.
    pub(super) fn reserve(&mut self, capacity: usize) -> Result<(), Error> {
        if capacity > self.pairs.capacity() {
            crate::check_room(2 * capacity, self.dimension())?;
            self.pairs.grow(capacity);
            self.two_loop = TwoLoop::new(self.dimension(), capacity);
        }
        Ok(())
    }

    /// Takes over what `earlier` has learnt, as far as this memory holds it.
    pub(super) fn inherit(&mut self, earlier: &Self) -> Result<(), Error> {
        let (all, kept) = (earlier.pairs.len(), earlier.pairs.len().min(self.retention.limit));
        self.forget();
        self.reserve(kept)?;
        for i in all - kept..all {
            self.restore_pair(&earlier.pairs.vectors(i), earlier.pairs.entries()[i].inverse_curvature);
        }
        self.initial = match (self.initial.shape(), earlier.initial.shape()) {
            (Shape::Given, Shape::Given) if self.initial.diagonal() == earlier.initial.diagonal() => {
                earlier.initial.clone()
            }
            (Shape::Given, _) => {
                InitialMatrix::from_parts(self.initial.diagonal(), Shape::Given, self.latest_scale())
            }
            (_, Shape::Given) => {
                InitialMatrix::from_parts(earlier.initial.diagonal(), Shape::Learnt, earlier.initial.scale())
            }
            _ => earlier.initial.clone(),
        };
        self.dense = earlier.dense.clone().filter(|_| self.retention.is_full);
        Ok(())
    }

    /// `sᵀy/Σ(y²/h)` for the latest pair; 0 if there is none.
    fn latest_scale(&self) -> f64 {
        self.pairs.len().checked_sub(1).map_or(0.0, |last| {
            let terms = self.pairs.moved_change(last).into_iter().zip(self.initial.diagonal());
            1.0 / (self.pairs.entries()[last].inverse_curvature * terms.map(|(y, h)| y * y / h).sum::<f64>())
        })
    }

    /// Stores a pair as it was in another model. There must be room for it.
    pub(super) fn restore_pair(&mut self, [step, change]: &[Vec<f64>; 2], inverse_curvature: f64) {
        let [yy] = sweep!(with [zero = 0.0] read [s = step, y = change] write [] sum [yy] {
            let moved = y.only_if((s * s).above(zero));
            yy += moved * moved;
        });
        let places = self.pairs.push(inverse_curvature, yy * inverse_curvature);
        places.into_iter().zip([step, change]).for_each(|(place, vector)| place.copy_from_slice(vector));
    }

    #[inline]
    pub(super) fn measure(&self, [point, gradient]: [&[f64]; 2], [base, base_gradient]: [&[f64]; 2]) -> Pair {
        let [slope, sy, ss, yy, shs, yhy, moved] = sweep!(
            with [zero = 0.0, one = 1.0]
            read [x = point, g = gradient, x_base = base, g_base = base_gradient, h = self.initial.diagonal()]
            write []
            sum [gs, sy, ss, yy, shs, yhy, count]
            {
                let (s, y) = (x - x_base, g - g_base);
                let has_moved = (s * s).above(zero);
                let moved = y.only_if(has_moved);
                gs += g_base * s;
                sy += s * y;
                ss += s * s;
                yy += moved * moved;
                shs += h * s * s;
                yhy += moved * moved / h;
                count += one.only_if(has_moved);
            }
        );
        Pair { slope, sy, ss, yy, shs, yhy, moved }
    }

    /// Takes in the pair of a step to `reached`, and moves the base by its fraction of that step.
    /// Returns `false`, having done nothing, if the pair has no usable curvature.
    #[inline]
    pub(super) fn learn(&mut self, step: &Step<'_>, reached: [&[f64]; 2], base: [&mut [f64]; 2]) -> bool {
        let Some(update) = self.initial.update_for(step.pair, step.secant) else { return false };
        if self.retention.make_room(&mut self.pairs, step) {
            self.two_loop = TwoLoop::new(self.dimension(), self.pairs.capacity());
        }
        let outcome = match step.outcome {
            Outcome::Modelled(_) if self.pairs.is_empty() => Outcome::Foreign,
            outcome => outcome,
        };
        let updated = self.store_step(step, update, reached, base);
        self.initial.refit(step.pair, step.secant, outcome, &updated);
        if let Some(dense) = &mut self.dense {
            // Along the model's own direction, sᵀH⁻¹s is the step's length times its slope.
            let predicted = match outcome {
                Outcome::Modelled(length) if step.is_straight => Some(-length * step.secant.slope),
                _ => None,
            };
            dense.update(&self.pairs, predicted, step.pair.moved);
        }
        true
    }

    /// Stores the pair, moves the base and updates the diagonal, in one pass.
    #[inline]
    fn store_step(
        &mut self,
        &Step { pair, fraction, .. }: &Step<'_>,
        update: Update,
        [point, gradient]: [&[f64]; 2],
        [base, base_gradient]: [&mut [f64]; 2],
    ) -> Updated {
        let [step, change] = self.pairs.push(1.0 / pair.sy, pair.yy * (1.0 / pair.sy));
        let [shs, yhy, sum, inverse_sum] = sweep!(
            with [
                back = 1.0 - fraction, rescale = update.rescale, gain = update.gain, loss = update.loss,
                least = update.least, most = update.most, zero = 0.0, one = 1.0
            ]
            read [x = point, g = gradient]
            write [x_base = base, g_base = base_gradient, s = step, y = change, h = self.initial.diagonal_mut()]
            sum [shs, yhy, sum, inverse_sum]
            {
                (s, y) = (x - x_base, g - g_base);
                (x_base, g_base) = (x - back * s, g - back * y);
                let has_moved = (s * s).above(zero);
                let moved = y.only_if(has_moved);
                h = Update { rescale, gain, loss, least, most }.entry(h, s, moved);
                let inverse = one / h;
                shs += h * s * s;
                yhy += inverse * moved * moved;
                sum += h.only_if(has_moved);
                inverse_sum += inverse.only_if(has_moved);
            }
        );
        Updated { shs, yhy, spread: sum * inverse_sum / (pair.moved * pair.moved) }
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

    /// Whether the model is its pairs over a diagonal, and so has a compact form.
    pub(super) fn is_compact(&self, user: &Preconditioner<'_>) -> bool {
        self.dense.is_none() && !user.is_usable()
    }

    /// Changes over to the dense matrix when full memory has its first pairs.
    #[inline]
    pub(super) fn fill_in(&mut self, user: &mut Preconditioner<'_>) {
        if self.retention.is_full && self.dense.is_none() && self.pairs.len() >= self.retention.least {
            self.dense =
                Dense::of(self.dimension(), |column| self.multiply(column, None, user)).map(Box::new);
        }
    }

    /// `out = base − step·H·gradient`. Variables whose `mark` is infinite are held; the other marks
    /// are `scale` times the initial Hessian's diagonal.
    #[inline]
    pub(super) fn descend(
        &mut self,
        [base, gradient]: [&[f64]; 2],
        (step, marks): (f64, Option<&[f64]>),
        user: &mut Preconditioner<'_>,
        out: &mut [f64],
    ) {
        if self.is_compact(user) {
            let (scale, divisor) = (self.initial.scale(), marks.or(self.initial.divisor()));
            return self.two_loop.descend(
                &mut self.pairs,
                Descent { base, gradient, step, scale, divisor },
                out,
            );
        }
        linalg::copy(out, gradient);
        self.multiply(out, marks, user);
        linalg::accumulate(-step, out, 1, |_| (1.0, base));
    }

    /// Multiplies `vector` with the model, over the variables whose mark is finite.
    pub(super) fn multiply(&self, vector: &mut [f64], marks: Option<&[f64]>, user: &mut Preconditioner<'_>) {
        let hold = |vector: &mut [f64]| {
            let held = vector.iter_mut().zip(marks.unwrap_or(&[])).filter(|(_, mark)| mark.is_infinite());
            held.for_each(|(entry, _)| *entry = 0.0);
        };
        match &self.dense {
            Some(dense) => dense.multiply(vector),
            None => two_loop::over(&self.pairs, vector, |vector| {
                hold(vector);
                if !user.precondition(vector, &self.pairs, self.initial.scale()) {
                    let divisor = |i: usize| self.initial.divisor().map_or(1.0, |diagonal| diagonal[i]);
                    vector
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, entry)| *entry *= self.initial.scale() / divisor(i));
                }
                hold(vector);
            }),
        }
        hold(vector);
    }
}
