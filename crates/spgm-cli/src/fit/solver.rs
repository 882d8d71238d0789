//! The method that the options describe.

use anyhow::{Context, Result, bail};
use spgm_core::{Error, GradientDescent, GuardedSpgm, Method, Ogm, Settings, Spgm, Universal};

use super::args::Args;
use super::data::Data;
use super::methods::MethodName;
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
    /// `None` for another crate's method. `start` is in the method's units.
    pub fn new(args: &Args, data: &Data, settings: &Settings, start: &[f64]) -> Result<Option<Self>> {
        // The universal method takes it as its first guess.
        let constant = settings.smoothness().unwrap_or(1.0);
        let baseline =
            |mut method: Box<dyn Method>| settings.apply_to(&mut *method).map(|()| Self::Baseline(method));
        let solver = match args.method {
            MethodName::Guarded => settings.guarded(start).map(|method| Self::Guarded(Box::new(method))),
            MethodName::Spgm => settings.spgm(start).map(|method| Self::Spgm(Box::new(method))),
            MethodName::Ogm => baseline(Box::new(Ogm::new(start, constant)?)),
            MethodName::Gd => baseline(Box::new(GradientDescent::new(start, constant)?)),
            MethodName::Ufgm => baseline(Box::new(Universal::new(start, constant)?)),
            MethodName::Lbfgs | MethodName::Bfgs => return Ok(None),
        };
        require!(
            !matches!(solver, Err(Error::Unprovable { .. })),
            "--gap: nothing is known that could prove a gap. Add --ridge, or both --lower and --upper"
        );
        // The other methods prove a gap from strong convexity in all variables, or from the floor alone.
        let is_strongly_convex = data.model.penalty().ridge() > 0.0 && !args.intercept;
        if args.gap > 0.0 && args.method != MethodName::Guarded && !is_strongly_convex {
            note(
                "warning: with this method, --gap can be proved only if the minimum is that close to 0. \
                 Use the guarded method, or a ridge term and no intercept",
            );
        }
        Ok(Some(solver?))
    }

    /// Goes on from a snapshot.
    pub fn resume(args: &Args, snapshot: &[u8]) -> Result<Self> {
        Ok(match args.method {
            MethodName::Spgm => Self::Spgm(Box::new(Spgm::from_snapshot(snapshot)?)),
            _ => Self::Guarded(Box::new(GuardedSpgm::from_snapshot(snapshot)?)),
        })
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
