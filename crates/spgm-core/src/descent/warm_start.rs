//! The check on a model that another run has learnt.

use super::model::Model;
use super::preconditioner::Preconditioner;
use super::secant::Secant;
use super::tuning::TUNING;
use crate::linalg;

/// Whether a trial, at `step` times the model's own step, has far from the curvature that the model expects.
pub(super) fn has_wrong_scale(step: f64, secant: &Secant) -> bool {
    !(1.0 / TUNING.warm_misfit..TUNING.warm_misfit).contains(&(step * secant.vertex()))
}

/// Whether the model maps that trial's change of gradient far from its step, over the variables that moved.
/// Without the room to find out, it is taken not to.
pub(super) fn has_wrong_shape(
    model: &Model,
    [base, reached]: [[&[f64]; 2]; 2],
    step: f64,
    secant: &Secant,
) -> bool {
    if crate::check_room(3, model.dimension()).is_err() {
        return false;
    }
    let marks: Vec<f64> = base[0]
        .iter()
        .zip(reached[0])
        .map(|(from, to)| if from == to { f64::INFINITY } else { 1.0 })
        .collect();
    let change: Vec<f64> = (0..marks.len()).map(|i| (reached[1][i] - base[1][i]) / marks[i]).collect();
    let mut product = change.clone();
    model.multiply(&mut product, Some(&marks), &mut Preconditioner::none());
    // This is sᵀH⁻¹s/sᵀy times yᵀHy/sᵀy, which is 1 if Hy is along s.
    let skew = step * secant.vertex() * linalg::dot(&change, &product) / secant.curvature;
    skew > TUNING.warm_skew || skew.is_nan()
}
