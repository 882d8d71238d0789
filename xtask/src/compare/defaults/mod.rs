//! The suite `defaults`: where runs with default options end and what they report, and then their cost.

mod differences;
mod solvers;
mod verdict;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use spgm_problems::testbed::{ModelKind, model_kinds};

use super::Args;
use crate::output::print;
use crate::table::{Table, geometric_mean};
use verdict::{Finding, MATERIAL, PEER, SOLVERS, Verdict};

/// The options of the suite `defaults`.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "The suite `defaults`")]
pub struct Options {
    /// The instances of each kind. Each runs with bounds, and without them if it can
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=10_000))]
    seeds: u64,
    /// Only these kinds
    #[arg(long, value_name = "KIND,…", value_delimiter = ',')]
    kind: Vec<String>,
    /// Also run the kinds that are held out from tuning, and report them apart
    #[arg(long)]
    unseen: bool,
    /// Give no solver a gradient, so that each takes its own finite differences
    #[arg(long)]
    differences: bool,
    /// List each run of ours that ends worse, or with a false success or failure
    #[arg(long)]
    list_bad: bool,
    /// Only the imaging and control kinds, with about this many variables, and timed
    #[arg(long, value_name = "D", value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    size: Option<u32>,
}

struct Run {
    kind: ModelKind,
    seed: u64,
    has_bounds: bool,
    verdict: Verdict,
}

pub fn run(args: &Args) -> Result<()> {
    let options = &args.defaults;
    let mut kinds = model_kinds();
    kinds.retain(|kind| {
        (options.unseen || !kind.is_unseen) && (options.size.is_none() || kind.size.is_some())
    });
    let names: Vec<&str> = kinds.iter().map(|kind| kind.name).collect();
    for name in &options.kind {
        ensure!(names.contains(&name.as_str()), "no kind is called {name}: there are {}", names.join(", "));
    }
    kinds.retain(|kind| options.kind.is_empty() || options.kind.iter().any(|name| name == kind.name));
    print(format_args!(
        "Here every solver stops by its default rules, and the peer is basin's L-BFGS-B with SciPy's.\n\
         {MATERIAL}\nA success is false if a polishing run from its end gains materially, and a failure if it \
         does not.\nCalls are a geometric mean of ratios to the peer's, over the runs that end at its value.\n\
         A cell has ours with argmin's defaults, ours with SciPy's rules, and then any figure for the peer."
    ))?;
    let is_timed = options.size.is_some() && !args.no_timing;
    for (group, is_unseen) in [("defaults", false), ("unseen defaults", true)] {
        let kinds: Vec<ModelKind> =
            kinds.iter().copied().filter(|kind| kind.is_unseen == is_unseen).collect();
        if !kinds.is_empty() {
            let runs = solve_all(&kinds, args, is_timed)?;
            print(format_args!("\n{}", by_kind(group, &runs, is_timed)))?;
            if options.list_bad {
                print(bad_runs(&runs))?;
            }
            print_totals(group, &runs)?;
        }
    }
    Ok(())
}

fn solve_all(kinds: &[ModelKind], args: &Args, is_timed: bool) -> Result<Vec<Run>> {
    let mut instances = Vec::new();
    for &kind in kinds {
        for has_bounds in [false, true].into_iter().filter(|has_bounds| *has_bounds || !kind.needs_bounds) {
            instances.extend((0..args.defaults.seeds).map(|seed| (kind, seed, has_bounds)));
        }
    }
    let solve = |(kind, seed, has_bounds): (ModelKind, u64, bool)| {
        let function = kind.instance(seed, has_bounds, args.defaults.size.map(|size| size as usize));
        let verdict = if args.defaults.differences {
            Verdict::judge(&kind, &function, differences::endings(&function, args.memory())?)
        } else {
            Verdict::of(&kind, &function, args.memory())?
        };
        Ok(Run { kind, seed, has_bounds, verdict })
    };
    if is_timed {
        instances.into_iter().map(solve).collect()
    } else {
        instances.into_par_iter().map(solve).collect()
    }
}

fn count<'a>(runs: impl IntoIterator<Item = &'a Run>, finding: Finding, solver: usize) -> usize {
    runs.into_iter().filter(|run| run.verdict.finds(finding, solver)).count()
}

/// The geometric mean of `solver`'s cost over the peer's, where both end at the same value.
fn ratio(runs: &[Run], solver: usize, cost: fn(&solvers::Ending) -> f64) -> String {
    let agreed = runs.iter().map(|run| &run.verdict).filter(|verdict| verdict.agrees(solver));
    let mean =
        geometric_mean(agreed.map(|verdict| cost(&verdict.endings[solver]) / cost(&verdict.endings[PEER])));
    if mean.is_nan() { "-".into() } else { format!("{mean:.2}") }
}

fn calls(ending: &solvers::Ending) -> f64 {
    ending.calls as f64
}

fn by_kind(group: &str, runs: &[Run], is_timed: bool) -> Table {
    let header = [group, "runs"].into_iter().chain(Finding::ALL.map(Finding::name)).chain(["calls"]);
    let mut table = Table::new(header.chain(is_timed.then_some("time")));
    for runs in runs.chunk_by(|a, b| a.kind.name == b.kind.name) {
        let kind = runs[0].kind;
        let counts = Finding::ALL.map(|finding| {
            let solvers =
                if matches!(finding, Finding::Worse | Finding::Better) { 0..PEER } else { 0..PEER + 1 };
            solvers.map(|solver| format!("{:>2}", count(runs, finding, solver))).collect::<Vec<_>>().join(" ")
        });
        let ratios = |cost| format!("{} {}", ratio(runs, 0, cost), ratio(runs, 1, cost));
        let name = format!("{}{}", kind.name, if kind.is_convex { " (convex)" } else { "" });
        let row = [name, runs.len().to_string()].into_iter().chain(counts).chain([ratios(calls)]);
        table.push(row.chain(is_timed.then(|| ratios(|ending| ending.seconds))));
    }
    table
}

fn bad_runs(runs: &[Run]) -> Table {
    let mut table = Table::new([
        "kind",
        "seed",
        "bounds",
        "setting",
        "finding",
        "status",
        "calls",
        "value",
        "polished",
        "peer's value",
        "peer's calls",
    ]);
    for (Run { kind, seed, has_bounds, verdict }, solver) in runs.iter().flat_map(|run| [(run, 0), (run, 1)])
    {
        let is_held = |finding: &Finding| *finding != Finding::Better && verdict.finds(*finding, solver);
        let findings: Vec<&str> = Finding::ALL.into_iter().filter(is_held).map(Finding::name).collect();
        if !findings.is_empty() {
            let (ours, peer) = (&verdict.endings[solver], &verdict.endings[PEER]);
            table.push([
                kind.name.into(),
                seed.to_string(),
                if *has_bounds { "yes" } else { "no" }.into(),
                SOLVERS[solver].into(),
                findings.join(", "),
                ours.status.into(),
                ours.calls.to_string(),
                format!("{:.7e}", ours.value),
                format!("{:.7e}", verdict.polished[solver]),
                format!("{:.7e}", peer.value),
                peer.calls.to_string(),
            ]);
        }
    }
    table
}

fn print_totals(group: &str, runs: &[Run]) -> Result<()> {
    for (solver, name) in SOLVERS.into_iter().enumerate() {
        let [worse, better, successes, failures] = Finding::ALL.map(|finding| count(runs, finding, solver));
        let convex = count(runs.iter().filter(|run| run.kind.is_convex), Finding::FalseSuccess, solver);
        let truth = format!("false successes: {successes} (convex: {convex}); false failures: {failures}");
        if solver == PEER {
            print(format_args!("{group}, {name}: {truth}"))?;
        } else {
            let (share, calls) = (100.0 * worse as f64 / runs.len() as f64, ratio(runs, solver, calls));
            print(format_args!(
                "{group}, {name}: worse: {worse} of {} ({share:.1}%); better: {better}; {truth}; calls: {calls}",
                runs.len()
            ))?;
        }
    }
    Ok(())
}
