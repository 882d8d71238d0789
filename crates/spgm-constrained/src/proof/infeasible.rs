//! Proofs that no point meets the rows: a combination of them that is violated all over the box.

use spgm_core::verify;

use super::audit::Audit;
use super::cut::Cut;
use super::implied;
use crate::run::Run;

/// Nonlinear rows take part only with an `audit`, which says that they are stated and seen to be convex.
pub(super) fn is_proved(run: &Run, audit: Option<&Audit>, multipliers: &[f64]) -> bool {
    let (problem, at) = (&run.problem, &run.current);
    let Some(region) = implied::region(problem) else { return true };
    let is_usable = |row: usize| {
        let has_side = problem.constraints.sides[row][usize::from(multipliers[row] < 0.0)].is_finite();
        has_side && (problem.is_linear(row) || (audit.is_some() && !at.gradient.is_empty()))
    };
    let given: Vec<f64> =
        (0..multipliers.len()).map(|row| if is_usable(row) { multipliers[row] } else { 0.0 }).collect();
    // Rows with small whole coefficients cancel exactly if their multipliers are short binary fractions.
    let least =
        given.iter().map(|weight| weight.abs()).filter(|weight| *weight > 0.0).fold(f64::INFINITY, f64::min);
    let rounded: Vec<f64> = given.iter().map(|weight| (weight / least * 720.0).round()).collect();
    [given, rounded].iter().any(|weights| {
        let cut = Cut::new(run, audit.unwrap_or(&Audit::default()), at, 0.0, weights, at);
        let is_exact = exact_sums(run, weights);
        let fall = |i: usize| {
            let is_level = is_exact[i] && cut.slopes[i] == 0.0;
            // The point may lie outside the implied bounds, and then has to rise to them.
            let nearest = at.x[i].max(region[i][0]).min(region[i][1]);
            let rise = cut.slopes[i] * (nearest - at.x[i]) - 2.0 * cut.errors[i] * (nearest - at.x[i]).abs();
            let within =
                verify::fall([region[i][0], region[i][1], 0.0], nearest, cut.slopes[i], cut.errors[i], 0.0)
                    - rise;
            if is_level { 0.0 } else { within }
        };
        let (falls, sizes) = (0..region.len())
            .map(fall)
            .fold((0.0, 0.0), |(sum, sizes), fall| (sum + fall, sizes + fall.abs()));
        cut.height - cut.height_error - falls
            > (region.len() as f64 + 8.0) * f64::EPSILON * (sizes + cut.height.abs())
    })
}

/// For each variable, whether only linear rows have it, and their combination is computed without rounding.
fn exact_sums(run: &Run, weights: &[f64]) -> Vec<bool> {
    let n = run.problem.variables();
    let (mut sums, mut is_exact) = (vec![0.0; n], vec![true; n]);
    for (row, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
        if !run.problem.is_linear(row) {
            return vec![false; n];
        }
        run.problem.row(&run.current, row).for_each(|i, entry| {
            let (product, old) = (weight * entry, sums[i]);
            sums[i] = old + product;
            let is_product_exact =
                entry == 0.0 || (product.abs() > 1e-250 && weight.mul_add(entry, -product) == 0.0);
            is_exact[i] &= is_product_exact && sums[i] - old == product && sums[i] - product == old;
        });
    }
    is_exact
}
