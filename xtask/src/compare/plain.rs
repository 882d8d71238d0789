//! The convex suites without bounds: `real`, `random` and `rotated`.

use anyhow::Result;

use super::report::{Ratios, charged, count, least, micros};
use super::{Args, Cache, Entrant, LIMIT, Trial};
use crate::contender::Contender;
use crate::output::{self, print};
use crate::table::Table;

/// With memory `k` the guarded method holds `2k + 15` vectors, and L-BFGS `2k + 5`.
const EXTRA_MEMORY_FOR_EQUAL_BYTES: usize = 5;
/// argmin's dense BFGS multiplies whole matrices in each step. Beyond this, only basin's is run.
const MAX_CUBIC_DIMENSION: usize = 128;

// The places of the entrants. The peers with our memory follow ours, and their other settings come last.
const OURS: usize = 0;
const ARGMIN: usize = 1;
const ADAPTER: usize = 4;

pub fn run(
    suite: &str,
    trials: impl ExactSizeIterator<Item = Result<Trial>>,
    args: &Args,
    cache: &mut Cache,
) -> Result<()> {
    let (field, others) = other_settings(args.memory());
    let mut entrants = vec![args.ours()];
    entrants.extend(Entrant::lbfgs(args.peer_memory()));
    entrants.push(Entrant::Adapter(args.memory()));
    entrants.extend(others);

    let (mut table, mut ratios) = (Table::new(header(suite, &entrants, field, args)), Ratios::default());
    let bar = output::progress(trials.len() as u64, suite);
    for trial in bar.wrap_iter(trials) {
        let mut trial = trial?;
        let counts = counts(&mut trial, &entrants, cache)?;
        let charges: Vec<f64> = counts.iter().copied().map(charged).collect();
        let best = best_peer(&charges);
        ratios.push_scipy(charges[OURS], trial.scipy);
        ratios.push("evaluations / best peer's", charges[OURS], least(charges[ARGMIN..ADAPTER].to_vec()));
        ratios.push(&format!("evaluations / best {field}"), charges[OURS], charges[best]);

        let mut row = vec![trial.name.clone(), count(trial.scipy)];
        row.extend(counts[..ADAPTER].iter().copied().map(count));
        let mut last = vec![count(counts[best]), entrants[best].setting()];
        if !args.no_timing {
            let times = trial.times(&entrants, &counts)?;
            let fastest = times[best_peer(&times)];
            ratios.push("time / fastest peer's", times[OURS], least(times[ARGMIN..ADAPTER].to_vec()));
            ratios.push(&format!("time / fastest {field}"), times[OURS], fastest);
            ratios.push("time in argmin's Executor / argmin L-BFGS's", times[ADAPTER], times[ARGMIN]);
            row.extend(times[..ADAPTER].iter().copied().map(micros));
            last.extend([fastest, times[ADAPTER]].map(micros));
        }
        table.push(row.into_iter().chain(last));
    }
    bar.finish_and_clear();
    print(&table)?;
    ratios.print(suite)
}

/// The peers' further settings, and a name for the whole field. Our default must beat every setting
/// that a user might choose; a fixed memory, those that fit in its bytes.
fn other_settings(memory: Option<usize>) -> (&'static str, Vec<Entrant>) {
    let with_memory = |k| [Contender::Basin(k), Contender::Lbfgs(k)].map(Entrant::Plain);
    match memory {
        Some(k) => ("at equal bytes", with_memory(k + EXTRA_MEMORY_FOR_EQUAL_BYTES).into()),
        None => {
            let dense = [Entrant::BasinBfgs, Entrant::Plain(Contender::Bfgs)];
            ("of any setting", [with_memory(20), with_memory(40), dense].concat())
        }
    }
}

fn header(suite: &str, entrants: &[Entrant], field: &str, args: &Args) -> Vec<String> {
    let labels = || entrants[..ADAPTER].iter().map(|entrant| entrant.label());
    let mut header = vec![suite.to_owned(), "SciPy".into()];
    header.extend(labels());
    let mut last = vec![format!("best {field}"), "which is".into()];
    if !args.no_timing {
        header.extend(labels().map(|label| format!("{label} µs")));
        last.extend(["fastest µs".into(), format!("{} µs", entrants[ADAPTER].label())]);
    }
    [header, last].concat()
}

fn counts(trial: &mut Trial, entrants: &[Entrant], cache: &mut Cache) -> Result<Vec<Option<usize>>> {
    let mut counts: Vec<Option<usize>> = Vec::new();
    for (place, entrant) in entrants.iter().enumerate() {
        // A further setting costs more per step, so with twice the evaluations it can win nothing.
        let best = counts.iter().take(ADAPTER).skip(ARGMIN).flatten().min().filter(|_| place > ADAPTER);
        let limit = best.map_or(LIMIT, |best| LIMIT.min(2 * best + 10));
        let is_too_slow =
            *entrant == Entrant::Plain(Contender::Bfgs) && trial.task.start.len() > MAX_CUBIC_DIMENSION;
        counts.push(if is_too_slow { None } else { trial.count(*entrant, limit, cache)? });
    }
    Ok(counts)
}

/// The place of the peer with the least score.
fn best_peer(scores: &[f64]) -> usize {
    let peers = (ARGMIN..scores.len()).filter(|place| *place != ADAPTER);
    peers.min_by(|a, b| scores[*a].total_cmp(&scores[*b])).unwrap_or(ARGMIN)
}
