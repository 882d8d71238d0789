//! Fits with a direction that steps hardly show: uncentred dates, nearly constant columns, variances at zero,
//! plateaus and flat directions.

use super::regressions::{linear_model, logistic_loss};
use super::{
    Draw, FREE, ModelKind, NON_NEGATIVE, POSITIVE, TestFunction, by_hand, differentiated, logistic, spaced,
};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("dated-trend", dated_trend).convex(),
    ModelKind::new("purity-logistic", purity_logistic).convex(),
    ModelKind::new("variance-components", variance_components).bounded(),
    ModelKind::new("distant-peak", distant_peak),
    ModelKind::new("softmax-weights", softmax_weights),
    ModelKind::new("yearly-poisson", yearly_poisson).convex().unseen(),
    ModelKind::new("pressure-squares", pressure_squares).convex().unseen(),
    ModelKind::new("meta-analysis", meta_analysis).bounded().unseen(),
    ModelKind::new("distant-step", distant_step).unseen(),
];

fn squared_loss(score: f64, label: f64) -> (f64, f64) {
    ((score - label).powi(2), 2.0 * (score - label))
}

/// A line over a spreadsheet's day numbers, Unix times, or dates written as one number.
fn dated_trend(draw: &mut Draw) -> TestFunction {
    let (first, spacing) = [(45_000.0, 1.0), (1.7e9, 3600.0), (20_240_601.0, 1.0)][draw.index(3)];
    let (rows, slope) = (4 + draw.index(26), draw.roughly(1.0, 5.0));
    let row = |i: usize| (vec![1.0, first + spacing * i as f64], draw.normal(10.0 + slope * i as f64, 1.0));
    linear_model((0..rows).map(row).collect(), (-1e12, 1e12), squared_loss)
}

/// Failures against a purity that is always near 1.
fn purity_logistic(draw: &mut Draw) -> TestFunction {
    let spread = draw.roughly(1e-3, 10.0);
    let row = |_| {
        let (impurity, load) = (draw.uniform(0.0, 1.0), draw.normal(0.0, 1.0));
        (vec![1.0, 1.0 - spread * impurity, load], draw.bernoulli(logistic(2.0 * impurity + load - 2.0)))
    };
    linear_model((0..200).map(row).collect(), (-1e6, 1e6), logistic_loss)
}

/// A one-way mixed model in its deviations. That between groups has no slope at zero.
fn variance_components(draw: &mut Draw) -> TestFunction {
    let between = draw.roughly(0.4, 3.0);
    let mut group = |_| {
        let mean = draw.normal(0.0, between);
        [(); 5].map(|()| draw.normal(mean, 0.5))
    };
    let groups: Vec<[f64; 5]> = (0..12).map(&mut group).collect();
    differentiated([0.0, 1.0, 1.0], [FREE, NON_NEGATIVE, POSITIVE], move |[mean, between, within]| {
        let total = within.squared() + 5.0 * between.squared();
        let term = |group: &[f64; 5]| {
            let average = group.iter().sum::<f64>() / 5.0;
            let squares: f64 = group.iter().map(|y| (y - average).powi(2)).sum();
            4.0 * within.ln()
                + 0.5 * (total.ln() + squares / within.squared() + 5.0 * (average - mean).squared() / total)
        };
        groups.iter().map(term).sum()
    })
}

/// A narrow peak, from a guess that is several widths away.
fn distant_peak(draw: &mut Draw) -> TestFunction {
    let (area, width, centre) = (draw.roughly(1.5, 2.0), draw.roughly(4.0, 1.3), draw.normal(450.0, 5.0));
    let point =
        |t: f64| (t, area / width * (-0.5 * ((t - centre) / width).powi(2)).exp() + draw.normal(0.0, 1e-3));
    let data: Vec<(f64, f64)> = spaced(400.0, 500.0, 21).map(point).collect();
    differentiated(
        [1.0, 10.0, draw.uniform(470.0, 495.0)],
        [FREE, POSITIVE, FREE],
        move |[area, width, centre]| {
            data.iter()
                .map(|&(t, y)| (area / width * (-0.5 * ((t - centre) / width).squared()).exp() - y).squared())
                .sum()
        },
    )
}

/// The weights of 100 fixed components as a softmax. Most tend to zero, and a common shift changes nothing.
fn softmax_weights(draw: &mut Draw) -> TestFunction {
    let row = |_| {
        let mean = 4.0 * draw.bernoulli(0.4) - 2.0;
        let y = draw.normal(mean, 1.2);
        spaced(-5.0, 5.0, 100).map(|centre| (-0.5 * (y - centre).powi(2)).exp()).collect()
    };
    let densities: Vec<Vec<f64>> = (0..40).map(row).collect();
    by_hand(vec![0.0; 100], (-50.0, 50.0), move |logits, gradient| {
        let largest = logits.iter().copied().fold(f64::MIN, f64::max);
        let mut weights: Vec<f64> = logits.iter().map(|logit| (logit - largest).exp()).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let term = |row: &Vec<f64>| {
            let density = super::dot(row, &weights);
            gradient
                .iter_mut()
                .zip(row)
                .zip(&weights)
                .for_each(|((g, part), w)| *g += w * (1.0 - part / density));
            -density.ln()
        };
        densities.iter().map(term).sum()
    })
}

/// Counts against the calendar year in decades.
fn yearly_poisson(draw: &mut Draw) -> TestFunction {
    let (years, growth) = (5 + draw.index(20), draw.normal(0.0, 0.08));
    let row = |i: usize| (vec![1.0, 200.0 + 0.1 * i as f64], draw.poisson(20.0 * (growth * i as f64).exp()));
    linear_model((0..years).map(row).collect(), (-1e4, 1e4), |score, count| {
        (score.exp() - count * score, score.exp() - count)
    })
}

/// A yield against the air pressure in pascals and a temperature in kelvins, which both vary little.
fn pressure_squares(draw: &mut Draw) -> TestFunction {
    let spread = draw.roughly(30.0, 10.0);
    let row = |_| {
        let (pressure, warmth) = (draw.normal(0.0, 1.0), draw.normal(0.0, 1.0));
        (
            vec![1.0, 101_325.0 + spread * pressure, 293.15 + 0.05 * warmth],
            draw.normal(80.0 + pressure - warmth, 0.5),
        )
    };
    linear_model((0..40).map(row).collect(), (-1e7, 1e7), squared_loss)
}

/// A common effect, and the deviation between studies with known errors.
fn meta_analysis(draw: &mut Draw) -> TestFunction {
    let between = draw.roughly(0.15, 3.0);
    let study = |_| {
        let error = draw.roughly(0.1, 2.0);
        (draw.normal(0.2, between.hypot(error)), error)
    };
    let studies: Vec<(f64, f64)> = (0..15).map(study).collect();
    differentiated([0.0, 1.0], [FREE, NON_NEGATIVE], move |[effect, between]| {
        let term = |&(y, error): &(f64, f64)| {
            let variance = between.squared() + error * error;
            0.5 * (variance.ln() + (y - effect).squared() / variance)
        };
        studies.iter().map(term).sum()
    })
}

/// A melting curve, from a midpoint that is beyond the data.
fn distant_step(draw: &mut Draw) -> TestFunction {
    let (middle, width) = (draw.normal(55.0, 5.0), draw.roughly(2.0, 1.5));
    let data: Vec<(f64, f64)> =
        spaced(30.0, 80.0, 26).map(|t| (t, draw.normal(logistic((t - middle) / width), 0.02))).collect();
    differentiated(
        [1.0, draw.uniform(85.0, 100.0), 1.0],
        [FREE, FREE, POSITIVE],
        move |[height, middle, width]| {
            data.iter().map(|&(t, y)| (height * ((t - middle) / width).logistic() - y).squared()).sum()
        },
    )
}
