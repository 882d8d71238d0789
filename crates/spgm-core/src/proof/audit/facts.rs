//! Checks the strong convexity and the floor that the user has stated.

use super::{Audit, Pair, STATED_DIGITS};
use crate::run::sample::Sample;
use crate::{Facts, PerVariable, Withdrawal};

impl Audit {
    /// The facts as they were stated, contradicted or not.
    pub fn stated(&self) -> &Facts {
        &self.facts
    }

    pub fn set_facts(&mut self, facts: Facts) {
        self.facts = facts;
    }

    /// The strong convexity, if some was stated and it stands.
    #[inline]
    pub fn strong_convexity(&self) -> Option<&PerVariable> {
        (self.facts.largest_convexity() > 0.0 && self.found.most_convexity.is_none())
            .then(|| self.facts.strong_convexity())
    }

    /// The strong convexity that stands for every direction; 0 if none does.
    pub fn least_convexity(&self) -> f64 {
        if self.found.most_convexity.is_none() { self.facts.least_convexity() } else { 0.0 }
    }

    /// The floor, if one was stated and it stands.
    #[inline]
    pub fn floor(&self) -> Option<f64> {
        self.facts.floor().filter(|_| self.found.highest_floor.is_none())
    }

    /// A stated fact that the evaluations contradict.
    pub fn refutation(&self) -> Option<Withdrawal> {
        let convexity = self.found.most_convexity.map(|most| Withdrawal::StrongConvexityTooLarge { most });
        convexity.or(self.found.highest_floor.map(|most| Withdrawal::FloorTooHigh { most }))
    }

    /// Drops the strong convexity, of which the evaluations allow at most this share.
    pub fn refute_convexity(&mut self, share: f64) {
        let most = share.max(0.0) * self.facts.largest_convexity();
        self.found.most_convexity = Some(self.found.most_convexity.map_or(most, |known| known.min(most)));
    }

    pub fn refute_floor(&mut self, most: f64) {
        self.found.highest_floor = Some(self.found.highest_floor.map_or(most, |known| known.min(most)));
    }

    /// Tests that a pair's height is at least `quadratic`, which is `Σ μᵢΔxᵢ²/2`.
    #[inline]
    pub(super) fn check_convexity(&mut self, pair: &Pair, quadratic: f64, sample: &Sample) {
        let shortfall = quadratic * (1.0 - STATED_DIGITS) - pair.height - pair.allowance;
        if shortfall > 0.0 && quadratic > 0.0 {
            let tolerance = self.tolerance(pair.allowance, sample);
            if shortfall + pair.allowance > tolerance {
                self.refute_convexity((pair.height + tolerance) / quadratic);
            } else {
                self.found.convexity_noise = self.found.convexity_noise.max(shortfall);
            }
        }
    }

    /// Tests an evaluation of `f` against the floor.
    #[inline]
    pub fn check_floor(&mut self, smooth: &Sample) {
        let Some(floor) = self.facts.floor().filter(|floor| smooth.value < *floor) else { return };
        if floor - smooth.value > self.tolerance(smooth.allowance, smooth) {
            self.refute_floor(smooth.value);
        }
    }
}
