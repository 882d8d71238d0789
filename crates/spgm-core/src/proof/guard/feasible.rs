//! What a safe step does to the aggregate when there are bounds or an L1 term.
//!
//! Both moves add a true inequality about `x*` to it, so they are as sound as any cut.

use crate::proof::{ARITHMETIC, Row};
use crate::run::Run;
use crate::run::sample::Sample;

/// Projects `z = x0 − sum` on the box. That adds `⟨n, x* − z⟩ ≤ 0` for the normal `n` at the new `z`.
pub(super) fn project(aggregate: &Row, sum: &mut [f64], run: &Run) -> Row {
    let (mut moved, mut squares) = (0.0, 0.0);
    for (i, (w, x0)) in sum.iter_mut().zip(run.origin()).enumerate() {
        let term = run.region().term(i);
        let projected = w.max(x0 - term.upper).min(x0 - term.lower);
        (moved, squares) = (moved + (projected - *w).powi(2), squares + projected * projected);
        *w = projected;
    }
    if moved == 0.0 {
        return *aggregate;
    }
    let rounding = (ARITHMETIC + sum.len() as f64 * f64::EPSILON) * aggregate.norm / aggregate.weight;
    Row {
        offset: 0.5 * squares,
        norm: squares.sqrt(),
        value_error: aggregate.value_error + rounding * aggregate.norm,
        slope_error: aggregate.slope_error + rounding,
        ..*aggregate
    }
}

/// Turns the gradient `g` at `at` into the cut that takes `z` to `t = prox(z − step·g)`:
///
/// ```text
/// F(v) ≥ f(y) + ⟨g, v − y⟩ + h(t) + ⟨s, v − t⟩,      s ∈ ∂h(t).
/// ```
pub(super) fn prox_cut(gradient: &mut [f64], at: &Sample, (sum, step): (&[f64], f64), run: &Run) -> Row {
    let smooth = at.smooth();
    let (mut penalty, mut offset, mut size, mut squares) = (0.0, -smooth.slope, 0.0, 0.0);
    for (i, ((g, w), x0)) in gradient.iter_mut().zip(sum).zip(run.origin()).enumerate() {
        let (term, aim) = (run.region().term(i), x0 - w - step * *g);
        let reached = term.prox(aim, step);
        let (left, right) = term.slopes(reached);
        // Written so that the new x0 − z comes out as x0 − t, even if x0 is far from the origin.
        let s = (((x0 - reached) - w) / step - *g).max(left).min(right);
        penalty += term.weight * reached.abs();
        offset -= s * (reached - x0);
        size += (s * (reached - x0)).abs();
        *g += s;
        squares += *g * *g;
    }
    let rounding = ARITHMETIC + sum.len() as f64 * f64::EPSILON;
    // The step's gain holds ‖g + s‖², which is summed here in one chain and not in blocks.
    let sizes = size + penalty + smooth.gradient_norm * at.distance + step * squares;
    Row {
        weight: 1.0,
        level: smooth.value + penalty,
        offset,
        norm: squares.sqrt(),
        value_error: at.allowance + rounding * sizes,
        slope_error: run.audit().cut_error(at) + ARITHMETIC * squares.sqrt(),
        projection: None,
    }
}
