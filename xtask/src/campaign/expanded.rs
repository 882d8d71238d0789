//! Least squares evaluated as `xᵀ(AᵀA)x − 2bᵀAx + bᵀb`, in `f64` or in `f32` throughout.
//!
//! Near the minimum the value is what is left of far larger terms, so its error is beyond the
//! allowance. A bound may then be too small, but by no more than that error: more is a failure.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Facts, Memory, Precision, Status, Stopping, step};

use super::Passed;
use super::power::power;
use crate::contender::Contender;
use crate::suite::norm;

/// `‖A(x − x*)‖² + residual`, with `b = Ax*` on the rows of `A` and one more row that is all zero.
pub struct Expanded {
    rows: Vec<Vec<f64>>,
    minimizer: Vec<f64>,
    start: Vec<f64>,
    /// `AᵀA`, `Aᵀb` and `bᵀb`, rounded to the precision.
    gram: Vec<Vec<f64>>,
    moments: Vec<f64>,
    constant: f64,
    /// The strong convexity that rows of the identity give; 0 if there are none.
    convexity: f64,
    precision: Precision,
    contender: Contender,
    gap_tolerance: f64,
    budget: u64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// An operation in `f64` that is then rounded to `f32` gives the result of that operation in `f32`.
fn round(precision: Precision, x: f64) -> f64 {
    if precision == Precision::Single { f64::from(x as f32) } else { x }
}

impl Expanded {
    pub fn random(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let precision = if rng.random() { Precision::Single } else { Precision::Double };
        let dimension = power(rng, 0.0, 1.3) as usize;
        let draw = |rng: &mut ChaCha8Rng, size: f64| -> Vec<f64> {
            (0..dimension).map(|_| size * rng.random_range(-1.0..1.0)).collect()
        };
        let [size, length, distance] = [(); 3].map(|()| power(rng, -1.0, 1.0));
        let count = dimension + rng.random_range(0..=2 * dimension);
        let mut rows: Vec<Vec<f64>> = (0..count).map(|_| draw(rng, length)).collect();
        let ridge = if rng.random_bool(0.3) { length * power(rng, -1.0, 0.5) } else { 0.0 };
        rows.extend((0..dimension).map(|j| (0..dimension).map(|i| ridge * f64::from(i == j)).collect()));
        let minimizer = draw(rng, size);
        let start = match rng.random_range(0..3) {
            0 => vec![0.0; dimension],
            1 => draw(rng, size * distance),
            _ => {
                draw(rng, size * distance * 1e-2).iter().zip(&minimizer).map(|(step, at)| at + step).collect()
            }
        };
        let labels: Vec<f64> = rows.iter().map(|row| dot(row, &minimizer)).collect();
        let columns: Vec<Vec<f64>> =
            (0..dimension).map(|i| rows.iter().map(|row| row[i]).collect()).collect();
        let products =
            |with: &[f64]| columns.iter().map(|column| round(precision, dot(column, with))).collect();
        let squares = dot(&labels, &labels);
        let residual = if rng.random() { squares * power(rng, -4.0, 0.0) } else { 0.0 };
        let contender = match rng.random_range(0..8) {
            0 => Contender::Ogm,
            1 | 2 => Contender::Spgm(Memory::Last(10)),
            3 => Contender::GuardedKnown(10),
            _ => Contender::Guarded(10),
        };
        Self {
            gram: columns.iter().map(|column| products(column)).collect(),
            moments: products(&labels),
            constant: round(precision, squares + residual),
            convexity: 2.0 * ridge * ridge,
            start: start.into_iter().map(|x| round(precision, x)).collect(),
            gap_tolerance: if rng.random() {
                squares * precision.epsilon() * power(rng, -2.0, 6.0)
            } else {
                0.0
            },
            budget: power(rng, 0.5, 2.3) as u64,
            rows,
            minimizer,
            precision,
            contender,
        }
    }

    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let round = |x: f64| round(self.precision, x);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).fold(0.0, |sum, (a, b)| round(sum + round(a * b)));
        let image: Vec<f64> = self.gram.iter().map(|row| dot(row, x)).collect();
        for ((g, image), moment) in gradient.iter_mut().zip(&image).zip(&self.moments) {
            *g = 2.0 * round(image - moment);
        }
        round(round(dot(x, &image) - 2.0 * dot(&self.moments, x)) + self.constant)
    }

    /// `ε` times the size of the terms that cancel in the value at `x`.
    fn cancellation(&self, x: &[f64]) -> f64 {
        let sizes = |row: &[f64]| row.iter().zip(x).map(|(a, x)| (a * x).abs()).sum::<f64>();
        let squares: f64 = self.gram.iter().zip(x).map(|(row, x)| x.abs() * sizes(row)).sum();
        self.precision.epsilon() * (squares + 2.0 * sizes(&self.moments) + self.constant)
    }

    pub fn names(&self) -> Vec<&'static str> {
        vec![if self.precision == Precision::Single { "f32" } else { "f64" }]
    }

    pub fn run(&self) -> Result<Passed, String> {
        let offset = |x: &[f64]| x.iter().zip(&self.minimizer).map(|(x, at)| x - at).collect::<Vec<_>>();
        let radius = norm(&offset(&self.start));
        // Gershgorin's bound, with room for the rounding of the matrix.
        let row_sums = self.gram.iter().map(|row| row.iter().map(|entry| entry.abs()).sum::<f64>());
        let smoothness = 2.001 * row_sums.fold(0.0, f64::max);
        let build = || {
            let mut method =
                self.contender.method(&self.start, smoothness)?.expect("the campaign runs no peers");
            method.set_precision(self.precision);
            method.set_facts(Facts::new().with_strong_convexity(self.convexity)?)?;
            method.set_stopping(
                Stopping::new().with_budget(self.budget)?.with_proved_gap_tolerance(self.gap_tolerance)?,
            );
            Ok(method)
        };
        let mut method = build().map_err(|error: spgm_core::Error| error.to_string())?;
        let (mut passed, mut was_short) = (Passed::default(), [false; 2]);
        while passed.status == Status::Running {
            let Ok(status) =
                step(&mut *method, &mut |x: &[f64], gradient: &mut [f64]| self.evaluate(x, gradient));
            let solution = method.solution();
            (passed.status, passed.evaluations) = (status, solution.evaluations());
            let Some(certificate) = solution.certificate() else { continue };
            let offset = offset(solution.point());
            let gap: f64 = self.rows.iter().map(|row| dot(row, &offset).powi(2)).sum();
            let radius_bound = certificate.bound() * radius * radius + certificate.slack();
            let (bound, error) = (certificate.gap_bound(radius), self.cancellation(solution.point()));
            require!(
                gap <= bound.min(radius_bound) + error,
                "at evaluation {} the gap {gap:e} exceeds {bound:e} by more than the oracle's error {error:e}",
                passed.evaluations
            );
            was_short[0] |= gap > bound;
            was_short[1] |= certificate.gap().is_some_and(|proved| gap > proved);
            passed.checked += 1;
            passed.gaps_checked += u64::from(certificate.gap().is_some());
        }
        let is_single = self.precision == Precision::Single;
        let events = [
            (was_short[0] && is_single, "a bound too small by less than the oracle's error, in f32"),
            (was_short[0] && !is_single, "a bound too small by less than the oracle's error, in f64"),
            (was_short[1], "such a bound that needs no radius"),
            (method.solution().withdrawal().is_some(), "rounding taken for a contradiction"),
        ];
        passed.events.extend(events.into_iter().filter_map(|(holds, name)| holds.then_some(name)));
        Ok(passed)
    }
}

impl fmt::Display for Expanded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { contender, precision, start, convexity, gap_tolerance, .. } = self;
        write!(
            f,
            "{contender:?}, {precision:?}, d = {}, μ = {convexity:.1e}, tolerance {gap_tolerance:.1e}",
            start.len()
        )
    }
}
