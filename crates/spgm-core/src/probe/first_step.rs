//! How far to go when nothing is known of the curvature.

/// A step as long as the point itself may aim at the origin, where most domains end. It stops at
/// this share of that length.
const SHARE_OF_POINT: f64 = 0.98;
/// A step is at most this many times the one that a curvature of `|f|/size²` would call for.
const LEAP: f64 = 30.0;
/// However stationary the start looks, the step is this share of its size, so that it has digits.
const SHORTEST: f64 = 1e-3;
/// A fresh start with scaled variables first moves them by this share of their sizes.
pub(super) const RELATIVE_STEP: f64 = 1e-2;

/// The length of a first step from a point of norm `size`, with this value and gradient norm.
///
/// It is Fletcher's, to the vertex of a parabola whose minimum is zero. That is only a guess, so it
/// is kept between `unit` and the size of the point. A slope that is small beside the value shows
/// a start that is nearly stationary, and shortens it.
pub(super) fn length(value: f64, slope: f64, size: f64, unit: f64) -> f64 {
    let fletcher = (2.0 * value / slope).min(size).max(unit);
    let fletcher =
        if SHARE_OF_POINT * fletcher < size { fletcher.min(SHARE_OF_POINT * size) } else { fletcher };
    let scale = size.max(unit);
    fletcher.min((LEAP * scale * scale * (slope / value.abs())).max(SHORTEST * scale))
}

/// A box up to this many first steps wide is taken to give the problem's scale, not only to limit it.
const NEAR_CORNER: f64 = 30.0;
/// The step is then this many times the way to the corner ahead, so that most variables get there.
const PAST_CORNER: f64 = 3.0;

/// The same for a step of `length` that will be projected on a box, whose corner ahead is `way` off.
/// The answer is often on the boundary, and if not the step shows the curvature across the box.
pub(super) fn in_box(length: f64, way: f64) -> f64 {
    if way <= NEAR_CORNER * length { length.max(PAST_CORNER * way) } else { length }
}

/// Variables whose sizes differ by more than this are taken to have different units.
const MIXED_SIZES: f64 = 1e3;

/// Whether a step that suits the largest variable would throw the smallest far off.
pub(super) fn has_mixed_sizes(point: &[f64]) -> bool {
    let sizes = point.iter().map(|x| x.abs().max(1.0));
    let (least, most) =
        sizes.fold((f64::INFINITY, 0.0), |(least, most), size| (size.min(least), size.max(most)));
    most > MIXED_SIZES * least
}
