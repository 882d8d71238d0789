//! The suite `composite`: real regressions with bounds or an L1 term.

use anyhow::Result;

use super::report::{Ratios, charged, count, least, micros};
use super::{Args, Cache, Entrant, LIMIT, listed};
use crate::output::{self, print};
use crate::table::Table;

pub fn run(args: &Args, cache: &mut Cache) -> Result<()> {
    let (rows, memory) = (listed::composite(args.data.as_deref())?, args.peer_memory());
    let for_bounds = [args.ours(), Entrant::Lbfgsb(memory), Entrant::CompactLbfgsb(memory)];
    let for_l1 = [args.ours(), Entrant::ArgminOwlqn(memory), Entrant::LiblbfgsOwlqn];
    let mut tables = [for_bounds, for_l1].map(|entrants| {
        let labels = entrants.map(Entrant::label);
        let times = labels.clone().map(|label| format!("{label} µs")).into_iter().filter(|_| !args.no_timing);
        Table::new(["composite".to_owned(), "SciPy".into()].into_iter().chain(labels).chain(times))
    });
    let (mut ratios, mut by_kind, mut unsolved) = (Ratios::default(), Ratios::default(), 0);
    let bar = output::progress(rows.len() as u64, "composite");
    for row in bar.wrap_iter(rows.into_iter()) {
        let (kind, mut trial) = (row.kind.clone(), row.trial());
        let (entrants, table) =
            if trial.task.l1 > 0.0 { (for_l1, &mut tables[1]) } else { (for_bounds, &mut tables[0]) };
        let counts = entrants.iter().map(|e| trial.count(*e, LIMIT, cache)).collect::<Result<Vec<_>>>()?;
        // If no peer gets there, charging them the limit would flatter us, so that gives no ratio.
        let (ours, best) = (charged(counts[0]), least(counts[1..].iter().flatten().map(|n| *n as f64)));
        unsolved += usize::from(best.is_infinite());
        ratios.push_scipy(ours, trial.scipy);
        ratios.push("evaluations / best peer's", ours, best);
        by_kind.push(&format!("{kind} alone, to SciPy"), ours, trial.scipy.map_or(f64::NAN, |n| n as f64));
        by_kind.push(&format!("{kind} alone, to the best peer"), ours, best);

        let mut cells = vec![trial.name.clone(), count(trial.scipy)];
        cells.extend(counts.iter().copied().map(count));
        if !args.no_timing {
            let times = trial.times(&entrants, &counts)?;
            ratios.push("time / fastest peer's", times[0], least(times[1..].to_vec()));
            cells.extend(times.into_iter().map(micros));
        }
        table.push(cells);
    }
    bar.finish_and_clear();
    tables.iter().try_for_each(print)?;
    ratios.print("composite")?;
    print(format_args!("composite: problems that no peer solves, and so in no ratio to a peer: {unsolved}"))?;
    by_kind.print("composite")
}
