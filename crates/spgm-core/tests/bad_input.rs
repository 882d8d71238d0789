//! Mistakes of the caller's, and functions that break the assumptions.

use crate::common::{bowl, budget, half_square, methods};
use spgm_core::{
    Error, GradientDescent, GuardedSpgm, Memory, Method, Ogm, Precision, Spgm, Status, Stopping, Universal,
    Withdrawal, minimize,
};

#[test]
fn bad_settings_are_typed_errors() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let errors = [
            Spgm::new(&[1.0], bad, Memory::Full).err(),
            Ogm::new(&[1.0], bad).err(),
            GradientDescent::new(&[1.0], bad).err(),
            Universal::new(&[1.0], bad).err(),
            GuardedSpgm::new(&[1.0], 10).unwrap().with_smoothness(bad).err(),
        ];
        assert!(errors.iter().all(|error| matches!(error, Some(Error::Smoothness(_)))));
    }
    assert_eq!(GuardedSpgm::new(&[], 10).err(), Some(Error::EmptyStart));
    assert!(matches!(Ogm::new(&[0.0, f64::NAN], 1.0), Err(Error::NonFiniteStart { index: 1, .. })));
    for memory in [0, Memory::CAP + 1, usize::MAX] {
        assert_eq!(Spgm::new(&[1.0], 1.0, Memory::Last(memory)).err(), Some(Error::Memory(memory)));
        assert_eq!(GuardedSpgm::new(&[1.0], memory).err(), Some(Error::Memory(memory)));
    }
    assert_eq!(Stopping::new().with_budget(0), Err(Error::ZeroBudget));
    assert!(matches!(
        Stopping::new().with_gap_tolerance(1.0, f64::NAN),
        Err(Error::Tolerance { name: "radius", .. })
    ));
}

#[test]
fn a_wrong_call_is_an_error_and_changes_nothing() {
    for (name, mut method) in methods(&[1.0, 2.0], 1.0, budget(1)) {
        assert_eq!(method.tell(2.5, &[1.0, 2.0]), Err(Error::NotAsked));
        assert_eq!(method.ask(), Some(&[1.0, 2.0][..]));
        assert_eq!(method.tell(2.5, &[1.0]), Err(Error::GradientLength { expected: 2, found: 1 }));
        assert_eq!(method.tell(2.5, &[1.0, 2.0]), Ok(Status::Budget), "{name}");
        assert_eq!(method.ask(), None);
        assert_eq!(method.tell(2.5, &[1.0, 2.0]), Err(Error::NotAsked));
    }
}

#[test]
fn a_function_that_turns_non_finite_ends_the_run_with_the_best_point() {
    for (bad_value, bad_slope) in
        [(f64::NAN, 0.0), (f64::INFINITY, 0.0), (-1.0, f64::NAN), (-1.0, f64::INFINITY)]
    {
        for good in 0..4 {
            for (name, mut method) in methods(&[0.0; 9], 1.0, Stopping::new()) {
                let mut values = Vec::new();
                let mut oracle = |x: &[f64], g: &mut [f64]| {
                    if values.len() == good {
                        g.fill(bad_slope);
                        return bad_value;
                    }
                    values.push(bowl(x, g));
                    values[values.len() - 1]
                };
                let solution = minimize(&mut *method, &mut oracle).unwrap();
                assert_eq!(solution.status(), Status::NonFinite, "{name}");
                if let Some(best) = values.into_iter().reduce(f64::min) {
                    assert_eq!(
                        (solution.value(), bowl(solution.point(), &mut [0.0; 9])),
                        (best, best),
                        "{name}"
                    );
                } else {
                    assert_eq!((solution.point(), solution.certificate()), (&[0.0; 9][..], None));
                }
            }
        }
    }
}

#[test]
fn an_oracle_error_loses_nothing() {
    for (name, mut method) in methods(&[0.0; 9], 1.0, budget(8)) {
        let mut calls = 0;
        let mut flaky = |x: &[f64], g: &mut [f64]| {
            calls += 1;
            if calls == 4 { Err("down") } else { Ok(bowl(x, g)) }
        };
        assert_eq!(minimize(&mut *method, &mut flaky).err(), Some("down"));
        assert_eq!(method.solution().evaluations(), 3);
        let resumed = minimize(&mut *method, &mut flaky).unwrap().point().to_vec();
        let (_, mut unbroken) =
            methods(&[0.0; 9], 1.0, budget(8)).into_iter().find(|(other, _)| *other == name).unwrap();
        assert_eq!(minimize(&mut *unbroken, &mut bowl).unwrap().point(), resumed, "{name}");
    }
}

#[test]
fn too_small_a_constant_is_named_with_the_least_that_fits() {
    for guess in [0.999, 0.5, 1e-3] {
        for (name, mut method) in methods(&[1.0, -2.0], guess, budget(50)) {
            let solution = minimize(&mut *method, &mut half_square).unwrap();
            if solution.tau().is_some() {
                let Status::SmoothnessTooSmall { least } = solution.status() else {
                    panic!("{name}: {:?}", solution.status())
                };
                assert!(least <= 1.0 + 1e-12 && least > 1.0 - 1e-9, "{name}: {least}");
                assert!(solution.certificate().is_none() && solution.value() <= 2.5);
            }
        }
    }
}

#[test]
fn non_convexity_withdraws_the_certificate_and_ends_every_unguarded_run() {
    let mut cosine = |x: &[f64], g: &mut [f64]| {
        g[0] = -x[0].sin();
        x[0].cos()
    };
    for (name, mut method) in methods(&[0.1], 1.0, budget(200)) {
        let solution = minimize(&mut *method, &mut cosine).unwrap();
        assert_eq!(
            (solution.withdrawal(), solution.certificate()),
            (Some(Withdrawal::NotConvex), None),
            "{name}"
        );
        if name.starts_with("guarded") {
            assert!(solution.value() < -1.0 + 1e-12, "{name}");
        } else {
            assert_eq!(solution.status(), Status::NotConvex, "{name}");
        }
    }
}

#[test]
fn full_memory_ends_at_its_cap_with_a_final_step() {
    // On a line there is no minimiser to find, and no floor to reach.
    let mut line = |x: &[f64], g: &mut [f64]| {
        g[0] = 1.0;
        x[0]
    };
    let mut spgm = Spgm::new(&[0.0], 1.0, Memory::Full).unwrap();
    let solution = minimize(&mut spgm, &mut line).unwrap();
    assert_eq!((solution.status(), solution.evaluations()), (Status::MemoryCap, Memory::CAP as u64));
    assert!(solution.certificate().unwrap().slack() < 1e-3, "a pre-rate would leave ‖g‖²/(2L) = 0.5");
}

/// Values that are noisy through cancellation or long sums are no contradiction.
#[test]
fn a_warm_start_on_a_noisy_convex_function_keeps_its_certificate() {
    type Function = fn(&[f64], &mut [f64]) -> f64;
    let hyperbolas: Function = |x, g| {
        (g[0], g[1]) = (x[0] / x[0].hypot(1.0), 2.0 * x[1] / x[1].hypot(1.0));
        (1.0 + x[0] * x[0]).sqrt() - 1.0 + 2.0 * ((1.0 + x[1] * x[1]).sqrt() - 1.0)
    };
    let soft_maximum: Function = |x, g| {
        (g[0], g[1]) = (x[0].tanh(), 0.3 * x[1].tanh());
        (x[0].exp() + (-x[0]).exp()).ln() + 0.3 * (x[1].exp() + (-x[1]).exp()).ln() - 1.3 * 2f64.ln()
    };
    let long_sum: Function = |x, g| {
        let samples = || (0..100_000).map(|i| f64::from(i % 7 - 3) / 3.3);
        (g[0], g[1]) = (samples().map(|y| 2e-5 * (x[0] - y)).sum(), x[1]);
        samples().map(|y| 1e-5 * (x[0] - y) * (x[0] - y)).sum::<f64>() + 0.5 * x[1] * x[1]
    };
    for (index, mut function) in [hyperbolas, soft_maximum, long_sum].into_iter().enumerate() {
        for start in [[1e-3, 1e-3], [-7e-4, 2e-3], [3e-5, -1e-5]] {
            for (name, mut method) in methods(&start, 2.0, budget(60)) {
                let solution = minimize(&mut *method, &mut function).unwrap();
                assert_eq!(solution.withdrawal(), None, "function {index}, {name}, from {start:?}");
            }
        }
    }
}

#[test]
fn a_ray_lost_in_single_precision_is_not_a_minimiser() {
    let mut valley = |x: &[f64], g: &mut [f64]| {
        (g[0], g[1]) = (x[0], 1e-12 * x[1]);
        0.5 * (x[0] * x[0] + 1e-12 * x[1] * x[1])
    };
    let mut spgm = Spgm::new(&[1.0, 1e6], 1.0, Memory::Last(10)).unwrap().with_stopping(budget(100));
    spgm.set_precision(Precision::Single);
    assert!(!minimize(&mut spgm, &mut valley).unwrap().status().is_converged());
}
