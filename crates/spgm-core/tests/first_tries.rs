//! Awkward functions that people give the guarded method first.

use crate::common::{bowl, budget, half_square};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, Method, Status, Stopping, minimize};

fn solve(
    start: &[f64],
    stopping: Stopping,
    mut oracle: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> GuardedSpgm {
    let mut method = GuardedSpgm::new(start, 10).unwrap().with_stopping(stopping);
    minimize(&mut method, &mut oracle).unwrap();
    println!(
        "{:?} after {} ({} safe)",
        method.solution().status(),
        method.solution().evaluations(),
        method.safe_steps()
    );
    method
}

fn within(evaluations: u64) -> Stopping {
    budget(evaluations).with_gradient_tolerance(1e-8).unwrap()
}

#[test]
fn it_steps_back_from_outside_a_barrier() {
    for outside in [f64::INFINITY, f64::NAN] {
        for (start, pull) in [(5.0, 1.0), (0.5, 100.0), (1e-6, 1.0), (1e3, 10.0), (1e-3, 1e5)] {
            let minimizer = [1.0 / pull, 0.5 / pull, 1.0 / (3.0 * pull)];
            let barrier = |x: &[f64], g: &mut [f64]| {
                let terms = x.iter().zip(g).zip(minimizer).map(|((x, g), at)| {
                    *g = 1.0 / at - 1.0 / x;
                    if *x > 0.0 { x / at - x.ln() } else { outside }
                });
                terms.sum::<f64>()
            };
            let method =
                solve(&[start; 3], budget(200).with_gradient_tolerance(1e-8 * pull).unwrap(), barrier);
            let solution = method.solution();
            assert!(solution.status().is_converged(), "from {start}");
            let radius = minimizer.iter().map(|x| (x - start).powi(2)).sum::<f64>().sqrt();
            assert!(
                solution.value() - barrier(&minimizer, &mut [0.0; 3])
                    <= solution.certificate().unwrap().gap_bound(radius)
            );
        }
    }
}

#[test]
fn it_crosses_a_long_linear_stretch() {
    let huber = |x: f64| if x.abs() <= 1.0 { (0.5 * x * x, x) } else { (x.abs() - 0.5, x.signum()) };
    let pseudo_huber = |x: f64| (x.hypot(1.0), x / x.hypot(1.0));
    for shape in [huber, pseudo_huber] {
        for (start, allowed) in [(&[1000.0][..], 30), (&[-777.7], 30), (&[1000.0, -300.0, 20.0], 90)] {
            let method = solve(start, within(allowed), |x, g| {
                x.iter().zip(g).map(|(x, g)| (*g = shape(*x).1, shape(*x).0).1).sum()
            });
            assert!(method.solution().status().is_converged() && method.solution().certificate().is_some());
        }
    }
}

#[test]
fn one_variable_scaled_by_a_million_costs_little() {
    let method = solve(&[0.0; 20], budget(80), |x, g| {
        let mut scaled = x.to_vec();
        scaled[3] *= 1e6;
        let value = bowl(&scaled, g);
        g[3] *= 1e6;
        value
    });
    assert!(method.solution().value() < 1e-12 && method.solution().certificate().is_some());
}

#[test]
fn a_start_at_the_minimiser_takes_one_step_and_a_parabola_three() {
    let at_rest = solve(&[0.0; 4], Stopping::new(), half_square);
    assert_eq!((at_rest.solution().status(), at_rest.solution().steps()), (Status::Minimizer, 1));
    assert_eq!(at_rest.solution().evaluations(), 1 + 4);
    assert!(at_rest.solution().certificate().unwrap().gap_bound(0.0) < 1e-26);
    for start in [0.5, 3.0, -40.0, 1e-3] {
        assert!(solve(&[start], within(3), half_square).solution().status().is_converged());
    }
}

#[test]
fn a_function_unbounded_below_is_not_reported_as_solved() {
    let shapes: [fn(f64) -> (f64, f64); 4] =
        [|x| (x, 1.0), |x| (-x * x, -2.0 * x), |x| (x * x * x, 3.0 * x * x), |x| (-x.exp(), -x.exp())];
    for shape in shapes {
        // From some starts the run comes to rest near 1e98, where only a rescaled step can move it.
        let starts =
            (1..60).map(|i| ([-0.3 - f64::from(i).sin().abs(), f64::from(i).cos()], Stopping::new()));
        for (start, stopping) in
            starts.chain([budget(30), Stopping::new()].map(|stopping| ([-0.3, 1.0], stopping)))
        {
            let method = solve(&start, stopping, |x, g| {
                (g[0], g[1]) = (shape(x[0]).1, x[1]);
                shape(x[0]).0 + 0.5 * x[1] * x[1]
            });
            let solution = method.solution();
            let status = solution.status();
            assert!(
                !status.is_converged() && status != Status::RoundingFloor,
                "{start:?}: {status:?} {:?} {:e}",
                solution.point(),
                solution.value()
            );
            assert!(
                solution.value().is_finite() && solution.value() < -100.0 && solution.evaluations() < 5000
            );
        }
    }
}

#[test]
fn inexact_gradients_with_no_tolerance_end_with_a_true_status() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for noise in [1e-2, 1e-5, 1e-9] {
        let method = solve(&[0.0; 10], budget(2000), |x, g| {
            let value = bowl(x, g);
            g.iter_mut().for_each(|g| *g += noise * rng.random_range(-1.0..1.0));
            1.0 + value
        });
        let solution = method.solution();
        let gap = solution.value() - 1.0;
        assert!(gap < 1e3 * noise * noise + 1e-14);
        assert!(
            matches!(solution.status(), Status::Stalled | Status::Budget)
                || (solution.status() == Status::RoundingFloor && gap < f64::EPSILON.powf(2.0 / 3.0)),
            "{noise}: {gap:e}"
        );
    }
    let rounded = solve(&[0.0; 10], budget(2000), |x, g| {
        let value = bowl(x, g);
        g.iter_mut().for_each(|g| *g = f64::from(*g as f32));
        1.0 + value
    });
    assert!(matches!(
        rounded.solution().status(),
        Status::RoundingFloor | Status::Minimizer | Status::Stalled
    ));
    assert!(rounded.solution().value() < 1.0 + 1e-14);
}

/// `Σ exp(kᵢxᵢ) − kᵢxᵢ − 1`, whose minimum is 0.
fn exponentials(rates: &[f64]) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, gradient| {
        let terms = rates.iter().zip(x).zip(gradient).map(|((k, x), g)| {
            *g = k * (k * x).exp_m1();
            (k * x).exp() - k * x - 1.0
        });
        terms.sum()
    }
}

#[test]
fn an_overshoot_up_an_exponential_costs_little_and_is_never_taken_for_the_end() {
    for rate in [50.0, 100.0, 300.0, 1000.0] {
        let method = solve(&[1.0 / rate], budget(40).with_value_tolerance(1e-12).unwrap(), |x, g| {
            g[0] = rate * (rate * x[0]).sinh();
            (rate * x[0]).cosh()
        });
        assert!(
            method.solution().status().is_converged() && method.solution().value() < 1.0 + 1e-11,
            "{rate}"
        );
    }
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for seed in 0..1000 {
        let rates: Vec<f64> = (0..=seed % 4).map(|_| 10f64.powf(rng.random_range(0.0..3.0))).collect();
        let start: Vec<f64> = rates.iter().map(|k| rng.random_range(-50.0..50.0) / k).collect();
        let method = solve(&start, budget(3000), exponentials(&rates));
        let solution = method.solution();
        assert!(
            solution.value() < 1e-12 && solution.certificate().is_some(),
            "{rates:?} {start:?}: {:e}",
            solution.value()
        );
    }
}

#[test]
fn a_domain_far_smaller_than_the_first_step_is_found() {
    let method = solve(&[1e-26, 5e-26], budget(500), |x, g| {
        let terms = x.iter().zip(g).map(|(x, g)| {
            *g = 1e25 - 1.0 / x;
            1e25 * x - (1e25 * x).ln()
        });
        terms.sum()
    });
    assert!(method.solution().value() < 2.0 + 1e-12);
}

#[test]
fn non_convexity_found_by_the_guard_frees_the_probe() {
    for (start, memory, smoothness) in [([-0.8, 0.2], 1, None), ([0.2, 2.0], 10, Some(1e5))] {
        let method = GuardedSpgm::new(&start, memory).unwrap().with_stopping(within(2000));
        let mut method = smoothness.into_iter().fold(method, |method, l| method.with_smoothness(l).unwrap());
        let mut rosenbrock = |x: &[f64], g: &mut [f64]| {
            let (valley, floor) = (x[1] - x[0] * x[0], 1.0 - x[0]);
            (g[0], g[1]) = (-400.0 * valley * x[0] - 2.0 * floor, 200.0 * valley);
            100.0 * valley * valley + floor * floor
        };
        assert!(minimize(&mut method, &mut rosenbrock).unwrap().status().is_converged());
    }
}
