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

    /// Whether the user has said when to stop; no default may then end the run sooner.
    pub fn is_explicit(&self, has_target_cost: bool) -> bool {
        has_target_cost || self.gradient.is_some() || self.cost.is_some() || self.gap.is_some()
    }

    pub fn stopping(
        &self,
        precision: Precision,
        has_target_cost: bool,
        budget: Option<u64>,
    ) -> Result<Stopping, Error> {
        let default = if self.is_explicit(has_target_cost) { 0.0 } else { precision.epsilon().sqrt() };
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
