//! The suite. A minimum is published, planted, or found by Clarabel from the problem's own structure.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use faer::{Mat, Side};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{add, dot};

pub type Function = Box<dyn Fn(&[f64], &mut [f64]) -> f64>;

pub struct Case {
    pub name: String,
    pub start: Vec<f64>,
    pub function: Function,
    pub minimum: f64,
}

/// `slope·x + offset`.
pub type Affine = (Vec<f64>, f64);

/// Rows of features, each with its target.
pub type Table = Vec<(Vec<f64>, f64)>;

/// `Σ max(pieces) + ridge·‖x‖²/2`.
pub struct SumOfMaxima {
    pub terms: Vec<Vec<Affine>>,
    pub ridge: f64,
}

impl SumOfMaxima {
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.iter_mut().zip(x).for_each(|(g, x)| *g = self.ridge * x);
        let mut value = 0.5 * dot(gradient, x);
        for pieces in &self.terms {
            let values = pieces.iter().map(|(slope, offset)| (dot(slope, x) + offset, slope));
            let (most, slope) = values.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            value += most;
            add(gradient, 1.0, slope);
        }
        value
    }

    /// The value at Clarabel's minimiser of the epigraph form.
    fn minimum(&self, n: usize) -> f64 {
        let width = n + self.terms.len();
        let (mut entries, mut sides) = (Vec::new(), Vec::new());
        for (k, pieces) in self.terms.iter().enumerate() {
            for (slope, offset) in pieces {
                let row = slope.iter().copied().enumerate().chain([(n + k, -1.0)]);
                entries
                    .extend(row.filter(|(_, entry)| *entry != 0.0).map(|(j, entry)| (sides.len(), j, entry)));
                sides.push(-offset);
            }
        }
        let (rows, columns, values) = entries.into_iter().collect();
        let matrix = CscMatrix::new_from_triplets(sides.len(), width, rows, columns, values);
        let hessian = CscMatrix::new_from_triplets(
            width,
            width,
            (0..n).collect(),
            (0..n).collect(),
            vec![self.ridge; n],
        );
        let cost: Vec<f64> = (0..width).map(|j| f64::from(j >= n)).collect();
        let mut settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        (settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas) = (1e-11, 1e-11, 1e-11);
        let cones = [SupportedConeT::NonnegativeConeT(sides.len())];
        let mut solver = DefaultSolver::new(&hessian, &cost, &matrix, &sides, &cones, settings).unwrap();
        solver.solve();
        assert!(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved));
        self.evaluate(&solver.solution.x[..n], &mut vec![0.0; n])
    }

    pub fn case(self, name: &str, n: usize) -> Case {
        let (name, minimum) = (name.to_string(), self.minimum(n));
        Case { name, start: vec![0.0; n], function: Box::new(move |x, g| self.evaluate(x, g)), minimum }
    }
}

fn times(factor: f64, row: &[f64], offset: f64) -> Affine {
    (row.iter().map(|entry| factor * entry).collect(), factor * offset)
}

pub fn quantile(name: &str, table: &Table, level: f64) -> Case {
    let terms =
        table.iter().map(|(row, y)| vec![times(-level, row, -y), times(1.0 - level, row, -y)]).collect();
    SumOfMaxima { terms, ridge: 0.0 }.case(&format!("quantile {level}, {name}"), table[0].0.len())
}

pub fn hinge(name: &str, table: &Table, ridge: f64) -> Case {
    let term = |(row, y): &(Vec<f64>, f64)| {
        let sign = if *y == table[0].1 { 1.0 } else { -1.0 };
        vec![times(-sign, row, -sign), (Vec::new(), 0.0)]
    };
    let kind = if ridge > 0.0 { "hinge and ridge" } else { "hinge" };
    SumOfMaxima { terms: table.iter().map(term).collect(), ridge }
        .case(&format!("{kind}, {name}"), table[0].0.len())
}

pub fn minimax(name: &str, table: &Table) -> Case {
    let pieces = table.iter().flat_map(|(row, y)| [times(1.0, row, -y), times(-1.0, row, -y)]).collect();
    SumOfMaxima { terms: vec![pieces], ridge: 0.0 }.case(&format!("minimax, {name}"), table[0].0.len())
}

/// `|t|` on 201 points of `[−1, 1]`, with the powers of `t` for features.
pub fn polynomial(degree: i32) -> Table {
    let row = |t: f64| ((0..=degree).map(|power| t.powi(power)).collect(), (t - 0.2).abs());
    (-100..=100).map(|k| row(f64::from(k) / 100.0)).collect()
}

/// A linear model with noise. The last feature is the intercept.
pub fn regression(rows: usize, n: usize, seed: u64) -> Table {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let truth: Vec<f64> = (0..n).map(|_| rng.random_range(-1.0..1.0)).collect();
    let mut row = || {
        let row: Vec<f64> = (1..n).map(|_| rng.random_range(-1.0..1.0)).chain([1.0]).collect();
        let y = dot(&row, &truth) + rng.random_range(-1.0..1.0f64).powi(3) * (n as f64).sqrt();
        (row, y)
    };
    (0..rows).map(|_| row()).collect()
}

pub fn classes(table: Table) -> Table {
    table.into_iter().map(|(row, y)| (row, y.signum())).collect()
}

/// Lemaréchal and Mifflin's maximum of five quadratics.
pub fn maxquad() -> Case {
    let function = |x: &[f64], gradient: &mut [f64]| {
        let mut most = f64::NEG_INFINITY;
        for k in [1.0f64, 2.0, 3.0, 4.0, 5.0] {
            let off = |i: f64, j: f64| {
                if i == j { 0.0 } else { (i.min(j) / i.max(j)).exp() * (i * j).cos() * k.sin() }
            };
            let (mut value, mut slope) = (0.0, [0.0; 10]);
            for (index, i) in (1..=10).map(f64::from).enumerate() {
                let mut row: Vec<f64> = (1..=10).map(|j| off(i, f64::from(j))).collect();
                row[index] = i / 10.0 * k.sin().abs() + row.iter().map(|entry| entry.abs()).sum::<f64>();
                let (product, linear) = (dot(&row, x), (i / k).exp() * (i * k).sin());
                value += x[index] * (product - linear);
                slope[index] = 2.0 * product - linear;
            }
            if value > most {
                most = value;
                gradient.copy_from_slice(&slope);
            }
        }
        most
    };
    Case {
        name: "MAXQUAD".into(),
        start: vec![0.0; 10],
        function: Box::new(function),
        minimum: -0.841_408_334_596_414,
    }
}

/// The largest eigenvalue of `A + Σ(xᵢ − 1)Bᵢ`. That of `A` is 1 and threefold, and each `Bᵢ` has no trace on its
/// eigenspace, so the minimum is 1.
pub fn eigenvalue(order: usize, n: usize) -> Case {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut direction = || {
        let half = Mat::from_fn(order, order, |_, _| rng.random_range(-0.5..0.5));
        let mut matrix = Mat::from_fn(order, order, |i, j| half[(i, j)] + half[(j, i)]);
        matrix[(0, 0)] = -matrix[(1, 1)] - matrix[(2, 2)];
        matrix
    };
    let directions: Vec<Mat<f64>> = (0..n).map(|_| direction()).collect();
    let function = move |x: &[f64], gradient: &mut [f64]| {
        let matrix = Mat::from_fn(order, order, |i, j| {
            let own = if i == j { 1.0 - i.saturating_sub(2) as f64 } else { 0.0 };
            own + directions.iter().zip(x).map(|(b, x)| (x - 1.0) * b[(i, j)]).sum::<f64>()
        });
        let eigen = matrix.self_adjoint_eigen(Side::Lower).unwrap();
        let v: Vec<f64> = eigen.U().col(order - 1).iter().copied().collect();
        for (g, b) in gradient.iter_mut().zip(&directions) {
            *g = (0..order).map(|j| v[j] * dot(b.col_as_slice(j), &v)).sum();
        }
        eigen.S()[order - 1]
    };
    Case {
        name: format!("largest eigenvalue, order {order}"),
        start: vec![0.0; n],
        function: Box::new(function),
        minimum: 1.0,
    }
}

/// The negated Lagrangian dual of an assignment of `n + 1` jobs with integer costs. A shift of all prices changes
/// nothing, so the last is 0. The minimisers fill a polytope.
pub fn assignment(n: usize) -> Case {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let mut piece =
        |job: usize| ((0..n).map(|i| f64::from(i == job)).collect(), -f64::from(rng.random_range(1..100)));
    let mut terms: Vec<Vec<Affine>> = (0..=n).map(|_| (0..=n).map(&mut piece).collect()).collect();
    terms.push(vec![(vec![-1.0; n], 0.0)]);
    SumOfMaxima { terms, ridge: 0.0 }.case("assignment dual", n)
}

/// `‖x − y‖²/2 + Σ|xᵢ₊₁ − xᵢ|/2` for a noisy staircase `y`.
pub fn total_variation(n: usize) -> Case {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let signal: Vec<f64> = (0..n).map(|i| (5 * i / n % 3) as f64 + rng.random_range(-0.5..0.5)).collect();
    let jump = |k: usize| (0..n).map(|i| f64::from(i == k + 1) - f64::from(i == k)).collect::<Vec<f64>>();
    let mut terms: Vec<Vec<Affine>> =
        (0..n - 1).map(|k| vec![times(0.5, &jump(k), 0.0), times(-0.5, &jump(k), 0.0)]).collect();
    terms.push(vec![times(-1.0, &signal, -0.5 * dot(&signal, &signal))]);
    SumOfMaxima { terms, ridge: 1.0 }.case("total variation", n)
}

/// The cases that need no data and take little time.
pub fn small() -> Vec<Case> {
    vec![
        quantile("generated", &regression(100, 4, 0), 0.5),
        hinge("generated", &classes(regression(200, 12, 1)), 0.0),
        minimax("polynomial", &polynomial(8)),
        maxquad(),
        eigenvalue(8, 10),
        assignment(12),
        total_variation(20),
    ]
}
