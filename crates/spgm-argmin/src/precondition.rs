//! A preconditioner that the problem gives.

use argmin::core::{ArgminError, Error, Problem};
use spgm_core::Method;

use crate::Parameter;

/// A problem that knows its Hessian `H` roughly, as a Laplacian stands for that of a PDE.
///
/// [`GuardedSpgm`](crate::GuardedSpgm) uses it after `with_preconditioner`. It belongs to the problem,
/// as a Hessian does in argmin, because a checkpoint cannot store code.
pub trait Preconditioner {
    /// The parameter type.
    type Param;

    /// About `H⁻¹·vector`. The map must be linear, symmetric and positive definite; its scale does not
    /// matter. It is applied about twice for each evaluation.
    ///
    /// # Errors
    ///
    /// Whatever kept it from being applied. That ends the run, and reaches the caller.
    fn precondition(&self, vector: &Self::Param) -> Result<Self::Param, Error>;
}

/// Marks a solver that does not call [`Preconditioner`].
#[derive(Clone, Copy, Debug)]
pub enum Unpreconditioned {}

/// Marks a solver that does.
#[derive(Clone, Copy, Debug)]
pub enum Preconditioned {}

pub trait Ask<O, P> {
    /// Whether the next point can be chosen without the problem.
    const IS_SELF_CONTAINED: bool;

    /// Has the method choose its next point, if it has not. `like` has the shape of a parameter.
    fn prepare(method: &mut impl Method, problem: &mut Problem<O>, like: &P) -> Result<(), Error>;
}

impl<O, P> Ask<O, P> for Unpreconditioned {
    const IS_SELF_CONTAINED: bool = true;

    fn prepare(method: &mut impl Method, _: &mut Problem<O>, _: &P) -> Result<(), Error> {
        method.ask();
        Ok(())
    }
}

impl<O: Preconditioner<Param = P>, P: Parameter + Clone> Ask<O, P> for Preconditioned {
    const IS_SELF_CONTAINED: bool = false;

    fn prepare(method: &mut impl Method, problem: &mut Problem<O>, like: &P) -> Result<(), Error> {
        let mut outcome = Ok(());
        method.ask_preconditioned(&mut |vector, product| {
            if let Err(error) = apply(problem, like, vector, product) {
                // The core sets such an operator aside, and so calls it no more.
                product.fill(f64::NAN);
                outcome = Err(error);
            }
        });
        outcome
    }
}

fn apply<O, P>(problem: &mut Problem<O>, like: &P, vector: &[f64], product: &mut [f64]) -> Result<(), Error>
where
    O: Preconditioner<Param = P>,
    P: Parameter + Clone,
{
    // A power of two keeps the vector within the range of `f32`, and rounds nothing.
    let size =
        vector.iter().fold(f64::MIN_POSITIVE, |size, entry| size.max(entry.abs())).log2().floor().exp2();
    product.iter_mut().zip(vector).for_each(|(scaled, entry)| *scaled = entry / size);
    let mut given = like.clone();
    given.write(product);
    let result = problem.problem("precondition_count", |problem| problem.precondition(&given))?;
    if result.dimension() != vector.len() || crate::parameter::check_shapes(&given, &result).is_err() {
        let (found, expected) = (result.dimension(), vector.len());
        let text = format!(
            "the preconditioner must return the shape that it is given: it returned {found} entries for {expected}"
        );
        return Err(ArgminError::ConditionViolated { text }.into());
    }
    result.read(product);
    product.iter_mut().for_each(|entry| *entry *= size);
    Ok(())
}
