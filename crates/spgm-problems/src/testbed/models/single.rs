//! Functions that compute in `f32` and return `f64`, so that their type hides their noise.

use super::{Draw, ModelKind, NON_NEGATIVE, TestFunction, by_hand, logistic};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("logistic-f32", logistic_regression).convex().single(),
    ModelKind::new("gaussian-process-f32", gaussian_process).single(),
    ModelKind::new("factorisation-f32", factorisation).single().unseen(),
];

fn in_single_precision(
    start: Vec<f64>,
    bounds: (f64, f64),
    formula: impl Fn(&[f32], &mut [f32]) -> f32 + Send + Sync + 'static,
) -> TestFunction {
    by_hand(start, bounds, move |x, gradient| {
        let (x, mut narrow): (Vec<f32>, Vec<f32>) = x.iter().map(|x| (*x as f32, 0.0)).unzip();
        let value = formula(&x, &mut narrow);
        gradient.iter_mut().zip(narrow).for_each(|(g, narrow)| *g = narrow.into());
        value.into()
    })
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn logistic_regression(draw: &mut Draw) -> TestFunction {
    let scales: Vec<f64> = (0..12).map(|_| draw.roughly(2.0, 5.0)).collect();
    let truth = draw.normals(12, 0.6);
    let example = |_| {
        let standard = draw.normals(12, 1.0);
        let label = draw.bernoulli(logistic(super::dot(&standard, &truth))) as f32;
        (standard.iter().zip(&scales).map(|(a, scale)| ((a + 0.5) * scale) as f32).collect(), label)
    };
    let data: Vec<(Vec<f32>, f32)> = (0..150).map(example).collect();
    in_single_precision(vec![0.0; 12], (-1.0, 1.0), move |x, gradient| {
        let mut total = 0.5 * dot(x, x);
        gradient.copy_from_slice(x);
        for (row, label) in &data {
            let score = dot(row, x);
            let softplus = score.max(0.0) + (-score.abs()).exp().ln_1p();
            total += softplus - label * score;
            let slope = (score - softplus).exp() - label;
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g += slope * a);
        }
        total
    })
}

const POINTS: usize = 24;
type Square = [[f32; POINTS]; POINTS];

/// Inverts a positive definite matrix in place, and returns the logarithm of its determinant. It is
/// written out so that its rounding errors, which are the subject, are the same on every processor.
fn invert(matrix: &mut Square) -> f32 {
    let eliminate = |k: usize| {
        let pivot = std::mem::replace(&mut matrix[k][k], 1.0);
        let pivot_row = matrix[k].map(|entry| entry / pivot);
        for row in matrix.iter_mut() {
            let factor = std::mem::take(&mut row[k]);
            row.iter_mut().zip(pivot_row).for_each(|(entry, other)| *entry -= factor * other);
        }
        matrix[k] = pivot_row;
        pivot.ln()
    };
    (0..POINTS).map(eliminate).sum()
}

/// The marginal likelihood, in the logarithms of the length scale and of two variances.
fn gaussian_process(draw: &mut Draw) -> TestFunction {
    let places: [f32; POINTS] = std::array::from_fn(|_| draw.uniform(0.0, 10.0) as f32);
    let (height, noise) = (draw.roughly(3.0, 1.5), draw.roughly(0.4, 1.5));
    let seen = places.map(|t| draw.normal(height * f64::from(t).sin(), noise) as f32);
    in_single_precision(vec![0.0; 3], (-8.0, 8.0), move |x, gradient| {
        let [length, signal, noise] = [x[0], x[1], x[2]].map(f32::exp);
        let distances: Square = places.map(|s| places.map(|t| ((s - t) / length).powi(2)));
        let kernel: Square = distances.map(|row| row.map(|distance| signal * (-0.5 * distance).exp()));
        let mut inverse = kernel;
        (0..POINTS).for_each(|i| inverse[i][i] += noise);
        let log_determinant = invert(&mut inverse);
        let weights = inverse.map(|row| dot(&row, &seen));
        for i in 0..POINTS {
            for j in 0..POINTS {
                let slope = 0.5 * (inverse[i][j] - weights[i] * weights[j]);
                gradient[0] += slope * kernel[i][j] * distances[i][j];
                gradient[1] += slope * kernel[i][j];
                gradient[2] += if i == j { slope * noise } else { 0.0 };
            }
        }
        0.5 * (dot(&weights, &seen) + log_determinant + POINTS as f32 * std::f32::consts::TAU.ln())
    })
}

/// Factors of rank two for ratings by ten people of ten items, most of which are known.
fn factorisation(draw: &mut Draw) -> TestFunction {
    let truth: Vec<f64> = (0..40).map(|_| draw.uniform(0.2, 2.0)).collect();
    let rating = |k: usize| {
        let (person, item) = (2 * (k / 10), 20 + 2 * (k % 10));
        let stars = draw.normal(super::dot(&truth[person..][..2], &truth[item..][..2]), 0.2);
        (draw.bernoulli(0.8) > 0.0).then_some((person, item, stars as f32))
    };
    let ratings: Vec<(usize, usize, f32)> = (0..100).filter_map(rating).collect();
    in_single_precision(
        (0..40).map(|_| draw.uniform(0.1, 1.0)).collect(),
        NON_NEGATIVE,
        move |x, gradient| {
            let mut total = 0.05 * dot(x, x);
            gradient.iter_mut().zip(x).for_each(|(g, x)| *g = 0.1 * x);
            for &(person, item, stars) in &ratings {
                let error = dot(&x[person..][..2], &x[item..][..2]) - stars;
                total += 0.5 * error * error;
                for k in 0..2 {
                    gradient[person + k] += error * x[item + k];
                    gradient[item + k] += error * x[person + k];
                }
            }
            total
        },
    )
}
