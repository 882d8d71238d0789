//! The dual program: minimise `‖z‖²/(2ξ)` subject to `Vᵀz ≥ b + ξc` and `ξ > 0`.

use crate::error::{Error, check_length};
use crate::program::{Program, accurate_dot, dot};

/// The dual point `(ξ, z = Vy)` of some weights `y`, and what it says of their optimality.
#[derive(Clone, Debug, PartialEq)]
pub struct Dual {
    weights: Vec<f64>,
    xi: f64,
    objective: f64,
    upper_bound: f64,
}

impl Program<'_> {
    /// Recovers the dual point of `weights`, whether or not they are optimal.
    pub fn dual(&self, weights: &[f64]) -> Result<Dual, Error> {
        check_length("weights", self.rows(), weights.len())?;
        let (mut xi, mut norm_squared) = (f64::INFINITY, 0.0);
        for (j, weight) in weights.iter().enumerate() {
            let product = accurate_dot(self.row(j), weights);
            norm_squared += weight * product;
            xi = xi.min((product - self.b()[j]) / self.c()[j]);
        }
        let bounded = xi > 0.0 && norm_squared >= 0.0;
        Ok(Dual {
            weights: weights.to_vec(),
            xi,
            objective: dot(self.c(), weights),
            upper_bound: if bounded { norm_squared / (2.0 * xi) } else { f64::INFINITY },
        })
    }
}

impl Dual {
    /// The largest `ξ` with `Vᵀz ≥ b + ξc`. At the optimum it is `‖z‖²/(2τ)`.
    pub fn xi(&self) -> f64 {
        self.xi
    }

    /// `z = Vy`, given the columns of `V`.
    pub fn z<C: AsRef<[f64]>>(&self, columns: &[C]) -> Result<Vec<f64>, Error> {
        check_length("the list of columns", self.weights.len(), columns.len())?;
        let mut z = vec![0.0; columns.first().map_or(0, |column| column.as_ref().len())];
        for (column, weight) in columns.iter().zip(&self.weights) {
            check_length("a column", z.len(), column.as_ref().len())?;
            z.iter_mut().zip(column.as_ref()).for_each(|(z, v)| *z += weight * v);
        }
        Ok(z)
    }

    /// A bound on the optimal value; infinite if this point is not dual feasible.
    pub fn upper_bound(&self) -> f64 {
        self.upper_bound
    }

    /// The primal-dual gap: how far feasible weights can be from optimal.
    pub fn gap(&self) -> f64 {
        self.upper_bound - self.objective
    }
}
