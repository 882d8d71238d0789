//! When a run should end.

use crate::{Certificate, Error, Precision, Status};

/// The stopping rules of a run. None is on until it is set, and a tolerance of 0 turns its rule off.
///
/// With no rule at all a run ends at a minimiser or at the rounding floor. An ending is confirmed by
/// measuring what a Newton step would [still gain](Self::relative_gain), unless it is by a gap or by a bare
/// tolerance on the gradient's norm or on the change of value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stopping {
    pub(crate) budget: Option<u64>,
    pub(crate) gradient: f64,
    pub(crate) relative_slope: f64,
    pub(crate) value: f64,
    pub(crate) gap: f64,
    pub(crate) radius: f64,
    pub(crate) proved_gap: f64,
    pub(crate) gradient_entry: f64,
    pub(crate) relative_value: f64,
    pub(crate) is_unconfirmed: bool,
}

impl Stopping {
    /// No rules.
    pub fn new() -> Self {
        Self::default()
    }

    /// The rules of a run for which none are set: L-BFGS's tolerance `√ε` on the gradient, with Dennis and
    /// Schnabel's `∛ε` on the [relative slope](Self::with_relative_slope).
    pub fn usual(precision: Precision) -> Self {
        Self {
            gradient: precision.epsilon().sqrt(),
            relative_slope: precision.epsilon().cbrt(),
            ..Self::new()
        }
    }

    /// Allows this many evaluations, the start included. The last one is the final step.
    ///
    /// # Errors
    ///
    /// If it is 0.
    pub fn with_budget(self, evaluations: u64) -> Result<Self, Error> {
        if evaluations == 0 { Err(Error::ZeroBudget) } else { Ok(Self { budget: Some(evaluations), ..self }) }
    }

    /// Stops when the Euclidean norm of the gradient at the best point is at most `tolerance`. With
    /// bounds or an L1 term it is the norm of the least subgradient.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite.
    pub fn with_gradient_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        Ok(Self { gradient: checked("gradient tolerance", tolerance)?, ..self })
    }

    /// Lets the gradient tolerance count only where also `Σ|gᵢxᵢ| ≤ tolerance·max(|f|, 1)`, and the ending is
    /// confirmed. A variable in large units can have a tiny slope and still be far from its optimum.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite.
    pub fn with_relative_slope(self, tolerance: f64) -> Result<Self, Error> {
        Ok(Self { relative_slope: checked("relative slope", tolerance)?, ..self })
    }

    /// Stops when two steps in a row change the best value by less than `tolerance`.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite.
    pub fn with_value_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        Ok(Self { value: checked("value (cost) tolerance", tolerance)?, ..self })
    }

    /// SciPy's `gtol`: stops when no entry of the gradient, or least subgradient, at the best point
    /// exceeds `tolerance`. The ending is confirmed.
    ///
    /// # Errors
    ///
    /// If it is negative or NaN.
    pub fn with_gradient_entry_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        Ok(Self { gradient_entry: checked_or_infinite("gradient entry tolerance", tolerance)?, ..self })
    }

    /// SciPy's `ftol`: stops when two steps in a row gain no more than `tolerance·max(|f|, 1)`, and would not
    /// have if they had been longer or shorter. The ending is confirmed.
    ///
    /// # Errors
    ///
    /// If it is negative or NaN.
    pub fn with_relative_value_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        Ok(Self { relative_value: checked_or_infinite("relative value tolerance", tolerance)?, ..self })
    }

    /// Stops when the certificate proves `f(x) − f* ≤ gap`, given `‖x0 − x*‖ ≤ radius`.
    ///
    /// # Errors
    ///
    /// If either is negative or not finite.
    pub fn with_gap_tolerance(self, gap: f64, radius: f64) -> Result<Self, Error> {
        Ok(Self { gap: checked("gap tolerance", gap)?, radius: checked("radius", radius)?, ..self })
    }

    /// Stops when [`Certificate::gap`](crate::Certificate::gap) is at most `gap`.
    ///
    /// If the stated facts do not prove that, the guarded method encloses a minimiser once the value has
    /// stopped falling, at about one more evaluation for each free variable. If there is none to enclose,
    /// the run ends as [`Status::NotEnclosed`](crate::Status::NotEnclosed). See
    /// [`Method::check_stopping`](crate::Method::check_stopping) for whether it ever can be.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite.
    pub fn with_proved_gap_tolerance(self, gap: f64) -> Result<Self, Error> {
        Ok(Self { proved_gap: checked("proved gap tolerance", gap)?, ..self })
    }

    /// Ends a run as soon as a rule is met, with no measurement. That saves up to one evaluation a variable, and
    /// lets a flat valley, a saddle or a variable in large units pass for a minimiser.
    #[must_use]
    pub fn without_confirmation(self) -> Self {
        Self { is_unconfirmed: true, ..self }
    }

    /// Whether endings are confirmed.
    pub fn confirms(&self) -> bool {
        !self.is_unconfirmed
    }

    /// The budget, if there is one.
    pub fn budget(&self) -> Option<u64> {
        self.budget
    }

    /// The gap that is to be proved, if one is.
    pub fn proved_gap_tolerance(&self) -> Option<f64> {
        Some(self.proved_gap).filter(|gap| *gap > 0.0)
    }

    /// What a Newton step may still gain at a success, as a share of the value; 0 if only rounding limits it.
    pub fn relative_gain(&self) -> f64 {
        (10.0 * self.relative_value).max(0.01 * self.gradient_entry.max(self.relative_slope))
    }

    /// Whether a run under these rules has succeeded: it has met a tolerance or found a minimiser. The
    /// rounding floor counts too, unless it has kept the run from a gap or from a bare gradient norm.
    pub fn is_success(&self, status: Status) -> bool {
        let has_goal =
            self.gap > 0.0 || self.proved_gap > 0.0 || (self.gradient > 0.0 && self.relative_slope == 0.0);
        status.is_converged() || (status == Status::RoundingFloor && !has_goal)
    }

    pub(crate) fn is_met_by(&self, certificate: &Certificate) -> bool {
        (self.gap > 0.0 && certificate.gap_bound(self.radius) <= self.gap)
            || (self.proved_gap > 0.0 && certificate.gap().is_some_and(|gap| gap <= self.proved_gap))
    }

    pub(crate) fn has_tolerance(&self) -> bool {
        self.value > 0.0 || self.relative_value > 0.0 || self.outlasts_values()
    }

    /// Whether a rule may yet be met after the values have stopped falling.
    pub(crate) fn outlasts_values(&self) -> bool {
        self.gradient_for_ties() > 0.0 || self.gap > 0.0 || self.proved_gap > 0.0
    }

    /// The gradient norm that meets a gradient tolerance, and so wins a tie between values.
    pub(crate) fn gradient_for_ties(&self) -> f64 {
        self.gradient.max(self.gradient_entry)
    }
}

fn checked_or_infinite(name: &'static str, value: f64) -> Result<f64, Error> {
    if value == f64::INFINITY { Ok(value) } else { checked(name, value) }
}

fn checked(name: &'static str, value: f64) -> Result<f64, Error> {
    if value.is_finite() && value >= 0.0 { Ok(value) } else { Err(Error::Tolerance { name, value }) }
}
