//! Bounds, L1 terms, stated facts and domains, through argmin.

use crate::common::{Logged, Outage, START, bowl};
use argmin::core::{CostFunction, Error, Executor, Gradient, State, TerminationReason};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use argmin_testfunctions::{rosenbrock, rosenbrock_derivative};
use spgm_argmin::{GuardedSpgm, Spgm, Status, Withdrawal, check_gradient};

macro_rules! run {
    ($problem:expr, $solver:expr, $start:expr) => {
        Executor::new($problem, $solver).configure(|state| state.param($start.to_vec()).max_iters(500)).run()
    };
}

/// `1 + ½ Σ (xᵢ − 1)²/(i + 1)`.
fn quadratic(x: &[f64]) -> (f64, Vec<f64>) {
    let gradient: Vec<f64> = x.iter().zip(1..).map(|(x, i)| (x - 1.0) / f64::from(i)).collect();
    (1.0 + x.iter().zip(&gradient).map(|(x, g)| 0.5 * g * (x - 1.0)).sum::<f64>(), gradient)
}

#[test]
fn both_solvers_stop_on_a_proved_gap() -> Result<(), Error> {
    let problem = Logged::new(quadratic);
    let guarded = run!(
        &problem,
        GuardedSpgm::new().with_strong_convexity(1.0 / 16.0)?.with_tolerance_proved_gap(1e-9)?,
        START
    )?;
    let convexities: Vec<f64> = (1..=16).map(|i| 0.9 / f64::from(i)).collect();
    let paper = run!(
        &problem,
        Spgm::new(1.0)?.with_strong_convexity(convexities)?.with_tolerance_proved_gap(1e-9)?,
        START
    )?;
    for (certificate, state) in
        [(guarded.solver.certificate(), guarded.state), (paper.solver.certificate(), paper.state)]
    {
        let gap = certificate.and_then(|proof| proof.gap()).unwrap();
        assert!(state.best_cost - 1.0 <= gap && gap <= 1e-9);
        assert_eq!(state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
    }
    Ok(())
}

#[test]
fn settings_that_cannot_work_fail_before_the_first_evaluation() -> Result<(), Error> {
    let problem = Logged::new(quadratic);
    let message = |solver: GuardedSpgm| run!(&problem, solver, START).err().unwrap().to_string();
    let too_wide = Executor::new(&problem, GuardedSpgm::new().with_tolerance_proved_gap(1e-9)?);
    let error = too_wide.configure(|state| state.param(vec![0.0; 2001])).run().err().unwrap();
    assert!(error.to_string().contains("with_strong_convexity"));
    assert!(message(GuardedSpgm::new().with_bounds(vec![0.0; 3], 1.0)?).contains("index 3"));
    assert!(
        GuardedSpgm::new().with_bounds(&[0.0, 2.0][..], 1.0).unwrap_err().to_string().contains("index 1")
    );
    assert!(
        GuardedSpgm::new().with_l1_regularization(-1.0f32).is_err()
            && GuardedSpgm::new().with_cost_floor(f64::NAN).is_err()
    );
    assert_eq!(problem.calls(), 0);
    Ok(())
}

#[test]
fn a_false_fact_is_no_convergence() -> Result<(), Error> {
    let problem = Logged::new(bowl);
    let result = run!(
        &problem,
        GuardedSpgm::new().with_strong_convexity(0.9)?.with_tolerance_proved_gap(1e-9)?,
        START
    )?;
    assert!(
        matches!(result.solver.withdrawal(), Some(Withdrawal::StrongConvexityTooLarge { most }) if most < 0.9)
    );
    assert!(
        result.solver.status() != Some(Status::GapTolerance)
            && result.solver.certificate().unwrap().gap().is_none()
    );
    Ok(())
}

/// The problem and settings of argmin's own OWL-QN example.
#[test]
fn the_l1_term_means_what_it_means_to_lbfgs() -> Result<(), Error> {
    let problem = Logged::new(|x| (rosenbrock(x), rosenbrock_derivative(x)));
    let search = MoreThuenteLineSearch::new().with_c(1e-4, 0.9)?;
    let theirs = run!(
        &problem,
        LBFGS::new(search, 7).with_l1_regularization(1.0)?.with_tolerance_cost(1e-6)?,
        [-1.2, 1.0]
    )?;
    let ours = run!(
        &problem,
        GuardedSpgm::new().with_l1_regularization(1.0)?.with_tolerance_cost(1e-6)?,
        [-1.2, 1.0]
    )?;
    let (cost, x) = (ours.state.best_cost, ours.state.get_best_param().unwrap());
    assert_eq!(cost, rosenbrock(x) + (x[0].abs() + x[1].abs()));
    // The minimum is at (1/4, 23/400).
    assert!((cost - 0.8725).abs() < 1e-5 && (theirs.state.best_cost - 0.8725).abs() < 1e-3, "{cost}");
    Ok(())
}

/// `x − ln(x − edge)`, which fails from `edge` down.
struct Barrier {
    edge: f64,
}

impl CostFunction for Barrier {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        if x[0] > self.edge { Ok(x[0] - (x[0] - self.edge).ln()) } else { Err(Outage(0).into()) }
    }
}

impl Gradient for Barrier {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.cost(x).map(|_| vec![1.0 - 1.0 / (x[0] - self.edge)])
    }
}

#[test]
fn an_error_outside_the_domain_is_avoided_or_on_request_stepped_back_from() -> Result<(), Error> {
    for start in [1.0001, 1.1, 2.0, 5.0] {
        assert!(
            (run!(Barrier { edge: 0.0 }, GuardedSpgm::new(), [start])?.state.best_cost - 1.0).abs() < 1e-14
        );
    }
    let forgiving = || GuardedSpgm::new().with_errors_as_infinite();
    assert!(run!(Barrier { edge: 40.0 }, GuardedSpgm::new(), [50.0]).err().unwrap().is::<Outage>());
    assert!((run!(Barrier { edge: 40.0 }, forgiving(), [50.0])?.state.best_cost - 41.0).abs() < 1e-12);
    assert!(run!(Barrier { edge: 40.0 }, forgiving(), [30.0]).err().unwrap().is::<Outage>());
    Ok(())
}

#[test]
fn the_gradient_check_names_the_wrong_entry() -> Result<(), Error> {
    assert!(check_gradient(&&Logged::new(bowl), &START.to_vec())?.is_consistent());
    let wrong = Logged::new(|x| {
        let (value, mut gradient) = bowl(x);
        gradient[11] *= 1.01;
        (value, gradient)
    });
    let check = check_gradient(&&wrong, &START.to_vec())?;
    assert!(!check.is_consistent() && check.to_string().contains("entry 11"), "{check}");
    Ok(())
}
