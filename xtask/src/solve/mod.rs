//! `cargo xtask solve`: one problem from a file.

mod args;
mod journal;
mod report;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use spgm_core::{Certificate, Memory, Method, Oracle, Status, Stopping, Withdrawal, step};
use spgm_problems::Problem;
use spgm_problems::libsvm::{self, Reader};

pub use self::args::Args;
use self::journal::{Entry, Journal};
use self::report::Report;
use crate::contender::Contender;
use crate::output::{Pending, destination, is_behind, is_stream, note};
use crate::suite::{distance, norm};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The end of a run, whichever crate's method made it.
struct Outcome {
    status: Status,
    point: Vec<f64>,
    value: f64,
    gradient_norm: f64,
    evaluations: u64,
    certificate: Option<Certificate>,
    withdrawal: Option<Withdrawal>,
}

pub fn run(args: &Args) -> Result<()> {
    let contender = args.contender()?;
    check_outputs(args)?;
    let (mut problem, start) = load(args, contender)?;
    let smoothness = args.smoothness(&problem)?;
    let method = contender.method(&start, smoothness.unwrap_or(1.0))?;

    // Until now Ctrl-C had nothing to save, and simply ended the process. A second one still does.
    let handler = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    if let Err(error) = handler {
        note(format_args!("warning: Ctrl-C will end the run without a result: {error}"));
    }
    let mut journal = Journal::open(args)?;
    let outcome = match method {
        Some(mut method) => drive(&mut *method, &mut problem, args, &mut journal)?,
        None => drive_peer(contender, &start, &mut problem, args, &mut journal)?,
    };
    journal.clear_progress();
    ensure!(
        outcome.value.is_finite() && outcome.gradient_norm.is_finite(),
        "the value or gradient at the start is non-finite (NaN or infinite): scale the data, or start nearer to zero"
    );
    // Strong convexity puts the minimiser within ‖g‖/μ of any point, and so bounds ‖x0 − x*‖.
    let travelled = distance(&outcome.point, &start);
    let radius = Some(travelled + outcome.gradient_norm / problem.strong_convexity())
        .filter(|radius| radius.is_finite());
    // The result is printed even if a file can no longer be written.
    let written = journal.close(contender, &problem);
    Report { args, problem: &problem, smoothness, radius, outcome: &outcome }.print()?;
    written
}

fn check_outputs(args: &Args) -> Result<()> {
    let inputs = [Some(&args.file), args.x0.as_ref()].into_iter().flatten();
    let mut taken: Vec<_> = inputs.filter_map(|path| destination(path).ok()).collect();
    for path in [&args.trace, &args.plot].into_iter().flatten().filter(|path| !is_stream(path)) {
        Pending::check(path)?;
        let file = destination(path)?;
        let in_use = taken.contains(&file) || is_behind(path, same_file::Handle::stdin());
        ensure!(!in_use, "{} is used twice, and would be overwritten", path.display());
        taken.push(file);
    }
    Ok(())
}

/// Refuses a solve that would not fit, since the allocator would refuse it by aborting.
fn check_room(contender: Contender, columns: usize) -> Result<()> {
    // The history, then generous room for work space, the objective and the printed result.
    let vectors = 24
        + match contender {
            Contender::Guarded(k) | Contender::GuardedKnown(k) => 3 * k,
            Contender::Spgm(Memory::Last(k)) | Contender::Lbfgs(k) => 2 * k,
            Contender::Bfgs => 8 * columns.min(args::BFGS_COLUMNS),
            _ => 0,
        };
    let floats = vectors.saturating_mul(columns);
    ensure!(
        Vec::<f64>::new().try_reserve_exact(floats).is_ok(),
        "{columns} columns need about {:.1} GB, which cannot be allocated: check the file's largest index, or lower --memory",
        floats as f64 * 8e-9
    );
    Ok(())
}

fn load(args: &Args, contender: Contender) -> Result<(Problem, Vec<f64>)> {
    const STDIN: &str = "standard input";
    let is_stdin = |path: &Path| path == Path::new("-");
    ensure!(
        !(is_stdin(&args.file) && args.x0.as_deref().is_some_and(is_stdin)),
        "the data and --x0 cannot both be {STDIN}"
    );
    let reader = args.index_base.into_iter().fold(Reader::new(), |reader, base| reader.with_index_base(base));
    let reader = args.columns.into_iter().fold(reader, |reader, columns| reader.with_columns(columns));
    let dataset = if is_stdin(&args.file) {
        reader.read(STDIN, std::io::stdin())
    } else {
        reader.read_path(&args.file)
    }?;
    check_room(contender, dataset.columns())?;
    let start = match &args.x0 {
        Some(path) if is_stdin(path) => libsvm::read_vector(STDIN, std::io::stdin(), dataset.columns())?,
        Some(path) => libsvm::read_vector_path(path, dataset.columns())?,
        None => vec![0.0; dataset.columns()],
    };
    let loss = args.loss.unwrap_or_else(|| dataset.default_loss());
    let problem = Problem::new(loss, dataset)
        .with_context(|| format!("cannot use {} with the {loss} loss", args.file.display()))?;
    Ok((problem, start))
}

fn drive(
    method: &mut dyn Method,
    problem: &mut Problem,
    args: &Args,
    journal: &mut Journal<'_>,
) -> Result<Outcome> {
    method.set_stopping(Stopping::new().with_budget(args.max_evals)?.with_gradient_tolerance(args.tol)?);
    while method.ask().is_some() {
        let mut entry = Entry::default();
        step(method, &mut |x: &[f64], gradient: &mut [f64]| {
            entry.value = problem.evaluate(x, gradient)?;
            entry.gradient_norm = norm(gradient);
            anyhow::Ok(entry.value)
        })?;
        if INTERRUPTED.load(Ordering::Relaxed) {
            method.interrupt();
        }
        let solution = method.solution();
        let tau = solution.tau().filter(|_| solution.withdrawal().is_none());
        journal.record(Entry {
            best_value: solution.value(),
            certificate: solution.certificate(),
            tau,
            ..entry
        });
    }
    let solution = method.solution();
    Ok(Outcome {
        status: solution.status(),
        point: solution.point().to_vec(),
        value: solution.value(),
        gradient_norm: solution.gradient_norm(),
        evaluations: solution.evaluations(),
        certificate: solution.certificate(),
        withdrawal: solution.withdrawal(),
    })
}

/// A peer is stopped from inside the oracle, so that its budget counts evaluations as ours does.
fn drive_peer(
    peer: Contender,
    start: &[f64],
    problem: &mut Problem,
    args: &Args,
    journal: &mut Journal<'_>,
) -> Result<Outcome> {
    let mut best = Outcome {
        status: Status::Running,
        point: start.to_vec(),
        value: f64::INFINITY,
        gradient_norm: f64::INFINITY,
        evaluations: 0,
        certificate: None,
        withdrawal: None,
    };
    let mut first_gradient_norm = 0.0;
    peer.run(start, f64::NAN, Stopping::new(), &mut |x, gradient| {
        // A solver that has broken down asks for NaN points; that is no fault of the function.
        let going = best.status == Status::Running && norm(x).is_finite();
        let value = going.then(|| problem.evaluate(x, gradient).ok())??;
        let gradient_norm = norm(gradient);
        let converged = gradient_norm <= args.tol && value <= best.value + 32.0 * f64::EPSILON * value.abs();
        if best.evaluations == 0 {
            first_gradient_norm = gradient_norm;
        }
        if converged
            || (gradient_norm.is_finite() && (value, gradient_norm) < (best.value, best.gradient_norm))
        {
            best.point.copy_from_slice(x);
            (best.value, best.gradient_norm) = (value, gradient_norm);
        }
        best.evaluations += 1;
        journal.record(Entry { value, gradient_norm, best_value: best.value, ..Entry::default() });
        best.status = match () {
            () if converged && gradient_norm == 0.0 => Status::Minimizer,
            () if converged => Status::GradientTolerance,
            () if !(value + gradient_norm).is_finite() => Status::NonFinite,
            () if best.evaluations >= args.max_evals => Status::Budget,
            () if INTERRUPTED.load(Ordering::Relaxed) => Status::Interrupted,
            () => Status::Running,
        };
        (best.status == Status::Running).then_some(value)
    })?;
    if best.status == Status::Running {
        note(format_args!("note: {} gave up: its line search failed", peer.label()));
        let flat = best.gradient_norm <= 16.0 * f64::EPSILON.sqrt() * first_gradient_norm;
        best.status = if flat { Status::RoundingFloor } else { Status::Stalled };
    }
    Ok(best)
}
