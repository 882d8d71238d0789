//! Checks the end of a run: the point returned is the best, and the status is true of it.

use spgm_core::{GuardedSpgm, Method, Solution, Status, Stopping, Withdrawal, minimize};
use spgm_problems::testbed::Planted;

use super::scenario::Scenario;
use crate::suite::norm;

/// The evaluations of the fresh run that a rounding floor is held against.
const SECOND_OPINION: u64 = 100;

/// How far the method's value may be from ours, which sums the L1 term in another order.
pub fn reordering(smooth: f64, penalty: f64) -> f64 {
    if penalty > 0.0 { 64.0 * f64::EPSILON * (smooth.abs() + penalty) } else { 0.0 }
}

/// `least` is the lowest finite value that was evaluated, with its L1 term and its `reordering`,
/// and `lowest_gap` the true gap at its point.
pub fn check(
    scenario: &Scenario,
    solution: &Solution<'_>,
    (least, lowest_gap): (f64, f64),
    poisoned: bool,
) -> Result<(), String> {
    let (problem, point, status) = (&scenario.problem, solution.point(), solution.status());
    let mut gradient = point.to_vec();
    let (smooth, penalty) = (scenario.evaluate(point, &mut gradient), problem.penalty(point));
    let (value, reordering) = (smooth + penalty, reordering(smooth, penalty));
    require!(
        (value - solution.value()).abs() <= reordering && gradient == solution.gradient(),
        "the value is not that of the point"
    );
    // What rounding x to the start's or its own precision, and f to its own, can be worth.
    let epsilon = 1e3 * scenario.precision.epsilon();
    let blur = epsilon * (norm(&problem.minimizer) + problem.radius());
    let rounding = epsilon * (smooth.abs() + penalty)
        + blur * (norm(&gradient) + scenario.smoothness.max(problem.smoothness()) * blur);
    // A point that meets the gradient tolerance wins a tie, even if the run then wants a proof too.
    let wins_ties = status.is_converged() || solution.gradient_norm() == 0.0;
    let is_best = value <= least + reordering || (wins_ties && value <= least + rounding);
    // Far along a flat direction, where a proof may look, a value can be lower by its rounding alone.
    let has_proof = scenario.gap_needs_no_radius && scenario.gap_tolerance > 0.0;
    // Such a point is kept only if it gains more than the `ρ·√(2|F|)` of docs/proofs.md.
    let rho = 4.0
        * scenario.precision.epsilon()
        * problem.smoothness().sqrt()
        * (norm(&problem.minimizer) + problem.radius());
    let unclaimed = rounding + rho * (2.0 * value.abs()).sqrt();
    require!(
        is_best || (has_proof && problem.gap(point) <= lowest_gap + unclaimed),
        "lost its best point: {value:e} > {least:e}, with the gaps {:e} and {lowest_gap:e}",
        problem.gap(point)
    );
    if let Some(Withdrawal::StrongConvexityTooLarge { most }) = solution.withdrawal() {
        require!(problem.ridge.iter().all(|mu| most >= mu * (1.0 - epsilon)), "wrong most μ: {most:e}");
    }

    let (gap, assumptions_hold) = (problem.gap(point), scenario.has_true_constant());
    match status {
        Status::GradientTolerance => {
            let slope = norm(&least_subgradient(problem, point, &gradient));
            require!(slope <= scenario.gradient_tolerance * (1.0 + 1e-14), "false gradient tolerance");
        }
        Status::GapTolerance if assumptions_hold && scenario.knowledge.is_true() => {
            require!(gap <= scenario.gap_tolerance, "false gap tolerance: {gap:e}");
        }
        Status::Minimizer if assumptions_hold => {
            let resolution = rounding + blur * problem.smoothness() * problem.radius();
            require!(gap <= resolution, "false minimiser: {gap:e} > {resolution:e}");
        }
        Status::RoundingFloor if !poisoned => {
            // Half the digits of the value, all of those of the start's gap, and the rounding of x.
            let unit = scenario.precision.epsilon();
            let start: Vec<f64> = (0..point.len())
                .map(|i| problem.start[i].clamp(problem.lower[i], problem.upper[i]))
                .collect();
            let material =
                unit.sqrt() * (smooth.abs() + penalty) + unit * problem.gap(&start) + problem.blur(epsilon);
            let gain = if gap > material {
                gap - rescaled_run(scenario, point).map_err(|error| error.to_string())?
            } else {
                0.0
            };
            require!(gain <= material, "false floor: a rescaled run gains {gain:e} > {material:e}");
        }
        Status::NotEnclosed => {
            require!(has_proof, "refused a proof that was not asked for");
            require!(solution.not_enclosed().is_some(), "refused a proof without a cause");
        }
        Status::Budget => {
            require!(Some(solution.evaluations()) == scenario.budget, "stopped short of its budget");
        }
        Status::SmoothnessTooSmall { least } => {
            require!(
                least > scenario.smoothness && least <= problem.smoothness() * (1.0 + epsilon),
                "wrong least L: {least:e}"
            );
        }
        _ => {}
    }
    Ok(())
}

fn least_subgradient(problem: &Planted, point: &[f64], gradient: &[f64]) -> Vec<f64> {
    let entries = point.iter().zip(gradient).enumerate().map(|(i, (&x, g))| {
        let weight = problem.weights[i];
        let slope = if x == 0.0 { g - g.clamp(-weight, weight) } else { g + weight.copysign(x) };
        let is_blocked = (slope > 0.0 && x == problem.lower[i]) || (slope < 0.0 && x == problem.upper[i]);
        if is_blocked { 0.0 } else { slope }
    });
    entries.collect()
}

/// The gap that a fresh run from `point` reaches, with each variable scaled by its own size.
fn rescaled_run(scenario: &Scenario, point: &[f64]) -> Result<f64, spgm_core::Error> {
    // Powers of two, so that scaling is exact.
    let sizes: Vec<f64> =
        point.iter().map(|x| if x.is_normal() { x.abs().log2().round().exp2() } else { 1.0 }).collect();
    let over = |list: &[f64]| list.iter().zip(&sizes).map(|(x, size)| x / size).collect::<Vec<_>>();
    let times = |list: &[f64]| list.iter().zip(&sizes).map(|(x, size)| x * size).collect::<Vec<_>>();
    let problem = &scenario.problem;
    let mut method = GuardedSpgm::new(&over(point), 10)?
        .with_bounds(over(&problem.lower), over(&problem.upper))?
        .with_l1_regularization(times(&problem.weights))?
        .with_stopping(Stopping::new().with_budget(SECOND_OPINION)?);
    method.set_precision(scenario.precision);
    let Ok(solution) = minimize(&mut method, &mut |scaled: &[f64], gradient: &mut [f64]| {
        let value = scenario.evaluate(&times(scaled), gradient);
        gradient.copy_from_slice(&times(gradient));
        value
    });
    Ok(problem.gap(&times(solution.point())))
}
