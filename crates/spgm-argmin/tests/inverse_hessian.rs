//! The inverse Hessian of an argmin problem.

use argmin::core::{CostFunction, Error, Gradient};
use spgm_argmin::{Differences, VariableState, inverse_hessian};

/// `Σ xᵢ − (i + 1)·ln xᵢ` in `f32`, whose curvature at the minimiser `xᵢ = i + 1` is `1/xᵢ`.
struct Counts;

impl CostFunction for Counts {
    type Param = Vec<f32>;
    type Output = f32;

    fn cost(&self, x: &Vec<f32>) -> Result<f32, Error> {
        if x.len() > 3 {
            return Err(Error::msg("only three counts"));
        }
        Ok(x.iter().zip([1.0, 2.0, 3.0]).map(|(x, count)| x - count * x.ln()).sum())
    }
}

impl Gradient for Counts {
    type Param = Vec<f32>;
    type Gradient = Vec<f32>;

    fn gradient(&self, x: &Vec<f32>) -> Result<Vec<f32>, Error> {
        Ok(x.iter().zip([1.0, 2.0, 3.0]).map(|(x, count)| 1.0 - count / x).collect())
    }
}

#[test]
fn single_precision_and_bounds_reach_the_core() {
    let differences = Differences::new().with_bounds(0.0, 2.5);
    let inverse = inverse_hessian(&Counts, &vec![1.0, 2.0, 2.5], differences).unwrap();
    assert_eq!(inverse.variables(), [VariableState::Free, VariableState::Free, VariableState::OnBound]);
    let errors = inverse.standard_errors();
    assert!((errors[0] - 1.0).abs() < 1e-3 && (errors[1] - 2f64.sqrt()).abs() < 1e-3, "{errors:?}");
}

#[test]
fn errors_keep_their_messages() {
    let message = |x: Vec<f32>| inverse_hessian(&Counts, &x, Differences::new()).unwrap_err().to_string();
    assert_eq!(message(vec![1.0; 4]), "only three counts");
    assert!(message(vec![-1.0]).contains("not finite at the point"));
}
