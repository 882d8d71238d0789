//! The method that the options describe.

use anyhow::{Context, Result, bail};
use spgm_core::{Facts, GradientDescent, GuardedSpgm, Memory, Method, Ogm, Spgm, Universal};
use spgm_problems::Model;

use super::args::Args;
use super::data::Data;
use super::methods::MethodName;
use super::terms::Terms;
use crate::output::note;
use crate::usage::require;

/// One of this project's methods.
pub enum Solver {
    Guarded(Box<GuardedSpgm>),
    Spgm(Box<Spgm>),
    /// It has no stored form.
    Baseline(Box<dyn Method>),
}

impl Solver {
    /// `None` for another crate's method. The universal method takes `smoothness` as its first guess.
    pub fn new(args: &Args, data: &Data, start: &[f64], smoothness: Option<f64>) -> Result<Option<Self>> {
        let (model, terms) = (&data.model, data.terms);
        let constant = smoothness.unwrap_or(1.0);
        let mut solver = match args.method {
            MethodName::Guarded => Self::Guarded(Box::new(guarded(args, model, terms, start, smoothness)?)),
            MethodName::Spgm => {
                Self::Spgm(Box::new(Spgm::new(start, constant, args.memory.unwrap_or_default())?))
            }
            MethodName::Ogm => Self::Baseline(Box::new(Ogm::new(start, constant)?)),
            MethodName::Gd => Self::Baseline(Box::new(GradientDescent::new(start, constant)?)),
            MethodName::Ufgm => Self::Baseline(Box::new(Universal::new(start, constant)?)),
            MethodName::Lbfgs | MethodName::Bfgs => return Ok(None),
        };
        let method = solver.method();
        method.set_facts(facts(model)?)?;
        method.set_stopping(args.stopping()?);
        require!(
            method.check_stopping().is_ok(),
            "--gap: nothing is known that could prove a gap. Add --ridge, or both --lower and --upper"
        );
        // The other methods prove a gap from strong convexity in all variables, or from the floor alone.
        let is_strongly_convex = model.penalty().ridge() > 0.0 && !args.intercept;
        if args.gap > 0.0 && args.method != MethodName::Guarded && !is_strongly_convex {
            note(
                "warning: with this method, --gap can be proved only if the minimum is that close to 0. \
                 Use the guarded method, or a ridge term and no intercept",
            );
        }
        Ok(Some(solver))
    }

    /// Goes on from a snapshot, with the budget of `args`.
    pub fn resume(args: &Args, snapshot: &[u8]) -> Result<Self> {
        let mut solver = match args.method {
            MethodName::Spgm => Self::Spgm(Box::new(Spgm::from_snapshot(snapshot)?)),
            _ => Self::Guarded(Box::new(GuardedSpgm::from_snapshot(snapshot)?)),
        };
        solver.method().set_stopping(args.stopping()?);
        Ok(solver)
    }

    pub fn snapshot(&self) -> Result<Vec<u8>> {
        match self {
            Self::Guarded(method) => method.to_snapshot(),
            Self::Spgm(method) => method.to_snapshot(),
            Self::Baseline(_) => bail!("this method cannot be stored"),
        }
        .context("cannot store the run")
    }

    pub fn method(&mut self) -> &mut dyn Method {
        match self {
            Self::Guarded(method) => &mut **method,
            Self::Spgm(method) => &mut **method,
            Self::Baseline(method) => &mut **method,
        }
    }
}

pub fn guarded(
    args: &Args,
    model: &Model,
    terms: Terms,
    start: &[f64],
    smoothness: Option<f64>,
) -> Result<GuardedSpgm> {
    let mut method = match args.memory {
        Some(Memory::Last(k)) => GuardedSpgm::new(start, k)?,
        _ => GuardedSpgm::adaptive(start)?,
    };
    if let Some(smoothness) = smoothness {
        method = method.with_smoothness(smoothness)?;
    }
    let mut bounds = terms.bounds(model, start);
    // Where the intercepts have a range, fixing one does not save evaluations, and can cost many.
    let is_fixing = args.gap > 0.0 && model.intercept_range(terms.l1, (terms.lower, terms.upper)).is_none();
    for variable in terms.redundant(model).filter(|_| is_fixing) {
        let unbounded = || (vec![f64::NEG_INFINITY; start.len()], vec![f64::INFINITY; start.len()]);
        let (lower, upper) = bounds.get_or_insert_with(unbounded);
        (lower[variable], upper[variable]) = (start[variable], start[variable]);
    }
    if let Some((lower, upper)) = bounds {
        method = method.with_bounds(lower, upper)?;
    }
    if let Some(weights) = terms.weights(model) {
        method = method.with_l1_regularization(weights)?;
    }
    Ok(method)
}

pub fn facts(model: &Model) -> Result<Facts> {
    let facts = match model.penalty().ridge() {
        0.0 => Facts::new(),
        // One number stands for all, and saves a vector.
        ridge if model.dimension() == model.coefficients() => Facts::new().with_strong_convexity(ridge)?,
        _ => Facts::new().with_strong_convexity(model.strong_convexities())?,
    };
    Ok(model.floor().into_iter().try_fold(facts, Facts::with_floor)?)
}
