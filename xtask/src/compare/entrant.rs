//! The solvers of a comparison, on problems that may have bounds or an L1 term.

use anyhow::{Context, Result, ensure};
use spgm_core::{GuardedSpgm, Stopping, minimize};

use crate::contender::Contender;
use crate::peers::{self, Watched};

/// What a solver is told besides the oracle.
#[derive(Clone, Debug)]
pub struct Task {
    pub start: Vec<f64>,
    /// Lower and upper.
    pub bounds: Option<[Vec<f64>; 2]>,
    /// The weight of `‖x‖₁`, which the oracle leaves out.
    pub l1: f64,
}

impl Task {
    pub fn new(start: Vec<f64>) -> Self {
        Self { start, bounds: None, l1: 0.0 }
    }

    /// The whole objective at `x`, given the oracle's value: infinite outside the box.
    pub fn total(&self, x: &[f64], value: f64) -> f64 {
        let inside = |[lower, upper]: &[Vec<f64>; 2]| {
            x.iter().zip(lower).zip(upper).all(|((x, lower), upper)| lower <= x && x <= upper)
        };
        if !self.bounds.as_ref().is_none_or(inside) {
            f64::INFINITY
        } else if self.l1 > 0.0 {
            value + self.l1 * x.iter().map(|x| x.abs()).sum::<f64>()
        } else {
            value
        }
    }

    /// The guarded method, with its default memory unless one is given.
    pub fn guarded(&self, memory: Option<usize>) -> Result<GuardedSpgm> {
        let mut method = match memory {
            Some(memory) => GuardedSpgm::new(&self.start, memory)?,
            None => GuardedSpgm::adaptive(&self.start)?,
        };
        if let Some([lower, upper]) = &self.bounds {
            method = method.with_bounds(&lower[..], &upper[..])?;
        }
        Ok(if self.l1 > 0.0 { method.with_l1_regularization(self.l1)? } else { method })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entrant {
    /// Ours, with a fixed memory or the default.
    Guarded(Option<usize>),
    /// The same through the adapter and argmin's executor.
    Adapter(Option<usize>),
    /// A solver that knows neither bounds nor L1. One that needs a smoothness constant is given 1.
    Plain(Contender),
    BasinBfgs,
    Lbfgsb(usize),
    CompactLbfgsb(usize),
    ArgminOwlqn(usize),
    LiblbfgsOwlqn,
}

impl Entrant {
    /// The three crates' L-BFGS.
    pub fn lbfgs(memory: usize) -> [Self; 3] {
        [Contender::Lbfgs(memory), Contender::Liblbfgs, Contender::Basin(memory)].map(Self::Plain)
    }

    pub fn is_ours(self) -> bool {
        matches!(self, Self::Guarded(_) | Self::Adapter(_))
    }

    pub fn label(self) -> String {
        match self {
            Self::Guarded(_) => "guarded".into(),
            Self::Adapter(_) => "guarded in argmin".into(),
            Self::Plain(contender) => contender.label(),
            Self::BasinBfgs => "basin BFGS".into(),
            Self::Lbfgsb(_) => "basin L-BFGS-B".into(),
            Self::CompactLbfgsb(_) => "basin compact".into(),
            Self::ArgminOwlqn(_) => "argmin OWL-QN".into(),
            Self::LiblbfgsOwlqn => "liblbfgs OWL-QN".into(),
        }
    }

    /// The label, with the memory where a comparison has several.
    pub fn setting(self) -> String {
        match self {
            Self::Plain(Contender::Lbfgs(k) | Contender::Basin(k)) => format!("{} {k}", self.label()),
            _ => self.label(),
        }
    }

    /// Runs until `oracle` returns `None` or the solver gives up.
    pub fn run(self, task: &Task, oracle: &mut Watched<'_>) -> Result<()> {
        let (takes_bounds, takes_l1) = match self {
            Self::Guarded(_) => (true, true),
            Self::Lbfgsb(_) | Self::CompactLbfgsb(_) => (true, false),
            Self::ArgminOwlqn(_) | Self::LiblbfgsOwlqn => (false, true),
            Self::Adapter(_) | Self::Plain(_) | Self::BasinBfgs => (false, false),
        };
        let Task { start, bounds, l1 } = task;
        ensure!(
            (takes_bounds || bounds.is_none()) && (takes_l1 || *l1 == 0.0),
            "{} cannot take this problem's bounds or L1 term",
            self.label()
        );
        match self {
            Self::Guarded(memory) => {
                let mut method = task.guarded(memory)?;
                let _ = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| oracle(x, g).ok_or(()));
            }
            Self::Adapter(memory) => peers::argmin_guarded(start, memory, oracle)?,
            Self::Plain(contender) => _ = contender.run(start, 1.0, Stopping::new(), oracle)?,
            Self::BasinBfgs => peers::basin_bfgs(start, oracle),
            Self::Lbfgsb(memory) | Self::CompactLbfgsb(memory) => {
                let [lower, upper] = bounds.as_ref().context("L-BFGS-B needs bounds")?;
                peers::basin_bounded(start, [lower, upper], memory, self != Self::Lbfgsb(memory), oracle);
            }
            Self::ArgminOwlqn(memory) => _ = peers::argmin_owlqn(start, memory, *l1, oracle)?,
            Self::LiblbfgsOwlqn => peers::liblbfgs_owlqn(start, *l1, oracle),
        }
        Ok(())
    }
}
