//! How far to go when nothing is known of the curvature.
//!
//! As in L-BFGS-B the step has unit length. It depends neither on the value of `f`, nor on bounds, nor
//! on variables with no gradient. A bolder step saves few evaluations, and now and then lands on a
//! plateau or in a worse basin.

use super::Evaluation;
use super::model::Model;
use super::pairs::Pairs;
use super::preconditioner::Preconditioner;
use super::tuning::TUNING;
use crate::linalg::sweep;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The model has no scale.
    Fresh,
    /// The test of an apparent end, which scales each variable by its size.
    Restart,
}

/// Sets the initial matrix of a first step from the best point. `spare` is work space.
pub(super) fn choose(
    model: &mut Model,
    best: &Evaluation<'_>,
    kind: Kind,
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
    if kind == Kind::Restart {
        // The pairs stay: they hold back the stiff directions, and the user may want the model.
        model.scale_by_sizes(|i, pairs| remaining(point[i], gradient[i], best.value, (pairs, i)));
    }
    let length = if kind == Kind::Restart { TUNING.restart_step } else { best.unit };
    let squares = user.apply(gradient).map(|(_, form)| form).unwrap_or_else(|| {
        sweep!(with [] read [g = gradient, h = model.initial().diagonal()] write [] sum [sum] { sum += g * (g / h); })[0]
    });
    model.initial_mut().set_scale(length / squares.sqrt());
}

/// How far a variable at `x` may yet have to move: its own size, or its Newton step of up to 1.
fn remaining(x: f64, gradient: f64, value: f64, (pairs, index): (&Pairs, usize)) -> f64 {
    let curvature = pairs.curvature(index);
    let way = if pairs.is_empty() || gradient == 0.0 { 0.0 } else { (gradient.abs() / curvature).min(1.0) };
    let size = if x == 0.0 && way == 0.0 { 1.0 } else { x.abs().max(way) };
    // A variable such as a date acts over far less than its size, and would drown the others.
    size.min((value.abs().max(1.0) / curvature).sqrt())
}
