//! Large problems with constraints, each at any size.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_constrained::{ConstrainedOutcome, Constraints, Functions, Matrix, Solver};
use spgm_core::Settings;

const INFINITY: f64 = f64::INFINITY;

/// Returns the value and writes the gradient.
pub type Objective = Box<dyn Fn(&[f64], &mut [f64]) -> f64>;

/// A linear row: its columns, its coefficients and its sides.
pub type Row = (Vec<usize>, Vec<f64>, [f64; 2]);

pub struct Problem {
    pub objective: Objective,
    pub start: Vec<f64>,
    pub bounds: [f64; 2],
    pub rows: Vec<Row>,
    /// The most that `‖x‖²` may be.
    pub ball: Option<f64>,
}

/// A name, what makes the problem with about so many variables, and its usual size.
pub type Kind = (&'static str, fn(usize) -> Problem, usize);

pub const KINDS: [Kind; 5] = [
    ("portfolio", portfolio, 5000),
    ("entropy", entropy, 100_000),
    ("transport", transport, 10_000),
    ("monotone", monotone, 2000),
    ("logistic", logistic, 5000),
];

fn uniform(seed: u64, length: usize, low: f64, high: f64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..length).map(|_| random.random_range(low..high)).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Ten factors of daily returns, a budget, a least return and eleven sector limits.
fn portfolio(n: usize) -> Problem {
    let factors: Vec<_> = (0..10)
        .map(|k| if k == 0 { uniform(0, n, 0.0, 0.015) } else { uniform(k, n, -0.005, 0.005) })
        .collect();
    let (own, all) = (uniform(10, n, 1e-4, 9e-4), (0..n).collect::<Vec<_>>());
    let returns = uniform(11, n, -2e-4, 1e-3);
    let least = returns.iter().sum::<f64>() / n as f64 + 2e-4 * (1.0 - 20.0 / n as f64);
    let mut rows = vec![(all.clone(), vec![1.0; n], [1.0; 2]), (all, returns, [least, INFINITY])];
    for sector in 0..11 {
        let members: Vec<usize> = (sector..n).step_by(11).collect();
        rows.push((members.clone(), vec![1.0; members.len()], [-INFINITY, 0.04 + 0.015 * sector as f64]));
    }
    let objective = move |w: &[f64], gradient: &mut [f64]| {
        (0..n).for_each(|i| gradient[i] = 2.0 * own[i] * w[i]);
        for factor in &factors {
            let exposure = 2.0 * dot(factor, w);
            gradient.iter_mut().zip(factor).for_each(|(slope, loading)| *slope += exposure * loading);
        }
        0.5 * dot(gradient, w)
    };
    Problem {
        objective: Box::new(objective),
        start: vec![1.0 / n as f64; n],
        bounds: [0.0, 1.0],
        rows,
        ball: None,
    }
}

/// Weights of greatest entropy that sum to 1 and match seven moments.
fn entropy(n: usize) -> Problem {
    let (age, income) = (uniform(0, n, 18.0, 80.0), uniform(1, n, 1e4, 1e5));
    let tilted: Vec<f64> = (0..n).map(|i| (age[i] / 30.0 - income[i] / 5e4).exp()).collect();
    let total: f64 = tilted.iter().sum();
    let row = |(p, q): (i32, i32)| {
        let moments: Vec<f64> = (0..n).map(|i| age[i].powi(p) * income[i].powi(q)).collect();
        let mean = dot(&moments, &tilted) / total;
        ((0..n).collect(), moments, [mean; 2])
    };
    let rows = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (0, 3)].map(row).into();
    let objective = |w: &[f64], gradient: &mut [f64]| {
        gradient.iter_mut().zip(w).for_each(|(slope, w)| *slope = w.ln() + 1.0);
        gradient.iter().zip(w).map(|(slope, w)| w * (slope - 1.0)).sum()
    };
    Problem {
        objective: Box::new(objective),
        start: vec![1.0 / n as f64; n],
        bounds: [1e-14, INFINITY],
        rows,
        ball: None,
    }
}

/// A square plan with given row and column sums, and a quadratic regulariser.
fn transport(n: usize) -> Problem {
    let side = n.isqrt();
    let [from, to, supply, demand] = [0, 1, 2, 3].map(|seed| uniform(seed, side, 0.5, 1.5));
    let cost: Vec<f64> = (0..side * side).map(|k| (from[k / side] - to[k % side]).powi(2)).collect();
    let share = |masses: &[f64], i: usize| [masses[i] / masses.iter().sum::<f64>(); 2];
    let mut rows: Vec<Row> = (0..side)
        .map(|i| ((i * side..(i + 1) * side).collect(), vec![1.0; side], share(&supply, i)))
        .collect();
    rows.extend(
        (0..side).map(|j| ((j..side * side).step_by(side).collect(), vec![1.0; side], share(&demand, j))),
    );
    let weight = 0.01 * n as f64;
    let objective = move |x: &[f64], gradient: &mut [f64]| {
        (0..x.len()).for_each(|k| gradient[k] = cost[k] + weight * x[k]);
        dot(&cost, x) + 0.5 * weight * dot(x, x)
    };
    Problem {
        objective: Box::new(objective),
        start: vec![1.0 / n as f64; side * side],
        bounds: [0.0, INFINITY],
        rows,
        ball: None,
    }
}

/// The increasing sequence that fits noisy data best in a smooth robust loss.
fn monotone(n: usize) -> Problem {
    let data: Vec<f64> = uniform(0, n, -0.5, 0.5)
        .iter()
        .enumerate()
        .map(|(i, noise)| (3.0 * i as f64 / n as f64).powi(2) + noise)
        .collect();
    let (start, rows) =
        (data.clone(), (1..n).map(|i| (vec![i - 1, i], vec![-1.0, 1.0], [0.0, INFINITY])).collect());
    let objective = move |x: &[f64], gradient: &mut [f64]| {
        let term = |i: usize| {
            let root = (1.0 + (x[i] - data[i]).powi(2)).sqrt();
            gradient[i] = (x[i] - data[i]) / root;
            root - 1.0
        };
        (0..n).map(term).sum()
    };
    Problem { objective: Box::new(objective), start, bounds: [-INFINITY, INFINITY], rows, ball: None }
}

/// A regression on twice as many rows as columns, each row with twenty entries, within a ball.
fn logistic(n: usize) -> Problem {
    let (truth, places, values) =
        (uniform(0, n, -1.0, 1.0), uniform(1, 40 * n, 0.0, 1.0), uniform(2, 40 * n, -1.0, 2.0));
    let mut entries: Vec<(usize, f64)> =
        places.iter().map(|place| (place * place * n as f64) as usize).zip(values).collect();
    let margin = |row: &[(usize, f64)], w: &[f64]| row.iter().map(|(i, value)| value * w[*i]).sum::<f64>();
    for (row, noise) in entries.chunks_mut(20).zip(uniform(3, 2 * n, -2.0, 2.0)) {
        let label = (margin(row, &truth) + noise).signum();
        row.iter_mut().for_each(|entry| entry.1 *= label);
    }
    let objective = move |w: &[f64], gradient: &mut [f64]| {
        gradient.fill(0.0);
        let term = |row: &[(usize, f64)]| {
            let margin = margin(row, w);
            let slope = -1.0 / (1.0 + margin.exp());
            row.iter().for_each(|(i, value)| gradient[*i] += slope * value);
            (-margin).max(0.0) + (-margin.abs()).exp().ln_1p()
        };
        entries.chunks(20).map(term).sum()
    };
    Problem {
        objective: Box::new(objective),
        start: vec![0.0; n],
        bounds: [-INFINITY, INFINITY],
        rows: Vec::new(),
        ball: Some(0.1 * n as f64),
    }
}

impl Problem {
    pub fn solve(&self, settings: Settings) -> Result<ConstrainedOutcome, spgm_constrained::Error> {
        let mut matrix = Matrix::new(self.start.len());
        self.rows.iter().try_for_each(|(columns, values, _)| matrix.push_sparse(columns, values))?;
        let [lower, upper] = [0, 1].map(|side| self.rows.iter().map(|row| row.2[side]).collect::<Vec<_>>());
        let linear = Constraints::new().with_linear(matrix, lower, upper)?;
        let constraints =
            self.ball.into_iter().try_fold(linear, |rows, most| rows.with_nonlinear(1, -INFINITY, most))?;
        let last = std::cell::RefCell::new(vec![0.0; self.start.len()]);
        let mut functions = Functions::new(|x| (self.objective)(x, &mut last.borrow_mut()))
            .with_gradient(|_, gradient| gradient.copy_from_slice(&last.borrow()))
            .with_rows(|x, rows| rows.iter_mut().for_each(|row| *row = dot(x, x)))
            .with_jacobian(|x, row| row.iter_mut().zip(x).for_each(|(slope, x)| *slope = 2.0 * x));
        Solver::new(&settings.with_bounds(self.bounds[0], self.bounds[1])?, &constraints, &self.start)?
            .minimize(&mut functions)
    }

    /// The largest violation, as a share of its row's terms.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let linear = self.rows.iter().map(|(columns, values, [lower, upper])| {
            let terms = columns.iter().zip(values).map(|(i, value)| value * x[*i]);
            let (value, size) = (terms.clone().sum::<f64>(), terms.map(f64::abs).sum::<f64>());
            (lower - value).max(value - upper) / size.max(1e-300)
        });
        linear.chain(self.ball.map(|most| dot(x, x) / most - 1.0)).fold(0.0, f64::max)
    }
}
