//! Vector work: SIMD chosen at run time, and threads for long vectors.
//!
//! Sums are taken over a tree of blocks that depends on the length alone, so no result depends on
//! the number of threads.

mod blocks;
mod columns;
pub(crate) mod dense;
mod real;
mod single;
mod sweep;
mod vector;

pub(crate) use blocks::{BLOCK, THREADED, both, repeated, sum_error};
pub(crate) use columns::{accumulate, accumulate_onto, combine, dots, reduce_and_project};
pub(crate) use real::Real;
pub(crate) use single::{Stored, narrow_difference};
pub(crate) use sweep::{Sweep, run_sweep, sweep};
pub(crate) use vector::{Ring, Vector, stride_of};

/// `target = source`.
#[inline]
pub(crate) fn copy(target: &mut [f64], source: &[f64]) {
    blocks::blocks(0..source.len(), [target], &|range, [target]| {
        target.copy_from_slice(&source[range]);
        [0.0; 0]
    });
}

/// `target = point + scale·direction`.
pub(crate) fn step(target: &mut [f64], point: &[f64], scale: f64, direction: &[f64]) {
    sweep!(with [scale = scale] read [x = point, v = direction] write [out = target] sum [] {
        out = x + scale * v;
    });
}

/// `a·b`.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let [sum] = sweep!(with [] read [a = a, b = b] write [] sum [sum] {
        sum += a * b;
    });
    sum
}

/// `‖vector‖²`.
#[inline]
pub(crate) fn norm_squared(vector: &[f64]) -> f64 {
    dot(vector, vector)
}
