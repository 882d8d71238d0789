//! Functions with known minima, for the tests and for the examples `suite` and `campaign`.

#![allow(dead_code, reason = "each program uses a part")]

pub mod planted;
pub mod suite;

use spgm_core::{Outcome, Settings, Stopping};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn add(target: &mut [f64], scale: f64, vector: &[f64]) {
    target.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += scale * entry);
}

pub fn proving(gap: f64) -> Settings {
    Settings::new().with_stopping(Stopping::new().with_proved_gap_tolerance(gap).unwrap())
}

pub fn proved_gap(outcome: &Outcome) -> Option<f64> {
    outcome.certificate()?.gap()
}
