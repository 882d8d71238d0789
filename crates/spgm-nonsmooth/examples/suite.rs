//! Counts the evaluations that reach and that prove a relative gap of 1e-6, beside the smooth method with full memory.
//!
//! `cargo run --release -p spgm-nonsmooth --example suite -- LIBSVM_DIRECTORY [LEAST_VARIABLES MOST_VARIABLES]`

#[path = "../tests/common/mod.rs"]
mod common;

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use common::suite::{self, Case, Table};
use spgm_core::{Memory, Method, Settings, Stopping, step};

const RELATIVE_GAP: f64 = 1e-6;
const BUDGET: u64 = 5_000;

/// Reads a LIBSVM file, drops the columns that are constant, and adds an intercept.
fn read(path: &Path) -> Result<Table, Box<dyn Error>> {
    let mut table = Table::new();
    for line in std::fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?.lines()
    {
        let (mut words, mut row) = (line.split_whitespace(), Vec::new());
        let target = words.next().ok_or("an empty line")?.parse()?;
        for (index, value) in words.filter_map(|word| word.split_once(':')) {
            row.resize(index.parse::<usize>()? - 1, 0.0);
            row.push(value.parse()?);
        }
        table.push((row, target));
    }
    let at = |row: &[f64], j: usize| row.get(j).copied().unwrap_or(0.0);
    let width = table.iter().map(|(row, _)| row.len()).max().unwrap_or(0);
    let kept: Vec<usize> =
        (0..width).filter(|&j| table.iter().any(|(row, _)| at(row, j) != at(&table[0].0, j))).collect();
    Ok(table.iter().map(|(row, y)| (kept.iter().map(|&j| at(row, j)).chain([1.0]).collect(), *y)).collect())
}

fn cases(directory: &Path, wanted: impl Fn(usize) -> bool) -> Result<Vec<Case>, Box<dyn Error>> {
    type Fit = fn(&str, &Table) -> Case;
    let fits: [(&[&str], Fit); 5] = [
        (&["mpg_scale", "bodyfat_scale", "pyrim_scale"], |name, table| suite::quantile(name, table, 0.5)),
        (&["space_ga_scale", "housing_scale"], |name, table| suite::quantile(name, table, 0.9)),
        (&["svmguide1", "diabetes", "heart", "australian", "german.numer", "splice_scale"], |name, table| {
            suite::hinge(name, table, 0.0)
        }),
        (&["ionosphere_scale", "sonar_scale"], |name, table| suite::hinge(name, table, 1.0)),
        (&["mpg_scale", "housing_scale"], suite::minimax),
    ];
    let mut cases = suite::small();
    for (names, fit) in fits {
        for name in names {
            cases.extend(
                Some(read(&directory.join(name))?)
                    .filter(|table| wanted(table[0].0.len()))
                    .map(|table| fit(name, &table)),
            );
        }
    }
    for n in [50, 100, 200, 400].into_iter().filter(|n| wanted(*n)) {
        cases.push(suite::quantile("generated", &suite::regression(10 * n, n, 4), 0.5));
        if n <= 100 {
            cases.push(suite::minimax("generated", &suite::regression(5 * n, n, 5)));
            cases.extend([suite::eigenvalue(20, n), suite::assignment(n), suite::total_variation(n)]);
        }
    }
    cases.retain(|case| wanted(case.start.len()));
    cases.sort_by_key(|case| case.start.len());
    Ok(cases)
}

/// The case's function, which notes the first evaluation that is within `gap` of the minimum.
fn watched<'a>(
    case: &'a Case,
    gap: f64,
    reached: &'a mut Option<u64>,
) -> impl FnMut(&[f64], &mut [f64]) -> f64 + 'a {
    let mut count = 0;
    move |x, gradient| {
        let value = (case.function)(x, gradient);
        count += 1;
        *reached = reached.or((value - case.minimum <= gap).then_some(count));
        value
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let directory = arguments.first().ok_or("give the directory of the LIBSVM files")?;
    let size = |place: usize, default| arguments.get(place).map_or(Ok(default), |text| text.parse());
    let sizes = size(1, 1)?..=size(2, 100)?;
    let geometric_mean =
        |ratios: &[f64]| (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let (mut to_prove, mut to_peer, mut counts) = (Vec::new(), Vec::new(), Vec::new());
    println!(
        "| Problem | Variables | Smooth method: reached | Bundle: reached | proved | Seconds |\n|---|---|---|---|---|---|"
    );
    for case in cases(Path::new(directory), |n| sizes.contains(&n))? {
        let (gap, mut ours, mut theirs) = (RELATIVE_GAP * case.minimum.abs(), None, None);
        let (settings, clock) = (common::proving(gap).with_budget(BUDGET)?, Instant::now());
        let outcome = spgm_nonsmooth::minimize(&settings, &case.start, watched(&case, gap, &mut ours))?;
        let seconds = clock.elapsed().as_secs_f64();
        let peer =
            Settings::new().with_stopping(Stopping::new()).with_memory(Memory::Full)?.with_budget(BUDGET)?;
        let (mut peer, mut function) = (peer.guarded(&case.start)?, watched(&case, gap, &mut theirs));
        while peer.ask().is_some()
            && (peer.solution().evaluations() == 0 || peer.solution().value() - case.minimum > gap)
        {
            let Ok(_) = step(&mut peer, &mut function);
        }
        drop(function);
        if common::proved_gap(&outcome).is_some_and(|proved| proved < outcome.value() - case.minimum) {
            return Err(format!("a false gap on {}", case.name).into());
        }
        let show = |count: Option<u64>| count.map_or("never".into(), |count| count.to_string());
        let proved = if outcome.is_success() {
            outcome.evaluations().to_string()
        } else {
            outcome.status().name().into()
        };
        println!(
            "| {} | {} | {} | {} | {proved} | {seconds:.2} |",
            case.name,
            case.start.len(),
            show(theirs),
            show(ours)
        );
        counts.push(outcome.evaluations() as f64);
        to_prove.extend(ours.map(|ours| outcome.evaluations() as f64 / ours as f64));
        to_peer.extend(theirs.map(|theirs| outcome.evaluations() as f64 / theirs as f64));
    }
    let worst = to_prove.iter().copied().fold(0.0, f64::max);
    println!("\nEvaluations to prove the gap: {:.1} in the geometric mean.", geometric_mean(&counts));
    println!("Over those to reach it: {:.2}, at worst {worst:.2}.", geometric_mean(&to_prove));
    println!(
        "Over the smooth method's, on the {} that it reaches: {:.2}.",
        to_peer.len(),
        geometric_mean(&to_peer)
    );
    Ok(())
}
