//! Time-series models, each fitted by running its filter over the series.

use std::f64::consts::TAU;

use super::{Draw, FREE, INF, ModelKind, Real, TestFunction, UNIT, differentiated};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("simple-smoothing", simple_smoothing).bounded(),
    ModelKind::new("holt", holt).bounded(),
    ModelKind::new("holt-winters", holt_winters).bounded(),
    ModelKind::new("garch", garch).bounded(),
    ModelKind::new("arma", arma),
    ModelKind::new("damped-multiplicative", damped_multiplicative).bounded().unseen(),
    ModelKind::new("local-level", local_level).unseen(),
];

/// Quarterly sales with a wandering level and trend, and a season of this relative size.
fn sales(draw: &mut Draw, season: f64) -> Vec<f64> {
    let size = draw.roughly(500.0, 20.0);
    let (mut level, mut trend, phase) = (size, size * draw.uniform(0.0, 0.02), draw.uniform(0.0, TAU));
    let (drift, noise) = (size * draw.roughly(0.015, 3.0), size * draw.roughly(0.03, 2.0));
    let quarter = |t: i32| {
        trend += draw.normal(0.0, 0.001 * size);
        level += draw.normal(trend, drift);
        draw.normal(level + season * size * (TAU * f64::from(t) / 4.0 + phase).sin(), noise)
    };
    (0..60).map(quarter).collect()
}

fn simple_smoothing(draw: &mut Draw) -> TestFunction {
    let series = sales(draw, 0.05);
    differentiated([0.5, series[0]], [UNIT, FREE], move |[alpha, mut level]| {
        let step = |&y: &f64| {
            let error = y - level;
            level = level + alpha * error;
            error.squared()
        };
        series.iter().map(step).sum()
    })
}

fn holt(draw: &mut Draw) -> TestFunction {
    let series = sales(draw, 0.0);
    let start = [0.5, 0.1, series[0], series[1] - series[0]];
    differentiated(start, [UNIT, UNIT, FREE, FREE], move |[alpha, beta, mut level, mut trend]| {
        let step = |&y: &f64| {
            let error = y - level - trend;
            (level, trend) = (level + trend + alpha * error, trend + alpha * beta * error);
            error.squared()
        };
        series.iter().map(step).sum()
    })
}

/// Additive trend and season, with the initial states among the variables.
fn holt_winters(draw: &mut Draw) -> TestFunction {
    let series = sales(draw, 0.15);
    let mean = series[..4].iter().sum::<f64>() / 4.0;
    let [a, b, c, d] = [0, 1, 2, 3].map(|i| series[i] - mean);
    let start = [0.5, 0.1, 0.1, mean, (series[4] - series[0]) / 4.0, a, b, c, d];
    let bounds = std::array::from_fn(|i| if i < 3 { UNIT } else { FREE });
    differentiated(start, bounds, move |[alpha, beta, gamma, mut level, mut trend, a, b, c, d]| {
        let mut season = [a, b, c, d];
        let step = |(t, &y): (usize, &f64)| {
            let error = y - level - trend - season[t % 4];
            (level, trend) = (level + trend + alpha * error, trend + alpha * beta * error);
            season[t % 4] = season[t % 4] + gamma * (1.0 - alpha) * error;
            error.squared()
        };
        series.iter().enumerate().map(step).sum()
    })
}

/// A damped trend with multiplicative errors, by its concentrated likelihood.
fn damped_multiplicative(draw: &mut Draw) -> TestFunction {
    let series = sales(draw, 0.0);
    let start = [0.3, 0.1, 0.95, series[0], (series[8] - series[0]) / 8.0];
    let bounds = [UNIT, UNIT, (0.8, 0.98), FREE, FREE];
    differentiated(start, bounds, move |[alpha, beta, damping, mut level, mut trend]| {
        let (mut squares, mut logs) = (Real::from(0.0), Real::from(0.0));
        for &y in &series {
            let forecast = level + damping * trend;
            let error = y - forecast;
            (level, trend) = (forecast + alpha * error, damping * trend + alpha * beta * error);
            (squares, logs) = (squares + (error / forecast).squared(), logs + forecast.abs().ln());
        }
        0.5 * series.len() as f64 * squares.ln() + logs
    })
}

/// GARCH(1, 1) on daily returns as fractions, so that the constant is near 1e-5.
fn garch(draw: &mut Draw) -> TestFunction {
    let (alpha, beta, typical) = (draw.uniform(0.1, 0.2), draw.uniform(0.65, 0.78), draw.roughly(1e-4, 3.0));
    let mut variance = typical;
    let day = |_| {
        let change = draw.normal(0.0, variance.sqrt());
        variance = typical * (1.0 - alpha - beta) + alpha * change * change + beta * variance;
        change
    };
    let returns: Vec<f64> = (0..250).map(day).collect();
    differentiated([0.1 * typical, 0.05, 0.85], [(1e-12, INF), UNIT, UNIT], move |[omega, alpha, beta]| {
        let mut variance = Real::from(typical);
        let step = |&change: &f64| {
            let term = 0.5 * ((TAU * variance).ln() + change * change / variance);
            variance = omega + alpha * (change * change) + beta * variance;
            term
        };
        returns.iter().map(step).sum()
    })
}

/// ARMA(1, 1) about a mean, with both coefficients kept inside (−1, 1) by `tanh`.
fn arma(draw: &mut Draw) -> TestFunction {
    let (mean, ar, ma) = (draw.roughly(300.0, 5.0), draw.uniform(0.4, 0.9), draw.uniform(0.1, 0.6));
    let (deviation, mut state, mut shock) = (mean * draw.roughly(0.03, 2.0), 0.0, 0.0);
    let next = |_| {
        let fresh = draw.normal(0.0, deviation);
        (state, shock) = (ar * state + ma * shock + fresh, fresh);
        mean + state
    };
    let series: Vec<f64> = (0..100).map(next).collect();
    let start = [series[0], 0.0, 0.0, draw.roughly(deviation, 3.0).ln()];
    differentiated(start, [FREE, (-5.0, 5.0), (-5.0, 5.0), (-10.0, 20.0)], move |[mean, ar, ma, log]| {
        let (ar, ma, precision, mut shock) = (ar.tanh(), ma.tanh(), (-log).exp(), Real::from(0.0));
        let step = |pair: &[f64]| {
            shock = pair[1] - mean - ar * (pair[0] - mean) - ma * shock;
            0.5 * TAU.ln() + log + 0.5 * (shock * precision).squared()
        };
        series.windows(2).map(step).sum()
    })
}

/// A random walk seen through noise, by the Kalman filter, with both variances as logarithms.
fn local_level(draw: &mut Draw) -> TestFunction {
    let (drift, noise, mut level) = (draw.roughly(40.0, 2.0), draw.roughly(120.0, 2.0), 1100.0);
    let year = |_| {
        level = draw.normal(level, drift);
        draw.normal(level, noise)
    };
    let series: Vec<f64> = (0..100).map(year).collect();
    let start = [draw.uniform(2.0, 12.0), draw.uniform(2.0, 12.0)];
    differentiated(start, [(-10.0, 25.0); 2], move |[log_drift, log_noise]| {
        let (drift, noise) = (log_drift.exp(), log_noise.exp());
        let (mut level, mut variance) = (Real::from(series[0]), noise);
        let step = |&y: &f64| {
            let (error, total) = (y - level, variance + drift + noise);
            let gain = (variance + drift) / total;
            (level, variance) = (level + gain * error, gain * noise);
            0.5 * ((TAU * total).ln() + error.squared() / total)
        };
        series[1..].iter().map(step).sum()
    })
}
