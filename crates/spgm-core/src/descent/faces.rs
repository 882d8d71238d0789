//! What bounds or an L1 term add to the probe: its line ends at kinks, and so may its steps.

use super::Evaluation;
use super::active_sets::ActiveSets;
use super::model::Model;
use super::preconditioner::Preconditioner;
use super::setback::Setback;
use crate::linalg;
use crate::problem::region::{Region, sweep_terms};

#[derive(Clone, Debug)]
pub(super) struct Faces {
    pub solver: ActiveSets,
    pub setback: Setback,
}

/// How a step met the bounds and the zeros of the L1 term.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    /// Whether some variable arrived on a kink.
    pub stopped: bool,
    /// Whether some variable meets one during the step, or before the vertex of its parabola.
    pub bent: bool,
}

impl Contact {
    pub const NONE: Self = Self { stopped: false, bent: false };
}

impl Faces {
    pub fn new(dimension: usize, memory: usize) -> Self {
        Self { solver: ActiveSets::new(dimension, memory), setback: Setback::new(vec![0; dimension]) }
    }

    /// Says that the base or the model has changed.
    pub fn forget_target(&mut self) {
        self.solver.set_target(None);
    }

    /// Writes the point at `step` times the way from the base to the model's minimiser.
    pub fn propose(
        &mut self,
        model: &mut Model,
        base: [&[f64]; 2],
        step: f64,
        (region, user): (&Region, &mut Preconditioner<'_>),
        point: &mut [f64],
    ) {
        let terms = self.setback.terms(base[0], region);
        let target = self.solver.aim(model, base, terms, user);
        if step == 1.0 {
            return linalg::copy(point, target);
        }
        sweep_terms!(
            term in terms; with [step = step, one = 1.0] read [x = base[0], aim = target] write [out = point] sum [] {
                let along = x + step * (aim - x);
                let beyond = T::select(term.is_kink(aim) & !aim.equals(x), aim, term.stop_at_kink(aim, along));
                out = T::select(step.above(one), beyond, along);
            }
        );
    }

    /// Takes in a finite trial, whose parabola has its vertex at this multiple of the step.
    pub fn contact(&mut self, [base, point]: [&[f64]; 2], vertex: f64, region: &Region) -> Contact {
        let terms = self.setback.terms(base, region);
        let count = |len: usize| {
            sweep_terms!(
                term in terms; with [one = 1.0, beyond = vertex.clamp(1.0, f64::MAX) - 1.0]
                read [from = base[..len], to = point] write [] sum [stopped, crossed] {
                    let furthest = to + beyond * (to - from);
                    stopped += one.only_if(!from.equals(to) & term.is_kink(to));
                    crossed += one.only_if(!term.stop_at_kink(from, furthest).equals(furthest));
                }
            )
        };
        // One variable that stopped settles both questions, and a changing active set shows one early.
        let [stopped, crossed] = match count(base.len().min(linalg::BLOCK)) {
            [0.0, _] if base.len() > linalg::BLOCK => count(base.len()),
            counts => counts,
        };
        self.setback.count_down(base, point, region);
        Contact { stopped: stopped > 0.0, bent: stopped + crossed > 0.0 }
    }

    /// Takes in a trial that was not finite. Returns whether bounds that it reached are to blame, and
    /// so will be kept clear of.
    pub fn blame_bounds(&mut self, base: &[f64], trial: &Evaluation<'_>) -> bool {
        let any = self.setback.blame(base, [trial.point, trial.gradient], trial.region);
        if any {
            self.forget_target();
        }
        any
    }
}
