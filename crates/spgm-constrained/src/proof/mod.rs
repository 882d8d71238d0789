//! A lower bound on the minimum of a convex problem.
//!
//! For multipliers of the right signs, `L = f − Σ λᵢ(cᵢ − sideᵢ)` is convex, and at most `f` on the feasible set.
//! So is every mean of its tangent planes, and the least value of such a plane plus the L1 term, within the
//! bounds, is a lower bound. One plane serves if the box or the stated facts keep it from falling far. Otherwise
//! the planes of a simplex around the solution are given weights that make their mean level.

mod audit;
mod cut;
mod enclosure;
mod implied;
mod infeasible;
mod tilt;

use serde::{Deserialize, Serialize};
use spgm_core::{Status, Withdrawal};

use self::audit::Audit;
use self::cut::{Cut, Mixture};
pub(crate) use self::enclosure::Enclosure;
use crate::NoProof;
use crate::model::Model;
use crate::problem::Problem;
use crate::run::Run;

const MOST_ENCLOSURES: u32 = 4;
/// Further steps are given up after this many that have not lowered the gap by a tenth.
const PATIENCE: u32 = 12;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Proof {
    audit: Audit,
    /// The best bounds that rest on convexity alone, and on stated facts too.
    bounds: [Option<f64>; 2],
    /// The bounds on the variables, with those that the linear rows imply.
    region: Vec<[f64; 2]>,
    enclosures: u32,
    /// The share of the gap that the next enclosure spends on the distance of its corners.
    spread: f64,
    /// Steps since the last enclosure.
    steps: u32,
    idle: u32,
    least_gap: f64,
    /// Why the proof was given up.
    failure: Option<NoProof>,
    pub is_infeasible: bool,
}

pub(crate) enum Task {
    Enclose(Enclosure),
    /// Take another step, which leaves less of the gradient.
    Polish,
    Done,
}

impl Proof {
    pub fn new(problem: &Problem) -> Self {
        let audit = if problem.gap.is_some() { Audit::new(problem) } else { Audit::default() };
        Self { audit, spread: 0.5, steps: 2, least_gap: f64::INFINITY, ..Self::default() }
    }

    /// Checks what is known of the trial point against convexity and the stated facts.
    pub fn audit(&mut self, run: &Run) {
        if run.problem.gap.is_some() {
            self.audit.compare(run);
        }
    }

    /// Tries the iterate's own plane, with the multipliers just planned, and says what could prove more.
    pub fn next_task(&mut self, run: &mut Run, can_move: bool) -> Task {
        if self.region.is_empty() {
            self.region = implied::region(&run.problem).unwrap_or_else(|| run.problem.bounds.clone());
        }
        let single = self.single_bounds(run);
        self.bounds = [0, 1].map(|k| larger(self.bounds[k], single[k]));
        if self.audit.objection.is_some() || self.is_met(run) {
            return Task::Done;
        }
        let gap = larger(single[0], single[1]).map_or(f64::INFINITY, |bound| run.current.value - bound);
        (self.idle, self.least_gap) =
            if gap < 0.9 * self.least_gap { (0, gap) } else { (self.idle + 1, self.least_gap) };
        let is_dense = matches!(run.model, Model::Dense(_));
        if is_dense && self.enclosures < MOST_ENCLOSURES && (self.steps >= 2 || !can_move) {
            (self.enclosures, self.steps) = (self.enclosures + 1, 0);
            return Task::Enclose(Enclosure::new(run, self.spread * run.problem.gap.unwrap_or(0.0)));
        }
        let unlimited = (0..self.region.len()).find(|&i| {
            let is_stated = run.problem.convexity[i] > 0.0
                || (run.problem.l1_weight(i) > 0.0 && run.problem.floor.is_some());
            !(is_stated || (self.region[i][1] - self.region[i][0]).is_finite())
        });
        let may_enclose = is_dense && self.enclosures < MOST_ENCLOSURES;
        if can_move && (may_enclose || (unlimited.is_none() && self.idle < PATIENCE)) {
            self.steps += 1;
            return Task::Polish;
        }
        self.failure = Some(match unlimited {
            Some(index) if !is_dense => NoProof::TooLarge(index),
            Some(_) if self.bounds[0].is_none() => NoProof::NotEnclosed,
            _ => NoProof::Rounding,
        });
        Task::Done
    }

    /// What the iterate's plane proves without and with the stated facts.
    fn single_bounds(&self, run: &Run) -> [Option<f64>; 2] {
        let (problem, z) = (&run.problem, &run.current);
        let cut = Cut::new(run, &self.audit, z, 1.0, &run.step.on_rows, z);
        let tilted =
            Cut::new(run, &self.audit, z, 1.0, &tilt::multipliers(run, &self.region, cut.clone()), z);
        let bound = |cuts: &[Cut], weights: &[f64], convexity: &[f64]| {
            Mixture { cuts, weights, radii: &[0.0; 2], is_level: &[] }.lower_bound(
                problem,
                z,
                &self.region,
                convexity,
            )
        };
        let mut cuts = vec![cut];
        let plain = larger(bound(&cuts, &[1.0], &[]), bound(&[tilted], &[1.0], &[]));
        let is_stated = self.audit.most_convexity.is_none() && problem.convexity.iter().any(|mu| *mu > 0.0);
        let mut stated = if is_stated { bound(&cuts, &[1.0], &problem.convexity) } else { None };
        if let Some(floor) = problem.floor.filter(|_| self.audit.highest_floor.is_none()) {
            // Just enough of the floor's level plane that no slope is steeper than its L1 weight.
            let excess =
                |i: usize| (cuts[0].slopes[i].abs() + 4.0 * cuts[0].errors[i]) / problem.l1_weight(i) - 1.0;
            let is_open = |i: &usize| {
                problem.l1_weight(*i) > 0.0 && (self.region[*i][1] - self.region[*i][0]).is_infinite()
            };
            let share = (0..z.x.len()).filter(is_open).map(excess).fold(0.0, f64::max);
            cuts.push(Cut::level(floor, z));
            stated = larger(stated, larger(bound(&cuts, &[1.0, share], &[]), bound(&cuts[1..], &[1.0], &[])));
        }
        [plain, stated]
    }

    /// The best bound that no evaluation has voided.
    pub fn lower_bound(&self, run: &Run) -> Option<f64> {
        let are_facts_intact = self.audit.most_convexity.is_none() && self.audit.highest_floor.is_none();
        let bound = larger(self.bounds[0], self.bounds[1].filter(|_| are_facts_intact));
        bound.filter(|_| self.audit.objection.is_none() && run.problem.gap.is_some())
    }

    pub fn is_met(&self, run: &Run) -> bool {
        let gap = run.problem.gap.unwrap_or(0.0);
        run.best.is_feasible && self.lower_bound(run).is_some_and(|bound| run.best.value - bound <= gap)
    }

    /// Tries to prove with these multipliers that no point meets the rows.
    pub fn try_infeasibility(&mut self, run: &Run, multipliers: &[f64]) {
        let is_convex = run.problem.gap.is_some() && self.audit.objection.is_none();
        self.is_infeasible = infeasible::is_proved(run, is_convex.then_some(&self.audit), multipliers);
    }

    pub fn obstacle(&self) -> Option<NoProof> {
        self.audit.objection.or(self.failure)
    }

    pub fn withdrawal(&self) -> Option<Withdrawal> {
        match self.audit {
            Audit { objection: Some(_), .. } => Some(Withdrawal::NotConvex),
            Audit { most_convexity: Some(most), .. } => Some(Withdrawal::StrongConvexityTooLarge { most }),
            Audit { highest_floor, .. } => highest_floor.map(|most| Withdrawal::FloorTooHigh { most }),
        }
    }

    /// That of a run which has given the proof up.
    pub fn status(&self) -> Status {
        let own =
            if self.failure == Some(NoProof::Rounding) { Status::RoundingFloor } else { Status::NotEnclosed };
        self.withdrawal().map_or(own, Status::from)
    }
}

fn larger(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    a.into_iter().chain(b).reduce(f64::max)
}
