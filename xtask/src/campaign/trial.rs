//! Runs one scenario, and holds every claim of the method against the known truth.

use spgm_core::{Precision, Solution, Status, step};

use super::scenario::{Fault, Scenario};
use crate::suite::norm;

/// A run with no budget counts as hung after this many evaluations.
const HUNG: u64 = 200_000;

pub struct Passed {
    pub status: Status,
    pub evaluations: u64,
    /// Certificates that were compared with the true gap.
    pub checked: u64,
    /// Something worth counting that is not a failure.
    pub event: Option<&'static str>,
}

macro_rules! require {
    ($holds:expr, $($message:tt)*) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($message)*));
        }
    };
}

pub fn run(scenario: &Scenario) -> Result<Passed, String> {
    let problem = &scenario.problem;
    let mut method = scenario.method().map_err(|error| error.to_string())?;
    let (mut calls, mut checked, mut least, mut poisoned, mut misled) = (0, 0, f64::INFINITY, false, false);
    loop {
        let mut finite_point = true;
        let stepped = step(&mut *method, &mut |x: &[f64], gradient: &mut [f64]| {
            calls += 1;
            finite_point = x.iter().all(|x| x.is_finite());
            let mut value = evaluate(scenario, x, gradient);
            match scenario.fault {
                Fault::Error { at } if calls == at => return Err(()),
                Fault::Poison { at, with, in_gradient, lasting }
                    if calls == at || (lasting && calls > at) =>
                {
                    *(if in_gradient { &mut gradient[0] } else { &mut value }) = with;
                }
                _ => {}
            }
            let finite = (value + norm(gradient)).is_finite();
            poisoned |= !finite;
            least = if finite { least.min(value) } else { least };
            Ok(value)
        });
        let solution = method.solution();
        let status = solution.status();
        require!(finite_point, "asked for a non-finite point");
        require!(calls <= scenario.budget.unwrap_or(HUNG), "overran its budget, or hung");
        require!(solution.evaluations() == calls - u64::from(stepped.is_err()), "miscounted its evaluations");

        let assumptions_hold = !matches!(scenario.fault, Fault::SmallConstant(_));
        if let Some(certificate) = solution.certificate() {
            let (gap, proved) = (problem.gap(solution.point()), certificate.gap_bound(problem.radius()));
            require!(
                gap <= proved || !assumptions_hold,
                "false certificate at evaluation {calls}: {gap:e} > {proved:e}"
            );
            checked += u64::from(assumptions_hold);
            misled = gap > proved;
        } else if assumptions_hold && !poisoned {
            require!(
                solution.evaluations() == 0,
                "withdrew a sound certificate at evaluation {calls}: {:?}",
                solution.withdrawal()
            );
        } else {
            misled = false;
        }
        if stepped != Ok(Status::Running) {
            if least.is_finite() {
                check_ending(scenario, &solution, least, assumptions_hold)?;
            }
            require!(least.is_finite() || !status.is_converged(), "converged with no finite evaluation");
            let event = match (assumptions_hold, solution.withdrawal()) {
                (true, _) => None,
                (false, Some(_)) => Some("L too small, detected"),
                (false, None) if misled => Some("L too small, undetected, bound false"),
                (false, None) => Some("L too small, undetected, bound true"),
            };
            return Ok(Passed { status, evaluations: calls, checked, event });
        }
    }
}

fn evaluate(scenario: &Scenario, x: &[f64], gradient: &mut [f64]) -> f64 {
    let round = |x: f64| if scenario.precision == Precision::Single { f64::from(x as f32) } else { x };
    let value = scenario.problem.evaluate(x, gradient);
    gradient.iter_mut().for_each(|g| *g = round(*g));
    round(value)
}

/// The point returned is the best, with its own value, and the status is true of it.
fn check_ending(
    scenario: &Scenario,
    solution: &Solution<'_>,
    least: f64,
    assumptions_hold: bool,
) -> Result<(), String> {
    let problem = &scenario.problem;
    let mut gradient = solution.point().to_vec();
    let value = evaluate(scenario, solution.point(), &mut gradient);
    require!(
        value == solution.value() && gradient == solution.gradient(),
        "the value is not that of the point"
    );
    // What rounding x to the start's or its own precision, and f to its own, can be worth.
    let epsilon = 1e3 * scenario.precision.epsilon();
    let blur = epsilon * (norm(&problem.minimizer) + problem.radius());
    let rounding = epsilon * value.abs()
        + blur * (norm(&gradient) + scenario.smoothness.max(problem.smoothness()) * blur);
    let status = solution.status();
    require!(value == least || (status.is_converged() && value <= least + rounding), "lost its best point");

    let gap = problem.gap(solution.point());
    match status {
        Status::GradientTolerance => {
            require!(
                norm(&gradient) <= scenario.gradient_tolerance * (1.0 + 1e-14),
                "false gradient tolerance"
            );
        }
        Status::GapTolerance if assumptions_hold => {
            require!(gap <= scenario.gap_tolerance, "false gap tolerance: {gap:e}");
        }
        Status::Minimizer if assumptions_hold => {
            let resolution = rounding + blur * problem.smoothness() * problem.radius();
            require!(gap <= resolution, "false minimiser: {gap:e} > {resolution:e}");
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
