//! The method that the options describe.

use anyhow::{Context, Result, bail};
use spgm_core::{
    Error, GradientDescent, GuardedSpgm, Method, Ogm, Outcome, Settings, Spgm, Stopping, Universal,
};
use spgm_nonsmooth::ProximalBundle;

use super::args::Args;
use super::data::Data;
use super::methods::MethodName;
use super::standing::Standing;
use crate::output::note;
use crate::usage::require;

/// One of this project's methods.
pub enum Solver {
    Smooth(Smooth),
    Bundle(Box<ProximalBundle>),
}

pub enum Smooth {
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
        let baseline = |mut method: Box<dyn Method>| {
            settings.apply_to(&mut *method).map(|()| Self::Smooth(Smooth::Baseline(method)))
        };
        let solver = match args.method() {
            MethodName::Guarded => {
                settings.guarded(start).map(|method| Self::Smooth(Smooth::Guarded(Box::new(method))))
            }
            MethodName::Spgm => {
                settings.spgm(start).map(|method| Self::Smooth(Smooth::Spgm(Box::new(method))))
            }
            MethodName::Bundle => Ok(Self::Bundle(Box::new(bundle(settings, start)?))),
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
        if args.gap > 0.0 && !args.method().takes_terms() && !is_strongly_convex {
            note(
                "warning: with this method, --gap can be proved only if the minimum is that close to 0. \
                 Use the guarded method, or a ridge term and no intercept",
            );
        }
        Ok(Some(solver?))
    }

    /// Goes on from a snapshot.
    pub fn resume(args: &Args, snapshot: &[u8]) -> Result<Self> {
        Ok(match args.method() {
            MethodName::Spgm => Self::Smooth(Smooth::Spgm(Box::new(Spgm::from_snapshot(snapshot)?))),
            MethodName::Bundle => Self::Bundle(Box::new(ProximalBundle::from_snapshot(snapshot)?)),
            _ => Self::Smooth(Smooth::Guarded(Box::new(GuardedSpgm::from_snapshot(snapshot)?))),
        })
    }

    pub fn snapshot(&self) -> Result<Vec<u8>> {
        match self {
            Self::Smooth(Smooth::Guarded(method)) => method.to_snapshot(),
            Self::Smooth(Smooth::Spgm(method)) => method.to_snapshot(),
            Self::Bundle(method) => method.to_snapshot(),
            Self::Smooth(Smooth::Baseline(_)) => bail!("this method cannot be stored"),
        }
        .context("cannot store the run")
    }

    pub fn ask(&mut self) -> Option<&[f64]> {
        match self {
            Self::Bundle(method) => method.ask(),
            Self::Smooth(smooth) => smooth.method_mut().ask(),
        }
    }

    /// Returns the value with any L1 term, and the norm of the least subgradient, if the method has them.
    pub fn tell(&mut self, value: f64, gradient: &[f64]) -> Result<Option<(f64, f64)>> {
        Ok(match self {
            Self::Bundle(method) => method.tell(value, gradient).map(|_| None)?,
            Self::Smooth(smooth) => {
                smooth.method_mut().tell(value, gradient).map(|_| smooth.method().latest())?
            }
        })
    }

    /// A point that was asked for must be asked for again.
    pub fn set_stopping(&mut self, rules: Stopping) -> Result<()> {
        match self {
            Self::Bundle(method) => method.set_stopping(rules)?,
            Self::Smooth(smooth) => smooth.method_mut().set_stopping(rules),
        }
        Ok(())
    }

    pub fn interrupt(&mut self) {
        match self {
            Self::Bundle(method) => method.interrupt(),
            Self::Smooth(smooth) => smooth.method_mut().interrupt(),
        }
    }

    pub fn standing(&self) -> Standing<'_> {
        match self {
            Self::Bundle(method) => Standing::of_outcome(&method.outcome()),
            Self::Smooth(smooth) => Standing::of_solution(smooth.method().solution()),
        }
    }

    pub fn outcome(&self) -> Outcome {
        match self {
            Self::Bundle(method) => method.outcome(),
            Self::Smooth(smooth) => smooth.method().solution().outcome(),
        }
    }
}

pub fn bundle(settings: &Settings, start: &[f64]) -> Result<ProximalBundle> {
    ProximalBundle::new(settings, start)
        .context("cannot fit a loss that is not smooth; squared-hinge and least-squares have no such limit")
}

impl Smooth {
    fn method(&self) -> &dyn Method {
        match self {
            Self::Guarded(method) => &**method,
            Self::Spgm(method) => &**method,
            Self::Baseline(method) => &**method,
        }
    }

    fn method_mut(&mut self) -> &mut dyn Method {
        match self {
            Self::Guarded(method) => &mut **method,
            Self::Spgm(method) => &mut **method,
            Self::Baseline(method) => &mut **method,
        }
    }
}
