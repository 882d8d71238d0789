//! Where a run with default options ends, and what it says.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, Memory, Method, Spgm, Status, Stopping, minimize, step};
use spgm_problems::testbed::more_garbow_hillstrom;

/// The defaults of SciPy's L-BFGS-B, those of the argmin adapter, and no rule at all.
pub fn rules() -> [Stopping; 3] {
    let (none, epsilon) = (Stopping::new(), f64::EPSILON);
    let scipy =
        none.with_gradient_entry_tolerance(1e-5).unwrap().with_relative_value_tolerance(1e7 * epsilon);
    let argmin = none.with_gradient_tolerance(epsilon.sqrt()).unwrap().with_relative_slope(epsilon.cbrt());
    [scipy.unwrap(), argmin.unwrap(), none]
}

pub fn is_success(status: Status) -> bool {
    status.is_converged() || status == Status::RoundingFloor
}

pub fn new(start: &[f64]) -> GuardedSpgm {
    GuardedSpgm::adaptive(start).unwrap()
}

/// Asserts that each set of rules ends in a success at `most` or less, and returns their evaluations.
#[track_caller]
pub fn solves(
    method: &GuardedSpgm,
    most: f64,
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> [u64; 3] {
    let mut counts = [0; 3];
    for (count, rules) in counts.iter_mut().zip(rules()) {
        let mut method = method.clone().with_stopping(rules);
        let solution = minimize(&mut method, &mut function).unwrap();
        let (value, status) = (solution.value(), solution.status());
        *count = solution.evaluations();
        assert!(
            value <= most && is_success(status),
            "{value:e} > {most:e}: {status:?} after {count}, {rules:?}"
        );
    }
    counts
}

#[test]
fn the_first_step_does_not_throw_a_variable_onto_a_plateau() {
    for offset in [0.0, 50.0, 1e4] {
        solves(&new(&[-2.0, 400.0]), offset + 1e-5, |x, g| {
            let (logistic, b) = (1.0 / (1.0 + (-x[0]).exp()), (x[1] - 400.0) / 10.0);
            (g[0], g[1]) = (20.0 * (logistic - 0.7) * logistic * (1.0 - logistic), 0.2 * b);
            offset + 10.0 * (logistic - 0.7).powi(2) + b * b
        });
    }
}

#[test]
fn a_box_does_not_draw_the_first_step_past_the_nearest_basin() {
    solves(&new(&[1.0]).with_bounds(0.0, 10.0).unwrap(), -1.237, |x, g| {
        let (x, off) = (x[0], x[0] - std::f64::consts::PI);
        g[0] = -x.sin() + 0.6 * off * (-off * off).exp() + 0.02;
        x.cos() - 0.3 * (-off * off).exp() + 0.02 * x
    });
}

#[test]
fn a_start_on_a_bound_that_is_not_active_at_the_answer_costs_nothing() {
    let dimension = 400;
    let count = |lower: f64| {
        let mut method = new(&vec![0.0; dimension]).with_bounds(lower, f64::INFINITY).unwrap();
        let mut chain = |x: &[f64], g: &mut [f64]| {
            let link = |i: usize| x.get(i).map_or(0.0, |x| *x) - if i == 0 { 1.0 } else { x[i - 1] };
            g.iter_mut().enumerate().for_each(|(i, g)| *g = link(i) - link(i + 1));
            (0..=dimension).map(|i| 0.5 * link(i).powi(2)).sum::<f64>()
        };
        // The least value has all links equal.
        while step(&mut method, &mut chain).unwrap() == Status::Running
            && method.solution().value() > 0.6 / dimension as f64
        {}
        method.solution().evaluations()
    };
    let (free, bounded) = (count(f64::NEG_INFINITY), count(0.0));
    assert!(free <= 420 && bounded <= free + 10, "{free}, {bounded}");
}

#[test]
fn steps_that_stay_above_their_interpolated_base_are_not_idle() {
    let dimension = 1500;
    let mut method = new(&vec![0.0; dimension]).with_stopping(rules()[0].without_confirmation());
    let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
        let link = |i: usize| x.get(i).map_or(0.0, |x| *x) - if i == 0 { 1.0 } else { x[i - 1] };
        g.iter_mut().enumerate().for_each(|(i, g)| *g = 0.25 * (link(i) - link(i + 1)));
        (0..=dimension).map(|i| 0.125 * link(i).powi(2)).sum::<f64>()
    });
    let solution = solution.unwrap();
    assert!(solution.is_success() && solution.value() < 1.5 * 0.125 / 1501.0, "{:?}", solution.status());
}

#[test]
fn a_step_that_is_still_too_short_is_no_sign_of_the_end() {
    for (offset, target, unit) in [(0.0, 1e11, 1.0), (1e6, 1e5, 1e5), (0.0, 1e8, 1e8), (3.0, -1e15, 1e3)] {
        solves(&new(&[0.0]), offset * (1.0 + 1e-8) + 1e-6, |x, g| {
            g[0] = 2.0 * (x[0] - target) / unit / unit;
            offset + ((x[0] - target) / unit).powi(2)
        });
    }
    // A line through 20 points near 1e11, with residuals of ±1 that no line explains.
    solves(&new(&[0.0; 2]), 20.01, |x, g| {
        g.fill(0.0);
        let residuals = (0..20).map(|i| {
            let t = f64::from(i);
            let residual = x[0] + x[1] * t - (1e11 + 3e9 * t + [1.0, -1.0, -1.0, 1.0][i as usize % 4]);
            (g[0], g[1]) = (g[0] + 2.0 * residual, g[1] + 2.0 * residual * t);
            residual * residual
        });
        residuals.sum()
    });
}

#[test]
fn a_stiff_penalty_does_not_hide_the_valley() {
    let weight = |i: usize| (i + 1) as f64 / 55.0;
    // Without the penalty's small give, xᵢ = 100·wᵢ.
    let least: f64 = (0..10).map(|i| -weight(i) * (100.0 * weight(i)).ln()).sum();
    for stiffness in [2e4, 2e6, 2e8, 2e10] {
        solves(&new(&[20.0; 10]).with_bounds(0.0, f64::INFINITY).unwrap(), least + 1e-5, |x, g| {
            let excess = x.iter().sum::<f64>() - 100.0;
            g.iter_mut().enumerate().for_each(|(i, g)| *g = 2.0 * stiffness * excess - weight(i) / x[i]);
            stiffness * excess * excess - x.iter().enumerate().map(|(i, x)| weight(i) * x.ln()).sum::<f64>()
        });
    }
}

#[test]
fn a_huge_ridge_does_not_freeze_the_intercept() {
    // Three of every eight labels are positive, so the intercept alone reaches this entropy.
    let least = -(0.375 * 0.375f64.ln() + 0.625 * 0.625f64.ln());
    for ridge in [1e12, 1e20, 1e30, 1e60, 1e100] {
        let function = |x: &[f64], g: &mut [f64]| {
            (0..3).for_each(|j| g[j] = ridge * x[j]);
            g[3] = 0.0;
            let losses = (0..40).map(|i| {
                let row = [f64::from(i), 100.0 * f64::from(i).sin(), 0.01 * f64::from(i % 7), 1.0];
                let sign = if i % 8 < 3 { 1.0 } else { -1.0 };
                let margin = sign * row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
                g.iter_mut().zip(row).for_each(|(g, a)| *g -= sign * a / (1.0 + margin.exp()) / 40.0);
                (-margin).exp().ln_1p() / 40.0
            });
            losses.sum::<f64>() + x[..3].iter().map(|x| 0.5 * ridge * x * x).sum::<f64>()
        };
        let full = GuardedSpgm::with_full_memory(&[0.0; 4]).unwrap();
        for method in [new(&[0.0; 4]), full, new(&[0.0; 4]).with_diagonal_preconditioner(1.0).unwrap()] {
            solves(&method, least + 1e-7, function);
        }
    }
}

#[test]
fn a_variable_that_starts_at_zero_beside_huge_ones_is_fitted() {
    // A position in metres from six ranges that share a bias of 25.
    for seed in 0..40 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut near =
            |radius: f64| [4.3e5, 5.5e6].map(|centre: f64| centre + rng.random_range(-radius..radius));
        let (truth, start, beacons) = (near(500.0), near(500.0), [(); 6].map(|()| near(3000.0)));
        solves(&new(&[start[0], start[1], 0.0]), 1e-4, |x, g| {
            g.fill(0.0);
            let squares = beacons.iter().map(|[east, north]| {
                let range = (x[0] - east).hypot(x[1] - north);
                let residual = range + x[2] - (truth[0] - east).hypot(truth[1] - north) - 25.0;
                let slopes = [(x[0] - east) / range, (x[1] - north) / range, 1.0];
                g.iter_mut().zip(slopes).for_each(|(g, slope)| *g += 2.0 * residual * slope);
                residual * residual
            });
            squares.sum()
        });
    }
}

#[test]
fn a_column_in_tiny_units_is_fitted() {
    for seed in 0..60 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (unit, dimension) = ([1e-6, 1e-8, 1e-10][seed as usize % 3], 2 + seed as usize % 5);
        let rows: Vec<Vec<f64>> =
            (0..50).map(|_| (0..dimension).map(|_| rng.random_range(-0.2..0.2)).collect()).collect();
        let scale = |j: usize| if j == 0 { unit } else { 1.0 };
        solves(&new(&vec![0.0; dimension]), 1.0 + 1e-6, |x, g| {
            g.fill(0.0);
            rows.iter().fold(1.0, |sum, row| {
                let residual: f64 = (0..dimension).map(|j| row[j] * (scale(j) * x[j] - 1.0)).sum();
                (0..dimension).for_each(|j| g[j] += 2.0 * residual * row[j] * scale(j));
                sum + residual * residual
            })
        });
    }
}

#[test]
fn steps_that_a_huge_constant_makes_vanish_are_no_success() {
    let mut method = Spgm::new(&[1.0], 1e20, Memory::Last(5)).unwrap().with_stopping(rules()[0]);
    let solution =
        minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| (g[0] = 2.0 * x[0], x[0] * x[0]).1).unwrap();
    assert!(solution.status() == Status::Stalled && solution.value() < 1.0, "{:?}", solution.status());
}

#[test]
fn a_slanted_valley_without_end_is_no_success() {
    for (seed, rules) in (0..60).zip(rules().into_iter().cycle()) {
        let (sine, cosine) = f64::from(seed).sin_cos();
        let mut method = new(&[sine, 3.0 * cosine]).with_stopping(rules.with_budget(20_000).unwrap());
        let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
            let across = x[0] - (1.5 + sine) * x[1];
            (g[0], g[1]) = (2.0 * across - 1.0, -2.0 * across * (1.5 + sine) - 1.0);
            across * across - x[0] - x[1]
        });
        let solution = solution.unwrap();
        assert!(!is_success(solution.status()), "{seed}: {:?} at {:e}", solution.status(), solution.value());
    }
}

#[test]
fn a_slightly_biased_gradient_is_no_rounding_floor() {
    for (dimension, bias) in [(6, 0.1), (60, 0.1), (60, 0.01), (20, 1e-3)] {
        for rules in &rules()[1..] {
            let mut method = new(&vec![0.0; dimension]).with_stopping(*rules);
            let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
                let terms = x.iter().zip(&mut *g).zip(1..).map(|((x, g), i)| {
                    *g = f64::from(i) * (x - f64::from(i));
                    0.5 * *g * (x - f64::from(i))
                });
                (terms.sum::<f64>(), g[4] += bias).0
            });
            let solution = solution.unwrap();
            assert_ne!(
                solution.status(),
                Status::RoundingFloor,
                "{dimension}, {bias}: {:e}",
                solution.value()
            );
        }
    }
}

#[test]
fn noise_that_the_type_does_not_show_ends_the_run_soon_and_well() {
    for (seed, noise) in (0..30).zip([1e-9, 1e-7, 1e-5].into_iter().cycle()) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let start: Vec<f64> = (0..3).map(|_| rng.random_range(-2.0..2.0)).collect();
        let counts = solves(&new(&start), 30.0 + 100.0 * noise + 1e-7, |x, g| {
            let terms = x.iter().zip(g).zip([1.0, 3.0, 10.0]).map(|((x, g), weight)| {
                *g = weight * (x - 1.0).sinh() + noise * rng.random_range(-1.0..1.0);
                weight * ((x - 1.0).cosh() - 1.0)
            });
            30.0 + terms.sum::<f64>() + noise * rng.random_range(-1.0..1.0)
        });
        assert!(counts[0] <= 30 && counts[2] <= 40, "{seed}: {counts:?}");
    }
}

#[test]
fn with_no_tolerance_a_run_ends_soon_after_its_best_value() {
    let (mut needed, mut taken) = (0, 0);
    for problem in more_garbow_hillstrom().iter().filter(|problem| problem.minimum.is_some_and(|f| f > 1e-6))
    {
        let (mut method, mut values) = (new(&problem.start), Vec::new());
        let mut logged = |x: &[f64], g: &mut [f64]| {
            values.push(problem.evaluate(x, g));
            values[values.len() - 1]
        };
        let least = minimize(&mut method, &mut logged).unwrap().value();
        needed += 1 + values.iter().position(|value| *value <= least * (1.0 + 1e-13)).unwrap();
        taken += values.len();
    }
    assert!(needed > 500 && taken as f64 <= 1.25 * needed as f64, "{taken} for {needed}");
}

/// A smooth function of the first five variables that is not convex, and its start.
fn drawn(seed: u64) -> (Vec<f64>, impl Fn(&[f64], &mut [f64]) -> f64 + Copy) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (units, centres): ([f64; 5], [f64; 5]) = (rng.random(), rng.random());
    let start =
        (0..5).map(|_| rng.random_range(if seed.is_multiple_of(2) { 0.1 } else { -4.0 }..4.0)).collect();
    let function = move |x: &[f64], g: &mut [f64]| {
        g.fill(0.0);
        let terms = (0..5).map(|i| {
            let (unit, next) = (0.2 + 5.0 * units[i], (i + 1) % 5);
            let t = unit * (x[i] - centres[i]) + 0.3 * x[next].sin();
            g[i] += unit * t / t.hypot(1.0);
            g[next] += 0.3 * x[next].cos() * t / t.hypot(1.0);
            t.hypot(1.0)
        });
        terms.sum()
    };
    (start, function)
}

/// Asserts that a changed run asks for the same first points as the plain one, up to rounding.
#[track_caller]
fn takes_the_same_steps(change: impl Fn(&[f64]) -> GuardedSpgm, offset: f64) {
    for seed in 0..200 {
        let (start, function) = drawn(seed);
        let (mut plain, mut changed) = (GuardedSpgm::new(&start, 4).unwrap(), change(&start));
        for evaluation in 0..12 {
            let (expected, found) =
                (plain.ask().unwrap(), changed.ask().expect("the changed run has ended early"));
            let distance = expected.iter().zip(found).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(distance < 1e-6, "seed {seed}, evaluation {evaluation} of {}: {distance:e}", found.len());
            step(&mut plain, &mut { function }).unwrap();
            step(&mut changed, &mut |x: &[f64], g: &mut [f64]| offset + function(x, g)).unwrap();
            if plain.solution().gradient_norm() < 1e-3 {
                break;
            }
        }
    }
}

#[test]
fn adding_a_constant_changes_no_iterate() {
    for offset in [-1e3, -5.0, 50.0, 1e3] {
        takes_the_same_steps(|start| GuardedSpgm::new(start, 4).unwrap(), offset);
    }
}

#[test]
fn variables_that_the_function_ignores_change_no_iterate() {
    for (count, value) in [(1, 0.0), (3, -1e4), (40, 1e9), (2000, 0.5)] {
        takes_the_same_steps(
            |start| GuardedSpgm::new(&[start, &vec![value; count]].concat(), 4).unwrap(),
            0.0,
        );
    }
}

#[test]
fn bounds_that_no_iterate_comes_near_change_no_iterate() {
    for (lower, upper) in [(-1e4, 1e4), (-1e9, f64::INFINITY)] {
        takes_the_same_steps(
            |start| GuardedSpgm::new(start, 4).unwrap().with_bounds(lower, upper).unwrap(),
            0.0,
        );
    }
}
