//! The bundle: lower bounds on `f`, and how their number is kept down.

use super::problem::Problem;
use super::rounding::{self, Rounding};
use crate::vector::{add, difference};

/// `f(v) ≥ value + ⟨slope, v − point⟩ + Σ μᵢ(vᵢ − pointᵢ)²/2` for every `v`, to rounding.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub point: Vec<f64>,
    pub value: f64,
    pub slope: Vec<f64>,
    /// The errors of the slope if the cut is an aggregate; `None` if it is an evaluation.
    pub errors: Option<Vec<f64>>,
    /// Its multiplier in the last step.
    pub weight: f64,
    /// The number of steps since that was last positive.
    pub age: u64,
}

/// A cut as seen from the centre `c`: the same bound with `c` for its point, and `f(c) − depth` for its value.
#[derive(Clone, Debug)]
pub(super) struct Plane {
    /// The linearisation error.
    pub depth: f64,
    pub depth_error: f64,
    pub slope: Vec<f64>,
    pub slope_errors: Vec<f64>,
}

impl Cut {
    pub fn new(point: Vec<f64>, value: f64, slope: Vec<f64>) -> Self {
        Self { point, value, slope, errors: None, weight: 0.0, age: 0 }
    }

    pub fn seen_from(&self, centre: &Self, problem: &Problem, rounding: &Rounding) -> Plane {
        let step = difference(&centre.point, &self.point);
        let (mut slope, mut slope_errors) = (self.slope.clone(), vec![0.0; step.len()]);
        let (mut rise, mut size, mut hidden) = (0.0, 0.0, 0.0);
        for (k, step) in step.iter().enumerate() {
            let (pull, error) = (problem.convexity[k] * step, rounding.of_slope(self, k));
            rise += (slope[k] + 0.5 * pull) * step;
            size += (slope[k].abs() + pull.abs()) * step.abs();
            hidden += error * step.abs();
            slope_errors[k] = error + 4.0 * f64::EPSILON * (slope[k].abs() + pull.abs());
            slope[k] += pull;
        }
        let drop = centre.value - self.value;
        let own = rounding::of_sum(step.len()) * (size + hidden + drop.abs());
        Plane { depth: drop - rise, depth_error: rounding.of_value(self) + hidden + own, slope, slope_errors }
    }
}

impl Plane {
    /// The mean with these weights, which are not negative and need not sum to 1.
    pub fn mean<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone, dimension: usize) -> Self {
        let parts = parts.filter(|(weight, _)| *weight > 0.0);
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        let rounding = 2.0 * rounding::of_sum(parts.clone().count());
        // With no weight at all there is no bound.
        let depth = if total.is_normal() { 0.0 } else { f64::NAN };
        let mut mean =
            Self { depth, depth_error: 0.0, slope: vec![0.0; dimension], slope_errors: vec![0.0; dimension] };
        for (weight, plane) in parts {
            let share = weight / total;
            mean.depth += share * plane.depth;
            mean.depth_error +=
                share * (plane.depth_error + rounding * (plane.depth.abs() + plane.depth_error));
            add(&mut mean.slope, share, &plane.slope);
            for ((sum, g), error) in mean.slope_errors.iter_mut().zip(&plane.slope).zip(&plane.slope_errors) {
                *sum += share * (error + rounding * (g.abs() + error));
            }
        }
        mean
    }
}

/// Takes one cut out: that which has been unused for longest. If the last step used them all, the two of least
/// weight give way to their aggregate, so that the step would still be the same.
pub(super) fn make_room(cuts: &mut Vec<Cut>, centre: &Cut, problem: &Problem, rounding: &Rounding) {
    cuts.sort_by(|a, b| a.age.cmp(&b.age).then(b.weight.total_cmp(&a.weight)));
    let Some(last) = cuts.pop().filter(|cut| cut.weight > 0.0) else { return };
    let Some(other) = cuts.last_mut() else { return };
    let planes = [&last, &*other].map(|cut| (cut.weight, cut.seen_from(centre, problem, rounding)));
    let mean = Plane::mean(planes.iter().map(|(weight, plane)| (*weight, plane)), centre.point.len());
    let value = (centre.value - (mean.depth + mean.depth_error).next_up()).next_down();
    let aggregate = Cut::new(centre.point.clone(), value, mean.slope);
    *other = Cut { errors: Some(mean.slope_errors), weight: last.weight + other.weight, ..aggregate };
}
