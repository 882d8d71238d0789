//! The paper's Theorem 1, run.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{
    GradientDescent, GuardedSpgm, Memory, Method, Ogm, Oracle, Spgm, Stopping, Universal, minimize, step,
};
use spgm_pep::{Error, Game, HardInstance, History, Interpolant};
use spgm_problems::{Instance, Loss};

const FAMILIES: [Loss; 6] =
    [Loss::LeastSquares, Loss::Ridge, Loss::HuberL2, Loss::HuberL1, Loss::LogSumExp, Loss::MoreauMax];
const GAMES: [(usize, usize); 9] =
    [(1, 1), (1, 12), (3, 10), (6, 6), (5, 40), (10, 30), (8, 100), (1, 100), (3, 70)];

struct Played {
    name: String,
    n: usize,
    budget: usize,
    smoothness: f64,
    honest: History,
    hard: HardInstance,
    /// SPGM's own `τ_{n,N}`, and the scaled gap of its last point.
    forecast: f64,
    gap: f64,
}

fn budget(evaluations: usize) -> Stopping {
    Stopping::new().with_budget(evaluations as u64).unwrap()
}

fn play(loss: Loss, n: usize, rounds: usize) -> Played {
    let instance = Instance::random(loss, rounds + 2 + n % 3, 7).unwrap();
    let smoothness = instance.problem().smoothness();
    let mut game = Game::new(instance.problem().clone(), smoothness, n, rounds).unwrap();
    let mut spgm =
        Spgm::new(instance.start(), smoothness, Memory::Full).unwrap().with_stopping(budget(rounds + 1));
    for _ in 0..=n {
        step(&mut spgm, &mut game).unwrap();
    }
    let forecast = spgm.forecast(rounds as u64).unwrap();
    let solution = minimize(&mut spgm, &mut game).unwrap();
    let name = format!("{loss}, n = {n}, N = {rounds}");
    assert_eq!(solution.evaluations(), rounds as u64 + 1, "{name}: {:?}", solution.status());
    let hard = game.hard_instance().unwrap().clone();
    let gap = hard.scaled_gap(solution.value());
    Played { name, n, budget: rounds, smoothness, honest: game.history().clone(), hard, forecast, gap }
}

fn games() -> impl Iterator<Item = Played> {
    FAMILIES.into_iter().flat_map(|loss| GAMES.map(|(n, rounds)| play(loss, n, rounds)))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn the_instance_reproduces_the_history_and_interpolates() {
    for Played { name, n, smoothness, honest, hard, .. } in games() {
        assert_eq!(&hard.history().triples()[..n], honest.triples());
        let verdict = hard.history().check(smoothness).unwrap();
        assert!(verdict.interpolable, "{name}: {verdict:?}");
        let (mut function, mut gradient) = (hard.function(), hard.minimizer().to_vec());
        let size = dot(&honest.triples()[0].gradient, &honest.triples()[0].gradient).sqrt();
        for triple in hard.history().triples() {
            let value = function.evaluate(&triple.point, &mut gradient).unwrap();
            assert!((value - triple.value).abs() <= 1e-11 * (1.0 + triple.value.abs()), "{name}");
            assert!(
                gradient.iter().zip(&triple.gradient).all(|(a, b)| (a - b).abs() <= 1e-9 * size),
                "{name}"
            );
        }
    }
}

#[test]
fn a_point_in_one_span_reveals_only_the_next_gradient() {
    let mut rng = ChaCha8Rng::seed_from_u64(11);
    for Played { name, n, budget, hard, .. } in games() {
        let (triples, mut function) = (hard.history().triples(), hard.function());
        for j in n..budget {
            // Near x_j the property is at its tightest; far off it must hold as well.
            for reach in [1e-4, 1e-2, 1.0] {
                let mut y = triples[j].point.clone();
                for triple in &triples[..j] {
                    let step = reach * rng.random_range(-1.0..1.0) * hard.radius()
                        / dot(&triple.gradient, &triple.gradient).sqrt();
                    y.iter_mut().zip(&triple.gradient).for_each(|(y, g)| *y += step * g);
                }
                let mut gradient = y.clone();
                function.evaluate(&y, &mut gradient).unwrap();
                for later in &triples[j + 1..=budget] {
                    let share = dot(&gradient, &later.gradient) / dot(&later.gradient, &later.gradient);
                    assert!(share.abs() <= 1e-6, "{name}, j = {j}: {share:e}");
                }
            }
        }
    }
}

#[test]
fn spgm_ends_at_its_forecast() {
    for Played { name, n, budget, hard, forecast, gap, .. } in games() {
        assert!((hard.tau() / forecast - 1.0).abs() <= 1e-6, "{name}: {} and {forecast}", hard.tau());
        assert!((gap * forecast - 1.0).abs() <= 1e-6, "{name}: {}", gap * forecast);
        if n == 1 {
            assert!((hard.tau() / Ogm::rate(budget as u64) - 1.0).abs() <= 1e-12, "{name}");
        }
    }
}

/// Records the values at distinct points.
struct Recorder(RefCell<(Interpolant, Seen)>);
type Seen = Vec<(Vec<f64>, f64)>;

impl Recorder {
    fn at(&self, x: &[f64]) -> Result<(f64, Vec<f64>), argmin::core::Error> {
        let (function, seen) = &mut *self.0.borrow_mut();
        let mut gradient = x.to_vec();
        let value = function.evaluate(x, &mut gradient)?;
        if seen.iter().all(|(point, _)| point != x) {
            seen.push((x.to_vec(), value));
        }
        Ok((value, gradient))
    }
}

impl CostFunction for &Recorder {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.at(x)?.0)
    }
}

impl Gradient for &Recorder {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.at(x)?.1)
    }
}

fn lbfgs(function: Interpolant, start: &[f64], evaluations: usize) -> f64 {
    let recorder = Recorder(RefCell::new((function, Vec::new())));
    Executor::new(&recorder, LBFGS::new(MoreThuenteLineSearch::new(), 10))
        .configure(|state| state.param(start.to_vec()).max_iters(evaluations as u64))
        .run()
        .unwrap();
    recorder.0.into_inner().1.iter().take(evaluations).map(|(_, value)| *value).fold(f64::INFINITY, f64::min)
}

#[test]
fn no_gradient_span_method_does_better() {
    for Played { name, n, budget: rounds, smoothness, hard, .. } in games() {
        // Each takes over at SPGM's x_n, with the rounds that are left.
        let (start, left) = (&hard.history().triples()[n].point, rounds - n + 1);
        let methods: [&mut dyn Method; 3] = [
            &mut GradientDescent::new(start, smoothness).unwrap(),
            &mut Ogm::new(start, smoothness).unwrap(),
            &mut Universal::new(start, smoothness).unwrap(),
        ];
        let mut values = vec![lbfgs(hard.function(), start, left)];
        for method in methods {
            method.set_stopping(budget(left));
            values.push(minimize(method, &mut hard.function()).unwrap().value());
        }
        for value in values {
            assert!(hard.scaled_gap(value) * hard.tau() >= 1.0 - 1e-6, "{name}");
        }
    }
}

#[test]
fn the_guarded_method_meets_ogms_bound_on_the_classical_worst_case() {
    for loss in FAMILIES {
        for rounds in [1, 2, 10, 50, 100] {
            let Played { name, smoothness, honest, hard, .. } = play(loss, 1, rounds);
            let guarded = GuardedSpgm::new(&honest.triples()[0].point, 10)
                .unwrap()
                .with_smoothness(smoothness)
                .unwrap();
            let value = minimize(&mut guarded.with_stopping(budget(rounds + 1)), &mut hard.function())
                .unwrap()
                .value();
            assert!(hard.scaled_gap(value) * Ogm::rate(rounds as u64) <= 1.0 + 1e-9, "{name}");
        }
    }
}

/// The identity as a preconditioner gives the initial matrix the scale `sᵀy/yᵀy` of L-BFGS, in place of a longer one.
#[test]
fn without_a_constant_the_classical_worst_case_favours_the_shorter_scale() {
    let Played { honest, hard, .. } = play(Loss::LogSumExp, 1, 100);
    let [longer, shorter] = [false, true].map(|is_shorter| {
        let (mut function, start) = (hard.function(), &honest.triples()[0].point);
        let mut guarded = GuardedSpgm::new(start, 10).unwrap().with_stopping(budget(101));
        while if is_shorter {
            guarded.ask_preconditioned(&mut |v, out| out.copy_from_slice(v))
        } else {
            guarded.ask()
        }
        .is_some()
        {
            step(&mut guarded, &mut function).unwrap();
        }
        hard.scaled_gap(guarded.solution().value()) * Ogm::rate(100)
    });
    assert!(longer < 2.0 && shorter < 1.1, "{longer}, {shorter}");
}

/// Lemma 9, the recurrence in its proof, and Lemma 11.
#[test]
fn the_identities_for_eta_hold() {
    let at_most = |a: f64, b: f64| a <= b * (1.0 + 1e-12);
    for Played { name, budget, hard, .. } in games() {
        let rounds = hard.rounds();
        for (k, i) in rounds.iter().enumerate() {
            assert!(at_most(1.0 / (2.0 * i.tau * (i.delta - 1.0)), i.eta), "{name}");
            assert!(at_most(i.eta, 1.0 / (2.0 * hard.half_tau() * i.delta)), "{name}");
            for j in &rounds[k + 1..] {
                assert!(at_most(i.tau * (i.delta - 1.0) * i.eta, j.tau * (j.delta - 1.0) * j.eta), "{name}");
                assert!(at_most(j.delta * j.eta, (i.delta - 1.0) * i.eta), "{name}");
            }
            if let Some(next) = rounds.get(k + 1) {
                assert!((next.delta * next.eta / ((i.delta - 1.0) * i.eta) - 1.0).abs() <= 1e-12, "{name}");
            }
        }
        let last = hard.history().triples()[budget].value;
        assert!((hard.scaled_gap(last) * hard.tau() - 1.0).abs() <= 1e-6, "{name}");
    }
}

#[test]
fn impossible_instances_are_errors() {
    let history = |triples: &[(f64, f64, f64, f64)]| {
        let mut history = History::new();
        for &(x, y, f, g) in triples {
            history.push(&[x, y, 0.0, 0.0, 0.0], f, &[g, 0.0, 0.0, 0.0, 0.0]).unwrap();
        }
        history
    };
    let build = |history: &History, budget| HardInstance::new(history, 1.0, budget).unwrap_err();
    let parabola = history(&[(1.0, 0.0, 0.5, 1.0), (-0.5, 0.0, 0.125, -0.5)]);
    assert_eq!(build(&History::new(), 3), Error::Empty);
    assert_eq!(build(&parabola, 1), Error::Rounds { played: 2, budget: 1 });
    assert_eq!(build(&parabola, 4), Error::Dimension { needed: 6, found: 5 });
    assert_eq!(build(&parabola, 3), Error::Unbounded);
    assert_eq!(build(&history(&[(1.0, 0.0, 0.5, 0.0)]), 3), Error::Unbounded);
    assert_eq!(build(&history(&[(1.0, 0.0, 0.5, 1.0), (0.5, 1.0, 0.125, 0.5)]), 3), Error::OutsideSpan(1));
    assert!(matches!(
        build(&history(&[(1.0, 0.0, 1.0, 2.0), (0.0, 0.0, 0.0, 0.0)]), 3),
        Error::NotInterpolable { .. }
    ));
}
