//! `cargo xtask compare`: whole solves against the L-BFGS of argmin, liblbfgs and basin.

mod real;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use spgm_problems::random_suite;

use crate::contender::Contender;
use crate::output::{self, print};
use crate::peers::LIBLBFGS_MEMORY;
use crate::suite::{Case, rotated};
use crate::table::{Table, geometric_mean};

const RELATIVE_GAP: f64 = 1e-9;
/// A solver that does not get there is charged this many evaluations.
const LIMIT: usize = 20_000;

/// The options of `cargo xtask compare`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A directory of LIBSVM files, with or without a reference.tsv [default: data/]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The memory of every solver but liblbfgs, whose own is fixed at 6
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=2000))]
    memory: u16,
    /// Run one suite only
    #[arg(long, value_parser = ["real", "random", "rotated"])]
    suite: Option<String>,
    /// Count evaluations, and time nothing
    #[arg(long)]
    no_timing: bool,
}

/// A problem, with SciPy's count of evaluations if one is on record.
type Entry = (Case, Option<usize>);

/// The guarded method first, then its peers.
struct Outcome {
    evaluations: [Option<usize>; 4],
    seconds: [f64; 4],
}

pub fn run(args: &Args) -> Result<()> {
    let memory = usize::from(args.memory);
    let contenders =
        [Contender::Guarded(memory), Contender::Lbfgs(memory), Contender::Liblbfgs, Contender::Basin(memory)];
    print(format_args!(
        "Evaluations (distinct points) and microseconds to f − f* ≤ {RELATIVE_GAP:e}·(f(x0) − f*), L not given.\n\
         Memory {memory}; liblbfgs {LIBLBFGS_MEMORY}. Threads: {}. A dash is a solver that did not get there.\n",
        rayon::current_num_threads()
    ))?;
    let bare = |case: Result<Case>| Ok((case?, None));
    report("real", real::cases(args.data.as_deref())?.into_iter().map(Ok), &contenders, args)?;
    report("random", random_suite().map(|instance| bare(Case::from_instance(&instance))), &contenders, args)?;
    report("rotated", rotated().map(bare), &contenders, args)
}

fn report(
    suite: &str,
    cases: impl ExactSizeIterator<Item = Result<Entry>>,
    contenders: &[Contender; 4],
    args: &Args,
) -> Result<()> {
    if args.suite.as_ref().is_some_and(|only| only != suite) {
        return Ok(());
    }
    let labels = contenders.map(Contender::label);
    let timed = if args.no_timing { 0 } else { labels.len() };
    let header = [suite.to_owned(), "SciPy".into()].into_iter().chain(labels.clone());
    let mut table = Table::new(header.chain(labels.iter().take(timed).map(|label| format!("{label} µs"))));
    let (mut to_scipy, mut to_peers, mut times) = (Vec::new(), Vec::new(), Vec::new());
    let bar = output::progress(cases.len() as u64, suite);
    for entry in bar.wrap_iter(cases) {
        let (case, scipy) = entry?;
        let Outcome { evaluations, seconds } = measure(&case, contenders, !args.no_timing)?;
        let count = |count: Option<usize>| count.map_or("-".into(), |count| count.to_string());
        let micros = seconds
            .iter()
            .take(timed)
            .map(|s| if s.is_finite() { format!("{:.1}", 1e6 * s) } else { "-".into() });
        table.push([case.name.clone(), count(scipy)].into_iter().chain(evaluations.map(count)).chain(micros));

        let [ours, peers @ ..] = evaluations.map(|count| count.unwrap_or(LIMIT) as f64);
        to_scipy.extend(scipy.map(|scipy| (ours, scipy as f64)));
        to_peers.push(ours / peers.into_iter().fold(f64::INFINITY, f64::min));
        let fastest = seconds[1..].iter().copied().fold(f64::INFINITY, f64::min);
        times.extend(fastest.is_finite().then_some(seconds[0] / fastest));
    }
    bar.finish_and_clear();
    print(&table)?;
    if !to_scipy.is_empty() {
        let over = to_scipy.iter().filter(|(ours, scipy)| *ours > 1.25 * scipy + 3.0).count();
        summarize(
            suite,
            "evaluations / SciPy's",
            &to_scipy.iter().map(|(ours, scipy)| ours / scipy).collect::<Vec<_>>(),
        )?;
        print(format_args!("{suite}: problems above 1.25·SciPy + 3: {over}"))?;
    }
    summarize(suite, "evaluations / best peer's", &to_peers)?;
    summarize(suite, "time / fastest peer's", &times)?;
    print("")
}

fn summarize(suite: &str, what: &str, ratios: &[f64]) -> Result<()> {
    if ratios.is_empty() {
        return Ok(());
    }
    let (mean, worst) = (geometric_mean(ratios.iter().copied()), ratios.iter().copied().fold(0.0, f64::max));
    let lost = ratios.iter().filter(|ratio| **ratio > 1.0).count();
    print(format_args!(
        "{suite}: {what}: {mean:.3} (geometric mean; worst {worst:.2}; behind on {lost} of {})",
        ratios.len()
    ))
}

fn measure(case: &Case, contenders: &[Contender; 4], timing: bool) -> Result<Outcome> {
    let (mut problem, from) = (case.problem.clone(), case.from());
    let target = case.minimum + RELATIVE_GAP * (case.start_value - case.minimum);
    let mut outcome = Outcome { evaluations: [None; 4], seconds: [f64::INFINITY; 4] };
    for (contender, count) in contenders.iter().zip(&mut outcome.evaluations) {
        let values = contender.values(&mut problem, from, LIMIT, target)?;
        *count = values.last().is_some_and(|value| *value <= target).then_some(values.len());
    }
    // The solvers take turns, so that a slow spell of the machine hits all alike; each keeps its best.
    let (clock, mut rounds) = (Instant::now(), 0);
    while timing && (rounds < 3 || clock.elapsed() < Duration::from_millis(300)) {
        for ((contender, best), count) in contenders.iter().zip(&mut outcome.seconds).zip(outcome.evaluations)
        {
            if count.is_some() {
                let finish = contender.race(&mut problem, from, 4 * LIMIT, |_, value| value <= target)?;
                *best = best.min(if finish.reached { finish.time.as_secs_f64() } else { f64::INFINITY });
            }
        }
        rounds += 1;
    }
    Ok(outcome)
}
