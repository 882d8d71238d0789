//! Planes below the objective on the feasible set, with their errors, and the bound that a mean of them gives.

use serde::{Deserialize, Serialize};
use spgm_core::verify;

use super::audit::Audit;
use crate::matrix::{add, dot, size};
use crate::problem::Problem;
use crate::run::Run;
use crate::sample::Sample;

/// For a reference point `z` and every feasible `v`, `height + slopes·(v − z) ≤ mass·(f(v) − f(z))`, where `f(z)`
/// is as computed, for some height and slopes within their errors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cut {
    /// 1 if the objective's tangent is part of it, and else 0.
    pub mass: f64,
    pub height: f64,
    pub height_error: f64,
    pub slopes: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Cut {
    /// The tangent at a sample of `mass·f − Σλ(c − side)`. A multiplier for an infinite side counts as zero.
    ///
    /// The slopes are what is left when large terms cancel, so the objective and each row are charged their
    /// own rounding.
    pub fn new(run: &Run, audit: &Audit, at: &Sample, mass: f64, multipliers: &[f64], z: &Sample) -> Self {
        let (problem, n) = (&run.problem, at.x.len());
        let relative = verify::allowance(problem.precision());
        // This crate's own sums, over the rows and in halves over the variables.
        let own = (multipliers.iter().filter(|weight| **weight != 0.0).count() as f64
            + 160f64.min(n as f64 + 8.0))
            * f64::EPSILON;
        let mut cut =
            Self { mass, height: 0.0, height_error: 0.0, slopes: vec![0.0; n], errors: vec![0.0; n] };
        let lengths: Vec<f64> = at.x.iter().zip(&run.scales).map(|(x, scale)| x.abs().max(*scale)).collect();
        if mass > 0.0 {
            cut.height = at.smooth - z.smooth;
            cut.height_error =
                (relative + own) * (at.smooth.abs() + size(&at.gradient, &at.x)) + own * z.smooth.abs();
            cut.slopes.copy_from_slice(&at.gradient);
            // The roots are what some pairs have shown, so they are doubled.
            let terms = 2.0 * size(&audit.roots, &at.x);
            cut.height_error +=
                2.0 * audit.cancelled(problem, &at.x, at.smooth) + 4.0 * audit.noise[problem.rows()];
            cut.height_error += problem.epsilon() * terms * terms;
            let per_root = 8.0 * problem.epsilon() * ((2.0 * at.smooth.abs()).sqrt() + terms);
            let steepest =
                at.gradient.iter().zip(&lengths).fold(0.0, |most, (g, length)| (g * length).abs().max(most));
            for (i, error) in cut.errors.iter_mut().enumerate() {
                *error =
                    relative * steepest / lengths[i] + own * at.gradient[i].abs() + per_root * audit.roots[i];
            }
        }
        for (index, &multiplier) in multipliers.iter().enumerate() {
            let side = problem.constraints.sides[index][usize::from(multiplier < 0.0)];
            if multiplier == 0.0 || side.is_infinite() {
                continue;
            }
            let (row, weight, value) = (problem.row(at, index), multiplier.abs(), at.rows[index]);
            let (share, terms) = match problem.is_linear(index) {
                true => (own + row.rounding(), row.size(&at.x)),
                false => (relative + own, row.size(&lengths)),
            };
            cut.height -= multiplier * (value - side);
            let noise = audit.noise.get(index).unwrap_or(&0.0);
            cut.height_error += weight * (share * (terms + value.abs() + side.abs()) + 4.0 * noise);
            row.add_to(&mut cut.slopes, -multiplier);
            row.for_each(|i, entry| cut.errors[i] += share * weight * entry.abs());
        }
        let mut offset = z.x.clone();
        add(&mut offset, -1.0, &at.x);
        cut.height += dot(&cut.slopes, &offset);
        cut.height_error += size(&cut.errors, &offset) + own * size(&cut.slopes, &offset);
        cut
    }

    /// The plane of a floor.
    pub fn level(floor: f64, z: &Sample) -> Self {
        let (height, zeros) = (floor - z.smooth, vec![0.0; z.x.len()]);
        Self {
            mass: 1.0,
            height,
            height_error: f64::EPSILON * height.abs(),
            slopes: zeros.clone(),
            errors: zeros,
        }
    }
}

/// Cuts with weights that are known to within their radii.
pub(super) struct Mixture<'a> {
    pub cuts: &'a [Cut],
    pub weights: &'a [f64],
    pub radii: &'a [f64],
    /// The variables in which the exact weights make the mean, with the L1 term, level. It may be empty.
    pub is_level: &'a [bool],
}

impl Mixture<'_> {
    /// The least of the mean and the L1 term within `region`. `convexity` may be given for one cut that is at `z`.
    pub fn lower_bound(
        &self,
        problem: &Problem,
        z: &Sample,
        region: &[[f64; 2]],
        convexity: &[f64],
    ) -> Option<f64> {
        let rounding = (self.cuts.len() as f64 + 8.0) * f64::EPSILON;
        let parts = || {
            self.cuts
                .iter()
                .zip(self.weights)
                .zip(self.radii)
                .map(|((cut, weight), radius)| (cut, *weight, *radius))
        };
        let mass: f64 = parts().map(|(cut, weight, _)| weight * cut.mass).sum();
        let least_mass =
            mass * (1.0 - rounding) - parts().map(|(cut, _, radius)| radius * cut.mass).sum::<f64>();
        // The mean of some entry of the cuts, and its error.
        let mean = |entry: &dyn Fn(&Cut) -> (f64, f64)| {
            let mean = parts().map(|(cut, weight, _)| weight * entry(cut).0).sum::<f64>() / mass;
            let error = |(cut, weight, radius): (&Cut, f64, f64)| {
                let (value, error) = entry(cut);
                (weight + radius) * (error + rounding * value.abs())
                    + radius * (value - cut.mass * mean).abs()
            };
            (mean, (1.0 + rounding) * parts().map(error).sum::<f64>() / least_mass + rounding * mean.abs())
        };
        let fall = |i: usize| {
            let ((slope, error), [lower, upper]) = (mean(&|cut| (cut.slopes[i], cut.errors[i])), region[i]);
            // The implied bounds may leave `z` outside by the rows' tolerance.
            let term = [lower.min(z.x[i]), upper.max(z.x[i]), problem.l1_weight(i)];
            verify::fall(term, z.x[i], slope, error, convexity.get(i).copied().unwrap_or(0.0))
        };
        let falls: f64 = (0..region.len()).filter(|i| self.is_level.get(*i) != Some(&true)).map(fall).sum();
        let (height, error) = mean(&|cut| (cut.height, cut.height_error));
        let sums =
            (region.len() as f64 + 8.0) * f64::EPSILON * falls + 170.0 * f64::EPSILON * problem.l1_term(&z.x);
        let bound =
            z.value + (height - error - falls - sums) - 4.0 * f64::EPSILON * (z.value.abs() + height.abs());
        (least_mass > 0.0 && bound.is_finite()).then_some(bound)
    }
}
