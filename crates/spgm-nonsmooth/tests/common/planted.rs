//! Random sums of maxima whose minimiser is planted. The data are small integers times powers of two, so the
//! minimum is exact, while the function is evaluated with rounding. Most vertices are degenerate: pieces repeat,
//! more than `n + 1` meet, zero lies on the edge of the subdifferential, or the minimisers fill a face.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Facts, Memory, Outcome, Precision, Settings, Stopping};

use super::suite::{Affine, SumOfMaxima};
use super::{add, dot, proved_gap};

/// A sum of two numbers, the second of which is below the rounding of the first.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Wide(f64, f64);

impl Wide {
    fn of_sum(a: f64, b: f64) -> Self {
        let (sum, added) = (a + b, (a + b) - a);
        Self(sum, (a - (sum - added)) + (b - added))
    }

    fn plus_product(self, a: f64, b: f64) -> Self {
        let Self(high, low) = Self::of_sum(self.0, a * b);
        Self::of_sum(high, low + self.1 + a.mul_add(b, -(a * b)))
    }
}

pub struct Planted {
    pub settings: Settings,
    pub start: Vec<f64>,
    pub function: SumOfMaxima,
    /// In the units of `function`; the run sees variable `i` multiplied by `units[i]`.
    minimizer: Vec<f64>,
    units: Vec<f64>,
    /// The function less its tangent plane at the minimiser, in `x − minimizer`. No term is negative.
    excess: SumOfMaxima,
    l1_weights: Vec<f64>,
    /// The subgradient of the bounds and the L1 term that makes the minimiser one.
    balance: Vec<f64>,
    is_single: bool,
    /// Whether the function is evaluated as it is written. Its terms may then cancel by more than a proof grants.
    pub cancels: bool,
}

impl Planted {
    pub fn new(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = if rng.random_bool(0.02) { rng.random_range(5..12) } else { rng.random_range(1..5) };
        let integer = |rng: &mut ChaCha8Rng, most: i32| f64::from(rng.random_range(-most..=most));
        let (is_single, has_terms, has_units) =
            (rng.random_bool(0.1), rng.random_bool(0.5), rng.random_bool(0.5));
        let far = if rng.random_bool(0.2) && !is_single { 1000 } else { 3 };
        let minimizer: Vec<f64> = (0..n).map(|_| integer(rng, far)).collect();
        let units: Vec<f64> = (0..n).map(|_| if has_units { integer(rng, 30).exp2() } else { 1.0 }).collect();

        let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
        let (mut l1_weights, mut balance) = (vec![0.0; n], vec![0.0; n]);
        for i in (0..n).filter(|_| has_terms) {
            let x = minimizer[i];
            l1_weights[i] = integer(rng, 2).max(0.0);
            balance[i] = l1_weights[i] * if x == 0.0 { integer(rng, 2) / 2.0 } else { x.signum() };
            for (bound, side) in [(&mut lower[i], -1.0), (&mut upper[i], 1.0)] {
                match rng.random_range(0..4) {
                    0 => (*bound, balance[i]) = (x, balance[i] + side * integer(rng, 1).abs()),
                    1 => *bound = x + side * integer(rng, 10).exp2(),
                    _ => {}
                }
            }
        }

        let ridge = if rng.random_bool(0.3) { f64::from(rng.random_range(-10..2)).exp2() } else { 0.0 };
        let mut tangent: Vec<f64> = balance.iter().zip(&minimizer).map(|(h, x)| h + ridge * x).collect();
        let (mut terms, mut excess) = (Vec::new(), Vec::new());
        for _ in 0..rng.random_range(1..3 * n + 2) {
            let size = if rng.random_bool(0.1) && !is_single {
                f64::from(rng.random_range(-20..0)).exp2()
            } else {
                1.0
            };
            let mut piece = |is_active: bool| {
                let slope: Vec<f64> = (0..n).map(|_| size * integer(rng, 3)).collect();
                (slope, if is_active { 0.0 } else { size * integer(rng, 4).min(0.0) })
            };
            let pieces = [piece(true), piece(true), piece(false), piece(false)];
            let pieces = &pieces[..rng.random_range(2..=4)];
            let share = f64::from(rng.random_range(0..=4)) / 4.0;
            let chosen: Vec<f64> =
                pieces[0].0.iter().zip(&pieces[1].0).map(|(a, b)| a + share * (b - a)).collect();
            add(&mut tangent, 1.0, &chosen);
            let less_chosen = |slope: &[f64]| slope.iter().zip(&chosen).map(|(a, s)| a - s).collect();
            excess.push(pieces.iter().map(|(slope, depth)| (less_chosen(slope), *depth)).collect());
            terms.push(
                pieces.iter().map(|(slope, depth)| (slope.clone(), depth - dot(slope, &minimizer))).collect(),
            );
        }
        let level = if rng.random_bool(0.3) {
            0.0
        } else {
            integer(rng, 1) * f64::from(rng.random_range(0..20)).exp2()
        };
        let offset = level + dot(&tangent, &minimizer) - 0.5 * ridge * dot(&minimizer, &minimizer);
        terms.push(vec![(tangent.iter().map(|slope| -slope).collect(), offset)]);

        let per_unit = |list: &[f64], power: i32| -> Vec<f64> {
            list.iter().zip(&units).map(|(x, unit)| x * unit.powi(power)).collect()
        };
        let mut facts = Facts::new();
        if rng.random_bool(0.5) {
            facts = facts.with_strong_convexity(per_unit(&vec![ridge; n], -2)).unwrap();
        }
        if !has_terms && rng.random_bool(0.1) {
            facts = facts.with_floor(level).unwrap();
        }
        let gap =
            10f64.powf(rng.random_range(if is_single { -5.0 } else { -13.0 }..0.0)) * level.abs().max(1.0);
        let precision = if is_single { Precision::Single } else { Precision::Double };
        let rules = Stopping::new().with_proved_gap_tolerance(gap).unwrap();
        let mut settings = Settings::new().with_precision(precision).with_facts(facts);
        settings = if rng.random_bool(0.9) { settings.with_stopping(rules) } else { settings };
        settings = settings.with_bounds(per_unit(&lower, 1), per_unit(&upper, 1)).unwrap();
        settings = settings.with_l1_regularization(per_unit(&l1_weights, -1)).unwrap();
        if rng.random_bool(0.1) {
            settings = settings
                .with_memory(Memory::Last(rng.random_range(2..n + 4)))
                .unwrap()
                .with_budget(100)
                .unwrap();
        }
        let distance = [0.0, 1e-6, 1.0, 1.0, 1.0, 1e3][rng.random_range(0..6)];
        let start: Vec<f64> = minimizer.iter().map(|x| x + distance * rng.random_range(-3.0..3.0)).collect();
        let start = if rng.random_bool(0.3) { vec![0.0; n] } else { per_unit(&start, 1) };
        let (function, excess) = (SumOfMaxima { terms, ridge }, SumOfMaxima { terms: excess, ridge });
        Self {
            settings,
            start,
            function,
            minimizer,
            units,
            excess,
            l1_weights,
            balance,
            is_single,
            cancels: false,
        }
    }

    fn in_own_units(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.units).map(|(x, unit)| x / unit).collect()
    }

    pub fn evaluate(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let round = |x: f64| if self.is_single { f64::from(x as f32) } else { x };
        let x = self.in_own_units(point);
        let value = if self.cancels {
            self.function.evaluate(&x, gradient)
        } else {
            self.evaluate_within_rounding(&x, gradient)
        };
        gradient.iter_mut().zip(&self.units).for_each(|(g, unit)| *g = round(*g / unit));
        round(value)
    }

    /// Evaluates in twice the precision, and then errs by up to half of what a proof grants.
    fn evaluate_within_rounding(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let ridge = self.function.ridge;
        let mut sum = x.iter().fold(Wide::default(), |sum, x| sum.plus_product(0.5 * ridge * x, *x));
        gradient.fill(0.0);
        for pieces in &self.function.terms {
            let value = |(slope, offset): &Affine| {
                slope
                    .iter()
                    .zip(x)
                    .fold(sum.plus_product(*offset, 1.0), |sum, (a, x)| sum.plus_product(*a, *x))
            };
            let values = pieces.iter().map(|piece| (value(piece), &piece.0));
            let (most, slope) = values.max_by(|a, b| a.0.partial_cmp(&b.0).unwrap()).unwrap();
            add(gradient, 1.0, slope);
            sum = most;
        }
        add(gradient, ridge, x);
        let mut bits = x.iter().fold(1u64, |bits, x| (bits ^ x.to_bits()).rotate_left(29));
        let mut error = || {
            bits = bits.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            16.0 * self.settings.precision().epsilon() * [-1.0, 0.0, 0.0, 1.0][(bits >> 62) as usize]
        };
        let size = sum.0.abs() + gradient.iter().zip(x).map(|(g, x)| (g * x).abs()).sum::<f64>();
        gradient.iter_mut().for_each(|g| *g += error() * *g);
        sum.0 + error() * size
    }

    pub fn solve(&self) -> Outcome {
        spgm_nonsmooth::minimize(&self.settings, &self.start, |x, gradient| self.evaluate(x, gradient))
            .unwrap()
    }

    /// `F(point) − F*`, with no cancellation of large terms.
    pub fn true_gap(&self, point: &[f64]) -> f64 {
        let point = self.in_own_units(point);
        let step: Vec<f64> = point.iter().zip(&self.minimizer).map(|(x, best)| x - best).collect();
        let own = |i: usize| {
            self.l1_weights[i] * (point[i].abs() - self.minimizer[i].abs()) - self.balance[i] * step[i]
        };
        self.excess.evaluate(&step, &mut step.clone()) + (0..step.len()).map(own).sum::<f64>()
    }

    pub fn has_false_gap(&self, outcome: &Outcome) -> bool {
        proved_gap(outcome).is_some_and(|gap| gap < self.true_gap(outcome.point()))
    }
}
