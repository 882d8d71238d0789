//! How far to go when nothing is known of the curvature.
//!
//! As in L-BFGS-B the step has unit length. It depends neither on the value of `f`, nor on bounds, nor
//! on variables with no gradient. A bolder step saves few evaluations, and now and then lands on a
//! plateau or in a worse basin.

use super::Evaluation;
use super::model::Model;
use super::preconditioner::Preconditioner;
use crate::linalg::sweep;

/// Sets the initial matrix of a first step from the best point. `spare` is work space.
pub(super) fn choose(
    model: &mut Model,
    best: &Evaluation<'_>,
    user: &mut Preconditioner<'_>,
    spare: &mut [f64],
) {
    let (point, mut gradient) = (best.point, best.gradient);
    if !best.region.is_plain() {
        spare
            .iter_mut()
            .zip(best.region.least_subgradient([point, gradient]))
            .for_each(|(out, entry)| *out = entry);
        gradient = spare;
    }
    let squares = user.apply(gradient).map(|(_, form)| form).unwrap_or_else(|| {
        sweep!(with [] read [g = gradient, h = model.initial().diagonal()] write [] sum [sum] { sum += g * (g / h); })[0]
    });
    model.initial_mut().set_scale(best.unit / squares.sqrt());
}
