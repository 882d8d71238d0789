//! The interpolation checks and the interpolating function.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Oracle, Precision};
use spgm_pep::{Error, History, Interpolant, LeastSmoothness};
use spgm_problems::{Instance, Loss};

fn line(triples: &[(f64, f64, f64)]) -> History {
    let mut history = History::new();
    for &(x, f, g) in triples {
        history.push(&[x], f, &[g]).unwrap();
    }
    history
}

#[test]
fn the_verdict_does_not_depend_on_scale_or_shift() {
    for (scale, shift, offset) in
        [(1.0, 0.0, 0.0), (1e12, 0.0, 0.0), (1e-12, 0.0, 0.0), (1.0, 1e6, 0.0), (1.0, 0.0, 1e6)]
    {
        let history =
            line(&[1.0, -0.3, 2.5].map(|x: f64| (x + shift, offset + scale * x * x, 2.0 * scale * x)));
        assert!(history.check(2.0 * scale).unwrap().interpolable);
        let verdict = history.check(1.99 * scale).unwrap();
        assert!(!verdict.interpolable && verdict.q < -verdict.tolerance);
        assert_eq!(history.q(verdict.worst.0, verdict.worst.1, 1.99 * scale), Some(verdict.q));
        let LeastSmoothness::AtLeast(least) = history.least_smoothness() else { panic!("x² is convex") };
        assert!((least / (2.0 * scale) - 1.0).abs() < 1e-5, "{least}");
    }
}

#[test]
fn no_constant_fits_a_concave_function_or_a_kink() {
    let concave = line(&[(0.0, 0.0, 0.0), (1.0, -1.0, -2.0)]);
    let kink = line(&[(0.0, 0.0, -1.0), (1.0, 1.0, 1.0)]);
    let two_slopes = line(&[(1.0, 0.0, -1.0), (1.0, 0.0, 1.0)]);
    for history in [concave, kink, two_slopes] {
        assert!(matches!(history.least_smoothness(), LeastSmoothness::NoneFits { .. }));
        assert!(matches!(Interpolant::new(&history, 1e6), Err(Error::NotInterpolable { .. })));
    }
    assert_eq!(line(&[(0.0, 0.0, 1.0), (2.0, 2.0, 1.0)]).least_smoothness(), LeastSmoothness::AtLeast(0.0));
}

#[test]
fn bad_input_is_an_error() {
    let mut history = History::new();
    assert_eq!(history.check(1.0), Err(Error::Empty));
    assert_eq!(history.push(&[], 0.0, &[]), Err(Error::Empty));
    assert_eq!(history.push(&[0.0], f64::NAN, &[0.0]), Err(Error::NonFinite));
    history.push(&[0.0], 0.0, &[1.0]).unwrap();
    assert_eq!(history.push(&[0.0; 2], 0.0, &[0.0; 2]), Err(Error::Length { expected: 1, found: 2 }));
    assert_eq!(history.check(0.0), Err(Error::Smoothness(0.0)));
    assert_eq!(history.q(0, 1, 1.0), None);
    let mut function = Interpolant::new(&history, 1.0).unwrap();
    assert_eq!(function.evaluate(&[f64::NAN], &mut [0.0]), Err(Error::NonFinite));
    assert!(function.evaluate(&[0.0; 2], &mut [0.0; 2]).is_err());
}

/// With far more points than dimensions the gradients are affinely dependent.
#[test]
fn the_interpolant_has_its_data_and_is_smooth_and_convex_between_them() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    for loss in [Loss::LeastSquares, Loss::HuberL1, Loss::LogSumExp, Loss::MoreauMax] {
        for dimension in [1, 2, 5, 40] {
            let mut problem = Instance::random(loss, dimension, 1).unwrap().problem().clone();
            let smoothness = problem.smoothness();
            let mut point = || (0..dimension).map(|_| rng.random_range(-2.0..2.0)).collect::<Vec<f64>>();
            let (mut history, mut gradient) = (History::new(), vec![0.0; dimension]);
            for x in (0..25).map(|_| point()) {
                history.push(&x, problem.evaluate(&x, &mut gradient).unwrap(), &gradient).unwrap();
            }
            let mut function = Interpolant::new(&history, smoothness).unwrap();
            for triple in history.triples() {
                let value = function.evaluate(&triple.point, &mut gradient).unwrap();
                assert!((value - triple.value).abs() <= 1e-11 * (1.0 + triple.value.abs()));
                assert!(
                    gradient.iter().zip(&triple.gradient).all(|(a, b)| (a - b).abs() <= 1e-8),
                    "{loss} {dimension}"
                );
            }
            for x in (0..25).map(|_| point()) {
                history.push(&x, function.evaluate(&x, &mut gradient).unwrap(), &gradient).unwrap();
            }
            let verdict = history.check(smoothness).unwrap();
            assert!(verdict.interpolable, "{loss} {dimension}: {verdict:?}");
        }
    }
}

#[test]
fn values_that_are_small_through_cancellation_or_in_single_precision_still_fit() {
    let softplus = (-40..=40).map(f64::from).map(|x| (x, (1.0 + x.exp()).ln(), 1.0 / (1.0 + (-x).exp())));
    let log_cosh = [1.0, 0.1, 1e-3, 1e-5, 1e-7, 1e-9, 0.0f64].map(|x| (x, x.cosh().ln(), x.tanh()));
    let single = [0.3f32, -1.7, 2.9, 0.11].map(|x| (f64::from(x), f64::from(0.5 * x * x), f64::from(x)));
    assert!(!line(&single).check(1.0).unwrap().interpolable);
    for history in [
        line(&softplus.collect::<Vec<_>>()),
        line(&log_cosh),
        line(&single).with_precision(Precision::Single),
    ] {
        assert!(history.check(1.0).unwrap().interpolable);
        assert!(matches!(history.least_smoothness(), LeastSmoothness::AtLeast(least) if least <= 1.0));
    }
}
