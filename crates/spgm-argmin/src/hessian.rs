//! An argmin problem's inverse Hessian, by differences of its gradient.

use argmin::core::{ArgminFloat, CostFunction, Error, Gradient};
use spgm_core::{Differences, HessianError, InverseHessian};

use crate::Parameter;
use crate::parameter::{check_shapes, widen};
use crate::runner::precision;

/// Measures the inverse Hessian at `param`, well enough for standard errors.
///
/// `differences` holds the bounds and L1 weights, if there are any; the precision is that of `param`.
/// Entries count in the order of [`Parameter::read`]. It takes about five evaluations an entry.
///
/// # Errors
///
/// Those of the problem, a gradient that has not the shape of `param`, and those of [`HessianError`].
pub fn inverse_hessian<O, P, G, F>(
    problem: &O,
    param: &P,
    differences: Differences,
) -> Result<InverseHessian, Error>
where
    O: CostFunction<Param = P, Output = F> + Gradient<Param = P, Gradient = G>,
    P: Parameter<Float = F> + Clone,
    G: Parameter<Float = F>,
    F: ArgminFloat,
{
    let (mut moved, mut point) = (param.clone(), vec![0.0; param.dimension()]);
    param.read(&mut point);
    let mut oracle = |x: &[f64], out: &mut [f64]| -> Result<f64, Error> {
        moved.write(x);
        let cost = widen(problem.cost(&moved)?);
        // Outside the domain the gradient means nothing, and asking for it may well fail.
        if cost.is_finite() {
            let gradient = problem.gradient(&moved)?;
            check_shapes(&moved, &gradient)?;
            let (expected, found) = (x.len(), gradient.dimension());
            if found != expected {
                return Err(spgm_core::Error::GradientLength { expected, found }.into());
            }
            gradient.read(out);
        }
        Ok(cost)
    };
    differences.with_precision(precision::<F>()).inverse_hessian(&mut oracle, &point).map_err(|error| {
        match error {
            HessianError::Oracle(error) => error,
            other => other.into(),
        }
    })
}
