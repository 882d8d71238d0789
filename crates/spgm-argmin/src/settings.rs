//! What the builders set.

use spgm_core::{
    Certificate, Error, Facts, Memory, Model, PerVariable, Precision, Stopping, check_bounds,
    check_diagonal_preconditioner, check_l1_weights, check_smoothness,
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub smoothness: Option<f64>,
    /// `None` is the solver's own choice.
    pub memory: Option<Memory>,
    pub gradient: Option<f64>,
    pub cost: Option<f64>,
    /// The gap and the radius.
    pub gap: Option<(f64, f64)>,
    pub proved_gap: Option<f64>,
    pub strong_convexity: Option<PerVariable>,
    pub floor: Option<f64>,
    pub bounds: Option<(PerVariable, PerVariable)>,
    pub l1_weights: Option<PerVariable>,
    pub errors_are_infinite: bool,
    pub diagonal: Option<PerVariable>,
    pub warm_start: Option<Box<Model>>,
}

impl Settings {
    pub fn checked(self) -> Result<Self, Error> {
        self.smoothness.map(check_smoothness).transpose()?;
        self.memory.map(Memory::capacity).transpose()?;
        self.bounds.iter().try_for_each(|(lower, upper)| check_bounds(lower, upper))?;
        self.l1_weights.iter().try_for_each(check_l1_weights)?;
        self.diagonal.iter().try_for_each(check_diagonal_preconditioner)?;
        self.facts()?;
        self.tolerances()?;
        Ok(self)
    }

    pub fn facts(&self) -> Result<Facts, Error> {
        let facts =
            self.strong_convexity.iter().cloned().try_fold(Facts::new(), Facts::with_strong_convexity)?;
        self.floor.into_iter().try_fold(facts, Facts::with_floor)
    }

    /// Whether the user has named a goal that rounding may put out of reach. If not, the rounding
    /// floor is convergence: the cost has stopped changing.
    pub fn has_goal(&self, has_target_cost: bool) -> bool {
        let gaps = [self.gap.map(|(gap, _)| gap), self.proved_gap];
        has_target_cost || self.gradient.is_some() || gaps.into_iter().flatten().any(|gap| gap > 0.0)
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
        let mut stopping = self.tolerances()?;
        // No default may end a run before the rule that the user has set.
        if !(self.has_goal(has_target_cost) || self.cost.is_some_and(|cost| cost > 0.0)) {
            // L-BFGS's tolerance, and Dennis and Schnabel's on the slope relative to the variables.
            let epsilon = precision.epsilon();
            stopping =
                stopping.with_gradient_tolerance(epsilon.sqrt())?.with_relative_slope(epsilon.cbrt())?;
        }
        budget.map_or(Ok(stopping), |budget| stopping.with_budget(budget))
    }

    fn tolerances(&self) -> Result<Stopping, Error> {
        let (gap, radius) = self.gap.unwrap_or_default();
        Stopping::new()
            .with_gradient_tolerance(self.gradient.unwrap_or(0.0))?
            .with_value_tolerance(self.cost.unwrap_or(0.0))?
            .with_gap_tolerance(gap, radius)?
            .with_proved_gap_tolerance(self.proved_gap.unwrap_or(0.0))
    }
}
