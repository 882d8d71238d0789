//! Networks with one hidden layer and weight decay, from random weights.

use super::{Draw, ModelKind, TestFunction, by_hand, dot, logistic};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("tanh-regression", tanh_regression),
    ModelKind::new("tanh-classifier", tanh_classifier).unseen(),
];

const UNITS: usize = 3;

/// `loss` takes the output and the label, and returns its derivative too. Each unit has two weights
/// and a bias for its input, and a weight for its output. The output's bias comes last.
fn network(draw: &mut Draw, data: Vec<([f64; 3], f64)>, loss: fn(f64, f64) -> (f64, f64)) -> TestFunction {
    const DECAY: f64 = 0.3;
    by_hand(draw.normals(4 * UNITS + 1, 0.5), (-5.0, 5.0), move |weights, gradient| {
        let mut total = 0.5 * DECAY * dot(weights, weights);
        for (input, label) in &data {
            let hidden: [f64; UNITS] = std::array::from_fn(|k| dot(&weights[4 * k..][..3], input).tanh());
            let output = weights[4 * UNITS] + (0..UNITS).map(|k| weights[4 * k + 3] * hidden[k]).sum::<f64>();
            let (value, slope) = loss(output, *label);
            total += value;
            gradient[4 * UNITS] += slope;
            for (k, hidden) in hidden.into_iter().enumerate() {
                let inner = slope * weights[4 * k + 3] * (1.0 - hidden * hidden);
                gradient[4 * k..].iter_mut().zip(input).for_each(|(g, input)| *g += inner * input);
                gradient[4 * k + 3] += slope * hidden;
            }
        }
        gradient.iter_mut().zip(weights).for_each(|(g, weight)| *g += DECAY * weight);
        total
    })
}

fn tanh_regression(draw: &mut Draw) -> TestFunction {
    let example = |_| {
        let (a, b) = (draw.normal(0.0, 1.0), draw.normal(0.0, 1.0));
        ([a, b, 1.0], draw.normal((1.5 * a).tanh() + 0.5 * b, 0.1))
    };
    let data = (0..40).map(example).collect();
    network(draw, data, |output, label| (0.5 * (output - label).powi(2), output - label))
}

fn tanh_classifier(draw: &mut Draw) -> TestFunction {
    let example = |_| {
        let (a, b) = (draw.normal(0.0, 1.0), draw.normal(0.0, 1.0));
        ([a, b, 1.0], draw.bernoulli(logistic(4.0 * (b + 0.7 - a * a))))
    };
    let data = (0..60).map(example).collect();
    network(draw, data, |score, label| {
        (score.max(0.0) + (-score.abs()).exp().ln_1p() - label * score, logistic(score) - label)
    })
}
