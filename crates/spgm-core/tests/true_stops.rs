//! Runs that must not end early, and statuses and guarantees that must be true of a run.

use crate::common::useless::Useless;
use crate::common::{bowl, budget, methods};
use spgm_core::{
    Evaluation, GuardedSpgm, Method, Ogm, Precision, Probe, QuasiNewton, Status, Stopping, check_gradient,
    minimize,
};
use spgm_problems::testbed::more_garbow_hillstrom;

/// The rules that the argmin adapter has by default.
fn usual() -> Stopping {
    let epsilon = f64::EPSILON;
    Stopping::new()
        .with_gradient_tolerance(epsilon.sqrt())
        .unwrap()
        .with_relative_slope(epsilon.cbrt())
        .unwrap()
}

fn guarded(start: &[f64]) -> GuardedSpgm {
    GuardedSpgm::adaptive(start).unwrap().with_stopping(usual())
}

/// A Weibull likelihood in its scale and shape, for 50 times at this spacing.
fn weibull(spacing: f64) -> impl FnMut(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let (scale, shape) = (x[0], x[1]);
        g.fill(0.0);
        let terms = (1..=50).map(|i| {
            let ratio = spacing * f64::from(i) / scale;
            g[0] += shape / scale * (1.0 - ratio.powf(shape));
            g[1] += (ratio.powf(shape) - 1.0) * ratio.ln() - 1.0 / shape;
            (scale / shape).ln() - (shape - 1.0) * ratio.ln() + ratio.powf(shape)
        });
        terms.sum()
    }
}

/// The shape and scale that maximise that likelihood for a spacing of 1, by bisection on the equation
/// `Σ tᵏ·ln t/Σ tᵏ − 1/k = mean(ln t)`, which the shape `k` alone satisfies.
fn weibull_optimum() -> (f64, f64) {
    let mean = |of: &dyn Fn(f64) -> f64| (1..=50).map(|t| of(f64::from(t))).sum::<f64>() / 50.0;
    let (shape, _) = (0..60).fold((0.1, 10.0), |(low, high): (f64, f64), _| {
        let k = 0.5 * (low + high);
        let excess = mean(&|t| t.powf(k) * t.ln()) / mean(&|t| t.powf(k)) - 1.0 / k - mean(&f64::ln);
        if excess < 0.0 { (k, high) } else { (low, k) }
    });
    (shape, mean(&|t| t.powf(shape)).powf(1.0 / shape))
}

#[test]
fn parameters_of_very_different_sizes_are_all_fitted() {
    let (best_shape, best_scale) = weibull_optimum();
    for spacing in [4e-9, 4e-3, 4.0, 4e6, 4e9, 4e12] {
        for stopping in [usual(), Stopping::new()] {
            let mut method = guarded(&[25.5 * spacing, 1.0]).with_stopping(stopping);
            let solution = minimize(&mut method, &mut weibull(spacing)).unwrap();
            let (scale, shape) = (solution.point()[0] / spacing, solution.point()[1]);
            assert!(
                (scale / best_scale - 1.0).abs() < 1e-5 && (shape - best_shape).abs() < 1e-5,
                "{spacing}: {scale} {shape}"
            );
            assert!(solution.status().is_converged() || solution.status() == Status::RoundingFloor);
        }
    }
}

#[test]
fn no_method_takes_a_stiff_direction_for_the_floor() {
    for stiffness in [1e14, 1e18, 1e22] {
        let mut valley = |x: &[f64], g: &mut [f64]| {
            (g[0], g[1]) = (stiffness * (x[0] - 1.0), 1e-3 * (x[1] - 2e5));
            1e3 + 0.5 * g[0] * (x[0] - 1.0) + 0.5 * g[1] * (x[1] - 2e5)
        };
        for (name, mut method) in methods(&[2.0, 1e5], stiffness, budget(1500)) {
            let solution = minimize(&mut *method, &mut valley).unwrap();
            let (is_solved, status) = (solution.value() < 1e3 + 1e-6, solution.status());
            assert!(
                is_solved || matches!(status, Status::Budget | Status::Stalled),
                "{name}, {stiffness:e}: {status:?}"
            );
            assert!(is_solved || !name.starts_with("guarded"), "{name}, {stiffness:e}: {status:?}");
        }
    }
}

#[test]
fn a_huge_variable_does_not_spoil_the_scale_of_the_others() {
    let mut sum = |x: &[f64], g: &mut [f64]| {
        let (valley, floor) = (x[1] - x[0] * x[0], 1.0 - x[0]);
        (g[0], g[1], g[2]) = (-400.0 * valley * x[0] - 2.0 * floor, 200.0 * valley, x[2]);
        100.0 * valley * valley + floor * floor + 0.5 * x[2] * x[2]
    };
    // With the evaluations of SciPy 1.17's L-BFGS-B to a gradient of 1e-8. Single counts vary with rounding.
    let mut ratio = 1.0;
    for (far, peer) in [(1e4, 131), (1e6, 122), (1e8, 190), (1e10, 248), (1e12, 452)] {
        let mut method = guarded(&[-1.2, 1.0, far]);
        let solution = minimize(&mut method, &mut sum).unwrap();
        assert!(
            solution.value() < 1e-14 && solution.evaluations() <= 2 * peer,
            "{far:e}: {}",
            solution.evaluations()
        );
        ratio *= solution.evaluations() as f64 / peer as f64;
    }
    assert!(ratio < 1.0, "{ratio}");
}

#[test]
fn a_domain_that_ends_at_zero_is_never_left() {
    for start in [1.0001, 1.1, 2.0, 5.0, 0.5, 0.01, 30.0, 1000.0] {
        for (sign, offset, dimension) in [(1.0, 0.0, 1), (1.0, -1.0, 1), (-1.0, 0.0, 1), (1.0, 0.0, 4)] {
            let mut barrier = |x: &[f64], g: &mut [f64]| {
                g.iter_mut().zip(x).for_each(|(g, x)| *g = sign - 1.0 / x);
                x.iter()
                    .map(|x| if sign * x > 0.0 { Ok(sign * x - (sign * x).ln() + offset) } else { Err(*x) })
                    .sum::<Result<f64, f64>>()
            };
            let mut method = guarded(&vec![sign * start; dimension]);
            let solution =
                minimize(&mut method, &mut barrier).unwrap_or_else(|x| panic!("from {start} to {x}"));
            assert!(solution.status().is_converged() && solution.evaluations() < 20, "from {start}");
        }
    }
}

#[test]
fn a_wrong_gradient_stalls_soon_and_the_check_names_an_entry() {
    type Fault = fn(&mut [f64]);
    let faults: [(Fault, Option<usize>); 5] = [
        (|g| g[2] = -g[2], Some(2)),
        (|g| g[4] += 10.0, Some(4)),
        (|g| g.reverse(), None),
        (|g| g.iter_mut().for_each(|g| *g = -*g), None),
        (|g| g.fill(1.0), None),
    ];
    for dimension in [6, 60] {
        let start: Vec<f64> = (0..dimension).map(|i| 0.1 * f64::from(i) - 0.25).collect();
        let sloped = |x: &[f64], g: &mut [f64]| {
            let terms =
                x.iter().zip(g).zip(1..).map(|((x, g), i)| {
                    (*g = f64::from(i) * (x - f64::from(i)), 0.5 * *g * (x - f64::from(i))).1
                });
            terms.sum::<f64>()
        };
        assert!(check_gradient(&mut { sloped }, &start, Precision::Double).unwrap().is_consistent());
        for (fault, entry) in faults {
            let mut wrong = |x: &[f64], g: &mut [f64]| (sloped(x, g), fault(g)).0;
            let mut method = guarded(&start).with_stopping(usual().with_budget(1_000_000).unwrap());
            let solution = minimize(&mut method, &mut wrong).unwrap();
            assert!(
                solution.status() == Status::Stalled && solution.evaluations() < 500,
                "{:?}",
                solution.status()
            );
            assert!(solution.status().to_string().contains("gradient may be wrong"));
            let check = check_gradient(&mut wrong, &start, Precision::Double).unwrap();
            assert!(!check.is_consistent() && entry.is_none_or(|entry| entry == check.index()), "{check}");
        }
    }
}

#[test]
fn the_gradient_check_passes_every_standard_problem() {
    for problem in more_garbow_hillstrom() {
        let check = check_gradient(
            &mut |x: &[f64], g: &mut [f64]| problem.evaluate(x, g),
            &problem.start,
            Precision::Double,
        )
        .unwrap();
        assert!(check.is_consistent(), "{}: {check}", problem.name);
    }
}

#[test]
fn a_budget_that_is_raised_one_evaluation_at_a_time_keeps_the_guarantee() {
    let mut flat = |x: &[f64], g: &mut [f64]| {
        (g[0], g[1]) = (x[0], 0.01 * x[1]);
        0.5 * (x[0] * x[0] + 0.01 * x[1] * x[1])
    };
    let new = || GuardedSpgm::with_probe(&[1.0, 1.0], 10, Useless::Pass).unwrap();
    let mut raised = new();
    for evaluations in 1..60 {
        raised.set_stopping(budget(evaluations));
        let bound = minimize(&mut raised, &mut flat).unwrap().certificate().unwrap().bound();
        let paid = (evaluations as f64 - 4.0 - raised.excused_steps()).max(0.0);
        assert!(bound * paid * paid <= 16.0, "{evaluations}");
    }

    // With L each of those evaluations is a final step, which adds the final δ.
    let mut huber = |x: &[f64], g: &mut [f64]| (g[0] = x[0].clamp(-1e-3, 1e-3), g[0] * (x[0] - 0.5 * g[0])).1;
    let (mut raised, mut due) = (GuardedSpgm::new(&[1.0], 10).unwrap().with_smoothness(1.0).unwrap(), 2.0f64);
    for evaluations in 1..=20 {
        raised.set_stopping(budget(evaluations));
        let tau = minimize(&mut raised, &mut huber).unwrap().tau().unwrap();
        assert!(
            tau >= due * (1.0 - 1e-12) && due >= 0.5 * Ogm::rate(evaluations - 1),
            "{evaluations}: {tau}"
        );
        due += 0.5 * (1.0 + (1.0 + 4.0 * due).sqrt());
    }
}

#[test]
fn a_probe_that_keeps_leaving_the_domain_is_not_excused_for_ever() {
    struct Alternating(bool);
    impl Probe for Alternating {
        fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
            self.0 = !self.0;
            point[0] = best.point()[0] + if self.0 { 1.0 } else { 1000.0 };
            true
        }
    }
    let mut naive = |x: &[f64], g: &mut [f64]| {
        (g[0] = x[0].exp() / (1.0 + x[0].exp()) - 0.5, (1.0 + x[0].exp()).ln() - 0.5 * x[0]).1
    };
    let mut method =
        GuardedSpgm::with_probe(&[5.0], 10, Alternating(false)).unwrap().with_stopping(budget(900));
    assert!(minimize(&mut method, &mut naive).unwrap().value() < 2f64.ln() + 1e-6);
    // 70 for the misses and the doublings, and 8 for the first line search.
    assert!(method.excused_steps() <= 78.0, "{}", method.excused_steps());
}

#[test]
fn a_gradient_that_rounds_to_zero_proves_no_more_than_rounding_allows() {
    for seed in 0..400 {
        let start = [0.0081, 0.005].map(|x: f64| f64::from((x * 1.02f64.powi(seed - 200)) as f32));
        for (name, mut method) in methods(&start, 2.0, budget(100)) {
            method.set_precision(Precision::Single);
            let mut single = |x: &[f64], g: &mut [f64]| {
                let terms = x.iter().zip(g).map(|(x, g)| {
                    (*g = f64::from((*x as f32).exp() - 1.0), (*x as f32).exp() - *x as f32 - 1.0).1
                });
                f64::from(terms.sum::<f32>())
            };
            let solution = minimize(&mut *method, &mut single).unwrap();
            let gap: f64 = solution.point().iter().map(|x| x.exp_m1() - x).sum();
            // Values this noisy may cost the certificate, but not from the start that was reported.
            let proved = solution.certificate().map(|proof| proof.gap_bound(start[0].hypot(start[1])));
            assert!(
                proved.map_or(seed != 200 || name != "guarded", |proved| gap <= proved),
                "{name}, {start:?}: {gap:e} > {proved:?}"
            );
        }
    }
}

#[test]
fn a_cancelling_parabola_in_single_precision_is_not_called_concave() {
    for (centre, offset) in [(1.1f32, 1e-5), (1.1, -1e-4), (3.7, 1e-5), (0.3, 3e-6), (25.0, 1e-3)] {
        for (name, mut method) in methods(&[f64::from(centre + offset)], 2.0, budget(50)) {
            method.set_precision(Precision::Single);
            let mut parabola = |x: &[f64], g: &mut [f64]| {
                let x = x[0] as f32;
                g[0] = f64::from(2.0 * x - 2.0 * centre);
                f64::from(x * x - 2.0 * centre * x + centre * centre)
            };
            assert_eq!(minimize(&mut *method, &mut parabola).unwrap().withdrawal(), None, "{name}, {centre}");
        }
    }
}

#[test]
fn a_wrapped_default_probe_takes_the_same_steps() {
    struct Wrapper(QuasiNewton);
    impl Probe for Wrapper {
        fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
            self.0.propose(best, point)
        }

        fn observe(&mut self, evaluation: &Evaluation<'_>) {
            self.0.observe(evaluation);
        }
    }
    for upper in [f64::INFINITY, 0.9] {
        let bounds = [vec![upper; 10], vec![f64::INFINITY; 10]].concat();
        let wrapped =
            GuardedSpgm::with_probe(&[0.0; 20], 10, Wrapper(QuasiNewton::new(20, 10).unwrap())).unwrap();
        let mut wrapped = wrapped.with_bounds(-upper, &bounds).unwrap().with_stopping(budget(12));
        let mut plain = GuardedSpgm::new(&[0.0; 20], 10)
            .unwrap()
            .with_bounds(-upper, &bounds)
            .unwrap()
            .with_stopping(budget(12));
        assert_eq!(
            minimize(&mut wrapped, &mut bowl).unwrap().point(),
            minimize(&mut plain, &mut bowl).unwrap().point()
        );
    }
}

#[test]
fn no_standard_problem_ends_where_a_rescaled_run_gets_further() {
    let mut claims = 0;
    for problem in more_garbow_hillstrom() {
        for factor in [1.0, 10.0, 100.0] {
            let mut method =
                guarded(&problem.scaled_start(factor)).with_stopping(usual().with_budget(5000).unwrap());
            let solution =
                minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| problem.evaluate(x, g)).unwrap();
            if !(solution.status().is_converged() || solution.status() == Status::RoundingFloor) {
                continue;
            }
            let sizes: Vec<f64> =
                solution.point().iter().map(|x| if *x == 0.0 { 1.0 } else { x.abs() }).collect();
            let start: Vec<f64> = solution.point().iter().zip(&sizes).map(|(x, size)| x / size).collect();
            let mut again = GuardedSpgm::adaptive(&start).unwrap().with_stopping(budget(1000));
            let further = minimize(&mut again, &mut |scaled: &[f64], g: &mut [f64]| {
                let value = problem
                    .evaluate(&scaled.iter().zip(&sizes).map(|(x, size)| x * size).collect::<Vec<_>>(), g);
                g.iter_mut().zip(&sizes).for_each(|(g, size)| *g *= size);
                value
            });
            // The gradient tolerance is absolute, so near zero the margin is too.
            let gain = solution.value() - further.unwrap().value();
            assert!(gain <= 1e-6 * solution.value() + 1e-8, "{} × {factor}: {gain:e}", problem.name);
            claims += 1;
        }
    }
    assert!(claims >= 100, "{claims}");
}
