//! The exponential and the logarithm on the ranges that the logistic loss needs.
//!
//! The standard library's are calls, which took over a quarter of a fit. These have no call or branch,
//! so a loop over them uses the SIMD registers that are chosen at run time. Each is right to 2ε.

use std::f64::consts::LOG2_E;

/// Adding this rounds a number to an integer, and leaves that in the last bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 as a sum. The first part is short, so that its multiples are exact.
const LN_2: (f64, f64) = (2_977_044_472.0 / 4_294_967_296.0, -4.200_915_072_681_084_6e-11);
/// From here on `exp(−x)` rounds to zero.
const UNDERFLOW: f64 = 746.0;

/// `1/n!`.
const EXP_SERIES: [f64; 14] = {
    let (mut series, mut n) = ([1.0; 14], 1);
    while n < series.len() {
        series[n] = series[n - 1] / n as f64;
        n += 1;
    }
    series
};

/// `exp(−x)` for `x ≥ 0`, as `2ᵏ·exp(r)` with `|r| ≤ ln 2/2`.
#[inline(always)]
pub(super) fn exp_of_minus(x: f64) -> f64 {
    // `min` would drop a NaN.
    let x = if x > UNDERFLOW { UNDERFLOW } else { x };
    let rounded = ROUNDER - x * LOG2_E;
    let k = rounded - ROUNDER;
    let r = (-x - k * LN_2.0) - k * LN_2.1;
    let mut sum = 0.0;
    for coefficient in EXP_SERIES.into_iter().rev() {
        sum = sum * r + coefficient;
    }
    // 2ᵏ may be subnormal, so it comes in two factors.
    let raised = f64::from_bits(rounded.to_bits().wrapping_add(1023 + 64) << 52);
    sum * raised * f64::from_bits((1023 - 64) << 52)
}

/// `ln(1 + t)` for `0 ≤ t ≤ 1`, as `2·artanh(s)` with `s = t/(2 + t)`.
#[inline(always)]
pub(super) fn ln_1p(t: f64) -> f64 {
    let s = t / (2.0 + t);
    let mut rest = 0.0;
    for n in (1..17).rev() {
        rest = (rest + 2.0 / f64::from(2 * n + 1)) * (s * s);
    }
    // 2s is t − st, in which the rounding of s matters less.
    t - s * (t - rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_standard_library() {
        let agree = |found: f64, expected: f64| {
            (found - expected).abs() <= 2.0 * f64::EPSILON * expected.max(f64::MIN_POSITIVE)
        };
        for i in 0..=400_000 {
            let share = f64::from(i) / 400_000.0;
            for x in [share, 750.0 * share, 1e-300f64.powf(share)] {
                assert!(agree(exp_of_minus(x), (-x).exp()), "exp(−{x})");
            }
            for t in [share, 1e-320f64.powf(share)] {
                assert!(agree(ln_1p(t), t.ln_1p()), "ln(1 + {t})");
            }
        }
        assert_eq!([exp_of_minus(0.0), exp_of_minus(f64::INFINITY), ln_1p(0.0)], [1.0, 0.0, 0.0]);
        assert!(exp_of_minus(f64::NAN).is_nan() && ln_1p(f64::NAN).is_nan());
    }
}
