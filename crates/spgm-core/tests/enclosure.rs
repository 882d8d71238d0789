//! The gap that is proved from convexity alone.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Error, Facts, GuardedSpgm, Method, Ogm, OpenCause, Precision, Status, Stopping, minimize};
use spgm_problems::testbed::Planted;

const INFINITY: f64 = f64::INFINITY;

fn until(gap: f64) -> Stopping {
    Stopping::new().with_proved_gap_tolerance(gap).unwrap().with_budget(20_000).unwrap()
}

fn guarded(start: &[f64], gap: f64) -> GuardedSpgm {
    GuardedSpgm::adaptive(start).unwrap().with_stopping(until(gap))
}

fn on_region(problem: &Planted, gap: f64) -> GuardedSpgm {
    let method = guarded(&problem.start, gap).with_bounds(&problem.lower, &problem.upper).unwrap();
    method.with_l1_regularization(&problem.weights).unwrap()
}

fn proved(method: &impl Method) -> Option<f64> {
    method.solution().certificate().and_then(|certificate| certificate.gap())
}

/// A logistic regression with a planted minimiser: plain, with L1 weights, with bounds, or with both.
fn planted(seed: u64, dimension: usize) -> Planted {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut problem = Planted::regression(rng, dimension, Some(0.1));
    problem.mix_units(rng, 1.0);
    if seed % 2 == 1 {
        problem.plant_l1(rng);
    }
    if seed % 4 >= 2 {
        problem.plant_box(rng, true);
    }
    problem
}

/// Runs to the end, checking every bound and every point. Returns the evaluations that reached the gap.
fn run_checked(method: &mut GuardedSpgm, problem: &Planted, gap: f64) -> u64 {
    let mut reached = None;
    method.check_stopping().unwrap();
    while let Some(x) = method.ask() {
        assert!(x.iter().enumerate().all(|(i, x)| (problem.lower[i]..=problem.upper[i]).contains(x)));
        let mut gradient = x.to_vec();
        let value = problem.evaluate(x, &mut gradient);
        method.tell(value, &gradient).unwrap();
        let truth = problem.gap(method.solution().point());
        assert!(proved(method).is_none_or(|proved| truth <= proved), "{truth:e} > {:?}", proved(method));
        reached = reached.or((truth <= gap).then(|| method.solution().evaluations()));
    }
    reached.unwrap()
}

/// The mean logistic loss.
fn logistic(rows: Vec<(Vec<f64>, f64)>) -> impl FnMut(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        g.fill(0.0);
        let losses = rows.iter().map(|(row, sign)| {
            let margin = sign * row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
            let weight = -sign / (1.0 + margin.exp()) / rows.len() as f64;
            g.iter_mut().zip(row).for_each(|(g, a)| *g += weight * a);
            (-margin.abs()).exp().ln_1p() + (-margin).max(0.0)
        });
        losses.sum::<f64>() / rows.len() as f64
    }
}

/// 200 rows of five columns and an intercept, with random labels, each changed by `edit`.
fn table(edit: impl Fn(&mut Vec<f64>, &mut f64)) -> Vec<(Vec<f64>, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(7);
    let row = |_| {
        let mut row = (0..5).map(|_| rng.random_range(-1.0..1.0)).chain([1.0]).collect();
        let mut sign = if rng.random() { 1.0 } else { -1.0 };
        edit(&mut row, &mut sign);
        (row, sign)
    };
    (0..200).map(row).collect()
}

/// `Σ (xᵢ − tᵢ)²/2 + 2Σ (xᵢ − xᵢ₋₁)²`, with targets of both signs.
fn smoothing(x: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let terms = (0..x.len()).map(|i| {
        let (residual, jump) = (x[i] - (0.37 * i as f64).sin(), x[i] - x[i.saturating_sub(1)]);
        g[i] += residual + 4.0 * jump;
        g[i.saturating_sub(1)] -= 4.0 * jump;
        0.5 * residual * residual + 2.0 * jump * jump
    });
    terms.sum()
}

#[test]
fn with_nothing_stated_the_gap_is_proved_at_the_stated_cost() {
    for seed in 0..80 {
        let dimension = 1 + seed as usize / 2;
        let problem = planted(seed, dimension);
        let gap = 1e-9 * problem.smoothness() * problem.radius().powi(2);
        let mut method = on_region(&problem, gap);
        let reached = run_checked(&mut method, &problem, gap);
        let (status, evaluations) = (method.solution().status(), method.solution().evaluations());
        assert!(status.is_converged() && proved(&method).unwrap() <= gap, "seed {seed}: {status:?}");
        assert!(
            evaluations as f64 <= 1.3 * reached as f64 + 3.0 * dimension as f64 + 10.0,
            "seed {seed}: {evaluations}, {reached}"
        );
    }
}

#[test]
fn a_thousand_free_variables_take_about_one_evaluation_each() {
    let mut method = guarded(&[0.0; 1000], 1e-7);
    let solution = minimize(&mut method, &mut smoothing).unwrap();
    assert_eq!(solution.status(), Status::GapTolerance);
    assert!(solution.evaluations() < 1100, "{}", solution.evaluations());
}

#[test]
fn one_sided_bounds_and_l1_terms_are_proved_at_any_size() {
    let start = vec![0.0; 10_000];
    let methods =
        [guarded(&start, 1e-6).with_bounds(0.0, INFINITY), guarded(&start, 1e-6).with_l1_regularization(0.1)];
    for mut method in methods.map(Result::unwrap) {
        method.check_stopping().unwrap();
        let mut exact = method.clone().with_stopping(Stopping::new());
        let least = minimize(&mut exact, &mut smoothing).unwrap().value();
        let solution = minimize(&mut method, &mut smoothing).unwrap();
        assert_eq!(solution.status(), Status::GapTolerance);
        assert!(solution.evaluations() < 200, "{}", solution.evaluations());
        assert!(solution.value() - least <= proved(&method).unwrap());
    }
}

#[test]
fn variables_with_a_stated_strong_convexity_need_no_corner() {
    let mut convexity = vec![1.0; 3000];
    convexity[..3].fill(0.0);
    let evaluations = [convexity.clone(), vec![1.0; 3000]].map(|convexity| {
        let mut method = guarded(&[0.0; 3000], 1e-7);
        method.set_facts(Facts::new().with_strong_convexity(convexity).unwrap()).unwrap();
        let solution = minimize(&mut method, &mut smoothing).unwrap();
        assert_eq!(solution.status(), Status::GapTolerance);
        solution.evaluations()
    });
    assert!(evaluations[0] <= evaluations[1] + 10, "{evaluations:?}");
}

/// The cause of a refusal, and its direction.
fn refusal(rows: Vec<(Vec<f64>, f64)>) -> (OpenCause, Vec<f64>) {
    let mut method = guarded(&[0.0; 6], 1e-9);
    let solution = minimize(&mut method, &mut logistic(rows)).unwrap();
    assert_eq!((solution.status(), solution.certificate().unwrap().gap()), (Status::NotEnclosed, None));
    assert!(solution.evaluations() < 250, "{}", solution.evaluations());
    let refusal = solution.not_enclosed().unwrap();
    (refusal.cause(), refusal.direction().unwrap().to_vec())
}

#[test]
fn collinear_and_empty_columns_are_named() {
    let (cause, direction) = refusal(table(|row, _| row[3] = 2.0 * row[0] - row[2]));
    let expected = [-1.0, 0.0, 0.5, 0.5, 0.0, 0.0];
    let agrees = |(found, exact): (&f64, f64)| (found - exact).abs() <= 1e-6 * exact.abs();
    assert!(cause == OpenCause::Flat && direction.iter().zip(expected).all(agrees), "{direction:?}");
    assert_eq!(refusal(table(|row, _| row[1] = 0.0)), (OpenCause::Flat, vec![0.0, 1.0, 0.0, 0.0, 0.0, 0.0]));
}

#[test]
fn separable_classes_are_refused_with_a_direction_that_separates_them() {
    let rows = table(|row, sign| row[0] = *sign * (0.1 + row[0].abs()) - row[1]);
    let (cause, direction) = refusal(rows.clone());
    let margin =
        |(row, sign): &(Vec<f64>, f64)| sign * row.iter().zip(&direction).map(|(a, d)| a * d).sum::<f64>();
    assert!(
        cause == OpenCause::Falling && rows.iter().all(|row| margin(row) > 0.0),
        "{cause:?} {direction:?}"
    );

    // One column that appears in one class only.
    let (_, direction) = refusal(table(|row, sign| row[2] = f64::from(*sign > 0.0 && row[2] > 0.5)));
    assert_eq!(direction, [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_flat_direction_that_a_bound_or_an_l1_term_ends_is_no_obstacle() {
    let rows = table(|row, sign| (row[0], row[3]) = (row[0] + 0.3 * *sign, row[0] + 0.3 * *sign));
    let list = |all: f64, last: f64| [vec![all; 5], vec![last]].concat();
    let boxed = guarded(&[0.0; 6], 1e-9).with_bounds(list(-1e3, -INFINITY), list(1e3, INFINITY));
    let sparse = guarded(&[0.0; 6], 1e-9).with_l1_regularization(list(1e-2, 0.0));
    for mut method in [boxed.unwrap(), sparse.unwrap()] {
        assert_eq!(
            minimize(&mut method, &mut logistic(rows.clone())).unwrap().status(),
            Status::GapTolerance
        );
    }
}

/// Along `x₀ = −x₁` the function falls by 1, with a slope that rounding all but hides.
#[test]
fn a_valley_that_rounding_hides_is_never_proved() {
    for exponent in 8..20 {
        let weak = 10f64.powi(-exponent);
        let mut oracle = |x: &[f64], g: &mut [f64]| {
            let (across, along) = (0.3 * x[0] + 0.3 * x[1] - 0.7, weak * (x[0] - x[1]) - 1.0);
            (g[0], g[1]) = (0.6 * across + 2.0 * weak * along, 0.6 * across - 2.0 * weak * along);
            across * across + along * along
        };
        let mut method = guarded(&[0.1, 0.2], 1e-6);
        let value = minimize(&mut method, &mut oracle).unwrap().value();
        assert!(
            proved(&method).is_none_or(|proved| value <= proved),
            "{weak:e}: {value} {:?}",
            proved(&method)
        );
    }
}

/// Far from the origin a value is rounded by `ε·√(2fH)·‖x‖`, as that of least squares with a residual is. The
/// large variables are either the free ones, or a fourth that is fixed and so gets no corner.
#[test]
fn values_that_tie_by_rounding_give_no_false_gap() {
    let large = 2f64.powi(23);
    for (centre, fixed) in [(large, 0.0), (0.0, large)] {
        let (rng, quantum, mut proofs) = (&mut ChaCha8Rng::seed_from_u64(0), large * f64::EPSILON, 0);
        for _ in 0..3000 {
            let curvatures =
                [1.0, 10f64.powf(rng.random_range(-6.0..0.0)), 10f64.powf(rng.random_range(-6.0..0.0))];
            let [a, b, c] = curvatures.map(|h| centre + (quantum / h).sqrt() * rng.random_range(-1.0..1.0));
            let gap = |x: &[f64]| {
                x.iter().zip(curvatures).map(|(x, h)| 0.5 * h * (x - centre).powi(2)).sum::<f64>()
            };
            let mut method = guarded(&[a, b, c, fixed], quantum * 10f64.powf(rng.random_range(-1.5..2.0)))
                .with_bounds([-INFINITY, -INFINITY, -INFINITY, fixed], [INFINITY, INFINITY, INFINITY, fixed])
                .unwrap();
            let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
                g.fill(0.0);
                g.iter_mut().zip(x).zip(curvatures).for_each(|((g, x), h)| *g = h * (x - centre));
                1.0 + quantum * (gap(x) / quantum).round()
            });
            let truth = gap(solution.unwrap().point());
            assert!(
                proved(&method).is_none_or(|proved| truth <= proved),
                "{truth:e} > {:?}",
                proved(&method)
            );
            proofs += usize::from(method.solution().status().is_converged());
        }
        assert!(proofs > 75, "{proofs}");
    }
}

#[test]
fn a_start_at_the_minimiser_is_proved() {
    let mut oracle = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = (x - 1.0).sinh());
        x.iter().map(|x| (x - 1.0).cosh()).sum::<f64>()
    };
    let mut method = guarded(&[1.0; 4], 1e-9);
    let solution = minimize(&mut method, &mut oracle).unwrap();
    assert!(solution.status().is_converged() && solution.point() == [1.0; 4] && solution.evaluations() <= 22);
    assert!(proved(&method).unwrap() <= 1e-9);
}

#[test]
fn the_proof_stays_in_the_domain_of_a_barrier() {
    let counts = [1e-4, 1e-2, 1.0, 10.0];
    let mut method = guarded(&[1.0; 4], 1e-8);
    let mut outside = Vec::new();
    let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
        outside.push(x.iter().any(|x| *x <= 0.0));
        g.iter_mut().zip(x).zip(counts).for_each(|((g, x), count)| *g = 1.0 - count / x);
        x.iter().zip(counts).map(|(x, count)| x - count - count * (x / count).ln()).sum::<f64>()
    });
    assert!(solution.unwrap().status().is_converged() && !outside[outside.len() - 8..].contains(&true));
    assert!(method.solution().value() <= proved(&method).unwrap());
}

#[test]
fn single_precision_is_proved_at_its_own_points() {
    let (mut method, mut exact) = (guarded(&[0.0; 6], 1e-4), logistic(table(|_, _| {})));
    method.set_precision(Precision::Single);
    let solution = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| {
        assert!(x.iter().all(|x| f64::from(*x as f32) == *x));
        let value = exact(x, g);
        g.iter_mut().for_each(|g| *g = f64::from(*g as f32));
        f64::from(value as f32)
    });
    assert_eq!(solution.unwrap().status(), Status::GapTolerance);
}

#[test]
fn a_tolerance_below_rounding_ends_at_the_floor_with_the_gap_that_can_be_proved() {
    let mut method = guarded(&[0.0; 6], 1e-30);
    assert_eq!(
        minimize(&mut method, &mut logistic(table(|_, _| {}))).unwrap().status(),
        Status::RoundingFloor
    );
    assert!(proved(&method).unwrap() < 1e-12);
}

#[test]
fn too_many_free_variables_and_other_methods_are_refused() {
    assert_eq!(guarded(&[0.0; 2000], 1e-9).check_stopping(), Ok(()));
    assert_eq!(guarded(&[0.0; 2001], 1e-9).check_stopping(), Err(Error::Unprovable { index: 0 }));
    let ogm = Ogm::new(&[0.0; 3], 1.0).unwrap().with_stopping(until(1e-9));
    assert_eq!(ogm.check_stopping(), Err(Error::Unprovable { index: 0 }));

    let lower = [vec![-INFINITY], vec![-9.0; 2999]].concat();
    let mut method = guarded(&[0.0; 3000], 1e-6).with_bounds(lower, INFINITY).unwrap();
    let solution = minimize(&mut method, &mut smoothing).unwrap();
    assert!(solution.not_enclosed().unwrap().cause() == OpenCause::TooLarge && solution.evaluations() < 100);
}

#[test]
fn a_budget_or_an_interruption_holds_at_every_point_of_the_proof() {
    let mut oracle = logistic(table(|_, _| {}));
    let mut whole = guarded(&[0.0; 6], 1e-9);
    let needed = minimize(&mut whole, &mut oracle).unwrap().evaluations();
    for budget in 1..needed {
        let mut method = guarded(&[0.0; 6], 1e-9).with_stopping(until(1e-9).with_budget(budget).unwrap());
        let solution = minimize(&mut method, &mut oracle).unwrap();
        assert_eq!((solution.status(), solution.evaluations()), (Status::Budget, budget));
        method.set_stopping(until(1e-9));
        let mut interrupted = method.clone();
        interrupted.interrupt();
        assert_eq!((interrupted.solution().status(), interrupted.ask()), (Status::Interrupted, None));
        let solution = minimize(&mut method, &mut oracle).unwrap();
        assert_eq!((solution.status(), solution.evaluations()), (Status::GapTolerance, needed));
    }
}

#[cfg(feature = "snapshot")]
mod stored {
    use spgm_core::step;

    use super::*;

    fn resumes_bit_for_bit(
        mut whole: GuardedSpgm,
        mut oracle: impl FnMut(&[f64], &mut [f64]) -> f64,
    ) -> GuardedSpgm {
        let mut broken = whole.clone();
        while step(&mut whole, &mut oracle).unwrap() == Status::Running {
            step(&mut broken, &mut oracle).unwrap();
            broken = GuardedSpgm::from_snapshot(&broken.to_snapshot().unwrap()).unwrap();
        }
        step(&mut broken, &mut oracle).unwrap();
        assert!(whole.to_snapshot() == broken.to_snapshot());
        let broken = GuardedSpgm::from_snapshot(&broken.to_snapshot().unwrap()).unwrap();
        assert_eq!(
            (proved(&whole), whole.solution().not_enclosed()),
            (proved(&broken), broken.solution().not_enclosed())
        );
        broken
    }

    #[test]
    fn a_proof_a_search_and_a_refusal_resume_bit_for_bit() {
        for (seed, dimension) in [(0, 70), (1, 9), (2, 9), (3, 20)] {
            let problem = planted(seed, dimension);
            let method = resumes_bit_for_bit(on_region(&problem, 1e-7), |x, g| problem.evaluate(x, g));
            assert!(method.solution().status().is_converged());
        }
        let searching = guarded(&[0.0; 500], 1e-6).with_bounds(0.0, INFINITY).unwrap();
        assert!(resumes_bit_for_bit(searching, smoothing).solution().evaluations() < 200);
        let refused =
            resumes_bit_for_bit(guarded(&[0.0; 6], 1e-9), logistic(table(|row, _| row[3] = row[0])));
        assert_eq!(refused.solution().status(), Status::NotEnclosed);
    }

    /// The checksum is formed anew, so only the checks of the parts stand in the way.
    #[test]
    fn a_damaged_proof_never_panics() {
        let problem = planted(0, 3);
        let mut oracle = |x: &[f64], g: &mut [f64]| problem.evaluate(x, g);
        let needed = minimize(&mut on_region(&problem, 1e-7), &mut oracle).unwrap().evaluations();
        for budget in [needed - 2, needed - 1] {
            let mut method =
                on_region(&problem, 1e-7).with_stopping(until(1e-7).with_budget(budget).unwrap());
            minimize(&mut method, &mut oracle).unwrap();
            let bytes = method.to_snapshot().unwrap();
            for (position, byte) in
                (12..bytes.len()).flat_map(|position| [0, 1, 2, 0x7f, 0xff].map(|byte| (position, byte)))
            {
                let mut altered = bytes.clone();
                altered[position] = byte;
                let checksum = crc32fast::hash(&altered[12..]);
                altered[8..12].copy_from_slice(&checksum.to_le_bytes());
                if let Ok(method) = GuardedSpgm::from_snapshot(&altered) {
                    let mut method = method.with_stopping(until(1e-7).with_budget(needed + 3).unwrap());
                    assert!(minimize(&mut method, &mut oracle).unwrap().status() != Status::Running);
                }
            }
        }
    }
}
