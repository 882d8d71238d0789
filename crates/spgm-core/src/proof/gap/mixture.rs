//! Mixes the models of two recent evaluations.
//!
//! A variable with no strong convexity, such as an intercept, costs a model its slope times its whole
//! range. Two evaluations whose slopes there have opposite signs can be weighted to cancel that.

use super::model::{ARITHMETIC, Computed, Known, Lower, Model};
use crate::linalg::{self, Ring};
use crate::run::sample::Sample;

/// The evaluations that are kept. Five nearly always have both signs among them.
pub(super) const RECENT: usize = 5;

/// What a model needs of an evaluation, besides its point and gradient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    /// `f`, less its allowance.
    pub value: f64,
    /// The error of each entry of the gradient.
    pub error: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Mixture {
    /// Oldest first.
    readings: Vec<Reading>,
    points: Ring,
    gradients: Ring,
}

/// The kept models, written about the best point.
#[derive(Default)]
struct Centred {
    levels: [f64; RECENT],
    errors: [f64; RECENT],
    /// The part of each level that comes from the strong convexity.
    quadratics: [f64; RECENT],
    /// Of the slopes, over the variables that are strongly convex and free, weighted by `1/μ`.
    gram: [[f64; RECENT]; RECENT],
}

impl Mixture {
    pub fn new(dimension: usize) -> Self {
        let vectors = || Ring::zeros(RECENT, dimension);
        Self { readings: Vec::with_capacity(RECENT), points: vectors(), gradients: vectors() }
    }

    pub fn push(&mut self, reading: Reading, [point, gradient]: [&[f64]; 2]) {
        if self.readings.len() == RECENT {
            self.readings.remove(0);
            self.points.rotate();
            self.gradients.rotate();
        }
        linalg::copy(&mut self.points[self.readings.len()], point);
        linalg::copy(&mut self.gradients[self.readings.len()], gradient);
        self.readings.push(reading);
    }

    /// Each evaluation with its point and gradient, oldest first.
    pub fn entries(&self) -> impl Iterator<Item = (Reading, [&[f64]; 2])> {
        self.readings.iter().enumerate().map(|(j, reading)| (*reading, [&self.points[j], &self.gradients[j]]))
    }

    /// The bound of the best pair. `flat` lists the variables with no strong convexity.
    pub(super) fn bound(&self, (centre, best): (&[f64], &Sample), flat: &[usize], known: Known<'_>) -> Lower {
        let slope = |j: usize, i: usize| {
            self.gradients[j][i] + known.convexity_at(i) * (centre[i] - self.points[j][i])
        };
        let Centred { levels, errors, quadratics, gram } = self.centre_on(centre, known);
        // Only a guide: the bound itself comes from the real vectors.
        let estimate = |a: usize, b: usize, share: f64| {
            let mix = |of: &dyn Fn(usize) -> f64| share * of(a) + (1.0 - share) * of(b);
            let fall = |&i: &usize| {
                known.region.term(i).fall(centre[i], mix(&|j| slope(j, i)), mix(&|j| errors[j]), 0.0)
            };
            mix(&|j| levels[j] - best.value - 0.5 * mix(&|k| gram[j][k])) - flat.iter().map(fall).sum::<f64>()
        };
        let (mut choice, mut highest) = (None, f64::NEG_INFINITY);
        for (a, b) in (0..self.readings.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let cancelling = flat.iter().map(|&i| slope(b, i) / (slope(b, i) - slope(a, i)));
            let vertex = (levels[a] - levels[b] + gram[b][b] - gram[a][b])
                / (gram[a][a] + gram[b][b] - 2.0 * gram[a][b]);
            for share in cancelling.chain([vertex]).filter(|share| (0.0..=1.0).contains(share)) {
                let value = estimate(a, b, share);
                if value > highest {
                    (choice, highest) = (Some((a, b, share)), value);
                }
            }
        }
        let Some((a, b, share)) = choice else { return Lower::NONE };
        let mix = |first: f64, second: f64| share * first + (1.0 - share) * second;
        let level = mix(levels[a], levels[b]) - ARITHMETIC * mix(levels[a].abs(), levels[b].abs());
        let slope = Computed(|i: usize| mix(slope(a, i), slope(b, i)));
        let lower = Model { point: centre, level, slope, error: mix(errors[a], errors[b]) }.minimum(known);
        // Its level rests on μ too, so its fall is counted from the evaluations themselves.
        let top =
            |j: usize| self.readings[j].value + known.region.penalty(&self.points[j]) + 2.0 * quadratics[j];
        Lower { fall: mix(top(a), top(b)) - lower.value, ..lower }
    }

    fn centre_on(&self, centre: &[f64], known: Known<'_>) -> Centred {
        let mut centred = Centred::default();
        let (mut sizes, mut shifts) = ([0.0; RECENT], [0.0f64; RECENT]);
        let mut kept: [[&[f64]; 2]; RECENT] = [[centre; 2]; RECENT];
        kept.iter_mut().zip(self.entries()).for_each(|(place, (_, vectors))| *place = vectors);
        for (i, &x) in centre.iter().enumerate() {
            let (term, convexity) = (known.region.term(i), known.convexity_at(i));
            let mut slopes = [0.0; RECENT];
            for (j, (reading, [point, gradient])) in self.readings.iter().zip(kept).enumerate() {
                let (step, shift) = (x - point[i], convexity * (x - point[i]));
                centred.levels[j] += step * (gradient[i] + 0.5 * shift) - reading.error * step.abs();
                centred.quadratics[j] += 0.5 * step * shift;
                sizes[j] += step.abs() * (gradient[i].abs() + shift.abs());
                shifts[j] = shifts[j].max(shift.abs());
                slopes[j] = gradient[i] + shift + term.weight.copysign(x);
            }
            if convexity > 0.0 && !term.is_kink(x) {
                for (row, slope) in centred.gram.iter_mut().zip(slopes) {
                    let scaled = slope / convexity;
                    row.iter_mut().zip(slopes).for_each(|(sum, other)| *sum += scaled * other);
                }
            }
        }
        let rounding = ARITHMETIC + centre.len() as f64 * f64::EPSILON;
        for (j, reading) in self.readings.iter().enumerate() {
            centred.levels[j] += reading.value - rounding * sizes[j];
            centred.errors[j] = reading.error + ARITHMETIC * shifts[j];
        }
        centred
    }
}
