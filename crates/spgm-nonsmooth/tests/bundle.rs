//! The proximal bundle method.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Error, Facts, Memory, Outcome, Settings, Status, Stopping, Withdrawal};
use spgm_nonsmooth::{ProximalBundle, minimize};

use crate::common::planted::Planted;
use crate::common::{proved_gap, proving, suite};

/// `1 + Σ|xᵢ − i|`.
fn distances(x: &[f64], gradient: &mut [f64]) -> f64 {
    let residuals = x.iter().zip(0..).map(|(x, i)| x - f64::from(i));
    gradient.iter_mut().zip(residuals.clone()).for_each(|(g, residual)| *g = residual.signum());
    1.0 + residuals.map(f64::abs).sum::<f64>()
}

fn assert_proved(outcome: &Outcome, minimum: f64, wanted: f64) {
    assert_eq!(outcome.status(), Status::GapTolerance, "{outcome:?}");
    let gap = proved_gap(outcome).unwrap();
    assert!(outcome.is_success() && outcome.value() - minimum <= gap && gap <= wanted, "{outcome:?}");
}

#[test]
fn the_suite_is_proved_in_few_evaluations() {
    for case in suite::small() {
        for relative in [1e-6, 1e-9] {
            let gap = relative * case.minimum.abs();
            let outcome = minimize(&proving(gap), &case.start, &case.function).unwrap();
            assert_proved(&outcome, case.minimum, gap);
            assert!(
                outcome.evaluations() < 60 * case.start.len() as u64,
                "{}: {}",
                case.name,
                outcome.evaluations()
            );
        }
    }
}

#[test]
fn without_a_gap_it_stops_at_the_minimum_in_any_units() {
    for case in suite::small() {
        let plain = minimize(&Settings::new(), &case.start, &case.function).unwrap();
        assert!(
            plain.is_success() && plain.value() - case.minimum < 1e-7 * case.minimum.abs(),
            "{}",
            case.name
        );
        for size in [1e-12, 1e12] {
            let unit = |i: usize| 10f64.powi(i as i32 % 5 * 4 - 8);
            let scaled = |x: &[f64], gradient: &mut [f64]| {
                let x: Vec<f64> = x.iter().enumerate().map(|(i, x)| x / unit(i)).collect();
                let value = (case.function)(&x, gradient);
                gradient.iter_mut().enumerate().for_each(|(i, g)| *g *= size / unit(i));
                size * value
            };
            let outcome = minimize(&Settings::new(), &case.start, scaled).unwrap();
            let gap = outcome.value() / size - case.minimum;
            assert!(outcome.is_success() && gap < 1e-7 * case.minimum.abs(), "{}: {outcome:?}", case.name);
            assert!(
                outcome.evaluations() < 2 * plain.evaluations() + 50,
                "{}: {}",
                case.name,
                outcome.evaluations()
            );
        }
    }
}

#[test]
fn a_year_beside_an_intercept_is_no_obstacle() {
    let table = suite::regression(100, 4, 7);
    let minimum = suite::quantile("", &table, 0.5).minimum;
    let raw =
        table.iter().map(|(row, y)| (vec![2000.0 + row[0], 1e6 * row[1], 1e-4 * row[2], 1.0], *y)).collect();
    let case = suite::quantile("", &raw, 0.5);
    let outcome = minimize(&proving(1e-6), &case.start, &case.function).unwrap();
    assert_proved(&outcome, minimum, 1e-6);
    assert!(outcome.evaluations() < 80, "{}", outcome.evaluations());
}

#[test]
fn a_first_subgradient_that_has_nearly_cancelled_sets_no_scale() {
    for seed in 0..40 {
        // Centred columns and positive targets: at 0 only the intercept has a slope beyond rounding.
        let mut table = suite::regression(40, 4, seed);
        for j in 0..3 {
            let mean = table.iter().map(|(row, _)| row[j]).sum::<f64>() / 40.0 + seed as f64 * 1e-15;
            table.iter_mut().for_each(|(row, y)| (row[j], *y) = (row[j] - mean, *y + 10.0));
        }
        let case = suite::quantile("", &table, 0.5);
        assert_proved(&minimize(&proving(1e-7), &case.start, &case.function).unwrap(), case.minimum, 1e-7);
        let outcome = minimize(&Settings::new(), &case.start, &case.function).unwrap();
        assert!(
            outcome.is_success() && outcome.value() < case.minimum * (1.0 + 1e-7),
            "seed {seed}: {outcome:?}"
        );
    }
}

#[test]
fn no_gap_is_false_at_degenerate_vertices() {
    let mut proved = 0;
    for seed in 0..3000 {
        let problem = Planted::new(seed);
        let outcome = problem.solve();
        assert!(
            !problem.has_false_gap(&outcome) && outcome.withdrawal().is_none(),
            "seed {seed}: {outcome:?}"
        );
        assert!(outcome.evaluations() < 1000, "seed {seed}: {outcome:?}");
        proved += u32::from(outcome.status() == Status::GapTolerance);
    }
    assert!(proved > 2100, "{proved}");
}

#[test]
fn bounds_and_the_zeros_of_an_l1_term_are_met_exactly() {
    let settings =
        proving(1e-9).with_bounds([0.3, -9.0, -9.0, 2.0, 0.0], [9.0, 9.0, 0.7, 2.0, f64::INFINITY]).unwrap();
    let settings = settings.with_l1_regularization([0.0, 2.0, 0.0, 0.0, 0.5]).unwrap();
    let outcome = minimize(&settings, &[20.0; 5], distances).unwrap();
    assert_proved(&outcome, 1.0 + 0.3 + 1.0 + 1.3 + 1.0 + 2.0, 1e-9);
    assert_eq!(outcome.point()[..4], [0.3, 0.0, 0.7, 2.0]);
}

#[test]
fn a_small_bundle_aggregates_and_still_proves_a_stated_ridge() {
    let case = suite::hinge("", &suite::classes(suite::regression(60, 12, 3)), 10.0);
    let settings = proving(1e-3).with_facts(Facts::new().with_strong_convexity(10.0).unwrap());
    let mut method =
        ProximalBundle::new(&settings.with_memory(Memory::Last(5)).unwrap(), &case.start).unwrap();
    let (mut gradient, mut largest) = (case.start.clone(), 0);
    while let Some(x) = method.ask() {
        let value = (case.function)(x, &mut gradient);
        method.tell(value, &gradient).unwrap();
        largest = largest.max(method.to_snapshot().unwrap().len());
    }
    assert_proved(&method.outcome(), case.minimum, 1e-3);
    assert!(largest < 30 * 12 * 8, "{largest}");
}

#[test]
fn a_flat_direction_is_not_enclosed_unless_a_fact_closes_it() {
    let flat = |x: &[f64], gradient: &mut [f64]| {
        let residual = x[0] + 2.54 * x[1] - 1.0;
        gradient.copy_from_slice(&[residual.signum(), 2.54 * residual.signum()]);
        residual.abs()
    };
    let outcome = minimize(&proving(1e-6), &[5.0, 5.0], flat).unwrap();
    assert_eq!((outcome.status(), proved_gap(&outcome)), (Status::NotEnclosed, None));
    assert!(outcome.value() < 1e-6 && outcome.point().iter().all(|x| x.abs() < 100.0), "{outcome:?}");
    let floor = proving(1e-6).with_facts(Facts::new().with_floor(0.0).unwrap());
    for settings in [floor, proving(1e-6).with_bounds(-1e3, 1e3).unwrap()] {
        assert_proved(&minimize(&settings, &[5.0, 5.0], flat).unwrap(), 0.0, 1e-6);
    }
}

#[test]
fn stated_flat_directions_let_the_others_be_enclosed() {
    // The dual of an assignment problem, which a shift of all prices does not change.
    let case = suite::assignment(8);
    let all_prices = |x: &[f64], gradient: &mut [f64]| {
        let value =
            (case.function)(&x[..8].iter().map(|price| price - x[8]).collect::<Vec<_>>(), &mut gradient[..8]);
        gradient[8] = -gradient[..8].iter().sum::<f64>();
        value
    };
    let solve = |count| {
        minimize(&proving(1e-6).with_facts(Facts::new().with_flat_directions(count)), &[0.0; 9], all_prices)
            .unwrap()
    };
    assert_eq!(solve(0).status(), Status::NotEnclosed);
    assert_proved(&solve(1), case.minimum, 1e-6);
    for too_many in [2, 9, 20].map(solve) {
        assert!(too_many.value() - case.minimum <= proved_gap(&too_many).unwrap_or(1e-6), "{too_many:?}");
    }
}

#[test]
fn a_shallow_valley_is_followed_to_its_end() {
    let valley = |x: &[f64], gradient: &mut [f64]| {
        let (across, along) = (x[0] - x[1], x[0] + x[1] - 1e6);
        gradient.copy_from_slice(&[1.0, -1.0].map(|sign| sign * across.signum() + 1e-6 * along.signum()));
        1.0 + across.abs() + 1e-6 * along.abs()
    };
    let outcome = minimize(&Settings::new(), &[1.0, 0.0], valley).unwrap();
    assert!(outcome.is_success() && outcome.value() < 1.0 + 1e-6, "{outcome:?}");
}

#[test]
fn a_steep_start_does_not_end_the_run_early() {
    let steep = |x: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[x[0].sinh(), (x[1] - 1.0).signum()]);
        x[0].cosh() + (x[1] - 1.0).abs()
    };
    assert_proved(&minimize(&proving(1e-8), &[60.0, 0.0], steep).unwrap(), 1.0, 1e-8);
    let outcome = minimize(&Settings::new(), &[60.0, 0.0], steep).unwrap();
    assert!(outcome.is_success() && outcome.value() < 1.0 + 1e-7, "{outcome:?}");
}

#[test]
fn a_function_that_is_not_convex_is_named_and_keeps_its_best_point() {
    let mut least = f64::INFINITY;
    let outcome = minimize(&proving(1e-6), &[3.0], |x, gradient| {
        gradient[0] = 0.5 * x[0].signum() / x[0].abs().sqrt();
        least = least.min(x[0].abs().sqrt());
        x[0].abs().sqrt()
    })
    .unwrap();
    assert_eq!((outcome.status(), outcome.value(), outcome.certificate()), (Status::NotConvex, least, None));
}

#[test]
fn a_far_cut_across_a_curved_valley_is_found_out() {
    let rosenbrock = |x: &[f64], gradient: &mut [f64]| {
        gradient.fill(0.0);
        let term = |i: usize| {
            let (across, along) = (x[i + 1] - x[i] * x[i], x[i] - 1.0);
            gradient[i] += 2.0 * along - 400.0 * x[i] * across;
            gradient[i + 1] += 200.0 * across;
            100.0 * across * across + along * along
        };
        (0..x.len() - 1).map(term).sum::<f64>()
    };
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut missed = 0;
    for n in [2, 3, 5].repeat(100) {
        let start: Vec<f64> = (0..n).map(|_| rng.random_range(-3.0..3.0)).collect();
        let outcome = minimize(&Settings::new(), &start, rosenbrock).unwrap();
        let is_stationary = outcome.gradient().iter().all(|g| g.abs() < 0.1);
        missed += u32::from(!is_stationary && outcome.status() != Status::NotConvex);
    }
    // Evaluations cannot show everything, but without the last check most of these runs end at a far cut.
    assert!(missed <= 3, "{missed}");
}

#[test]
fn false_facts_are_withdrawn_and_convexity_proves_the_gap() {
    let solve = |facts: Facts| minimize(&proving(1e-9).with_facts(facts), &[9.0; 3], distances).unwrap();
    let (curved, high) = (
        solve(Facts::new().with_strong_convexity(1.0).unwrap()),
        solve(Facts::new().with_floor(30.0).unwrap()),
    );
    assert!(matches!(curved.withdrawal(), Some(Withdrawal::StrongConvexityTooLarge { most }) if most < 1.0));
    assert!(matches!(high.withdrawal(), Some(Withdrawal::FloorTooHigh { most }) if most < 30.0));
    assert_proved(&curved, 1.0, 1e-9);
    assert_proved(&high, 1.0, 1e-9);
}

#[test]
fn trouble_with_the_function_is_a_status() {
    let falling = minimize(&Settings::new(), &[1.0, 2.0], |x, gradient| {
        gradient.copy_from_slice(&[x[0].signum(), -0.5]);
        x[0].abs() - 0.5 * x[1]
    });
    assert_eq!(falling.unwrap().status(), Status::Diverged);
    let nowhere = minimize(&Settings::new(), &[1.0], |_, _| f64::NAN).unwrap();
    assert_eq!((nowhere.status(), nowhere.point()), (Status::NonFinite, &[1.0][..]));
    let barrier = minimize(&proving(1e-9), &[30.0], |x, gradient| {
        gradient[0] = 2.0 * (x[0] - 1.0).signum() - 1.0 / x[0];
        2.0 * (x[0] - 1.0).abs() - x[0].ln()
    });
    assert_proved(&barrier.unwrap(), 0.0, 1e-9);
    let too_tight = minimize(&proving(1e-20), &[9.0; 3], distances).unwrap();
    assert!(
        too_tight.status() == Status::RoundingFloor
            && !too_tight.is_success()
            && too_tight.value() < 1.0 + 1e-11
    );
}

#[test]
fn new_rules_revive_a_run() {
    let case = suite::maxquad();
    let mut method = ProximalBundle::new(&proving(1e-2).with_budget(5).unwrap(), &case.start).unwrap();
    let finish = |method: &mut ProximalBundle| {
        let mut gradient = case.start.clone();
        while let Some(x) = method.ask() {
            let value = (case.function)(x, &mut gradient);
            method.tell(value, &gradient).unwrap();
        }
        method.outcome()
    };
    let spent = finish(&mut method);
    assert_eq!((spent.status(), spent.evaluations()), (Status::Budget, 5));
    method.set_budget(None);
    assert_proved(&finish(&mut method), case.minimum, 1e-2);
    method.set_stopping(proving(1e-7).stopping()).unwrap();
    assert_proved(&finish(&mut method), case.minimum, 1e-7);
}

#[test]
fn bad_input_is_an_error() {
    let error = |settings: Settings, start: &[f64]| ProximalBundle::new(&settings, start).unwrap_err();
    assert_eq!(error(Settings::new(), &[]), Error::EmptyStart);
    assert!(matches!(error(Settings::new(), &[0.0, f64::NAN]), Error::NonFiniteStart { index: 1, .. }));
    assert!(matches!(
        error(Settings::new().with_bounds([0.0; 3], 1.0).unwrap(), &[0.0; 2]),
        Error::Length { .. }
    ));
    assert!(error(Settings::new(), &[0.0; 2001]).to_string().contains("2000"));
    assert!(
        error(Settings::new().with_memory(Memory::Last(1)).unwrap(), &[0.0]).to_string().contains("memory")
    );
    let radius = Stopping::new().with_gap_tolerance(1.0, 1.0).unwrap();
    assert!(error(Settings::new().with_stopping(radius), &[0.0]).to_string().contains("radius"));

    let mut method = ProximalBundle::new(&Settings::new(), &[0.0]).unwrap();
    assert_eq!(method.tell(1.0, &[1.0]), Err(Error::NotAsked));
    method.ask();
    assert_eq!(method.tell(1.0, &[]), Err(Error::GradientLength { expected: 1, found: 0 }));
    assert_eq!(method.tell(1.0, &[1.0]), Ok(Status::Running));
    method.interrupt();
    assert_eq!((method.ask().is_none(), method.status()), (true, Status::Interrupted));
}
