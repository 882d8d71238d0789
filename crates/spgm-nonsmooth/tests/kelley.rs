//! The Kelley-like method: its guarantee, its subproblem, and that the guarantee cannot be improved.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_nonsmooth::{KelleyLike, MethodError};

use crate::common::dot;
use crate::common::suite::{Affine, SumOfMaxima};

const LIPSCHITZ: f64 = 3.0;
const RADIUS: f64 = 2.0;

/// A maximum of affine functions of the first `used` of `n` variables. Its minimum is 0, within the radius of 0.
fn random_function(rng: &mut ChaCha8Rng, used: usize, n: usize) -> SumOfMaxima {
    let mut vector = |most: f64| {
        let entries: Vec<f64> =
            (0..n).map(|i| if i < used { rng.random_range(-1.0..1.0) } else { 0.0 }).collect();
        let scale = most * rng.random_range(0.5..1.0) / dot(&entries, &entries).sqrt();
        entries.iter().map(|entry| scale * entry).collect::<Vec<f64>>()
    };
    let minimizer = vector(RADIUS);
    let slopes = (0..2 * used)
        .map(|_| vector(LIPSCHITZ))
        .flat_map(|slope| [slope.iter().map(|g| -g).collect(), slope]);
    let piece = |slope: Vec<f64>| (slope.clone(), -dot(&slope, &minimizer));
    SumOfMaxima { terms: vec![slopes.map(piece).collect()], ridge: 0.0 }
}

/// Takes a step, and returns its cut.
fn step(method: &mut KelleyLike, function: &SumOfMaxima) -> Option<Affine> {
    let point = method.ask()?.to_vec();
    let mut slope = point.clone();
    let value = function.evaluate(&point, &mut slope);
    method.tell(value, &slope).unwrap();
    Some((slope.clone(), value - dot(&slope, &point)))
}

/// `Θ` as a second-order cone program in `y` and `θ`.
fn by_clarabel(cuts: &[Affine], best: f64, left: usize) -> f64 {
    let width = cuts[0].0.len() + 1;
    let mut rows: Vec<Vec<f64>> = cuts.iter().map(|(slope, _)| [&slope[..], &[1.0]].concat()).collect();
    let weight = |i: usize| if i + 1 < width { 1.0 } else { (left as f64).sqrt() / LIPSCHITZ };
    rows.push(vec![0.0; width]);
    rows.extend((0..width).map(|i| (0..width).map(|j| f64::from(i == j) * weight(i)).collect()));
    let sides: Vec<f64> =
        cuts.iter().map(|(_, offset)| best - offset).chain([RADIUS]).chain(vec![0.0; width]).collect();
    let cost: Vec<f64> = (1..=width).map(|j| -f64::from(j == width)).collect();
    let cones = [SupportedConeT::NonnegativeConeT(cuts.len()), SupportedConeT::SecondOrderConeT(width + 1)];
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let (hessian, matrix) = (CscMatrix::zeros((width, width)), CscMatrix::from(&rows));
    let mut solver = DefaultSolver::new(&hessian, &cost, &matrix, &sides, &cones, settings).unwrap();
    solver.solve();
    assert!(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved));
    -solver.solution.obj_val
}

#[test]
fn the_guarantee_never_rises_and_bounds_the_final_gap() {
    for seed in 0..300 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, steps) = (rng.random_range(1..20), rng.random_range(0..30));
        let function = random_function(rng, n, n);
        let mut method = KelleyLike::new(&vec![0.0; n], LIPSCHITZ, RADIUS, steps).unwrap();
        let (mut earlier, mut evaluations) = (LIPSCHITZ * RADIUS / (steps as f64 + 1.0).sqrt(), 0);
        while step(&mut method, &function).is_some() {
            assert!(
                method.guarantee() <= earlier + 1e-10,
                "seed {seed}: {} after {earlier}",
                method.guarantee()
            );
            (earlier, evaluations) = (method.guarantee(), evaluations + 1);
        }
        assert!(evaluations <= steps + 1 && method.best_value() <= method.guarantee() + 1e-12, "seed {seed}");
    }
}

#[test]
fn the_subproblem_agrees_with_clarabel() {
    for seed in 0..20 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (n, steps) = (rng.random_range(1..12), 15);
        let function = random_function(rng, n, n);
        let (mut method, mut cuts) =
            (KelleyLike::new(&vec![0.0; n], LIPSCHITZ, RADIUS, steps).unwrap(), Vec::new());
        for left in (1..=steps).rev() {
            let Some(cut) = step(&mut method, &function) else { break };
            cuts.push(cut);
            let reference = by_clarabel(&cuts, method.best_value(), left);
            assert!(
                (method.guarantee() - reference).abs() < 1e-7,
                "seed {seed}: {} {reference}",
                method.guarantee()
            );
        }
    }
}

/// After any history the oracle can switch to `max(cuts, f_best + M·xⱼ, f_best − Θ)`, with one unused variable `j` for
/// each step left. That agrees with the history, has a minimiser within the radius, and gives away one `j` a step.
#[test]
fn a_resisting_oracle_holds_the_method_to_its_guarantee() {
    for seed in 0..40 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (used, steps, honest) = (10, 12, rng.random_range(1..8));
        let (n, left) = (used + steps, steps + 1 - honest);
        let function = random_function(rng, used, n);
        let mut method = KelleyLike::new(&vec![0.0; n], LIPSCHITZ, RADIUS, steps).unwrap();
        let mut pieces: Vec<Affine> = (0..honest).map(|_| step(&mut method, &function).unwrap()).collect();
        let (best, promised, mut minimizer) =
            (method.best_value(), method.guarantee(), method.ask().unwrap().to_vec());
        pieces.push((Vec::new(), best - promised));
        pieces.extend(
            (used..used + left).map(|j| ((0..n).map(|i| LIPSCHITZ * f64::from(i == j)).collect(), best)),
        );
        let resisting = SumOfMaxima { terms: vec![pieces], ridge: 0.0 };

        minimizer[used..used + left].fill(-promised / LIPSCHITZ);
        let minimum = resisting.evaluate(&minimizer, &mut vec![0.0; n]);
        assert!(
            dot(&minimizer, &minimizer).sqrt() <= RADIUS + 1e-10
                && (minimum - (best - promised)).abs() < 1e-10
        );
        while step(&mut method, &resisting).is_some() {}
        assert!((method.best_value() - minimum - promised).abs() < 1e-10, "seed {seed}");
    }
}

#[test]
fn the_first_guarantee_is_met_exactly_on_the_worst_function() {
    let (steps, worst) = (8, LIPSCHITZ * RADIUS / 3.0);
    let axes = (0..=steps).map(|j| ((0..=steps).map(|i| LIPSCHITZ * f64::from(i == j)).collect(), worst));
    let function = SumOfMaxima { terms: vec![axes.chain([(Vec::new(), 0.0)]).collect()], ridge: 0.0 };
    let mut method = KelleyLike::new(&[0.0; 9], LIPSCHITZ, RADIUS, steps).unwrap();
    while step(&mut method, &function).is_some() {}
    assert!((method.best_value() - worst).abs() < 1e-12 && (method.guarantee() - worst).abs() < 1e-12);
}

#[test]
fn constants_that_are_wrong_are_errors() {
    assert!(matches!(KelleyLike::new(&[0.0], 0.0, 1.0, 5), Err(MethodError::Constant { .. })));
    assert!(matches!(KelleyLike::new(&[0.0], 1.0, 1.0, usize::MAX), Err(MethodError::Steps(_))));
    let mut method = KelleyLike::new(&[0.0], 1.0, 1.0, 5).unwrap();
    assert_eq!(method.tell(0.0, &[2.0]), Err(MethodError::SubgradientTooLong(2.0)));
    assert_eq!(method.tell(f64::NAN, &[1.0]), Err(MethodError::NonFinite));
    method.tell(0.0, &[1.0]).unwrap();
    assert_eq!(method.tell(-5.0, &[1.0]), Err(MethodError::RadiusTooSmall));
    assert_eq!(method.best_value(), 0.0);
}
