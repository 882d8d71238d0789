//! `spgm fit`: one model from a file, in one process or on MPI ranks.

mod args;
mod checkpoint;
#[cfg(feature = "mpi")]
mod cluster;
mod columns;
mod data;
mod drive;
mod fitted;
mod frame;
mod goal;
mod group;
mod inference;
mod interrupt;
mod journal;
mod loading;
mod methods;
mod notation;
mod objective;
mod report;
mod scales;
mod selection;
mod settings;
mod solver;
mod standing;
mod start;
mod tables;
mod task;
mod terms;
mod text;
mod view;
mod weights;

use std::collections::BTreeSet;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use spgm_core::{Settings, check_room};
use spgm_problems::Dataset;

pub use self::args::Args;
use self::checkpoint::{Checkpoint, Plan, Run};
use self::columns::Columns;
use self::data::Data;
use self::drive::Driver;
use self::fitted::Fitted;
use self::goal::Goal;
use self::group::Group;
use self::journal::Journal;
pub use self::methods::{Peer, RunPeer, Watched};
use self::objective::Objective;
use self::report::{Involved, Report};
use self::scales::Scales;
use self::selection::Selection;
use self::settings::Statement;
use self::solver::Solver;
use self::standing::Standing;
use self::start::Start;
use self::task::{Rows, Task};
use self::view::View;
use crate::output::{check_paths, is_stream, note};
use crate::usage::{exit_code, require};

/// As many vectors as this command holds beside a method's own: the start, the bounds and weights,
/// the objective's work space, and the copies of the result.
const OWN_VECTORS: usize = 16;

/// What the leader has before the run.
struct Beginning<'a> {
    start: Start,
    checkpoint: Option<Checkpoint<'a>>,
    resumed: Option<Run>,
}

/// What the leader has once the run is over.
struct Finished {
    fitted: Fitted,
    smoothness: Option<f64>,
    /// Whether the run had the default goal.
    has_goal: bool,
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
    let dimension = columns.dimension(&task.model);
    let too_wide = || {
        let columns = task.model.census().columns();
        format!("cannot solve for {columns} columns; check the file's largest index, or lower --memory")
    };
    let vectors = OWN_VECTORS + args.peer().map_or(Ok(0), |peer| peer.vectors(dimension))?;
    group.agree(check_room(vectors, dimension).with_context(too_wide))?;

    let resumed = beginning.as_ref().and_then(|beginning| beginning.resumed.as_ref());
    let frame = group.broadcast(resumed.map(|run| run.plan.frame.clone()))?;
    let mut data = Data::new(&task, rows, &columns, frame, args, group)?;
    inference::check(args, &data)?;
    let selection = args.folds().map(|folds| Selection::run(args, &data, folds)).transpose()?;
    if let Some(selection) = &selection {
        data = data.with_weight(args, selection.weight)?;
    }
    let smoothness = args.smoothness(|| data.smoothness(group))?;
    let collinear = inference::collinear(args, &data, group)?;
    let job = Job {
        args,
        task: &task,
        data: &data,
        columns: &columns,
        selection: selection.as_ref(),
        collinear: &collinear,
    };
    if let Some(involved) = Involved::collinear(job) {
        group.note(format_args!(
            "note: {involved} are collinear to six digits, so other coefficients may fit as well; leave one out, or add --ridge"
        ));
    }

    // Until now Ctrl-C had nothing to save. The leader waits longer still, until it has its method.
    if !group.leads() {
        group.catch_interrupts();
    }
    let finished = group.lead(dimension, &mut data.own_objective(), |objective| {
        let beginning = beginning.context("the leader has no start")?;
        job.lead(beginning, smoothness, run_peer, objective, group).map_err(|error| {
            match error.downcast_ref() {
                Some(spgm_core::Error::OutOfMemory { .. }) => error.context(too_wide()),
                _ => error,
            }
        })
    })?;
    let best = finished.as_ref().map(|Finished { fitted, .. }| (fitted.point.clone(), fitted.x.clone()));
    let (point, x) = group.broadcast(best)?.unwrap_or_default();
    let scores = data.scores(&point, &x, group)?;
    let errors = args.standard_errors.then(|| inference::standard_errors(&data, &point, scores[0], group));
    let errors = errors.transpose()?;
    let Some(Finished { fitted, smoothness, has_goal, written }) = finished else { return Ok(()) };
    // They describe a minimiser, and no other point.
    let standard_errors = errors.filter(|_| fitted.is_success);
    Report { job, ranks: group.place().1, smoothness, has_goal, fitted: &fitted, scores, standard_errors }
        .publish()?;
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
        let has_all = |run: &mut Run| run.solver.standing().point.len() == task.model.dimension();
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
    /// Among the columns that are kept; the intercept counts as one past the last.
    collinear: &'a BTreeSet<usize>,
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
        let (Self { args, data, .. }, Beginning { start, mut checkpoint, resumed: mut run }) =
            (self, beginning);
        let mut start = start.restrict(self.columns, &data.model);
        let is_scaled = run.as_ref().map_or(args.is_scaled(), |run| !run.plan.scales.is_none());
        let sizes = data.sizes.as_ref().filter(|_| is_scaled && args.x0.is_none());
        if let Some(intercept) = sizes.and_then(|sizes| sizes.distant_intercept) {
            start[data.model.coefficients()..].fill(intercept);
        }
        match &mut run {
            Some(run) => {
                note(format_args!("note: resuming after evaluation {}", run.solver.standing().evaluations))
            }
            None => {
                run = self.new_run(&start, smoothness)?;
                checkpoint.iter_mut().for_each(|checkpoint| checkpoint.set_smoothness(smoothness));
            }
        }
        check_room(OWN_VECTORS, start.len())?;

        group.catch_interrupts();
        let mut journal = Journal::open(args)?;
        let scales = &run.as_ref().map_or(Scales::NONE, |run| run.plan.scales.clone());
        let view = View { data, scales };
        let mut driver = Driver { args, view, objective };
        let fitted = match &mut run {
            Some(run) => {
                driver.run(run, &mut journal, checkpoint.as_mut())?;
                Fitted::new(
                    (run.solver.outcome(), run.solver.standing()),
                    view,
                    start,
                    run.plan.goal,
                    args.gap,
                )
            }
            None => {
                let peer = args.peer().zip(run_peer).context("there is no such method")?;
                let referee = driver.run_peer(peer, &view.enter(start.clone()), &mut journal)?;
                let solution = referee.solution();
                Fitted::new(
                    (solution.outcome(), Standing::of_solution(solution)),
                    view,
                    start,
                    None,
                    args.gap,
                )
            }
        };
        journal.clear_progress();
        ensure!(
            fitted.value.is_finite() && fitted.gradient_norm.is_none_or(f64::is_finite),
            "the value or gradient at the start is non-finite (NaN or infinite): scale the data, or start nearer to zero"
        );
        let smoothness = checkpoint.as_ref().map_or(smoothness, Checkpoint::smoothness);
        let written =
            journal.close(self.task.loss, self.selection).and(checkpoint.map_or(Ok(()), Checkpoint::close));
        Ok(Finished { fitted, smoothness, has_goal: run.is_some_and(|run| run.plan.goal.is_some()), written })
    }

    /// A run from the file's variables `start`; `None` for another crate's method.
    fn new_run(self, start: &[f64], smoothness: Option<f64>) -> Result<Option<Run>> {
        let Self { args, data, .. } = self;
        let Data { model, frame, terms, .. } = data;
        let sizes = data.sizes.as_ref().filter(|_| args.is_scaled());
        let scales = sizes.map_or(Scales::NONE, |sizes| Scales::new(model, sizes, data.is_penalised()));
        let goal = args.has_default_goal().then(|| Goal::new(data, !self.collinear.is_empty()));
        let seeks_proof = args.gap > 0.0 || goal.is_some_and(|goal| goal.may_prove());
        let statement =
            Statement { model, terms: *terms, units: frame.units(), scales: &scales, seeks_proof };
        let start = frame.enter(model, start.to_vec());
        let settings = statement.settings(args, &start)?.with_stopping(args.stopping(&scales)?);
        let settings = smoothness.into_iter().try_fold(settings, Settings::with_smoothness)?;
        let solver = Solver::new(args, data, &settings, &scales.enter(start))?;
        Ok(solver.map(|solver| Run { solver, plan: Plan { frame: frame.clone(), scales, goal } }))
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
