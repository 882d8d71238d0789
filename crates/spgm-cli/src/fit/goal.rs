//! When a fit ends if neither `--tol` nor `--gap` says so.
//!
//! The fit descends until the gradient is small, and then has as many evaluations again to prove a gap that
//! is small beside the value. If that cannot be done, the method's own tests confirm the ending. Values and
//! gradients here are in the method's [units](super::scales), so no rule depends on those of the file.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use spgm_core::{Status, Stopping};

use super::data::Data;
use super::standing::Standing;

/// The gap to prove, as a share of the value.
const RELATIVE_GAP: f64 = 1e-9;
/// That gap would leave the coefficients only four digits. So the descent goes on to this gradient, in units
/// of the root of the value,
const SMALL_GRADIENT: f64 = 1e-7;
/// unless it proves this share first, which is near the allowance for rounding.
const CLOSEST_GAP: f64 = 1e-13;
/// The gradient of an ending without a proof, in the same units,
const FINAL_GRADIENT: f64 = 1e-8;
/// or with collinear columns this, since their last digits may have much to give: without it, 7 of 25 such
/// regressions ended up to 9% too high,
const COLLINEAR_GRADIENT: f64 = 1e-13;
/// and its relative slope, under which a Newton step may still gain [`RELATIVE_GAP`].
const FINAL_SLOPE: f64 = 1e-7;
/// Below this value the fit is exact to six digits, and rounding is more than [`RELATIVE_GAP`] of it.
const LEAST_VALUE: f64 = 1e-12;
/// Reading the rows takes at least as long as this many evaluations, and counts towards the cost of a fit.
const READING: u64 = 50;
/// The most variables that the method can enclose.
const MAX_CORNERS: u64 = 2000;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stage {
    Descending,
    Proving { until: u64 },
    Confirming,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    /// The least number of evaluations that a proof takes; `None` if there can be none.
    corners: Option<u64>,
    stage: Stage,
    /// The best value, rounded down to a power of two so that the rules seldom change; `None` before the first.
    level: Option<f64>,
    seeks_proof: bool,
    is_collinear: bool,
}

impl Goal {
    pub fn new(data: &Data, is_collinear: bool) -> Self {
        let Data { model, terms, .. } = data;
        let corners = if model.penalty().ridge() > 0.0 || !terms.is_empty() {
            Some(model.dimension() - model.coefficients())
        } else {
            (!is_collinear).then(|| model.dimension() - terms.redundant(model).count())
        };
        let corners = corners.map(|corners| corners as u64).filter(|&corners| corners <= MAX_CORNERS);
        // Where the function is not smooth no gradient is small, and the cuts of the descent are the proof.
        let stage =
            if model.fit().is_smooth() { Stage::Descending } else { Stage::Proving { until: u64::MAX } };
        Self { corners, stage, level: None, seeks_proof: false, is_collinear }
    }

    pub fn has_begun(&self) -> bool {
        self.level.is_some()
    }

    fn level(&self) -> f64 {
        self.level.unwrap_or(1.0)
    }

    pub fn may_prove(&self) -> bool {
        self.corners.is_some()
    }

    /// Takes in the best value and the norm of its least subgradient, and says whether the rules have changed.
    pub fn follow(&mut self, value: f64, gradient_norm: f64, evaluations: u64) -> bool {
        let (before, allowed) = (*self, evaluations + READING);
        if value.is_finite() {
            self.level = Some(2f64.powi(value.max(LEAST_VALUE).log2().floor() as i32));
        }
        self.stage = match self.stage {
            Stage::Descending if gradient_norm <= SMALL_GRADIENT * self.level().sqrt() => {
                Stage::Proving { until: evaluations + allowed }
            }
            Stage::Proving { until } if evaluations >= until => Stage::Confirming,
            stage => stage,
        };
        self.seeks_proof = match self.stage {
            Stage::Descending => self.corners.is_some_and(|corners| corners <= allowed),
            Stage::Proving { until } => {
                self.corners.is_some_and(|corners| 2 * corners <= until.saturating_add(READING))
            }
            Stage::Confirming => false,
        };
        *self != before
    }

    /// Leaves the ending to the method's own tests.
    pub fn abandon_proof(&mut self) {
        (self.stage, self.seeks_proof) = (Stage::Confirming, false);
    }

    pub fn rules(&self, budget: u64) -> Result<Stopping> {
        let gradient = if self.is_collinear { COLLINEAR_GRADIENT } else { FINAL_GRADIENT };
        let rules = Stopping::new().with_budget(budget)?;
        Ok(match self.stage {
            _ if !self.seeks_proof => rules
                .with_gradient_tolerance(gradient * self.level().sqrt())?
                .with_relative_slope(FINAL_SLOPE)?,
            Stage::Descending => rules.with_proved_gap_tolerance(CLOSEST_GAP * self.level())?,
            _ => rules.with_proved_gap_tolerance(RELATIVE_GAP * self.level())?,
        })
    }

    /// The status of the fit with this proved `gap`, and whether it is a success. The last rules
    /// may have asked for more. A failed proof is no failure of a fit that surely has a minimiser,
    /// once its gradient is small.
    pub fn judge(&self, best: &Standing<'_>, gap: f64, has_minimiser: bool) -> (Status, bool) {
        let negligible = RELATIVE_GAP * best.value.max(LEAST_VALUE);
        let has_small_gradient = best.gradient_norm.is_some() && self.stage != Stage::Descending;
        let status = match best.status {
            status @ (Status::Budget | Status::Interrupted) => status,
            _ if gap <= negligible => Status::GapTolerance,
            // The method has proved the gap, but not of the variables as they are rounded for the file.
            Status::GapTolerance => Status::RoundingFloor,
            Status::NotEnclosed if has_minimiser && has_small_gradient => Status::GradientTolerance,
            status => status,
        };
        // The curvature is about 1, so the square of the gradient is a gain that no rounding should hide.
        let is_level = status != Status::RoundingFloor
            || best.gradient_norm.is_none_or(|norm| norm * norm <= negligible);
        (status, is_level && Stopping::new().is_success(status))
    }
}
