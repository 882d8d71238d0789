//! One step from the iterate that measures the curvature of the Lagrangian along a direction.

use serde::{Deserialize, Serialize};

use super::room;
use crate::matrix::{add, dot, size};
use crate::run::{Next, Run, Want, wait};

/// The step aims at a curvature `sᵀy` of this multiple of the tolerable gain.
const AIM: f64 = 100.0;
const MOST_TRIES: u32 = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Probe {
    pub direction: Vec<f64>,
    /// The step is this multiple of the direction, which may be negative.
    pub length: f64,
    room: [f64; 2],
    tries: u32,
    /// Whether the curvature is taken from values, because gradients would cost finite differences.
    by_values: bool,
    waiting: Option<Want>,
}

pub(crate) enum Found {
    /// This positive `sᵀy`. The trial point is the end of the step.
    Curved(f64),
    /// No curvature. A model with this `sᵀy` would step as far as the slope justifies.
    Sloping(f64),
    /// Neither slope nor curvature, or no room for a step.
    Nothing,
    /// No step had finite values.
    Unmeasured,
    /// The Lagrangian is so much lower at the trial point, which has its derivatives, and does not curve up.
    Lower(f64),
}

impl Probe {
    /// For a direction whose curvature the model puts at `curvature`. If it is one-sided, no step goes against it.
    pub fn new(run: &Run, direction: Vec<f64>, curvature: f64, is_one_sided: bool, by_values: bool) -> Self {
        let mut room = room(run, &run.current.x, &direction).map(|room| 0.9 * room);
        room[0] = if is_one_sided { 0.0 } else { room[0] };
        let gradient = run.problem.curved_gradient(&run.current, &run.step.on_rows);
        let is_uphill = dot(&gradient, &direction) > dot(&run.step.on_variables, &direction);
        let relative = run.relative_length(&direction);
        let length =
            (AIM * run.tolerable() / curvature).sqrt().min(0.1 / relative).max(shortest(run) / relative);
        let mut probe = Self { direction, length: 0.0, room, tries: 0, by_values, waiting: None };
        probe.fit(if is_uphill { -length } else { length });
        probe
    }

    /// Sets the length, with the other sign if that has far more room.
    fn fit(&mut self, length: f64) {
        let [against, along] = self.room.map(|room| room.min(length.abs()));
        let is_along = if length > 0.0 { along >= 0.1 * against } else { against < 0.1 * along };
        self.length = if is_along { along } else { -against };
    }

    pub fn advance(&mut self, run: &mut Run) -> Next<Found> {
        match self.waiting {
            None => {}
            Some(Want::Values) if run.trial.has_finite_values() && !self.by_values => {
                return wait(&mut self.waiting, Want::Derivatives);
            }
            Some(told)
                if run.trial.has_finite_values()
                    && (told == Want::Values || run.trial.has_finite_derivatives()) =>
            {
                match self.judge(run) {
                    Some(Found::Lower(_)) if told == Want::Values => {
                        return wait(&mut self.waiting, Want::Derivatives);
                    }
                    Some(found) => return Next::Continue(found),
                    None => {}
                }
            }
            Some(_) if self.tries >= MOST_TRIES => return Next::Continue(Found::Unmeasured),
            Some(_) => self.fit(-0.1 * self.length),
        }
        self.tries += 1;
        run.problem.advance(&run.current.x, self.length, &self.direction, &mut run.trial.x);
        if self.length.abs() * run.relative_length(&self.direction) < 1e-3 * shortest(run)
            || !self.length.is_finite()
        {
            return Next::Continue(Found::Nothing);
        }
        wait(&mut self.waiting, Want::Values)
    }

    /// What the step has shown, or `None` after choosing a better length.
    fn judge(&mut self, run: &Run) -> Option<Found> {
        let (problem, multipliers) = (&run.problem, &run.step.on_rows);
        let mut step = run.trial.x.clone();
        add(&mut step, -1.0, &run.current.x);
        let gradient = problem.curved_gradient(&run.current, multipliers);
        let rise =
            problem.curved_value(&run.trial, multipliers) - problem.curved_value(&run.current, multipliers);
        // What the rounding of the step does to the linear rows is no gain, and the L1 term is one.
        let linear = (0..problem.rows()).filter(|row| problem.is_linear(*row));
        let extra = problem.l1_term(&run.trial.x)
            - problem.l1_term(&run.current.x)
            - linear.map(|row| multipliers[row] * (run.trial.rows[row] - run.current.rows[row])).sum::<f64>();
        let value_noise = run.noise(multipliers) + run.noise_at(&run.trial);
        let terms = |row: &usize| multipliers[*row].abs() * problem.row(&run.current, *row).size(&step);
        let terms =
            size(&run.current.gradient, &step) + problem.constraints.nonlinear.iter().map(terms).sum::<f64>();
        let (curvature, noise) = if self.by_values {
            let slope_noise = value_noise * run.relative_length(&step) / problem.epsilon().sqrt();
            (2.0 * (rise - dot(&gradient, &step)), 2.0 * (value_noise + slope_noise))
        } else {
            let change =
                dot(&problem.curved_gradient(&run.trial, multipliers), &step) - dot(&gradient, &step);
            (change, 16.0 * problem.epsilon() * terms)
        };
        let (slope, tolerable) = (dot(&gradient, &step) + extra, run.tolerable());
        let is_curved = curvature > (10.0 * noise).max(1e-6 * tolerable);
        if !is_curved && rise + extra < -2.0 * tolerable - value_noise {
            return Some(Found::Lower(-rise - extra));
        }
        let (relative, old) = (run.relative_length(&step), self.length);
        let is_level = curvature.abs() <= noise && slope.abs() <= noise.max(1e-9 * tolerable);
        if self.tries < MOST_TRIES {
            let factor = (AIM * tolerable / curvature.abs()).sqrt();
            if is_curved && factor < 0.01 && relative > 100.0 * shortest(run) {
                self.fit(old * factor.max(shortest(run) / relative));
                return None;
            } else if !is_curved && (!is_level || relative < if self.by_values { 1e3 } else { 0.1 }) {
                // A slope that differences could not resolve may point either way.
                let sign = if slope > 0.0 || (self.by_values && is_level) { -1.0 } else { 1.0 };
                self.fit(sign * old * if is_level { 1e3 } else { factor.clamp(4.0, 1e3) });
                if self.length.abs() > 2.0 * old.abs() {
                    return None;
                }
                self.length = old;
            }
        }
        Some(match slope.abs() {
            _ if is_curved => Found::Curved(curvature),
            slope if slope > noise => Found::Sloping(curvature.abs().max(0.01 * slope)),
            _ => Found::Nothing,
        })
    }
}

/// The shortest step, as a share of the variables' size, whose change of gradient stands out from rounding.
fn shortest(run: &Run) -> f64 {
    let root = run.problem.epsilon().sqrt();
    if run.problem.uses_differences() { root.sqrt() } else { 10.0 * root }
}
