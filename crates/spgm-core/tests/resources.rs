//! Memory, allocations and threads.

mod common;

use common::{bowl, budget};
use spgm_core::{GuardedSpgm, Memory, Method, Spgm, Status, minimize, step};

type Build = fn(&[f64], usize) -> Box<dyn Method>;

/// Each method, with the vectors it may hold per unit of memory and in addition.
/// The last number includes one vector's worth for the small matrices, and with bounds another for
/// the three blocks that stand for bounds and weights which are the same for all variables.
const METHODS: [(Build, usize, usize); 4] = [
    (|start, k| Box::new(Spgm::new(start, 1.0, Memory::Last(k)).unwrap()), 2, 8),
    (|start, k| Box::new(GuardedSpgm::new(start, k).unwrap()), 2, 16),
    (|start, k| Box::new(GuardedSpgm::new(start, k).unwrap().with_smoothness(1.0).unwrap()), 2, 16),
    (|start, k| Box::new(GuardedSpgm::new(start, k).unwrap().with_bounds(-1.0, 0.9).unwrap()), 2, 28),
];

/// Dense enough that no diagonal solves it.
fn chain(x: &[f64], gradient: &mut [f64]) -> f64 {
    let link = |i: usize| x.get(i).map_or(0.0, |x| *x) - if i == 0 { 1.0 } else { x[i - 1] };
    for (i, g) in gradient.iter_mut().enumerate() {
        *g = 0.25 * (link(i) - link(i + 1));
    }
    (0..=x.len()).map(|i| 0.125 * link(i).powi(2)).sum()
}

#[test]
fn memory_is_within_its_bound_and_steps_do_not_allocate() {
    let start = vec![0.0; 20_000];
    for (build, per_memory, extra) in METHODS {
        for k in [2, 10, 25] {
            let whole = allocation_counter::measure(|| {
                let mut method = build(&start, k);
                method.set_stopping(budget(80));
                let steps = allocation_counter::measure(|| {
                    while step(&mut *method, &mut chain).unwrap() == Status::Running {}
                });
                assert_eq!((steps.count_total, method.solution().evaluations()), (0, 80));
            });
            let vectors = whole.bytes_max as f64 / (8.0 * start.len() as f64);
            println!("k = {k}: {vectors:.2} vectors");
            assert!(vectors > (per_memory * k) as f64 && vectors <= (per_memory * k + extra) as f64);
        }
    }
}

#[test]
fn keeping_off_a_bound_allocates_nothing() {
    let mut method = GuardedSpgm::new(&[0.5; 2], 5).unwrap().with_bounds(0.0, f64::INFINITY).unwrap();
    method.set_stopping(budget(20).without_confirmation());
    let mut misses = 0;
    let mut entropy = |x: &[f64], g: &mut [f64]| {
        misses += usize::from(x.contains(&0.0));
        g.iter_mut().zip(x).for_each(|(g, x)| *g = x.ln() + 4.0);
        x.iter().map(|x| x * (x.ln() + 3.0)).sum::<f64>()
    };
    let steps = allocation_counter::measure(|| _ = minimize(&mut method, &mut entropy));
    assert!(misses > 0 && steps.count_total == 0);
}

#[test]
fn a_memory_that_chooses_itself_grows_only_within_its_limit() {
    let peak = |dimension: usize, evaluations: u64| {
        let start = vec![0.0; dimension];
        let whole = allocation_counter::measure(|| {
            let mut method = GuardedSpgm::adaptive(&start).unwrap().with_stopping(budget(evaluations));
            assert_eq!(minimize(&mut method, &mut chain).unwrap().evaluations(), evaluations);
        });
        whole.bytes_max as f64 / (8.0 * dimension as f64)
    };
    // A short run, a long one, and one whose first ten pairs already take 64 MiB.
    assert!(peak(20_000, 10) < 36.0);
    // While it doubles to 80 pairs, the 40 old ones are still there.
    let long = peak(20_000, 120);
    assert!((174.0..256.0).contains(&long), "{long}");
    assert!(peak(420_000, 25) < 24.1);
}

#[test]
fn memory_grows_in_proportion_to_the_dimension() {
    for (build, ..) in METHODS {
        let [small, large] = [1_000_000, 10_000_000].map(|dimension| {
            let start = vec![0.0; dimension];
            allocation_counter::measure(|| drop(build(&start, 10))).bytes_max as f64
        });
        assert!((9.9..=10.0).contains(&(large / small)));
    }
}

#[test]
fn single_precision_pairs_cost_an_ill_conditioned_problem_few_evaluations() {
    // The variables beyond the first 60 are idle, and only decide how the pairs are stored.
    for (condition, units) in [(1e3, 1.0), (1e6, 1.0), (1e2, 1e6f64)] {
        let mut function = |x: &[f64], g: &mut [f64]| {
            let unit = |i: usize| units.powf(i as f64 / 59.0 - 0.5);
            let basis = |i: usize, j: usize| {
                (std::f64::consts::PI * (i as f64 + 0.5) * (j as f64 + 0.5) / 60.0).cos()
            };
            g[..60].fill(0.0);
            let terms = (0..60).map(|j| {
                let along: f64 = (0..60).map(|i| basis(i, j) * (unit(i) * x[i] - 1.0)).sum();
                let weight = f64::powf(condition, -(j as f64) / 59.0);
                (0..60).for_each(|i| g[i] += weight * along * basis(i, j) * unit(i));
                0.5 * weight * along * along
            });
            terms.sum::<f64>()
        };
        let [double, single] = [60, 100_000].map(|dimension| {
            let mut method = GuardedSpgm::new(&vec![0.0; dimension], 40).unwrap().with_stopping(budget(1000));
            step(&mut method, &mut function).unwrap();
            let target = 1e-9 * method.solution().value();
            while method.solution().value() > target {
                assert_eq!(step(&mut method, &mut function).unwrap(), Status::Running);
            }
            method.solution().evaluations() as f64
        });
        assert!(single <= 1.15 * double, "{condition:e}, {units:e}: {single} against {double}");
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let start = vec![0.0; 250_001];
    for (build, ..) in METHODS {
        let [one, three] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut method = build(&start, 3);
                method.set_stopping(budget(12));
                let solution = minimize(&mut *method, &mut bowl).unwrap();
                (solution.point().to_vec(), solution.certificate().unwrap())
            })
        });
        assert!(one == three);
    }
}

/// faer's plain methods panic once its global parallelism is disabled, and use its threads otherwise.
#[test]
fn dense_algebra_ignores_the_global_parallelism() {
    faer::disable_global_parallelism();
    let settings =
        spgm_core::Settings::new().with_stopping(budget(900).with_proved_gap_tolerance(1e-9).unwrap());
    let outcome = settings.minimize(&[0.0; 40], chain).unwrap();
    assert_eq!(outcome.status(), Status::GapTolerance);
    assert!(
        !spgm_core::Differences::new().inverse_hessian(&mut chain, outcome.point()).unwrap().is_singular()
    );
}
