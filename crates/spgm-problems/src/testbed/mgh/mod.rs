//! The 35 sums of squares of Moré, Garbow and Hillstrom, *Testing Unconstrained Optimization
//! Software*, ACM TOMS 7 (1981), in that paper's order.

mod fits;
mod fixed;
mod scalable;

use super::TestFunction;
use super::dual::Dual;

type Residuals = fn(&[Dual]) -> Vec<Dual>;

/// All 35 problems, from their standard starts. Those of any size have 8 to 12 variables.
///
/// `minimum` is the global one. From their standard starts, descent usually ends at a local one on
/// `freudenstein-roth` (48.9842), `biggs-exp6` (5.65565e-3) and `trigonometric` (2.79506e-5).
pub fn more_garbow_hillstrom() -> Vec<TestFunction> {
    let function = |(name, residuals, start, minimum)| {
        TestFunction::new(name, start, Some(minimum), move |x, g| sum_of_squares(residuals, x, g))
    };
    table().into_iter().map(function).collect()
}

fn table() -> Vec<(&'static str, Residuals, Vec<f64>, f64)> {
    let by_index = |n: u32, entry: fn(f64) -> f64| (1..=n).map(|j| entry(j.into())).collect::<Vec<f64>>();
    let parabola = by_index(10, |j| j / 11.0 * (j / 11.0 - 1.0));
    let osborne_2 = vec![1.3, 0.65, 0.65, 0.7, 0.6, 3.0, 5.0, 7.0, 2.0, 4.5, 5.5];
    vec![
        ("rosenbrock", scalable::rosenbrock, vec![-1.2, 1.0], 0.0),
        ("freudenstein-roth", fixed::freudenstein_roth, vec![0.5, -2.0], 0.0),
        ("powell-badly-scaled", fixed::powell_badly_scaled, vec![0.0, 1.0], 0.0),
        ("brown-badly-scaled", fixed::brown_badly_scaled, vec![1.0, 1.0], 0.0),
        ("beale", fixed::beale, vec![1.0, 1.0], 0.0),
        ("jennrich-sampson", fixed::jennrich_sampson, vec![0.3, 0.4], 124.362),
        ("helical-valley", fixed::helical_valley, vec![-1.0, 0.0, 0.0], 0.0),
        ("bard", fits::bard, vec![1.0; 3], 8.21487e-3),
        ("gaussian", fits::gaussian, vec![0.4, 1.0, 0.0], 1.12793e-8),
        ("meyer", fits::meyer, vec![0.02, 4000.0, 250.0], 87.9458),
        ("gulf", fixed::gulf, vec![5.0, 2.5, 0.15], 0.0),
        ("box-3d", fixed::box_3d, vec![0.0, 10.0, 20.0], 0.0),
        ("powell-singular", scalable::powell_singular, vec![3.0, -1.0, 0.0, 1.0], 0.0),
        ("wood", fixed::wood, vec![-3.0, -1.0, -3.0, -1.0], 0.0),
        ("kowalik-osborne", fits::kowalik_osborne, vec![0.25, 0.39, 0.415, 0.39], 3.07505e-4),
        ("brown-dennis", fixed::brown_dennis, vec![25.0, 5.0, -5.0, -1.0], 85822.2),
        ("osborne-1", fits::osborne_1, vec![0.5, 1.5, -1.0, 0.01, 0.02], 5.46489e-5),
        ("biggs-exp6", fixed::biggs_exp6, vec![1.0, 2.0, 1.0, 1.0, 1.0, 1.0], 0.0),
        ("osborne-2", fits::osborne_2, osborne_2, 4.01377e-2),
        ("watson", scalable::watson, vec![0.0; 9], 1.39976e-6),
        ("extended-rosenbrock", scalable::rosenbrock, [-1.2, 1.0].repeat(5), 0.0),
        ("extended-powell", scalable::powell_singular, [3.0, -1.0, 0.0, 1.0].repeat(3), 0.0),
        ("penalty-1", scalable::penalty_1, by_index(10, |j| j), 7.08765e-5),
        ("penalty-2", scalable::penalty_2, vec![0.5; 10], 2.93660e-4),
        ("variably-dimensioned", scalable::variably_dimensioned, by_index(10, |j| 1.0 - j / 10.0), 0.0),
        ("trigonometric", scalable::trigonometric, vec![0.1; 10], 0.0),
        ("brown-almost-linear", scalable::brown_almost_linear, vec![0.5; 10], 0.0),
        ("boundary-value", scalable::boundary_value, parabola.clone(), 0.0),
        ("integral-equation", scalable::integral_equation, parabola, 0.0),
        ("broyden-tridiagonal", scalable::broyden_tridiagonal, vec![-1.0; 10], 0.0),
        ("broyden-banded", scalable::broyden_banded, vec![-1.0; 10], 0.0),
        ("linear-full-rank", scalable::linear_full_rank, vec![1.0; 10], 10.0),
        ("linear-rank-1", scalable::linear_rank_1, vec![1.0; 10], 380.0 / 82.0),
        ("linear-rank-1-zeros", scalable::linear_rank_1_zeros, vec![1.0; 10], 454.0 / 74.0),
        ("chebyquad", scalable::chebyquad, by_index(8, |j| j / 9.0), 3.51687e-3),
    ]
}

/// The residuals at `x`, with their derivatives in one variable.
fn along(residuals: Residuals, x: &[f64], variable: usize) -> Vec<Dual> {
    let seed = |(i, &value)| Dual { value, slope: f64::from(i == variable) };
    residuals(&x.iter().enumerate().map(seed).collect::<Vec<_>>())
}

fn sum_of_squares(residuals: Residuals, x: &[f64], gradient: &mut [f64]) -> f64 {
    let mut value = 0.0;
    for (variable, slope) in gradient.iter_mut().enumerate() {
        let sum: Dual = along(residuals, x, variable).into_iter().map(|r| r * r).sum();
        (value, *slope) = (sum.value, sum.slope);
    }
    value
}

/// Pairs each item with its number, from 1, as the formulas count.
fn numbered<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (f64, T)> {
    (1u32..).map(f64::from).zip(items)
}

/// `residual(1), …, residual(count)`.
fn each(count: usize, residual: impl Fn(f64) -> Dual) -> Vec<Dual> {
    (1..=count).map(|i| residual(i as f64)).collect()
}

#[cfg(test)]
mod tests {
    use faer::prelude::*;

    use super::super::function::assert_gradient;
    use super::*;

    #[test]
    fn gradients_are_those_of_the_values() {
        let functions = more_garbow_hillstrom();
        assert_eq!(functions.len(), 35);
        for function in functions {
            let moved: Vec<f64> = numbered(&function.start).map(|(j, x)| 1.02 * x + 0.003 * j).collect();
            assert_gradient(&function, &moved);
        }
    }

    /// The least value that Levenberg–Marquardt finds.
    fn least_value(residuals: Residuals, mut x: Vec<f64>) -> f64 {
        let value = |x: &[f64]| along(residuals, x, 0).iter().map(|r| r.value * r.value).sum::<f64>();
        let (n, mut damping) = (x.len(), 1.0);
        for _ in 0..2000 {
            let columns: Vec<Vec<Dual>> = (0..n).map(|j| along(residuals, &x, j)).collect();
            let m = columns[0].len();
            let entry = |i: usize, j: usize| {
                if i < m { columns[j][i].slope } else { damping * f64::from(i - m == j) }
            };
            let right = Col::from_fn(m + n, |i| if i < m { columns[0][i].value } else { 0.0 });
            let step = Mat::from_fn(m + n, n, entry).qr().solve_lstsq(&right);
            let trial: Vec<f64> = (0..n).map(|j| x[j] - step[j]).collect();
            if value(&trial) < value(&x) {
                (x, damping) = (trial, damping / 2.0);
            } else if damping < 1e12 {
                damping *= 2.0;
            } else {
                break;
            }
        }
        value(&x)
    }

    #[test]
    fn another_method_finds_the_published_minima() {
        let local =
            [("freudenstein-roth", 48.9842), ("biggs-exp6", 5.65565e-3), ("trigonometric", 2.79506e-5)];
        for (name, residuals, start, minimum) in table() {
            let found = least_value(residuals, start);
            let agrees = |published: f64| (found - published).abs() <= 1e-5 * published + 1e-20;
            assert!(agrees(minimum) || local.iter().any(|l| l.0 == name && agrees(l.1)), "{name}: {found:e}");
        }
    }

    /// A minimum of zero says little about a formula, so those are checked at the start too.
    #[test]
    fn values_at_the_starts_are_the_known_ones() {
        let known = [
            ("rosenbrock", 24.2),
            ("freudenstein-roth", 400.5),
            ("powell-badly-scaled", 1.135262),
            ("brown-badly-scaled", 9.99998e11),
            ("beale", 14.203125),
            ("helical-valley", 2500.0),
            ("gulf", 12.11071),
            ("box-3d", 1031.154),
            ("powell-singular", 215.0),
            ("wood", 19192.0),
            ("biggs-exp6", 0.7790701),
            ("variably-dimensioned", 2198551.0),
            ("trigonometric", 7.075759e-3),
            ("brown-almost-linear", 273.248),
            ("boundary-value", 7.885191e-4),
            ("integral-equation", 6.341684e-2),
            ("broyden-tridiagonal", 21.0),
            ("broyden-banded", 360.0),
        ];
        let functions = more_garbow_hillstrom();
        for (name, expected) in known {
            let function = functions.iter().find(|function| function.name == name).unwrap();
            let value = function.evaluate(&function.start, &mut function.start.clone());
            assert!((value / expected - 1.0).abs() < 1e-6, "{name}: {value}");
        }
    }
}
