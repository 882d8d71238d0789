//! A bound from convexity alone, by a simplex around the solution on the face that holds it.
//!
//! Each free direction gets a corner, and a closing point lies opposite to them all. The unknowns are the corners'
//! weights and the held rows' multipliers. They are as many as the variables that no bound holds, and are to make
//! the mean of the cuts level in those. The core verifies that exact, positive ones exist.
//!
//! A side that holds the solution with no force would get a multiplier of either sign. So the simplex is moved a
//! little away from it, where the gradient presses against it.

use faer::Mat;
use serde::{Deserialize, Serialize};
use spgm_core::verify;

use super::cut::{Cut, Mixture};
use super::{Proof, larger};
use crate::matrix::{add, size};
use crate::run::{Next, Run, Want, wait};
use crate::sqp::{Face, room};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Enclosure {
    /// The corners that are still to be evaluated, after the closing point.
    points: Vec<Vec<f64>>,
    held: Vec<usize>,
    /// The multipliers of the corners' Lagrangian.
    multipliers: Vec<f64>,
    cuts: Vec<Cut>,
    waiting: Option<Want>,
}

impl Enclosure {
    /// A simplex whose corners' cuts lie about half of `spread` below the solution.
    pub fn new(run: &mut Run, spread: f64) -> Self {
        let (n, face) = (run.problem.variables(), Face::new(run, spread));
        let (mut gradient, mut centre) = (run.current.gradient.clone(), Vec::new());
        face.push_inwards(run, &mut gradient, 0.5 * spread);
        let shifted = run.solve(&[], Some(&gradient), None).unwrap_or_else(|_| run.step.clone());
        run.problem.advance(&run.current.x, 1.0, &shifted.direction, &mut centre);
        let held = face.hold(run, None);
        let mut multipliers = vec![0.0; run.problem.rows()];
        held.iter()
            .filter_map(|index| index.checked_sub(n))
            .for_each(|row| multipliers[row] = run.step.on_rows[row]);

        let corner = |direction: &[f64], length: f64| {
            let mut point = Vec::new();
            run.problem.advance(&centre, length, direction, &mut point);
            point
        };
        let (mut points, mut opposite) = (vec![Vec::new()], vec![0.0; n]);
        for column in held.len()..n {
            let direction = Face::column(run, column, &held);
            let wanted = spread.sqrt().min(1.0 / run.relative_length(&direction));
            let [against, along] = room(run, &centre, &direction).map(|room| wanted.min(0.5 * room));
            points.push(corner(&direction, along));
            add(&mut opposite, -against / ((n - held.len()) as f64).sqrt(), &direction);
        }
        points[0] = corner(&opposite, (0.5 * room(run, &centre, &opposite)[1]).min(1.0));
        Self { points, held, multipliers, cuts: Vec::new(), waiting: None }
    }

    /// Evaluates the simplex, and gives the proof any bound that comes of it.
    pub fn advance(&mut self, run: &mut Run, proof: &mut Proof) -> Next<()> {
        match self.waiting {
            Some(Want::Values) if run.trial.has_finite_values() => {
                return wait(&mut self.waiting, Want::Derivatives);
            }
            Some(Want::Derivatives) if run.trial.has_finite_derivatives() => {
                if self.points.is_empty() {
                    let bound = self.close(run, proof);
                    let reached =
                        bound.map(|bound| (run.current.value - bound) / run.problem.gap.unwrap_or(1.0));
                    proof.spread *= reached.map_or(0.5, |reached| (0.3 / reached).clamp(0.01, 1.0));
                    proof.bounds[0] = larger(proof.bounds[0], bound);
                    return Next::Continue(());
                }
                self.cuts.push(Cut::new(run, &proof.audit, &run.trial, 1.0, &self.multipliers, &run.current));
            }
            Some(_) => {
                proof.spread *= 0.01;
                return Next::Continue(());
            }
            None => {}
        }
        let Some(point) = self.points.pop() else { return Next::Continue(()) };
        run.trial.x = point;
        wait(&mut self.waiting, Want::Values)
    }

    /// The bound, now that the trial point is the closing point.
    fn close(&mut self, run: &Run, proof: &Proof) -> Option<f64> {
        let (problem, z, n) = (&run.problem, &run.current, run.problem.variables());
        let (mut is_level, mut fixed) = (vec![true; n], vec![0.0; problem.rows()]);
        let (lengths, reaches) = (run.lengths(), run.row_reaches());
        let reach = self.cuts.iter().map(|cut| size(&cut.slopes, &lengths)).fold(run.reach(), f64::max);
        for &index in &self.held {
            let Some(row) = index.checked_sub(n) else {
                is_level[index] = false;
                continue;
            };
            let ([lower, upper], mut unit) = (problem.constraints.sides[row], vec![0.0; problem.rows()]);
            let (value, multiplier) = (z.rows[row], self.multipliers[row]);
            let is_lower = if lower == upper { multiplier >= 0.0 } else { value - lower <= upper - value };
            unit[row] = if is_lower { 1.0 } else { -1.0 };
            // An equality's multiplier may have either sign: it is a fixed one less a positive unknown.
            if lower == upper {
                fixed[row] = -unit[row] * reach / reaches[row];
            }
            self.cuts.push(Cut::new(run, &proof.audit, &run.trial, 0.0, &unit, z));
        }
        self.cuts.push(Cut::new(run, &proof.audit, &run.trial, 1.0, &fixed, z));

        let level: Vec<usize> = (0..n).filter(|i| is_level[*i]).collect();
        if level.iter().any(|i| problem.l1_weight(*i) > 0.0 && z.x[*i] == 0.0) {
            return None;
        }
        let excess = |cut: &Cut, i: usize| cut.slopes[i] + cut.mass * problem.l1_weight(i).copysign(z.x[i]);
        let (closing, columns) = self.cuts.split_last()?;
        let roots: Vec<f64> = level.iter().map(|i| closing.errors[*i].max(1e-150)).collect();
        let share = |cut: &Cut| {
            level.iter().zip(&roots).map(|(i, root)| 1.01 * cut.errors[*i] / root).fold(0.0, f64::max)
        };
        let matrix = Mat::from_fn(level.len(), columns.len(), |k, j| excess(&columns[j], level[k]));
        let right = level.iter().map(|i| -excess(closing, *i)).collect();
        let errors: Vec<f64> = self.cuts.iter().map(share).collect();
        let [mut weights, mut radii] = verify::positive_weights(matrix, right, &roots, &errors)?;
        weights.push(1.0);
        radii.push(0.0);
        Mixture { cuts: &self.cuts, weights: &weights, radii: &radii, is_level: &is_level }.lower_bound(
            problem,
            z,
            &proof.region,
            &[],
        )
    }
}
