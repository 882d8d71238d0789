//! Takes an evaluation into a run.

use super::{Kind, Run, Turn};
use crate::Withdrawal;
use crate::linalg::{Vector, sweep};
use crate::run::sample::{Move, Sample};

impl Run {
    /// Counts and checks the pending evaluation, and measures it against the best one. `None` if it is not finite.
    /// To replace that it must be lower by `least_gain`, if there is one.
    pub(crate) fn record(
        &mut self,
        value: f64,
        turn: Turn,
        least_gain: Option<f64>,
    ) -> Option<(Sample, Move)> {
        self.pending.set_asked(false);
        (self.superseded, self.unprojected) = (None, None);
        let (number, best) = (self.ledger.count(turn), *self.best.sample());
        let (smooth, step) =
            Sample::measure(number, value, self.pending.evaluated(), self.best.evaluated(), &self.origin);
        let mut sample = self.pending.complete(smooth, &self.region, &self.origin);
        let (is_finite, is_first) = (sample.is_finite(), !best.is_finite());
        if is_finite && !is_first {
            self.audit.note_curvature(&sample, &best, &step);
        }
        sample.allowance = self.audit.allowance(&sample);
        if number == 1 || (is_finite && is_first) {
            self.best.keep(sample, self.pending.gradient());
        }
        if !is_finite && turn != Turn::Method {
            self.note_unsmooth();
            return None;
        } else if !is_finite {
            self.refuse(value, !is_first || (number == 1 && self.region.touches(self.pending.point())));
            return None;
        }
        let facts = self.standing_facts();
        if is_first {
            self.audit.note_start(&sample);
        } else {
            self.compare_with_best(&sample, &best, &step, least_gain);
        }
        self.audit.check_floor(&sample.smooth());
        self.bound_optimum(&sample, facts);
        Some((sample, step))
    }

    /// Checks a finite evaluation against the best one before it, and keeps the better.
    #[inline]
    fn compare_with_best(&mut self, sample: &Sample, best: &Sample, step: &Move, least_gain: Option<f64>) {
        let convexity = self.audit.stated().strong_convexity();
        let quadratic = convexity.uniform().map(|mu| mu * step.length_squared).unwrap_or_else(|| {
            let ([point, gradient], [best_point, best_gradient]) = (self.pending.evaluated(), self.best.evaluated());
            let [squares, residual] = sweep!(
                with []
                read [x = point, g = gradient, x_best = best_point, g_best = best_gradient, mu = convexity.as_slice()]
                write []
                sum [squares, residual]
                {
                    let (s, y) = (x - x_best, g - g_best);
                    squares += mu * s * s;
                    residual += (y - mu * s) * (y - mu * s);
                }
            );
            let change = residual.sqrt() - self.audit.slope_error(sample) - self.audit.slope_error(best);
            // The secant of a shorter step may be all rounding.
            if step.length_squared > self.audit.precision().epsilon() * sample.point_norm.max(1.0).powi(2) {
                self.gap.note_residual_curvature(change / step.length_squared.sqrt());
            }
            squares
        });
        self.audit.compare(sample, best, step, 0.5 * quadratic);
        let is_eligible = least_gain.is_none_or(|gain| sample.value < best.value - gain);
        if is_eligible && self.best.is_beaten_by(sample, self.ledger.rules.gradient_for_ties()) {
            self.best.keep(*sample, self.pending.gradient());
            if self.audit.has_run_away(sample) {
                self.abandon(Withdrawal::Diverged);
            }
        }
    }

    /// Deals with an evaluation that is NaN or infinite.
    fn refuse(&mut self, value: f64, has_refuge: bool) {
        // An L1 term may outgrow a function that has overflowed downwards.
        let is_bottomless = value == f64::NEG_INFINITY && self.region.penalty(self.pending.point()) == 0.0;
        match () {
            () if !has_refuge || self.ledger.kind == Kind::FixedSteps => self.abandon(Withdrawal::NonFinite),
            () if is_bottomless => self.abandon(Withdrawal::Diverged),
            () => self.note_unsmooth(),
        }
    }

    /// A function with a smoothness constant is finite everywhere.
    fn note_unsmooth(&mut self) {
        if self.audit.smoothness().is_some() {
            self.audit.withdraw(Withdrawal::NonFinite);
        }
    }

    /// Gives the pending subgradient to a method's history, in exchange for storage of the same length.
    #[inline]
    pub(crate) fn hand_over_subgradient(&mut self, storage: &mut Vector) {
        self.pending.hand_over_subgradient(storage);
    }

    /// Makes the pending point the best one if its evaluation was the best. This waits until the
    /// method has learnt from it, so that a swap can stand in for a copy.
    #[inline]
    pub(crate) fn keep_best_point(&mut self) {
        if self.latest_is_best() {
            self.best.take_point(&mut self.pending);
        }
    }

    #[inline]
    pub(crate) fn latest_is_best(&self) -> bool {
        self.best.sample().number == self.ledger.evaluations
    }

    /// The latest point and its gradient, once the best point is in place.
    pub(crate) fn latest_evaluated(&self) -> [&[f64]; 2] {
        if self.latest_is_best() { self.best.evaluated() } else { self.pending.evaluated() }
    }

    /// Whether the latest evaluation is the first finite one.
    #[inline]
    pub(crate) fn latest_is_start(&self) -> bool {
        self.ledger.evaluations == 1 + u64::from(self.audit.start_was_moved())
    }
}
