//! Restoration of square images with periodic edges, in grey levels or photon counts.

use super::{Draw, ModelKind, NON_NEGATIVE, TestFunction, by_hand};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("deblurring", deblurring).convex().sized(144),
    ModelKind::new("denoising", denoising).convex().sized(144),
    ModelKind::new("photon-counts", photon_counts).convex().bounded().sized(144).unseen(),
    ModelKind::new("inpainting", inpainting).convex().sized(144).unseen(),
];

const GREY: (f64, f64) = (0.0, 255.0);

/// Overlapping discs on black.
fn scene(draw: &mut Draw) -> Vec<f64> {
    let side = draw.size.isqrt().max(3);
    let mut image = vec![0.0; side * side];
    for _ in 0..5 {
        let [x, y] = [(); 2].map(|()| draw.uniform(0.1, 0.9));
        let (radius, grey) = (draw.uniform(0.1, 0.3), draw.uniform(60.0, 255.0));
        for (k, pixel) in image.iter_mut().enumerate() {
            if ((k % side) as f64 / side as f64 - x).hypot((k / side) as f64 / side as f64 - y) < radius {
                *pixel = grey;
            }
        }
    }
    image
}

/// Convolves with `[1, 2, 1]/4` along both axes. The operator is its own transpose.
fn blur(image: &[f64]) -> Vec<f64> {
    let side = image.len().isqrt();
    let around = |i: usize| (if i == 0 { side - 1 } else { i - 1 }, if i + 1 == side { 0 } else { i + 1 });
    let (mut blurred, mut row) = (Vec::with_capacity(image.len()), vec![0.0; side]);
    for i in 0..side {
        let (above, below) = around(i);
        for (j, sum) in row.iter_mut().enumerate() {
            *sum = image[above * side + j] + 2.0 * image[i * side + j] + image[below * side + j];
        }
        blurred.extend((0..side).map(|j| (row[around(j).0] + 2.0 * row[j] + row[around(j).1]) / 16.0));
    }
    blurred
}

/// `weight·Σ √(‖∇image‖² + corner²)`, whose gradient is added to `gradient`.
fn total_variation(image: &[f64], weight: f64, corner: f64, gradient: &mut [f64]) -> f64 {
    let side = image.len().isqrt();
    let next = |i: usize| if i + 1 == side { 0 } else { i + 1 };
    let mut total = 0.0;
    for i in 0..side {
        for j in 0..side {
            let (here, right, below) = (i * side + j, i * side + next(j), next(i) * side + j);
            let (across, down) = (image[right] - image[here], image[below] - image[here]);
            let length = (across * across + down * down + corner * corner).sqrt();
            let pull = weight / length;
            total += length;
            gradient[right] += pull * across;
            gradient[below] += pull * down;
            gradient[here] -= pull * (across + down);
        }
    }
    weight * total
}

fn deblurring(draw: &mut Draw) -> TestFunction {
    let seen: Vec<f64> = blur(&scene(draw)).into_iter().map(|grey| draw.normal(grey, 2.0)).collect();
    let weight = draw.roughly(0.2, 2.0);
    by_hand(seen.clone(), GREY, move |image, gradient| {
        let misfit: Vec<f64> = blur(image).iter().zip(&seen).map(|(a, b)| a - b).collect();
        gradient.copy_from_slice(&blur(&misfit));
        0.5 * super::dot(&misfit, &misfit) + total_variation(image, weight, 3.0, gradient)
    })
}

fn denoising(draw: &mut Draw) -> TestFunction {
    let seen: Vec<f64> = scene(draw).into_iter().map(|grey| draw.normal(grey, 20.0)).collect();
    let weight = draw.roughly(15.0, 2.0);
    by_hand(seen.clone(), GREY, move |image, gradient| {
        gradient.iter_mut().zip(image.iter().zip(&seen)).for_each(|(g, (a, b))| *g = a - b);
        0.5 * super::dot(gradient, gradient) + total_variation(image, weight, 1.0, gradient)
    })
}

/// Deconvolution under the Poisson likelihood, from a flat image.
fn photon_counts(draw: &mut Draw) -> TestFunction {
    const DARK: f64 = 2.0;
    let counts: Vec<f64> = blur(&scene(draw)).into_iter().map(|mean| draw.poisson(mean + DARK)).collect();
    let mean = counts.iter().sum::<f64>() / counts.len() as f64;
    by_hand(vec![mean; counts.len()], NON_NEGATIVE, move |image, gradient| {
        let (mut total, mut slopes) = (0.0, blur(image));
        for (slope, count) in slopes.iter_mut().zip(&counts) {
            let expected = *slope + DARK;
            total += expected - count * expected.ln();
            *slope = 1.0 - count / expected;
        }
        gradient.copy_from_slice(&blur(&slopes));
        total + total_variation(image, 0.02, 3.0, gradient)
    })
}

/// Half of the pixels are missing, and start at black.
fn inpainting(draw: &mut Draw) -> TestFunction {
    let seen: Vec<Option<f64>> = scene(draw)
        .into_iter()
        .map(|grey| (draw.bernoulli(0.5) > 0.0).then(|| draw.normal(grey, 3.0)))
        .collect();
    by_hand(seen.iter().map(|grey| grey.unwrap_or(0.0)).collect(), GREY, move |image, gradient| {
        for (g, (pixel, seen)) in gradient.iter_mut().zip(image.iter().zip(&seen)) {
            *g = seen.map_or(0.0, |grey| pixel - grey);
        }
        0.5 * super::dot(gradient, gradient) + total_variation(image, 2.0, 3.0, gradient)
    })
}
