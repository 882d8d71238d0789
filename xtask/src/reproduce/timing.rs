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
    let methods = METHODS.into_iter().chain([Contender::SpgmClarabel]);
    for method in output::progress(METHODS.len() as u64 + 1, "timing").wrap_iter(methods) {
        // BFGS does the same work at every step, and so much of it that a few steps tell.
        let limit = if method == Contender::Bfgs { 50 } else { scale.evaluations };
        let mut row = vec![label(method)];
        for &dimension in &dimensions {
            let mut seconds = Vec::new();
            for case in cases.iter().filter(|case| case.start.len() == dimension) {
                let (mut problem, target) = (case.problem.clone(), case.minimum + 1e-9 * case.unit());
                let mut least = f64::INFINITY;
                for _ in 0..3 {
                    let finish = method.race(&mut problem, case.from(), limit, |_, value| value <= target)?;
                    least = least.min(finish.time.as_secs_f64() / finish.evaluations as f64);
                }
                seconds.push(least);
            }
            row.push(format!("{:.2e}", seconds.iter().sum::<f64>() / seconds.len() as f64));
        }
        table.push(row);
    }
    Ok(table)
}
