//! Negative log-likelihoods of a few parameters.

use std::f64::consts::PI;

use super::{Draw, FREE, INF, ModelKind, POSITIVE, TestFunction, differentiated};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("weibull", weibull).bounded(),
    ModelKind::new("normal-mixture", normal_mixture),
    ModelKind::new("negative-binomial", negative_binomial),
    ModelKind::new("student-t", student_t).unseen(),
    ModelKind::new("zero-inflated", zero_inflated).unseen(),
];

/// Lifetimes in hours, censored at the end of the trial.
fn weibull(draw: &mut Draw) -> TestFunction {
    let (shape, scale) = (draw.roughly(1.8, 2.0), draw.roughly(5e3, 5.0));
    let end = 1.3 * scale;
    let times: Vec<f64> =
        (0..60).map(|_| (scale * draw.gamma(1.0, 1.0).powf(1.0 / shape)).min(end)).collect();
    differentiated([1.0, draw.roughly(scale, 5.0)], [POSITIVE; 2], move |[shape, scale]| {
        let term = |&time: &f64| {
            let log = (time / scale).ln();
            (shape * log).exp() - f64::from(time < end) * ((shape / scale).ln() + (shape - 1.0) * log)
        };
        times.iter().map(term).sum()
    })
}

/// Two groups of waiting times, with the weight as a logit and the deviations as logarithms.
fn normal_mixture(draw: &mut Draw) -> TestFunction {
    let (weight, low, high) = (draw.uniform(0.25, 0.6), draw.normal(54.0, 3.0), draw.normal(80.0, 3.0));
    let one = |_| {
        let mean = high + (low - high) * draw.bernoulli(weight);
        draw.normal(mean, 6.0)
    };
    let data: Vec<f64> = (0..80).map(one).collect();
    let start = [0.0, draw.uniform(40.0, 62.0), draw.uniform(72.0, 95.0), 2.3, 2.3];
    let bounds = [(-10.0, 10.0), (0.0, 200.0), (0.0, 200.0), (-1.0, 5.0), (-1.0, 5.0)];
    differentiated(start, bounds, move |[logit, mean_a, mean_b, log_a, log_b]| {
        let (precision_a, precision_b) = ((-log_a).exp(), (-log_b).exp());
        let (offset_a, offset_b) = (-(-logit).softplus() - log_a, -logit.softplus() - log_b);
        let term = |&y: &f64| {
            let a = offset_a - 0.5 * ((y - mean_a) * precision_a).squared();
            let b = offset_b - 0.5 * ((y - mean_b) * precision_b).squared();
            0.5 * (2.0 * PI).ln() - a - (b - a).softplus()
        };
        data.iter().map(term).sum()
    })
}

/// Overdispersed counts against temperature, with the dispersion as a logarithm.
fn negative_binomial(draw: &mut Draw) -> TestFunction {
    let (intercept, slope, size) = (draw.uniform(1.0, 4.0), draw.roughly(0.04, 2.0), draw.roughly(3.0, 2.0));
    let day = |_| {
        let temperature = draw.uniform(0.0, 35.0);
        let mean = draw.gamma(size, (intercept + slope * temperature).exp());
        (temperature, draw.poisson(mean))
    };
    let data: Vec<(f64, f64)> = (0..60).map(day).collect();
    differentiated([0.0; 3], [FREE, FREE, (-5.0, 10.0)], move |[intercept, slope, log_size]| {
        let size = log_size.exp();
        let ln_gamma = size.ln_gamma();
        let term = |&(temperature, count): &(f64, f64)| {
            let odds = intercept + slope * temperature - log_size;
            ln_gamma - (size + count).ln_gamma() + (size + count) * odds.softplus() - count * odds
        };
        data.iter().map(term).sum()
    })
}

/// Daily returns as fractions: location, scale and degrees of freedom.
fn student_t(draw: &mut Draw) -> TestFunction {
    let (scale, freedom) = (draw.roughly(0.01, 2.0), draw.uniform(2.5, 5.0));
    let data: Vec<f64> =
        (0..120).map(|_| draw.normal(0.0, scale) / draw.gamma(freedom / 2.0, 1.0).sqrt() + 5e-4).collect();
    let start = [0.0, draw.roughly(0.03, 3.0), 10.0];
    differentiated(start, [FREE, (1e-6, INF), (1.0, 100.0)], move |[location, scale, freedom]| {
        let half = 0.5 * (freedom + 1.0);
        let constant =
            (0.5 * freedom).ln_gamma() - half.ln_gamma() + 0.5 * (PI * freedom * scale.squared()).ln();
        data.iter()
            .map(|&y| constant + half * (1.0 + ((y - location) / scale).squared() / freedom).ln())
            .sum()
    })
}

/// Visits against age, from people of whom some never come.
fn zero_inflated(draw: &mut Draw) -> TestFunction {
    let (never, intercept, slope) =
        (draw.uniform(0.15, 0.5), draw.uniform(0.0, 1.0), draw.roughly(0.015, 2.0));
    let person = |_| {
        let age = draw.uniform(20.0, 80.0);
        (age, (1.0 - draw.bernoulli(never)) * draw.poisson((intercept + slope * age).exp()))
    };
    let data: Vec<(f64, f64)> = (0..100).map(person).collect();
    let start = [draw.normal(0.0, 1.0), 0.0, 0.0];
    differentiated(start, [(-15.0, 15.0), (-5.0, 5.0), (-1.0, 1.0)], move |[logit, intercept, slope]| {
        let comes = logit.softplus();
        let term = |&(age, visits): &(f64, f64)| {
            let score = intercept + slope * age;
            let poisson = comes + score.exp() - visits * score;
            if visits > 0.0 { poisson } else { comes - logit - (-score.exp() - logit).softplus() }
        };
        data.iter().map(term).sum()
    })
}
