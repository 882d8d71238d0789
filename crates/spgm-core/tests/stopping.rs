//! Each stopping rule, with its own status.

use crate::common::{bowl, budget, methods};
use spgm_core::{Status, Stopping, minimize, step};

fn raised_bowl(x: &[f64], gradient: &mut [f64]) -> f64 {
    1.0 + bowl(x, gradient)
}

#[test]
fn a_gradient_tolerance_is_met_even_below_the_rounding_of_the_value() {
    for tolerance in [1e-3, 1e-12] {
        for (name, mut method) in methods(&[0.0; 6], 1.5, Stopping::new()) {
            // From three starts in ten, rounding ends this method at a gradient of a few times 1e-12.
            // Which they are depends on the SIMD width.
            let tolerance = if name == "spgm-10" { f64::max(tolerance, 1e-10) } else { tolerance };
            method.set_stopping(Stopping::new().with_gradient_tolerance(tolerance).unwrap());
            let solution = minimize(&mut *method, &mut raised_bowl).unwrap();
            if name == "spgm-1" && tolerance < 1e-8 {
                // With one evaluation in memory it converges too slowly to tell from the floor.
                assert_eq!(solution.status(), Status::RoundingFloor);
                continue;
            }
            assert!(
                matches!(solution.status(), Status::GradientTolerance | Status::Minimizer),
                "{name}: {:?}",
                solution.status()
            );
            let mut gradient = [0.0; 6];
            assert_eq!(raised_bowl(solution.point(), &mut gradient), solution.value());
            assert!(gradient == solution.gradient() && solution.gradient_norm() <= tolerance, "{name}");
        }
    }
}

#[test]
fn a_gap_tolerance_stops_at_the_first_proof() {
    for (name, mut method) in methods(&[0.0; 6], 1.5, Stopping::new().with_gap_tolerance(2e-2, 2.5).unwrap())
    {
        while step(&mut *method, &mut bowl).unwrap() == Status::Running {
            assert!(method.solution().certificate().unwrap().gap_bound(2.5) > 2e-2);
        }
        let solution = method.solution();
        assert_eq!(solution.status(), Status::GapTolerance, "{name}");
        assert!(solution.value() <= 2e-2 && solution.certificate().unwrap().gap_bound(2.5) <= 2e-2);
    }
}

#[test]
fn a_value_tolerance_stops_near_the_minimum() {
    for (name, mut method) in methods(&[0.0; 30], 1.5, Stopping::new().with_value_tolerance(1e-8).unwrap()) {
        let solution = minimize(&mut *method, &mut bowl).unwrap();
        assert!(solution.status() == Status::ValueTolerance && solution.value() < 1e-5, "{name}");
    }
}

#[test]
fn a_budget_is_exact_and_can_be_raised() {
    for evaluations in 1..6 {
        for (name, mut method) in methods(&[0.0; 30], 1.0, budget(evaluations)) {
            for allowed in [evaluations, evaluations + 3] {
                method.set_stopping(budget(allowed));
                let solution = minimize(&mut *method, &mut bowl).unwrap();
                assert_eq!((solution.status(), solution.evaluations()), (Status::Budget, allowed), "{name}");
                assert!(solution.value() <= solution.certificate().unwrap().gap_bound(30f64.sqrt()));
            }
        }
    }
}

#[test]
fn a_tolerance_out_of_reach_ends_at_the_floor_and_is_not_convergence() {
    let mut inexact = |x: &[f64], g: &mut [f64]| {
        let squares = x.iter().zip(g).enumerate().map(|(i, (x, g))| {
            let residuals = [x - 0.1 * i as f64 - 0.3, 0.5 * x + 0.7];
            // The last term keeps the gradient from ever rounding to zero.
            *g = residuals[0] + 0.5 * residuals[1] + 1e-25;
            0.5 * (residuals[0].powi(2) + residuals[1].powi(2))
        });
        squares.sum::<f64>()
    };
    for (name, mut method) in methods(&[5.0; 6], 2.0, Stopping::new().with_gradient_tolerance(1e-30).unwrap())
    {
        let solution = minimize(&mut *method, &mut inexact).unwrap();
        assert_eq!(solution.status(), Status::RoundingFloor, "{name}");
        assert!(
            !solution.status().is_converged()
                && solution.gradient_norm() < 1e-7
                && (solution.evaluations() < 1000 || name == "spgm-1"),
            "{name}"
        );
    }
}

#[test]
fn an_interrupted_run_has_a_certificate() {
    for (name, mut method) in methods(&[0.0; 30], 1.0, Stopping::new()) {
        for _ in 0..7 {
            step(&mut *method, &mut bowl).unwrap();
        }
        method.interrupt();
        assert_eq!(
            (method.ask().is_none(), method.solution().status()),
            (true, Status::Interrupted),
            "{name}"
        );
        assert!(
            method.solution().value() <= method.solution().certificate().unwrap().gap_bound(30f64.sqrt())
        );
    }
}
