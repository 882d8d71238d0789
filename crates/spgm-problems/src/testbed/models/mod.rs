//! Models as practitioners write them: in raw units, from rough starts, on simulated noisy data.
//!
//! No minimum is known. They serve to compare where solvers end with their default options.

mod calibration;
mod control;
mod curves;
mod draw;
mod hidden;
mod imaging;
mod likelihoods;
mod networks;
mod regressions;
mod series;
mod single;

use super::TestFunction;
use super::dual::Real;
use draw::Draw;

const INF: f64 = f64::INFINITY;

/// A family of problems, with one instance for each seed.
#[derive(Clone, Copy, Debug)]
pub struct ModelKind {
    pub name: &'static str,
    pub is_convex: bool,
    /// Whether it is held out: no constant of the method may be chosen by its results.
    pub is_unseen: bool,
    /// Whether it makes no sense without its bounds.
    pub needs_bounds: bool,
    /// Whether it computes in `f32`, though it returns `f64`.
    pub is_single: bool,
    /// The usual number of variables, for a kind that takes any.
    pub size: Option<usize>,
    build: fn(&mut Draw) -> TestFunction,
}

impl ModelKind {
    const fn new(name: &'static str, build: fn(&mut Draw) -> TestFunction) -> Self {
        Self {
            name,
            is_convex: false,
            is_unseen: false,
            needs_bounds: false,
            is_single: false,
            size: None,
            build,
        }
    }

    const fn convex(self) -> Self {
        Self { is_convex: true, ..self }
    }

    const fn unseen(self) -> Self {
        Self { is_unseen: true, ..self }
    }

    const fn bounded(self) -> Self {
        Self { needs_bounds: true, ..self }
    }

    const fn single(self) -> Self {
        Self { is_single: true, ..self }
    }

    const fn sized(self, variables: usize) -> Self {
        Self { size: Some(variables), ..self }
    }

    /// The instance of `seed`, with or without the bounds that a user might give it. A kind that
    /// has a size gets about `variables` variables, if that is given.
    pub fn instance(&self, seed: u64, with_bounds: bool, variables: Option<usize>) -> TestFunction {
        let mut function =
            (self.build)(&mut Draw::new(self.name, seed, variables.or(self.size).unwrap_or(0)));
        function.name = self.name.into();
        if !with_bounds {
            function.lower.fill(-INF);
            function.upper.fill(INF);
        }
        function
    }
}

/// Every kind. A third of them are unseen.
pub fn model_kinds() -> Vec<ModelKind> {
    [
        regressions::KINDS,
        likelihoods::KINDS,
        curves::KINDS,
        series::KINDS,
        calibration::KINDS,
        imaging::KINDS,
        control::KINDS,
        networks::KINDS,
        single::KINDS,
        hidden::KINDS,
    ]
    .concat()
}

/// A function of a few variables, differentiated automatically.
fn differentiated<const N: usize>(
    start: [f64; N],
    bounds: [(f64, f64); N],
    formula: impl Fn([Real<N>; N]) -> Real<N> + Send + Sync + 'static,
) -> TestFunction {
    let with_gradient = move |x: &[f64], gradient: &mut [f64]| {
        let result = formula(Real::variables(x));
        gradient.copy_from_slice(&result.slope.0);
        result.value
    };
    let (lower, upper) = bounds.into_iter().unzip();
    TestFunction::new("", start.to_vec(), None, with_gradient).in_box(lower, upper)
}

/// A function that adds its own gradient to zeros, with the same bounds on every variable.
fn by_hand(
    start: Vec<f64>,
    (lower, upper): (f64, f64),
    formula: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
) -> TestFunction {
    let dimension = start.len();
    let from_zeros = move |x: &[f64], gradient: &mut [f64]| {
        gradient.fill(0.0);
        formula(x, gradient)
    };
    TestFunction::new("", start, None, from_zeros).in_box(vec![lower; dimension], vec![upper; dimension])
}

/// `count` evenly spaced numbers, with both ends.
fn spaced(first: f64, last: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |i| first + (last - first) * i as f64 / (count - 1) as f64)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

const FREE: (f64, f64) = (-INF, INF);
const NON_NEGATIVE: (f64, f64) = (0.0, INF);
const POSITIVE: (f64, f64) = (1e-8, INF);
const UNIT: (f64, f64) = (0.0, 1.0);

#[cfg(test)]
mod tests {
    use super::super::dual::Dual;
    use super::*;

    /// A point in the box that differs from the start by up to `spread` of each entry's size.
    fn near_start(function: &TestFunction, draw: &mut Draw, spread: f64) -> Vec<f64> {
        let entry = |(i, x): (usize, &f64)| {
            let moved = x + spread * if *x == 0.0 { 1e-5 } else { x.abs() } * draw.uniform(-1.0, 1.0);
            moved.clamp(function.lower[i], function.upper[i])
        };
        function.start.iter().enumerate().map(entry).collect()
    }

    #[test]
    fn gradients_are_those_of_the_values() {
        for kind in model_kinds() {
            let function = kind.instance(0, true, Some(30));
            let x = near_start(&function, &mut Draw::new("test", 0, 0), 1e-7);
            let (mut gradient, mut unused) = (x.clone(), x.clone());
            function.evaluate(&x, &mut gradient);
            let largest = gradient.iter().fold(0.0, |largest: f64, g| largest.max(g.abs()));
            for (i, exact) in gradient.into_iter().enumerate() {
                let error = |power: i32| {
                    let step = 10f64.powi(-power);
                    let [ahead, behind] = [step, -step].map(|step| {
                        let mut moved = x.clone();
                        moved[i] += step;
                        function.evaluate(&moved, &mut unused)
                    });
                    ((ahead - behind) / (2.0 * step) - exact).abs()
                };
                // The variables' units differ too much for any one step to suit them all.
                let least = (0..13).map(error).fold(INF, f64::min);
                let (relative, absolute) = if kind.is_single { (1e-2, 1e-4) } else { (1e-5, 1e-11) };
                assert!(least <= relative * exact.abs() + absolute * largest, "{}[{i}]: {exact}", kind.name);
            }
        }
    }

    #[test]
    fn convex_kinds_lie_above_their_tangents() {
        for kind in model_kinds().into_iter().filter(|kind| kind.is_convex) {
            let (function, mut draw) = (kind.instance(1, true, None), Draw::new("test", 1, 0));
            for _ in 0..20 {
                let [x, y] = [0.9; 2].map(|spread| near_start(&function, &mut draw, spread));
                let (mut gradient, mut unused) = (x.clone(), x.clone());
                let (here, there) =
                    (function.evaluate(&x, &mut gradient), function.evaluate(&y, &mut unused));
                let rise: f64 = gradient.iter().zip(x.iter().zip(&y)).map(|(g, (x, y))| g * (y - x)).sum();
                let rounding = if kind.is_single { 1e-5 } else { 1e-12 } * here.abs();
                assert!(there >= here + rise - rounding, "{}", kind.name);
            }
        }
    }

    #[test]
    fn every_start_is_finite_and_seeds_differ() {
        for kind in model_kinds() {
            let at_start = |seed: u64| {
                let function = kind.instance(seed, true, None);
                let mut gradient = function.start.clone();
                let value = function.evaluate(&function.start, &mut gradient);
                assert!((value + gradient.iter().sum::<f64>()).is_finite(), "{} {seed}", kind.name);
                gradient
            };
            assert!((1..20).all(|seed| at_start(seed) != at_start(0)), "{}", kind.name);
        }
    }

    #[test]
    fn a_third_of_the_kinds_are_unseen() {
        let kinds = model_kinds();
        assert!(3 * kinds.iter().filter(|kind| kind.is_unseen).count() >= kinds.len());
    }

    #[test]
    fn ln_gamma_has_the_known_values() {
        for (x, gamma) in [(0.5, std::f64::consts::PI.sqrt()), (1.0, 1.0), (6.0, 120.0)] {
            assert!((Dual::from(x).ln_gamma().value - f64::ln(gamma)).abs() < 1e-10);
        }
    }
}
