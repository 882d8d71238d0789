//! One program, run under L-BFGS and under each solver, for every parameter type. faer's
//! types are run under ours alone.

mod common;

use std::marker::PhantomData;

use argmin::core::{ArgminFloat, CostFunction, Error, Executor, Gradient, State, TerminationReason};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use common::each_solver;
use spgm_argmin::{GuardedSpgm, Parameter, Spgm, newtype_parameter};

/// `offset + ½ Σ (xᵢ − 1.1)²/(i + 1)`, computed in the parameter's own precision.
struct Bowl<P> {
    offset: f64,
    parameter: PhantomData<P>,
}

fn entries<P: Parameter>(x: &P) -> Vec<f64> {
    let mut entries = vec![0.0; x.dimension()];
    x.read(&mut entries);
    entries
}

fn terms<P: Parameter<Float = F>, F: ArgminFloat>(x: &P) -> impl Iterator<Item = (F, F)> {
    let number = |x: f64| F::from_f64(x).unwrap();
    entries(x).into_iter().zip(1..).map(move |(x, i)| {
        let residual = number(x) - number(1.1);
        (number(0.5) * residual * residual / number(f64::from(i)), residual / number(f64::from(i)))
    })
}

impl<P: Parameter<Float = F>, F: ArgminFloat> CostFunction for Bowl<P> {
    type Param = P;
    type Output = F;

    fn cost(&self, x: &P) -> Result<F, Error> {
        Ok(terms(x).fold(F::from_f64(self.offset).unwrap(), |sum, (value, _)| sum + value))
    }
}

impl<P: Parameter<Float = F> + Clone, F: ArgminFloat> Gradient for Bowl<P> {
    type Param = P;
    type Gradient = P;

    fn gradient(&self, x: &P) -> Result<P, Error> {
        let mut gradient = x.clone();
        gradient.write(&terms(x).map(|(_, slope)| slope.to_f64().unwrap()).collect::<Vec<_>>());
        Ok(gradient)
    }
}

macro_rules! solve {
    ($start:expr, $solver:expr, $offset:expr) => {
        Executor::new(Bowl { offset: $offset, parameter: PhantomData }, $solver)
            .configure(|state| state.param($start).max_iters(300))
            .run()
            .unwrap()
    };
}

fn gap<P: Parameter<Float = F>, F: ArgminFloat>(x: &P) -> f64 {
    let center = F::from_f64(1.1).unwrap().to_f64().unwrap();
    entries(x).iter().zip(1..).map(|(x, i)| 0.5 * (x - center).powi(2) / f64::from(i)).sum()
}

macro_rules! converges {
    ($start:expr, $reached:expr) => {{
        each_solver!(|name, solver| {
            let result = solve!($start, solver(), 0.0);
            let gap = gap(result.state().get_best_param().unwrap());
            assert_eq!(
                result.state().get_termination_reason(),
                Some(&TerminationReason::SolverConverged),
                "{name}"
            );
            assert!(gap < $reached && gap <= result.solver().certificate().unwrap().gap_bound(2.7), "{name}");
        });
        let solver = GuardedSpgm::new().with_bounds(-1.0, 0.75).unwrap().with_l1_regularization(0.3).unwrap();
        let result = solve!($start, solver, 0.0);
        // Each entry is 1.1 − 0.3·(i + 1), as far as zero and the bound allow.
        let x = entries(result.state().get_best_param().unwrap());
        assert!(x[0] == 0.75 && (x[1] - 0.5).abs() < 1e-2 && x[3..].iter().all(|x| *x == 0.0), "{x:?}");
        assert!(result.solver().certificate().unwrap().gap().unwrap() < 1e-2);
    }};
}

macro_rules! swaps {
    ($($test:ident: $start:expr, $reached:expr;)*) => {$(
        #[test]
        fn $test() {
            let lbfgs = solve!($start, LBFGS::new(MoreThuenteLineSearch::new(), 10), 0.0);
            assert!(gap(lbfgs.state().get_best_param().unwrap()) < $reached);
            converges!($start, $reached);
        }
    )*};
}

swaps! {
    vec_f64: vec![0.0f64; 6], 1e-14;
    vec_f32: vec![0.0f32; 6], 1e-5;
    ndarray_f64: ndarray_0_16::Array1::<f64>::zeros(6), 1e-14;
    ndarray_f32: ndarray_0_16::Array1::<f32>::zeros(6), 1e-5;
    nalgebra_f64: nalgebra_0_34::DVector::<f64>::zeros(6), 1e-14;
    nalgebra_f32: nalgebra_0_34::DVector::<f32>::zeros(6), 1e-5;
    nalgebra_fixed: nalgebra_0_34::Vector3::<f64>::zeros(), 1e-14;
}

#[test]
fn faer() {
    converges!(faer_0_23::Mat::<f64>::zeros(6, 1), 1e-14);
    converges!(faer_0_23::Col::<f32>::zeros(6), 1e-5);
}

#[derive(Clone)]
struct Pose {
    x: f64,
    y: f64,
}

impl Parameter for Pose {
    type Float = f64;

    fn dimension(&self) -> usize {
        2
    }

    fn read(&self, out: &mut [f64]) {
        out.copy_from_slice(&[self.x, self.y]);
    }

    fn write(&mut self, values: &[f64]) {
        (self.x, self.y) = (values[0], values[1]);
    }
}

#[test]
fn other_types_work_through_the_trait() {
    assert!(gap(&solve!(Pose { x: 0.0, y: 5.0 }, GuardedSpgm::new(), 0.0).state.best_param.unwrap()) < 1e-14);
    assert!(gap(&solve!(3.0f64, GuardedSpgm::new(), 0.0).state.best_param.unwrap()) < 1e-14);
    assert!(gap(&solve!([0.0f32; 3], Spgm::new(1.0f32).unwrap(), 0.0).state.best_param.unwrap()) < 1e-5);
}

#[test]
fn single_precision_noise_neither_breaks_nor_withdraws_the_certificate() {
    each_solver!(|name, solver| {
        for offset in [0.0, 1.0, 1e4] {
            let result = solve!(vec![-2.0f32; 49], solver().with_tolerance_grad(0.0).unwrap(), offset);
            let best = result.state().get_best_param().unwrap();
            assert_eq!(
                Bowl { offset, parameter: PhantomData }.cost(best).unwrap(),
                result.state().get_best_cost()
            );
            assert!(gap(best) <= result.solver().certificate().unwrap().gap_bound(7.0 * 3.11), "{name}");
        }
    });
}

/// As linfa wraps its arrays.
#[derive(Clone)]
struct Wrapped<F, D: ndarray_0_16::Dimension>(ndarray_0_16::Array<F, D>);
newtype_parameter!([F, D: ndarray_0_16::Dimension] Wrapped<F, D> => ndarray_0_16::Array<F, D>);

/// [`Bowl`] with its gradient written into a given container.
struct Reshaped<P, G>(Bowl<P>, G);

impl<P: Parameter<Float = F>, G, F: ArgminFloat> CostFunction for Reshaped<P, G> {
    type Param = P;
    type Output = F;

    fn cost(&self, x: &P) -> Result<F, Error> {
        self.0.cost(x)
    }
}

impl<P: Parameter<Float = F> + Clone, G: Parameter + Clone, F: ArgminFloat> Gradient for Reshaped<P, G> {
    type Param = P;
    type Gradient = G;

    fn gradient(&self, x: &P) -> Result<G, Error> {
        let mut gradient = self.1.clone();
        gradient.write(&entries(&self.0.gradient(x)?));
        Ok(gradient)
    }
}

/// The gap at the end of a run whose gradients have the shape of `gradient`.
fn final_gap<P, G, F>(start: P, gradient: G) -> Result<f64, Error>
where
    P: Parameter<Float = F> + Clone,
    G: Parameter<Float = F> + Clone,
    F: ArgminFloat,
{
    let problem = Reshaped(Bowl { offset: 0.0, parameter: PhantomData }, gradient);
    let result =
        Executor::new(problem, GuardedSpgm::new()).configure(|s| s.param(start).max_iters(300)).run()?;
    Ok(gap(&result.state.best_param.unwrap()))
}

/// Tests a matrix type, given its constructor from rows and columns, in both precisions.
macro_rules! matrices {
    ($($(#[$when:meta])? $test:ident: $zeros:expr;)*) => {$(
        #[test]
        $(#[$when])?
        fn $test() {
            matrices!(@ $zeros, f64, 1e-14);
            matrices!(@ $zeros, f32, 1e-5);
        }
    )*};
    (@ $zeros:expr, $float:ty, $reached:expr) => {{
        type F = $float;
        let zeros = $zeros;
        assert!(final_gap(zeros(2, 3), zeros(2, 3)).unwrap() < $reached);
        assert!(final_gap(zeros(2, 3), vec![0.0; 6]).unwrap() < $reached);
        assert!(final_gap(zeros(2, 3), zeros(6, 1)).unwrap() < $reached);
        assert!(final_gap(zeros(6, 1), zeros(1, 6)).unwrap() < $reached);
        assert!(final_gap(zeros(2, 3), zeros(2, 2)).is_err());
        let error = final_gap(zeros(2, 3), zeros(3, 2)).unwrap_err().to_string();
        assert!(error.contains("gradient has shape [3, 2], but the parameter has shape [2, 3]"), "{error}");
    }};
}

// The newest versions are tested only when asked for, which spares everyone else their build.
matrices! {
    shapes_of_a_newtype: |r: usize, c: usize| Wrapped(ndarray_0_16::Array2::<F>::zeros((r, c)));
    shapes_of_ndarray: |r: usize, c: usize| ndarray_0_16::ArrayD::<F>::zeros(vec![r, c]);
    shapes_of_nalgebra: nalgebra_0_34::DMatrix::<F>::zeros;
    shapes_of_faer: faer_0_23::Mat::<F>::zeros;
    #[cfg(feature = "ndarray_v0_17")]
    shapes_of_ndarray_0_17: |r: usize, c: usize| ndarray_0_17::Array2::<F>::zeros((r, c));
    #[cfg(feature = "faer_v0_24")]
    shapes_of_faer_0_24: faer_0_24::Mat::<F>::zeros;
}

/// With fixed sizes, since we turn on none of its features.
#[test]
#[cfg(feature = "nalgebra_v0_35")]
fn shapes_of_nalgebra_0_35() {
    use nalgebra_0_35::{Matrix2x3, Matrix3x2, Vector6};

    assert!(final_gap(Matrix2x3::<f64>::zeros(), Matrix2x3::zeros()).unwrap() < 1e-14);
    assert!(final_gap(Matrix2x3::<f32>::zeros(), Vector6::zeros()).unwrap() < 1e-5);
    let error = final_gap(Matrix2x3::<f64>::zeros(), Matrix3x2::zeros()).unwrap_err();
    assert!(error.to_string().contains("shape [3, 2]"), "{error}");
}
