//! A peer for full memory: Al-Baali's self-scaled Broyden method with a dense matrix and a line search
//! for the strong Wolfe conditions. It shares no code with spgm-core.

use faer::{Col, Mat, Scale};

use crate::peers::Watched;

const DECREASE: f64 = 1e-4;
const FLATTENING: f64 = 0.9;
const TRIALS: usize = 30;

/// A point of the search line.
#[derive(Clone)]
struct Point {
    step: f64,
    value: f64,
    slope: f64,
    gradient: Col<f64>,
}

fn evaluate(oracle: &mut Watched<'_>, x: &Col<f64>, step: f64, direction: &Col<f64>) -> Option<Point> {
    let (at, mut gradient): (Vec<f64>, _) =
        ((x + Scale(step) * direction).iter().copied().collect(), vec![0.0; x.nrows()]);
    let value = oracle(&at, &mut gradient)?;
    let gradient = Col::from_fn(at.len(), |i| gradient[i]);
    Some(Point { step, value, slope: gradient.transpose() * direction, gradient })
}

/// Runs until `oracle` returns `None` or a line search fails.
pub fn run(start: &[f64], oracle: &mut Watched<'_>) -> Option<()> {
    let (dimension, mut x) = (start.len(), Col::from_fn(start.len(), |i| start[i]));
    let mut here = evaluate(oracle, &x, 0.0, &x)?;
    let mut inverse = Scale(1.0 / here.gradient.norm_l2()) * Mat::<f64>::identity(dimension, dimension);
    loop {
        let direction = -(&inverse * &here.gradient);
        here = Point { step: 0.0, slope: here.gradient.transpose() * &direction, ..here };
        let next = search(&here, |step| evaluate(oracle, &x, step, &direction))?;
        let (s, y) = (Scale(next.step) * &direction, &next.gradient - &here.gradient);
        let hy = &inverse * &y;
        let (sy, yhy): (f64, f64) = (s.transpose() * &y, y.transpose() * &hy);
        let (b, h) = (-next.step * next.step * here.slope / sy, yhy / sy);
        let a = (h * b - 1.0).max(f64::EPSILON);
        let low = (h * (1.0 - (a / (1.0 + a)).sqrt())).min(1.0);
        let theta = ((1.0 - b) / b).min(1.0 / low).max((low - 1.0) / a);
        let (sigma, high) = (1.0 + a * theta, (1.0 / b).min(1.0));
        let root = sigma.powf(1.0 / (1.0 - dimension as f64));
        let tau = if theta <= 0.0 { (high * root).min(sigma) } else { high * root.min(1.0 / theta) };
        let weight = (1.0 - theta) / sigma * yhy;
        let w = Scale(1.0 / sy) * &s - Scale(1.0 / yhy) * &hy;
        for j in 0..dimension {
            let (of_hy, of_w, of_s) = (hy[j] / yhy, weight * w[j], s[j] / sy);
            for (i, entry) in inverse.col_as_slice_mut(j).iter_mut().enumerate() {
                *entry = (*entry - of_hy * hy[i] + of_w * w[i]) / tau + of_s * s[i];
            }
        }
        (x, here) = (&x + &s, next);
    }
}

/// Nocedal and Wright's algorithms 3.5 and 3.6, with cubic interpolation.
fn search(base: &Point, mut at: impl FnMut(f64) -> Option<Point>) -> Option<Point> {
    let (mut low, mut high, mut step): (Point, Option<Point>, f64) = (base.clone(), None, 1.0);
    for _ in 0..TRIALS {
        let trial = at(step)?;
        if trial.value > base.value + DECREASE * step * base.slope || trial.value >= low.value {
            high = Some(trial);
        } else if trial.slope.abs() <= -FLATTENING * base.slope {
            return Some(trial);
        } else {
            let has_turned = trial.slope * high.as_ref().map_or(1.0, |high| high.step - low.step) >= 0.0;
            let before = std::mem::replace(&mut low, trial);
            high = if has_turned { Some(before) } else { high };
        }
        step = high.as_ref().map_or(4.0 * step, |high| {
            let width = high.step - low.step;
            let mean = low.slope + high.slope - 3.0 * (high.value - low.value) / width;
            let root = (mean * mean - low.slope * high.slope).max(0.0).sqrt().copysign(width);
            let share = 1.0 - (high.slope + root - mean) / (high.slope - low.slope + 2.0 * root);
            low.step + width * if share.is_finite() { share.clamp(0.05, 0.95) } else { 0.5 }
        });
    }
    None
}
