//! The suite `obstacle`: membranes between bounds, on grids of up to 250,000 points.

use std::f64::consts::PI;

use anyhow::{Result, bail};
use spgm_problems::testbed::{TestFunction, obstacle, torsion, two_obstacles};

use super::report::{Ratios, charged, count};
use super::trial::target;
use super::{Args, Cache, Entrant, LIMIT, RELATIVE_GAP, Trial};
use crate::output::{self, print};
use crate::table::Table;

const SIDES: [usize; 5] = [20, 50, 100, 200, 500];

/// Counts only: `steps` times the solvers with bounds at these sizes.
pub fn run(args: &Args, cache: &mut Cache) -> Result<()> {
    let sides = SIDES.into_iter().filter(|side| side * side <= args.max_variables as usize);
    let problems: Vec<_> =
        sides.flat_map(|side| [obstacle, two_obstacles, torsion].map(|make| (make(side), side))).collect();
    let peer = Entrant::Lbfgsb(args.peer_memory());
    let mut table = Table::new(["obstacle".into(), "variables".into(), args.ours().label(), peer.label()]);
    let (bar, mut ratios) = (output::progress(problems.len() as u64, "obstacle"), Ratios::default());
    for (function, side) in bar.wrap_iter(problems.into_iter()) {
        let target = reference_target(&function, side)?;
        let mut trial = Trial::from_function(function, target);
        let (ours, theirs) = (trial.count(args.ours(), LIMIT, cache)?, trial.count(peer, LIMIT, cache)?);
        ratios.push("evaluations / basin's", charged(ours), charged(theirs));
        table.push([trial.name, (side * side).to_string(), count(ours), count(theirs)]);
    }
    bar.finish_and_clear();
    print(&table)?;
    ratios.print("obstacle")
}

/// The target, from projected over-relaxation, run until strong convexity proves its value.
fn reference_target(function: &TestFunction, side: usize) -> Result<f64> {
    let TestFunction { lower, upper, start, .. } = function;
    let (mut v, mut gradient) = (start.clone(), start.clone());
    function.evaluate(&vec![0.0; v.len()], &mut gradient);
    let load = -gradient[0];
    let start_value = function.evaluate(&v, &mut gradient);
    let angle = PI / (side + 1) as f64;
    let (relaxation, convexity) = (2.0 / (1.0 + angle.sin()), 4.0 * (1.0 - angle.cos()));
    for _ in 0..100 {
        // Red and black points in turn, so that no update waits for the one before.
        for (colour, i) in (0..side).flat_map(|colour| (0..side).map(move |i| (colour, i))) {
            for j in ((i + colour) % 2..side).step_by(2) {
                let height = |i: usize, j: usize| if i < side && j < side { v[i * side + j] } else { 0.0 };
                let around = height(i.wrapping_sub(1), j)
                    + height(i + 1, j)
                    + height(i, j.wrapping_sub(1))
                    + height(i, j + 1);
                let k = i * side + j;
                v[k] = (v[k] + relaxation * ((around + load) / 4.0 - v[k])).clamp(lower[k], upper[k]);
            }
        }
        let value = function.evaluate(&v, &mut gradient);
        let is_free = |k: &usize| v[*k] != if gradient[*k] > 0.0 { lower[*k] } else { upper[*k] };
        let squares: f64 = (0..v.len()).filter(is_free).map(|k| gradient[k].powi(2)).sum();
        if squares / (2.0 * convexity) <= 1e-3 * RELATIVE_GAP * (start_value - value) {
            return Ok(target(start_value, value));
        }
    }
    bail!("no reference optimum for {}", function.name)
}
