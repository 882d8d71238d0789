//! Decides which stage comes next. Only this ends a run.

use serde::{Deserialize, Serialize};
use spgm_core::Status;

use crate::lagrangian::Lagrangian;

use crate::proof::{Enclosure, Proof, Task};
use crate::run::{Next, Run, Want};
use crate::sqp::{Confirm, Descent, Measured, Plan, Search, Start, Started};

/// The random shift of each fallback, as a share of the variables' size.
const FALLBACKS: [f64; 2] = [0.01, 0.5];
/// The measurements in a row that may fail to lead anywhere before the descent counts as stuck.
const FRUITLESS: u32 = 3;
/// Restarts and measurements in all, so that a run without a budget ends.
const MOST_ROUNDS: u32 = 60;
/// A feasible variable that has grown to this multiple of its scale is taken to grow for ever.
const HORIZON: f64 = 1e30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Ending {
    Confirmed,
    Proved,
    /// Confirmed, but without the proof that was asked for.
    Unproved,
    Stalled,
    Infeasible,
    Diverged,
    NonFinite,
    Budget,
    Interrupted,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Stage {
    Start(Start),
    Search(Search),
    /// The iterate's one-sided differences are being made free of bias; `true` once that has been asked for.
    Sharpen(bool),
    Confirm(Confirm),
    Fallback(Box<Lagrangian>),
    /// A step beyond the confirmed point, for the sake of the proof.
    Polish(Search),
    Enclose(Enclosure),
    Ended(Ending),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Supervisor {
    stage: Stage,
    descent: Descent,
    pub proof: Proof,
    /// The measured gain of a Newton step from the iterate, and whether every direction was measured.
    pub remaining: Option<(f64, bool)>,
    /// Multipliers of the rows that conflict, if the run has ended as infeasible.
    pub conflict: Vec<f64>,
    /// The merit function at the last measurement.
    measured_at: f64,
    /// The value of the last best point that the run went back to.
    revisited: f64,
    fruitless: u32,
    rounds: u32,
    fallbacks: usize,
    /// Whether the model has been reset since the last fallback.
    is_reset: bool,
}

impl Supervisor {
    pub fn new(run: &Run) -> Self {
        Self {
            stage: Stage::Start(Start::near(run.current.x.clone())),
            descent: Descent::new(run.problem.rows()),
            proof: Proof::new(&run.problem),
            remaining: None,
            conflict: Vec::new(),
            measured_at: f64::INFINITY,
            revisited: f64::INFINITY,
            fruitless: 0,
            rounds: 0,
            fallbacks: 0,
            is_reset: false,
        }
    }

    /// Goes on, now that the last evaluation is in, until another is needed or the run ends.
    pub fn advance(&mut self, run: &mut Run) -> Next<Ending> {
        loop {
            self.stage = match &mut self.stage {
                Stage::Start(start) => match start.advance(run)? {
                    Started::Yes => {
                        self.descent = Descent::new(run.problem.rows());
                        self.descend(run)
                    }
                    Started::NonFinite if run.current.gradient.is_empty() => Stage::Ended(Ending::NonFinite),
                    Started::Inconsistent(conflict) if run.current.gradient.is_empty() => {
                        self.infeasible(run, conflict)
                    }
                    Started::NonFinite | Started::Inconsistent(_) => self.give_up(run),
                },
                Stage::Search(search) => match (search.advance(run, &mut self.descent)?, search.is_last) {
                    (_, true) => self.succeed(run),
                    (true, false) => self.descend(run),
                    (false, false) => self.recover(run),
                },
                Stage::Sharpen(is_asked @ false) => {
                    (*is_asked, run.is_accurate, run.trial) = (true, true, run.current.clone());
                    return Next::Break(Want::Derivatives);
                }
                Stage::Sharpen(true) => {
                    run.accept_trial();
                    self.descent.refresh();
                    self.descend(run)
                }
                Stage::Confirm(confirm) => match confirm.advance(run, &mut self.descent)? {
                    Measured::Curvature { is_complete } => self.judge(run, is_complete),
                    Measured::Lower => self.descend(run),
                },
                Stage::Fallback(lagrangian) => Stage::Start(Start::near(lagrangian.advance(run)?)),
                Stage::Polish(search) => {
                    let has_moved = search.advance(run, &mut self.descent)?;
                    self.prove(run, has_moved)
                }
                Stage::Enclose(enclosure) => {
                    enclosure.advance(run, &mut self.proof)?;
                    self.prove(run, true)
                }
                Stage::Ended(ending) => return Next::Continue(*ending),
            };
        }
    }

    fn descend(&mut self, run: &mut Run) -> Stage {
        self.remaining = None;
        let is_far = run.current.x.iter().zip(&run.scales).any(|(x, scale)| x.abs() > HORIZON * scale);
        if run.current.value < -1e140 || (is_far && run.best.is_feasible) {
            return Stage::Ended(Ending::Diverged);
        }
        match self.descent.plan(run, Descent::share(run)) {
            Plan::Step => {
                // One-sided differences cannot steer steps that are hardly longer than their own.
                let is_short = |(step, difference): (&f64, &f64)| step.abs() <= 100.0 * difference.abs();
                run.is_accurate |= run.step.direction.iter().zip(&run.current.steps).all(is_short);
                Stage::Search(Search::new(run, false))
            }
            Plan::Converged => self.measure(run),
            Plan::Stuck => self.recover(run),
        }
    }

    fn measure(&mut self, run: &mut Run) -> Stage {
        if !run.current.steps.is_empty() {
            return Stage::Sharpen(false);
        }
        let merit = self.descent.merit(run, &run.current);
        self.fruitless = if merit < self.measured_at - run.tolerable() { 0 } else { self.fruitless + 1 };
        (self.measured_at, self.rounds) = (merit, self.rounds + 1);
        if self.fruitless >= FRUITLESS || self.rounds > MOST_ROUNDS {
            return self.fall_back(run);
        }
        self.descent.refresh();
        Stage::Confirm(Confirm::new(run))
    }

    /// After a measurement the model's step is a Newton step.
    fn judge(&mut self, run: &mut Run, is_complete: bool) -> Stage {
        let plan = self.descent.plan(run, 1.0);
        self.remaining =
            Some((0.5 * self.descent.gain.max(0.0), is_complete)).filter(|_| plan != Plan::Stuck);
        // A value that is what is left of large terms has more rounding than its size shows. That may be all that is
        // left if an earlier measurement has led nowhere, the step is short, and its gain is a rounding of the run's.
        let is_rounding = self.fruitless > 0
            && self.descent.gain <= 100.0 * run.problem.epsilon() * run.gained()
            && run.relative_length(&run.step.direction) <= run.problem.epsilon().cbrt();
        match plan {
            Plan::Step if is_rounding && run.is_feasible() => self.succeed(run),
            Plan::Converged if self.descent.gain <= run.noise(&self.descent.weights) => self.succeed(run),
            Plan::Converged | Plan::Step => Stage::Search(Search::new(run, plan == Plan::Converged)),
            Plan::Stuck => self.fall_back(run),
        }
    }

    fn succeed(&mut self, run: &mut Run) -> Stage {
        // A point within the rows' tolerance can be lower by what its violations are worth.
        let slack = self.descent.penalty(run, &run.best.rows);
        let is_beaten = run.best.value < run.current.value - 2.0 * (run.tolerable() + slack + run.best.noise);
        let is_degenerate = self.revisited == run.best.value && run.infeasibility(&run.best.rows) > 0.0;
        if run.best.is_feasible && is_beaten && !is_degenerate {
            // The confirmed point is not the best one that has been seen.
            (self.rounds, self.revisited, self.measured_at) =
                (self.rounds + 10, run.best.value, f64::INFINITY);
            return if self.rounds > MOST_ROUNDS {
                self.give_up(run)
            } else {
                Stage::Start(Start::near(run.best.x.clone()))
            };
        }
        run.make_current_best(true);
        if run.problem.gap.is_some() { self.prove(run, true) } else { Stage::Ended(Ending::Confirmed) }
    }

    fn prove(&mut self, run: &mut Run, can_move: bool) -> Stage {
        self.descent.refresh();
        let can_move = self.descent.plan(run, 0.0) != Plan::Stuck && can_move;
        match self.proof.next_task(run, can_move) {
            Task::Enclose(enclosure) => Stage::Enclose(enclosure),
            Task::Polish => Stage::Polish(Search::for_proof(run)),
            Task::Done => {
                Stage::Ended(if self.proof.is_met(run) { Ending::Proved } else { Ending::Unproved })
            }
        }
    }

    /// Steps have ceased to gain, though the model promises more.
    fn recover(&mut self, run: &mut Run) -> Stage {
        if run.is_feasible() && !self.descent.is_elastic && self.descent.gain.is_finite() {
            return self.measure(run);
        }
        if std::mem::replace(&mut self.is_reset, true) {
            return self.fall_back(run);
        }
        run.is_accurate = true;
        run.reset_model();
        self.descent = Descent::new(run.problem.rows());
        self.descend(run)
    }

    fn fall_back(&mut self, run: &mut Run) -> Stage {
        // The second fallback is for finding a feasible point.
        let shift = FALLBACKS.get(self.fallbacks).filter(|_| self.fallbacks == 0 || !run.best.is_feasible);
        let Some(&shift) = shift else { return self.give_up(run) };
        (self.fallbacks, self.fruitless, self.measured_at) = (self.fallbacks + 1, 0, f64::INFINITY);
        self.is_reset = false;
        if run.problem.constraints.kept.is_none() {
            return Stage::Fallback(Box::new(Lagrangian::new(run, shift)));
        }
        let mut x = run.current.x.clone();
        run.perturb(&mut x, shift);
        Stage::Start(Start::near(x))
    }

    fn give_up(&mut self, run: &mut Run) -> Stage {
        if run.best.is_feasible {
            Stage::Ended(Ending::Stalled)
        } else {
            self.infeasible(run, run.step.on_rows.clone())
        }
    }

    fn infeasible(&mut self, run: &Run, conflict: Vec<f64>) -> Stage {
        self.proof.try_infeasibility(run, &conflict);
        self.conflict = conflict;
        Stage::Ended(Ending::Infeasible)
    }

    /// The status of a run that has this ending.
    pub fn status(&self, ending: Ending) -> Status {
        match ending {
            Ending::Confirmed => Status::ValueTolerance,
            Ending::Proved => Status::GapTolerance,
            Ending::Unproved => self.proof.status(),
            Ending::Stalled => Status::Stalled,
            Ending::Infeasible => Status::Infeasible,
            Ending::Diverged => Status::Diverged,
            Ending::NonFinite => Status::NonFinite,
            Ending::Budget => Status::Budget,
            Ending::Interrupted => Status::Interrupted,
        }
    }
}
