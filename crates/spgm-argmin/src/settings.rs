//! What the builders set: the core's settings, and the tolerances under argmin's conventions.

use spgm_core::{Certificate, Error, Precision, Status, Stopping};

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    /// All but the stopping rules and the precision, which depend on the state.
    pub core: spgm_core::Settings,
    pub gradient: Option<f64>,
    pub cost: Option<f64>,
    pub gtol: Option<f64>,
    pub ftol: Option<f64>,
    /// The gap and the radius.
    pub gap: Option<(f64, f64)>,
    pub proved_gap: Option<f64>,
    pub errors_are_infinite: bool,
    pub is_unconfirmed: bool,
}

impl Settings {
    pub fn checked(self) -> Result<Self, Error> {
        self.tolerances().map(|_| self)
    }

    /// The settings of a run with no budget.
    pub fn filled(&self, precision: Precision, has_target_cost: bool) -> Result<spgm_core::Settings, Error> {
        let stopping = self.stopping(precision, has_target_cost, None)?;
        Ok(self.core.clone().with_precision(precision).with_stopping(stopping))
    }

    /// Whether the user has named a goal that rounding may put out of reach. If not, the rounding
    /// floor is convergence: the cost has stopped changing.
    fn has_goal(&self, has_target_cost: bool) -> bool {
        let gaps = [self.gap.map(|(gap, _)| gap), self.proved_gap];
        has_target_cost || self.gradient.is_some() || gaps.into_iter().flatten().any(|gap| gap > 0.0)
    }

    /// The core's verdict, but a target cost and a gradient tolerance of zero are goals too.
    pub fn is_success(&self, status: Status, has_target_cost: bool) -> bool {
        let is_short = status == Status::RoundingFloor && self.has_goal(has_target_cost);
        !is_short && self.tolerances().is_ok_and(|rules| rules.is_success(status))
    }

    /// Whether a gap was asked for, and `proof` does not show it.
    pub fn misses_gap(&self, proof: Option<Certificate>) -> bool {
        let within_radius = self.gap.map(|(gap, radius)| (gap, proof.map(|proof| proof.gap_bound(radius))));
        let anywhere = self.proved_gap.map(|gap| (gap, proof.and_then(|proof| proof.gap())));
        let mut asked = within_radius.into_iter().chain(anywhere).filter(|(gap, _)| *gap > 0.0).peekable();
        asked.peek().is_some() && !asked.any(|(gap, proved)| proved.is_some_and(|proved| proved <= gap))
    }

    pub fn stopping(
        &self,
        precision: Precision,
        has_target_cost: bool,
        budget: Option<u64>,
    ) -> Result<Stopping, Error> {
        // No default may end a run before the rule that the user has set.
        let has_rule = self.has_goal(has_target_cost)
            || [self.cost, self.gtol, self.ftol].into_iter().flatten().any(|tolerance| tolerance > 0.0);
        let stopping = if has_rule { self.tolerances()? } else { Stopping::usual(precision) };
        let stopping = if self.is_unconfirmed { stopping.without_confirmation() } else { stopping };
        budget.into_iter().try_fold(stopping, Stopping::with_budget)
    }

    fn tolerances(&self) -> Result<Stopping, Error> {
        let (gap, radius) = self.gap.unwrap_or_default();
        Stopping::new()
            .with_gradient_tolerance(self.gradient.unwrap_or(0.0))?
            .with_value_tolerance(self.cost.unwrap_or(0.0))?
            .with_gradient_entry_tolerance(self.gtol.unwrap_or(0.0))?
            .with_relative_value_tolerance(self.ftol.unwrap_or(0.0))?
            .with_gap_tolerance(gap, radius)?
            .with_proved_gap_tolerance(self.proved_gap.unwrap_or(0.0))
    }
}
