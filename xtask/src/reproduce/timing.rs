//! The paper's table of seconds per iteration.

use anyhow::Result;

use super::{METHODS, Scale, label};
use crate::contender::Contender;
use crate::output;
use crate::suite::Case;
use crate::table::Table;

/// As in the paper, the mean over the six families of each run up to a scaled gap of 1e-9. An
/// iteration is one evaluation, for every method alike.
pub fn seconds_per_iteration(cases: &[Case], scale: Scale) -> Result<Table> {
    let dimensions: Vec<usize> =
        [32, 64, 128, 256, 512].into_iter().filter(|d| *d <= scale.dimension).collect();
    let mut table =
        Table::new(["method".into()].into_iter().chain(dimensions.iter().map(|d| format!("d = {d}"))));
    let methods: Vec<Contender> = METHODS.into_iter().chain([Contender::SpgmClarabel]).collect();
    let mut means = vec![vec![0.0; dimensions.len()]; methods.len()];
    for (column, &dimension) in
        output::progress(dimensions.len() as u64, "timing").wrap_iter(dimensions.iter().enumerate())
    {
        let cases: Vec<&Case> = cases.iter().filter(|case| case.start.len() == dimension).collect();
        for case in &cases {
            let (mut problem, target) = (case.problem.clone(), case.minimum + 1e-9 * case.unit());
            // The methods take turns, so that a slow spell of the machine hits all alike.
            let mut least = vec![f64::INFINITY; methods.len()];
            for _ in 0..scale.repeats {
                for (&method, least) in methods.iter().zip(&mut least) {
                    // BFGS does the same work at every step, and so much of it that a few steps tell.
                    let limit = if method == Contender::Bfgs { 30 } else { scale.evaluations };
                    let finish = method.race(&mut problem, case.from(), limit, |_, value| value <= target)?;
                    *least = least.min(finish.time.as_secs_f64() / finish.evaluations as f64);
                }
            }
            means.iter_mut().zip(least).for_each(|(row, least)| row[column] += least / cases.len() as f64);
        }
    }
    for (method, row) in methods.into_iter().zip(means) {
        table.push([label(method)].into_iter().chain(row.iter().map(|seconds| format!("{seconds:.2e}"))));
    }
    Ok(table)
}
