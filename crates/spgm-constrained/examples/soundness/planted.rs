//! Convex problems with a known minimum. All data are short binary fractions, so that it is known exactly.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_constrained::{ConstrainedOutcome, Constraints, Functions, Matrix, Solver};
use spgm_core::{Facts, Precision, Settings, Stopping};

const INFINITY: f64 = f64::INFINITY;

/// With `d = x − centre`: `offset + slopes·d + ½ Σ (rootⱼ·d)² + ½ ridge·‖d‖²`.
struct Quadratic {
    offset: f64,
    slopes: Vec<f64>,
    roots: Vec<Vec<f64>>,
    ridge: f64,
}

pub struct Planted {
    pub minimum: f64,
    pub gap: f64,
    pub is_single: bool,
    centre: Vec<f64>,
    start: Vec<f64>,
    /// The power of two that each variable is measured in.
    units: Vec<f64>,
    /// Whether products are formed with `x` and the centre apart, so that they cancel.
    is_expanded: bool,
    objective: Quadratic,
    rows: Vec<Quadratic>,
    constraints: Constraints,
    settings: Settings,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn eighths(random: &mut ChaCha8Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| f64::from(random.random_range(-16..=16)) / 8.0).collect()
}

impl Planted {
    /// Multipliers reach 2²⁰. Some active sides have none, and some rows repeat others.
    pub fn new(seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, is_single) = (random.random_range(1..7), random.random_bool(0.2));
        let largest = [0, 0, 8, 20][random.random_range(0..4)];
        let force = |random: &mut ChaCha8Rng| {
            if random.random_bool(0.25) { 0.0 } else { 2f64.powi(random.random_range(-3..=largest)) }
        };
        let (centre, mut slopes) = (eighths(random, n), vec![0.0; n]);
        let units: Vec<f64> = (0..n).map(|_| 2f64.powi(random.random_range(-10..10))).collect();
        let (mut constraints, mut rows, mut last) = (Constraints::new(), Vec::new(), eighths(random, n));
        for _ in 0..random.random_range(1..=n + 1) {
            let row = if random.random_bool(0.2) {
                last.iter().map(|a| 2.0 * a).collect()
            } else {
                eighths(random, n)
            };
            let (kind, slack) = (random.random_range(0..4), if random.random_bool(0.25) { 0.5 } else { 0.0 });
            let multiplier = if slack == 0.0 { force(random) } else { 0.0 };
            (0..n).for_each(|i| slopes[i] -= multiplier * row[i]);
            constraints = if kind == 0 {
                let roots = vec![eighths(random, n)];
                rows.push(Quadratic { offset: 1.0 - slack, slopes: row.clone(), roots, ridge: 0.25 });
                constraints.with_nonlinear(1, -INFINITY, 1.0)
            } else {
                let (side, scaled) =
                    (dot(&row, &centre) + slack, (0..n).map(|i| row[i] / units[i]).collect::<Vec<_>>());
                let lower = if kind == 1 && slack == 0.0 { side } else { -INFINITY };
                constraints.with_linear(Matrix::from_rows(&[scaled]).unwrap(), lower, side)
            }
            .unwrap();
            last = row;
        }
        let (mut lower, mut upper, mut weights) = (vec![-INFINITY; n], vec![INFINITY; n], vec![0.0; n]);
        let (has_box, has_l1) = (random.random_bool(0.3), random.random_bool(0.2));
        for i in 0..n {
            if has_box {
                (lower[i], upper[i]) = (-4.0 * units[i], 4.0 * units[i]);
            }
            if random.random_bool(0.2) {
                (lower[i], slopes[i]) = (centre[i] * units[i], slopes[i] + force(random));
            }
            if has_l1 {
                (weights[i], slopes[i]) = (
                    0.5 / units[i],
                    slopes[i] - if centre[i] == 0.0 { 0.25 } else { 0.5 * centre[i].signum() },
                );
            }
        }
        let (offset, ridge) =
            ([0.0, 1.0, 1024.0][random.random_range(0..3)], [0.0, 0.125, 1.0][random.random_range(0..3)]);
        let roots = (0..random.random_range(0..=n + 1)).map(|_| eighths(random, n)).collect();
        let stated = if random.random_bool(0.4) { ridge } else { 0.0 };
        let facts = Facts::new()
            .with_strong_convexity(units.iter().map(|unit| stated / (unit * unit)).collect::<Vec<_>>());
        let size = 1.0 + offset + slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        let gap = size
            * 10f64.powi(-if is_single { random.random_range(1..6) } else { random.random_range(4..14) });
        let settings = Settings::new()
            .with_stopping(Stopping::new().with_proved_gap_tolerance(gap).unwrap().with_budget(2000).unwrap())
            .with_precision(if is_single { Precision::Single } else { Precision::Double })
            .with_facts(facts.unwrap());
        Self {
            minimum: offset + (0..n).map(|i| weights[i] * units[i] * centre[i].abs()).sum::<f64>(),
            start: eighths(random, n).iter().zip(&units).map(|(x, unit)| 1.7 * x * unit).collect(),
            is_expanded: random.random_bool(0.5),
            objective: Quadratic { offset, slopes, roots, ridge },
            settings: settings.with_bounds(lower, upper).unwrap().with_l1_regularization(weights).unwrap(),
            gap,
            is_single,
            centre,
            units,
            rows,
            constraints,
        }
    }

    /// The value and the gradient, with every operation rounded to the precision.
    fn evaluate(&self, of: &Quadratic, x: &[f64], gradient: &mut [f64]) -> f64 {
        let round = |value: f64| if self.is_single { f64::from(value as f32) } else { value };
        let x: Vec<f64> = x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect();
        let d: Vec<f64> = x.iter().zip(&self.centre).map(|(x, centre)| round(x - centre)).collect();
        let along = |row: &[f64]| {
            let (first, of) = if self.is_expanded { (-dot(row, &self.centre), &x) } else { (0.0, &d) };
            row.iter().zip(of).fold(round(first), |sum, (a, x)| round(sum + round(a * x)))
        };
        let mut value = round(of.offset + along(&of.slopes));
        for (i, d) in d.iter().enumerate() {
            (value, gradient[i]) =
                (round(value + round(0.5 * of.ridge * d * d)), round(of.slopes[i] + of.ridge * d));
        }
        for root in &of.roots {
            let residual = along(root);
            value = round(value + round(0.5 * residual * residual));
            gradient.iter_mut().zip(root).for_each(|(slope, a)| *slope = round(*slope + round(a * residual)));
        }
        gradient.iter_mut().zip(&self.units).for_each(|(slope, unit)| *slope /= unit);
        value
    }

    pub fn solve(&self) -> ConstrainedOutcome {
        let n = self.start.len();
        let value = |of: &Quadratic, x: &[f64]| self.evaluate(of, x, &mut vec![0.0; n]);
        let mut functions = Functions::new(|x| value(&self.objective, x))
            .with_gradient(|x, gradient| _ = self.evaluate(&self.objective, x, gradient))
            .with_rows(|x, values| {
                values.iter_mut().zip(&self.rows).for_each(|(out, row)| *out = value(row, x))
            })
            .with_jacobian(|x, all| {
                all.chunks_mut(n).zip(&self.rows).for_each(|(out, row)| _ = self.evaluate(row, x, out))
            });
        Solver::new(&self.settings, &self.constraints, &self.start).unwrap().minimize(&mut functions).unwrap()
    }

    /// Whether the outcome claims what is not so: too high a bound, a gap that it has not proved, or no feasible point.
    pub fn is_false(&self, outcome: &ConstrainedOutcome) -> bool {
        outcome.lower_bound().is_some_and(|bound| bound > self.minimum)
            || (outcome.is_success() && outcome.value() > self.minimum + self.gap)
            || outcome.conflict().is_some_and(|conflict| conflict.is_proved)
    }
}
