//! Measures the curvature of the Lagrangian on the directions that the active bounds and rows leave free.
//!
//! Steps cannot show a direction that they never took. So before a run succeeds, it probes each free column of
//! the dense model in turn, and then the way off each side that holds it with no force. The BFGS update for a
//! column makes the later ones conjugate to it, so that the model ends up with the measured Hessian. The next
//! step is then a Newton step, and its gain depends on no unit.
//!
//! A limited model is probed along a few of its own steps instead, as conjugate gradients would. First comes the
//! step of a model that has learnt nothing, which shows a variable that stale curvature has kept from moving.

use serde::{Deserialize, Serialize};

use super::probe::{Found, Probe};
use super::{Descent, Face, Plan};
use crate::matrix::{add, dot};
use crate::model::Model;
use crate::run::{Next, Run, Want};

/// The probes of a limited model.
const LIMITED_PROBES: usize = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Confirm {
    face: Face,
    held: Vec<usize>,
    /// The free columns and then the weak sides that have been probed.
    done: usize,
    free: usize,
    /// The probe under way, and its column.
    probe: Option<(Probe, usize)>,
    crossing: Option<Crossing>,
    is_complete: bool,
}

pub(crate) enum Measured {
    /// The model now has the measured curvature, on every direction or on some.
    Curvature { is_complete: bool },
    /// The run has moved to a lower point.
    Lower,
}

/// Without gradients: differences at the end of a probe along the later columns, which give its change of gradient.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Crossing {
    base: Vec<f64>,
    value: f64,
    /// The change of gradient along each column so far.
    change: Vec<f64>,
    /// The length of the difference that is being evaluated.
    length: f64,
}

impl Confirm {
    pub fn new(run: &mut Run) -> Self {
        let face = Face::new(run, 100.0 * run.tolerable());
        let held = face.hold(run, None);
        let is_dense = matches!(run.model, Model::Dense(_));
        let free = if is_dense { run.problem.variables() - held.len() } else { LIMITED_PROBES };
        Self { face, held, done: 0, free, probe: None, crossing: None, is_complete: is_dense }
    }

    pub fn advance(&mut self, run: &mut Run, descent: &mut Descent) -> Next<Measured> {
        while self.done < self.free + self.face.weak.len() {
            if self.probe.is_none() {
                self.probe = self.next_probe(run, descent);
            }
            if self.crossing.is_some() {
                self.cross(run)?;
            } else if let Some((probe, _)) = &mut self.probe {
                match probe.advance(run)? {
                    Found::Curved(curvature) => self.learn(run, curvature, true)?,
                    Found::Sloping(curvature) => self.learn(run, curvature, false)?,
                    Found::Nothing => {}
                    Found::Unmeasured => self.is_complete = false,
                    Found::Lower(fall) => {
                        self.learn(run, 0.1 * fall, false)?;
                        // A variable that had to move far has a larger scale than the start showed.
                        for (scale, (new, old)) in
                            run.scales.iter_mut().zip(run.trial.x.iter().zip(&run.current.x))
                        {
                            *scale = scale.max(10.0 * (new - old).abs());
                        }
                        run.accept_trial();
                        return Next::Continue(Measured::Lower);
                    }
                }
            }
            (self.probe, self.done) = (None, self.done + 1);
        }
        Next::Continue(Measured::Curvature { is_complete: self.is_complete })
    }

    fn next_probe(&mut self, run: &mut Run, descent: &mut Descent) -> Option<(Probe, usize)> {
        let by_values = run.problem.uses_differences();
        if matches!(run.model, Model::Limited(_)) && self.done == 0 {
            let fresh = Model::new(&run.scales, run.problem.rows());
            let learnt = std::mem::replace(&mut run.model, fresh);
            run.reset_model();
            let step = run.solve(&[], None, None);
            run.model = learnt;
            let direction = step.ok()?.direction;
            let curvature = dot(&run.current.gradient, &direction).abs().max(run.tolerable());
            return Some((Probe::new(run, direction, curvature, false, false), 0));
        } else if matches!(run.model, Model::Limited(_)) {
            let is_worthwhile = descent.plan(run, 1.0) == Plan::Converged && descent.gain > 0.0;
            return is_worthwhile
                .then(|| (Probe::new(run, run.step.direction.clone(), descent.gain, false, false), 0));
        }
        let Some(weak) = self.done.checked_sub(self.free) else {
            let column = self.held.len() + self.done;
            return Some((
                Probe::new(run, Face::column(run, column, &self.held), 1.0, false, by_values),
                column,
            ));
        };
        // The last of the held columns changes only the last of the held sides.
        let ((index, sign), held) = (self.face.weak[weak], self.face.hold(run, Some(weak)));
        let column = held.len().checked_sub(1).filter(|last| held[*last] == index)?;
        let mut direction = Face::column(run, column, &held);
        let sign = sign * Face::change(run, index, &direction).signum();
        direction.iter_mut().for_each(|entry| *entry *= sign);
        Some((Probe::new(run, direction, 1.0, true, by_values), column))
    }

    /// Gives the model a probe's curvature, and with `is_conjugating` its whole change of gradient.
    fn learn(&mut self, run: &mut Run, curvature: f64, is_conjugating: bool) -> Next<()> {
        let Some((probe, column)) = &self.probe else { return Next::Continue(()) };
        let mut change = vec![0.0; run.problem.variables()];
        if is_conjugating && !run.trial.gradient.is_empty() {
            change = run.problem.curved_gradient(&run.trial, &run.step.on_rows);
            add(&mut change, -1.0, &run.problem.curved_gradient(&run.current, &run.step.on_rows));
        }
        let Model::Dense(model) = &run.model else {
            if is_conjugating {
                run.model.learn_limited(probe.direction.iter().map(|d| probe.length * d).collect(), change);
            }
            return Next::Continue(());
        };
        let mut change = model.solver.metric().slopes(&change);
        change[*column] = curvature / self.coordinate(run);
        if is_conjugating && run.trial.gradient.is_empty() && self.done < self.free {
            change.truncate(column + 1);
            let value = run.problem.curved_value(&run.trial, &run.step.on_rows);
            self.crossing = Some(Crossing { base: run.trial.x.clone(), value, change, length: 0.0 });
            return self.cross(run);
        }
        self.update(run, &change);
        Next::Continue(())
    }

    fn cross(&mut self, run: &mut Run) -> Next<()> {
        let Some(crossing) = &mut self.crossing else { return Next::Continue(()) };
        if crossing.length != 0.0 {
            let mut step = run.trial.x.clone();
            add(&mut step, -1.0, &crossing.base);
            let rise = run.problem.curved_value(&run.trial, &run.step.on_rows) - crossing.value;
            let expected = dot(&run.problem.curved_gradient(&run.current, &run.step.on_rows), &step);
            crossing.change.push(if rise.is_finite() { (rise - expected) / crossing.length } else { 0.0 });
        }
        if crossing.change.len() < run.problem.variables() {
            let direction = Face::column(run, crossing.change.len(), &self.held);
            // Ten times the usual step: its bias matters less here than its noise.
            crossing.length =
                (10.0 * run.problem.epsilon().sqrt()).min(1e-3) / run.relative_length(&direction);
            run.problem.advance(&crossing.base, crossing.length, &direction, &mut run.trial.x);
            return Next::Break(Want::Values);
        }
        let change = std::mem::take(&mut crossing.change);
        self.crossing = None;
        self.update(run, &change);
        Next::Continue(())
    }

    /// The probe's step as a multiple of its column.
    fn coordinate(&self, run: &Run) -> f64 {
        let Some((probe, column)) = &self.probe else { return 1.0 };
        probe.length * dot(&probe.direction, &Face::column(run, *column, &[])).signum()
    }

    fn update(&self, run: &mut Run, change: &[f64]) {
        let coordinate = self.coordinate(run);
        if let (Some((probe, column)), Model::Dense(model)) = (&self.probe, &mut run.model) {
            let step: Vec<f64> = probe.direction.iter().map(|entry| probe.length * entry).collect();
            let mut coordinates = vec![0.0; step.len()];
            coordinates[*column] = coordinate;
            model.solver.metric_mut().update(&step, &coordinates, change);
        }
    }
}
