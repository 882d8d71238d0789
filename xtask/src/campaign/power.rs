//! Numbers of any order of magnitude.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// A power of ten with an exponent drawn evenly from `low..high`.
pub fn power(rng: &mut ChaCha8Rng, low: f64, high: f64) -> f64 {
    10f64.powf(rng.random_range(low..high))
}
