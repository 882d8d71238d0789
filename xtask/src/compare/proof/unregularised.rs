//! The real sets with an intercept and nothing stated: each is proved, or refused with its cause.

use anyhow::{Context, Result, ensure};
use spgm_core::{Method, NotEnclosed, Oracle, Stopping};
use spgm_problems::{Loss, Problem};

use crate::compare::listed::Row;
use crate::compare::report::{Ratios, count};
use crate::compare::{Args, LIMIT, RELATIVE_GAP, Task};
use crate::output::{self, print};
use crate::table::Table;

/// The L1 weight, as a share of the median size of the entries of the gradient at the start.
const L1_SHARE: f64 = 0.01;
/// The most columns that a refusal names in the table.
const NAMED: usize = 6;

/// What holds the coefficients. The intercept is always free.
#[derive(Clone, Copy)]
enum Restraint {
    None,
    L1,
    NonNegative,
}

pub fn run(rows: &[Row], args: &Args) -> Result<()> {
    let rows: Vec<&Row> =
        rows.iter().filter(|row| matches!(row.problem.loss(), Loss::Logistic | Loss::LeastSquares)).collect();
    for (suite, restraint) in [
        ("proof, unregularised", Restraint::None),
        ("proof, L1", Restraint::L1),
        ("proof, non-negative", Restraint::NonNegative),
    ] {
        print("")?;
        report(suite, &rows, restraint, args)?;
    }
    Ok(())
}

fn report(suite: &str, rows: &[&Row], restraint: Restraint, args: &Args) -> Result<()> {
    let mut table = Table::new([suite, "d", "reach", "end", "1.3·reach + 3d + 10", "outcome"]);
    let (mut ratios, mut proved, bar) = (Ratios::default(), 0, output::progress(rows.len() as u64, suite));
    for row in bar.wrap_iter(rows.iter()) {
        let mut problem = row.problem.clone().with_ridge(0.0)?.with_intercept();
        let result = study(&mut problem, restraint, args).context(row.name.clone())?;
        let (dimension, ended) = (problem.dimension(), result.ended as f64);
        let allowed = 1.3 * result.reached as f64 + 3.0 * dimension as f64 + 10.0;
        if result.refusal.is_none() {
            proved += 1;
            ratios.push("evaluations to prove / to reach", ended, result.reached as f64);
            ratios.push("evaluations to prove / (1.3·reach + 3d + 10)", ended, allowed);
        }
        let counts =
            [dimension, result.reached, result.ended, allowed as usize].map(|number| count(Some(number)));
        table.push(
            [row.name.clone()].into_iter().chain(counts).chain([result.refusal.unwrap_or("proved".into())]),
        );
    }
    bar.finish_and_clear();
    print(&table)?;
    ratios.print(suite)?;
    print(format_args!("{suite}: problems proved: {proved} of {}", rows.len()))
}

struct Outcome {
    /// The evaluations after which a run that proves nothing is within the gap of its last value.
    reached: usize,
    ended: usize,
    refusal: Option<String>,
}

fn study(problem: &mut Problem, restraint: Restraint, args: &Args) -> Result<Outcome> {
    let dimension = problem.dimension();
    let (start, mut gradient) = (vec![0.0; dimension], vec![0.0; dimension]);
    problem.evaluate(&start, &mut gradient)?;
    let list =
        |coefficient: f64, intercept: f64| [vec![coefficient; dimension - 1], vec![intercept]].concat();
    let mut sizes: Vec<f64> = gradient.iter().map(|g| g.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let method = Task::new(start).guarded(args.memory())?;
    let method = match restraint {
        Restraint::None => method,
        Restraint::L1 => method.with_l1_regularization(list(L1_SHARE * sizes[dimension / 2], 0.0))?,
        Restraint::NonNegative => method.with_bounds(list(0.0, f64::NEG_INFINITY), f64::INFINITY)?,
    };
    let budget = Stopping::new().with_budget(LIMIT as u64)?;
    let mut drive = |stopping: Stopping| -> Result<_> {
        let (mut method, mut values) = (method.clone().with_stopping(stopping), Vec::new());
        method.check_stopping()?;
        while let Some(x) = method.ask() {
            let value = problem.evaluate(x, &mut gradient)?;
            method.tell(value, &gradient)?;
            values.push(method.solution().value());
        }
        Ok((method, values))
    };
    let (plain, values) = drive(budget)?;
    let (least, gap) = (plain.solution().value(), RELATIVE_GAP * (values[0] - plain.solution().value()));
    let (proving, ended) = drive(budget.with_proved_gap_tolerance(gap)?)?;
    let solution = proving.solution();
    let proved = solution.certificate().and_then(|certificate| certificate.gap());
    ensure!(
        proved.is_none_or(|proved| solution.value() - proved <= least),
        "a value of {least:e} is below the proved bound"
    );
    let refusal = (!proved.is_some_and(|proved| proved <= gap)).then(|| {
        solution
            .not_enclosed()
            .map_or(solution.status().name().into(), |refusal| describe(refusal, dimension))
    });
    Ok(Outcome {
        reached: 1 + values.partition_point(|value| value - least > gap),
        ended: ended.len(),
        refusal,
    })
}

/// The cause, and the columns of the direction as the file numbers them.
fn describe(refusal: &NotEnclosed, dimension: usize) -> String {
    let moved = refusal.direction().into_iter().flatten().enumerate().filter(|(_, entry)| **entry != 0.0);
    let name =
        |(i, _): (usize, &f64)| if i + 1 == dimension { "intercept".into() } else { (i + 1).to_string() };
    let names: Vec<String> = moved.map(name).collect();
    let columns = if names.len() > NAMED { format!("{} variables", names.len()) } else { names.join(", ") };
    format!("{}: {columns}", refusal.cause().name())
}
