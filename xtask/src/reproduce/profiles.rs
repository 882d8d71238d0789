//! The share of a suite that each method has solved.

use anyhow::Result;
use rayon::prelude::*;

use super::{METHODS, Scale, series};
use crate::output;
use crate::plot::{Figure, Log, Panel};
use crate::suite::Case;

const ACCURACIES: [f64; 3] = [1e-3, 1e-6, 1e-9];

pub fn solved(cases: &[Case], kind: &str, scale: Scale) -> Result<Figure> {
    let mut panels = ACCURACIES.map(|accuracy| Panel {
        title: format!("scaled gap ≤ {accuracy:e}"),
        x_label: "evaluations",
        y_label: "fraction solved",
        log: Log::X,
        series: Vec::new(),
    });
    let bar = output::progress((METHODS.len() * cases.len()) as u64, kind);
    for method in METHODS {
        // For each case, the first evaluation that reaches each accuracy.
        let firsts = |case: &Case| -> Result<[Option<usize>; 3]> {
            let targets = ACCURACIES.map(|accuracy| case.minimum + accuracy * case.unit());
            let values =
                method.values(&mut case.problem.clone(), case.from(), scale.evaluations, targets[2])?;
            bar.inc(1);
            Ok(targets.map(|target| values.iter().position(|value| *value <= target).map(|index| index + 1)))
        };
        let firsts: Vec<_> = cases.par_iter().map(firsts).collect::<Result<_>>()?;
        for (level, panel) in panels.iter_mut().enumerate() {
            let mut counts: Vec<usize> = firsts.iter().filter_map(|first| first[level]).collect();
            counts.sort_unstable();
            let share = |solved: usize| solved as f64 / cases.len() as f64;
            let mut points = vec![(1.0, 0.0)];
            for (before, &count) in counts.iter().enumerate() {
                points.extend([(count as f64, share(before)), (count as f64, share(before + 1))]);
            }
            points.push((scale.evaluations as f64, share(counts.len())));
            panel.series.push(series(method, points));
        }
    }
    let number = if kind == "random" { 4 } else { 5 };
    Ok(Figure {
        title: format!("Figure {number}. The fraction of {} {kind} instances solved", cases.len()),
        panels: panels.into(),
    })
}
