//! The residuals of the problems that have any size. The linear ones have twice as many as variables.

use super::{Dual, each, numbered};

/// `x[i]`, or zero beyond either end.
fn padded(x: &[Dual], i: usize) -> Dual {
    x.get(i).copied().unwrap_or(0.0.into())
}

/// `Σ j·xⱼ`.
fn moment(x: &[Dual]) -> Dual {
    numbered(x).map(|(j, &x)| j * x).sum()
}

pub fn watson(x: &[Dual]) -> Vec<Dual> {
    let mut residuals = each(29, |i| {
        let powers = || (0..).map(|k| (i / 29.0).powi(k));
        let slope: Dual = numbered(&x[1..]).zip(powers()).map(|((j, &x), power)| j * power * x).sum();
        let value: Dual = x.iter().zip(powers()).map(|(&x, power)| x * power).sum();
        slope - value * value - 1.0
    });
    residuals.extend([x[0], x[1] - x[0] * x[0] - 1.0]);
    residuals
}

pub fn rosenbrock(x: &[Dual]) -> Vec<Dual> {
    x.chunks(2).flat_map(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]).collect()
}

pub fn powell_singular(x: &[Dual]) -> Vec<Dual> {
    let block = |x: &[Dual]| {
        [
            x[0] + 10.0 * x[1],
            5f64.sqrt() * (x[2] - x[3]),
            (x[1] - 2.0 * x[2]).powi(2),
            10f64.sqrt() * (x[0] - x[3]).powi(2),
        ]
    };
    x.chunks(4).flat_map(block).collect()
}

pub fn penalty_1(x: &[Dual]) -> Vec<Dual> {
    let squares: Dual = x.iter().map(|x| x.powi(2)).sum();
    x.iter().map(|&x| 1e-5f64.sqrt() * (x - 1.0)).chain([squares - 0.25]).collect()
}

pub fn penalty_2(x: &[Dual]) -> Vec<Dual> {
    let (weight, grown) = (1e-5f64.sqrt(), |x: Dual| (x / 10.0).exp());
    let pairs = numbered(x.windows(2))
        .map(|(i, x)| weight * (grown(x[1]) + grown(x[0]) - ((i + 1.0) / 10.0).exp() - (i / 10.0).exp()));
    let singles = x[1..].iter().map(|&x| weight * (grown(x) - (-0.1f64).exp()));
    let squares: Dual = numbered(x.iter().rev()).map(|(j, x)| j * x.powi(2)).sum();
    pairs.chain(singles).chain([x[0] - 0.2, squares - 1.0]).collect()
}

pub fn variably_dimensioned(x: &[Dual]) -> Vec<Dual> {
    let mut residuals: Vec<Dual> = x.iter().map(|&x| x - 1.0).collect();
    let sum = moment(&residuals);
    residuals.extend([sum, sum * sum]);
    residuals
}

pub fn trigonometric(x: &[Dual]) -> Vec<Dual> {
    let common: Dual = x.iter().map(|x| 1.0 - x.cos()).sum();
    numbered(x).map(|(i, x)| common + i * (1.0 - x.cos()) - x.sin()).collect()
}

pub fn brown_almost_linear(x: &[Dual]) -> Vec<Dual> {
    let common = x.iter().copied().sum::<Dual>() - (x.len() + 1) as f64;
    let product = x.iter().fold(Dual::from(1.0), |product, &x| product * x);
    x[..x.len() - 1].iter().map(|&x| x + common).chain([product - 1.0]).collect()
}

pub fn boundary_value(x: &[Dual]) -> Vec<Dual> {
    let h = 1.0 / (x.len() + 1) as f64;
    let residual = |i: usize| {
        let source = (x[i] + (i + 1) as f64 * h + 1.0).powi(3);
        2.0 * x[i] - padded(x, i.wrapping_sub(1)) - padded(x, i + 1) + h * h * source / 2.0
    };
    (0..x.len()).map(residual).collect()
}

pub fn integral_equation(x: &[Dual]) -> Vec<Dual> {
    let h = 1.0 / (x.len() + 1) as f64;
    let integral = |s: f64| -> Dual {
        let green = |t: f64| s.min(t) * (1.0 - s.max(t));
        numbered(x).map(|(j, &x)| green(j * h) * (x + j * h + 1.0).powi(3)).sum()
    };
    numbered(x).map(|(i, &x)| x + h * integral(i * h) / 2.0).collect()
}

pub fn broyden_tridiagonal(x: &[Dual]) -> Vec<Dual> {
    (0..x.len())
        .map(|i| (3.0 - 2.0 * x[i]) * x[i] - padded(x, i.wrapping_sub(1)) - 2.0 * padded(x, i + 1) + 1.0)
        .collect()
}

pub fn broyden_banded(x: &[Dual]) -> Vec<Dual> {
    let residual = |i: usize| {
        let band = (i.saturating_sub(5)..x.len().min(i + 2)).filter(|&j| j != i);
        x[i] * (2.0 + 5.0 * x[i] * x[i]) + 1.0 - band.map(|j| x[j] * (1.0 + x[j])).sum::<Dual>()
    };
    (0..x.len()).map(residual).collect()
}

pub fn linear_full_rank(x: &[Dual]) -> Vec<Dual> {
    let mean = x.iter().copied().sum::<Dual>() / x.len() as f64;
    (0..2 * x.len()).map(|i| padded(x, i) - mean - 1.0).collect()
}

pub fn linear_rank_1(x: &[Dual]) -> Vec<Dual> {
    let sum = moment(x);
    each(2 * x.len(), |i| i * sum - 1.0)
}

pub fn linear_rank_1_zeros(x: &[Dual]) -> Vec<Dual> {
    let sum: Dual = numbered(&x[..x.len() - 1]).skip(1).map(|(j, &x)| j * x).sum();
    let mut residuals = each(2 * x.len() - 2, |i| i * sum - 1.0);
    residuals.extend([Dual::from(-1.0); 2]);
    residuals
}

pub fn chebyquad(x: &[Dual]) -> Vec<Dual> {
    // Minus the integrals over [0, 1] of the shifted Chebyshev polynomials.
    let mut residuals = each(x.len(), |i| if i % 2.0 == 0.0 { 1.0 / (i * i - 1.0) } else { 0.0 }.into());
    for t in x.iter().map(|&x| 2.0 * x - 1.0) {
        let (mut previous, mut current) = (Dual::from(1.0), t);
        for residual in &mut residuals {
            *residual = *residual + current / x.len() as f64;
            (previous, current) = (current, 2.0 * t * current - previous);
        }
    }
    residuals
}
