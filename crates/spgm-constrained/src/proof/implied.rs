//! Bounds on the variables that follow from the linear rows, as `x ≤ 1` does on a simplex.

use crate::constraints::Kind;
use crate::problem::Problem;

const PASSES: usize = 4;

/// A box that holds every feasible point. `None` if it is empty, so that there is no such point.
pub(super) fn region(problem: &Problem) -> Option<Vec<[f64; 2]>> {
    let mut region = problem.bounds.clone();
    for _ in 0..PASSES {
        for (kind, sides) in problem.constraints.kinds.iter().zip(&problem.constraints.sides) {
            let Kind::Linear(index) = kind else { continue };
            let row = problem.constraints.linear.row(*index);
            // Each finite side as `sign·a·x ≤ limit`.
            for (sign, limit) in
                [(-1.0, -sides[0]), (1.0, sides[1])].into_iter().filter(|side| side.1.is_finite())
            {
                let least = |a: f64, [lower, upper]: [f64; 2]| {
                    if a == 0.0 { 0.0 } else { (a * lower).min(a * upper) }
                };
                let (mut sum, mut terms, mut open) = (0.0, limit.abs(), 0);
                row.for_each(|i, a| match least(sign * a, region[i]) {
                    term if term.is_finite() => (sum, terms) = (sum + term, terms + term.abs()),
                    _ => open += 1,
                });
                let slack = limit - sum
                    + (row.values.len() as f64 + 8.0) * (f64::EPSILON * terms + f64::MIN_POSITIVE);
                if open == 0 && slack < 0.0 {
                    return None;
                }
                row.for_each(|i, a| {
                    let (a, own) = (sign * a, least(sign * a, region[i]));
                    if a != 0.0 && open == i32::from(!own.is_finite()) && slack.is_finite() {
                        let bound = (slack + if own.is_finite() { own } else { 0.0 }) / a;
                        let [lower, upper] = &mut region[i];
                        if a > 0.0 {
                            *upper = upper.min(bound.next_up())
                        } else {
                            *lower = lower.max(bound.next_down())
                        }
                    }
                });
            }
        }
    }
    region.iter().all(|[lower, upper]| lower <= upper).then_some(region)
}
