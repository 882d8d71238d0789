//! Random convex problems with a planted minimiser, so that the true gap is known.

use rand::{Rng, RngExt};

/// A convex function of one variable with `φ(0) = φ'(0) = 0` and `φ'' ≤ 1`.
#[derive(Clone, Copy, Debug)]
enum Shape {
    Square,
    Huber,
    PseudoHuber,
    Hinge,
    /// The logistic loss of a row that the minimiser gives this probability, less its tangent there.
    Logistic(f64),
}

/// `eˣ − 1 − x`, without cancellation.
fn exponential_excess(x: f64) -> f64 {
    if x.abs() > 0.5 {
        return x.exp_m1() - x;
    }
    (3..18).rev().fold(1.0, |series, k| 1.0 + series * x / f64::from(k)) * 0.5 * x * x
}

impl Shape {
    fn at(self, t: f64) -> (f64, f64) {
        match self {
            Self::Huber if t.abs() > 1.0 => (t.abs() - 0.5, t.signum()),
            Self::Hinge if t < 0.0 => (0.0, 0.0),
            Self::PseudoHuber => (t * t / (1.0 + t.hypot(1.0)), t / t.hypot(1.0)),
            Self::Logistic(p) if t.abs() > 100.0 => {
                let (above, below) = (p.ln() + (1.0 - p) * t, (-p).ln_1p() - p * t);
                let slope = 1.0 / (1.0 + (below - above).exp()) - p;
                (above.max(below) + (-(above - below).abs()).exp().ln_1p(), slope)
            }
            Self::Logistic(p) => {
                let excess = (1.0 - p) * exponential_excess(-p * t) + p * exponential_excess((1.0 - p) * t);
                (excess.ln_1p(), p * (1.0 - p) * t.exp_m1() / (1.0 + p * t.exp_m1()))
            }
            _ => (0.5 * t * t, t),
        }
    }
}

/// With `u = x − x*`, `f(x) = offset + scale·Σ φⱼ(aⱼ·u) + Σ (ridgeᵢ·uᵢ²/2 + tiltᵢ·uᵢ)`. The tilt is what
/// makes `x*` the minimiser of `f + Σ weightsᵢ·|xᵢ|` between `lower` and `upper`.
#[derive(Clone, Debug)]
pub struct Planted {
    rows: Vec<(Shape, Vec<f64>)>,
    pub minimizer: Vec<f64>,
    pub start: Vec<f64>,
    pub scale: f64,
    pub offset: f64,
    /// Whether the oracle computes `a·x − a·x*`, and so rounds as real least squares does.
    pub cancels: bool,
    pub ridge: Vec<f64>,
    tilt: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Planted {
    /// Rows may be fewer than columns, and their lengths span up to three decades.
    pub fn random(rng: &mut impl Rng, dimension: usize) -> Self {
        let shapes = [Shape::Square, Shape::Huber, Shape::PseudoHuber, Shape::Hinge];
        let (common, mixed) = (shapes[rng.random_range(0..4)], rng.random_bool(0.3));
        let (decades, diagonal) = (f64::from(rng.random_range(0..4)), rng.random_bool(0.3));
        let count = if diagonal { dimension } else { rng.random_range(1..=2 * dimension) };
        let rows = (0..count)
            .map(|j| {
                let length = 10f64.powf(-decades * rng.random::<f64>());
                let shape = if mixed { shapes[rng.random_range(0..4)] } else { common };
                let mut entry = |i| if diagonal { f64::from(i == j) } else { rng.random_range(-1.0..1.0) };
                (shape, (0..dimension).map(|i| length * entry(i)).collect())
            })
            .collect();
        let distance = 10f64.powf(rng.random_range(-1.0..2.0));
        let minimizer: Vec<f64> = (0..dimension).map(|_| rng.random_range(-1.0..1.0)).collect();
        let start = minimizer.iter().map(|x| x + distance * rng.random_range(-1.0..1.0)).collect();
        let [ridge, tilt, lower, upper, weights] =
            [0.0, 0.0, f64::NEG_INFINITY, f64::INFINITY, 0.0].map(|entry| vec![entry; dimension]);
        Self {
            rows,
            minimizer,
            start,
            scale: 1.0,
            offset: 0.0,
            cancels: rng.random_bool(0.3),
            ridge,
            tilt,
            lower,
            upper,
            weights,
        }
    }

    /// A regression with more rows than columns, by least squares or by the logistic loss. `rarest` is
    /// the least probability of a row at the minimiser: a tiny one makes the classes nearly separable.
    pub fn regression(rng: &mut impl Rng, dimension: usize, rarest: Option<f64>) -> Self {
        let problem = Self::random(rng, dimension);
        let rows = (0..dimension + rng.random_range(1..=dimension + 2)).map(|_| {
            let shape = rarest.map_or(Shape::Square, |p| Shape::Logistic(0.5 * p.powf(rng.random())));
            (shape, (0..dimension).map(|_| rng.random_range(-1.0..1.0)).collect())
        });
        Self { rows: rows.collect(), ..problem }
    }

    /// Makes the last column a combination of the others, plus this share of what it was.
    pub fn make_collinear(&mut self, rng: &mut impl Rng, share: f64) {
        let last = self.start.len() - 1;
        let factors: Vec<f64> = (0..last).map(|_| f64::from(rng.random_range(-2..=2))).collect();
        self.rows.iter_mut().for_each(|(_, a)| a[last] = dot(&factors, a) + share * a[last]);
    }

    /// Moves some loose bounds to just beside the minimiser, by down to this share of their distance.
    pub fn crowd_bounds(&mut self, rng: &mut impl Rng, least: f64) {
        for (bound, at) in self.lower.iter_mut().chain(&mut self.upper).zip(self.minimizer.iter().cycle()) {
            if bound.is_finite() && rng.random_bool(0.3) {
                *bound = at + (*bound - at) * least.powf(rng.random());
            }
        }
    }

    /// Moves the start and the minimiser alike.
    pub fn shift(&mut self, by: f64) {
        self.start.iter_mut().chain(&mut self.minimizer).for_each(|x| *x += by);
    }

    /// Changes the unit of `x`.
    pub fn stretch(&mut self, factor: f64) {
        self.start.iter_mut().chain(&mut self.minimizer).for_each(|x| *x *= factor);
        self.rows.iter_mut().flat_map(|(_, a)| a).for_each(|a| *a /= factor);
    }

    /// Gives each variable a unit of its own, up to this many decades either way.
    pub fn mix_units(&mut self, rng: &mut impl Rng, decades: f64) {
        for i in 0..self.start.len() {
            let factor = 10f64.powf(rng.random_range(-decades..decades));
            (self.start[i], self.minimizer[i]) = (factor * self.start[i], factor * self.minimizer[i]);
            self.rows.iter_mut().for_each(|(_, a)| a[i] /= factor);
        }
    }

    /// Draws bounds around the minimiser: loose, active, degenerate and equal ones, and with `open`
    /// infinite ones too. Call it after any change of scale.
    pub fn plant_box(&mut self, rng: &mut impl Rng, open: bool) {
        let slope = self.smoothness() * self.radius();
        for (i, &at) in self.minimizer.iter().enumerate() {
            let room = [(); 2].map(|()| match open && rng.random_bool(0.4) {
                true => f64::INFINITY,
                false => (self.start[i] - at).abs() * 10f64.powf(rng.random_range(-1.0..3.0)),
            });
            let push =
                if rng.random_bool(0.2) { 0.0 } else { slope * 10f64.powf(rng.random_range(-5.0..0.0)) };
            let (below, above, push) = match rng.random_range(0..10) {
                0 | 1 => (0.0, room[1], push),
                2 | 3 => (room[0], 0.0, -push),
                4 => (0.0, 0.0, push),
                _ => (room[0], room[1], 0.0),
            };
            (self.lower[i], self.upper[i]) = (at - below, at + above);
            self.tilt[i] += push;
        }
    }

    /// Draws L1 weights, and moves some entries of the minimiser to zero. Call it before `plant_box`.
    pub fn plant_l1(&mut self, rng: &mut impl Rng) {
        let weight = self.smoothness() * self.radius() * 10f64.powf(rng.random_range(-5.0..0.0));
        for (i, at) in self.minimizer.iter_mut().enumerate() {
            self.weights[i] = weight * rng.random_range(0.5..1.0);
            if rng.random_bool(0.4) {
                (self.start[i], *at) = (self.start[i] - *at, 0.0);
            }
            let share =
                if *at == 0.0 { rng.random_range(-1.2f64..1.2).clamp(-1.0, 1.0) } else { at.signum() };
            self.tilt[i] = -share * self.weights[i];
        }
    }

    /// A number that `f` is never below, if the ridge term keeps the tilt from making it unbounded.
    pub fn floor(&self) -> Option<f64> {
        let dips = self
            .tilt
            .iter()
            .zip(&self.ridge)
            .filter(|(tilt, _)| **tilt != 0.0)
            .map(|(tilt, mu)| tilt * tilt / mu);
        let dip: f64 = dips.sum();
        Some(if dip > 0.0 { (self.offset - dip).next_down() } else { self.offset })
            .filter(|floor| floor.is_finite())
    }

    /// The L1 term.
    pub fn penalty(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.weights).map(|(x, w)| w * x.abs()).sum()
    }

    /// What changing each entry of the minimiser by this share of itself can cost, at most.
    pub fn blur(&self, share: f64) -> f64 {
        let shifts: Vec<f64> = self.minimizer.iter().map(|x| share * x.abs()).collect();
        let rows = self
            .rows
            .iter()
            .map(|(_, a)| a.iter().zip(&shifts).map(|(a, s)| a.abs() * s).sum::<f64>().powi(2));
        let own = shifts
            .iter()
            .enumerate()
            .map(|(i, s)| s * (self.ridge[i] * s + self.tilt[i].abs() + self.weights[i]));
        self.scale * rows.sum::<f64>() + own.sum::<f64>()
    }

    /// Gershgorin's bound on `‖A‖²`, which is exact for diagonal data and for one row.
    pub fn smoothness(&self) -> f64 {
        let row_sum = |a: &[f64]| self.rows.iter().map(|(_, b)| dot(a, b).abs()).sum::<f64>();
        self.scale * self.rows.iter().map(|(_, a)| row_sum(a)).fold(0.0, f64::max)
            + self.ridge.iter().copied().fold(0.0, f64::max)
    }

    pub fn radius(&self) -> f64 {
        self.start.iter().zip(&self.minimizer).map(|(x, y)| (x - y).powi(2)).sum::<f64>().sqrt()
    }

    /// The gap at a point of the box, L1 term included, free of the oracle's cancellation.
    pub fn gap(&self, x: &[f64]) -> f64 {
        let own = x.iter().zip(&self.minimizer).enumerate().map(|(i, (x, at))| {
            let (weight, sign) = (self.weights[i], if *at == 0.0 { x.signum() } else { at.signum() });
            (x - at) * (0.5 * self.ridge[i] * (x - at) + (self.tilt[i] + weight * sign))
                + weight * (x.abs() - sign * x)
        });
        self.scale * self.rows.iter().map(|(shape, a)| shape.at(self.residual(a, x)).0).sum::<f64>()
            + own.sum::<f64>()
    }

    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let mut sum = 0.0;
        for (shape, a) in &self.rows {
            let residual =
                if self.cancels { dot(a, x) - dot(a, &self.minimizer) } else { self.residual(a, x) };
            let (value, slope) = shape.at(residual);
            sum += value;
            gradient.iter_mut().zip(a).for_each(|(g, a)| *g += self.scale * slope * a);
        }
        let mut own = 0.0;
        for (i, ((g, x), at)) in gradient.iter_mut().zip(x).zip(&self.minimizer).enumerate() {
            *g += self.ridge[i] * (x - at) + self.tilt[i];
            own += (x - at) * (0.5 * self.ridge[i] * (x - at) + self.tilt[i]);
        }
        self.offset + (self.scale * sum + own)
    }

    fn residual(&self, a: &[f64], x: &[f64]) -> f64 {
        a.iter().zip(x).zip(&self.minimizer).map(|((a, x), y)| a * (x - y)).sum()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
