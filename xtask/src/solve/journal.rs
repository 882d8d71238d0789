//! What is recorded during a solve: the progress bar, the trace and the plot.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;
use spgm_core::Certificate;
use spgm_problems::Problem;

use super::Args;
use crate::contender::Contender;
use crate::output::{self, Pending};
use crate::plot::{Figure, Log, Panel, Series, Stroke, colour};

/// A plot keeps at most this many evaluations, evenly spaced, and the last.
const PLOTTED: usize = 2000;

/// One evaluation, and what the run had proved by then.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub value: f64,
    pub gradient_norm: f64,
    pub best_value: f64,
    pub certificate: Option<Certificate>,
    pub tau: Option<f64>,
}

pub struct Journal<'a> {
    args: &'a Args,
    started: Instant,
    bar: Option<ProgressBar>,
    /// A failure to write waits here for the end, so that it does not cost the run.
    trace: csv::Result<Option<csv::Writer<Pending>>>,
    kept: Vec<(u64, Entry)>,
    stride: u64,
    last: (u64, Entry),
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
            ])?;
        }
        let (started, last) = (Instant::now(), Default::default());
        Ok(Self { args, started, bar: None, trace: Ok(trace), kept: Vec::new(), stride: 1, last })
    }

    pub fn record(&mut self, entry: Entry) {
        let number = self.last.0 + 1;
        self.last = (number, entry);
        if (number - 1).is_multiple_of(self.stride) {
            self.kept.push(self.last);
        }
        if self.kept.len() > PLOTTED {
            self.stride *= 2;
            self.kept.retain(|(number, _)| (number - 1).is_multiple_of(self.stride));
        }
        if let Ok(Some(trace)) = &mut self.trace {
            let (bound, slack) = entry.certificate.map(|proof| (proof.bound(), proof.slack())).unzip();
            let row = (number, entry.value, entry.gradient_norm, bound, entry.tau, slack, entry.best_value);
            if let Err(error) = trace.serialize(row) {
                self.trace = Err(error);
            }
        }
        if self.bar.is_some() || self.started.elapsed() > Duration::from_millis(300) {
            let bar = self.bar.get_or_insert_with(|| output::progress(self.args.max_evals, "evaluations"));
            bar.set_position(number);
            if !bar.is_hidden() {
                bar.set_message(format!("f = {:.9e}, ‖g‖ = {:.1e}", entry.best_value, entry.gradient_norm));
            }
        }
    }

    pub fn clear_progress(&mut self) {
        self.bar = None;
    }

    pub fn close(mut self, contender: Contender, problem: &Problem) -> Result<()> {
        if let Some(path) = &self.args.plot {
            self.kept.push(self.last);
            self.kept.dedup_by_key(|(number, _)| *number);
            output::write_whole(path, self.figure(contender, problem).to_svg()?.as_bytes())?;
        }
        let Some(trace) = self.trace.context("cannot write the trace")? else { return Ok(()) };
        trace.into_inner().map_err(|error| anyhow!("cannot write the trace: {}", error.error()))?.commit()
    }

    fn figure(&self, contender: Contender, problem: &Problem) -> Figure {
        let series = |name: &str, stroke, y: &dyn Fn(&Entry) -> Option<f64>| Series {
            name: name.into(),
            colour: colour(contender),
            stroke,
            points: self
                .kept
                .iter()
                .filter_map(|(number, entry)| Some((*number as f64, y(entry)?)))
                .collect(),
        };
        let panel = |title: &str, y_label, series| Panel {
            title: title.into(),
            x_label: "evaluations",
            y_label,
            log: Log::Y,
            series,
        };
        let (label, least) = (contender.label(), self.last.1.best_value);
        let mut panels = vec![
            panel(
                "value",
                "f − least f found",
                vec![series(&label, Stroke::Solid, &|entry| Some(entry.best_value - least))],
            ),
            panel("gradient", "‖g‖", vec![series(&label, Stroke::Solid, &|entry| Some(entry.gradient_norm))]),
        ];
        let proved =
            series("proved bound", Stroke::Dashed, &|entry| entry.certificate.map(|proof| proof.bound()));
        if !proved.points.is_empty() {
            panels.push(panel("certificate", "coefficient of ‖x0 − x*‖²", vec![proved]));
        }
        let file = self.args.file.file_name().unwrap_or_default().to_string_lossy();
        Figure { title: format!("{file}: {} loss", problem.loss()), panels }
    }
}
