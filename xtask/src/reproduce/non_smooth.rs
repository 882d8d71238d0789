//! The Kelley-like and the subgame perfect proximal point method, beside their counterparts with fixed steps.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_cli::plot::palette;
use spgm_nonsmooth::{KelleyLike, ProximalPoint};

use super::Scale;
use crate::plot::{Figure, Log, Panel, Series, Stroke};

const DIMENSION: usize = 40;
/// Gaps and bounds below this are rounding, and are not drawn.
const FLOOR: f64 = 1e-12;

/// The best gap so far and the guarantee, after each call of the oracle.
type Curve = Vec<[f64; 2]>;

pub fn figure(scale: Scale) -> Result<Figure> {
    let (rng, steps) = (&mut ChaCha8Rng::seed_from_u64(0), scale.evaluations.min(200) / 2);
    // Both functions have the minimum 0 at 0, and the start is 1 from there.
    let start = unit_vector(rng);
    let rows: Vec<Vec<f64>> = (0..2 * DIMENSION).map(|_| unit_vector(rng)).collect();
    let weights: Vec<f64> = (0..DIMENSION).map(|_| 10f64.powf(rng.random_range(-4.0..-1.0))).collect();
    let panels = vec![
        panel(
            "Subgradients of max |aᵢ·x|",
            subgradient_method(&rows, &start, steps),
            kelley_like(&rows, &start, steps)?,
        ),
        panel(
            "Proximal maps of Σ wᵢ|xᵢ|",
            optimal_proximal(&weights, &start, steps),
            proximal_point(&weights, &start, steps)?,
        ),
    ];
    Ok(Figure { title: format!("Non-smooth functions of {DIMENSION} variables"), panels })
}

fn panel(title: &str, fixed: Curve, perfect: Curve) -> Panel {
    let mut series = Vec::new();
    for (method, colour, curve) in
        [("fixed steps", palette::ORANGE, fixed), ("subgame perfect", palette::BLUE, perfect)]
    {
        for (place, (what, stroke)) in
            [("gap", Stroke::Solid), ("guarantee", Stroke::Dashed)].into_iter().enumerate()
        {
            let shown = curve.iter().map(|pair| pair[place]).take_while(|y| *y >= FLOOR);
            series.push(Series {
                name: format!("{method}: {what}"),
                colour,
                stroke,
                points: (1..).map(f64::from).zip(shown).collect(),
            });
        }
    }
    Panel { title: title.into(), x_label: "calls of the oracle", y_label: "f − f*", log: Log::Y, series }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn unit_vector(rng: &mut ChaCha8Rng) -> Vec<f64> {
    let entries: Vec<f64> = (0..DIMENSION).map(|_| rng.random_range(-1.0..1.0)).collect();
    entries.iter().map(|entry| entry / dot(&entries, &entries).sqrt()).collect()
}

fn largest(rows: &[Vec<f64>], x: &[f64]) -> (f64, Vec<f64>) {
    let products = rows.iter().map(|row| (dot(row, x), &row[..]));
    let (product, row) = products.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap_or_default();
    (product.abs(), row.iter().map(|entry| product.signum() * entry).collect())
}

/// The proximal point for `L = 1`, and the value there.
fn shrunk(weights: &[f64], x: &[f64]) -> (Vec<f64>, f64) {
    let point: Vec<f64> = x.iter().zip(weights).map(|(x, weight)| x - x.clamp(-weight, *weight)).collect();
    let value = point.iter().zip(weights).map(|(y, weight)| weight * y.abs()).sum();
    (point, value)
}

/// Its step length is also its guarantee for the last step, since `M = R = 1`.
fn subgradient_method(rows: &[Vec<f64>], start: &[f64], steps: usize) -> Curve {
    let (mut x, mut best, length) = (start.to_vec(), f64::INFINITY, 1.0 / (steps as f64 + 1.0).sqrt());
    let step = |_| {
        let (value, slope) = largest(rows, &x);
        x.iter_mut().zip(slope).for_each(|(x, g)| *x -= length * g);
        best = best.min(value);
        [best, length]
    };
    (0..=steps).map(step).collect()
}

fn kelley_like(rows: &[Vec<f64>], start: &[f64], steps: usize) -> Result<Curve> {
    let (mut method, mut curve) = (KelleyLike::new(start, 1.0, 1.0, steps)?, Curve::new());
    while let Some((value, slope)) = method.ask().map(|x| largest(rows, x)) {
        method.tell(value, &slope)?;
        curve.push([method.best_value(), method.guarantee()]);
    }
    Ok(curve)
}

/// The subgame perfect method with `τ′ = τₙ₋₁`, `z′ = zₙ` and the last proximal point in place of the best.
fn optimal_proximal(weights: &[f64], start: &[f64], steps: usize) -> Curve {
    let (mut y, mut z, mut tau, mut best) = (start.to_vec(), start.to_vec(), 0.0f64, f64::INFINITY);
    let step = |_| {
        let growth = 1.0 + (1.0 + 2.0 * tau).sqrt();
        tau += growth;
        let x: Vec<f64> = y.iter().zip(&z).map(|(y, z)| y + growth / tau * (z - y)).collect();
        let (point, value) = shrunk(weights, &x);
        z.iter_mut().zip(x.iter().zip(&point)).for_each(|(z, (x, y))| *z -= growth * (x - y));
        (y, best) = (point, best.min(value));
        [best, 0.5 / tau]
    };
    (0..=steps).map(step).collect()
}

fn proximal_point(weights: &[f64], start: &[f64], steps: usize) -> Result<Curve> {
    let (mut method, mut curve) = (ProximalPoint::new(start, 1.0, steps)?, Curve::new());
    while let Some((point, value)) = method.ask().map(|x| shrunk(weights, x)) {
        method.tell(&point, value)?;
        curve.push([method.best_value(), 0.5 / method.tau()]);
    }
    Ok(curve)
}
