//! What follows when a run stops making progress.

use super::{Kind, Restart, TUNING, Termination, Verdict, progress};
use crate::Status;
use crate::problem::region::Region;
use crate::proof::audit::Audit;
use crate::run::sample::{Best, Sample};

impl Termination {
    /// What follows if the latest steps found nothing to gain; `None` if it is too early to say.
    ///
    /// Steps can miss a soft direction, so the more the gradient promises, the more evidence it takes:
    /// one such step, then several, and then a restart that gains nothing either.
    #[inline]
    pub(super) fn when_stalled(&mut self, best: &Best, region: &Region, audit: &Audit) -> Option<Verdict> {
        let (sample, steps) = (best.sample(), self.progress.stalled_steps);
        let (tolerated, negligible) =
            (progress::tolerated(sample, &self.rules), progress::negligible(sample, audit, &self.rules));
        let by_tolerance = tolerated >= negligible && tolerated > 0.0;
        if steps == 0 || self.has_tester() || !(by_tolerance || self.kind == Kind::QuasiNewton) {
            return None;
        }
        // Near a minimiser the first-order gain is about the root of the true one, in units of the value.
        let unit = if by_tolerance { sample.value.abs().max(1.0) } else { sample.value.abs() };
        let promise = region.first_order_gain(best.evaluated()) / (negligible * unit).sqrt();
        let by_rounding = !by_tolerance && audit.measured_noise() == 0.0;
        if steps < TUNING.stalled_steps && (by_rounding || promise > TUNING.quick_promise) {
            return None;
        }
        // A gradient or gap tolerance can still be met after the values have stopped falling.
        let is_pursuing = by_rounding && self.rules.relative_value == 0.0 && self.rules.outlasts_values();
        let status = self.status_of_stall(by_tolerance, best, audit);
        let can_restart = self.kind != Kind::Foreign && self.fruitless_restart(best).is_none();
        if can_restart && promise > if is_pursuing { TUNING.gross_promise } else { TUNING.restart_promise } {
            Some(self.begin_restart(status, best, region, audit))
        } else if is_pursuing || (by_rounding && promise > TUNING.gross_promise) {
            None
        } else {
            Some(Verdict::End(self.unless_doubted(status, best, audit)))
        }
    }

    /// The latest restart, if it has gained nothing so far.
    fn fruitless_restart(&self, best: &Best) -> Option<Restart> {
        self.restart.filter(|restart| !restart.got_further(best))
    }

    /// Stalled steps are no success where the values contradict the gradients, unless noise explains that.
    fn status_of_stall(&self, by_tolerance: bool, best: &Best, audit: &Audit) -> Status {
        let is_suspect = self.progress.doubts_gradient(self.steps())
            || self.fruitless_restart(best).is_some_and(|restart| restart.verdict == Status::Stalled);
        match () {
            () if is_suspect && audit.measured_noise() == 0.0 => Status::Stalled,
            () if by_tolerance => Status::ValueTolerance,
            () => Status::RoundingFloor,
        }
    }

    /// What follows if the run has long set no record.
    #[inline]
    pub(super) fn when_idle(&mut self, best: &Best, region: &Region, audit: &Audit) -> Verdict {
        let is_test_over =
            self.has_tester() && self.restart.is_some_and(|restart| restart.is_over(best, self.evaluations));
        if self.progress.is_at_floor(self.steps()) || is_test_over {
            self.dead_end(best, region, audit)
        } else if self.rules.budget.is_none() && self.progress.is_stuck(self.steps()) {
            Verdict::End(Status::Stalled)
        } else {
            Verdict::GoOn
        }
    }

    /// `status`, or `Stalled` if the run cannot vouch for a flat spot: its gradient has an error that
    /// matters, or it has fallen so far that rounding hides a slope as large as the value itself.
    fn unless_doubted(&self, status: Status, best: &Best, audit: &Audit) -> Status {
        let sample = best.sample();
        let is_biased =
            audit.bias_cost() > TUNING.material_gains * progress::negligible(sample, audit, &self.rules);
        let is_falling = sample.value < audit.start_value().min(0.0)
            && sample.distance > TUNING.far_off
            && sample.gradient_norm * sample.distance > TUNING.falling_share * -sample.value;
        if status != Status::NonFinite && (is_biased || is_falling) { Status::Stalled } else { status }
    }

    fn begin_restart(&mut self, status: Status, best: &Best, region: &Region, audit: &Audit) -> Verdict {
        let relative_slope = region.relative_slope(best.evaluated());
        let margin = TUNING.material_gains
            * progress::tolerated(best.sample(), &self.rules).max(audit.measured_noise());
        self.progress.reprieve(self.steps());
        self.restart = Some(Restart::new(status, best, relative_slope, margin, audit, self.evaluations));
        Verdict::Restart
    }

    /// What is to follow when the method can get no further.
    pub fn dead_end(&mut self, best: &Best, region: &Region, audit: &Audit) -> Verdict {
        let status = self.diagnosis(best.sample(), audit);
        Verdict::End(match self.fruitless_restart(best) {
            _ if self.kind == Kind::Foreign || (status == Status::NonFinite && !self.has_tester()) => status,
            Some(restart) => self.unless_doubted(restart.verdict, best, audit),
            // The function has no floor here, but this method cannot follow the tester.
            None if self.has_tester() => Status::Stalled,
            _ if self.kind != Kind::QuasiNewton && status != Status::RoundingFloor => Status::Stalled,
            _ => return self.begin_restart(status, best, region, audit),
        })
    }

    /// The status of a run that can get no further. Where the evaluations contradict each other,
    /// a flat spot is the floor only if the gradient bears that out.
    fn diagnosis(&self, best: &Sample, audit: &Audit) -> Status {
        let small = TUNING.small_gradient * audit.precision().epsilon().sqrt() * audit.start_gradient_norm();
        let flat = self.progress.flat > 0 || audit.promises_less(best, audit.resolution(best));
        // A constant that is too small can pass for noise, and then everything looks flat.
        let is_quiet =
            audit.noise() <= audit.unit_rounding() + audit.precision().epsilon().sqrt() * best.value.abs();
        if self.progress.non_finite > 0 {
            Status::NonFinite
        } else if flat
            && !self.progress.doubts_gradient(self.steps())
            && ((audit.withdrawal().is_none() && is_quiet) || best.gradient_norm <= small)
        {
            Status::RoundingFloor
        } else {
            Status::Stalled
        }
    }
}
