//! Checks each evaluation against convexity and the stated facts.

use spgm_core::Withdrawal;

use super::cuts::Cut;
use super::problem::Problem;
use super::rounding::Rounding;
use crate::vector::difference;

/// Compares the new evaluation with every cut, both ways. Returns the most by which a value lies below a cut
/// beyond its rounding, if that is little enough to be noise. Anything up to `harmless` is.
pub(super) fn compare<'a>(
    new: &'a Cut,
    cuts: impl Iterator<Item = &'a Cut>,
    problem: &Problem,
    rounding: &Rounding,
    [noise, harmless]: [f64; 2],
) -> Result<f64, Withdrawal> {
    // A function may lose a quarter of its digits more than it is granted, as a long sum does.
    let noisy = problem.precision.epsilon().powf(-0.25);
    let (mut seen, mut share) = (0.0f64, 1.0f64);
    for (cut, at) in cuts.flat_map(|cut| [(cut, new), (new, cut)]).filter(|(_, at)| at.errors.is_none()) {
        let plane = cut.seen_from(at, problem, rounding);
        let error = plane.depth_error + rounding.of_value(at);
        // The noise is left out of the limit, or else each violation would excuse a larger one.
        let limit = error + noisy * (error - 2.0 * noise).max(0.0) + harmless;
        let curved = problem.curvature_along(&difference(&at.point, &cut.point));
        if -plane.depth > limit + curved
            && (cut.errors.is_none() || problem.convexity.iter().all(|mu| *mu == 0.0))
        {
            return Err(Withdrawal::NotConvex);
        } else if -plane.depth > limit {
            share = share.min((1.0 + (plane.depth + error) / curved).max(0.0));
        } else if -plane.depth > error {
            seen = seen.max(-plane.depth);
        }
    }
    if share < 1.0 {
        let largest = problem.convexity.iter().fold(0.0, |most, mu| mu.max(most));
        return Err(Withdrawal::StrongConvexityTooLarge { most: share * largest });
    }
    match problem.floor {
        Some(floor) if new.value + rounding.of_value(new) < floor => {
            Err(Withdrawal::FloorTooHigh { most: new.value })
        }
        _ => Ok(seen),
    }
}
