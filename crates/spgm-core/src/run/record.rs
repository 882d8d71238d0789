//! Takes an evaluation into a run.

use super::Run;
use crate::Withdrawal;
use crate::linalg::{Vector, sweep};
use crate::run::sample::{Move, Sample};

impl Run {
    /// Counts and checks the pending evaluation. `None` if it is not finite.
    pub(crate) fn record(&mut self, value: f64) -> Option<Sample> {
        self.pending.set_asked(false);
        (self.superseded, self.unprojected) = (None, None);
        let is_provers = self.is_provers_turn();
        let (number, best) = (self.termination.count(), *self.best.sample());
        self.termination.count_for_proof(is_provers.into());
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
        if !is_finite && is_provers {
            self.note_unsmooth();
            return None;
        } else if !is_finite {
            self.refuse(value, !is_first || (number == 1 && self.region.touches(self.pending.point())));
            return None;
        }
        let facts = self.standing_facts();
        if is_first {
            self.audit.note_start(&sample);
            self.termination.note_start();
        } else {
            self.compare_with_best(&sample, &best, &step, is_provers);
        }
        self.audit.check_floor(&sample.smooth());
        self.bound_optimum(&sample, facts);
        Some(sample)
    }

    /// Checks a finite evaluation against the best one before it, and keeps the better.
    #[inline]
    fn compare_with_best(&mut self, sample: &Sample, best: &Sample, step: &Move, is_provers: bool) {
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
        if !is_provers {
            self.termination.note(sample, best, step, &self.audit);
        }
        // A tester is there to look for lower values, not to polish the method's point.
        let is_eligible = self.tester.is_none() || sample.value < best.value;
        let is_eligible = is_eligible && (!is_provers || self.may_keep_provers(sample));
        if is_eligible && self.best.is_beaten_by(sample, self.termination.rules().gradient_for_ties()) {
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
        match self.termination.note_non_finite(is_bottomless, has_refuge) {
            Some(cause) => self.abandon(cause),
            None => self.note_unsmooth(),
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
        self.best.sample().number == self.termination.evaluations()
    }

    /// Whether the latest evaluation is the first finite one.
    #[inline]
    pub(crate) fn latest_is_start(&self) -> bool {
        self.termination.evaluations() == 1 + u64::from(self.audit.start_was_moved())
    }
}
