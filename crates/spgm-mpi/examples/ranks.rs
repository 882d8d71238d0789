//! A non-negative elastic net whose rows are spread over MPI ranks, solved under argmin to a proved gap.
//!
//! ```sh
//! cargo build --release -p spgm-mpi --features mpi --example ranks
//! mpirun -n 3 target/release/examples/ranks
//! ```

use argmin::core::{Error, Executor};
use spgm_argmin::{GuardedSpgm, OracleProblem};
use spgm_core::Oracle;
use spgm_mpi::{SumOracle, Transport, mpi, with_sum};

const ROWS: usize = 600;
const DIMENSION: usize = 20;
const RIDGE: f64 = 0.01;
const GAP: f64 = 1e-9;

/// Row `i` of `½‖Ax − b‖²/ROWS`, where `b` comes from coefficients that alternate between 1 and −1.
fn row(i: usize) -> (Vec<f64>, f64) {
    let row: Vec<f64> = (1..=DIMENSION).map(|j| ((i * j * j) as f64).sin()).collect();
    let label = row.chunks(2).map(|pair| pair[0] - pair[1]).sum();
    (row, label)
}

fn solve(sum: &mut SumOracle<'_>) -> Result<(), Error> {
    // The ridge term belongs to no row, so it is added once, to the sum.
    let objective = OracleProblem::new(|x: &[f64], gradient: &mut [f64]| {
        let fit = sum.evaluate(x, gradient)?;
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope += RIDGE * x);
        Ok::<f64, Error>(fit + 0.5 * RIDGE * x.iter().map(|x| x * x).sum::<f64>())
    });
    let solver = GuardedSpgm::new()
        .with_bounds(0.0, f64::INFINITY)?
        .with_l1_regularization(0.05)?
        .with_strong_convexity(RIDGE)?
        .with_tolerance_proved_gap(GAP)?;
    let executor = Executor::new(objective, solver);
    let result = executor.configure(|state| state.param(vec![0.0; DIMENSION]).max_iters(200)).run()?;
    let gap = result.solver().certificate().and_then(|certificate| certificate.gap());
    let gap = gap.filter(|&gap| gap <= GAP).ok_or_else(|| Error::msg("the gap was not proved"))?;
    println!("F = {:.9}, at most {gap:.1e} above the minimum", result.state().get_best_cost());
    Ok(())
}

fn main() -> Result<(), Error> {
    // The method and argmin's handler of Ctrl-C start threads, which the lowest level forbids.
    let (universe, granted) = mpi::initialize_with_threading(mpi::Threading::Funneled)
        .ok_or_else(|| Error::msg("MPI was already initialised"))?;
    if granted < mpi::Threading::Funneled {
        return Err(Error::msg("this MPI allows no threads"));
    }
    let world = universe.world();
    let rows: Vec<_> = (world.rank()..ROWS).step_by(world.ranks()).map(row).collect();
    let mut own = |x: &[f64], gradient: &mut [f64]| {
        gradient.fill(0.0);
        let mut value = 0.0;
        for (row, label) in &rows {
            let residual = row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>() - label;
            value += 0.5 * residual * residual / ROWS as f64;
            gradient.iter_mut().zip(row).for_each(|(slope, a)| *slope += residual * a / ROWS as f64);
        }
        value
    };
    with_sum(&world, DIMENSION, &mut own, solve)?.unwrap_or(Ok(()))
}
