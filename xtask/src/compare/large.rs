//! The suite `large`: time and peak memory on a generated sparse logistic regression.

use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::Oracle;
use spgm_problems::{Dataset, Loss, Problem};

use super::report::{count, least};
use super::trial::target;
use super::{Args, Entrant, RELATIVE_GAP, Task, Trial};
use crate::output::print;
use crate::peers;
use crate::suite::norm;
use crate::table::Table;

const VARIABLES: usize = 1_000_000;
const ENTRIES_PER_ROW: usize = 50;
/// So that the smaller problem has ten non-zeros per variable.
const VARIABLES_PER_ROW: usize = 5;

/// One solve. The sizes are resident megabytes, and NaN where the system does not tell them.
struct Solve {
    calls: Option<usize>,
    seconds: f64,
    before: f64,
    peak: f64,
}

fn entrants(args: &Args) -> Vec<Entrant> {
    [args.ours()].into_iter().chain(Entrant::lbfgs(args.peer_memory())).collect()
}

fn variables(args: &Args) -> usize {
    VARIABLES.min(args.max_variables as usize)
}

pub fn run(args: &Args) -> Result<()> {
    let columns = ["large", "rows", "evaluations", "peak MB", "of which the solver's", "seconds"];
    let mut table = Table::new(&columns[..columns.len() - usize::from(args.no_timing)]);
    let (variables, mut summary, mut ours) = (variables(args), Vec::new(), Vec::new());
    for rows in [1, 10].map(|factor| factor * variables / VARIABLES_PER_ROW) {
        let (target, mut solves) = (reference_target(generate(rows, variables)?)?, Vec::new());
        for (place, entrant) in entrants(args).into_iter().enumerate() {
            let solve = spawn(&format!("{rows},{place},{target:e}"), args)?;
            let sizes = [solve.peak, solve.peak - solve.before].map(|size| format!("{size:.0}"));
            let cells = [entrant.label(), rows.to_string(), count(solve.calls)].into_iter().chain(sizes);
            table.push(cells.chain((!args.no_timing).then(|| format!("{:.2}", solve.seconds))));
            solves.push(solve);
        }
        let ratio = |of: fn(&Solve) -> f64| of(&solves[0]) / least(solves[1..].iter().map(of));
        summary.push(format!("{rows} rows: peak memory / least peer's: {:.3}", ratio(|solve| solve.peak)));
        if !args.no_timing {
            summary.push(format!("{rows} rows: time / fastest peer's: {:.3}", ratio(|solve| solve.seconds)));
        }
        ours.push(solves.swap_remove(0));
    }
    summary.push(format!("ten times the rows: peak memory grows by: {:.2}", ours[1].peak / ours[0].peak));
    if !args.no_timing {
        summary.push(format!("ten times the rows: time grows by: {:.2}", ours[1].seconds / ours[0].seconds));
    }
    print(format_args!(
        "{variables} variables, and {ENTRIES_PER_ROW} entries in a row. One run each.\n\n{table}"
    ))?;
    summary.iter().try_for_each(|line| print(format_args!("large: {line}")))
}

/// Solves in a process of its own, so that no solver is charged for memory that another has freed.
fn spawn(request: &str, args: &Args) -> Result<Solve> {
    let mut command = Command::new(env::current_exe()?);
    command.args(["compare", "--large-solve", request, "--max-variables", &args.max_variables.to_string()]);
    command.args(args.memory.map(|memory| format!("--memory={memory}")));
    let output = command.stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "a solve of the large problem failed: {}", output.status);
    let text = String::from_utf8(output.stdout)?;
    let [calls, seconds, before, peak] = text.lines().last().unwrap_or("").split(' ').collect::<Vec<_>>()[..]
    else {
        bail!("a solve of the large problem answered `{text}`");
    };
    Ok(Solve {
        calls: calls.parse().ok(),
        seconds: seconds.parse()?,
        before: before.parse()?,
        peak: peak.parse()?,
    })
}

/// The other end of [`spawn`].
pub fn solve(request: &str, args: &Args) -> Result<()> {
    let [rows, place, target] = request.split(',').collect::<Vec<_>>()[..] else {
        bail!("--large-solve takes ROWS,SOLVER,TARGET");
    };
    let entrant = *entrants(args).get(place.parse::<usize>()?).context("there is no such solver")?;
    let (mut problem, start) = (generate(rows.parse()?, variables(args))?, vec![0.0; variables(args)]);
    // The objective's own work space is no part of the solver's memory or time.
    problem.evaluate(&start, &mut start.clone())?;
    let mut trial = Trial::new(String::new(), problem, Task::new(start), target.parse()?);
    // Linux forgets the peak on this request. Without it the peak could be that of making the data.
    let is_reset = fs::write("/proc/self/clear_refs", "5").is_ok();
    let before = megabytes("VmRSS:").unwrap_or(f64::NAN);
    let (calls, seconds) = trial.race(entrant)?.unzip();
    let peak = megabytes("VmHWM:").filter(|_| is_reset).unwrap_or(f64::NAN);
    print(format_args!("{} {} {before} {peak}", count(calls), seconds.unwrap_or(f64::INFINITY)))
}

fn megabytes(key: &str) -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status.split_once(key)?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// Rows of about unit length in which some features are far commoner than others, as words are,
/// with noisy labels from a planted model.
fn generate(rows: usize, variables: usize) -> Result<Problem> {
    let row = |index: usize| {
        let mut rng = ChaCha8Rng::seed_from_u64(index as u64);
        let mut columns: Vec<usize> =
            (0..ENTRIES_PER_ROW).map(|_| (rng.random::<f64>().powi(2) * variables as f64) as usize).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().map(move |j| (j, rng.random_range(0.5..1.5) / (ENTRIES_PER_ROW as f64).sqrt()))
    };
    let mut rng = ChaCha8Rng::seed_from_u64(u64::MAX);
    let model: Vec<f64> = (0..variables).map(|_| rng.random_range(-4.0..4.0)).collect();
    let label = |index| {
        let margin: f64 = row(index).map(|(j, entry)| entry * model[j]).sum();
        if rng.random_bool(1.0 / (1.0 + (-margin).exp())) { 1.0 } else { -1.0 }
    };
    let labels = (0..rows).map(label).collect();
    Ok(Problem::new(Loss::Logistic, Dataset::sparse(variables, (0..rows).map(row), labels)?)?)
}

/// The target, from basin's L-BFGS, run until strong convexity proves its value.
fn reference_target(mut problem: Problem) -> Result<f64> {
    let (convexity, mut first, mut found) = (problem.strong_convexity(), None, None);
    peers::basin(&vec![0.0; problem.dimension()], 10, &mut |x, gradient| {
        let value = problem.evaluate(x, gradient).ok()?;
        let start_value = *first.get_or_insert(value);
        if norm(gradient).powi(2) / (2.0 * convexity) <= 1e-2 * RELATIVE_GAP * (start_value - value) {
            found = Some(target(start_value, value));
        }
        found.is_none().then_some(value)
    });
    found.context("no reference optimum for the large problem")
}
