//! A gap with nothing stated, through argmin.

use argmin::core::{CostFunction, Error, Executor, Gradient, State, TerminationReason};
use spgm_argmin::{GuardedSpgm, OpenCause, Status};

/// `cosh(x₀ − 1) + cosh(x₁ + x₂) + weight·cosh(x₂ − 2)`.
struct Bowl {
    weight: f64,
}

impl CostFunction for Bowl {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok((x[0] - 1.0).cosh() + (x[1] + x[2]).cosh() + self.weight * (x[2] - 2.0).cosh())
    }
}

impl Gradient for Bowl {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        let shared = (x[1] + x[2]).sinh();
        Ok(vec![(x[0] - 1.0).sinh(), shared, shared + self.weight * (x[2] - 2.0).sinh()])
    }
}

#[test]
fn the_gap_is_proved_or_the_flat_direction_is_named() -> Result<(), Error> {
    let run = |weight: f64| {
        let solver = GuardedSpgm::new().with_tolerance_proved_gap(1e-9)?;
        Executor::new(Bowl { weight }, solver)
            .configure(|state| state.param(vec![0.0, 1.0, 0.5]).max_iters(200))
            .run()
    };
    let proved = run(1.0)?;
    let gap = proved.solver().certificate().and_then(|certificate| certificate.gap()).unwrap();
    assert!(proved.state().get_best_cost() - 3.0 <= gap && gap <= 1e-9);
    assert_eq!(proved.state().get_termination_reason(), Some(&TerminationReason::SolverConverged));

    let refused = run(0.0)?;
    assert_eq!(refused.solver().status(), Some(Status::NotEnclosed));
    assert_eq!(refused.solver().not_enclosed().unwrap().cause(), OpenCause::Flat);
    let reason = refused.state().get_termination_reason();
    assert!(
        matches!(reason, Some(TerminationReason::SolverExit(text)) if text.contains("[1, 2]")),
        "{reason:?}"
    );
    Ok(())
}

#[test]
fn a_looser_tolerance_does_not_pass_for_the_gap() -> Result<(), Error> {
    let loose = || GuardedSpgm::new().with_tolerance_grad(1e-2);
    for (solver, is_proved) in [
        (loose()?.with_tolerance_proved_gap(1e-12)?, false),
        (loose()?.with_tolerance_gap(1e-12, 9.0)?, false),
        (GuardedSpgm::new().with_tolerance_cost(1e-2)?.with_tolerance_proved_gap(1e-12)?, false),
        (loose()?.with_tolerance_gap(1.0, 9.0)?.with_tolerance_proved_gap(1e-12)?, true),
    ] {
        let executor = Executor::new(Bowl { weight: 1.0 }, solver);
        let result = executor.configure(|state| state.param(vec![0.0, 1.0, 0.5]).max_iters(200)).run()?;
        assert!(result.solver().status().unwrap().is_converged());
        match result.state().get_termination_reason() {
            Some(TerminationReason::SolverExit(text)) => assert!(!is_proved && text.contains("not proved")),
            reason => assert!(is_proved && reason == Some(&TerminationReason::SolverConverged)),
        }
    }
    Ok(())
}

#[test]
fn a_stated_flat_direction_allows_the_proof_and_is_stored() -> Result<(), Error> {
    let solver = GuardedSpgm::new().with_tolerance_proved_gap(1e-9)?.with_flat_directions(1);
    let solver: GuardedSpgm = serde_json::from_str(&serde_json::to_string(&solver)?)?;
    let result = Executor::new(Bowl { weight: 0.0 }, solver)
        .configure(|state| state.param(vec![0.0, 1.0, 0.5]).max_iters(200))
        .run()?;
    let gap = result.solver().certificate().and_then(|certificate| certificate.gap()).unwrap();
    assert!(result.state().get_best_cost() - 2.0 <= gap && gap <= 1e-9);
    Ok(())
}
