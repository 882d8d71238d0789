//! The soundness campaign: `cargo run --release -p spgm-constrained --example soundness -- RUNS [FIRST_SEED]`.
//!
//! It prints each false claim and a count of the endings, and fails if there was such a claim.

mod planted;

use std::collections::BTreeMap;
use std::process::ExitCode;

use planted::Planted;

fn main() -> ExitCode {
    let number =
        |position, default| std::env::args().nth(position).map_or(Ok(default), |text| text.parse::<u64>());
    let (Ok(runs), Ok(first)) = (number(1, 10_000), number(2, 0)) else {
        eprintln!("usage: soundness RUNS [FIRST_SEED]");
        return ExitCode::FAILURE;
    };
    let (mut endings, mut bounds, mut false_claims) = (BTreeMap::new(), 0, 0);
    for seed in first..first + runs {
        let problem = Planted::new(seed);
        let outcome = problem.solve();
        endings
            .entry((if problem.is_single { "f32" } else { "f64" }, outcome.status().name()))
            .or_insert((0, seed))
            .0 += 1;
        bounds += u64::from(outcome.lower_bound().is_some());
        if problem.is_false(&outcome) {
            false_claims += 1;
            println!("seed {seed}: the minimum is {}, but {outcome:?}", problem.minimum);
        }
    }
    for ((precision, status), (count, seed)) in endings {
        println!("{precision} {status:28}{count:9}   first at seed {seed}");
    }
    println!("{runs} runs, {bounds} bounds, {false_claims} false");
    ExitCode::from(u8::from(false_claims > 0))
}
