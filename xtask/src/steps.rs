//! `cargo xtask steps`: the cost of one step.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use spgm_core::Oracle;
use spgm_problems::{Instance, Problem, random_suite};

use crate::compare::{Entrant, Task};
use crate::contender::{Contender, SPGM, SPGM_10};
use crate::output::print;
use crate::table::{Table, geometric_mean};

/// The options of `cargo xtask steps`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The dimensions of the diagonal quadratic
    #[arg(long, value_name = "D,…", value_delimiter = ',', default_value = "32,512,10000,1000000,10000000",
        value_parser = clap::value_parser!(u32).range(32..=20_000_000))]
    dimensions: Vec<u32>,
    /// Leave out the paper's random problems
    #[arg(long)]
    own_time_only: bool,
    /// Time steps with bounds instead, beside basin's L-BFGS-B, up to 2 million variables
    #[arg(long)]
    bounds: bool,
}

/// Evaluations before timing starts, so that every history is full and its pages are touched.
const WARM_UP: usize = 13;
/// Beyond this many variables a round with bounds would take minutes.
const MAX_BOUNDED: usize = 2_000_000;
/// basin's compact variant is ten times slower than its other one from a few hundred variables on.
const MAX_COMPACT: usize = 10_000;

pub fn run(args: &Args) -> Result<()> {
    print(format_args!("Threads: {}. Memory 10; liblbfgs 6.\n", rayon::current_num_threads()))?;
    if args.bounds {
        return own_time_with_bounds(&args.dimensions);
    }
    own_time(&args.dimensions)?;
    if args.own_time_only { Ok(()) } else { paper_iterations() }
}

/// Calls `time` for each contender in turn, over and over, and keeps each one's least.
fn least<C: Copy, const N: usize>(
    contenders: [C; N],
    mut time: impl FnMut(C) -> Result<f64>,
) -> Result<[f64; N]> {
    let (clock, mut least, mut rounds) = (Instant::now(), [f64::INFINITY; N], 0);
    while clock.elapsed() < Duration::from_secs(if rounds < 3 { 40 } else { 1 }) {
        for (contender, least) in contenders.into_iter().zip(&mut least) {
            *least = least.min(time(contender)?);
        }
        rounds += 1;
    }
    Ok(least)
}

/// The solver's own microseconds per evaluation, on a diagonal quadratic whose minimiser is all ones.
fn step_time(entrant: Entrant, task: &Task) -> Result<f64> {
    let dimension = task.start.len();
    // Curvatures from 1 to 1e-4, shuffled so that no block of variables is special.
    let curvature: Vec<f64> =
        (0..dimension).map(|i| 1e-4f64.powf((i as f64 * 0.618_033_988_749_895).fract())).collect();
    let steps = if dimension > 100_000 { 20 } else { 60 };
    let (mut own, mut calls, mut returned) = (Duration::ZERO, 0usize, Instant::now());
    entrant.run(task, &mut |x, gradient| {
        if calls > WARM_UP + steps {
            return None;
        }
        if calls > WARM_UP {
            own += returned.elapsed();
        }
        let mut value = 0.0;
        for ((g, x), h) in gradient.iter_mut().zip(x).zip(&curvature) {
            *g = h * (x - 1.0);
            value += 0.5 * *g * (x - 1.0);
        }
        (calls, returned) = (calls + 1, Instant::now());
        (calls <= WARM_UP + steps).then_some(value)
    })?;
    ensure!(calls > WARM_UP + 1, "{} is done too soon to be timed at d = {dimension}", entrant.label());
    Ok(1e6 * own.as_secs_f64() / (calls - WARM_UP - 1) as f64)
}

fn row(dimension: usize, cells: impl Iterator<Item = f64>) -> impl Iterator<Item = String> {
    let cell =
        |x: f64| if x.is_finite() { format!("{x:.*}", if x < 100.0 { 2 } else { 0 }) } else { "-".into() };
    [dimension.to_string()].into_iter().chain(cells.map(cell))
}

fn own_time_with_bounds(dimensions: &[u32]) -> Result<()> {
    let entrants =
        [Entrant::Guarded(Some(10)), Entrant::Lbfgsb(10), Entrant::CompactLbfgsb(10), Entrant::Guarded(None)];
    let labels = entrants[..3].iter().map(|entrant| entrant.label());
    let ratios =
        ["guarded / fastest", "default memory / fastest", "guarded / without bounds"].map(String::from);
    let mut table = Table::new(["d".into()].into_iter().chain(labels).chain(ratios));
    for dimension in dimensions.iter().map(|d| *d as usize).filter(|d| *d <= MAX_BOUNDED) {
        let upper = (0..dimension).map(|i| if i % 3 == 0 { 0.5 } else { 2.0 }).collect();
        let open = Task::new(vec![0.0; dimension]);
        let boxed = Task { bounds: Some([vec![-1.0; dimension], upper]), ..Task::new(vec![0.0; dimension]) };
        let [guarded, port, compact, default] = entrants.map(|entrant| (entrant, &boxed));
        let runs = [guarded, (guarded.0, &open), port, compact, default];
        let [guarded, unbounded, port, compact, default] = least(runs, |(entrant, task)| match entrant {
            Entrant::CompactLbfgsb(_) if dimension > MAX_COMPACT => Ok(f64::INFINITY),
            _ => step_time(entrant, task),
        })?;
        let fastest = port.min(compact);
        let cells = [guarded, port, compact, guarded / fastest, default / fastest, guarded / unbounded];
        table.push(row(dimension, cells.into_iter()));
    }
    print(format_args!(
        "Own microseconds per evaluation in a box that holds a third of the variables:\n\n{table}"
    ))
}

fn own_time(dimensions: &[u32]) -> Result<()> {
    let contenders =
        [SPGM_10, Contender::Guarded(10), Contender::Lbfgs(10), Contender::Liblbfgs, Contender::Basin(10)];
    let ratios =
        ["SPGM-10 / fastest", "guarded / fastest", "SPGM-10 / argmin", "guarded / argmin", "read 1 vector"];
    let mut table = Table::new(
        ["d".into()].into_iter().chain(contenders.map(Contender::label)).chain(ratios.map(String::from)),
    );
    for dimension in dimensions.iter().map(|d| *d as usize) {
        let task = Task::new(vec![0.0; dimension]);
        let times = least(contenders, |contender| step_time(Entrant::Plain(contender), &task))?;
        let [spgm, guarded, argmin, liblbfgs, basin] = times;
        let fastest = argmin.min(liblbfgs).min(basin);
        let cells = times.into_iter().chain([
            spgm / fastest,
            guarded / fastest,
            spgm / argmin,
            guarded / argmin,
            streaming_read(20 * dimension) / 20.0,
        ]);
        table.push(row(dimension, cells));
    }
    print(format_args!("The solver's own microseconds per evaluation, on a diagonal quadratic:\n\n{table}"))
}

/// Microseconds to read `floats` numbers once, with the threads that the solvers have.
fn streaming_read(floats: usize) -> f64 {
    let data = vec![1u64; floats];
    let read = |block: &[u64]| block.iter().fold(0, |bits, x| bits ^ x);
    let once = |_| {
        let clock = Instant::now();
        let data = black_box(&data);
        black_box(if floats < 4_000_000 {
            read(data)
        } else {
            data.par_chunks(1 << 16).map(read).reduce(|| 0, |a, b| a ^ b)
        });
        1e6 * clock.elapsed().as_secs_f64()
    };
    (0..10).map(once).fold(f64::INFINITY, f64::min)
}

/// Seconds per iteration, oracle included, over the first `limit` evaluations or until the gradient
/// has fallen by the factor `fall`. That spares L-BFGS its failing line searches at the floor.
fn per_iteration(
    contender: Contender,
    problem: &mut Problem,
    instance: &Instance,
    limit: usize,
    fall: f64,
) -> Result<f64> {
    let (from, floor) = ((instance.start(), problem.smoothness()), std::cell::Cell::new((0.0, false)));
    let mut oracle = |x: &[f64], gradient: &mut [f64]| {
        let value = problem.evaluate(x, gradient)?;
        let norm = crate::suite::norm(gradient);
        let first = if floor.get().0 == 0.0 { norm } else { floor.get().0 };
        floor.set((first, norm < fall * first));
        anyhow::Ok(value)
    };
    let finish = contender.race(&mut oracle, from, limit, |_, _| floor.get().1)?;
    Ok(finish.time.as_secs_f64() / finish.iterations as f64)
}

fn paper_iterations() -> Result<()> {
    let mut table = Table::new([
        "d",
        "SPGM-10 / argmin L-BFGS",
        "worst",
        "SPGM-10 / OGM",
        "worst",
        "SPGM / OGM",
        "worst",
    ]);
    let suite: Vec<Instance> = random_suite().collect();
    for dimension in [32, 64, 128, 256, 512] {
        let mut ratios = [const { Vec::new() }; 3];
        for instance in suite.iter().filter(|instance| instance.start().len() == dimension) {
            let problem = &mut instance.problem().clone();
            let [spgm_10, lbfgs, ogm, spgm] =
                least([SPGM_10, Contender::Lbfgs(10), Contender::Ogm, SPGM], |contender| {
                    per_iteration(
                        contender,
                        problem,
                        instance,
                        300,
                        if contender == Contender::Lbfgs(10) { 1e-7 } else { 0.0 },
                    )
                })?;
            for (list, ratio) in ratios.iter_mut().zip([spgm_10 / lbfgs, spgm_10 / ogm, spgm / ogm]) {
                list.push(ratio);
            }
        }
        let cells = ratios.iter().flat_map(|list| {
            [geometric_mean(list.iter().copied()), list.iter().copied().fold(0.0, f64::max)]
        });
        table.push([dimension.to_string()].into_iter().chain(cells.map(|ratio| format!("{ratio:.2}"))));
    }
    print(format_args!(
        "Time per iteration, oracle included, over up to 300 on the six random families:\n\n{table}"
    ))
}
