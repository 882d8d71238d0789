//! What the builders set.

use spgm_core::{Error, Memory, Precision, Stopping};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub smoothness: Option<f64>,
    pub memory: Memory,
    pub gradient: Option<f64>,
    pub cost: Option<f64>,
    /// The gap and the radius.
    pub gap: Option<(f64, f64)>,
}

impl Settings {
    pub fn checked(self) -> Result<Self, Error> {
        self.smoothness.map(spgm_core::check_smoothness).transpose()?;
        self.memory.capacity()?;
        self.tolerances(0.0)?;
        Ok(self)
    }

    /// Whether the user has named a goal that rounding may put out of reach. If not, the rounding
    /// floor is convergence: the cost has stopped changing.
    pub fn has_goal(&self, has_target_cost: bool) -> bool {
        has_target_cost || self.gradient.is_some() || self.gap.is_some_and(|(gap, _)| gap > 0.0)
    }

    pub fn stopping(
        &self,
        precision: Precision,
        has_target_cost: bool,
        budget: Option<u64>,
    ) -> Result<Stopping, Error> {
        // No default may end a run before the rule that the user has set.
        let explicit = self.has_goal(has_target_cost) || self.cost.is_some_and(|cost| cost > 0.0);
        let default = if explicit { 0.0 } else { precision.epsilon().sqrt() };
        let stopping = self.tolerances(default)?;
        budget.map_or(Ok(stopping), |budget| stopping.with_budget(budget))
    }

    fn tolerances(&self, default_gradient: f64) -> Result<Stopping, Error> {
        let (gap, radius) = self.gap.unwrap_or_default();
        Stopping::new()
            .with_gradient_tolerance(self.gradient.unwrap_or(default_gradient))?
            .with_value_tolerance(self.cost.unwrap_or(0.0))?
            .with_gap_tolerance(gap, radius)
    }
}
