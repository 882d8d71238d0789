//! The mean softmax cross-entropy.
//!
//! Inside, the variables lie column by column, with the intercepts as a last column: an entry of a
//! sparse row then finds the coefficients of all classes in one place in memory.

use faer::{MatMut, MatRef};

use super::mean::divisor;
use super::parts::{Parts, WIDE_BLOCK};
use crate::sum::Sum;
use crate::{Dataset, Model};

/// The length of the variables, laid out column by column.
pub(super) fn table_length(model: &Model) -> usize {
    model.coefficients() + model.outputs()
}

/// The length of a part's vector: its share of the gradient, and the predictions of one block.
pub(super) fn part_length(model: &Model) -> usize {
    table_length(model) + WIDE_BLOCK * model.outputs()
}

pub(super) fn evaluate(
    (model, data): (&Model, &Dataset),
    parts: &mut Parts,
    table: &mut [f64],
    x: &[f64],
    gradient: &mut [f64],
) -> f64 {
    let (classes, columns, split) = (model.outputs(), data.columns(), model.coefficients());
    let (coefficients, intercepts) = table.split_at_mut(split);
    MatMut::from_row_major_slice_mut(coefficients, columns, classes)
        .copy_from(MatRef::from_column_major_slice(&x[..split], columns, classes));
    intercepts.fill(0.0);
    add(intercepts, &x[split..]);

    let parts = parts.run(|part| {
        let (blocks, mut sum) = (part.blocks(), Sum::default());
        let (share, block) = part.vector.split_at_mut(split + classes);
        share.fill(0.0);
        for rows in blocks {
            let block = &mut block[..rows.len() * classes];
            data.matrix().multiply_many(rows.clone(), coefficients, block);
            for (predictions, row) in block.chunks_exact_mut(classes).zip(rows.clone()) {
                let (weight, class) = (data.weight(row), model.class_of(data.labels()[row]));
                if weight == 0.0 {
                    predictions.fill(0.0);
                    continue;
                }
                add(predictions, intercepts);
                sum.add(weight * class.map_or(f64::NAN, |class| cross_entropy(predictions, class)));
                if weight != 1.0 {
                    predictions.iter_mut().for_each(|slope| *slope *= weight);
                }
                add(&mut share[split..], predictions);
            }
            data.matrix().add_rows_many(rows, block, &mut share[..split]);
        }
        part.sum = sum;
    });

    let rows = divisor(data);
    let mut sum = Sum::default();
    table.fill(0.0);
    for part in parts {
        sum.merge(part.sum);
        part.add_to(table, 1.0 / rows);
    }
    let (slopes, intercept_slopes) = gradient.split_at_mut(split);
    MatMut::from_column_major_slice_mut(slopes, columns, classes).copy_from(MatRef::from_row_major_slice(
        &table[..split],
        columns,
        classes,
    ));
    intercept_slopes.copy_from_slice(&table[split..x.len()]);
    sum.total() / rows
}

/// Returns `log Σ exp(pₖ) − p_class`, and replaces the predictions by its derivatives.
///
/// The largest term, 1, is kept out of the sum, so that a confident row loses no digits.
#[inline]
fn cross_entropy(predictions: &mut [f64], class: usize) -> f64 {
    let top =
        (0..predictions.len()).fold(class, |top, k| if predictions[k] > predictions[top] { k } else { top });
    let (largest, own) = (predictions[top], predictions[class]);
    let mut others = Sum::default();
    for (k, prediction) in predictions.iter_mut().enumerate() {
        *prediction = if k == top { 1.0 } else { (*prediction - largest).exp() };
        others.add(if k == top { 0.0 } else { *prediction });
    }
    let others = others.total();
    predictions[class] = if class == top { -others } else { predictions[class] - (1.0 + others) };
    let scale = (1.0 + others).recip();
    predictions.iter_mut().for_each(|slope| *slope *= scale);
    (largest - own) + others.ln_1p()
}

#[inline]
fn add(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
