//! The minimisation game.

use spgm_core::Oracle;

use crate::error::check_smoothness;
use crate::hard::check_shape;
use crate::{Error, HardInstance, History, Interpolant};

/// An oracle that answers from a real problem for `n` rounds, and from the [`HardInstance`] of that
/// history from then on.
#[derive(Clone, Debug)]
pub struct Game<O> {
    problem: O,
    smoothness: f64,
    honest_rounds: usize,
    budget: usize,
    history: History,
    adversary: Option<(HardInstance, Interpolant)>,
}

/// Why a [`Game`] could not answer.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GameError<E> {
    /// The real problem failed.
    #[error(transparent)]
    Problem(E),
    /// The history has no hard instance.
    #[error(transparent)]
    Adversary(#[from] Error),
}

impl<O: Oracle> Game<O> {
    /// A game of rounds `0..=budget` whose first `honest_rounds` are answered by `problem`.
    ///
    /// # Errors
    ///
    /// Unless the constant is positive and finite, and `1 ≤ honest_rounds ≤ budget`.
    pub fn new(problem: O, smoothness: f64, honest_rounds: usize, budget: usize) -> Result<Self, Error> {
        check_smoothness(smoothness)?;
        check_shape(honest_rounds, budget, usize::MAX)?;
        Ok(Self { problem, smoothness, honest_rounds, budget, history: History::new(), adversary: None })
    }

    /// The honest rounds so far.
    pub fn history(&self) -> &History {
        &self.history
    }

    /// The adversary's function, once it has answered.
    pub fn hard_instance(&self) -> Option<&HardInstance> {
        self.adversary.as_ref().map(|(instance, _)| instance)
    }
}

impl<O: Oracle> Oracle for Game<O> {
    type Error = GameError<O::Error>;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Self::Error> {
        if self.history.triples().len() < self.honest_rounds {
            check_shape(self.honest_rounds, self.budget, x.len())?;
            let value = self.problem.evaluate(x, gradient).map_err(GameError::Problem)?;
            self.history.push(x, value, gradient)?;
            return Ok(value);
        }
        let (_, function) = match &mut self.adversary {
            Some(adversary) => adversary,
            empty => {
                let instance = HardInstance::new(&self.history, self.smoothness, self.budget)?;
                let function = instance.function();
                empty.insert((instance, function))
            }
        };
        Ok(function.evaluate(x, gradient)?)
    }
}
