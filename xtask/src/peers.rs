//! Other crates' quasi-Newton solvers, each at its best: its fastest vector type, one oracle call
//! per distinct point, and no stopping rule of its own.

use std::cell::RefCell;

use anyhow::{Result, anyhow, ensure};
use argmin::core::Executor;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::{BFGS, LBFGS};
use ndarray::{Array1, Array2};
use spgm_cli::fit::Peer;
pub use spgm_cli::fit::Watched;

/// liblbfgs has no way to set its memory.
pub const LIBLBFGS_MEMORY: usize = 6;

/// argmin's line search has no limit of its own, and can ask for one point for ever.
const MAX_REPEATS: usize = 1000;

/// argmin asks for the cost and the gradient apart, and again at each accepted point.
struct Cached<'a, 'b>(RefCell<Latest<'a, 'b>>);

struct Latest<'a, 'b> {
    oracle: &'a mut Watched<'b>,
    point: Array1<f64>,
    value: Option<f64>,
    gradient: Vec<f64>,
    repeats: usize,
}

impl<'a, 'b> Cached<'a, 'b> {
    fn new(oracle: &'a mut Watched<'b>, dimension: usize) -> Self {
        Self(RefCell::new(Latest {
            oracle,
            point: Array1::zeros(dimension),
            value: None,
            gradient: vec![0.0; dimension],
            repeats: 0,
        }))
    }

    fn at<T>(&self, x: &Array1<f64>, take: impl FnOnce(f64, &[f64]) -> T) -> Result<T> {
        let latest = &mut *self.0.borrow_mut();
        if latest.value.is_none() || latest.point.as_slice() != x.as_slice() {
            latest.point.assign(x);
            latest.value = x.as_slice().and_then(|x| (latest.oracle)(x, &mut latest.gradient));
            latest.repeats = 0;
        }
        latest.repeats += 1;
        ensure!(latest.repeats <= MAX_REPEATS, "stuck");
        latest.value.map(|value| take(value, &latest.gradient)).ok_or_else(|| anyhow!("stopped"))
    }
}

impl argmin::core::CostFunction for Cached<'_, '_> {
    type Param = Array1<f64>;
    type Output = f64;

    fn cost(&self, x: &Array1<f64>) -> Result<f64> {
        self.at(x, |value, _| value)
    }
}

impl argmin::core::Gradient for Cached<'_, '_> {
    type Param = Array1<f64>;
    type Gradient = Array1<f64>;

    fn gradient(&self, x: &Array1<f64>) -> Result<Array1<f64>> {
        self.at(x, |_, gradient| gradient.to_vec().into())
    }
}

// A peer that fails has simply got no further, which the oracle has seen: its error is dropped.

/// The methods of `solve` that the installed `spgm` is built without.
pub fn for_solve(peer: Peer, start: &[f64], oracle: &mut Watched<'_>) -> Result<()> {
    match peer {
        Peer::Lbfgs(memory) => argmin_lbfgs(start, memory, oracle).map(drop),
        Peer::Bfgs => argmin_bfgs(start, oracle),
    }
}

/// Returns the number of iterations begun.
pub fn argmin_lbfgs(start: &[f64], memory: usize, oracle: &mut Watched<'_>) -> Result<Option<u64>> {
    argmin_owlqn(start, memory, 0.0, oracle)
}

/// The same with the term `l1·‖x‖₁`, which the oracle leaves out.
pub fn argmin_owlqn(start: &[f64], memory: usize, l1: f64, oracle: &mut Watched<'_>) -> Result<Option<u64>> {
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), memory)
        .with_tolerance_grad(0.0)?
        .with_tolerance_cost(0.0)?;
    let solver = if l1 > 0.0 { solver.with_l1_regularization(l1)? } else { solver };
    let executor = Executor::new(Cached::new(oracle, start.len()), solver);
    let result = executor.configure(|state| state.param(start.to_vec().into())).ctrlc(false).run();
    Ok(result.ok().map(|result| result.state.iter))
}

/// Our adapter, on the same problem and under the same executor as argmin's own solvers.
pub fn argmin_guarded(start: &[f64], memory: Option<usize>, oracle: &mut Watched<'_>) -> Result<()> {
    let solver = spgm_argmin::GuardedSpgm::new().with_tolerance_grad(0.0)?;
    let solver = if let Some(memory) = memory { solver.with_memory(memory)? } else { solver };
    let executor = Executor::new(Cached::new(oracle, start.len()), solver);
    let _ = executor.configure(|state| state.param(start.to_vec().into())).ctrlc(false).run();
    Ok(())
}

pub fn argmin_bfgs(start: &[f64], oracle: &mut Watched<'_>) -> Result<()> {
    let solver =
        BFGS::new(MoreThuenteLineSearch::new()).with_tolerance_grad(0.0)?.with_tolerance_cost(0.0)?;
    let executor = Executor::new(Cached::new(oracle, start.len()), solver);
    let identity = Array2::<f64>::eye(start.len());
    let _ = executor
        .configure(|state| state.param(start.to_vec().into()).inv_hessian(identity))
        .ctrlc(false)
        .run();
    Ok(())
}

pub fn liblbfgs(start: &[f64], oracle: &mut Watched<'_>) {
    liblbfgs_owlqn(start, 0.0, oracle);
}

/// The same with the term `l1·‖x‖₁`, which the oracle leaves out.
pub fn liblbfgs_owlqn(start: &[f64], l1: f64, oracle: &mut Watched<'_>) {
    // Its default caps the length of every step at 1.
    let solver = liblbfgs::lbfgs().with_epsilon(0.0).with_max_step_size(1e20);
    let solver = if l1 > 0.0 { solver.with_orthantwise(l1, 0, start.len()) } else { solver };
    let stopped = std::cell::Cell::new(false);
    let evaluate = |x: &[f64], gradient: &mut [f64]| {
        // It prints an oracle's error, so it is stopped with an answer that ends any line search.
        Ok(oracle(x, gradient).unwrap_or_else(|| {
            stopped.set(true);
            gradient.fill(0.0);
            -1e100
        }))
    };
    // After a failed line search it may go on iterating with no evaluation.
    let _ = solver.minimize(&mut start.to_vec(), evaluate, |progress| {
        stopped.get() || progress.niter > progress.neval + 1
    });
}

/// An oracle for basin, with its lower and upper bounds if it has any.
struct Direct<'a, 'b, B = ()>(RefCell<&'a mut Watched<'b>>, B);

impl basin::Constraints for Direct<'_, '_, [Array1<f64>; 2]> {
    type Set = basin::ConstraintSet<basin::BoxBounds<Array1<f64>>>;

    fn constraints(&self) -> <Self::Set as basin::ConstraintDescription>::Borrowed<'_> {
        let [lower, upper] = &self.1;
        basin::ConstraintSet::new().with_bounds(basin::BoxBounds::new(Some(lower), Some(upper)))
    }
}

impl<B> basin::CostFunction for Direct<'_, '_, B> {
    type Param = Array1<f64>;
    type Output = f64;
    type Error = ();

    fn cost(&self, x: &Array1<f64>) -> Result<f64, ()> {
        Ok(basin::Gradient::cost_and_gradient(self, x)?.0)
    }
}

impl<B> basin::Gradient for Direct<'_, '_, B> {
    type Gradient = Array1<f64>;

    fn gradient(&self, x: &Array1<f64>) -> Result<Array1<f64>, ()> {
        Ok(self.cost_and_gradient(x)?.1)
    }

    fn cost_and_gradient(&self, x: &Array1<f64>) -> Result<(f64, Array1<f64>), ()> {
        let mut gradient = Array1::zeros(x.len());
        Ok((self.cost_and_gradient_into(x, &mut gradient)?, gradient))
    }

    fn cost_and_gradient_into(&self, x: &Array1<f64>, gradient: &mut Array1<f64>) -> Result<f64, ()> {
        (self.0.borrow_mut())(x.as_slice().ok_or(())?, gradient.as_slice_mut().ok_or(())?).ok_or(())
    }
}

pub fn basin(start: &[f64], memory: usize, oracle: &mut Watched<'_>) {
    let solver = basin::Lbfgs::new().with_m_capacity(memory).with_absolute_gradient_infinity_tolerance(None);
    let state = basin::FirstOrderState::new(Array1::from(start.to_vec()));
    let _ = basin::Executor::new(Direct(RefCell::new(oracle), ()), solver, state).max_iter(u64::MAX).run();
}

pub fn basin_bfgs(start: &[f64], oracle: &mut Watched<'_>) {
    // Its default line search needs far more evaluations.
    let solver = basin::Bfgs::with_line_search(basin::MoreThuente::new())
        .with_absolute_gradient_infinity_tolerance(None::<f64>);
    let state = basin::FirstOrderState::new(Array1::from(start.to_vec()));
    let _ = basin::Executor::new(Direct(RefCell::new(oracle), ()), solver, state).max_iter(u64::MAX).run();
}

/// basin's L-BFGS-B: its port of the Fortran code, or with `compact` its own linear algebra.
pub fn basin_bounded(
    start: &[f64],
    bounds: [&[f64]; 2],
    memory: usize,
    compact: bool,
    oracle: &mut Watched<'_>,
) {
    let solver = basin::Lbfgsb::new()
        .with_m_capacity(memory)
        .with_absolute_projected_gradient_tolerance(None)
        .with_relative_cost_reduction_tolerance(None);
    let problem = Direct(RefCell::new(oracle), bounds.map(|side| Array1::from(side.to_vec())));
    let state = basin::FirstOrderState::new(Array1::from(start.to_vec()));
    if compact {
        let _ = basin::Executor::new(problem, solver.with_compact_model(), state).max_iter(u64::MAX).run();
    } else {
        let _ = basin::Executor::new(problem, solver, state).max_iter(u64::MAX).run();
    }
}
