//! The probe's model of the inverse Hessian: BFGS over an initial matrix.

use super::Curvature;
use super::dense::Dense;
use super::initial::{InitialMatrix, Shape};
use super::memory::Retention;
use super::pairs::{Entry, Pairs};
use super::preconditioner::Preconditioner;
use super::secant::{Pair, Step};
use super::tuning::TUNING;
use super::two_loop::{self, Descent, TwoLoop};
use crate::linalg::{self, sweep};
use crate::{Error, check_room};

/// The vectors that are held for a moment while a model is multiplied with, or takes over a pair.
const PASSING: usize = 3;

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

impl Model {
    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.pairs.dimension()
    }

    /// Whether it has learnt nothing yet.
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty() && self.dense.is_none()
    }

    /// A copy of what it has learnt, without the room that its run keeps for more.
    ///
    /// # Errors
    ///
    /// If it cannot be allocated, where [`Clone`] would abort.
    pub fn try_clone(&self) -> Result<Self, Error> {
        let retention =
            Retention { is_full: self.retention.is_full, ..Retention::fixed(self.pairs.len().max(1)) };
        check_room(retention.first_vectors(self.dimension())? + PASSING, self.dimension())?;
        let mut copy = Self::new(self.dimension(), retention);
        copy.inherit(self)?;
        copy.initial = self.initial.clone();
        Ok(copy)
    }

    /// The product of the model with `vector`. Before it has learnt anything it is the identity.
    ///
    /// # Errors
    ///
    /// If `vector` has not one entry per variable, or there is no room for the product.
    pub fn apply_inverse(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        self.product(vector, &mut Preconditioner::none())
    }

    /// The same for the model of a run that had this preconditioner.
    ///
    /// # Errors
    ///
    /// As for [`Self::apply_inverse`].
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
        check_room(PASSING, vector.len())?;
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

    /// The vectors that what it has learnt takes in double precision.
    #[cfg(feature = "snapshot")]
    pub(crate) fn vectors(&self) -> usize {
        2 * self.pairs.len() + 1 + self.dense.as_ref().map_or(0, |_| self.dimension())
    }

    #[cfg(feature = "snapshot")]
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

    /// The part of a diagonal entry of the Hessian that the pairs show.
    pub(crate) fn curvature(&self, variable: usize) -> f64 {
        self.pairs.curvature(variable)
    }

    /// Adds measured pairs, as far as this memory holds them. If they span every direction, they replace all
    /// that it had learnt.
    pub(super) fn take_in(&mut self, Curvature { pairs, diagonal }: &Curvature) {
        if let Some(diagonal) =
            diagonal.as_ref().filter(|entries| entries.iter().all(|entry| entry.is_normal()))
        {
            self.forget();
            self.initial = InitialMatrix::from_parts(diagonal, Shape::Learnt, 1.0);
        }
        // Without the room for more, the oldest give way.
        let _ = self.reserve(self.retention.limit.min(self.pairs.len() + pairs.len()));
        for pair @ [step, change] in pairs {
            let moved = step.iter().zip(change).filter(|(s, _)| **s != 0.0);
            let (curvature, squares) = (linalg::dot(step, change), moved.map(|(_, y)| y * y).sum::<f64>());
            if curvature > 0.0 && curvature.recip().is_normal() && (squares / curvature).is_normal() {
                self.pairs.keep_latest(self.pairs.capacity() - 1);
                self.restore_pair(pair, curvature.recip(), squares / curvature);
                self.dense.iter_mut().for_each(|dense| dense.update(&self.pairs, None, 0.0));
            }
        }
        if !self.initial.scale().is_normal() {
            self.initial.set_scale(self.latest_scale());
        }
    }

    /// Makes room for `capacity` pairs.
    pub(super) fn reserve(&mut self, capacity: usize) -> Result<(), Error> {
        if capacity > self.pairs.capacity() {
            check_room(2 * capacity + PASSING, self.dimension().max(capacity))?;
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
        let dense = earlier.dense.as_ref().filter(|_| self.retention.is_full);
        check_room(PASSING + dense.map_or(0, |_| self.dimension()), self.dimension())?;
        for i in all - kept..all {
            let Entry { inverse_curvature, stiffness, .. } = earlier.pairs.entries()[i];
            self.restore_pair(&earlier.pairs.vectors(i), inverse_curvature, stiffness);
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
        // The user has asked for these pairs, so none is shed.
        self.retention.sheds &= earlier.is_empty();
        self.dense = dense.cloned();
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
    pub(super) fn restore_pair(
        &mut self,
        [step, change]: &[Vec<f64>; 2],
        inverse_curvature: f64,
        stiffness: f64,
    ) {
        let (zeros, squares) =
            (vec![0.0; step.len()], [linalg::norm_squared(step), stiffness / inverse_curvature]);
        self.pairs.push([step, change], [&zeros; 2], (inverse_curvature, stiffness), squares);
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
        let &Step { pair, secant, fraction, length, .. } = step;
        self.pairs.push(reached, [base[0], base[1]], (1.0 / pair.sy, pair.yy / pair.sy), [pair.ss, pair.yy]);
        let is_rough = length.is_none() && secant.vertex() < TUNING.rough;
        self.initial.learn(update, (pair, is_rough), reached, (base, fraction));
        if let Some(dense) = &mut self.dense {
            // Along the model's own direction, sᵀH⁻¹s is the step's length times its slope.
            dense.update(&self.pairs, length.map(|length| -length * secant.slope), pair.moved);
        }
        true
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
