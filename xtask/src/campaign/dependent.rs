//! Least squares with two columns that agree to rounding or nearly, in a wide box.
//!
//! Along their difference the slope is far below the rounding of a gradient, and the box is wide enough for
//! it to matter. The reference is the lowest point that 32 digits find. In some runs the columns differ by a
//! power of two, so exactly, and that flat direction is stated in place of a box.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use spgm_core::{Facts, Method, Precision, Settings, Status, Stopping, step};

use super::Passed;
use super::double_double::DoubleDouble;
use super::power::power;

type Exact = DoubleDouble;

/// `‖Ax − b‖²/2` within `±width`.
pub struct Dependent {
    /// Each row of `A`, and then its entry of `b`.
    rows: Vec<[f64; 3]>,
    width: f64,
    precision: Precision,
    states_floor: bool,
    starts_at_answer: bool,
    gap_tolerance: f64,
}

fn round(precision: Precision, x: f64) -> f64 {
    if precision == Precision::Single { f64::from(x as f32) } else { x }
}

fn quotient(numerator: Exact, denominator: Exact) -> Exact {
    let first = Exact::from(numerator.rounded() / denominator.rounded());
    first + ((numerator - first * denominator).rounded() / denominator.rounded()).into()
}

impl Dependent {
    pub fn random(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let precision = if rng.random_bool(0.3) { Precision::Single } else { Precision::Double };
        let digits = -precision.epsilon().log10();
        let (unit, factor, size) = (power(rng, -2.0, 2.0), power(rng, -1.0, 1.0), power(rng, -1.0, 3.0));
        let apart = if rng.random() { 0.0 } else { power(rng, -digits, -0.5 * digits) };
        let is_flat = seed.is_multiple_of(5);
        let (factor, apart) = if is_flat { (factor.log2().round().exp2(), 0.0) } else { (factor, apart) };
        let count = rng.random_range(3..40);
        let row = |_| {
            let [t, other, b] = [(); 3].map(|()| rng.sample::<f64, _>(StandardNormal));
            [unit * t, unit * factor * (t + apart * other), size * b].map(|x| round(precision, x))
        };
        Self {
            rows: (0..count).map(row).collect(),
            width: if is_flat {
                f64::INFINITY
            } else {
                round(precision, power(rng, 0.2 * digits, 0.9 * digits))
            },
            precision,
            states_floor: rng.random_bool(0.2),
            starts_at_answer: rng.random_bool(0.2),
            gap_tolerance: if rng.random_bool(0.8) {
                size * size * power(rng, -0.8 * digits, -1.0)
            } else {
                0.0
            },
        }
    }

    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let round = |x: f64| round(self.precision, x);
        gradient.fill(0.0);
        self.rows.iter().fold(0.0, |sum, row| {
            let residual = round(round(round(row[0] * x[0]) + round(row[1] * x[1])) - row[2]);
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g = round(*g + round(a * residual)));
            round(sum + round(0.5 * residual * residual))
        })
    }

    fn sum(&self, term: impl Fn([Exact; 3]) -> Exact) -> Exact {
        self.rows.iter().fold(0.0.into(), |sum, row| sum + term(row.map(Exact::from)))
    }

    fn value(&self, x: [Exact; 2]) -> Exact {
        self.sum(|[a, c, b]| (a * x[0] + c * x[1] - b) * (a * x[0] + c * x[1] - b) * 0.5.into())
    }

    fn is_flat(&self) -> bool {
        self.width.is_infinite()
    }

    fn clamp(&self, x: Exact) -> Exact {
        if x.rounded().abs() < self.width { x } else { self.width.copysign(x.rounded()).into() }
    }

    /// The best point of the box at which variable `held` has this value.
    fn best_with(&self, held: usize, at: Exact) -> [Exact; 2] {
        let (other, mut point) = (1 - held, [at; 2]);
        let pull = self.sum(|row| row[other] * (row[2] - row[held] * at));
        point[other] = self.clamp(quotient(pull, self.sum(|row| row[other] * row[other])));
        point
    }

    /// It is on an edge of the box, or else it is the minimiser without bounds.
    fn minimizer(&self) -> [Exact; 2] {
        if self.is_flat() {
            return self.best_with(1, 0.0.into());
        }
        let share = quotient(self.sum(|[a, c, _]| a * c), self.sum(|[a, ..]| a * a));
        let pull = self.sum(|[a, c, b]| (c - share * a) * b);
        let free = quotient(pull, self.sum(|[a, c, _]| (c - share * a) * (c - share * a)));
        let edges =
            [0, 1].into_iter().flat_map(|held| [-1.0, 1.0].map(|side| (held, (side * self.width).into())));
        let points = edges.chain([(1, self.clamp(free))]).map(|(held, at)| self.best_with(held, at));
        points
            .reduce(|a, b| if (self.value(b) - self.value(a)).rounded() < 0.0 { b } else { a })
            .expect("there are five")
    }

    pub fn names(&self) -> Vec<&'static str> {
        vec![
            if self.precision == Precision::Single { "f32" } else { "f64" },
            if self.is_flat() { "a stated flat direction" } else { "a box" },
        ]
    }

    pub fn run(&self) -> Result<Passed, String> {
        let minimizer = self.minimizer();
        let answer = self.best_with(1, 0.0.into()).map(|x| round(self.precision, x.rounded()));
        let start = if self.starts_at_answer { answer } else { [0.0; 2] };
        let radius = (minimizer[0].rounded() - start[0]).hypot(minimizer[1].rounded()) * (1.0 + 1e-12);
        let build = || {
            let facts = if self.states_floor { Facts::new().with_floor(0.0)? } else { Facts::new() };
            let facts = facts.with_flat_directions(self.is_flat().into());
            let stopping = Stopping::new().with_budget(200)?.with_proved_gap_tolerance(self.gap_tolerance)?;
            let settings =
                Settings::new().with_precision(self.precision).with_facts(facts).with_stopping(stopping);
            settings.with_bounds(-self.width, self.width)?.guarded(&start)
        };
        let (mut method, mut passed) = (build().map_err(|error| error.to_string())?, Passed::default());
        while passed.status == Status::Running {
            let Ok(status) =
                step(&mut method, &mut |x: &[f64], gradient: &mut [f64]| self.evaluate(x, gradient));
            let (solution, at) = (method.solution(), method.solution().evaluations());
            (passed.status, passed.evaluations) = (status, at);
            let Some(certificate) = solution.certificate() else { continue };
            let gap =
                (self.value([0, 1].map(|i| solution.point()[i].into())) - self.value(minimizer)).rounded();
            let proved = certificate
                .gap()
                .or(self.is_flat().then_some(f64::INFINITY))
                .ok_or("proved no gap in a box")?;
            require!(gap <= proved, "false gap at evaluation {at}: {gap:e} > {proved:e}");
            let bound = certificate.gap_bound(radius);
            require!(gap <= bound, "false certificate at evaluation {at}: {gap:e} > {bound:e}");
            (passed.checked, passed.gaps_checked) = (passed.checked + 1, passed.gaps_checked + 1);
        }
        passed.events.extend(method.solution().withdrawal().map(|_| "rounding taken for a contradiction"));
        passed.events.extend(
            (self.is_flat() && passed.status == Status::GapTolerance).then_some("a flat direction, proved"),
        );
        Ok(passed)
    }
}

impl fmt::Display for Dependent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rows, width, precision, starts_at_answer, gap_tolerance, .. } = self;
        write!(f, "{precision:?}, {} rows, ±{width:.1e}, tolerance {gap_tolerance:.1e}, ", rows.len())?;
        write!(f, "starts at the answer: {starts_at_answer}")
    }
}
