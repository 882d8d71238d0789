//! `spgm fit`: one model from a file, in one process or on MPI ranks.

mod args;
mod checkpoint;
#[cfg(feature = "mpi")]
mod cluster;
mod columns;
mod data;
mod drive;
mod group;
mod interrupt;
mod journal;
mod loading;
mod methods;
mod notation;
mod objective;
mod report;
mod selection;
mod solver;
mod start;
mod tables;
mod task;
mod terms;
mod text;
mod weights;

use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use spgm_core::check_room;
use spgm_problems::Dataset;

pub use self::args::Args;
use self::checkpoint::Checkpoint;
use self::columns::Columns;
use self::data::Data;
use self::drive::{Driver, Outcome};
use self::group::Group;
use self::journal::Journal;
pub use self::methods::{Peer, RunPeer, Watched};
use self::objective::Objective;
use self::report::Report;
use self::selection::Selection;
use self::solver::Solver;
use self::start::Start;
use self::task::{Rows, Task};
use crate::output::{check_paths, is_stream, note};
use crate::usage::{exit_code, require};

/// As many vectors as this command holds beside a method's own: the start, the bounds and weights,
/// the objective's work space, and the copies of the result.
const OWN_VECTORS: usize = 16;

/// What the leader has before the run.
struct Beginning<'a> {
    start: Start,
    checkpoint: Option<Checkpoint<'a>>,
    resumed: Option<Solver>,
}

/// What the leader has once the run is over.
struct Finished {
    outcome: Outcome,
    smoothness: Option<f64>,
    /// How far the best point is from the start.
    travelled: f64,
    /// Whether the files were written. The result is printed even if they were not.
    written: Result<()>,
}

/// Prints its own errors, since under MPI only one rank may. `run_peer` runs other crates' methods,
/// in a program that is built with them.
pub fn run(args: &Args, run_peer: Option<RunPeer>) -> ExitCode {
    let (group, result) = match Group::join(args.mpi) {
        Ok(group) => {
            let result = fit(args, run_peer, &group);
            (group, result)
        }
        Err(error) => (Group::Alone, Err(error)),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    group.note(format_args!("error: {error:#}"));
    exit_code(&error)
}

/// Prints a fault of the command line, or the help, once however many ranks there are.
pub fn refuse(error: &clap::Error) -> ExitCode {
    let group = Group::join(std::env::args_os().any(|argument| argument == "--mpi")).unwrap_or(Group::Alone);
    if group.leads() {
        let _ = error.print();
    }
    if error.use_stderr() { ExitCode::from(2) } else { ExitCode::SUCCESS }
}

fn fit(args: &Args, run_peer: Option<RunPeer>, group: &Group) -> Result<()> {
    args.check(run_peer.is_some())?;
    args.warnings().into_iter().for_each(|warning| group.note(format_args!("warning: {warning}")));
    group.agree(if group.leads() { check_outputs(args) } else { Ok(()) })?;
    let (task, rows) = Task::load(args, group)?;
    let mut beginning = begin(args, &task, &rows, group)?;
    let columns = Columns::agree(&task.model, needed_columns(args, &task, &rows, beginning.as_mut()), group)?;
    let mut data = Data::new(&task, rows, &columns, args, group)?;

    let dimension = data.model.dimension();
    let too_wide = || {
        let columns = task.model.census().columns();
        format!("cannot solve for {columns} columns; check the file's largest index, or lower --memory")
    };
    let vectors = OWN_VECTORS + args.peer().map_or(Ok(0), |peer| peer.vectors(dimension))?;
    group.agree(check_room(vectors, dimension).with_context(too_wide))?;
    let selection = args.folds().map(|folds| Selection::run(args, &data, folds)).transpose()?;
    if let Some(selection) = &selection {
        data = data.with_weight(args, selection.weight)?;
    }
    let smoothness = args.smoothness(|| data.smoothness(group))?;

    // Until now Ctrl-C had nothing to save. The leader waits longer still, until it has its method.
    if !group.leads() {
        group.catch_interrupts();
    }
    let finished = group.lead(dimension, &mut data.own_objective(), |objective| {
        let beginning = beginning.context("the leader has no start")?;
        let job = Job { args, task: &task, data: &data, columns: &columns, selection: selection.as_ref() };
        job.lead(beginning, smoothness, run_peer, objective, group).map_err(|error| {
            match error.downcast_ref() {
                Some(spgm_core::Error::OutOfMemory { .. }) => error.context(too_wide()),
                _ => error,
            }
        })
    })?;
    let points = group.gather(Ok(finished.as_ref().map(|finished| finished.outcome.point.clone())))?;
    let scores = data.scores(&points.into_iter().flatten().next().unwrap_or_default(), group)?;
    let Some(Finished { outcome, smoothness, travelled, written }) = finished else { return Ok(()) };
    let job = Job { args, task: &task, data: &data, columns: &columns, selection: selection.as_ref() };
    Report { job, ranks: group.place().1, smoothness, travelled, outcome: &outcome, scores }.publish()?;
    written
}

/// The leader reads the start and any checkpoint.
fn begin<'a>(args: &'a Args, task: &Task, rows: &Rows, group: &Group) -> Result<Option<Beginning<'a>>> {
    let own_hash = args.checkpoint.as_ref().and(rows.training.as_ref()).map_or(0, checkpoint::hash_rows);
    let rows_hash = group.gather(Ok(own_hash))?.into_iter().fold(0, u64::wrapping_add);
    let load = || {
        let start = Start::load(args, task)?;
        let mut checkpoint =
            args.checkpoint.as_deref().map(|path| Checkpoint::new(path, args, task, rows_hash, &start));
        let resumed = checkpoint.as_mut().map_or(Ok(None), |checkpoint| checkpoint.resume(args))?;
        Ok(Beginning { start, checkpoint, resumed })
    };
    group.agree(group.leads().then(load).transpose())
}

/// The columns that this rank cannot do without; `None` for all.
fn needed_columns(
    args: &Args,
    task: &Task,
    rows: &Rows,
    beginning: Option<&mut Beginning<'_>>,
) -> Option<Vec<usize>> {
    let mut needed = Vec::new();
    if let Some(Beginning { start, resumed, .. }) = beginning {
        // An earlier release solved for the empty columns too, and its run must go on with them.
        let has_all =
            |solver: &mut Solver| solver.method().solution().point().len() == task.model.dimension();
        if resumed.as_mut().is_some_and(has_all) || !(args.lower..=args.upper).contains(&0.0) {
            return None;
        }
        needed = start.nonzero_columns(&task.model)?;
    }
    needed.extend(rows.training.iter().flat_map(Dataset::occupied_columns));
    Some(needed)
}

/// All that is settled before the run.
#[derive(Clone, Copy)]
struct Job<'a> {
    args: &'a Args,
    task: &'a Task,
    data: &'a Data,
    columns: &'a Columns,
    selection: Option<&'a Selection>,
}

impl Job<'_> {
    /// The leader's part: all from the first evaluation to the last, and the records of them.
    fn lead(
        self,
        beginning: Beginning<'_>,
        smoothness: Option<f64>,
        run_peer: Option<RunPeer>,
        objective: &mut Objective<'_>,
        group: &Group,
    ) -> Result<Finished> {
        let (Self { args, data, .. }, Beginning { start, mut checkpoint, resumed: mut solver }) =
            (self, beginning);
        let start = start.restrict(self.columns, &data.model);
        match &mut solver {
            Some(solver) => note(format_args!(
                "note: resuming after evaluation {}",
                solver.method().solution().evaluations()
            )),
            None => {
                solver = Solver::new(args, data, &start, smoothness)?;
                checkpoint.iter_mut().for_each(|checkpoint| checkpoint.set_smoothness(smoothness));
            }
        }
        check_room(OWN_VECTORS, start.len())?;

        group.catch_interrupts();
        let mut journal = Journal::open(args)?;
        let mut driver = Driver { args, objective };
        let outcome = match &mut solver {
            Some(solver) => driver.run(solver, &mut journal, checkpoint.as_mut())?,
            None => driver.run_peer(
                args.peer().zip(run_peer).context("there is no such method")?,
                &start,
                &mut journal,
            )?,
        };
        journal.clear_progress();
        ensure!(
            outcome.value.is_finite() && outcome.gradient_norm.is_finite(),
            "the value or gradient at the start is non-finite (NaN or infinite): scale the data, or start nearer to zero"
        );
        let travelled = outcome.point.iter().zip(&start).map(|(x, x0)| (x - x0).powi(2)).sum::<f64>().sqrt();
        let smoothness = checkpoint.as_ref().map_or(smoothness, Checkpoint::smoothness);
        let written =
            journal.close(self.task.loss, self.selection).and(checkpoint.map_or(Ok(()), Checkpoint::close));
        Ok(Finished { outcome, smoothness, travelled, written })
    }
}

fn check_outputs(args: &Args) -> Result<()> {
    require!(
        !args.checkpoint.as_deref().is_some_and(is_stream),
        "--checkpoint must name a file, not a stream"
    );
    check_paths(
        args.inputs(),
        [&args.trace, &args.plot, &args.checkpoint, &args.output].into_iter().flatten(),
    )
}
