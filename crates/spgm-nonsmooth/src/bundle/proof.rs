//! The lower bound that a weighted mean of cuts proves.
//!
//! The mean is a cut, so `F` is nowhere below the minimum of the mean plus `h`, which separates by variable.
//! Where nothing confines a variable, that minimum is finite only if the exact mean slope is exactly right.
//! For those variables some weights are left unknown, and the core's check proves that positive ones exist which
//! cancel the slope, whatever the rounding. Nothing here trusts the weights that it is given.

use faer::Mat;
use spgm_core::verify;

use super::cuts::Plane;
use super::problem::Problem;
use super::rounding;
use crate::vector::{add, dot};

/// A bound on how far `F` can be below its computed value at the centre; infinite if none is proved.
/// The slope is cancelled in each variable along which the mean falls by more than `negligible`.
pub(super) fn excess(
    planes: &[Plane],
    weights: &[f64],
    centre: &[f64],
    problem: &Problem,
    negligible: f64,
) -> f64 {
    let mut mean = Plane::mean(weights.iter().copied().zip(planes), centre.len());
    let mut targets: Vec<(usize, f64)> = Vec::new();
    let (mut least, implied) = (f64::INFINITY, implied(planes, weights, &mean, problem));
    // Cancelling moves the other slopes, so a few more may have to join.
    for _ in 0..4 {
        let mut falls: Vec<f64> = (0..centre.len())
            .map(|i| problem.fall(i, centre[i], mean.slope[i], mean.slope_errors[i]))
            .collect();
        // A target is minus a subgradient of the L1 term at the centre, so nothing falls there.
        targets.iter().for_each(|&(i, _)| falls[i] = 0.0);
        if (0..centre.len()).all(|i| !problem.is_free(i) || falls[i] == 0.0 || implied.contains(&i)) {
            // A slope that is not zero to rounding shows that too many directions were stated.
            implied
                .iter()
                .filter(|&&i| mean.slope[i].abs() <= mean.slope_errors[i])
                .for_each(|&i| falls[i] = 0.0);
        }
        let fall: f64 = falls.iter().sum();
        let size = mean.depth.abs() + mean.depth_error + fall;
        // `min` passes over a NaN.
        least = least.min(mean.depth + mean.depth_error + fall + rounding::of_sum(centre.len()) * size);
        let count = targets.len();
        let open = (0..centre.len()).filter(|&i| falls[i] > negligible && !implied.contains(&i));
        let target = |i: usize| {
            let side = if centre[i] == 0.0 { -mean.slope[i] } else { centre[i] };
            (i, -problem.l1_weights[i].copysign(side))
        };
        targets.extend(open.map(target));
        match (targets.len() > count).then(|| cancel(planes, weights, &targets)).flatten() {
            Some(verified) => mean = verified,
            None => break,
        }
    }
    least
}

/// One free variable for each stated flat direction. Every slope is orthogonal to those directions, so once the
/// check has cancelled it in the other free variables, which it shows to be independent, it is zero in these too.
fn implied(planes: &[Plane], weights: &[f64], mean: &Plane, problem: &Problem) -> Vec<usize> {
    if problem.flat_directions == 0 {
        return Vec::new();
    }
    let free: Vec<usize> = (0..problem.dimension()).filter(|&i| problem.is_free(i)).collect();
    let row = |&i: &usize| {
        planes
            .iter()
            .zip(weights)
            .map(|(plane, weight)| weight * plane.slope[i] / mean.slope_errors[i])
            .collect()
    };
    let kept =
        most_independent(free.iter().map(row).collect(), free.len().saturating_sub(problem.flat_directions));
    kept.map_or_else(Vec::new, |kept| {
        (0..free.len()).filter(|k| !kept.contains(k)).map(|k| free[k]).collect()
    })
}

/// A mean of the planes, near that with these weights, whose exact slope has the given entries.
fn cancel(planes: &[Plane], weights: &[f64], targets: &[(usize, f64)]) -> Option<Plane> {
    let (count, dimension) = (targets.len(), planes.first()?.slope.len());
    let whole = Plane::mean(weights.iter().copied().zip(planes), dimension);
    let roots: Vec<f64> = targets.iter().map(|&(i, _)| whole.slope_errors[i]).collect();
    let column =
        |plane: &Plane| -> Vec<f64> { targets.iter().map(|&(i, target)| plane.slope[i] - target).collect() };
    let scaled = planes.iter().zip(weights).map(|(plane, weight)| {
        column(plane).iter().zip(&roots).map(|(entry, root)| weight * entry / root).collect()
    });
    let basis = most_independent(scaled.collect(), count)?;
    // The other planes keep their weights, and count as one of weight 1.
    let others = weights.iter().enumerate().map(|(j, &weight)| if basis.contains(&j) { 0.0 } else { weight });
    let rest = Plane::mean(others.zip(planes), dimension);
    let members: Vec<&Plane> = basis.iter().map(|&j| &planes[j]).chain([&rest]).collect();
    let error = |plane: &&Plane| {
        let shares = targets.iter().zip(&roots).map(|(&(i, _), root)| plane.slope_errors[i] / root);
        shares.fold(0.0, |most, share| if share.is_nan() { f64::INFINITY } else { share.max(most) }).next_up()
    };
    let matrix = Mat::from_fn(count, count, |k, j| members[j].slope[targets[k].0] - targets[k].1);
    let right = column(&rest).iter().map(|entry| -entry).collect();
    let errors: Vec<f64> = members.iter().map(error).collect();
    let [estimates, radii] = verify::positive_weights(matrix, right, &roots, &errors)?;

    let mut mean =
        Plane::mean(estimates.iter().copied().chain([1.0]).zip(members.iter().copied()), dimension);
    // Exact weights `u + δ` move a mean `m` of numbers `a` by `Σ δⱼ(aⱼ − m)/Σ(u + δ)`.
    let rounding = rounding::of_sum(count);
    let total = 1.0 + estimates.iter().zip(&radii).map(|(estimate, radius)| estimate - radius).sum::<f64>();
    let estimated = mean.clone();
    for (plane, radius) in members.iter().zip(&radii) {
        let doubt = radius / total * (1.0 + 4.0 * rounding);
        mean.depth_error +=
            doubt * ((plane.depth - estimated.depth).abs() + plane.depth_error + estimated.depth_error);
        for (i, error) in mean.slope_errors.iter_mut().enumerate() {
            let apart = (plane.slope[i] - estimated.slope[i]).abs();
            *error += doubt * (apart + plane.slope_errors[i] + estimated.slope_errors[i]);
        }
    }
    mean.depth_error *= 1.0 + rounding;
    mean.slope_errors.iter_mut().for_each(|error| *error *= 1.0 + rounding);
    Some(mean)
}

/// The first `count` pivots of a QR factorisation with column pivoting.
fn most_independent(mut columns: Vec<Vec<f64>>, count: usize) -> Option<Vec<usize>> {
    let mut chosen = Vec::new();
    for _ in 0..count {
        let (pivot, square) = columns
            .iter()
            .map(|column| dot(column, column))
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        if !square.is_normal() {
            return None;
        }
        let direction = std::mem::take(&mut columns[pivot]);
        for column in &mut columns {
            let along = dot(column, &direction) / square;
            add(column, -along, &direction);
        }
        chosen.push(pivot);
    }
    Some(chosen)
}
