//! The bounds and rows that hold the iterate, and the directions that they leave free.
//!
//! Variables and rows are numbered together, the variables first.

use serde::{Deserialize, Serialize};

use crate::matrix::dot;
use crate::model::{Model, Subproblem};
use crate::run::Run;

/// A side is touched if it is within this multiple of a row's tolerance.
const TOUCHING: f64 = 100.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Face {
    /// Equalities, and sides that are pressed against.
    pub firm: Vec<usize>,
    /// Sides that are touched with next to no force, each with the sign that leads away from it.
    pub weak: Vec<(usize, f64)>,
}

impl Face {
    /// That of the planned step, in a dense model. A force is firm if it would do this much work in the model.
    pub fn new(run: &Run, work: f64) -> Self {
        let (Model::Dense(model), n) = (&run.model, run.problem.variables()) else { return Self::default() };
        let (mut face, mut is_active) = (Self::default(), vec![false; n + run.problem.rows()]);
        model.solver.active().iter().for_each(|index| is_active[*index] = true);
        // The active ones go first, so that the others are left out if they depend on them.
        let others = (0..is_active.len()).filter(|index| !is_active[*index]);
        for index in model.solver.active().iter().copied().chain(others) {
            let (value, [lower, upper], size, force) = match index.checked_sub(n) {
                Some(row) => (
                    run.current.rows[row],
                    run.problem.constraints.sides[row],
                    run.row_sizes[row],
                    run.step.on_rows[row],
                ),
                None => {
                    let x = run.current.x[index];
                    (
                        x,
                        run.problem.bounds[index],
                        x.abs().max(1e-4 * run.scales[index]),
                        run.step.on_variables[index],
                    )
                }
            };
            let (slack, sign) =
                if value - lower <= upper - value { (value - lower, 1.0) } else { (upper - value, -1.0) };
            let is_on_kink = is_active[index] && run.problem.l1_weight(index) > 0.0;
            if lower == upper
                || is_on_kink
                || (is_active[index] && force * force * inverse_curvature(run, index) > work)
            {
                face.firm.push(index);
            } else if is_active[index] || slack <= TOUCHING * run.problem.feasibility() * size {
                face.weak.push((index, sign));
            }
        }
        face
    }

    /// Holds them all, with the weak side at position `last` at the end. Returns those that are independent.
    /// The model's columns from their number on are then the free directions.
    pub fn hold(&self, run: &mut Run, last: Option<usize>) -> Vec<usize> {
        let Model::Dense(model) = &mut run.model else { return Vec::new() };
        let order = (0..self.weak.len()).filter(|k| Some(*k) != last).chain(last);
        let held: Vec<usize> = self.firm.iter().copied().chain(order.map(|k| self.weak[k].0)).collect();
        model.hold(&Subproblem::at(&run.problem, &run.current, &run.row_sizes), &held);
        model.solver.active().to_vec()
    }

    /// How a step changes a variable or row.
    pub fn change(run: &Run, index: usize, step: &[f64]) -> f64 {
        match index.checked_sub(step.len()) {
            Some(row) => run.problem.row(&run.current, row).dot(step),
            None => step[index],
        }
    }

    /// A column of the dense model, without the rounding in the variables that are held.
    pub fn column(run: &Run, column: usize, held: &[usize]) -> Vec<f64> {
        let Model::Dense(model) = &run.model else { return Vec::new() };
        let mut direction = model.solver.metric().columns().nth(column).unwrap_or(&[]).to_vec();
        held.iter()
            .take(column)
            .filter(|index| **index < run.problem.variables())
            .for_each(|i| direction[*i] = 0.0);
        direction
    }

    /// Adds to a gradient a pull away from each weak side, which together do about this much work in the model.
    pub fn push_inwards(&self, run: &Run, gradient: &mut [f64], work: f64) {
        for &(index, sign) in &self.weak {
            let force = -sign * (work / (self.weak.len() as f64 * inverse_curvature(run, index))).sqrt();
            match index.checked_sub(gradient.len()) {
                _ if !force.is_finite() => {}
                Some(row) => run.problem.row(&run.current, row).add_to(gradient, force),
                None => gradient[index] += force,
            }
        }
    }
}

/// `aᵀH⁻¹a` in the dense model.
fn inverse_curvature(run: &Run, index: usize) -> f64 {
    let Model::Dense(model) = &run.model else { return 0.0 };
    let slopes: Vec<f64> =
        model.solver.metric().columns().map(|column| Face::change(run, index, column)).collect();
    dot(&slopes, &slopes)
}

/// How far one can go from `x` against and along a direction, within the bounds and the linear rows.
pub(crate) fn room(run: &Run, x: &[f64], direction: &[f64]) -> [f64; 2] {
    let mut room = [f64::INFINITY; 2];
    let mut limit = |value: f64, [lower, upper]: [f64; 2], change: f64| {
        let (down, up) = ((value - lower).max(0.0) / change.abs(), (upper - value).max(0.0) / change.abs());
        let [against, along] = if change > 0.0 { [down, up] } else { [up, down] };
        room = [room[0].min(against), room[1].min(along)];
    };
    // What is only the rounding of a direction that keeps a side limits nothing.
    let rounding = 1e-12 * run.relative_length(direction);
    let lengths = run.lengths();
    for (i, change) in
        direction.iter().enumerate().filter(|(i, change)| change.abs() > rounding * lengths[*i])
    {
        limit(x[i], run.problem.bounds[i], *change);
    }
    for index in (0..run.problem.rows()).filter(|row| run.problem.is_linear(*row)) {
        let (row, [lower, upper]) =
            (run.problem.row(&run.current, index), run.problem.constraints.sides[index]);
        let change = row.dot(direction);
        if change.abs() > rounding * row.size(&lengths) {
            let tolerance = 0.5 * run.problem.feasibility() * run.row_sizes[index];
            limit(row.dot(x), [lower - tolerance, upper + tolerance], change);
        }
    }
    room
}
