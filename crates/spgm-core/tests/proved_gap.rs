//! The gap that is proved without a radius, and the linear rate.

use crate::common::useless::useless;
use crate::common::{bowl, budget, methods};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spgm_core::{Error, Facts, GuardedSpgm, Method, Oracle, Status, Stopping, Withdrawal, minimize, step};
use spgm_problems::testbed::Planted;
use spgm_problems::{Instance, Loss};

fn convex(strong_convexity: f64) -> Facts {
    Facts::new().with_strong_convexity(strong_convexity).unwrap()
}

fn until(gap: f64) -> Stopping {
    budget(20_000).with_proved_gap_tolerance(gap).unwrap()
}

#[test]
fn every_method_stops_on_a_gap_no_later_than_on_the_textbook_test() {
    for (name, mut method) in methods(&[0.0; 5], 1.5, until(1e-5)) {
        method.set_facts(convex(0.2)).unwrap();
        method.check_stopping().unwrap();
        let mut textbook = f64::INFINITY;
        let mut oracle = |x: &[f64], g: &mut [f64]| {
            assert!(textbook > 1e-5, "{name}");
            let value = bowl(x, g);
            textbook = g.iter().map(|g| g * g).sum::<f64>() / 0.4;
            value
        };
        let solution = minimize(&mut *method, &mut oracle).unwrap();
        let gap = solution.certificate().unwrap().gap().unwrap();
        assert!(solution.status().is_converged() && solution.value() <= gap && gap <= 1e-5, "{name}");
    }
}

#[test]
fn with_too_little_known_there_is_no_gap_and_asking_for_one_is_an_error() {
    let mut method =
        spgm_core::Spgm::new(&[0.0; 3], 1.5, spgm_core::Memory::Last(10)).unwrap().with_stopping(until(1e-9));
    assert_eq!(method.check_stopping(), Err(Error::Unprovable { index: 0 }));
    method.set_facts(Facts::new().with_strong_convexity([0.1, 0.1, 0.0]).unwrap()).unwrap();
    assert_eq!(method.check_stopping(), Err(Error::Unprovable { index: 2 }));
    assert_eq!(minimize(&mut method, &mut bowl).unwrap().certificate().unwrap().gap(), None);
    let boxed = GuardedSpgm::new(&[0.0; 3000], 10).unwrap().with_bounds(-9.0, 9.0).unwrap();
    assert_eq!(boxed.with_stopping(until(1e-9)).check_stopping(), Ok(()));

    assert!(matches!(Facts::new().with_strong_convexity([1.0, -1.0]), Err(Error::Negative { index: 1, .. })));
    assert!(matches!(Facts::new().with_floor(f64::NAN), Err(Error::Floor(_))));
    let short = Facts::new().with_strong_convexity([1.0; 2]).unwrap();
    assert!(matches!(
        GuardedSpgm::new(&[0.0; 3], 10).unwrap().set_facts(short),
        Err(Error::Length { expected: 3, found: 2, .. })
    ));
}

#[test]
fn extreme_scales_and_zero_gradients_prove_nothing_false() {
    let proved = |start: &[f64], facts: Facts, oracle: &dyn Fn(&[f64], &mut [f64]) -> f64| {
        let mut method =
            GuardedSpgm::new(start, 10).unwrap().with_stopping(until(1e-300).with_budget(1).unwrap());
        method.set_facts(facts).unwrap();
        let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| oracle(x, g)).unwrap();
        assert!(!solution.status().is_converged());
        solution.certificate().unwrap().gap().unwrap()
    };
    let tiny = |x: &[f64], g: &mut [f64]| (g.fill(1e-170 * x[0]), 1e-170 * x[0] * x[0]).1;
    assert!(proved(&[1.0; 2], Facts::new().with_strong_convexity([1e-170; 2]).unwrap(), &tiny) >= 1e-170);
    let cancelled = |x: &[f64], g: &mut [f64]| (g[0] = x[0].exp() - 1.0, x[0].exp() - 1.0 - x[0]).1;
    assert!(proved(&[1e-17], convex(0.5), &cancelled) >= 5e-35);
    // A strong convexity too small to be of use does not spoil what the floor proves.
    assert!(proved(&[0.0; 2], convex(1e-300).with_floor(0.0).unwrap(), &bowl) < 0.76);
}

#[test]
fn mixing_cuts_proves_a_model_with_an_intercept_soon_after_it_is_solved() {
    let (mut reached, mut proved) = (0, 0);
    for seed in 0..10 {
        let mut problem =
            Instance::random(Loss::Logistic, 30, seed).unwrap().problem().clone().with_intercept();
        let upper = [vec![f64::INFINITY; 30], vec![1e4]].concat();
        let lower: Vec<f64> = upper.iter().map(|bound| -bound).collect();
        let mut method = GuardedSpgm::adaptive(&[0.0; 31]).unwrap().with_bounds(lower, upper).unwrap();
        let minimum = minimize(&mut method.clone(), &mut problem).unwrap().value();
        method.set_facts(Facts::new().with_strong_convexity(problem.strong_convexities()).unwrap()).unwrap();
        method.set_stopping(until(1e-9));
        let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
            let value = problem.evaluate(x, g).unwrap();
            reached += u64::from(value > minimum + 1e-9);
            value
        });
        let solution = solution.unwrap();
        assert!(solution.status() == Status::GapTolerance && solution.value() <= minimum + 1e-9);
        (reached, proved) = (reached + 1, proved + solution.evaluations());
    }
    // One gradient alone would need its last entry below 1e-13.
    assert!(proved as f64 <= 1.15 * reached as f64, "{proved} against {reached}");
}

#[test]
fn a_contradicted_fact_is_withdrawn_alone_and_named_with_what_the_data_allow() {
    for (name, mut method) in methods(&[0.0; 4], 1.5, budget(60)) {
        method.set_facts(convex(0.9).with_floor(-1.0).unwrap()).unwrap();
        let solution = minimize(&mut *method, &mut bowl).unwrap();
        let Some(Withdrawal::StrongConvexityTooLarge { most }) = solution.withdrawal() else {
            panic!("{name}")
        };
        assert!((0.25..0.9).contains(&most), "{name}: {most}");
        // The floor still proves its distance.
        let certificate = solution.certificate().unwrap();
        assert!(
            (1.0..1.1).contains(&certificate.gap().unwrap()) && certificate.gap_bound(2.0) < 0.1,
            "{name}"
        );
    }
    let mut method = GuardedSpgm::new(&[0.0; 4], 10).unwrap().with_stopping(until(1e-300));
    method.set_facts(Facts::new().with_floor(1.5).unwrap()).unwrap();
    let solution =
        minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| (1.0 + bowl(x, g), g[0] += 1e-30).0).unwrap();
    assert_eq!(
        (solution.status(), solution.certificate().unwrap().gap()),
        (Status::FloorTooHigh { most: 1.0 }, None)
    );
}

#[test]
fn a_radius_gives_at_least_the_one_line_bound_and_tightening_never_hurts() {
    for seed in 0..150 {
        let problem = Planted::random(&mut ChaCha8Rng::seed_from_u64(seed), [1, 3, 12][seed as usize % 3]);
        let radii = [1.0, 3.0, 1e4].map(|factor| factor * problem.radius());
        for (name, mut method) in methods(&problem.start, problem.smoothness(), budget(40)) {
            while step(&mut *method, &mut |x: &[f64], g: &mut [f64]| problem.evaluate(x, g)).unwrap()
                == Status::Running
            {
                let (solution, before) = (method.solution(), method.solution().certificate().unwrap());
                let along = solution
                    .gradient()
                    .iter()
                    .zip(solution.point())
                    .zip(&problem.start)
                    .map(|((g, x), x0)| g * (x - x0));
                let (along, slope) = (along.sum::<f64>(), solution.gradient_norm());
                let rounding = 1e-12 * (solution.value() + (slope + 1e-10) * (1.0 + radii[0]));
                // Until some curvature has been seen, a gradient is granted half of the value's digits.
                let unseen = if solution.evaluations() <= 4 { 1.5e-8 * solution.value().abs() } else { 0.0 };
                let unseen = unseen + 1e-15 * (2.0 * problem.smoothness() * solution.value().abs()).sqrt();
                // One that is zero may have been rounded to that.
                let size = solution.point().iter().map(|x| x.abs()).sum::<f64>() + 1.0;
                let unseen = unseen + if slope == 0.0 { 2e-15 * problem.smoothness() * size } else { 0.0 };
                let distance =
                    solution.point().iter().zip(&problem.start).map(|(x, x0)| (x - x0).abs()).sum::<f64>();
                let rounding = rounding + unseen * distance;
                let solution_at = solution.evaluations();
                if solution_at % 3 == seed % 3 {
                    method.tighten();
                }
                for radius in radii {
                    assert!(
                        before.gap_bound(radius)
                            <= (slope + unseen) * radius * (1.0 + 1e-12) + along + rounding,
                        "{name}, seed {seed}, evaluation {}: {:e} for a slope of {slope:e}",
                        solution_at,
                        before.gap_bound(radius)
                    );
                    assert!(
                        method.solution().certificate().unwrap().gap_bound(radius)
                            <= before.gap_bound(radius),
                        "{name}, seed {seed}"
                    );
                }
            }
        }
    }
}

#[test]
fn under_strong_convexity_the_rate_is_linear_whatever_the_probe() {
    let (mut checked, mut sharpest) = (0, f64::INFINITY);
    for seed in 0..60 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut problem = Planted::random(rng, [2, 7, 25][seed as usize % 3]);
        let convexity = problem.smoothness() * [1e-1, 1e-2, 1e-3][seed as usize / 3 % 3];
        problem.ridge.fill(convexity);
        if seed % 4 == 3 {
            problem.plant_l1(rng);
            problem.plant_box(rng, true);
        }
        let (smoothness, scale) = (problem.smoothness(), convexity * problem.radius().powi(2));
        for (index, probe) in useless().into_iter().enumerate() {
            let method = GuardedSpgm::with_probe(&problem.start, 10, probe)
                .unwrap()
                .with_bounds(&problem.lower, &problem.upper)
                .unwrap();
            let method = method.with_l1_regularization(&problem.weights).unwrap().with_stopping(budget(4000));
            let mut method = if seed % 2 == 0 { method.with_smoothness(smoothness).unwrap() } else { method };
            method.set_facts(convex(convexity)).unwrap();
            loop {
                let status =
                    step(&mut method, &mut |x: &[f64], g: &mut [f64]| problem.evaluate(x, g)).unwrap();
                let (solution, ratio) = (method.solution(), (convexity / (8.0 * smoothness)).sqrt());
                let exponent = (solution.evaluations() as f64 - 6.0 - method.excused_steps()) * ratio;
                let (due, gap) = (123.0 * scale * (-exponent).exp(), problem.gap(solution.point()));
                assert!(gap <= solution.certificate().unwrap().gap().unwrap(), "seed {seed}, probe {index}");
                // The theorem is for exact arithmetic.
                let rounding = 1e-10
                    * (scale
                        + problem.penalty(&problem.minimizer)
                        + solution.gradient().iter().map(|g| g.abs()).sum::<f64>());
                if exponent >= 4.0 {
                    assert!(gap <= due.max(rounding), "seed {seed}, probe {index}: {gap:e} > {due:e}");
                    (checked, sharpest) = (checked + 1, sharpest.min(due / scale));
                }
                if status != Status::Running || due < rounding {
                    assert!(gap <= rounding, "seed {seed}, probe {index}: {status:?} at {gap:e}");
                    break;
                }
            }
        }
    }
    assert!(checked > 10_000 && sharpest < 1e-8, "{checked} {sharpest:e}");
}
