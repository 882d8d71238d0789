//! The suite `proof`: what it costs to prove a gap and not only to reach it.

mod unregularised;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use spgm_core::{Facts, GuardedSpgm, Method, Oracle, Status, Stopping};
use spgm_problems::{Loss, Problem};

use super::report::{Ratios, charged, count};
use super::{Args, LIMIT, RELATIVE_GAP, Task, listed};
use crate::output::{self, print};
use crate::suite::{Case, norm};
use crate::table::Table;

const TIMING: Duration = Duration::from_millis(100);

/// How much the solver is told.
#[derive(Clone, Copy, PartialEq)]
enum Told {
    Nothing,
    /// The strong convexity, and the range of an intercept.
    Facts,
    /// Those, and to stop on a proved gap.
    FactsAndGap,
}

struct Study {
    problem: Problem,
    memory: Option<usize>,
    minimum: f64,
    gap: f64,
}

/// The oracle's answers in one run, and the evaluations at which each goal was first met.
#[derive(Default)]
struct Run {
    answers: Vec<(f64, Vec<f64>)>,
    reached: Option<usize>,
    proved: Option<usize>,
    /// The goal `‖g‖²/2μ ≤ gap`.
    textbook: Option<usize>,
}

pub fn run(args: &Args) -> Result<()> {
    let all = listed::plain(args.data.as_deref())?;
    let rows: Vec<_> = all.iter().filter(|row| row.problem.loss() == Loss::Logistic).collect();
    let study = |problem, start_value: f64, minimum| Study {
        problem,
        memory: args.memory(),
        minimum,
        gap: RELATIVE_GAP * (start_value - minimum),
    };
    let plain =
        rows.iter().map(|row| Ok((&row.name, study(row.problem.clone(), row.start_value, row.minimum))));
    report("proof", plain, args)?;
    print("")?;
    let with_intercept = rows.iter().map(|row| {
        let problem = row.problem.clone().with_intercept();
        let start = vec![0.0; problem.dimension()];
        let case = Case::new(row.name.clone(), problem, start)?;
        Ok((&row.name, study(case.problem, case.start_value, case.minimum)))
    });
    report("proof, intercept", with_intercept, args)?;
    unregularised::run(&all, args)
}

fn report<'a>(
    suite: &str,
    studies: impl ExactSizeIterator<Item = Result<(&'a String, Study)>>,
    args: &Args,
) -> Result<()> {
    let counts = [suite, "reach, no μ", "reach", "prove", "‖g‖²/2μ, if no later"];
    let times = ["own µs, no μ", "own µs", "own µs, proving"].into_iter().filter(|_| !args.no_timing);
    let (mut table, mut ratios) = (Table::new(counts.into_iter().chain(times)), Ratios::default());
    let (bar, mut behind) = (output::progress(studies.len() as u64, suite), None);
    for study in bar.wrap_iter(studies) {
        let (name, mut study) = study?;
        let runs = [Told::Nothing, Told::Facts, Told::FactsAndGap].map(|told| study.record(told));
        let runs = runs.into_iter().collect::<Result<Vec<Run>>>().context(name.clone())?;
        let (bare, told, proving) = (&runs[0], &runs[1], &runs[2]);
        ratios.push("evaluations to prove / to reach", charged(proving.proved), charged(proving.reached));
        ratios.push("evaluations to reach, with μ / without", charged(told.reached), charged(bare.reached));
        if study.problem.intercept_range().is_none() {
            *behind.get_or_insert(0) += usize::from(charged(proving.textbook) < charged(proving.proved));
        }
        let mut row = vec![name.clone()];
        row.extend([bare.reached, proving.reached, proving.proved, proving.textbook].map(count));
        if !args.no_timing {
            let times @ [bare, told, proving] = study.own_times(&runs)?;
            ratios.push("own time per evaluation, with μ / without", told, bare);
            ratios.push("own time per evaluation, stopping on the gap / without μ", proving, bare);
            row.extend(times.map(|seconds| format!("{:.2}", 1e6 * seconds)));
        }
        table.push(row);
    }
    bar.finish_and_clear();
    print(&table)?;
    ratios.print(suite)?;
    behind.iter().try_for_each(|behind| {
        print(format_args!("{suite}: problems proved later than by ‖g‖²/2μ: {behind}"))
    })
}

impl Study {
    /// Makes the method, with what it is told worked out once.
    fn builder(&self, told: Told) -> Result<impl Fn() -> Result<GuardedSpgm> + use<>> {
        let (memory, dimension) = (self.memory, self.problem.dimension());
        let mut task = Task::new(vec![0.0; dimension]);
        if let Some((lower, upper)) = self.problem.intercept_range().filter(|_| told != Told::Nothing) {
            let side = |free: f64, last: f64| [vec![free; dimension - 1], vec![last]].concat();
            task.bounds = Some([side(f64::NEG_INFINITY, lower), side(f64::INFINITY, upper)]);
        }
        let facts = Facts::new().with_strong_convexity(self.problem.strong_convexities())?;
        let gap = if told == Told::FactsAndGap { self.gap } else { 0.0 };
        Ok(move || {
            let mut method = task.guarded(memory)?;
            if told != Told::Nothing {
                method.set_facts(facts.clone())?;
            }
            Ok(method.with_stopping(Stopping::new().with_proved_gap_tolerance(gap)?))
        })
    }

    /// Runs until the gap is proved, or only reached if no proof is asked for.
    fn record(&mut self, told: Told) -> Result<Run> {
        let (mut method, mut run) = (self.builder(told)?()?, Run::default());
        let convexity = self.problem.strong_convexity();
        while let Some(x) = method.ask().filter(|_| run.answers.len() < LIMIT) {
            let mut gradient = x.to_vec();
            let value = self.problem.evaluate(x, &mut gradient)?;
            let status = method.tell(value, &gradient)?;
            let now = |is_met: bool| is_met.then_some(run.answers.len() + 1);
            let (solution, textbook) = (method.solution(), norm(&gradient).powi(2) / (2.0 * convexity));
            let (gap, proved) =
                (solution.value() - self.minimum, solution.certificate().and_then(|c| c.gap()));
            // A listed minimum may have only 15 digits.
            ensure!(proved.is_none_or(|proved| gap <= proved + 2e-15), "the gap is {gap:e}, not {proved:?}");
            run.reached = run.reached.or(now(gap <= self.gap));
            run.proved = run.proved.or(now(proved.is_some_and(|proved| proved <= self.gap)));
            run.textbook = run.textbook.or(now(textbook <= self.gap));
            run.answers.push((value, gradient));
            if status != Status::Running || (told != Told::FactsAndGap && run.reached.is_some()) {
                break;
            }
        }
        Ok(run)
    }

    /// Seconds per evaluation with the oracle's answers replayed, which leaves the solver's own time.
    fn own_times(&self, runs: &[Run]) -> Result<[f64; 3]> {
        let builders =
            [self.builder(Told::Nothing)?, self.builder(Told::Facts)?, self.builder(Told::FactsAndGap)?];
        let (began, mut least) = (Instant::now(), [f64::INFINITY; 3]);
        while began.elapsed() < TIMING {
            for ((build, run), least) in builders.iter().zip(runs).zip(&mut least) {
                let clock = Instant::now();
                let mut method = build()?;
                for (value, gradient) in &run.answers {
                    method.ask().context("a replayed run ended early")?;
                    method.tell(*value, gradient)?;
                }
                *least = least.min(clock.elapsed().as_secs_f64() / run.answers.len() as f64);
            }
        }
        Ok(least)
    }
}
