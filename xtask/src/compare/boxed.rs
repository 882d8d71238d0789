//! The suite `boxed`: small, mostly non-convex problems in boxes of several kinds.

use anyhow::Result;
use argmin_testfunctions as functions;
use spgm_problems::testbed::{TestFunction, more_garbow_hillstrom};

use super::report::{Ratios, count};
use super::{Args, Entrant, Trial};
use crate::output::{self, print};
use crate::peers;
use crate::table::Table;

const EVALUATIONS: usize = 5000;
/// SciPy's default tolerance on the projected gradient.
const STATIONARY: f64 = 1e-5;

/// How a box lies to the start and to the minimiser that L-BFGS finds from there without one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// Both are well inside.
    Loose,
    /// The same, but the start is a corner.
    LooseCorner,
    /// Every other variable is stopped short of the minimiser.
    Cut,
    CutCorner,
    /// Every other variable has its bound at the minimiser, where nothing presses on it.
    Degenerate,
    /// The first variable has equal bounds.
    Fixed,
}

const KINDS: [Kind; 6] =
    [Kind::Loose, Kind::LooseCorner, Kind::Cut, Kind::CutCorner, Kind::Degenerate, Kind::Fixed];

pub fn run(args: &Args) -> Result<()> {
    let mut problems: Vec<(String, TestFunction)> = Vec::new();
    for function in more_garbow_hillstrom().into_iter().chain(of_argmin()) {
        let minimizer = free_minimizer(&function);
        problems.extend(KINDS.map(|kind| (format!("{kind:?}"), in_box(&function, &minimizer, kind))));
    }
    problems.extend(awkward().map(|function| ("Awkward".into(), function)));

    let entrants = [args.ours(), Entrant::Lbfgsb(args.peer_memory())];
    let mut table =
        Table::new(["boxed".into(), "box".into()].into_iter().chain(entrants.map(Entrant::label)));
    let (mut solved, mut ratios, mut by_kind) = ([0; 2], Ratios::default(), Ratios::default());
    let bar = output::progress(problems.len() as u64, "boxed");
    for (kind, function) in bar.wrap_iter(problems.iter()) {
        let counts = [solve(function, entrants[0])?, solve(function, entrants[1])?];
        solved.iter_mut().zip(counts).for_each(|(solved, count)| *solved += usize::from(count.is_some()));
        if let [Some(ours), Some(theirs)] = counts {
            ratios.push("evaluations / basin's, where both solve", ours as f64, theirs as f64);
            by_kind.push(&format!("{kind} alone"), ours as f64, theirs as f64);
        }
        table.push([function.name.clone(), kind.clone()].into_iter().chain(counts.map(count)));
    }
    bar.finish_and_clear();
    print(format_args!(
        "Here solved is a lowest point so far with no entry of the projected gradient above \
         {STATIONARY:e}·√max(1, |f|), within {EVALUATIONS} evaluations.\n\n{table}"
    ))?;
    for (entrant, solved) in entrants.iter().zip(solved) {
        print(format_args!("boxed: solved by {}: {solved} of {}", entrant.label(), problems.len()))?;
    }
    ratios.print("boxed")?;
    by_kind.print("boxed")
}

/// Solvers may end in different local minima, so the goal is stationarity and not a value. The
/// tolerance grows as the least gradient that the rounding of `f` lets a line search see.
fn solve(function: &TestFunction, entrant: Entrant) -> Result<Option<usize>> {
    let mut lowest = f64::INFINITY;
    Trial::from_function(function.clone(), f64::NAN).count_until(
        entrant,
        EVALUATIONS,
        |x, value, gradient| {
            lowest = lowest.min(value);
            let tolerance = STATIONARY * value.abs().max(1.0).sqrt();
            let step = |i: usize| (x[i] - gradient[i]).clamp(function.lower[i], function.upper[i]) - x[i];
            value.is_finite()
                && value <= lowest + 1e-12 * lowest.abs()
                && (0..x.len()).all(|i| step(i).abs() <= tolerance)
        },
    )
}

fn free_minimizer(function: &TestFunction) -> Vec<f64> {
    let (mut best, mut lowest, mut calls) = (function.start.clone(), f64::INFINITY, 0);
    peers::basin(&function.start, 30, &mut |x, gradient| {
        let value = function.evaluate(x, gradient);
        if value < lowest {
            (best, lowest) = (x.to_vec(), value);
        }
        calls += 1;
        (calls < 1000).then_some(value)
    });
    best
}

fn in_box(function: &TestFunction, minimizer: &[f64], kind: Kind) -> TestFunction {
    let sides = |(i, (&start, &end)): (usize, (&f64, &f64))| {
        // From the start towards the minimiser, and never so short that the box is a sliver.
        let way = (end - start).abs().max(0.1 * end.abs()).max(1e-3).copysign(end - start);
        let near = if matches!(kind, Kind::LooseCorner | Kind::CutCorner) { start } else { start - way };
        let (near, far) = match kind {
            Kind::Cut | Kind::CutCorner if i % 2 == 0 => (near, end - 0.2 * way),
            Kind::Degenerate if i % 2 == 0 => (near, end),
            Kind::Fixed if i == 0 => (end - 0.2 * way, end - 0.2 * way),
            _ => (near, end + way),
        };
        (near.min(far), near.max(far))
    };
    let (lower, upper) = function.start.iter().zip(minimizer).enumerate().map(sides).unzip();
    function.clone().in_box(lower, upper)
}

/// The smooth functions of argmin_testfunctions, each from a start spread over `±width`.
fn of_argmin() -> Vec<TestFunction> {
    let start = |dimension: u32, width: f64| -> Vec<f64> {
        (1..=dimension).map(|i| width * (2.0 * (f64::from(i) * 0.754_877_666).fract() - 1.0)).collect()
    };
    macro_rules! function {
        ($value:ident, $gradient:ident, $dimension:literal, $width:literal) => {
            TestFunction::new(
                concat!("argmin ", stringify!($value), "-", $dimension),
                start($dimension, $width),
                None,
                |x, gradient| {
                    let x: [f64; $dimension] = std::array::from_fn(|i| x[i]);
                    gradient.copy_from_slice(&functions::$gradient(&x));
                    functions::$value(&x)
                },
            )
        };
    }
    vec![
        function!(rosenbrock, rosenbrock_derivative, 10, 2.0),
        function!(rosenbrock, rosenbrock_derivative, 50, 2.0),
        function!(rastrigin, rastrigin_derivative, 5, 5.0),
        function!(styblinski_tang, styblinski_tang_derivative, 5, 5.0),
        function!(levy, levy_derivative, 5, 10.0),
        function!(levy_n13, levy_n13_derivative, 2, 10.0),
        function!(beale, beale_derivative, 2, 1.0),
        function!(booth, booth_derivative, 2, 10.0),
        function!(matyas, matyas_derivative, 2, 10.0),
        function!(himmelblau, himmelblau_derivative, 2, 5.0),
        function!(goldsteinprice, goldsteinprice_derivative, 2, 2.0),
        function!(mccormick, mccormick_derivative, 2, 1.5),
        function!(threehumpcamel, threehumpcamel_derivative, 2, 5.0),
    ]
}

/// Linear objectives, which have no curvature, and `x·ln x`, whose slope is infinite on its bound.
fn awkward() -> [TestFunction; 5] {
    let linear = |dimension: usize, width: f64| {
        let formula = |x: &[f64], gradient: &mut [f64]| {
            gradient.iter_mut().zip(1..).for_each(|(g, i)| *g = f64::from(i).sin());
            x.iter().zip(gradient).map(|(x, g)| x * *g).sum()
        };
        TestFunction::new(format!("linear-{dimension}"), vec![0.0; dimension], None, formula)
            .in_box(vec![-width; dimension], vec![width; dimension])
    };
    let entropy = |dimension: usize, start: f64| {
        let formula = |x: &[f64], gradient: &mut [f64]| {
            let term = |(i, (&x, g)): (usize, (&f64, &mut f64))| {
                *g = x.ln() + 1.0 + 0.5 * i as f64;
                if x == 0.0 { 0.0 } else { x * (*g - 1.0) }
            };
            x.iter().zip(gradient).enumerate().map(term).sum()
        };
        TestFunction::new(format!("entropy-{dimension} from {start}"), vec![start; dimension], None, formula)
            .in_box(vec![0.0; dimension], vec![f64::INFINITY; dimension])
    };
    [linear(2, 1.0), linear(50, 1000.0), entropy(1, 1.0), entropy(10, 5.0), entropy(10, 0.0)]
}
