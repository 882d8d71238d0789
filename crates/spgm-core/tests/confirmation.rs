//! Endings that only a measurement of curvature gets right.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Facts, GuardedSpgm, Method, Status, Stopping, minimize, step};
use spgm_problems::testbed::{Real, model_kinds};

use crate::defaults::{is_success, new, rules, solves};

/// The squared error of `a + b·t`.
fn line(times: [f64; 4]) -> impl Fn(&[f64], &mut [f64]) -> f64 + Copy {
    move |x, g| {
        g.fill(0.0);
        let squares = times.iter().zip([1.0, 2.0, 3.0, 5.0]).map(|(t, y)| {
            let residual = x[0] + x[1] * t - y;
            (g[0], g[1]) = (g[0] + 2.0 * residual, g[1] + 2.0 * residual * t);
            residual * residual
        });
        squares.sum()
    }
}

fn days() -> [f64; 4] {
    [45_000.0, 45_001.0, 45_002.0, 45_003.0]
}

#[test]
fn a_line_over_dates_is_fitted() {
    for (first, spacing) in [(45_000.0, 1.0), (1.7e9, 3600.0), (20_240_601.0, 1.0)] {
        solves(&new(&[0.0; 2]), 0.3 + 1e-6, line([0.0, 1.0, 2.0, 3.0].map(|i| first + spacing * i)));
    }
}

#[test]
fn a_nearly_constant_column_is_fitted() {
    let entropy = |p: f64| -p * p.ln() - (1.0 - p) * (1.0 - p).ln();
    solves(&new(&[0.0; 2]), 0.9 * entropy(0.05) + 0.1 * entropy(0.1) + 1e-7, |x, g| {
        g.fill(0.0);
        let losses =
            [(1.0, 0.9, 0.045), (0.999, 0.1, 0.01)].map(|(column, rows, events): (f64, f64, f64)| {
                let score = x[0] + x[1] * column;
                let slope = rows / (1.0 + (-score).exp()) - events;
                (g[0], g[1]) = (g[0] + slope, g[1] + slope * column);
                rows * (score.max(0.0) + (-score.abs()).exp().ln_1p()) - events * score
            });
        losses.iter().sum()
    });
}

#[test]
fn a_maximum_or_a_saddle_is_left() {
    let well =
        |x: &[f64], g: &mut [f64]| (g[0] = 4.0 * x[0] * (x[0] * x[0] - 0.25), (x[0] * x[0] - 0.25).powi(2)).1;
    solves(&new(&[1.0]).with_bounds(0.0, f64::INFINITY).unwrap(), 1e-9, well);
    solves(&new(&[0.0]), 1e-9, well);
    // Each variable alone curves upwards.
    solves(&new(&[0.0; 2]), -0.5 + 1e-7, |x, g| {
        (g[0], g[1]) = (x[0] + 2.0 * x[1] + x[0].powi(3), x[1] + 2.0 * x[0] + x[1].powi(3));
        x.iter().map(|x| 0.5 * x * x + 0.25 * x.powi(4)).sum::<f64>() + 2.0 * x[0] * x[1]
    });
}

#[test]
fn a_peak_is_found_from_a_plateau() {
    let peak = |x: &[f64], t: f64| x[0] / x[1] * (-0.5 * ((t - x[2]) / x[1]).powi(2)).exp();
    solves(&new(&[1.0, 10.0, 495.0]), 1e-6, |x, g| {
        g.fill(0.0);
        let squares = (0..21).map(|i| {
            let t = 400.0 + 5.0 * f64::from(i);
            let (residual, z) = (peak(x, t) - peak(&[1.48, 4.0, 450.0], t), (t - x[2]) / x[1]);
            let slopes =
                [peak(&[1.0, x[1], x[2]], t), peak(x, t) * (z * z - 1.0) / x[1], peak(x, t) * z / x[1]];
            g.iter_mut().zip(slopes).for_each(|(g, slope)| *g += 2.0 * residual * slope);
            residual * residual
        });
        squares.sum()
    });
}

#[test]
fn a_start_with_a_gradient_that_is_tiny_by_its_units_is_no_minimiser() {
    for (size, unit) in [(1e-12, 1.0), (1.0, 1e10), (1e-30, 1e-3)] {
        solves(&new(&[0.0]), 1e-7 * size, |x, g| {
            (g[0] = 2.0 * size * (x[0] / unit - 1.0) / unit, size * (x[0] / unit - 1.0).powi(2)).1
        });
    }
}

#[test]
fn softmax_weights_that_tend_to_zero_are_a_success() {
    let kind = model_kinds().into_iter().find(|kind| kind.name == "softmax-weights").unwrap();
    for (seed, rules) in (0..10).zip(rules()[..2].iter().cycle()) {
        let function = kind.instance(seed, false, None);
        let mut method = new(&function.start).with_stopping(*rules);
        let solution =
            minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| function.evaluate(x, g)).unwrap();
        assert!(solution.is_success(), "{seed}: {:?}", solution.status());
    }
}

/// A negative binomial on counts that vary less than a Poisson's, whose best size is infinite. Far out its
/// logarithms of Γ cancel to nothing but rounding.
#[test]
fn an_infimum_at_infinity_is_seldom_followed_into_rounding_and_never_with_success() {
    let mut right = 0;
    for (seed, rules) in (0..40).zip(rules()[..2].iter().cycle()) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let counts: Vec<f64> = (0..100).map(|_| (rng.random::<u32>() >> 20).count_ones().into()).collect();
        let mean = counts.iter().sum::<f64>() / 100.0;
        let mut method = new(&[0.0; 2]).with_stopping(*rules);
        let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
            let [log_mean, log_size] = Real::<2>::variables(x);
            let size = log_size.exp();
            let log_sum = (size + log_mean.exp()).ln();
            let term = |&y: &f64| {
                size.ln_gamma()
                    - (size + y).ln_gamma()
                    - size * (log_size - log_sum)
                    - y * (log_mean - log_sum)
            };
            let sum: Real<2> = counts.iter().map(term).sum();
            (g.copy_from_slice(&sum.slope.0), sum.value).1
        });
        let solution = solution.unwrap();
        let error = solution.value() / (100.0 * mean * (1.0 - mean.ln())) - 1.0;
        assert!(!solution.is_success() || error.abs() < 1e-4, "{seed}: {error:e}");
        right += u32::from(solution.is_success());
    }
    assert!(right >= 28, "{right}");
}

#[test]
fn residuals_with_an_offset_are_not_called_concave() {
    for seed in 0..30 {
        let mut method = new(&[0.0; 3]).with_stopping(rules()[seed % 3]);
        let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
            g.fill(0.0);
            let squares = (0..40).map(|i| {
                let row = [1.0, 2.0, 3.0].map(|k| (k * (i + 7 * seed) as f64).sin());
                let fitted = 1e7 + row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
                let residual = fitted - (1e7 + row[0] - 2.0 * row[1] + 0.1 * (i as f64).cos());
                g.iter_mut().zip(row).for_each(|(g, a)| *g += 2.0 * residual * a);
                residual * residual
            });
            squares.sum::<f64>()
        });
        let solution = solution.unwrap();
        assert!(solution.is_success() && solution.withdrawal().is_none(), "{seed}: {:?}", solution.outcome());
    }
}

#[test]
fn a_kink_short_of_the_minimum_is_called_one() {
    // Total variation of a noisy step, with a weight that makes the two means the answer.
    for (dimension, rules) in
        [8, 16, 30].into_iter().flat_map(|dimension| rules().map(|rules| (dimension, rules)))
    {
        let data: Vec<f64> =
            (0..dimension).map(|i| f64::from(2 * i >= dimension) * 4.0 + [0.3, -0.3][i % 2]).collect();
        let variation = |x: &[f64], g: &mut [f64]| {
            g.iter_mut().zip(x).zip(&data).for_each(|((g, x), y)| *g = x - y);
            let squares: f64 = g.iter().map(|g| 0.5 * g * g).sum();
            (1..dimension).fold(squares, |sum, i| {
                let sign = (x[i] - x[i - 1]).signum();
                (g[i], g[i - 1]) = (g[i] + sign, g[i - 1] - sign);
                sum + (x[i] - x[i - 1]).abs()
            })
        };
        let shift = 2.0 / dimension as f64;
        let answer: Vec<f64> =
            (0..dimension).map(|i| if 2 * i >= dimension { 4.0 - shift } else { shift }).collect();
        let least = variation(&answer, &mut answer.clone());
        for rules in [rules, Stopping::new().with_proved_gap_tolerance(1e-6).unwrap()] {
            let mut method = new(&data).with_stopping(rules);
            let solution = minimize(&mut method, &mut { variation }).unwrap();
            let (status, gap) = (solution.status(), solution.value() - least);
            assert!(
                status == Status::NotSmooth || (is_success(status) && gap < 1e-5),
                "{dimension}: {status:?}, {gap:e}"
            );
        }
    }
}

#[test]
fn what_is_left_is_reported_and_the_measurement_can_be_switched_off() {
    let mut method = new(&[0.0; 2]).with_stopping(rules()[0]);
    let mut measuring = 0;
    while method.ask().is_some() {
        measuring += u64::from(method.is_measuring());
        step(&mut method, &mut line(days())).unwrap();
    }
    let (solution, left) = (method.solution(), method.solution().outcome().remaining().unwrap());
    assert!(left.is_complete && left.gain < 1e-7 && measuring >= 2);
    assert_eq!(solution.steps() + measuring, solution.evaluations());

    let mut method = new(&[0.0; 2]).with_stopping(rules()[0].without_confirmation());
    let solution = minimize(&mut method, &mut line(days())).unwrap();
    assert!(
        solution.remaining().is_none()
            && solution.steps() == solution.evaluations()
            && solution.value() > 8.0
    );

    // On a quadratic the measured gain is the gap, however far the run is from its end.
    let mut method = new(&[0.0; 2]).with_stopping(rules()[0]);
    while method.solution().remaining().is_none() {
        step(&mut method, &mut line(days())).unwrap();
    }
    let (gain, gap) = (method.solution().remaining().unwrap().gain, method.solution().value() - 0.3);
    assert!(gap > 8.0 && (gain / gap - 1.0).abs() < 1e-3, "{gain} for {gap}");
}

#[test]
fn a_budget_that_cuts_a_measurement_short_gives_no_success() {
    for (evaluations, is_known) in (1..40).flat_map(|evaluations| [(evaluations, false), (evaluations, true)])
    {
        let mut method = new(&[0.0; 2]).with_stopping(rules()[0].with_budget(evaluations).unwrap());
        if is_known {
            method = method.with_smoothness(2e10).unwrap();
        }
        let solution = minimize(&mut method, &mut line(days())).unwrap();
        let is_spent = solution.status() == Status::Budget && solution.evaluations() == evaluations;
        assert!(is_spent || solution.value() < 0.3 + 1e-6, "{evaluations}: {:?}", solution.status());
    }
}

#[test]
fn a_long_vector_is_measured_along_a_few_directions() {
    let mut method = new(&[0.0; 500]).with_stopping(rules()[0]);
    let solution = minimize(&mut method, &mut crate::common::bowl).unwrap();
    assert!(solution.is_success() && !solution.remaining().unwrap().is_complete && solution.value() < 1e-5);
    assert!(solution.evaluations() <= solution.steps() + solution.steps() / 3);
}

#[cfg(feature = "snapshot")]
#[test]
fn a_measurement_resumes_bit_for_bit() {
    for (dimension, is_bounded) in [(2, false), (6, true), (40, false), (40, true)] {
        let mut function =
            |x: &[f64], g: &mut [f64]| line(days())(x, g) + crate::common::bowl(&x[2..], &mut g[2..]);
        let mut whole = new(&vec![0.0; dimension]).with_stopping(rules()[0]);
        if is_bounded {
            let upper: Vec<f64> = (0..dimension).map(|i| if i % 3 == 2 { 1.0 } else { 1e9 }).collect();
            whole = whole.with_bounds(-1e9, upper).unwrap();
        }
        let mut broken = whole.clone();
        while step(&mut whole, &mut function).unwrap() == Status::Running {}
        while step(&mut broken, &mut function).unwrap() == Status::Running {
            broken = GuardedSpgm::from_snapshot(&broken.to_snapshot().unwrap()).unwrap();
        }
        assert!(whole.solution().steps() < whole.solution().evaluations());
        assert!(whole.to_snapshot() == broken.to_snapshot(), "{dimension}, {is_bounded}");
    }
}

/// The loss of a softmax over three classes with these frequencies, which a common shift does not change.
fn softmax(x: &[f64], g: &mut [f64]) -> f64 {
    let (shares, total) = ([0.5, 0.25, 0.25], x.iter().map(|x| x.exp()).sum::<f64>());
    (0..3).for_each(|i| g[i] = x[i].exp() / total - shares[i]);
    total.ln() - (0..3).map(|i| shares[i] * x[i]).sum::<f64>()
}

#[test]
fn only_the_true_count_of_flat_directions_gives_a_proof() {
    for (count, expected) in [(0, Status::NotEnclosed), (1, Status::GapTolerance), (2, Status::NotEnclosed)] {
        let mut method =
            new(&[0.3, -1.0, 2.0]).with_stopping(Stopping::new().with_proved_gap_tolerance(1e-8).unwrap());
        method.set_facts(Facts::new().with_flat_directions(count)).unwrap();
        let solution = minimize(&mut method, &mut softmax).unwrap();
        let proved = solution.certificate().unwrap().gap();
        assert_eq!((solution.status(), proved.is_some()), (expected, count == 1), "{count}");
        assert!(proved.is_none_or(|proved| solution.value() - 1.5 * 2f64.ln() <= proved));
    }
}

#[test]
fn no_enclosure_is_built_at_the_start_of_a_poisson_regression() {
    let dimension = 100;
    let mut method =
        new(&vec![0.0; dimension]).with_stopping(Stopping::new().with_proved_gap_tolerance(1e-6).unwrap());
    let mut poisson = |x: &[f64], g: &mut [f64]| {
        g.fill(0.0);
        let losses = (0..600).map(|i| {
            let entry = |j: usize| if j == 0 { 60.0 } else { ((i * i + 3) as f64 * j as f64).sin() };
            let (score, count) = ((0..dimension).map(|j| entry(j) * x[j]).sum::<f64>(), (3 + i % 5) as f64);
            (0..dimension).for_each(|j| g[j] += (score.exp() - count) * entry(j));
            score.exp() - count * score
        });
        losses.sum::<f64>()
    };
    assert_eq!(minimize(&mut method, &mut poisson).unwrap().status(), Status::GapTolerance);
    assert!(method.proof_evaluations() < 150, "{}", method.proof_evaluations());
}
