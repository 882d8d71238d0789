//! The guarded method on the smooth non-convex functions of argmin_testfunctions.

use std::collections::HashSet;

use crate::common::{Function, Logged};
use argmin::core::{Executor, State, TerminationReason};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use argmin_testfunctions as functions;
use spgm_argmin::{GuardedSpgm, Withdrawal};

macro_rules! any_dimension {
    ($value:ident, $gradient:ident) => {
        |x| (functions::$value(x), functions::$gradient(x))
    };
}

macro_rules! plane {
    ($value:ident, $gradient:ident) => {
        |x| (functions::$value(&[x[0], x[1]]), functions::$gradient(&[x[0], x[1]]).to_vec())
    };
}

const ROSENBROCK: Function = any_dimension!(rosenbrock, rosenbrock_derivative);
/// Each with its dimension and the half-width of the box that it is started in.
const FUNCTIONS: [(&str, Function, usize, f64); 12] = [
    ("rosenbrock", ROSENBROCK, 2, 2.0),
    ("rosenbrock-10", ROSENBROCK, 10, 2.0),
    ("rosenbrock-50", ROSENBROCK, 50, 2.0),
    ("rastrigin", any_dimension!(rastrigin, rastrigin_derivative), 5, 5.0),
    ("styblinski-tang", any_dimension!(styblinski_tang, styblinski_tang_derivative), 5, 5.0),
    ("levy", any_dimension!(levy, levy_derivative), 5, 10.0),
    ("levy-13", plane!(levy_n13, levy_n13_derivative), 2, 10.0),
    ("beale", plane!(beale, beale_derivative), 2, 1.0),
    ("himmelblau", plane!(himmelblau, himmelblau_derivative), 2, 5.0),
    ("goldstein-price", plane!(goldsteinprice, goldsteinprice_derivative), 2, 2.0),
    ("mccormick", plane!(mccormick, mccormick_derivative), 2, 1.5),
    ("three-hump camel", plane!(threehumpcamel, threehumpcamel_derivative), 2, 5.0),
];

/// The number of distinct points until the gradient norm is at most 1e-5, if it ever is.
fn points_to_converge(problem: &Logged) -> Option<usize> {
    let mut seen = HashSet::new();
    let points = problem.points.borrow();
    let mut distinct =
        points.iter().filter(|x| seen.insert(x.iter().map(|x| x.to_bits()).collect::<Vec<_>>()));
    distinct
        .position(|x| (problem.function)(x).1.iter().map(|g| g * g).sum::<f64>() <= 1e-10)
        .map(|index| index + 1)
}

#[test]
fn it_converges_in_no_more_evaluations_than_lbfgs_overall() {
    let (mut totals, mut log_ratios) = ([0; 2], Vec::new());
    for (name, function, dimension, width) in FUNCTIONS {
        let mut sums = [0; 2];
        for seed in 0..20 {
            let start: Vec<f64> =
                (0..dimension).map(|i| width * ((seed * 131 + i * i * 17 + i + 1) as f64).sin()).collect();
            let (ours, theirs) = (Logged::new(function), Logged::new(function));
            let solver = GuardedSpgm::new().with_tolerance_grad(1e-5).unwrap();
            Executor::new(&ours, solver)
                .configure(|state| state.param(start.clone()).max_iters(2000))
                .run()
                .unwrap();
            let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10);
            Executor::new(&theirs, solver)
                .configure(|state| state.param(start).max_iters(2000))
                .run()
                .unwrap();
            if let Some(theirs) = points_to_converge(&theirs) {
                let ours = points_to_converge(&ours).unwrap_or_else(|| panic!("{name}, seed {seed}"));
                sums = [sums[0] + ours, sums[1] + theirs];
                log_ratios.push((ours as f64 / theirs as f64).ln());
            }
        }
        println!("{name}: {sums:?}");
        totals = [totals[0] + sums[0], totals[1] + sums[1]];
    }
    let mean = (log_ratios.iter().sum::<f64>() / log_ratios.len() as f64).exp();
    println!("guarded and L-BFGS: {totals:?}, geometric mean ratio {mean:.3} over {} runs", log_ratios.len());
    assert!(log_ratios.len() > 200 && totals[0] <= totals[1] && mean <= 1.0);
}

#[test]
fn rosenbrock_is_solved_and_its_certificate_withdrawn() {
    for start in [
        vec![-1.2, 1.0],
        vec![-1.2, 1.0, -1.2, 1.0, -1.2, 1.0, -1.2, 1.0],
        vec![-3.0, -4.0],
        vec![10.2, -20.0],
    ] {
        let problem = Logged::new(ROSENBROCK);
        let result =
            Executor::new(&problem, GuardedSpgm::new()).configure(|state| state.param(start)).run().unwrap();
        println!(
            "{} {:?} {:?}",
            problem.calls(),
            result.state().get_best_cost(),
            result.solver().withdrawal()
        );
        assert_eq!(result.state().get_termination_reason(), Some(&TerminationReason::SolverConverged));
        assert!(result.state().get_best_cost() < 1e-14);
        // The certificate may stand only if no evaluation lies below another's tangent plane.
        let points = problem.points.borrow();
        let contradicted = points.iter().any(|y| {
            let (value, gradient) = ROSENBROCK(y);
            points.iter().any(|x| {
                ROSENBROCK(x).0 + 1e-6
                    < value + (0..x.len()).map(|i| gradient[i] * (x[i] - y[i])).sum::<f64>()
            })
        });
        assert_eq!(result.solver().withdrawal(), contradicted.then_some(Withdrawal::NotConvex));
        assert_eq!(result.solver().certificate().is_none(), contradicted);
    }
}
