//! Whole solves beside other crates: `cargo run --release -- small|large [KIND]` in this directory.
//!
//! Each peer gets the problem with its variables, value and rows scaled to about 1, and is timed at the fastest of
//! its settings that solves it: the value to 1e-6, and every row to 1e-7. Times are of the processor, on Linux.

#[path = "../../examples/large/kinds.rs"]
mod kinds;
mod scaled;
mod solvers;

use std::error::Error;

use kinds::{KINDS, Problem};
use scaled::Scaled;
use spgm_core::Settings;

fn processor_seconds() -> f64 {
    let status = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    1e-9 * status.split(' ').next().and_then(|time| time.parse().ok()).unwrap_or(f64::NAN)
}

/// The seconds of one solve, if it gives an answer that passes.
fn time(solve: impl Fn() -> Option<Vec<f64>>, passes: impl Fn(&[f64]) -> bool) -> Option<f64> {
    let start = processor_seconds();
    solve().filter(|x| passes(x))?;
    let (mut runs, mut batch) = (1, 1);
    while processor_seconds() - start < 0.1 {
        (0..batch).for_each(|_| drop(solve()));
        (runs, batch) = (runs + batch, 2 * batch);
    }
    Some((processor_seconds() - start) / f64::from(runs))
}

fn compare(name: &str, problem: &Problem, is_large: bool) -> Result<(), Box<dyn Error>> {
    let outcome = problem.solve(Settings::new())?;
    let (n, least) = (problem.start.len(), outcome.value());
    let passes = |x: &[f64]| {
        (problem.objective)(x, &mut vec![0.0; n]) <= least + 1e-6 * least.abs()
            && problem.violation(x) <= 1e-7
    };
    let ours =
        time(|| Some(problem.solve(Settings::new()).ok()?.point().to_vec()), passes).unwrap_or(f64::NAN);
    print!("{name:10}{n:7}  spgm {ours:.2e} s");
    let scaled = Scaled::new(problem, least);
    let peers: &[solvers::Peer] = if is_large { &solvers::LARGE } else { &solvers::SMALL };
    for (peer, solve, efforts) in peers {
        let at = |effort: f64| {
            let first = |tolerance: &f64| {
                time(|| solve(&scaled, *tolerance, effort).map(|u| scaled.point(&u)), passes)
            };
            [1e-5, 1e-7, 1e-9, 1e-11].iter().find_map(first)
        };
        match efforts.iter().copied().filter_map(at).reduce(f64::min) {
            Some(theirs) => print!("   {peer} {theirs:.2e} s, ratio {:.2}", ours / theirs),
            None => print!("   {peer} does not solve it"),
        }
    }
    println!();
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let is_large = std::env::args().nth(1).is_some_and(|size| size == "large");
    for (name, make, size) in
        KINDS.into_iter().filter(|kind| std::env::args().nth(2).is_none_or(|name| name == kind.0))
    {
        for n in if is_large { vec![size] } else { vec![12, 30, 200] } {
            compare(name, &make(n), is_large)?;
        }
    }
    Ok(())
}
