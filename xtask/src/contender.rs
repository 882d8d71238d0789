//! Every method that the commands run, ours and others', behind one call.

use std::time::{Duration, Instant};

use anyhow::Result;
use spgm_core::{
    GradientDescent, GuardedSpgm, Memory, Method, Ogm, Oracle, Spgm, Stopping, Universal, minimize,
};
use spgm_subproblem::Clarabel;

use crate::peers::{self, Watched};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contender {
    GradientDescent,
    Ogm,
    Universal,
    Spgm(Memory),
    /// SPGM-10 with the reference solver.
    SpgmClarabel,
    Guarded(usize),
    /// The guarded method, given the smoothness constant.
    GuardedKnown(usize),
    Bfgs,
    Lbfgs(usize),
    Liblbfgs,
    Basin(usize),
}

pub const SPGM: Contender = Contender::Spgm(Memory::Full);
pub const SPGM_10: Contender = Contender::Spgm(Memory::Last(10));

/// How a race ended.
#[derive(Clone, Copy, Debug)]
pub struct Finish {
    pub evaluations: usize,
    /// As many as evaluations, except for argmin's L-BFGS, whose own count this is.
    pub iterations: usize,
    /// From before the method was built until its last evaluation.
    pub time: Duration,
}

impl Contender {
    pub fn label(self) -> String {
        match self {
            Self::GradientDescent => "gradient descent".into(),
            Self::Ogm => "OGM".into(),
            Self::Universal => "universal".into(),
            Self::Spgm(Memory::Last(k)) => format!("SPGM-{k}"),
            Self::Spgm(_) => "SPGM".into(),
            Self::SpgmClarabel => "SPGM-10, Clarabel".into(),
            Self::Guarded(_) => "guarded".into(),
            Self::GuardedKnown(_) => "guarded, L given".into(),
            Self::Bfgs => "argmin BFGS".into(),
            Self::Lbfgs(_) => "argmin L-BFGS".into(),
            Self::Liblbfgs => "liblbfgs".into(),
            Self::Basin(_) => "basin".into(),
        }
    }

    /// The ask/tell method, if this is one of ours. The universal method takes `smoothness` as its
    /// first guess.
    pub fn method(self, start: &[f64], smoothness: f64) -> Result<Option<Box<dyn Method>>, spgm_core::Error> {
        Ok(Some(match self {
            Self::GradientDescent => Box::new(GradientDescent::new(start, smoothness)?),
            Self::Ogm => Box::new(Ogm::new(start, smoothness)?),
            Self::Universal => Box::new(Universal::new(start, smoothness)?),
            Self::Spgm(memory) => Box::new(Spgm::new(start, smoothness, memory)?),
            Self::SpgmClarabel => {
                Box::new(Spgm::with_solver(start, smoothness, Memory::Last(10), Clarabel::new())?)
            }
            Self::Guarded(memory) => Box::new(GuardedSpgm::new(start, memory)?),
            Self::GuardedKnown(memory) => {
                Box::new(GuardedSpgm::new(start, memory)?.with_smoothness(smoothness)?)
            }
            Self::Bfgs | Self::Lbfgs(_) | Self::Liblbfgs | Self::Basin(_) => return Ok(None),
        }))
    }

    /// Runs until `oracle` returns `None` or the method gives up. `stopping` binds our methods only.
    /// For argmin's L-BFGS it returns the number of iterations.
    pub fn run(
        self,
        start: &[f64],
        smoothness: f64,
        stopping: Stopping,
        oracle: &mut Watched<'_>,
    ) -> Result<Option<u64>> {
        if let Some(mut method) = self.method(start, smoothness)? {
            method.set_stopping(stopping);
            let _ = minimize(&mut *method, &mut |x: &[f64], g: &mut [f64]| oracle(x, g).ok_or(()));
            return Ok(None);
        }
        match self {
            Self::Bfgs => peers::argmin_bfgs(start, oracle)?,
            Self::Lbfgs(memory) => return peers::argmin_lbfgs(start, memory, oracle),
            Self::Basin(memory) => peers::basin(start, memory, oracle),
            _ => peers::liblbfgs(start, oracle),
        }
        Ok(None)
    }

    /// Runs for at most `limit` evaluations, none of them a final step, until `done` accepts one.
    pub fn race<O: Oracle>(
        self,
        problem: &mut O,
        (start, smoothness): (&[f64], f64),
        limit: usize,
        mut done: impl FnMut(&[f64], f64) -> bool,
    ) -> Result<Finish> {
        let (mut evaluations, mut time) = (0, None);
        let clock = Instant::now();
        let iterations = self.run(start, smoothness, Stopping::new(), &mut |x, gradient| {
            if time.is_some() {
                return None;
            }
            let value = problem.evaluate(x, gradient).ok()?;
            evaluations += 1;
            time = (done(x, value) || evaluations >= limit).then(|| clock.elapsed());
            time.is_none().then_some(value)
        })?;
        let iterations = iterations.map_or(evaluations, |iterations| iterations as usize);
        Ok(Finish { evaluations, iterations, time: time.unwrap_or_else(|| clock.elapsed()) })
    }

    /// The values at the first `limit` distinct points, ending early at one of at most `target`.
    pub fn values<O: Oracle>(
        self,
        problem: &mut O,
        from: (&[f64], f64),
        limit: usize,
        target: f64,
    ) -> Result<Vec<f64>> {
        let (mut values, mut seen) = (Vec::new(), std::collections::HashSet::new());
        // A method that only repeats itself must still end.
        self.race(problem, from, 4 * limit, |x, value| {
            if seen.insert(x.iter().map(|x| x.to_bits()).collect::<Vec<u64>>()) {
                values.push(value);
            }
            value <= target || values.len() >= limit
        })?;
        Ok(values)
    }
}
