//! Counts and times one solver on one problem.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use anyhow::Result;
use spgm_core::Oracle;
use spgm_problems::Problem;
use spgm_problems::testbed::TestFunction;

use super::{Cache, Entrant, LIMIT, RELATIVE_GAP, Task};
use crate::contender::Contender;
use crate::peers::Watched;
use crate::suite::Case;

/// A solver that only repeats itself must still end: it gets this many calls per allowed point.
const CALLS_PER_POINT: usize = 4;
const TIMING: Duration = Duration::from_millis(300);

/// A problem, and the value that counts as solving it.
pub struct Trial {
    pub name: String,
    pub task: Task,
    pub target: f64,
    /// SciPy's count of evaluations, if one is on record.
    pub scipy: Option<usize>,
    oracle: Box<Watched<'static>>,
}

pub fn target(start_value: f64, minimum: f64) -> f64 {
    minimum + RELATIVE_GAP * (start_value - minimum)
}

impl Trial {
    pub fn new(name: String, mut problem: Problem, task: Task, target: f64) -> Self {
        Self { name, task, target, scipy: None, oracle: Box::new(move |x, g| problem.evaluate(x, g).ok()) }
    }

    pub fn from_case(case: Case) -> Self {
        Self::new(case.name, case.problem, Task::new(case.start), target(case.start_value, case.minimum))
    }

    pub fn from_function(function: TestFunction, target: f64) -> Self {
        let is_bounded = function.lower.iter().chain(&function.upper).any(|bound| bound.is_finite());
        let bounds = is_bounded.then(|| [function.lower.clone(), function.upper.clone()]);
        let (name, task) = (function.name.clone(), Task { bounds, ..Task::new(function.start.clone()) });
        Self { name, task, target, scipy: None, oracle: Box::new(move |x, g| Some(function.evaluate(x, g))) }
    }

    /// The distinct points evaluated until the target is reached, if that is at most `limit`.
    pub fn count(&mut self, entrant: Entrant, limit: usize, cache: &mut Cache) -> Result<Option<usize>> {
        let target = self.target;
        let count = |trial: &mut Self| trial.count_until(entrant, limit, |_, value, _| value <= target);
        if entrant.is_ours() { count(self) } else { cache.count(self.key(entrant, limit), || count(self)) }
    }

    /// The same until `done` accepts a point, its whole objective and its gradient.
    pub fn count_until(
        &mut self,
        entrant: Entrant,
        limit: usize,
        mut done: impl FnMut(&[f64], f64, &[f64]) -> bool,
    ) -> Result<Option<usize>> {
        // liblbfgs prints each failed line search, which would land in the report.
        let prints = matches!(entrant, Entrant::Plain(Contender::Liblbfgs) | Entrant::LiblbfgsOwlqn);
        let _silence = prints.then(gag::Gag::stdout).transpose()?;
        let (mut seen, mut calls, mut reached) = (HashSet::new(), 0, false);
        entrant.run(&self.task, &mut |x, gradient| {
            if reached || seen.len() >= limit || calls >= CALLS_PER_POINT * limit {
                return None;
            }
            let value = (self.oracle)(x, gradient)?;
            calls += 1;
            seen.insert(digest(x));
            reached = done(x, self.task.total(x, value), gradient);
            (!reached).then_some(value)
        })?;
        Ok(reached.then_some(seen.len()))
    }

    /// The calls and the seconds from before the solver is built until it reaches the target.
    pub fn race(&mut self, entrant: Entrant) -> Result<Option<(usize, f64)>> {
        let (clock, mut calls, mut finish) = (Instant::now(), 0, None);
        entrant.run(&self.task, &mut |x, gradient| {
            if finish.is_some() || calls >= CALLS_PER_POINT * LIMIT {
                return None;
            }
            let value = (self.oracle)(x, gradient)?;
            calls += 1;
            if value <= self.target && self.task.total(x, value) <= self.target {
                finish = Some((calls, clock.elapsed().as_secs_f64()));
            }
            finish.is_none().then_some(value)
        })?;
        Ok(finish)
    }

    /// Each solver's least time; infinite for one that has no count.
    pub fn times(&mut self, entrants: &[Entrant], counts: &[Option<usize>]) -> Result<Vec<f64>> {
        // The solvers take turns, so that a slow spell of the machine hits all alike.
        let (clock, mut rounds, mut least) = (Instant::now(), 0, vec![f64::INFINITY; entrants.len()]);
        while rounds < 3 || clock.elapsed() < TIMING {
            let fastest = least.iter().copied().fold(f64::INFINITY, f64::min);
            for ((entrant, least), count) in entrants.iter().zip(&mut least).zip(counts) {
                // More rounds would not make a far slower solver the fastest, and would starve the rest.
                let is_hopeless = *least > (10.0 * fastest).max(0.1 * TIMING.as_secs_f64());
                if count.is_some() && !is_hopeless {
                    *least = least.min(self.race(*entrant)?.map_or(f64::INFINITY, |(_, seconds)| seconds));
                }
            }
            rounds += 1;
        }
        Ok(least)
    }

    /// Changes with the solver, the goal, and the problem as far as its start shows it.
    fn key(&mut self, entrant: Entrant, limit: usize) -> u64 {
        let mut gradient = self.task.start.clone();
        let value = (self.oracle)(&self.task.start, &mut gradient).unwrap_or(f64::NAN);
        let numbers = [value, self.target, self.task.l1];
        let lists = self.task.bounds.iter().flatten().chain([&self.task.start, &gradient]);
        let mut hasher = DefaultHasher::new();
        (&self.name, format!("{entrant:?}"), limit, digest(&numbers)).hash(&mut hasher);
        lists.for_each(|list| digest(list).hash(&mut hasher));
        hasher.finish()
    }
}

fn digest(numbers: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    numbers.iter().for_each(|number| hasher.write_u64(number.to_bits()));
    hasher.finish()
}
