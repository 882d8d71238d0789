//! Curvature that the user gives, that an earlier run has learnt, and that full memory keeps.

use crate::common::budget;
use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Error, GuardedSpgm, Method, Model, PreconditionerFault, Stopping, minimize};

type Function<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;
type Operator<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

fn new(start: &[f64]) -> GuardedSpgm {
    GuardedSpgm::adaptive(start).unwrap().with_stopping(until(1e-7))
}

fn until(gradient: f64) -> Stopping {
    budget(5000).with_gradient_tolerance(gradient).unwrap()
}

fn run(mut method: GuardedSpgm, function: Function<'_>) -> GuardedSpgm {
    minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| function(x, g)).unwrap();
    method
}

fn run_preconditioned(
    mut method: GuardedSpgm,
    function: Function<'_>,
    operator: Operator<'_>,
) -> GuardedSpgm {
    while let Some(x) = method.ask_preconditioned(operator) {
        let mut gradient = x.to_vec();
        let value = function(x, &mut gradient);
        method.tell(value, &gradient).unwrap();
    }
    method
}

/// The evaluations of a run that has converged.
#[track_caller]
fn count(method: &GuardedSpgm) -> u64 {
    assert!(method.solution().status().is_converged(), "{:?}", method.solution().status());
    method.solution().evaluations()
}

const NODES: usize = 300;

/// The length of a loaded string with fixed ends.
fn string(x: &[f64], g: &mut [f64]) -> f64 {
    let width = 1.0 / (NODES + 1) as f64;
    let slope = |i: usize| (x.get(i).unwrap_or(&0.0) - if i == 0 { 0.0 } else { x[i - 1] }) / width;
    let load = |i: usize| 6.0 * width * (7.0 * (i + 1) as f64 * width).sin().abs().powi(9) - 0.5 * width;
    let pull = |i: usize| slope(i) / slope(i).hypot(1.0);
    g.iter_mut().enumerate().for_each(|(i, g)| *g = pull(i) - pull(i + 1) + load(i));
    (0..=NODES).map(|i| width * slope(i).hypot(1.0)).sum::<f64>()
        + (0..NODES).map(|i| load(i) * x[i]).sum::<f64>()
}

/// Solves with the second difference, by Thomas's algorithm.
fn inverse_laplacian(vector: &[f64], out: &mut [f64]) {
    let ratio = |i: usize| (i + 1) as f64 / (i + 2) as f64;
    (0..NODES).for_each(|i| out[i] = (vector[i] + if i == 0 { 0.0 } else { out[i - 1] }) * ratio(i));
    (0..NODES - 1).rev().for_each(|i| out[i] += ratio(i) * out[i + 1]);
}

#[test]
fn an_operator_saves_most_evaluations_with_bounds_and_l1_too() {
    for (lower, l1, share) in
        [(f64::NEG_INFINITY, 0.0, 0.1), (-10.0, 0.0, 0.1), (-0.1, 0.0, 0.6), (-10.0, 1e-3, 0.6)]
    {
        let method = new(&[0.0; NODES]).with_bounds(lower, 10.0).unwrap().with_l1_regularization(l1).unwrap();
        let (plain, helped) =
            (run(method.clone(), &string), run_preconditioned(method, &string, &mut inverse_laplacian));
        assert!(
            count(&helped) as f64 <= share * count(&plain) as f64,
            "{lower}, {l1}: {} {}",
            count(&helped),
            count(&plain)
        );
        assert!((helped.solution().value() - plain.solution().value()).abs() < 1e-11);
        assert!(helped.preconditioner_fault().is_none() && helped.solution().certificate().is_some());
    }
}

#[test]
fn an_unfit_operator_is_set_aside_with_its_cause() {
    let least = run(new(&[0.0; NODES]), &string).solution().value();
    let (indefinite, not_finite) = (PreconditionerFault::NotPositiveDefinite, PreconditionerFault::NonFinite);
    for (factor, from, fault) in [
        (-1.0, 0, indefinite),
        (0.0, 5, indefinite),
        (f64::NAN, 0, not_finite),
        (f64::INFINITY, 4, not_finite),
    ] {
        let mut calls = 0;
        let method = run_preconditioned(new(&[0.0; NODES]), &string, &mut |vector, out| {
            inverse_laplacian(vector, out);
            out.iter_mut().filter(|_| calls >= from).for_each(|entry| *entry *= factor);
            calls += 1;
        });
        assert_eq!((method.preconditioner_fault(), calls), (Some(fault), from + 1));
        assert!(count(&method) > 0 && (method.solution().value() - least).abs() < 1e-11);
    }
}

#[test]
fn the_identity_gives_the_minimiser_of_least_norm() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let a = Mat::from_fn(30, 60, |_, j| 100f64.powf(j as f64 / 59.0) * rng.random_range(-1.0..1.0));
    let b = Col::from_fn(30, |_| rng.random_range(-1.0..1.0));
    let nearest = a.transpose() * (&a * a.transpose()).llt(Side::Lower).unwrap().solve(&b);
    let squares = |x: &[f64], g: &mut [f64]| {
        let residual = &a * faer::ColRef::from_slice(x) - &b;
        g.iter_mut().zip((a.transpose() * &residual).iter()).for_each(|(g, entry)| *g = *entry);
        0.5 * residual.squared_norm_l2()
    };
    let distance = |method: GuardedSpgm| {
        (faer::ColRef::from_slice(method.solution().point()) - &nearest).norm_l2() / nearest.norm_l2()
    };
    for rules in [until(1e-9), Stopping::new()] {
        let method = new(&[0.0; 60]).with_stopping(rules);
        assert!(distance(run(method.clone().with_diagonal_preconditioner(1.0).unwrap(), &squares)) < 1e-8);
        assert!(
            distance(run_preconditioned(method.clone(), &squares, &mut |v, out| out.copy_from_slice(v)))
                < 1e-8
        );
        assert!(distance(run(method, &squares)) > 0.01);
    }
}

#[test]
fn an_exact_diagonal_solves_a_separable_quadratic_at_once() {
    let curvatures: Vec<f64> = (0..50).map(|i| 1.5f64.powi(i - 25)).collect();
    let bowl = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).zip(&curvatures).for_each(|((g, x), h)| *g = h * (x - 1.0));
        g.iter().zip(x).map(|(g, x)| 0.5 * g * (x - 1.0)).sum::<f64>()
    };
    let inverses: Vec<f64> = curvatures.iter().map(|h| 7.0 / h).collect();
    for upper in [f64::INFINITY, 0.5] {
        let method = new(&[0.0; 50]).with_diagonal_preconditioner(&inverses).unwrap();
        assert!(count(&run(method.with_bounds(-1.0, upper).unwrap(), &bowl)) <= 4);
    }
    for wrong in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            new(&[0.0; 2]).with_diagonal_preconditioner([1.0, wrong]),
            Err(Error::Preconditioner { index: 1, .. })
        ));
    }
    assert!(matches!(new(&[0.0; 2]).with_diagonal_preconditioner([1.0]), Err(Error::Length { .. })));
}

/// A logistic regression on 40 correlated columns of different sizes.
fn logistic(seed: u64) -> impl Fn(f64, &[f64], &mut [f64]) -> f64 {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let sizes: Vec<f64> = (0..40).map(|_| 10f64.powf(rng.random_range(-1.0..1.0))).collect();
    let mixing = Mat::from_fn(40, 40, |i, j| sizes[j] * 0.9f64.powi(i as i32) * rng.random_range(-1.0..1.0));
    let mut signed = Mat::from_fn(300, 40, |_, _| rng.random_range(-1.0..1.0)) * mixing;
    for i in 0..300 {
        let label =
            (signed[(i, 0)] / sizes[0] + signed[(i, 1)] / sizes[1] + rng.random_range(-2.0..2.0)).signum();
        (0..40).for_each(|j| signed[(i, j)] *= label);
    }
    move |ridge, x, g| {
        let margins = &signed * faer::ColRef::from_slice(x);
        let pull = signed.transpose() * Col::from_fn(300, |i| 1.0 / (1.0 + margins[i].exp()));
        g.iter_mut().enumerate().for_each(|(j, g)| *g = ridge * x[j] - pull[j] / 300.0);
        margins.iter().map(|m| (-m).exp().ln_1p() / 300.0).sum::<f64>()
            + 0.5 * ridge * x.iter().map(|x| x * x).sum::<f64>()
    }
}

#[test]
fn a_warm_start_saves_two_fifths_along_a_path_of_ridge_weights() {
    for (seed, l1, share) in [(0, 0.0, 0.6), (1, 0.0, 0.6), (2, 1e-3, 0.7)] {
        let function = logistic(seed);
        let [cold, warm] = [false, true].map(|is_warm| {
            let (mut point, mut model, mut total) = (vec![0.0; 40], Model::default(), 0);
            for ridge in (0..20).map(|i| 10f64.powf(-0.2 * f64::from(i))) {
                let method = new(&point).with_l1_regularization(l1).unwrap().with_warm_start(&model).unwrap();
                let method = run(method, &|x, g| function(ridge, x, g));
                (point, total) = (method.solution().point().to_vec(), total + count(&method));
                model = if is_warm { method.model().clone() } else { model };
            }
            total as f64
        });
        assert!(warm <= share * cold, "{seed}: {warm} of {cold}");
    }
}

#[test]
fn the_model_of_another_function_costs_a_few_evaluations_and_that_of_another_size_is_an_error() {
    for seed in 0..12 {
        let (function, other, factor) =
            (logistic(seed), logistic(100 + seed), [1.0, 1e6, 1e-6][seed as usize % 3]);
        let scaled = |x: &[f64], g: &mut [f64]| {
            (factor * other(1e-3, x, g), g.iter_mut().for_each(|g| *g *= factor)).0
        };
        let earlier = run(new(&[0.0; 40]).with_stopping(until(1e-7 * factor)), &scaled);
        let [cold, warm] = [&Model::default(), earlier.model()].map(|model| {
            count(&run(new(&[0.0; 40]).with_warm_start(model).unwrap(), &|x, g| function(1e-3, x, g)))
        });
        assert!(warm <= cold + 5, "{seed}: {warm} against {cold}");
        assert_eq!(
            new(&[0.0; 3]).with_warm_start(earlier.model()).err(),
            Some(Error::ModelSize { expected: 3, found: 40 })
        );
    }
}

#[test]
fn the_model_of_a_quadratic_is_its_inverse_hessian() {
    let bowl = |x: &[f64], g: &mut [f64]| {
        (g[0], g[1]) = (4.0 * x[0] + x[1] - 1.0, x[0] + 2.0 * x[1] - 3.0);
        0.5 * (x[0] * (g[0] - 1.0) + x[1] * (g[1] - 3.0))
    };
    let method = run(new(&[5.0, -9.0]), &bowl);
    let column = method.model().apply_inverse(&[7.0, 0.0]).unwrap();
    assert!((column[0] - 2.0).abs() < 1e-6 && (column[1] + 1.0).abs() < 1e-6, "{column:?}");
    assert!(method.model().apply_inverse(&[1.0]).is_err());
    assert_eq!(new(&[0.0; 2]).model().apply_inverse(&[3.0, 4.0]).unwrap(), [3.0, 4.0]);
}

#[test]
fn full_memory_needs_fewer_evaluations_than_a_short_one_with_bounds_too() {
    let function = logistic(3);
    let function = |x: &[f64], g: &mut [f64]| function(1e-7, x, g);
    for bound in [f64::INFINITY, 0.5] {
        let [short, full] = [GuardedSpgm::new(&[0.0; 40], 20), GuardedSpgm::with_full_memory(&[0.0; 40])]
            .map(|method| {
                run(method.unwrap().with_bounds(-bound, bound).unwrap().with_stopping(until(1e-8)), &function)
            });
        assert!(count(&full) < count(&short), "{bound}: {} {}", count(&full), count(&short));
        assert!((full.solution().value() - short.solution().value()).abs() < 1e-10);
    }
    let too_long = vec![0.0; GuardedSpgm::FULL_MEMORY_CAP + 1];
    assert_eq!(GuardedSpgm::with_full_memory(&too_long).err(), Some(Error::FullMemory { variables: 8193 }));
}

#[cfg(feature = "snapshot")]
#[test]
fn each_kind_of_model_resumes_bit_for_bit_and_is_stored_whole() {
    let function = logistic(4);
    let function = |x: &[f64], g: &mut [f64]| function(1e-6, x, g);
    let earlier = run(new(&[0.1; 40]).with_stopping(budget(30)), &function);
    let full = GuardedSpgm::with_full_memory(&[0.0; 40]).unwrap();
    let methods = [
        full.clone(),
        full.with_bounds(-0.5, 0.5).unwrap(),
        GuardedSpgm::within_bytes(&[0.0; 40], 10_000).unwrap(),
        new(&[0.0; 40]).with_diagonal_preconditioner(1.0).unwrap(),
        new(&[0.0; 40]).with_warm_start(earlier.model()).unwrap(),
    ];
    for (method, is_preconditioned) in methods.iter().flat_map(|method| [(method, false), (method, true)]) {
        let [whole, broken] = [false, true].map(|is_broken| {
            let mut method = method.clone().with_stopping(budget(45));
            let ask = |method: &mut GuardedSpgm| match is_preconditioned {
                true => method.ask_preconditioned(&mut |v, out| out.copy_from_slice(v)).map(<[f64]>::to_vec),
                false => method.ask().map(<[f64]>::to_vec),
            };
            while let Some(x) = ask(&mut method) {
                if is_broken {
                    method = GuardedSpgm::from_snapshot(&method.to_snapshot().unwrap()).unwrap();
                    assert_eq!(ask(&mut method).as_ref(), Some(&x));
                }
                let mut gradient = x.clone();
                method.tell(function(&x, &mut gradient), &gradient).unwrap();
            }
            method
        });
        assert!(whole.to_snapshot() == broken.to_snapshot());
        let bytes = whole.model().to_snapshot().unwrap();
        assert_eq!(
            Model::from_snapshot(&bytes).unwrap().apply_inverse(&[1.0; 40]),
            whole.model().apply_inverse(&[1.0; 40])
        );
        assert!(
            Model::from_snapshot(&bytes[..bytes.len() - 1]).is_err()
                && GuardedSpgm::from_snapshot(&bytes).is_err()
        );
    }
}
