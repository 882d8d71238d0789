//! What is recorded during a solve: the progress bar, the trace and the plot.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;
use spgm_problems::Loss;

use super::args::Args;
use super::methods::MethodName;
use super::selection::Selection;
use super::standing::Standing;
use super::view::{Claims, View};
use crate::output::{self, Pending};
use crate::plot::{self, Log, Panel, Series, Stroke};

/// A plot keeps at most this many evaluations, evenly spaced, and the last.
const PLOTTED: usize = 2000;

/// One evaluation.
#[derive(Clone, Copy)]
pub struct Entry {
    pub value: f64,
    /// `None` if the function is not smooth.
    pub gradient_norm: Option<f64>,
}

/// One evaluation, and what the run had found and proved by then.
#[derive(Clone, Copy)]
struct Row {
    number: u64,
    entry: Entry,
    best_value: f64,
    claims: Claims,
}

pub struct Journal<'a> {
    args: &'a Args,
    started: Instant,
    bar: Option<ProgressBar>,
    /// A failure to write waits here for the end, so that it does not cost the run.
    trace: csv::Result<Option<csv::Writer<Pending>>>,
    kept: Vec<Row>,
    stride: u64,
    last: Option<Row>,
}

impl<'a> Journal<'a> {
    pub fn open(args: &'a Args) -> Result<Self> {
        let mut trace = args.trace.as_deref().map(Pending::create).transpose()?.map(csv::Writer::from_writer);
        if let Some(trace) = &mut trace {
            trace.write_record([
                "evaluation",
                "value",
                "gradient_norm",
                "bound",
                "tau",
                "slack",
                "best_value",
                "gap_bound",
            ])?;
        }
        Ok(Self {
            args,
            started: Instant::now(),
            bar: None,
            trace: Ok(trace),
            kept: Vec::new(),
            stride: 1,
            last: None,
        })
    }

    /// Whether a trace or a plot will show the evaluations.
    pub fn is_kept(&self) -> bool {
        self.args.trace.is_some() || self.args.plot.is_some()
    }

    /// `best` is where the run stands once it has taken in `entry`.
    pub fn record(&mut self, entry: Entry, best: &Standing<'_>, view: View<'_>) {
        let (number, best_value) = (best.evaluations, best.value * view.scales.value());
        let claims = if self.is_kept() { view.claims(best) } else { Claims::default() };
        self.last = Some(Row { number, entry, best_value, claims });
        if (number - 1).is_multiple_of(self.stride) {
            self.kept.extend(self.last);
        }
        if self.kept.len() > PLOTTED {
            self.stride *= 2;
            self.kept.retain(|row| (row.number - 1).is_multiple_of(self.stride));
        }
        if let Ok(Some(trace)) = &mut self.trace {
            let (Claims { bound, slack, gap }, tau) = (claims, best.tau);
            let row = (number, entry.value, entry.gradient_norm, bound, tau, slack, best_value, gap);
            if let Err(error) = trace.serialize(row) {
                self.trace = Err(error);
            }
        }
        if self.bar.is_some() || self.started.elapsed() > Duration::from_millis(300) {
            let bar = self.bar.get_or_insert_with(|| output::progress(self.args.max_evals, "evaluations"));
            bar.set_position(number);
            if !bar.is_hidden() {
                bar.set_message(format!("f = {best_value:.9e}"));
            }
        }
    }

    pub fn clear_progress(&mut self) {
        self.bar = None;
    }

    pub fn close(mut self, loss: Loss, selection: Option<&Selection>) -> Result<()> {
        // A finished checkpoint makes no evaluation, and must not wipe out the records of its run.
        let is_to_write = |path: &&PathBuf| self.last.is_some() || !path.is_file();
        let (plot, trace_path) =
            (self.args.plot.as_ref().filter(is_to_write), self.args.trace.as_ref().filter(is_to_write));
        self.kept.extend(self.last);
        self.kept.dedup_by_key(|row| row.number);
        // Each is written whatever becomes of the other.
        let plotted =
            plot.map_or(Ok(()), |path| output::write_whole(path, self.figure(loss, selection)?.as_bytes()));
        let traced = self.trace.context("cannot write the trace").and_then(|trace| {
            let Some(trace) = trace else { return Ok(()) };
            let trace =
                trace.into_inner().map_err(|error| anyhow!("cannot write the trace: {}", error.error()))?;
            trace_path.map_or(Ok(()), |_| trace.commit())
        });
        plotted.and(traced)
    }

    fn figure(&self, loss: Loss, selection: Option<&Selection>) -> Result<String> {
        let (label, colour) = self.args.legend();
        let series = |name: &str, stroke, y: &dyn Fn(&Row) -> Option<f64>| Series {
            name: name.into(),
            colour,
            stroke,
            points: self.kept.iter().filter_map(|row| Some((row.number as f64, y(row)?))).collect(),
        };
        let panel = |title: &str, y_label, series| Panel {
            title: title.into(),
            x_label: "evaluations",
            y_label,
            log: Log::Y,
            series,
        };
        let least = self.last.map_or(0.0, |row| row.best_value);
        let mut values = vec![series(&label, Stroke::Solid, &|row| Some(row.best_value - least))];
        let gap = series("proved gap", Stroke::Dashed, &|row| row.claims.gap);
        values.extend((!gap.points.is_empty()).then_some(gap));
        let mut panels = vec![panel("value", "f − least f found", values)];
        let norms = series(&label, Stroke::Solid, &|row| row.entry.gradient_norm);
        if self.args.method() != MethodName::Bundle {
            panels.push(panel("gradient", "‖g‖", vec![norms]));
        }
        let proved = series("proved bound", Stroke::Dashed, &|row| row.claims.bound);
        if !proved.points.is_empty() {
            panels.push(panel("certificate", "coefficient of ‖x0 − x*‖²", vec![proved]));
        }
        panels.splice(..0, selection.map(Selection::panel));
        let file =
            self.args.files.first().and_then(|file| file.file_name()).unwrap_or_default().to_string_lossy();
        plot::to_svg(&format!("{file}: {loss} loss"), &panels)
    }
}
