//! A certificate as plain numbers, which Python can pickle.

use pyo3::prelude::*;
use spgm_core::Certificate;

type Curves = Vec<[f64; 2]>;

/// The bound, the slack, the gap, the parabolas and the lines.
pub type Parts = (f64, f64, Option<f64>, Curves, Curves);

pub fn parts(proof: Certificate) -> Parts {
    (proof.bound(), proof.slack(), proof.gap(), proof.parabolas().collect(), proof.lines().collect())
}

#[pyfunction]
pub fn gap_bound(parabolas: Curves, lines: Curves, gap: Option<f64>, radius: f64) -> f64 {
    Certificate::least_of(parabolas, lines, gap, radius)
}
