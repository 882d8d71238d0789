//! The guarantees, on random convex problems with known minimisers.

use crate::common::useless::useless;
use crate::common::{budget, methods};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, Memory, Method, Ogm, Probe, Solution, Spgm, Status, step};
use spgm_problems::testbed::Planted;

fn problems(count: u64) -> impl Iterator<Item = (u64, Planted)> {
    (0..count).map(|seed| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        (seed, Planted::random(&mut rng, [1, 2, 3, 7, 25][seed as usize % 5]))
    })
}

/// Runs to the end, checking the certificate and then `also` after every evaluation.
fn run<M: Method + ?Sized>(
    name: &str,
    method: &mut M,
    problem: &Planted,
    mut also: impl FnMut(&M, Solution<'_>),
) {
    loop {
        let status = step(method, &mut |x: &[f64], g: &mut [f64]| problem.evaluate(x, g)).unwrap();
        let solution = method.solution();
        let context = || format!("{name}, evaluation {}, {status:?}", solution.evaluations());
        let certificate = solution.certificate().unwrap_or_else(|| panic!("{}: withdrawn", context()));
        let (gap, proved) = (problem.gap(solution.point()), certificate.gap_bound(problem.radius()));
        assert!(gap <= proved, "{}: {gap:e} > {proved:e}", context());
        also(method, solution);
        if status != Status::Running {
            return;
        }
    }
}

#[test]
fn every_certificate_holds_at_every_step_under_shifts_and_scales() {
    let changes: [fn(&mut Planted); 5] =
        [|_| {}, |p| p.shift(1e6), |p| p.offset = 1e6, |p| p.scale = 1e12, |p| p.scale = 1e-12];
    for (seed, original) in problems(100) {
        for (variant, change) in changes.iter().enumerate() {
            let mut problem = original.clone();
            change(&mut problem);
            for (name, mut method) in methods(&problem.start, problem.smoothness(), budget(120)) {
                run(&format!("{name}, seed {seed}, variant {variant}"), &mut *method, &problem, |_, _| {});
            }
        }
    }
}

#[test]
fn the_guarded_certificate_holds_down_to_the_floor_and_is_useful_there() {
    let mut at_floor = 0;
    for (seed, mut problem) in problems(200) {
        problem.offset = (seed % 2) as f64;
        let mut method = GuardedSpgm::new(&problem.start, 10).unwrap().with_stopping(budget(20_000));
        run(&format!("seed {seed}"), &mut method, &problem, |_, _| {});
        let solution = method.solution();
        at_floor += u32::from(matches!(solution.status(), Status::RoundingFloor | Status::Minimizer));
        let proved = solution.certificate().unwrap().gap_bound(problem.radius());
        // The first gradients are granted half of the value's digits, and may stay part of the proof.
        let unseen = f64::EPSILON.sqrt() * problem.offset * problem.radius();
        assert!(
            proved <= 1e-6 * problem.smoothness() * problem.radius().powi(2) + unseen,
            "seed {seed}: {proved:e}"
        );
    }
    // With f* = 0 the floor is thirty digits down, which the worst conditioned do not reach in time.
    assert!(at_floor >= 195, "{at_floor}");
}

#[test]
fn the_forecast_never_falls_and_is_at_least_ogms() {
    for (seed, problem) in problems(150) {
        for memory in [Memory::Full, Memory::Last(10), Memory::Last(2)] {
            let mut spgm =
                Spgm::new(&problem.start, problem.smoothness(), memory).unwrap().with_stopping(budget(61));
            let mut last = Ogm::rate(60);
            assert_eq!(spgm.forecast(60), Some(last));
            run(&format!("seed {seed}"), &mut spgm, &problem, |spgm, solution| {
                // A vanishing gradient ends the run with a proof of its own.
                if solution.gradient_norm() > 0.0 {
                    let forecast = spgm.forecast(60).unwrap();
                    assert!(forecast >= last * (1.0 - 1e-14), "seed {seed}: {forecast} after {last}");
                    last = forecast;
                }
            });
        }
    }
}

fn memory(seed: u64) -> usize {
    [1, 3, 10][seed as usize % 3]
}

fn keeps_up_with_ogm<P: Probe>(name: &str, method: GuardedSpgm<P>, problem: &Planted) {
    let smoothness = problem.smoothness();
    let mut method = method.with_smoothness(smoothness).unwrap().with_stopping(budget(150));
    let (mut due, mut steps) = (2.0f64, 1);
    run(name, &mut method, problem, |_, solution| {
        let certificate = solution.certificate().unwrap();
        if std::mem::replace(&mut steps, solution.steps()) < steps {
            due += 1.0 + (1.0 + 2.0 * due).sqrt();
        }
        if solution.evaluations() == 150 {
            // After the final step the slack is rounding, at the size of the furthest evaluation.
            due = Ogm::rate(steps - 1);
            assert!(
                certificate.slack() <= 1e-13 * smoothness * (problem.radius() + 300.0).powi(2),
                "{name}: {certificate}"
            );
        }
        assert!(certificate.bound() <= smoothness / (2.0 * due) * (1.0 + 1e-12), "{name}");
    });
}

#[test]
fn with_a_constant_tau_is_at_least_ogms_whatever_the_probe() {
    for (seed, problem) in problems(100) {
        keeps_up_with_ogm(
            &format!("seed {seed}"),
            GuardedSpgm::new(&problem.start, memory(seed)).unwrap(),
            &problem,
        );
        for (index, probe) in useless().into_iter().enumerate() {
            let method = GuardedSpgm::with_probe(&problem.start, memory(seed), probe).unwrap();
            keeps_up_with_ogm(&format!("seed {seed}, probe {index}"), method, &problem);
        }
    }
}

/// Returns the number of safe steps.
fn keeps_its_schedule<P: Probe>(name: &str, method: GuardedSpgm<P>, problem: &Planted) -> u64 {
    let mut method = method.with_stopping(budget(400));
    run(name, &mut method, problem, |method, solution| {
        let paid = (solution.evaluations() as f64 - 4.0 - method.excused_steps()).max(0.0);
        assert!(
            solution.certificate().unwrap().bound() * paid * paid <= 16.0 * problem.smoothness(),
            "{name}"
        );
    });
    // The documented bound on w, for scouting that ends within three evaluations of the start.
    let mut gradient = problem.start.clone();
    problem.evaluate(&problem.start, &mut gradient);
    let slope = gradient.iter().map(|g| g * g).sum::<f64>().sqrt();
    let most = 3.0 + 2.0 * (2.0 * problem.smoothness() * 1e3 / slope).log2();
    assert!(method.excused_steps() <= most.min(40.0), "{name}: w = {}", method.excused_steps());
    method.safe_steps()
}

#[test]
fn without_a_constant_the_documented_bound_holds_whatever_the_probe() {
    let (mut own, mut carried) = (0, 0);
    for (seed, problem) in problems(100) {
        own += keeps_its_schedule(
            &format!("seed {seed}"),
            GuardedSpgm::new(&problem.start, memory(seed)).unwrap(),
            &problem,
        );
        for (index, probe) in useless().into_iter().enumerate() {
            let method = GuardedSpgm::with_probe(&problem.start, memory(seed), probe).unwrap();
            carried += keeps_its_schedule(&format!("seed {seed}, probe {index}"), method, &problem);
        }
    }
    assert!(
        own < 500 && carried > 10_000,
        "safe steps: {own} with the default probe, {carried} with useless ones"
    );
}
