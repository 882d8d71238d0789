//! Scenarios in which the guarded method is asked for a gap that its facts do not give.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::Precision;
use spgm_problems::testbed::Planted;

use super::knowledge::Knowledge;
use super::power::power;
use super::scenario::{Fault, Scenario};
use crate::contender::Contender;

/// The problem, and what the report calls its kind.
fn problem(rng: &mut ChaCha8Rng, precision: Precision) -> (Planted, &'static str) {
    let dimension = power(rng, 0.0, 1.2) as usize;
    let digits = -precision.epsilon().log10();
    let rarest = rng.random::<bool>().then_some(0.1);
    match rng.random_range(0..8) {
        0 | 1 => (Planted::regression(rng, dimension, rarest), "a regular regression"),
        2 | 3 => {
            let rarest = power(rng, -1.5 * digits, -2.0);
            (Planted::regression(rng, dimension, Some(rarest)), "nearly separable classes")
        }
        kind @ 4..7 => {
            let mut problem = Planted::regression(rng, dimension + 1, rarest);
            let share =
                if kind == 6 { power(rng, -digits, -0.5 * digits) } else { power(rng, -0.5 * digits, -1.0) };
            problem.make_collinear(rng, share);
            // Nothing draws a run along the weak direction, so a start far out on it keeps a real gap.
            if rng.random() {
                problem.start[dimension] += power(rng, 0.0, 0.4 * digits);
            }
            (
                problem,
                if kind == 6 {
                    "columns collinear to half the digits or more"
                } else {
                    "nearly collinear columns"
                },
            )
        }
        _ => (Planted::random(rng, dimension), "terms of any shape and rank"),
    }
}

pub fn random(seed: u64) -> (Scenario, &'static str) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let precision = if rng.random_bool(0.2) { Precision::Single } else { Precision::Double };
    let digits = -precision.epsilon().log10();
    let round = |x: &mut f64| *x = if precision == Precision::Single { f64::from(*x as f32) } else { *x };
    let (mut problem, kind) = problem(rng, precision);
    problem.scale = power(rng, -0.6 * digits, 0.6 * digits);
    if rng.random() {
        problem.offset = problem.scale * power(rng, -2.0, 0.2 * digits);
    }
    if rng.random_bool(0.2) {
        problem.shift(power(rng, 0.0, 0.3 * digits));
    }
    let mut knowledge = Knowledge::default();
    if rng.random_bool(0.6) {
        knowledge = Knowledge::random(rng, &mut problem, precision, true);
        problem.crowd_bounds(rng, precision.epsilon());
        [&mut problem.lower, &mut problem.upper].into_iter().flatten().for_each(round);
        // Facts for some variables only, and none that is false.
        let is_partial = knowledge.convexity_factor.is_some() && rng.random_bool(0.8);
        knowledge.convexity_factor = is_partial.then_some(1.0);
        problem.ridge.iter_mut().filter(|_| rng.random_bool(0.5)).for_each(|mu| *mu = 0.0);
        (knowledge.floor, knowledge.floor_is_too_high) = (knowledge.floor.and(problem.floor()), false);
    }
    problem.start.iter_mut().for_each(round);

    let size = problem.scale + problem.offset;
    let budget = if rng.random_bool(0.9) { 400 } else { rng.random_range(1..100) };
    let at = rng.random_range(1..80);
    let fault = match rng.random_range(0..20) {
        0 => Fault::Poison { at, with: f64::NAN, in_gradient: rng.random(), lasting: rng.random_bool(0.2) },
        1 => Fault::Error { at },
        _ => Fault::None,
    };
    let scenario = Scenario {
        seed,
        contender: if rng.random_bool(0.1) { Contender::GuardedKnown(10) } else { Contender::Guarded(10) },
        smoothness: problem.smoothness(),
        precision,
        budget: Some(budget),
        gradient_tolerance: 0.0,
        gap_tolerance: size * power(rng, -0.9 * digits, -1.0),
        gap_needs_no_radius: true,
        fault,
        knowledge,
        problem,
    };
    (scenario, kind)
}
