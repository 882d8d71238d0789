//! The line search, as a pure function from the numbers of a trial to what is done next.
//!
//! It looks for a point that meets the Wolfe conditions, and ends at once where the function is a
//! parabola along the step. It sees no vector, and does not know whether there are bounds.

use super::secant::Secant;
use super::tuning::TUNING;

/// An evaluation along the search direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    /// Its rise is infinite outside the function's domain.
    pub secant: Secant,
    /// Whether it is the best evaluation of the run.
    pub is_best: bool,
    /// Whether the base was interpolated, and so may itself be what is wrong.
    pub from_vertex: bool,
    /// Whether the step could have been longer.
    pub can_lengthen: bool,
    /// Whether the base may move to the vertex of the secant's parabola.
    pub can_reach_vertex: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    /// Learn the pair, and move the base to the trial.
    Accept,
    /// Learn the pair, and move the base by `fraction` of the step without evaluating there. The
    /// value is `rise` above the base's.
    Interpolate {
        fraction: f64,
        rise: f64,
    },
    /// Learn the pair, and keep the base.
    NullStep,
    Lengthen,
    Shorten,
    /// Give up this search, and begin again from the best point.
    GiveUp,
}

/// One end of the interval that holds an acceptable step.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    pub step: f64,
    /// The value, less the base's. Infinite outside the domain.
    pub rise: f64,
    /// The derivative in `step`.
    pub slope: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Search {
    /// The multiple of the direction to try next.
    pub step: f64,
    /// The trials from this base that were too long, or came after one that was.
    pub trials: u64,
    /// The longest step known to be too short, if any.
    pub short: Option<End>,
    /// The shortest step known to be too long, if any.
    pub long: Option<End>,
}

impl Search {
    pub const NEW: Self = Self { step: 1.0, trials: 0, short: None, long: None };

    /// What to do with a trial, and the search that the next point belongs to.
    #[inline]
    pub(super) fn judge(self, trial: &Trial) -> (Action, Self) {
        let secant = &trial.secant;
        if secant.rise == f64::INFINITY {
            return self.retreat(trial);
        }
        // From its two ends a V also looks like a parabola, so an interpolated base can be far off.
        if secant.slope >= 0.0 || secant.slope.is_nan() || (trial.from_vertex && !secant.is_convex()) {
            return (Action::GiveUp, self);
        }
        let rise = secant.trusted_rise();
        if secant.trusts_vertex() && trial.can_reach_vertex {
            return (secant.move_to_vertex(), Self::NEW);
        }
        let decreases = rise <= TUNING.decrease * secant.slope;
        let flattens = secant.slope + secant.curvature >= TUNING.flattening * secant.slope;
        if (decreases && (flattens || !trial.can_lengthen))
            || (secant.trusts_vertex() && (decreases || trial.is_best))
        {
            return (Action::Accept, Self::NEW);
        }
        if secant.trusts_vertex() && self.trials < TUNING.null_steps {
            return (Action::NullStep, Self { trials: self.trials + 1, ..Self::NEW });
        }
        self.bracket(trial, rise, decreases)
    }

    /// Makes the trial an end of the interval, and chooses the next step inside or beyond it.
    fn bracket(mut self, trial: &Trial, rise: f64, is_short: bool) -> (Action, Self) {
        let (secant @ &Secant { slope, curvature, .. }, step) = (&trial.secant, self.step);
        let base = End { step: 0.0, rise: 0.0, slope: slope / step };
        *(if is_short { &mut self.short } else { &mut self.long }) =
            Some(End { step, rise, slope: (slope + curvature) / step });
        let most = if secant.is_parabolic() { TUNING.parabolic_growth } else { TUNING.growth };
        self.step = match (self.short, self.long) {
            (None, Some(_)) if secant.is_parabolic() => step * secant.vertex(),
            (short, Some(long)) => between(short.unwrap_or(base), long),
            (_, None) if curvature > 0.0 => step * secant.vertex().clamp(TUNING.least_growth, most),
            (_, None) => step * TUNING.growth,
        };
        self.retry(trial, if is_short { Action::Lengthen } else { Action::Shorten })
    }

    /// Steps back from a trial outside the function's domain.
    fn retreat(self, trial: &Trial) -> (Action, Self) {
        let short = self.short.map_or(0.0, |short| short.step);
        let long = Some(End { step: self.step, rise: f64::INFINITY, slope: f64::INFINITY });
        Self { step: short + TUNING.retreat * (self.step - short), long, ..self }
            .retry(trial, Action::Shorten)
    }

    fn retry(mut self, trial: &Trial, action: Action) -> (Action, Self) {
        // Extrapolation that keeps descending is progress, however long it lasts.
        self.trials += u64::from(self.long.is_some());
        let limit = if self.short.is_some() { TUNING.max_trials } else { TUNING.max_backtracks };
        // An interpolated base may be outside the domain, or have too low a value.
        let doubts_base =
            trial.from_vertex && action == Action::Shorten && self.trials >= TUNING.interpolated_trials;
        (
            if self.trials > limit || doubts_base || !self.step.is_normal() {
                Action::GiveUp
            } else {
                action
            },
            self,
        )
    }
}

impl Secant {
    fn is_parabolic(&self) -> bool {
        self.curvature > 0.0 && self.fits_parabola(TUNING.parabolic)
    }

    /// Where rounding hides the difference of the values, the slopes still measure it.
    fn trusted_rise(&self) -> f64 {
        if self.fits_parabola(0.0) { self.slope + 0.5 * self.curvature } else { self.rise }
    }

    /// Whether the minimum along the step is at the vertex. A misfit grows with the leap to the vertex,
    /// so a long leap needs a closer fit.
    #[inline]
    pub(super) fn trusts_vertex(&self) -> bool {
        let leap = self.vertex().max(1.0 / self.vertex());
        let misfit = self.shortfall().abs();
        self.is_parabolic()
            && (leap < TUNING.short_leap || misfit * leap * leap < 2.0 * TUNING.parabolic * self.curvature)
    }

    fn move_to_vertex(&self) -> Action {
        let fraction = self.vertex();
        let cubic =
            if fraction < TUNING.cubic_reach { fraction * fraction * (3.0 - 2.0 * fraction) } else { 0.0 };
        let misfit = self.trusted_rise() - (self.slope + 0.5 * self.curvature);
        Action::Interpolate { fraction, rise: 0.5 * fraction * self.slope + cubic * misfit }
    }
}

/// The minimiser of the cubic through two ends, kept away from both.
fn between(short: End, long: End) -> f64 {
    let width = long.step - short.step;
    let mean = 3.0 * (short.rise - long.rise) / width + short.slope + long.slope;
    let root = (mean * mean - short.slope * long.slope).max(0.0).sqrt();
    let share = 1.0 - (long.slope + root - mean) / (long.slope - short.slope + 2.0 * root);
    short.step
        + width * if share.is_finite() { share.clamp(TUNING.least_bracket, TUNING.most_bracket) } else { 0.5 }
}

#[cfg(test)]
mod tests {
    use super::Action::{Accept, GiveUp, Interpolate, Lengthen, NullStep, Shorten};
    use super::*;

    /// A first trial whose base has the slope −1.
    fn trial(rise: f64, curvature: f64) -> Trial {
        let secant = Secant { rise, slope: -1.0, curvature, rounding: 1e-12 };
        Trial { secant, is_best: rise < 0.0, from_vertex: false, can_lengthen: true, can_reach_vertex: true }
    }

    #[test]
    fn each_kind_of_trial_gets_its_action_and_next_step() {
        let blocked = |trial: Trial| Trial { can_reach_vertex: false, ..trial };
        let uphill = Trial { secant: Secant { slope: 0.5, ..trial(1.0, 1.0).secant }, ..trial(1.0, 1.0) };
        let table = [
            ("a parabola, too short", trial(-0.75, 0.5), Interpolate { fraction: 2.0, rise: -1.0 }, 1.0),
            ("a parabola, too long", trial(1.0, 4.0), Interpolate { fraction: 0.25, rise: -0.125 }, 1.0),
            ("the first with a kink before its vertex", blocked(trial(-0.75, 0.5)), Accept, 1.0),
            ("the second with one", blocked(trial(1.0, 4.0)), NullStep, 1.0),
            ("a Wolfe point that is no parabola", trial(-0.4, 0.8), Accept, 1.0),
            ("a straight line", trial(-1.0, 0.0), Lengthen, 4.0),
            ("a concave stretch", trial(-1.2, -0.3), Lengthen, 4.0),
            ("a straight line to a bound", Trial { can_lengthen: false, ..trial(-1.0, 0.0) }, Accept, 1.0),
            ("nearly a parabola, far too short", trial(-0.989_9, 0.02), Lengthen, 50.0),
            ("the cubic 2t³ − t", trial(1.0, 6.0), Shorten, (1.0f64 / 6.0).sqrt()),
            ("outside the domain", trial(f64::INFINITY, f64::NAN), Shorten, 0.25),
            ("a direction that does not descend", uphill, GiveUp, 1.0),
            (
                "below the tangent at an interpolated base",
                Trial { from_vertex: true, ..trial(-2.0, 1.0) },
                GiveUp,
                1.0,
            ),
        ];
        for (name, trial, action, step) in table {
            let (found, next) = Search::NEW.judge(&trial);
            assert!(found == action && (next.step - step).abs() < 1e-12, "{name}: {found:?}, {}", next.step);
        }
    }

    #[test]
    fn a_search_that_finds_nothing_ends() {
        for (trial, expected) in [(trial(1.0, 6.0), 201), (Trial { from_vertex: true, ..trial(1.0, 6.0) }, 2)]
        {
            let next =
                |(action, search): &(Action, Search)| (*action != GiveUp).then(|| search.judge(&trial));
            assert_eq!(std::iter::successors(Some(Search::NEW.judge(&trial)), next).count(), expected);
        }
    }
}
