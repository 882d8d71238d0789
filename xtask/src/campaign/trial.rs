//! Runs one scenario, and holds every claim of the method against the known truth.

use spgm_core::{OpenCause, Status, Withdrawal, step};

use super::scenario::{Fault, Scenario};
use super::{Passed, ending};
use crate::suite::norm;

/// A run with no budget counts as hung after this many evaluations.
const HUNG: u64 = 200_000;

pub fn run(scenario: &Scenario) -> Result<Passed, String> {
    let problem = &scenario.problem;
    let mut method = scenario.method().map_err(|error| error.to_string())?;
    let (mut calls, mut checked, mut least, mut poisoned, mut misled) = (0, 0, f64::INFINITY, false, false);
    let (assumptions_hold, facts_hold) = (scenario.has_true_constant(), scenario.knowledge.is_true());
    let (mut gaps_checked, mut gap_is_false) = (0, false);
    let mut lowest = problem.start.clone();
    // The evaluations after which the true gap was within the tolerance.
    let mut reached = None;
    loop {
        let mut finite_point = true;
        let stepped = step(&mut *method, &mut |x: &[f64], gradient: &mut [f64]| {
            calls += 1;
            finite_point = x
                .iter()
                .enumerate()
                .all(|(i, x)| x.is_finite() && (problem.lower[i]..=problem.upper[i]).contains(x));
            let mut value = scenario.evaluate(x, gradient);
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
            let total = value + problem.penalty(x) + ending::reordering(value, problem.penalty(x));
            if finite && total < least {
                least = total;
                lowest.copy_from_slice(x);
            }
            Ok(value)
        });
        let solution = method.solution();
        let status = solution.status();
        require!(finite_point, "asked for a point that is not finite or not in the box");
        require!(calls <= scenario.budget.unwrap_or(HUNG), "overran its budget, or hung");
        require!(solution.evaluations() == calls - u64::from(stepped.is_err()), "miscounted its evaluations");

        let is_refuted = matches!(
            solution.withdrawal(),
            Some(Withdrawal::StrongConvexityTooLarge { .. } | Withdrawal::FloorTooHigh { .. })
        );
        require!(
            !(is_refuted && facts_hold),
            "refuted a true fact at evaluation {calls}: {:?}",
            solution.withdrawal()
        );
        if let Some(certificate) = solution.certificate() {
            let (gap, radius) = (problem.gap(solution.point()), problem.radius());
            reached = reached.or((gap <= scenario.gap_tolerance).then_some(calls));
            // `bound` and `slack` rest on no stated fact.
            let proved = if facts_hold {
                certificate.gap_bound(radius)
            } else {
                certificate.bound() * radius * radius + certificate.slack()
            };
            gap_is_false = certificate.gap().is_some_and(|proved| gap > proved);
            require!(
                !(gap_is_false && facts_hold),
                "false gap at evaluation {calls}: {gap:e} > {:?}",
                certificate.gap()
            );
            gaps_checked += u64::from(facts_hold && certificate.gap().is_some());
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
                ending::check(scenario, &solution, (least, problem.gap(&lowest)), poisoned)?;
            }
            require!(least.is_finite() || !status.is_converged(), "converged with no finite evaluation");
            let event = match (assumptions_hold, solution.withdrawal().filter(|_| !is_refuted)) {
                (true, _) => None,
                (false, Some(_)) => Some("L too small, detected"),
                (false, None) if misled => Some("L too small, undetected, bound false"),
                (false, None) => Some("L too small, undetected, bound true"),
            };
            let fact_event = (!facts_hold).then_some(match () {
                () if is_refuted => "a doubtful fact, refuted",
                () if gap_is_false && solution.certificate().is_some() => {
                    "a doubtful fact, not refuted, gap false"
                }
                () => "a doubtful fact, not refuted, gap true or none",
            });
            let refusal = solution.not_enclosed().map(|refusal| {
                let is_near = problem.gap(solution.point()) <= scenario.gap_tolerance;
                match refusal.cause() {
                    _ if !is_near => "not enclosed, and the gap not reached",
                    OpenCause::Flat => "not enclosed: a flat direction",
                    _ => "not enclosed: another cause",
                }
            });
            let is_proved =
                status.is_converged() && scenario.gap_needs_no_radius && scenario.gap_tolerance > 0.0;
            let is_late =
                |reached: u64| calls as f64 > 1.3 * reached as f64 + 3.0 * problem.start.len() as f64 + 10.0;
            let late = (is_proved && reached.is_some_and(is_late))
                .then_some("proved after 1.3 times the evaluations to reach the gap, plus 3d + 10");
            return Ok(Passed {
                status,
                evaluations: calls,
                checked,
                gaps_checked,
                events: event.into_iter().chain(fact_event).chain(refusal).chain(late).collect(),
            });
        }
    }
}
