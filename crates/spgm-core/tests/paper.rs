//! Numbers from the paper and from its authors' runs.

use std::path::PathBuf;

use crate::common::{budget, half_square};
use spgm_core::{Memory, Method, Ogm, Oracle, Spgm, Status, minimize};
use spgm_problems::{Problem, libsvm};

fn iterates(mut method: impl Method, count: usize) -> Vec<f64> {
    let mut points = Vec::new();
    while let Some(&[x]) = method.ask().filter(|_| points.len() < count) {
        points.push(x);
        method.tell(0.5 * x * x, &[x]).unwrap();
    }
    points
}

#[test]
fn ogm_gives_the_iterates_of_figure_1() {
    let figure = [1.0, -0.6180339887498949, 0.45588678010286676, -0.3636639571190878, 0.30350121938992136];
    let points = iterates(Ogm::new(&[1.0], 1.0).unwrap(), 5);
    assert_eq!(points.len(), 5);
    assert!(points.iter().zip(figure).all(|(x, expected)| (x - expected).abs() < 1e-15), "{points:?}");
}

#[test]
fn spgm_names_the_minimiser_after_two_evaluations() {
    for memory in [Memory::Full, Memory::Last(10), Memory::Last(2)] {
        let points = iterates(Spgm::new(&[1.0], 1.0, memory).unwrap(), 10);
        assert_eq!(points[2..], [0.0]);
    }
}

/// Here `x⁺` is the minimiser only to rounding, so the exit rests on the ray and not on `g = 0`.
#[test]
fn an_unbounded_subproblem_ends_the_run() {
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        g[0] = 0.7 * x[0] - 0.1;
        0.35 * x[0] * x[0] - 0.1 * x[0]
    };
    for start in [1.0, -3.3, 17.0, 1e3] {
        let mut spgm = Spgm::new(&[start], 0.7, Memory::Full).unwrap();
        let solution = minimize(&mut spgm, &mut oracle).unwrap();
        assert_eq!((solution.status(), solution.evaluations()), (Status::Minimizer, 3));
        assert!(solution.certificate().unwrap().gap_bound(start.abs() + 1.0) < 1e-12 * (1.0 + start * start));
    }
}

/// `x²/2` is a worst case for OGM, so its last point meets the bound with equality.
#[test]
fn the_final_step_by_budget_and_on_request_is_the_same_and_tight() {
    for steps in [1, 2, 7, 40] {
        let mut planned = Ogm::new(&[1.0], 1.0).unwrap().with_stopping(budget(steps + 1));
        let planned = minimize(&mut planned, &mut half_square).unwrap();
        assert!((planned.tau().unwrap() / Ogm::rate(steps) - 1.0).abs() < 1e-14);
        let certificate = planned.certificate().unwrap();
        assert!((planned.value() / certificate.bound() - 1.0).abs() < 1e-12 && certificate.slack() < 1e-13);

        let mut asked = Ogm::new(&[1.0], 1.0).unwrap();
        for _ in 0..steps {
            spgm_core::step(&mut asked, &mut half_square).unwrap();
        }
        asked.ask();
        asked.finish();
        let asked = minimize(&mut asked, &mut half_square).unwrap();
        assert_eq!((asked.status(), asked.point()), (Status::Finished, planned.point()));
    }
}

/// The values and `τ_{n,n}` of up to 500 evaluations, none of them a final step.
fn trace(mut method: impl Method, problem: &mut Problem) -> Vec<(f64, f64)> {
    let (mut trace, mut gradient) = (Vec::new(), vec![0.0; problem.dimension()]);
    while let Some(x) = method.ask().filter(|_| trace.len() < 500) {
        let value = problem.evaluate(x, &mut gradient).unwrap();
        method.tell(value, &gradient).unwrap();
        trace.push((value, method.solution().tau().unwrap()));
    }
    trace
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn the_authors_runs_reproduce() {
    let directory = PathBuf::from(std::env::var_os("SPGM_SHARED_DATA").unwrap()).join("authors");
    let table = std::fs::read_to_string(directory.join("expected.tsv")).unwrap();
    let mut log_ratios = [Vec::new(), Vec::new()];
    for line in table.lines().skip(1) {
        let [name, loss, smoothness, minimum, radius, ogm, spgm10, _, spgm, _, taus] =
            line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("unexpected row: {line}");
        };
        let [smoothness, minimum, radius] = [smoothness, minimum, radius].map(|x| x.parse::<f64>().unwrap());
        let dataset = libsvm::Reader::new().read_path(directory.join(format!("{name}.libsvm"))).unwrap();
        let start =
            libsvm::read_vector_path(directory.join(format!("{name}.x0")), dataset.columns()).unwrap();
        let mut problem = Problem::new(loss.parse().unwrap(), dataset).unwrap();
        let counts = |trace: &[(f64, f64)]| {
            let first = |level: f64| {
                trace.iter().position(|(f, _)| f - minimum < level * 0.5 * smoothness * radius * radius)
            };
            [1e-3, 1e-6, 1e-9].map(|level| first(level).map(|index| index + 1))
        };
        let expected =
            |column: &str| column.split(',').map(|count| count.parse::<usize>().ok()).collect::<Vec<_>>();

        assert_eq!(
            counts(&trace(Ogm::new(&start, smoothness).unwrap(), &mut problem))[..],
            expected(ogm),
            "{name}"
        );
        for ((memory, column), ratios) in
            [(Memory::Last(10), spgm10), (Memory::Full, spgm)].into_iter().zip(&mut log_ratios)
        {
            let trace = trace(Spgm::new(&start, smoothness, memory).unwrap(), &mut problem);
            for ((_, tau), expected) in trace[1..7].iter().zip(taus.split(',')) {
                assert!(
                    (tau / expected.parse::<f64>().unwrap() - 1.0).abs() <= 1e-5,
                    "{name}: {tau} and {expected}"
                );
            }
            let (ours, theirs) = (counts(&trace), expected(column));
            assert_eq!(ours[0], theirs[0], "{name} {memory:?}");
            ratios.push((ours[1].unwrap() as f64 / theirs[1].unwrap() as f64).ln());
        }
    }
    for ratios in log_ratios {
        let mean = (ratios.iter().sum::<f64>() / 15.0).exp();
        println!("evaluations to 1e-6, relative to the authors': {mean:.3}");
        assert!(ratios.len() == 15 && mean <= 1.1);
    }
}
