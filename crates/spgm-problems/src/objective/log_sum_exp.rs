//! `log Σ exp(aᵢᵀx − bᵢ)` in one pass, by the online softmax.

use super::parts::{MAX_BLOCK, Part, Parts};
use crate::Dataset;
use crate::sum::Sum;

/// How far a residual may exceed the shift before the sums are rescaled. Each rescaling then
/// shrinks the rounding errors of the earlier ones, so that they cannot pile up on sorted data.
const HEADROOM: f64 = 1.0;

pub(super) fn evaluate(data: &Dataset, parts: &mut Parts, x: &[f64], gradient: &mut [f64]) -> f64 {
    let parts = parts.run(|part| sum_exponentials(data, part, x));

    let shift = parts.iter().map(|part| part.shift).fold(f64::MIN, f64::max);
    let mut sum = Sum::default();
    for part in parts {
        sum.merge(part.sum.scaled((part.shift - shift).exp()));
    }
    gradient.fill(0.0);
    for part in parts {
        part.add_to(gradient, (part.shift - shift).exp() / sum.total());
    }
    shift + sum.ln()
}

fn sum_exponentials(data: &Dataset, part: &mut Part, x: &[f64]) {
    let (mut sum, mut shift) = (Sum::default(), f64::MIN);
    let mut weights = [0.0; MAX_BLOCK];
    part.vector.fill(0.0);
    for rows in part.blocks() {
        let weights = &mut weights[..rows.len()];
        data.matrix().multiply(rows.start, x, weights);
        let mut largest = f64::MIN;
        for (residual, label) in weights.iter_mut().zip(&data.labels()[rows.clone()]) {
            *residual -= label;
            largest = largest.max(*residual);
        }
        if largest - shift > HEADROOM {
            let factor = (shift - largest).exp();
            part.vector.iter_mut().for_each(|share| *share *= factor);
            (sum, shift) = (sum.scaled(factor), largest);
        }
        for weight in weights.iter_mut() {
            *weight = (*weight - shift).exp();
            sum.add(*weight);
        }
        data.matrix().add_rows(rows.start, weights, &mut part.vector);
    }
    (part.sum, part.shift) = (sum, shift);
}
