//! What the test files share.
#![allow(dead_code, reason = "each test file uses a part")]

pub mod recorded;
pub mod released;
pub mod useless;

use spgm_core::{GradientDescent, GuardedSpgm, Memory, Method, Ogm, Spgm, Stopping, Universal};

pub fn budget(evaluations: u64) -> Stopping {
    Stopping::new().with_budget(evaluations).unwrap()
}

/// Every method, by name, with the given rules.
pub fn methods(start: &[f64], smoothness: f64, stopping: Stopping) -> Vec<(&'static str, Box<dyn Method>)> {
    let guarded = || GuardedSpgm::new(start, 10).unwrap();
    let spgm = |memory| Box::new(Spgm::new(start, smoothness, memory).unwrap());
    let mut methods: Vec<(_, Box<dyn Method>)> = vec![
        ("spgm", spgm(Memory::Full)),
        ("spgm-10", spgm(Memory::Last(10))),
        ("spgm-1", spgm(Memory::Last(1))),
        ("ogm", Box::new(Ogm::new(start, smoothness).unwrap())),
        ("gd", Box::new(GradientDescent::new(start, smoothness).unwrap())),
        ("ufgm", Box::new(Universal::new(start, smoothness).unwrap())),
        ("guarded", Box::new(guarded())),
        ("guarded-l", Box::new(guarded().with_smoothness(smoothness).unwrap())),
    ];
    methods.iter_mut().for_each(|(_, method)| method.set_stopping(stopping));
    methods
}

/// `x²/2`, summed.
pub fn half_square(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.copy_from_slice(x);
    x.iter().map(|x| 0.5 * x * x).sum()
}

/// `½ Σ (xᵢ − 1)²/(i + 1)`, with smoothness constant 1.
pub fn bowl(x: &[f64], gradient: &mut [f64]) -> f64 {
    let mut value = 0.0;
    for (i, (x, g)) in x.iter().zip(gradient).enumerate() {
        *g = (x - 1.0) / (i + 1) as f64;
        value += 0.5 * *g * (x - 1.0);
    }
    value
}
