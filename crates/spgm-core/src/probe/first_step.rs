//! How far to go when nothing is known of the curvature.
//!
//! The length depends neither on the value of `f`, nor on bounds, nor on variables with no gradient.

use super::Evaluation;
use super::model::Model;
use super::pairs::Pairs;
use super::preconditioner::Preconditioner;
use super::tuning::TUNING;
use crate::linalg::sweep;

/// Sets the initial matrix of a first step from the best point.
pub(super) fn choose(
    model: &mut Model,
    best: &Evaluation<'_>,
    is_rescaling: bool,
    failures: u64,
    user: &mut Preconditioner<'_>,
) {
    let least: Vec<f64>;
    let gradient = if best.region.is_plain() {
        best.gradient
    } else {
        least = best.region.least_subgradient([best.point, best.gradient]).collect();
        &least
    };
    let sizes = is_rescaling.then(|| sizes(best.point, gradient, model.pairs()));
    // A restart keeps the pairs: they hold back the stiff directions, and the user may want the model.
    if !is_rescaling {
        model.forget();
    }
    let initial = model.initial_mut();
    let length = if let Some(sizes) = sizes {
        initial.scale_by_sizes(sizes.into_iter());
        TUNING.relative_step
    } else if failures == 0 && has_mixed_sizes(best.point, gradient) {
        initial.scale_by_sizes(best.point.iter().map(|x| x.abs().max(1.0)));
        TUNING.mixed_step
    } else {
        best.unit
    };
    let squares = user.apply(gradient).map(|(_, form)| form).unwrap_or_else(|| {
        sweep!(with [] read [g = gradient, h = initial.diagonal()] write [] sum [sum] { sum += g * (g / h); })
            [0]
    });
    initial.set_scale(length / squares.sqrt());
}

/// How far each variable may yet have to move. That is its own size, unless it is near zero and the
/// pairs show that its gradient would not vanish within that size. Then it is as far as they show, up to 1.
fn sizes(point: &[f64], gradient: &[f64], pairs: &Pairs) -> Vec<f64> {
    let (mut steps, mut changes) = (vec![0.0; point.len()], vec![0.0; point.len()]);
    for [step, change] in (0..pairs.len()).map(|j| pairs.vectors(j)) {
        sweep!(with [] read [s = step, y = change] write [steps = steps, changes = changes] sum [] {
            (steps, changes) = (steps + s.size(), changes + y.size());
        });
    }
    let size = |(i, x): (usize, &f64)| {
        let way = if steps[i] > 0.0 && gradient[i] != 0.0 {
            (gradient[i].abs() * steps[i] / changes[i]).min(1.0)
        } else {
            0.0
        };
        if *x == 0.0 && way == 0.0 { 1.0 } else { x.abs().max(way) }
    };
    point.iter().enumerate().map(size).collect()
}

/// Whether the gradient points along variables so large that a step which suits them would throw the
/// smallest far off.
fn has_mixed_sizes(point: &[f64], gradient: &[f64]) -> bool {
    let [terms, squares] = sweep!(with [] read [g = gradient, x = point] write [] sum [terms, squares] {
        terms += (g * x).size();
        squares += g * g;
    });
    let size = terms / squares.sqrt() / TUNING.mixed_sizes;
    size > 1.0 && point.iter().zip(gradient).any(|(x, g)| *g != 0.0 && x.abs() < size)
}
