//! The subgame perfect proximal point method: its guarantee and its subproblem.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_nonsmooth::{MethodError, ProximalPoint};
use spgm_subproblem::{ActiveSet, Clarabel, Error, Outcome, Program, Solver};

use crate::common::dot;

/// `Σ aᵢ|xᵢ| + bᵢxᵢ²/2`, whose minimum is 0 at 0.
struct Separable(Vec<[f64; 2]>);

impl Separable {
    fn random(rng: &mut ChaCha8Rng, n: usize) -> (Self, Vec<f64>) {
        let mut weight = || if rng.random_bool(0.3) { 0.0 } else { 10f64.powf(rng.random_range(-3.0..0.0)) };
        let function = Self((0..n).map(|_| [weight(), weight()]).collect());
        (function, (0..n).map(|_| rng.random_range(-3.0..3.0)).collect())
    }

    /// Takes a step, and returns the value at its proximal point.
    fn step<S: Solver>(&self, method: &mut ProximalPoint<S>, weight: f64) -> Option<f64> {
        let shrunk =
            |(x, [a, b]): (&f64, &[f64; 2])| (weight * x - (weight * x).clamp(-a, *a)) / (weight + b);
        let proximal: Vec<f64> = method.ask()?.iter().zip(&self.0).map(shrunk).collect();
        let value = proximal.iter().zip(&self.0).map(|(y, [a, b])| a * y.abs() + 0.5 * b * y * y).sum();
        method.tell(&proximal, value).unwrap();
        Some(value)
    }
}

#[test]
fn the_guarantee_holds_at_every_step_and_is_no_worse_than_with_fixed_steps() {
    let mut ended_early = 0;
    for seed in 0..300 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, weight) = (rng.random_range(1..20), 10f64.powf(rng.random_range(-1.0..2.0)));
        let (function, start) = Separable::random(rng, n);
        let (mut method, mut fixed, mut count) = (ProximalPoint::new(&start, weight, 30).unwrap(), 0.0, 0.0);
        while let Some(value) = function.step(&mut method, weight) {
            fixed += (1.0 + (1.0 + 2.0 * weight * fixed).sqrt()) / weight;
            assert!(
                method.tau() >= fixed * (1.0 - 1e-12)
                    && fixed >= (count + 2.0f64).powi(2) / (2.0 * weight) * (1.0 - 1e-15)
            );
            assert!(value <= dot(&start, &start) / (2.0 * method.tau()) + 1e-12, "seed {seed}");
            count += 1.0;
        }
        if count < 31.0 {
            ended_early += 1;
            assert!(method.best_value() < 1e-12, "seed {seed}: {}", method.best_value());
        }
    }
    assert!(ended_early > 10, "{ended_early}");
}

#[test]
fn the_guarantee_is_met_exactly_on_the_worst_function() {
    // With the slope `R/τ` the first step leaves exactly `R²/2τ`.
    let mut method = ProximalPoint::new(&[3.0], 1.0, 0).unwrap();
    let value = Separable(vec![[1.5, 0.0]]).step(&mut method, 1.0).unwrap();
    assert_eq!((value, method.ask()), (9.0 / (2.0 * method.tau()), None));
}

/// Solves each program both ways, and counts those that Clarabel solves.
struct Both(u32);

impl Solver for Both {
    fn solve(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Result<Outcome, Error> {
        let (outcome, mut reference) = (ActiveSet::new().solve(program, weights)?, weights.to_vec());
        if Clarabel::new().solve(program, &mut reference)? == Outcome::Optimal && outcome == Outcome::Optimal
        {
            let (ours, theirs) = (program.repair(&mut weights.to_vec())?, program.repair(&mut reference)?);
            assert!(ours >= theirs * (1.0 - 1e-9) && ours <= theirs * (1.0 + 1e-5), "{ours} {theirs}");
            self.0 += 1;
        }
        Ok(outcome)
    }
}

#[test]
fn the_subproblem_agrees_with_clarabel() {
    let mut both = Both(0);
    for seed in 0..20 {
        let (function, start) = Separable::random(&mut ChaCha8Rng::seed_from_u64(seed), 30);
        let mut method = ProximalPoint::with_solver(&start, 1.0, 10, &mut both).unwrap();
        while function.step(&mut method, 1.0).is_some() {}
    }
    assert!(both.0 > 150, "{}", both.0);
}

#[test]
fn bad_input_is_an_error() {
    assert!(matches!(ProximalPoint::new(&[0.0], -1.0, 5), Err(MethodError::Constant { .. })));
    let mut method = ProximalPoint::new(&[0.0], 1.0, 0).unwrap();
    assert_eq!(method.tell(&[f64::INFINITY], 0.0), Err(MethodError::NonFinite));
    assert!(matches!(method.tell(&[], 0.0), Err(MethodError::Input(_))));
    method.tell(&[1.0], 0.0).unwrap();
    assert_eq!(method.tell(&[1.0], 0.0), Err(spgm_core::Error::NotAsked.into()));
}
