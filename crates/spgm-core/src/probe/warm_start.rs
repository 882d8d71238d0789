//! The check on a model that another run has learnt.

use super::model::Model;
use super::preconditioner::Preconditioner;
use super::secant::Secant;
use super::tuning::TUNING;
use crate::linalg;

/// Whether a trial, at `step` times the model's own step from `base`, shows the model to be of another
/// function: it has the curvature along the step wrong, or maps the change of gradient far from the step.
pub(super) fn is_refuted(
    model: &Model,
    [base, reached]: [[&[f64]; 2]; 2],
    step: f64,
    secant: &Secant,
) -> bool {
    let moved = |i: usize| if reached[0][i] == base[0][i] { 0.0 } else { reached[1][i] - base[1][i] };
    let change: Vec<f64> = (0..base[0].len()).map(moved).collect();
    let mut product = change.clone();
    model.multiply(&mut product, None, &mut Preconditioner::none());
    // These are sᵀH⁻¹s/sᵀy, and its product with yᵀHy/sᵀy. Both are 1 if Hy = s.
    let vertex = step * secant.vertex();
    let skew = vertex * linalg::dot(&change, &product) / secant.curvature;
    !((1.0 / TUNING.warm_misfit..TUNING.warm_misfit).contains(&vertex) && skew <= TUNING.warm_skew)
}
