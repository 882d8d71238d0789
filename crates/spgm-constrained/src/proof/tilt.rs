//! Multipliers that give a single cut a better bound within a box.
//!
//! What is left of the gradient costs its size times the distance to the bound that it points to. On a simplex
//! the upper bounds are far and the lower ones near, so it pays to shift a row's multiplier until every slope
//! points to the near ones. Any multipliers of the right signs are sound.

use spgm_core::verify;

use super::cut::Cut;
use crate::run::Run;

/// The planned multipliers, each shifted where that helps. `cut` is the iterate's, with the planned ones.
pub(super) fn multipliers(run: &Run, region: &[[f64; 2]], mut cut: Cut) -> Vec<f64> {
    let (problem, x, mut multipliers) = (&run.problem, &run.current.x, run.step.on_rows.clone());
    for (index, multiplier) in
        multipliers.iter_mut().enumerate().filter(|(_, multiplier)| **multiplier != 0.0)
    {
        let (row, mut least, mut most) = (problem.row(&run.current, index), 0.0f64, 0.0f64);
        row.for_each(|i, entry| {
            if entry != 0.0 && region[i][0] < x[i] && x[i] < region[i][1] && problem.l1_weight(i) == 0.0 {
                let margin = 2.0 * cut.errors[i] / entry.abs();
                (least, most) =
                    (least.min(cut.slopes[i] / entry - margin), most.max(cut.slopes[i] / entry + margin));
            }
        });
        let fall = |shift: f64| {
            let mut sum = 0.0;
            row.for_each(|i, entry| {
                let term = [region[i][0].min(x[i]), region[i][1].max(x[i]), problem.l1_weight(i)];
                sum += verify::fall(term, x[i], cut.slopes[i] - shift * entry, cut.errors[i], 0.0);
            });
            (sum, shift)
        };
        let shifts = [0.0, least, most].into_iter().filter(|shift| shift.abs() < multiplier.abs());
        let shift = shifts.map(fall).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1);
        row.add_to(&mut cut.slopes, -shift);
        *multiplier += shift;
    }
    multipliers
}
