//! The active-set solver against Clarabel on subproblems from real runs.

use crate::common::recorded::{Recorded, record};
use spgm_core::Memory;
use spgm_problems::{Instance, Loss};
use spgm_subproblem::{ActiveSet, Clarabel, Outcome, Solver};

/// The repaired objective, infinite for a ray that passes the check; `None` if the solver gave up.
fn tau(solver: &mut dyn Solver, Recorded { program, hint }: &Recorded) -> Option<f64> {
    let mut weights = hint.clone();
    let outcome = solver.solve(program, &mut weights).unwrap();
    if outcome == Outcome::Unbounded && program.is_ray(&weights) {
        return Some(f64::INFINITY);
    }
    let tau = program.repair(&mut weights).unwrap();
    assert!(program.is_feasible(&weights));
    (outcome == Outcome::Optimal).then_some(tau)
}

#[test]
fn the_active_set_solver_matches_or_beats_clarabel() {
    let (mut total, mut short, mut largest) = (0, Vec::new(), 0.0f64);
    let (mut active_set, mut failed) = (ActiveSet::new(), 0);
    for &loss in Loss::ALL {
        for dimension in [1, 2, 3, 5, 8, 16, 32, 64, 128, 512] {
            let Ok(instance) = Instance::random(loss, dimension, 3) else { continue };
            for (memory, budget) in [(Memory::Last(10), 250), (Memory::Last(3), 80), (Memory::Full, 30)] {
                let (sequence, last) = record(&instance, memory, budget);
                largest = largest.max(last);
                for recorded in &sequence {
                    // Where Clarabel fails there is nothing to compare with, and that is no win.
                    let Some(reference) = tau(&mut Clarabel::new(), recorded) else {
                        failed += 1;
                        continue;
                    };
                    let ours = tau(&mut active_set, recorded).unwrap_or(0.0);
                    total += 1;
                    if ours < reference * (1.0 - 1e-6) {
                        short.push(format!("{} {memory:?}: {ours:e} < {reference:e}", instance.name()));
                    }
                }
            }
        }
    }
    println!("{} of {total} short, and Clarabel failed on {failed} more: {short:#?}", short.len());
    assert!(total >= 10_000 && largest >= 1e12, "{total} subproblems, τ up to {largest:e}");
    assert!(short.len() * 1000 <= total);
}

#[test]
fn the_dual_certifies_the_optimum_from_a_cold_start_too() {
    for &loss in Loss::ALL {
        for Recorded { program, hint } in
            record(&Instance::random(loss, 64, 1).unwrap(), Memory::Last(10), 8).0
        {
            for mut weights in [vec![0.0; hint.len()], hint] {
                assert_eq!(ActiveSet::new().solve(&program, &mut weights), Ok(Outcome::Optimal));
                let tau = program.repair(&mut weights).unwrap();
                let gap = program.dual(&weights).unwrap().gap();
                assert!(gap.abs() <= 1e-6 * tau, "{loss}: gap {gap:e} at τ = {tau:e}");
            }
        }
    }
}
