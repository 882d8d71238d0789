//! Bounds and L1 terms.

use crate::common::useless::useless;
use crate::common::{bowl, budget};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spgm_core::{
    Error, Facts, GuardedSpgm, Method, PerVariable, Precision, Probe, Status, Stopping, minimize, step,
};
use spgm_problems::testbed::Planted;

const INFINITY: f64 = f64::INFINITY;

fn guarded(start: &[f64]) -> GuardedSpgm {
    GuardedSpgm::adaptive(start).unwrap().with_stopping(budget(500).with_gradient_tolerance(1e-9).unwrap())
}

#[test]
fn wrong_bounds_and_weights_name_their_index() {
    let new = || guarded(&[0.0; 3]);
    for (lower, upper) in
        [(2.0, 1.0), (f64::NAN, 1.0), (0.0, f64::NAN), (INFINITY, INFINITY), (-INFINITY, -INFINITY)]
    {
        let error = new().with_bounds([0.0, 0.0, lower], [1.0, 1.0, upper]).unwrap_err();
        assert!(matches!(error, Error::Bounds { index: 2, .. }) && error.to_string().contains("index 2"));
    }
    for weight in [-1.0, f64::NAN, INFINITY] {
        assert!(matches!(
            new().with_l1_regularization([0.0, weight, 0.0]),
            Err(Error::Negative { index: 1, .. })
        ));
    }
    assert!(matches!(new().with_bounds(0.0, [1.0; 2]), Err(Error::Length { expected: 3, found: 2, .. })));
    assert!(matches!(new().with_l1_regularization([1.0]), Err(Error::Length { expected: 3, found: 1, .. })));
    let mut replaced = guarded(&[5.0]).with_bounds(0.0, 1.0).unwrap().with_bounds(-9.0, 9.0).unwrap();
    assert_eq!(replaced.ask().unwrap(), [5.0], "only the last bounds move the start");
    let mut begun = new();
    step(&mut begun, &mut bowl).unwrap();
    assert_eq!(begun.with_bounds(0.0, 1.0).err(), Some(Error::Started));
}

#[test]
fn active_bounds_and_zeros_are_exact_and_the_start_is_projected() {
    // Alone, each entry would go to 1, or with the L1 term to 1 − w·(i + 1).
    let (lower, upper) = ([1.3, -INFINITY, 0.7, -5.0, -5.0, 1.0], [2.0, 0.1, 0.7, 5.0, 5.0, 3.0]);
    let method = guarded(&[9.0, 9.0, 9.0, -9.0, 3.0, 1.0]).with_bounds(lower, upper).unwrap();
    let mut method = method.with_l1_regularization([0.0, 0.0, 1.0, 0.3, 0.1, 0.0]).unwrap();
    assert_eq!(method.ask().unwrap(), [2.0, 0.1, 0.7, -5.0, 3.0, 1.0]);
    let solution = minimize(&mut method, &mut bowl).unwrap();
    let x = solution.point();
    assert!(solution.status().is_converged() && solution.largest_slope() <= 1e-9);
    assert!(x[..4] == [1.3, 0.1, 0.7, 0.0] && (x[4] - 0.5).abs() < 1e-8 && x[5] == 1.0, "{x:?}");
    assert!((solution.value() - bowl(x, &mut [0.0; 6]) - 0.75).abs() < 1e-8);
}

#[test]
fn in_single_precision_rounding_never_leaves_the_box() {
    let (lower, upper) = (1.0 + 1e-9, 1.1);
    for (target, bound) in [(0.0, 1f32.next_up()), (2.0, 1.1f32.next_down())] {
        let mut method = guarded(&[1.05, 7.0]).with_bounds(lower, upper).unwrap();
        method.set_precision(Precision::Single);
        let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
            assert!(x.iter().all(|x| (lower..=upper).contains(x) && f64::from(*x as f32) == *x));
            x.iter().zip(g).map(|(x, g)| (*g = x - target, 0.5 * *g * *g).1).sum::<f64>()
        });
        assert_eq!(solution.unwrap().point(), [f64::from(bound); 2]);
    }
}

#[test]
fn a_linear_objective_reaches_its_vertex() {
    let slopes = [1.0, -1e-3, 0.0, 1e3, -1e-6];
    let mut linear = |x: &[f64], g: &mut [f64]| {
        (g.copy_from_slice(&slopes), x.iter().zip(slopes).map(|(x, g)| x * g).sum::<f64>()).1
    };
    let mut method = guarded(&[0.0; 5]).with_bounds(-100.0, 100.0).unwrap();
    let solution = minimize(&mut method, &mut linear).unwrap();
    assert_eq!(
        (solution.status(), solution.point()),
        (Status::Minimizer, &[-100.0, 100.0, 0.0, -100.0, 100.0][..])
    );
    assert!(solution.evaluations() < 20 && solution.certificate().unwrap().gap().unwrap() < 1e-7);
}

#[test]
fn a_gradient_that_is_infinite_on_a_bound_costs_little() {
    let pulls = [0.0, 3.0, 8.0, -1.0];
    for is_naive in [false, true] {
        for start in [1.0, 0.0, 30.0] {
            // Σ x·ln x + pull·x, and a last variable that belongs on its bound.
            let mut entropy = |x: &[f64], g: &mut [f64]| {
                g[4] = x[4] + 1.0;
                let terms = (0..4).map(|i| {
                    (
                        g[i] = x[i].ln() + 1.0 + pulls[i],
                        if x[i] > 0.0 || is_naive { x[i] * (x[i].ln() + pulls[i]) } else { 0.0 },
                    )
                        .1
                });
                let value = terms.sum::<f64>() + x[4] + 0.5 * x[4] * x[4];
                if value.is_nan() {
                    g.fill(f64::NAN);
                }
                value
            };
            let mut method = guarded(&[start; 5]).with_bounds(0.0, INFINITY).unwrap();
            let solution = minimize(&mut method, &mut entropy).unwrap();
            let context = format!("from {start}: {:?} after {}", solution.status(), solution.evaluations());
            assert!(
                solution.status().is_converged()
                    && solution.evaluations() < 120
                    && solution.point()[4] == 0.0,
                "{context}"
            );
            assert!(
                solution.point().iter().zip(pulls).all(|(x, pull)| (x.ln() + 1.0 + pull).abs() < 1e-8)
                    && solution.certificate().is_some()
            );
        }
    }
}

fn planted(seed: u64) -> Planted {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut problem = Planted::random(rng, [1, 2, 3, 7, 25][seed as usize % 5]);
    if !seed.is_multiple_of(3) {
        problem.plant_l1(rng);
    }
    if seed % 3 != 1 {
        problem.plant_box(rng, seed.is_multiple_of(2));
    }
    problem
}

/// Returns the number of safe steps.
fn keeps_its_schedule<P: Probe>(name: &str, method: GuardedSpgm<P>, problem: &Planted) -> u64 {
    let method = method
        .with_bounds(&problem.lower, &problem.upper)
        .unwrap()
        .with_l1_regularization(&problem.weights)
        .unwrap();
    let mut method = method.with_stopping(budget(300));
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        assert!(
            x.iter().enumerate().all(|(i, x)| (problem.lower[i]..=problem.upper[i]).contains(x)),
            "{name}"
        );
        problem.evaluate(x, g)
    };
    loop {
        let status = step(&mut method, &mut oracle).unwrap();
        let (solution, radius) = (method.solution(), problem.radius());
        let (certificate, paid) =
            (solution.certificate().unwrap(), solution.evaluations() as f64 - 4.0 - method.excused_steps());
        assert!(problem.gap(solution.point()) <= certificate.gap_bound(radius), "{name}");
        // The whole certificate is on schedule, so nothing was hidden in its slack.
        let rounding = 1e-9 * problem.smoothness() * (radius + 300.0).powi(2);
        let due = 16.0 * problem.smoothness() * (radius / paid).powi(2);
        assert!(
            paid <= 0.0 || certificate.bound() * radius * radius + certificate.slack() <= due + rounding,
            "{name}"
        );
        if status != Status::Running {
            assert!(method.excused_steps() <= 45.0, "{name}: w = {}", method.excused_steps());
            return method.safe_steps();
        }
    }
}

#[test]
fn the_documented_bound_holds_whatever_the_probe() {
    let mut carried = 0;
    for seed in 0..150 {
        let problem = planted(seed);
        keeps_its_schedule(&format!("seed {seed}"), GuardedSpgm::adaptive(&problem.start).unwrap(), &problem);
        for (index, probe) in useless().into_iter().enumerate() {
            let method = GuardedSpgm::with_probe(&problem.start, [1, 10][seed as usize % 2], probe).unwrap();
            let method =
                if seed % 4 == 0 { method.with_smoothness(problem.smoothness()).unwrap() } else { method };
            carried += keeps_its_schedule(&format!("seed {seed}, probe {index}"), method, &problem);
        }
    }
    assert!(carried > 10_000, "{carried}");
}

#[test]
fn a_finite_box_or_l1_with_a_floor_proves_a_gap() {
    let stopping = Stopping::new().with_proved_gap_tolerance(1e-9).unwrap();
    let boxed = guarded(&[0.0; 20]).with_bounds(-3.0, [[0.5; 10], [3.0; 10]].concat()).unwrap();
    let mut sparse = guarded(&[0.0; 20]).with_l1_regularization(0.08).unwrap();
    sparse.set_facts(Facts::new().with_floor(0.0).unwrap()).unwrap();
    let on_bound: f64 = (1..=10).map(|i| 0.125 / f64::from(i)).sum();
    let shrunk: f64 =
        (1..=20).map(f64::from).map(|i| if 0.08 * i < 1.0 { 0.08 - 0.0032 * i } else { 0.5 / i }).sum();
    for (method, minimum) in [(boxed, on_bound), (sparse, shrunk)] {
        let mut method = method.with_stopping(stopping);
        method.check_stopping().unwrap();
        let solution = minimize(&mut method, &mut bowl).unwrap();
        let gap = solution.certificate().unwrap().gap().unwrap();
        assert!(solution.status().is_converged() && solution.value() - minimum <= gap && gap <= 1e-9);
    }
}

#[test]
fn a_bound_that_is_one_number_acts_as_its_list_on_long_vectors() {
    let start = vec![0.0; 20_001];
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        let terms = x.iter().zip(g).zip(1..).map(|((x, g), i)| {
            *g = (x - f64::from(i).sin()).sinh();
            (x - f64::from(i).sin()).cosh()
        });
        terms.sum::<f64>()
    };
    let lists = [-0.5, 0.25, 0.1].map(|all| PerVariable::from(vec![all; start.len()]));
    let [one, each] = [[-0.5, 0.25, 0.1].map(PerVariable::from), lists].map(|[lower, upper, weight]| {
        let method = GuardedSpgm::new(&start, 5).unwrap().with_bounds(lower, upper).unwrap();
        let mut method = method.with_l1_regularization(weight).unwrap().with_stopping(budget(8));
        let solution = minimize(&mut method, &mut oracle).unwrap();
        (solution.point().to_vec(), solution.certificate().unwrap().gap().unwrap())
    });
    assert!(one == each && one.1 < 1e-3, "{} {}", one.1, each.1);
}

#[test]
fn steps_that_move_many_coupled_variables_find_the_exact_active_set() {
    // A chain of springs, pressed on the bound wherever the planted answer is zero.
    let wave = |i: usize| (0.05 * i as f64).sin() + 0.3;
    let answer: Vec<f64> = (0..30_000).map(|i| wave(i).max(0.0)).collect();
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        let error = |i: usize| x.get(i).map_or(0.0, |x| x - answer[i]);
        let terms = g.iter_mut().enumerate().map(|(i, g)| {
            let spring = 2.01 * error(i) - error(i.wrapping_sub(1)) - error(i + 1);
            let pressure = 0.01 * (-wave(i)).max(0.0);
            *g = spring + pressure;
            (0.5 * spring + pressure) * error(i)
        });
        terms.sum::<f64>()
    };
    let mut method = guarded(&vec![1.0; answer.len()]).with_bounds(0.0, INFINITY).unwrap();
    let solution = minimize(&mut method, &mut oracle).unwrap();
    assert!(solution.status().is_converged(), "{:?}", solution.status());
    for (i, (x, answer)) in solution.point().iter().zip(&answer).enumerate() {
        assert!((x - answer).abs() < 1e-6 && (wave(i) > -1e-3 || *x == 0.0), "{i}: {x} for {answer}");
    }
}
