//! No test depends on the unit of the objective, of a row or of a variable.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Case, Dual, INF, norm};

/// The value, the point and the evaluations of one problem, in units that are powers of `base`.
fn solve(seed: u64, base: f64, has_derivatives: bool) -> (f64, Vec<f64>, u64) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let [of_value, of_sum, of_ball] = [(); 3].map(|()| base.powi(random.random_range(-12..=12)));
    let units = [(); 5].map(|()| base.powi(random.random_range(-12..=12)));
    let [target, start] = [(); 2].map(|()| [(); 5].map(|()| random.random_range(0.1..2.0)));
    let plain = |x: &[Dual]| (0..5).map(|i| x[i] * (1.0 / units[i])).collect::<Vec<_>>();
    let objective = |x: &[Dual]| {
        let x = plain(x);
        (0..5).fold(Dual(1.0, 0.0), |sum, i| {
            sum + (x[i] - target[i]).square() + (x[i] - x[(i + 1) % 5]).square().square()
        }) * of_value
    };
    let ball = |x: &[Dual]| norm(&plain(x)) * of_ball;
    let case = Case::new(&objective, &[0, 1, 2, 3, 4].map(|i| start[i] * units[i]))
        .linear(&units.map(|unit| of_sum / unit), 3.0 * of_sum, 3.0 * of_sum)
        .nonlinear(&ball, -INF, 2.0 * of_ball)
        .bounds(&units.map(|unit| 0.4 * unit), &[INF; 5]);
    let outcome = case.finish(case.solver(has_derivatives));
    assert!(outcome.is_success(), "seed {seed}: {outcome:?}");
    (
        outcome.value() / of_value,
        (0..5).map(|i| outcome.point()[i] / units[i]).collect(),
        outcome.evaluations(),
    )
}

#[test]
fn powers_of_four_change_no_bit() {
    for seed in 0..40 {
        assert_eq!(solve(seed, 4.0, seed % 2 == 0), solve(seed, 1.0, seed % 2 == 0), "seed {seed}");
    }
}

#[test]
fn powers_of_ten_change_only_the_rounding() {
    for seed in 0..40 {
        let (scaled, plain) = (solve(seed, 10.0, seed % 2 == 0), solve(seed, 1.0, seed % 2 == 0));
        assert!((scaled.0 / plain.0 - 1.0).abs() < 1e-7, "seed {seed}");
    }
}
