//! `cargo xtask solve`: one model from a file, in one process or on MPI ranks.

mod args;
mod checkpoint;
#[cfg(feature = "mpi")]
mod cluster;
mod data;
mod drive;
mod journal;
mod objective;
mod report;
mod solver;
mod start;
mod team;
mod terms;
mod usage;

use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use spgm_core::check_room;

pub use self::args::Args;
use self::checkpoint::Checkpoint;
use self::data::Data;
use self::drive::{Driver, Outcome};
use self::journal::Journal;
use self::objective::Objective;
use self::report::Report;
use self::solver::Solver;
use self::team::Team;
use self::usage::{Usage, require};
use crate::output::{Pending, destination, is_behind, is_stream, note};

/// As many vectors as this command holds beside a method's own: the start, the bounds and weights,
/// the objective's work space, and above all the printed result.
const OWN_VECTORS: usize = 16;

/// What the leader has once the run is over.
struct Finished {
    outcome: Outcome,
    smoothness: Option<f64>,
    /// How far the best point is from the start.
    travelled: f64,
    /// Whether the files were written. The result is printed even if they were not.
    written: Result<()>,
}

/// Prints its own errors, since under MPI only one rank may.
pub fn run(args: &Args) -> ExitCode {
    let (team, result) = match Team::join(args.mpi) {
        Ok(team) => {
            let result = solve(args, &team);
            (team, result)
        }
        Err(error) => (Team::Alone, Err(error)),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    team.note(format_args!("error: {error:#}"));
    if error.is::<Usage>() { ExitCode::from(2) } else { ExitCode::FAILURE }
}

/// Prints a fault of the command line, or the help, once however many ranks there are.
pub fn refuse(error: &clap::Error) -> ExitCode {
    let team = Team::join(std::env::args_os().any(|argument| argument == "--mpi")).unwrap_or(Team::Alone);
    if team.leads() {
        let _ = error.print();
    }
    if error.use_stderr() { ExitCode::from(2) } else { ExitCode::SUCCESS }
}

fn solve(args: &Args, team: &Team) -> Result<()> {
    args.check()?;
    args.warnings().into_iter().for_each(|warning| team.note(format_args!("warning: {warning}")));
    team.agree(if team.leads() { check_outputs(args) } else { Ok(()) })?;
    let data = Data::load(args, team)?;
    let model = &data.model;
    let too_wide = || {
        let columns = model.census().columns();
        format!("cannot solve for {columns} columns; check the file's largest index, or lower --memory")
    };
    let vectors = OWN_VECTORS + args.peer_vectors(model.dimension())?;
    team.agree(check_room(vectors, model.dimension()).with_context(too_wide))?;
    let smoothness = args.smoothness(|| data.smoothness(team))?;
    let own_hash = args.checkpoint.as_ref().and(data.rows()).map_or(0, checkpoint::hash_rows);
    let rows_hash = team.gather(Ok(own_hash))?.into_iter().fold(0, u64::wrapping_add);

    // Until now Ctrl-C had nothing to save. The leader waits longer still, until it has its start.
    if !team.leads() {
        drive::catch_interrupts();
    }
    let finished = team.lead(model.dimension(), &mut data.own_objective(), |objective| {
        lead(args, &data, rows_hash, smoothness, objective).map_err(|error| match error.downcast_ref() {
            Some(spgm_core::Error::OutOfMemory { .. }) => error.context(too_wide()),
            _ => error,
        })
    })?;
    let points = team.gather(Ok(finished.as_ref().map(|finished| finished.outcome.point.clone())))?;
    let scores = data.scores(&points.into_iter().flatten().next().unwrap_or_default(), team)?;
    let Some(Finished { outcome, smoothness, travelled, written }) = finished else { return Ok(()) };
    let (_, ranks) = team.place();
    Report { args, data: &data, ranks, smoothness, travelled, outcome: &outcome, scores }.print()?;
    written
}

/// The leader's part: all from the start to the last evaluation, and the files.
fn lead(
    args: &Args,
    data: &Data,
    rows_hash: u64,
    smoothness: Option<f64>,
    objective: &mut Objective<'_>,
) -> Result<Finished> {
    let model = &data.model;
    let start = start::load(args, model)?;
    let mut checkpoint = args
        .checkpoint
        .as_deref()
        .map(|path| Checkpoint::new(path, args, data, rows_hash, &start, smoothness));
    let mut solver = checkpoint.as_mut().map_or(Ok(None), |checkpoint| checkpoint.resume(args))?;
    match &mut solver {
        Some(solver) => {
            note(format_args!("note: resuming after evaluation {}", solver.method().solution().evaluations()))
        }
        None => solver = Solver::new(args, model, &start, smoothness)?,
    }
    check_room(OWN_VECTORS, model.dimension())?;

    drive::catch_interrupts();
    let mut journal = Journal::open(args)?;
    let mut driver = Driver { args, model, objective };
    let outcome = match &mut solver {
        Some(solver) => driver.run(solver, &mut journal, checkpoint.as_mut())?,
        None => driver.run_peer(&start, &mut journal)?,
    };
    journal.clear_progress();
    ensure!(
        outcome.value.is_finite() && outcome.gradient_norm.is_finite(),
        "the value or gradient at the start is non-finite (NaN or infinite): scale the data, or start nearer to zero"
    );
    let travelled = outcome.point.iter().zip(&start).map(|(x, x0)| (x - x0).powi(2)).sum::<f64>().sqrt();
    let smoothness = checkpoint.as_ref().map_or(smoothness, Checkpoint::smoothness);
    let written = journal.close(data.loss).and(checkpoint.map_or(Ok(()), Checkpoint::close));
    Ok(Finished { outcome, smoothness, travelled, written })
}

fn check_outputs(args: &Args) -> Result<()> {
    require!(
        !args.checkpoint.as_deref().is_some_and(is_stream),
        "--checkpoint must name a file, not a stream"
    );
    let mut taken: Vec<_> = args.inputs().filter_map(|path| destination(path).ok()).collect();
    for path in
        [&args.trace, &args.plot, &args.checkpoint].into_iter().flatten().filter(|path| !is_stream(path))
    {
        Pending::check(path)?;
        let file = destination(path)?;
        let in_use = taken.contains(&file) || is_behind(path, same_file::Handle::stdin());
        require!(!in_use, "{} is used twice, and would be overwritten", path.display());
        taken.push(file);
    }
    Ok(())
}
