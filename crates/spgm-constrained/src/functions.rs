//! A problem as closures, and the loop that runs a solver over them.

use crate::{ConstrainedOutcome, Error, Matrix, Need, Solver};

type Filler<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + 'a>;

type Function<'a, T> = Box<dyn FnMut(&[f64]) -> T + 'a>;

enum Jacobian<'a> {
    Dense(Filler<'a>),
    Built(Function<'a, Matrix>),
}

/// The objective and the nonlinear rows, with whichever derivatives there are. Outside their domain they may
/// give NaN or infinity.
pub struct Functions<'a> {
    objective: Function<'a, f64>,
    gradient: Option<Filler<'a>>,
    rows: Option<Filler<'a>>,
    jacobian: Option<Jacobian<'a>>,
}

impl<'a> Functions<'a> {
    /// The objective alone. Its gradient is left to finite differences.
    pub fn new(objective: impl FnMut(&[f64]) -> f64 + 'a) -> Self {
        Self { objective: Box::new(objective), gradient: None, rows: None, jacobian: None }
    }

    /// Adds a function that writes the gradient. It is called only at the point of the last value.
    #[must_use]
    pub fn with_gradient(self, gradient: impl FnMut(&[f64], &mut [f64]) + 'a) -> Self {
        Self { gradient: Some(Box::new(gradient)), ..self }
    }

    /// Adds a function that writes the value of every nonlinear row.
    #[must_use]
    pub fn with_rows(self, rows: impl FnMut(&[f64], &mut [f64]) + 'a) -> Self {
        Self { rows: Some(Box::new(rows)), ..self }
    }

    /// Adds a function that writes the Jacobian of the rows of
    /// [`Constraints::with_nonlinear`](crate::Constraints::with_nonlinear), row after row, over zeros.
    #[must_use]
    pub fn with_jacobian(self, jacobian: impl FnMut(&[f64], &mut [f64]) + 'a) -> Self {
        Self { jacobian: Some(Jacobian::Dense(Box::new(jacobian))), ..self }
    }

    /// The same for a function that builds it, from sparse rows or from products.
    #[must_use]
    pub fn with_sparse_jacobian(self, jacobian: impl FnMut(&[f64]) -> Matrix + 'a) -> Self {
        Self { jacobian: Some(Jacobian::Built(Box::new(jacobian))), ..self }
    }
}

impl Solver {
    /// Runs to the end.
    ///
    /// # Errors
    ///
    /// If a function that the rows need is missing or gives a wrong shape, and those of
    /// [`Self::with_finite_differences`]. However the run itself ends, there is an outcome with the best point.
    pub fn minimize(mut self, functions: &mut Functions<'_>) -> Result<ConstrainedOutcome, Error> {
        if functions.gradient.is_none() && self.needs_gradient() {
            self = self.with_finite_differences()?;
        }
        let (n, constraints, needs_gradient) =
            (self.best().0.len(), self.constraints(), self.needs_gradient());
        let (given, has_estimates) = (constraints.jacobian_rows(), constraints.estimated() > 0);
        let (mut rows, mut gradient) = (vec![0.0; constraints.nonlinear_rows()], vec![0.0; n]);
        if !rows.is_empty() && functions.rows.is_none() {
            return Err(Error::Missing("the values of the nonlinear rows: add `Functions::with_rows`"));
        } else if given > 0 && functions.jacobian.is_none() {
            return Err(Error::Missing(
                "a Jacobian: add `Functions::with_jacobian`, or leave it to differences",
            ));
        } else if let Some(Jacobian::Dense(_)) = functions.jacobian {
            spgm_core::check_room(given, n)?;
        }
        let (mut dense, mut jacobian) = (Vec::new(), Matrix::new(n));
        while let Some(request) = self.ask() {
            let (x, need) = (request.point, request.need);
            if need != Need::Derivatives {
                let value =
                    if need == Need::Values || !needs_gradient { (functions.objective)(x) } else { f64::NAN };
                if let Some(write) = functions.rows.as_mut().filter(|_| need == Need::Values || has_estimates)
                {
                    write(x, &mut rows);
                }
                self.tell_values(value, &rows)?;
                continue;
            }
            if let Some(write) = functions.gradient.as_mut().filter(|_| needs_gradient) {
                write(x, &mut gradient);
            }
            match functions.jacobian.as_mut().filter(|_| given > 0) {
                Some(Jacobian::Dense(write)) => {
                    dense.clear();
                    dense.resize(given * n, 0.0);
                    write(x, &mut dense);
                    jacobian.clear();
                    dense.chunks_exact(n).try_for_each(|row| jacobian.push_dense(row))?;
                }
                Some(Jacobian::Built(build)) => jacobian = build(x),
                None => {}
            }
            self.tell_derivatives(&gradient, &jacobian)?;
        }
        Ok(self.outcome())
    }
}
