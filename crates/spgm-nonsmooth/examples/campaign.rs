//! Looks for a false gap on random problems with planted minima.
//!
//! `cargo run --release -p spgm-nonsmooth --example campaign -- RUNS [FIRST_SEED [cancelling]]`
//!
//! With `cancelling` the functions may err by more than a proof grants them, so a few gaps are false.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::BTreeMap;
use std::error::Error;

use common::planted::Planted;

fn main() -> Result<(), Box<dyn Error>> {
    let argument =
        |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (runs, first) = (argument(1, 1_000_000)?, argument(2, 0)?);
    let cancels = std::env::args().nth(3).is_some_and(|word| word == "cancelling");
    let (mut endings, mut proved, mut wrong, mut tightest) = (BTreeMap::new(), 0, 0, 0.0f64);
    for seed in first..first + runs {
        let mut problem = Planted::new(seed);
        problem.cancels = cancels;
        let outcome = problem.solve();
        let (truth, gap) = (problem.true_gap(outcome.point()), common::proved_gap(&outcome));
        let (count, evaluations, _) = endings.entry(outcome.status().name()).or_insert((0, 0, seed));
        (*count, *evaluations) = (*count + 1, *evaluations + outcome.evaluations());
        proved += u64::from(gap.is_some());
        tightest = tightest.max(gap.map_or(0.0, |gap| truth / gap));
        if problem.has_false_gap(&outcome) {
            wrong += 1;
            println!("seed {seed}: proved {gap:?}, but the gap is {truth:e}");
        }
    }
    println!("| Status | Runs | Mean evaluations | First seed |\n|---|---|---|---|");
    for (status, (count, evaluations, seed)) in endings {
        println!("| {status} | {count} | {} | {seed} |", evaluations / count);
    }
    println!(
        "\n{runs} runs, {proved} proved gaps, {wrong} false. The true gap was at most {tightest} of the proved one."
    );
    if wrong == 0 { Ok(()) } else { Err("a gap was false".into()) }
}
