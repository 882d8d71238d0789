//! An argmin problem's gradient against finite differences of its cost.

use argmin::core::{ArgminFloat, CostFunction, Error, Gradient};
use spgm_core::GradientCheck;

use crate::Parameter;
use crate::parameter::{check_shapes, widen};
use crate::runner::precision;

/// Compares the gradient at `param` with central differences, and names the entry that agrees least.
///
/// Entries count in the order of [`Parameter::read`]. Choose a point with no special structure, and
/// inside the domain. It takes two to four evaluations an entry.
///
/// # Errors
///
/// Those of the problem, and a gradient that has not the shape of `param`.
pub fn check_gradient<O, P, G, F>(problem: &O, param: &P) -> Result<GradientCheck, Error>
where
    O: CostFunction<Param = P, Output = F> + Gradient<Param = P, Gradient = G>,
    P: Parameter<Float = F> + Clone,
    G: Parameter<Float = F>,
    F: ArgminFloat,
{
    let (mut moved, mut point) = (param.clone(), vec![0.0; param.dimension()]);
    param.read(&mut point);
    let mut oracle = |x: &[f64], out: &mut [f64]| {
        moved.write(x);
        let gradient = problem.gradient(&moved)?;
        check_shapes(&moved, &gradient)?;
        if gradient.dimension() != x.len() {
            return Err(
                spgm_core::Error::GradientLength { expected: x.len(), found: gradient.dimension() }.into()
            );
        }
        gradient.read(out);
        problem.cost(&moved).map(widen)
    };
    spgm_core::check_gradient(&mut oracle, &point, precision::<F>())
}
