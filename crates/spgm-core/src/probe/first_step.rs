//! How far to go when nothing is known of the curvature.

use super::tuning::TUNING;

/// The length of a first step from a point of norm `size`, with this value and gradient norm.
///
/// It is Fletcher's, to the vertex of a parabola whose minimum is zero. That is only a guess, so it
/// is kept between `unit` and the size of the point. A slope that is small beside the value shows
/// a start that is nearly stationary, and shortens it.
pub(super) fn length(value: f64, slope: f64, size: f64, unit: f64) -> f64 {
    let fletcher = (2.0 * value / slope).min(size).max(unit);
    let fletcher = if TUNING.share_of_point * fletcher < size {
        fletcher.min(TUNING.share_of_point * size)
    } else {
        fletcher
    };
    let scale = size.max(unit);
    fletcher.min((TUNING.leap * scale * scale * (slope / value.abs())).max(TUNING.shortest * scale))
}

/// The same for a step of `length` that will be projected on a box, whose corner ahead is `way` off.
/// The answer is often on the boundary, and if not the step shows the curvature across the box.
pub(super) fn in_box(length: f64, way: f64) -> f64 {
    if way <= TUNING.near_corner * length { length.max(TUNING.past_corner * way) } else { length }
}

/// Whether a step that suits the largest variable would throw the smallest far off.
pub(super) fn has_mixed_sizes(point: &[f64]) -> bool {
    let sizes = point.iter().map(|x| x.abs().max(1.0));
    let (least, most) =
        sizes.fold((f64::INFINITY, 0.0), |(least, most), size| (size.min(least), size.max(most)));
    most > TUNING.mixed_sizes * least
}
