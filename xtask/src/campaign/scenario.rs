//! What a run of the campaign consists of.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, Memory, Method, Precision, Spgm, Stopping};
use spgm_problems::testbed::Planted;
use spgm_subproblem::{ActiveSet, Outcome, Program, Solver};

use super::knowledge::Knowledge;
use super::power::power;
use crate::contender::Contender;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    /// Evaluation `at`, and if `lasting` all later ones, has this value or gradient entry.
    Poison {
        at: u64,
        with: f64,
        in_gradient: bool,
        lasting: bool,
    },
    /// The oracle fails at this evaluation.
    Error {
        at: u64,
    },
    /// The smoothness constant given is this share of the true one.
    SmallConstant(f64),
    GarbageSolver,
}

impl Fault {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Poison { with, .. } if with.is_nan() => "NaN",
            Self::Poison { .. } => "infinity",
            Self::Error { .. } => "oracle error",
            Self::SmallConstant(_) => "L too small",
            Self::GarbageSolver => "garbage solver",
        }
    }
}

pub struct Scenario {
    pub seed: u64,
    pub problem: Planted,
    pub contender: Contender,
    pub smoothness: f64,
    pub precision: Precision,
    pub budget: Option<u64>,
    pub gradient_tolerance: f64,
    pub gap_tolerance: f64,
    /// Whether the gap tolerance is on the gap that is proved without a radius.
    pub gap_needs_no_radius: bool,
    pub fault: Fault,
    pub knowledge: Knowledge,
}

impl Scenario {
    pub fn random(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let sometimes = |rng: &mut ChaCha8Rng, low, high| rng.random_bool(0.3).then(|| power(rng, low, high));
        let precision = if rng.random_bool(0.1) { Precision::Single } else { Precision::Double };
        let far = if precision == Precision::Single { 3.0 } else { 9.0 };

        let dimension = power(rng, 0.0, 1.6) as usize;
        let mut problem = Planted::random(rng, dimension);
        problem.scale = power(rng, -12.0, 12.0);
        problem.offset =
            sometimes(rng, -3.0, far).map_or(0.0, |size| size * problem.scale * rng.random_range(-1.0..1.0));
        if let Some(factor) = sometimes(rng, -3.0, far) {
            problem.start.iter_mut().zip(&problem.minimizer).for_each(|(x, at)| *x = at + factor * (*x - at));
        }
        problem.shift(sometimes(rng, 0.0, far).unwrap_or(0.0));
        if precision == Precision::Double {
            problem.stretch(sometimes(rng, -12.0, 12.0).unwrap_or(1.0));
        } else {
            problem.start.iter_mut().for_each(|x| *x = f64::from(*x as f32));
        }

        let memory = [1, 2, 3, 5, 10, 10, 10, 25][rng.random_range(0..8)];
        let contender = match rng.random_range(0..12) {
            0 => Contender::GradientDescent,
            1 => Contender::Ogm,
            2 => Contender::Universal,
            3 => Contender::Spgm(Memory::Full),
            4..7 => Contender::Spgm(Memory::Last(memory)),
            7..9 => Contender::GuardedKnown(memory),
            _ => Contender::Guarded(memory),
        };
        let is_guarded = matches!(contender, Contender::Guarded(_) | Contender::GuardedKnown(_));
        let knowledge = if rng.random_bool(0.7) {
            Knowledge::random(rng, &mut problem, precision, is_guarded)
        } else {
            Knowledge::default()
        };
        // Without a budget a run must end by itself, which only the guarded method does in good time.
        let endless = matches!(contender, Contender::Guarded(10)) && dimension <= 5 && rng.random_bool(0.5);
        let budget =
            power(rng, 0.0, if contender == Contender::Spgm(Memory::Full) { 2.0 } else { 2.7 }) as u64;
        let at = 1 + rng.random_range(0..budget.min(60));
        let has_solver =
            !matches!(contender, Contender::GradientDescent | Contender::Ogm | Contender::Universal);
        let has_constant = !matches!(contender, Contender::Universal | Contender::Guarded(_));
        let fault = match rng.random_range(0..10) {
            0 | 1 => {
                let with = [f64::NAN, f64::NAN, f64::INFINITY, f64::NEG_INFINITY][rng.random_range(0..4)];
                Fault::Poison { at, with, in_gradient: rng.random(), lasting: rng.random() }
            }
            2 => Fault::Error { at },
            3 if has_constant => Fault::SmallConstant(power(rng, -3.0, 0.0)),
            4 | 5 if has_solver && !endless => Fault::GarbageSolver,
            _ => Fault::None,
        };
        let smoothness = problem.smoothness()
            * if let Fault::SmallConstant(share) = fault {
                share
            } else {
                sometimes(rng, 0.0, 4.0).unwrap_or(1.0)
            };
        let slope = problem.smoothness() * problem.radius();
        let gradient_tolerance = sometimes(rng, -16.0, -1.0).map_or(0.0, |share| share * slope);
        let gap_tolerance = sometimes(rng, -16.0, -1.0).map_or(0.0, |share| share * slope * problem.radius());
        let budget = (!endless).then_some(budget);
        Self {
            seed,
            problem,
            contender,
            smoothness,
            precision,
            budget,
            gradient_tolerance,
            gap_tolerance,
            gap_needs_no_radius: rng.random(),
            fault,
            knowledge,
        }
    }

    pub fn method(&self) -> Result<Box<dyn Method>, spgm_core::Error> {
        let (start, smoothness) = (&self.problem.start[..], self.smoothness);
        let solver = Garbage { rng: ChaCha8Rng::seed_from_u64(self.seed), honest: ActiveSet::new() };
        let mut method: Box<dyn Method> = match (self.contender, self.fault) {
            (Contender::Spgm(memory), Fault::GarbageSolver) => {
                Box::new(Spgm::with_solver(start, smoothness, memory, solver)?)
            }
            (Contender::Guarded(k), Fault::GarbageSolver) => Box::new(self.guarded(k)?.with_solver(solver)),
            (Contender::GuardedKnown(k), Fault::GarbageSolver) => {
                Box::new(self.guarded(k)?.with_smoothness(smoothness)?.with_solver(solver))
            }
            (Contender::Guarded(k), _) => Box::new(self.guarded(k)?),
            (Contender::GuardedKnown(k), _) => Box::new(self.guarded(k)?.with_smoothness(smoothness)?),
            (contender, _) => contender.method(start, smoothness)?.expect("the campaign runs no peers"),
        };
        let stopping = Stopping::new().with_gradient_tolerance(self.gradient_tolerance)?;
        let stopping = if self.gap_needs_no_radius {
            stopping.with_proved_gap_tolerance(self.gap_tolerance)
        } else {
            stopping.with_gap_tolerance(self.gap_tolerance, self.problem.radius())
        }?;
        method.set_stopping(self.budget.map_or(Ok(stopping), |budget| stopping.with_budget(budget))?);
        method.set_precision(self.precision);
        method.set_facts(self.knowledge.facts(&self.problem)?)?;
        Ok(method)
    }

    /// The guarded method on the problem's region. Half of those with memory 10 may let it grow.
    fn guarded(&self, memory: usize) -> Result<GuardedSpgm, spgm_core::Error> {
        let Planted { start, lower, upper, weights, .. } = &self.problem;
        let grows = memory == 10 && self.seed.is_multiple_of(2);
        let method = if grows { GuardedSpgm::adaptive(start) } else { GuardedSpgm::new(start, memory) }?;
        method.with_bounds(lower, upper)?.with_l1_regularization(weights)
    }

    /// The problem's value and gradient, rounded to the precision.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let round = |x: f64| if self.precision == Precision::Single { f64::from(x as f32) } else { x };
        let value = self.problem.evaluate(x, gradient);
        gradient.iter_mut().for_each(|g| *g = round(*g));
        round(value)
    }

    /// Whether the smoothness constant, if the method has one, is right.
    pub fn has_true_constant(&self) -> bool {
        !matches!(self.fault, Fault::SmallConstant(_))
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { contender, precision, fault, problem, knowledge, .. } = self;
        let (dimension, radius, size) =
            (problem.start.len(), problem.radius(), crate::suite::norm(&problem.minimizer));
        write!(
            f,
            "{contender:?}, {precision:?}, {fault:?}, {knowledge:?}, d = {dimension}, R = {radius:.1e}, ‖x*‖ = {size:.1e}, "
        )?;
        write!(
            f,
            "L = {:.1e}, f* = {:.1e}, cancels = {}, ",
            self.smoothness, problem.offset, problem.cancels
        )?;
        write!(f, "gap tolerance {:.1e}, budget {:?}", self.gap_tolerance, self.budget)
    }
}

/// A subproblem solver that lies: wild weights, nearly right ones, false claims and errors.
struct Garbage {
    rng: ChaCha8Rng,
    honest: ActiveSet,
}

impl Solver for Garbage {
    fn solve(
        &mut self,
        program: &Program<'_>,
        weights: &mut [f64],
    ) -> Result<Outcome, spgm_subproblem::Error> {
        self.honest.solve(program, weights)?;
        let rng = &mut self.rng;
        let (kind, size) = (rng.random_range(0..6), 10f64.powi(rng.random_range(-320..308)));
        for weight in weights.iter_mut() {
            *weight = match kind {
                0 => [f64::NAN, f64::INFINITY, -1.0, 0.0, 1.0, f64::MAX, 5e-324][rng.random_range(0..7)],
                1 => size * rng.random::<f64>(),
                2 => size * *weight,
                3 => *weight * rng.random_range(0.99..1.01),
                4 => 10f64.powi(rng.random_range(-30..30)),
                _ => return Err(spgm_subproblem::Error::Row { row: 0 }),
            };
        }
        Ok([Outcome::Optimal, Outcome::Unbounded, Outcome::Inexact][rng.random_range(0..3)])
    }
}
