//! Problems written once, with exact derivatives by dual numbers.

use std::cell::RefCell;
use std::ops::{Add, Mul, Sub};

use spgm_constrained::{ConstrainedOutcome, Constraints, Functions, Matrix, Solver};
use spgm_core::Settings;

pub const INF: f64 = f64::INFINITY;

/// A value and its derivative.
#[derive(Clone, Copy, Debug)]
pub struct Dual(pub f64, pub f64);

impl Dual {
    pub fn square(self) -> Self {
        self * self
    }

    pub fn ln(self) -> Self {
        Self(self.0.ln(), self.1 / self.0)
    }
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

macro_rules! operator {
    ($trait:ident, $name:ident, |$a:ident, $b:ident| $result:expr) => {
        impl<T: Into<Dual>> $trait<T> for Dual {
            type Output = Self;

            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $name(self, other: T) -> Self {
                let ($a, $b): (Self, Self) = (self, other.into());
                $result
            }
        }
    };
}
operator!(Add, add, |a, b| Dual(a.0 + b.0, a.1 + b.1));
operator!(Sub, sub, |a, b| Dual(a.0 - b.0, a.1 - b.1));
operator!(Mul, mul, |a, b| Dual(a.0 * b.0, a.0 * b.1 + a.1 * b.0));

pub fn norm(x: &[Dual]) -> Dual {
    x.iter().fold(Dual(0.0, 0.0), |sum, x| sum + x.square())
}

pub type Function<'a> = &'a dyn Fn(&[Dual]) -> Dual;

pub fn value(function: Function<'_>, x: &[f64]) -> f64 {
    function(&x.iter().map(|x| Dual(*x, 0.0)).collect::<Vec<_>>()).0
}

pub fn gradient(function: Function<'_>, x: &[f64]) -> Vec<f64> {
    let seeded = |k: usize| (0..x.len()).map(|i| Dual(x[i], f64::from(i == k))).collect::<Vec<_>>();
    (0..x.len()).map(|k| function(&seeded(k)).1).collect()
}

pub struct Case<'a> {
    pub objective: Function<'a>,
    pub start: Vec<f64>,
    pub linear: Vec<(Vec<f64>, f64, f64)>,
    pub nonlinear: Vec<(Function<'a>, f64, f64)>,
    pub settings: Settings,
    /// Where the objective has been evaluated.
    pub points: RefCell<Vec<Vec<f64>>>,
}

impl<'a> Case<'a> {
    pub fn new(objective: Function<'a>, start: &[f64]) -> Self {
        let (linear, nonlinear, points) = Default::default();
        Self { objective, start: start.to_vec(), linear, nonlinear, settings: Settings::new(), points }
    }

    pub fn linear(mut self, row: &[f64], lower: f64, upper: f64) -> Self {
        self.linear.push((row.to_vec(), lower, upper));
        self
    }

    pub fn nonlinear(mut self, row: Function<'a>, lower: f64, upper: f64) -> Self {
        self.nonlinear.push((row, lower, upper));
        self
    }

    pub fn bounds(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { settings: self.settings.with_bounds(lower, upper).unwrap(), ..self }
    }

    pub fn gap(self, gap: f64) -> Self {
        let rules = self.settings.stopping().with_proved_gap_tolerance(gap).unwrap();
        Self { settings: self.settings.with_stopping(rules), ..self }
    }

    pub fn solver(&self, has_derivatives: bool) -> Solver {
        let mut rows = Constraints::new();
        for (row, lower, upper) in &self.linear {
            rows = rows.with_linear(Matrix::from_rows(&[row]).unwrap(), *lower, *upper).unwrap();
        }
        for &(_, lower, upper) in &self.nonlinear {
            let add = if has_derivatives {
                Constraints::with_nonlinear
            } else {
                Constraints::with_nonlinear_by_differences
            };
            rows = add(rows, 1, lower, upper).unwrap();
        }
        let solver = Solver::new(&self.settings, &rows, &self.start).unwrap();
        if has_derivatives { solver } else { solver.with_finite_differences().unwrap() }
    }

    pub fn finish(&self, solver: Solver) -> ConstrainedOutcome {
        let rows = || self.nonlinear.iter().map(|row| row.0);
        let mut functions = Functions::new(|x| {
            self.points.borrow_mut().push(x.to_vec());
            value(self.objective, x)
        })
        .with_gradient(|x, out| out.copy_from_slice(&gradient(self.objective, x)))
        .with_rows(|x, out| out.iter_mut().zip(rows()).for_each(|(out, row)| *out = value(row, x)))
        .with_sparse_jacobian(|x| {
            Matrix::from_rows(&rows().map(|row| gradient(row, x)).collect::<Vec<_>>()).unwrap()
        });
        solver.minimize(&mut functions).unwrap()
    }

    pub fn solve(&self) -> ConstrainedOutcome {
        self.finish(self.solver(true))
    }

    /// Checks that it succeeds at this value, with derivatives and without.
    #[track_caller]
    pub fn reaches(&self, minimum: f64) {
        for has_derivatives in [true, false] {
            let outcome = self.finish(self.solver(has_derivatives));
            let is_right = (outcome.value() - minimum).abs() <= 1e-6 * minimum.abs().max(1e-3);
            assert!(
                outcome.is_success() && outcome.is_feasible() && is_right,
                "{has_derivatives}: {outcome:?}"
            );
        }
    }
}

/// Problem 71 of Hock and Schittkowski, whose minimum is 17.0140173.
pub fn hs71() -> Case<'static> {
    Case::new(&|x| x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], &[1.0, 5.0, 5.0, 1.0])
        .nonlinear(&|x| x[0] * x[1] * x[2] * x[3], 25.0, INF)
        .nonlinear(&norm, 40.0, 40.0)
        .bounds(&[1.0; 4], &[5.0; 4])
}

/// Two discs that do not meet.
pub fn disjoint_discs() -> Case<'static> {
    Case::new(&|x| x[0] + x[1], &[0.5, 0.5]).nonlinear(&norm, -INF, 1.0).nonlinear(
        &|x| (x[0] - 3.0).square() + x[1].square(),
        -INF,
        1.0,
    )
}
