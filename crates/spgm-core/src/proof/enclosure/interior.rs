//! A proof at any size when every variable has a bound, an L1 term or strong convexity.
//!
//! Under `x ≥ 0` a cut proves a bound as soon as no entry of its gradient is negative. The best point's
//! has entries that are a little negative, so it is mixed with an *interior cut*, whose entries are all
//! well above zero. [`Search`](super::search::Search) finds one.

use super::bound::{Bound, Mean};
use super::weights::{GradientError, Weights};
use super::{CutRef, Setting};
use crate::problem::region::Term;

/// For each side on which nothing but its derivative stops a variable, that side's sign.
pub(super) fn open_sides(setting: Setting<'_>, index: usize) -> impl Iterator<Item = f64> {
    let (Term { lower, upper, .. }, is_flat) =
        (setting.region.term(index), setting.convexity_at(index) == 0.0);
    [lower, upper].into_iter().filter(move |bound| is_flat && bound.is_infinite()).map(f64::signum)
}

/// Whether an interior cut could exist, and is needed.
pub(super) fn applies(setting: Setting<'_>, dimension: usize) -> bool {
    !(0..dimension).any(|i| setting.is_unrestrained(i))
        && (0..dimension).any(|i| open_sides(setting, i).count() > 0)
}

/// Whether nothing stops a point that moves along `direction`, or against it. If the function is flat
/// along it, there is then no interior cut.
pub(super) fn is_endless(setting: Setting<'_>, direction: &[f64]) -> bool {
    [1.0, -1.0].into_iter().any(|sign: f64| {
        direction.iter().enumerate().filter(|(_, entry)| **entry != 0.0).all(|(i, entry)| {
            setting.region.term(i).weight == 0.0
                && open_sides(setting, i).any(|side| side * sign * entry > 0.0)
        })
    })
}

/// A cut whose error includes the rounding of its gradient.
fn with_rounding<'a>(cut: CutRef<'a>, setting: Setting<'_>) -> CutRef<'a> {
    CutRef { error: cut.error + setting.gradient_rounding_at(cut), ..cut }
}

/// How steeply such a cut with `h` rises towards an open side, at least.
fn margin(setting: Setting<'_>, cut: CutRef<'_>, index: usize, side: f64) -> f64 {
    let (derivative, weight) = (side * cut.gradient[index], setting.region.term(index).weight);
    derivative + weight - cut.error - 16.0 * f64::EPSILON * (derivative.abs() + weight)
}

/// Whether a cut has a good share of the margin that a search with this `push` aims for.
pub(super) fn is_interior(cut: CutRef<'_>, setting: Setting<'_>, push: f64) -> bool {
    /// That share.
    const ENOUGH: f64 = 0.25;
    let cut = with_rounding(cut, setting);
    (0..cut.point.len()).all(|i| {
        open_sides(setting, i).all(|side| margin(setting, cut, i, side) > ENOUGH * aim(setting, i, push))
    })
}

/// The margin that a search aims for in a variable. With two open sides, the margins add up to twice its weight.
pub(super) fn aim(setting: Setting<'_>, index: usize, push: f64) -> f64 {
    match open_sides(setting, index).count() {
        0 => 0.0,
        1 => push,
        _ => push.min(0.5 * setting.region.term(index).weight),
    }
}

/// The bound from `cut` with just enough of the interior cut.
pub(super) fn bound(cut: CutRef<'_>, interior: CutRef<'_>, setting: Setting<'_>) -> Option<Bound> {
    /// A little more than the least weight, so that the rounding of the mean does not matter.
    const SPARE: f64 = 1.01;
    let (cut, interior) = (with_rounding(cut, setting), with_rounding(interior, setting));
    let sides = (0..cut.point.len()).flat_map(|i| open_sides(setting, i).map(move |side| (i, side)));
    let needs = sides.map(|(i, side)| -margin(setting, cut, i, side) / margin(setting, interior, i, side));
    let weights = Weights { estimates: vec![SPARE * needs.fold(0.0, f64::max)], radii: vec![0.0] };
    let error = |of: CutRef<'_>| GradientError { flat: of.error, scaled: 0.0 };
    let roots = vec![0.0; cut.point.len()];
    let mut mean = Mean::new(setting, (cut, error(cut)), &roots, &weights);
    mean.add(0, [interior.point, interior.gradient], error(interior));
    Bound::new(cut, &mean.excess(std::iter::empty(), |_| 0.0), setting.point_rounding(cut.point))
}
