//! Chooses the weight of a penalty by cross-validation, along a path from large weights to small.

mod fold;
mod grid;
mod split;

use anyhow::{Context, Result};
use serde::Serialize;
use spgm_core::check_room;

use self::fold::{Fold, Split};
use self::grid::Grid;
use super::args::{Args, Weight};
use super::data::Data;
use crate::output::{note, progress};
use crate::plot::{Log, Panel, Series, Stroke, palette};

/// The path may end after this many weights, a decade and a half, that gain nothing.
const PATIENCE: usize = 6;
/// A relative gain in the held-out loss that counts.
const GAIN: f64 = 1e-4;

/// The result of the cross-validation, with the keys that it has in the JSON.
#[derive(Serialize)]
pub struct Selection {
    pub penalty: &'static str,
    pub folds: usize,
    seed: u64,
    pub weight: f64,
    pub evaluations: u64,
    pub path: Vec<Step>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Step {
    pub weight: f64,
    /// The mean loss of the rows, each under the fit that did not see it, without penalties.
    pub loss: f64,
    /// Of that mean, from the spread of the folds.
    pub standard_error: f64,
}

impl Selection {
    pub fn run(args: &Args, data: &Data, folds: usize) -> Result<Self> {
        let rows = data.rows().context("there are no rows")?;
        let assignment = split::assign(rows, data.model.fit().is_classifier(), folds, args.seed)?;
        let grid = Grid::new(args, data, rows)?;
        check_room(folds, grid.null_point.len())
            .with_context(|| format!("cannot hold the fits of --cv {folds}"))?;
        let split = Split { data, rows, assignment, folds };
        let mut fits: Vec<Fold> = (0..folds).map(|fold| Fold::new(fold, &grid.null_point)).collect();

        let bar = progress((grid.weights.len() * folds) as u64, "cross-validation");
        let (mut path, mut to_beat, mut idle) = (Vec::new(), f64::INFINITY, 0);
        for &weight in &grid.weights {
            bar.set_message(format!("weight {weight:.2e}"));
            let mut losses = Vec::new();
            for fit in &mut fits {
                losses.push(fit.advance(args, &split, weight)?);
                bar.inc(1);
            }
            let step = Step::of(weight, &losses);
            path.push(step);
            (to_beat, idle) =
                if step.loss < to_beat { (step.loss * (1.0 - GAIN), 0) } else { (to_beat, idle + 1) };
            if idle >= PATIENCE && weight <= grid.all_enter {
                break;
            }
        }
        drop(bar);

        let unfinished: usize = fits.iter().map(|fit| fit.unfinished).sum();
        if unfinished > 0 {
            let all = path.len() * folds;
            note(format_args!(
                "warning: {unfinished} of the {all} fits of --cv stopped short of their minimum"
            ));
        }
        if idle == 0 {
            note("warning: the held-out loss still falls at the smallest weight that --cv tries");
        }
        // Of equal losses the first wins, which has the larger weight.
        let finite = path.iter().filter(|step| step.loss.is_finite());
        let best =
            finite.min_by(|a, b| a.loss.total_cmp(&b.loss)).context("every held-out loss overflows")?;
        Ok(Self {
            penalty: if args.l1 == Weight::Auto { "l1" } else { "ridge" },
            folds,
            seed: args.seed,
            weight: best.weight,
            evaluations: fits.iter().map(|fit| fit.evaluations).sum(),
            path,
        })
    }

    pub fn chosen(&self) -> Option<&Step> {
        self.path.iter().find(|step| step.weight == self.weight)
    }

    pub fn panel(&self) -> Panel {
        let curve = |errors: f64| {
            self.path.iter().map(move |step| (step.weight, step.loss + errors * step.standard_error))
        };
        let series =
            |name: &str, colour, stroke, points| Series { name: name.into(), colour, stroke, points };
        let chosen = self.chosen().map(|step| (step.weight, step.loss));
        Panel {
            title: format!("{}-fold cross-validation", self.folds),
            x_label: if self.penalty == "l1" { "L1 weight" } else { "ridge weight" },
            y_label: "held-out loss",
            log: Log::X,
            series: vec![
                series("held-out loss", palette::BLUE, Stroke::Solid, curve(0.0).collect()),
                series("± one standard error", palette::SKY, Stroke::Dashed, curve(1.0).collect()),
                series("± one standard error", palette::SKY, Stroke::Dashed, curve(-1.0).collect()),
                series("chosen weight", palette::BLACK, Stroke::Marked, chosen.into_iter().collect()),
            ],
        }
    }
}

impl Step {
    /// From each fold's held-out loss, and its part of the total weight.
    fn of(weight: f64, losses: &[(f64, f64)]) -> Self {
        let loss: f64 = losses.iter().map(|(loss, part)| part * loss).sum();
        let variance: f64 = losses.iter().map(|(own, part)| part * (own - loss).powi(2)).sum();
        Self { weight, loss, standard_error: (variance / (losses.len() - 1) as f64).sqrt() }
    }
}
