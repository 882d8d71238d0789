//! The proximal step: the minimiser of the cuts' maximum, plus `h`, plus `‖x − c‖²/2t` in a metric of the cuts.
//!
//! With slopes `gⱼ`, linearisation errors `eⱼ` and the gain `Δ` that is expected, the metric is a multiple of
//! `Σ gⱼgⱼᵀ/(eⱼ + Δ)`. For a quadratic each term is that of a BFGS update. The sum changes with the variables as
//! a Hessian does, so their units and their correlations do not matter.

use spgm_subproblem::qp::{DualActiveSet, Metric, Outcome, Program, Term};

use super::cuts::Plane;
use super::problem::Problem;
use crate::vector::{add, difference, dot};

/// The solver needs a curvature in the variable for the maximum. That of `1/(EPIGRAPH·t·Δ)` changes `t` by
/// about one part in this many, and costs as many roundings.
const EPIGRAPH: f64 = 1e3;
/// This share of its diagonal is added to the metric, so that it has a Cholesky factor.
const DIAGONAL: f64 = 1e-8;
/// A cut whose error is more than this many gains counts as in Dikin's metric. Otherwise one from high up an
/// exponential would stop its variables.
const RANGE: f64 = 1e6;
/// The share of the tolerance that a proof may spend on making its weights positive.
const TILT: f64 = 0.1;

/// The cutting-plane model around the centre.
#[derive(Clone)]
pub(super) struct Model<'a> {
    problem: &'a Problem,
    centre: &'a [f64],
    planes: &'a [Plane],
    /// The weights of the last step, whose support is the solver's first guess.
    pub weights: Vec<f64>,
    shape: Shape,
    /// The point that the metric is taken at, and how far each cut is below the highest there.
    anchor: Vec<f64>,
    slacks: Vec<f64>,
    /// Without `t`; only the lower triangle is set.
    metric: Vec<f64>,
    /// How far each variable goes before a typical cut has changed by the gain.
    lengths: Vec<f64>,
}

/// Which metric a model has.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// `Σ gⱼgⱼᵀ/(eⱼ + gain)`.
    Curvature { gain: f64 },
    /// `Σ gⱼgⱼᵀ·tolerance/(eⱼ + tolerance)²`, which is Dikin's. Its ellipsoid has the shape of the set that the cuts
    /// leave for a minimiser. `size` is that of `F`.
    Enclosure { tolerance: f64, size: f64 },
}

impl Shape {
    fn gain(self) -> f64 {
        let (Self::Curvature { gain } | Self::Enclosure { tolerance: gain, .. }) = self;
        gain
    }
}

/// A change to the model that leads the step to a proof.
struct Tilt {
    /// Weights that the cuts get in any case.
    weights: Vec<f64>,
    slope: Vec<f64>,
}

pub(super) struct Step {
    pub point: Vec<f64>,
    /// By how much the model there is below the value at the centre.
    pub predicted: f64,
    /// The multipliers of the cuts.
    pub weights: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(
        problem: &'a Problem,
        centre: &'a [f64],
        planes: &'a [Plane],
        weights: Vec<f64>,
        shape: Shape,
    ) -> Self {
        let slacks = planes.iter().map(|plane| plane.depth.max(0.0)).collect();
        let (anchor, metric, lengths) = (centre.to_vec(), Vec::new(), Vec::new());
        let mut model = Self { problem, centre, planes, weights, shape, anchor, slacks, metric, lengths };
        model.set_metric();
        model
    }

    fn set_metric(&mut self) {
        let (problem, centre, planes, gain) = (self.problem, self.centre, self.planes, self.shape.gain());
        let (n, count) = (centre.len(), planes.len());
        // For `t = 1` the sum over `n` cuts would be about the Hessian. Steps that are `√n` times longer use enough
        // cuts not to jam: on the suite, the factors 1 and `n` take 10% and 40% more evaluations.
        let spanned = n.min(count) as f64;
        let (range, scale, size) = match self.shape {
            Shape::Curvature { .. } => (RANGE, spanned.sqrt(), gain),
            Shape::Enclosure { size, .. } => (1.0, spanned, size),
        };
        // The part of the slopes that `h` balances says nothing about curvature.
        let aggregate = Plane::mean(self.weights.iter().copied().zip(planes), n).slope;
        let balanced: Vec<f64> =
            (0..n).map(|i| problem.nearest_subgradient(i, centre[i], -aggregate[i])).collect();
        let (mut metric, mut squares) = (vec![0.0; n * n], vec![0.0; n]);
        for (plane, slack) in planes.iter().zip(&self.slacks) {
            let share = gain / (slack + gain);
            let root = share.sqrt() * ((range * share).min(1.0) * scale / (count as f64 * gain)).sqrt();
            let slope: Vec<f64> = plane.slope.iter().zip(&balanced).map(|(g, h)| root * (g + h)).collect();
            for (i, row) in metric.chunks_exact_mut(n).enumerate() {
                add(&mut row[..=i], slope[i], &slope);
                squares[i] += (root * (plane.slope[i].abs() + problem.l1_weights[i])).powi(2);
            }
        }
        self.lengths.clear();
        for (i, square) in squares.into_iter().enumerate() {
            // If no cut has a slope in a variable, a step as large as itself is taken to change `F` by `size`.
            let length = if square.is_normal() {
                (gain / square).sqrt()
            } else {
                centre[i].abs().max(1.0) * gain / size
            };
            metric[i * n + i] += if square.is_normal() { DIAGONAL * square } else { gain / length / length };
            self.lengths.push(length);
        }
        self.metric = metric;
    }

    /// By how much the model at `point` is below the value at the centre.
    pub fn predicted(&self, point: &[f64]) -> f64 {
        let step = difference(point, self.centre);
        let rise = |plane: &Plane| dot(&plane.slope, &step) - plane.depth.max(0.0);
        let most = self.planes.iter().map(rise).fold(f64::NEG_INFINITY, f64::max);
        self.problem.penalty(self.centre)
            - self.problem.penalty(point)
            - self.problem.curvature_along(&step)
            - most
    }

    /// The step for this `t`; `None` if the solver fails.
    pub fn step(&self, t: f64) -> Option<Step> {
        self.solve(t, None)
    }

    /// Multipliers for this `t` that are all positive, as the proof needs at a degenerate vertex.
    ///
    /// If the centre is at one end of the set that the cuts leave, the tilt drives the step towards the other, and
    /// costs too much. So the metric moves half of that way, which makes the next call's tilt fit better.
    pub fn positive_weights(&mut self, t: f64) -> Option<Vec<f64>> {
        let tilt = self.tilt(TILT, None);
        let step = self.solve(t, Some(&tilt))?;
        let (way, rest) = (difference(&step.point, self.centre), 1.0 - tilt.weights.iter().sum::<f64>());
        let rises: Vec<f64> = self.planes.iter().map(|plane| dot(&plane.slope, &way) - plane.depth).collect();
        let most = rises.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        self.slacks.iter_mut().zip(rises).for_each(|(slack, rise)| *slack = slack.midpoint(most - rise));
        self.anchor.iter_mut().zip(&step.point).for_each(|(x, end)| *x = x.midpoint(*end));
        self.weights = step.weights;
        self.set_metric();
        Some(tilt.weights.iter().zip(&self.weights).map(|(fixed, weight)| fixed + rest * weight).collect())
    }

    /// A step of this `length` in a direction in which the cuts rise little or not at all. Where there are
    /// several, `seed` chooses.
    pub fn probe(&self, t: f64, length: f64, seed: u64) -> Option<Step> {
        // Too strong a tilt would drive the step to where the cuts have risen.
        let mut steps = [TILT, 1e-3, 1e-5]
            .into_iter()
            .filter_map(|share| self.solve(t, Some(&self.tilt(share, Some(seed)))));
        let step = steps.find(|step| step.predicted > -self.shape.gain())?;
        let way = difference(&step.point, self.centre);
        let found = way
            .iter()
            .zip(&self.lengths)
            .fold(f64::MIN_POSITIVE, |most, (way, unit)| most.max(way.abs() / unit));
        let ends = self.centre.iter().zip(&way).enumerate();
        let point: Vec<f64> =
            ends.map(|(i, (x, way))| self.problem.admit(i, x + length * (way / found))).collect();
        Some(Step { predicted: self.predicted(&point), point, ..step })
    }

    /// Gives every cut a little weight, and every slope a margin towards a side that no bound closes. Each costs
    /// the proof about this share of the tolerance. With a seed there is also a slight push in a direction of its choosing.
    fn tilt(&self, share: f64, seed: Option<u64>) -> Tilt {
        let (n, tolerance) = (self.centre.len(), self.shape.gain());
        let price = share * tolerance;
        let weight = |slack: &f64| price / (self.planes.len() as f64 * (slack + tolerance));
        let margin = |i: usize| {
            let (Problem { lower, upper, l1_weights, convexity, .. }, x) = (self.problem, self.anchor[i]);
            let worth = |distance: f64| price / (n as f64 * distance.max(self.lengths[i]));
            match (lower[i].is_finite(), upper[i].is_finite()) {
                _ if convexity[i] > 0.0 => 0.0,
                (true, true) => 0.0,
                (true, false) => -worth(x - lower[i]),
                (false, true) => worth(upper[i] - x),
                (false, false) if x == 0.0 => 0.0,
                (false, false) => -worth(x.abs()).min(0.5 * l1_weights[i]).copysign(x),
            }
        };
        let push = |i: usize| {
            seed.map_or(0.0, |seed| {
                scattered(seed, i) * price / ((n * self.planes.len()) as f64 * self.lengths[i])
            })
        };
        Tilt {
            weights: self.slacks.iter().map(weight).collect(),
            slope: (0..n).map(|i| margin(i) + push(i)).collect(),
        }
    }

    fn solve(&self, t: f64, tilt: Option<&Tilt>) -> Option<Step> {
        let (n, Problem { lower, upper, l1_weights, convexity, .. }) = (self.centre.len(), self.problem);
        let mut hessian = vec![0.0; (n + 1) * (n + 1)];
        for (i, row) in self.metric.chunks_exact(n).enumerate() {
            add(&mut hessian[i * (n + 1)..], 1.0 / t, row);
            hessian[i * (n + 2)] += convexity[i];
        }
        hessian[n * (n + 2)] = 1.0 / (EPIGRAPH * t * self.shape.gain());
        let mut solver = DualActiveSet::new(Metric::of_hessian(&hessian)?);

        // The L1 term's slope at the centre goes into the rows, where it nearly cancels theirs.
        let sides = self.centre.iter().zip(l1_weights);
        let mut common: Vec<f64> =
            sides.map(|(x, weight)| if *x == 0.0 { 0.0 } else { weight.copysign(*x) }).collect();
        let linear: Vec<f64> = common.iter().map(|slope| -slope).chain([1.0]).collect();
        let fixed = tilt.map_or(&[][..], |tilt| &tilt.weights);
        let rest = 1.0 - fixed.iter().sum::<f64>();
        fixed.iter().zip(self.planes).for_each(|(weight, plane)| add(&mut common, *weight, &plane.slope));
        tilt.inspect(|tilt| add(&mut common, 1.0, &tilt.slope));
        let (mut matrix, mut rows) = (Vec::with_capacity(self.planes.len() * (n + 1)), Vec::new());
        for plane in self.planes {
            matrix.extend(plane.slope.iter().zip(&common).map(|(g, common)| rest * g + common).chain([-1.0]));
            let side = Term::between(f64::NEG_INFINITY, rest * plane.depth.max(0.0));
            rows.push(side.with_tolerance(1e-6 * self.shape.gain()));
        }
        let term =
            |(i, x): (usize, &f64)| Term::between(lower[i] - x, upper[i] - x).with_kink(-x, l1_weights[i]);
        let variables: Vec<Term> = self.centre.iter().enumerate().map(term).chain([Term::FREE]).collect();
        let program = Program::new(&linear, &variables, &matrix, &rows).ok()?;

        let used =
            self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0).map(|(j, _)| n + 1 + j);
        let guess: Vec<usize> = (0..n).filter(|&i| self.centre[i] == lower[i]).chain(used).collect();
        solver.hold(&program, &guess).ok()?;
        let outcome = solver.solve(&program).ok()?;
        (outcome == Outcome::Optimal).then_some(())?;

        let coordinate = |(i, (x, step)): (usize, (&f64, &f64))| {
            let reached = [lower[i], upper[i]].into_iter().find(|bound| bound - x == *step);
            self.problem.admit(i, reached.unwrap_or(x + step))
        };
        let point: Vec<f64> = self.centre.iter().zip(solver.point()).enumerate().map(coordinate).collect();
        let mut weights: Vec<f64> =
            solver.multipliers()[n + 1..].iter().map(|weight| (-weight).max(0.0)).collect();
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights.iter_mut().for_each(|weight| *weight /= total);
        let predicted = self.predicted(&point);
        predicted.is_finite().then_some(Step { point, predicted, weights })
    }
}

/// A number from −1 to 1 that follows no pattern, by SplitMix64's mixing function.
fn scattered(seed: u64, index: usize) -> f64 {
    let mut bits = ((seed << 16) + index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ (bits >> 31)) as i64 as f64 / i64::MAX as f64
}
