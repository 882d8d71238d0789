//! Random convex problems with a planted minimiser, so that the true gap is known.

use rand::{Rng, RngExt};

/// A convex function of one variable with `φ(0) = φ'(0) = 0` and `φ'' ≤ 1`.
#[derive(Clone, Copy, Debug)]
enum Shape {
    Square,
    Huber,
    PseudoHuber,
    Hinge,
}

impl Shape {
    fn at(self, t: f64) -> (f64, f64) {
        match self {
            Self::Huber if t.abs() > 1.0 => (t.abs() - 0.5, t.signum()),
            Self::Hinge if t < 0.0 => (0.0, 0.0),
            Self::PseudoHuber => (t * t / (1.0 + t.hypot(1.0)), t / t.hypot(1.0)),
            _ => (0.5 * t * t, t),
        }
    }
}

/// `f(x) = offset + scale·Σ φⱼ(aⱼ·(x − x*))`.
#[derive(Clone, Debug)]
pub struct Planted {
    rows: Vec<(Shape, Vec<f64>)>,
    pub minimizer: Vec<f64>,
    pub start: Vec<f64>,
    pub scale: f64,
    pub offset: f64,
    /// Whether the oracle computes `a·x − a·x*`, and so rounds as real least squares does.
    pub cancels: bool,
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
        Self { rows, minimizer, start, scale: 1.0, offset: 0.0, cancels: rng.random_bool(0.3) }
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

    /// Gershgorin's bound on `‖A‖²`, which is exact for diagonal data and for one row.
    pub fn smoothness(&self) -> f64 {
        let row_sum = |a: &[f64]| self.rows.iter().map(|(_, b)| dot(a, b).abs()).sum::<f64>();
        self.scale * self.rows.iter().map(|(_, a)| row_sum(a)).fold(0.0, f64::max)
    }

    pub fn radius(&self) -> f64 {
        self.start.iter().zip(&self.minimizer).map(|(x, y)| (x - y).powi(2)).sum::<f64>().sqrt()
    }

    /// `f(x) − f*`, free of the oracle's cancellation.
    pub fn gap(&self, x: &[f64]) -> f64 {
        self.scale * self.rows.iter().map(|(shape, a)| shape.at(self.residual(a, x)).0).sum::<f64>()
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
        self.offset + self.scale * sum
    }

    fn residual(&self, a: &[f64], x: &[f64]) -> f64 {
        a.iter().zip(x).zip(&self.minimizer).map(|((a, x), y)| a * (x - y)).sum()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
