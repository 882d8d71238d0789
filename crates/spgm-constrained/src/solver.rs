//! The ask/tell machine.

use serde::{Deserialize, Serialize};
use spgm_core::{Settings, Status};

use crate::differences::Differences;
use crate::problem::Problem;
use crate::run::{Next, Run, Want};
use crate::supervisor::{Ending, Supervisor};
use crate::{ConstrainedOutcome, Constraints, Error, Matrix};

/// What to evaluate at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// The objective and every nonlinear row, for [`Solver::tell_values`].
    Values,
    /// The same for a finite difference. Only those that are left to differences are read.
    Difference,
    /// The derivatives that are not left to differences, for [`Solver::tell_derivatives`]. The point is that of
    /// the last [`Need::Values`].
    Derivatives,
}

/// A point, and what the solver needs to know there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request<'a> {
    /// It is within the bounds.
    pub point: &'a [f64],
    /// What to evaluate.
    pub need: Need,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Pending {
    /// Nothing has been asked for yet.
    Fresh,
    Values,
    Derivatives,
    Difference(Differences),
    Ended(Ending),
}

/// A run with constraints: it names a point, and is told values or derivatives there.
///
/// ```
/// use spgm_constrained::{Constraints, Matrix, Need, Solver};
/// use spgm_core::Settings;
///
/// // The lowest point of x + y on the unit circle.
/// let circle = Constraints::new().with_nonlinear(1, 1.0, 1.0)?;
/// let mut solver = Solver::new(&Settings::new(), &circle, &[1.0, 0.0])?;
/// while let Some(request) = solver.ask() {
///     let (x, y) = (request.point[0], request.point[1]);
///     match request.need {
///         Need::Derivatives => solver.tell_derivatives(&[1.0, 1.0], &Matrix::from_rows(&[[2.0 * x, 2.0 * y]])?)?,
///         Need::Values | Need::Difference => solver.tell_values(x + y, &[x * x + y * y])?,
///     };
/// }
/// assert!((solver.outcome().value() + 2f64.sqrt()).abs() < 1e-8);
/// # Ok::<(), spgm_constrained::Error>(())
/// ```
///
/// Of the [`Settings`] it reads the bounds, the L1 weights, the precision, the facts, the budget, the proved gap
/// and the [relative gain](spgm_core::Stopping::relative_gain). The budget counts values of the objective.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(crate) state: Box<State>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    pub run: Run,
    pub supervisor: Supervisor,
    pending: Pending,
    is_interrupted: bool,
}

impl Solver {
    /// The most variables for which the model is a dense matrix, and the end is measured in every direction.
    pub const DENSE_LIMIT: usize = crate::model::DENSE_VARIABLES;

    /// A run from `start`, which need not be feasible.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, a list or matrix has not one entry per variable, the storage cannot be
    /// allocated, or the settings ask for what cannot be done with these rows.
    pub fn new(settings: &Settings, constraints: &Constraints, start: &[f64]) -> Result<Self, Error> {
        let run = Run::new(Problem::new(settings, constraints, start)?, start);
        let supervisor = Supervisor::new(&run);
        Self { state: Box::new(State { run, supervisor, pending: Pending::Fresh, is_interrupted: false }) }
            .checked()
    }

    /// Leaves the objective's gradient to finite differences.
    ///
    /// # Errors
    ///
    /// If the run has begun, a gap is to be proved, or a row is to be kept feasible.
    pub fn with_finite_differences(mut self) -> Result<Self, Error> {
        self.state.run.problem.has_gradient = false;
        self.checked()
    }

    /// Gives every finite difference this step, for functions that are less accurate than their precision.
    ///
    /// # Errors
    ///
    /// If it is not positive and finite, or the run has begun.
    pub fn with_difference_step(mut self, step: f64) -> Result<Self, Error> {
        if !(step > 0.0 && step.is_finite()) {
            return Err(spgm_core::Error::Unsupported(
                "the step of finite differences must be positive and finite",
            )
            .into());
        }
        self.state.run.problem.difference_step = Some(step);
        self.checked()
    }

    fn checked(self) -> Result<Self, Error> {
        let problem = &self.state.run.problem;
        if !matches!(self.state.pending, Pending::Fresh) {
            return Err(spgm_core::Error::Started.into());
        } else if problem.gap.is_some() && problem.uses_differences() {
            let reason =
                "no bound can be proved from finite differences: give the gradient and every Jacobian";
            return Err(spgm_core::Error::Unsupported(reason).into());
        } else if let Some(row) = problem.constraints.kept.filter(|_| !problem.has_gradient) {
            return Err(Error::KeepFeasible {
                row,
                reason: "finite differences step off it, so give the gradient",
            });
        }
        Ok(self)
    }

    /// What to evaluate next, or `None` once the run has ended. Asking again gives the same.
    pub fn ask(&mut self) -> Option<Request<'_>> {
        if matches!(self.state.pending, Pending::Fresh) && !self.state.is_interrupted {
            self.state.resume();
        }
        let (point, need) = match &self.state.pending {
            _ if self.status() != Status::Running => return None,
            Pending::Difference(differences) => (&differences.point, Need::Difference),
            Pending::Derivatives => (&self.state.run.trial.x, Need::Derivatives),
            _ => (&self.state.run.trial.x, Need::Values),
        };
        Some(Request { point, need })
    }

    /// Reports the objective, without any L1 term, and the nonlinear rows. Any of them may be NaN or infinite.
    ///
    /// # Errors
    ///
    /// If values were not asked for, or there is not one for each nonlinear row. An error changes nothing.
    pub fn tell_values(&mut self, objective: f64, rows: &[f64]) -> Result<Status, Error> {
        let Constraints { nonlinear, .. } = &self.state.run.problem.constraints;
        let (row, expected, found) = (nonlinear.first().copied().unwrap_or(0), nonlinear.len(), rows.len());
        if self.status() != Status::Running || matches!(self.state.pending, Pending::Fresh) {
            return Err(spgm_core::Error::NotAsked.into());
        } else if matches!(self.state.pending, Pending::Derivatives) {
            return Err(Error::Missing("derivatives now, not values"));
        } else if found != expected {
            return Err(Error::Shape { what: "values of nonlinear rows", row, expected, found });
        }
        self.state.take_values(objective, rows);
        Ok(self.status())
    }

    /// Reports the objective's gradient, and the Jacobian of the rows of [`Constraints::with_nonlinear`].
    /// If the gradient is left to finite differences, it is not read.
    ///
    /// # Errors
    ///
    /// If derivatives were not asked for, or a shape is wrong. An error changes nothing.
    pub fn tell_derivatives(&mut self, gradient: &[f64], jacobian: &Matrix) -> Result<Status, Error> {
        let problem = &self.state.run.problem;
        let (n, given) = (problem.variables(), problem.constraints.given);
        let row = problem.constraints.nonlinear.first().copied().unwrap_or(0);
        if self.status() != Status::Running || matches!(self.state.pending, Pending::Fresh) {
            return Err(spgm_core::Error::NotAsked.into());
        } else if !matches!(self.state.pending, Pending::Derivatives) {
            return Err(Error::Missing("values now, not derivatives"));
        } else if problem.has_gradient && gradient.len() != n {
            return Err(spgm_core::Error::GradientLength { expected: n, found: gradient.len() }.into());
        } else if jacobian.rows() != given {
            return Err(Error::Shape {
                what: "rows of the Jacobian",
                row,
                expected: given,
                found: jacobian.rows(),
            });
        } else if given > 0 && jacobian.columns() != n {
            return Err(Error::Shape {
                what: "columns of the Jacobian",
                row,
                expected: n,
                found: jacobian.columns(),
            });
        }
        let Run { problem, trial, .. } = &mut self.state.run;
        trial.gradient.extend_from_slice(if problem.has_gradient { gradient } else { &[] });
        trial.jacobian.copy_from(jacobian);
        if self.state.is_derived() {
            self.state.resume();
        }
        Ok(self.status())
    }

    /// Whether the run has ended, and why.
    pub fn status(&self) -> Status {
        let State { run, supervisor, pending, is_interrupted } = &*self.state;
        let is_spent = run.problem.budget.is_some_and(|budget| run.evaluations >= budget);
        let ending = match pending {
            Pending::Ended(ending) => *ending,
            _ if *is_interrupted => Ending::Interrupted,
            Pending::Values if is_spent => Ending::Budget,
            Pending::Difference(_) if is_spent && !run.problem.has_gradient => Ending::Budget,
            _ => return Status::Running,
        };
        supervisor.status(ending)
    }

    /// Ends the run now, with no further evaluation.
    pub fn interrupt(&mut self) {
        self.state.is_interrupted = true;
    }

    /// Replaces the budget. That revives a run that was interrupted, or had spent a smaller one.
    pub fn set_budget(&mut self, evaluations: Option<u64>) {
        (self.state.run.problem.budget, self.state.is_interrupted) = (evaluations, false);
    }

    /// The best point so far, and what is known about it.
    pub fn outcome(&self) -> ConstrainedOutcome {
        ConstrainedOutcome::new(&self.state.run, &self.state.supervisor, self.status())
    }

    /// The best point and its value, without a copy.
    pub fn best(&self) -> (&[f64], f64) {
        (&self.state.run.best.x, self.state.run.best.value)
    }

    /// Whether the best point is feasible.
    pub fn is_feasible(&self) -> bool {
        self.state.run.best.is_feasible
    }

    /// The point that the last step led to, which need not be feasible, and its value.
    pub fn iterate(&self) -> (&[f64], f64) {
        (&self.state.run.current.x, self.state.run.current.value)
    }

    /// The number of steps taken.
    pub fn iterations(&self) -> u64 {
        self.state.run.iterations
    }

    /// The rows of the run.
    pub fn constraints(&self) -> &Constraints {
        &self.state.run.problem.constraints
    }

    /// Whether the objective's gradient is asked for, and not left to finite differences.
    pub fn needs_gradient(&self) -> bool {
        self.state.run.problem.has_gradient
    }
}

impl State {
    /// Has the supervisor go on until it needs something from the caller.
    fn resume(&mut self) {
        loop {
            self.pending = match self.supervisor.advance(&mut self.run) {
                Next::Continue(ending) => Pending::Ended(ending),
                Next::Break(Want::Values) => Pending::Values,
                Next::Break(Want::Derivatives) => {
                    let Run { problem, trial, .. } = &self.run;
                    if trial.gradient.is_empty() && (problem.has_gradient || problem.constraints.given > 0) {
                        Pending::Derivatives
                    } else if self.is_derived() {
                        continue;
                    } else {
                        return;
                    }
                }
            };
            return;
        }
    }

    fn take_values(&mut self, objective: f64, rows: &[f64]) {
        let run = &mut self.run;
        if let Pending::Difference(differences) = std::mem::replace(&mut self.pending, Pending::Values) {
            run.evaluations += u64::from(!run.problem.has_gradient);
            let more = differences.tell(&run.problem, &mut run.trial, &run.scales, (objective, rows));
            if !self.note_differences(more) {
                return;
            }
        } else {
            run.evaluations += 1;
            run.trial.forget_derivatives();
            run.problem.evaluate_linear(&mut run.trial);
            run.problem
                .constraints
                .nonlinear
                .iter()
                .zip(rows)
                .for_each(|(row, value)| run.trial.rows[*row] = *value);
            (run.trial.smooth, run.trial.value) = (objective, objective + run.problem.l1_term(&run.trial.x));
            run.consider_trial();
            self.supervisor.proof.audit(run);
        }
        self.resume();
    }

    /// Begins the finite differences that the trial point lacks. `true` if it lacks none.
    fn is_derived(&mut self) -> bool {
        let Run { problem, trial, scales, is_accurate, .. } = &mut self.run;
        let more =
            problem.uses_differences().then(|| Differences::begin(problem, trial, scales, *is_accurate));
        self.note_differences(more.flatten())
    }

    fn note_differences(&mut self, more: Option<Differences>) -> bool {
        if let Some(differences) = more {
            self.pending = Pending::Difference(differences);
            return false;
        }
        self.run.note_gradient();
        self.supervisor.proof.audit(&self.run);
        true
    }
}
