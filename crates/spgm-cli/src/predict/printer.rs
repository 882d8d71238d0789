//! Predictions as text: one a line, or a CSV table of probabilities.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, bail};
use spgm_problems::{Fit, predicted_class};

use super::predictor::Predictor;
use crate::output::Pending;
use crate::usage::require;

pub struct Printer<'a> {
    predictor: &'a Predictor,
    probabilities: bool,
    /// Each class as it is written, where it is all of its line.
    classes: Vec<Vec<u8>>,
    delimiter: u8,
    sink: BufWriter<Pending>,
    outputs: Vec<f64>,
    rows: u64,
    /// Why the rows were cut short.
    failure: Option<Failure>,
}

enum Failure {
    Overflow,
    Write(io::Error),
}

impl<'a> Printer<'a> {
    pub fn new(predictor: &'a Predictor, probabilities: bool, path: &Path) -> Result<Self> {
        let loss = predictor.loss;
        require!(
            !probabilities || matches!(loss.fit(), Fit::Logistic | Fit::Multinomial),
            "--probabilities needs a logistic or multinomial model, and this one has the {loss} loss"
        );
        let (sink, outputs) = (BufWriter::new(Pending::create(path)?), vec![0.0; predictor.outputs()]);
        let extension = path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        let delimiter = if extension.as_deref() == Some("tsv") { b'\t' } else { b',' };
        let line = |class: &String| match extension.as_deref() {
            Some("csv" | "tsv") => record([class], delimiter),
            _ => Ok(format!("{class}\n").into_bytes()),
        };
        let classes = predictor.classes.iter().map(line).collect::<io::Result<_>>()?;
        Ok(Self { predictor, probabilities, classes, delimiter, sink, outputs, rows: 0, failure: None })
    }

    /// Breaks on a failure, which `finish` reports, or once nobody reads the output.
    pub fn print(&mut self, row: impl Iterator<Item = (usize, f64)>) -> ControlFlow<()> {
        self.predictor.apply(row, &mut self.outputs);
        if self.predictor.loss.fit() == Fit::Poisson {
            self.outputs[0] = self.outputs[0].exp();
        }
        self.rows += 1;
        self.failure = match self.outputs.iter().all(|output| output.is_finite()) {
            true => self.write_header().and_then(|()| self.write()).err().map(Failure::Write),
            false => Some(Failure::Overflow),
        };
        self.flow()
    }

    /// The same for a row that cannot be predicted.
    pub fn print_missing(&mut self) -> ControlFlow<()> {
        self.rows += 1;
        let cells = if self.probabilities { self.classes.len() } else { 1 };
        let line = vec!["NA"; cells].join(&char::from(self.delimiter).to_string());
        self.failure =
            self.write_header().and_then(|()| writeln!(self.sink, "{line}")).err().map(Failure::Write);
        self.flow()
    }

    fn flow(&self) -> ControlFlow<()> {
        let has_ended = self.failure.is_some() || self.sink.get_ref().is_unread();
        if has_ended { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn write_header(&mut self) -> io::Result<()> {
        match self.probabilities && self.rows == 1 {
            true => self.sink.write_all(&record(&self.predictor.classes, self.delimiter)?),
            false => Ok(()),
        }
    }

    fn write(&mut self) -> io::Result<()> {
        let classes = &self.classes;
        if classes.is_empty() {
            return writeln!(self.sink, "{:?}", self.outputs[0]);
        } else if !self.probabilities {
            return self.sink.write_all(&classes[predicted_class(&self.outputs)]);
        }
        // The logistic model is the multinomial one whose first output is 0.
        let mut pair = [0.0, self.outputs[0]];
        let odds = if self.outputs.len() == 1 { &mut pair[..] } else { &mut self.outputs[..] };
        let largest = odds.iter().copied().fold(f64::MIN, f64::max);
        odds.iter_mut().for_each(|output| *output = (*output - largest).exp());
        let total: f64 = odds.iter().sum();
        for (class, odds) in odds.iter().enumerate() {
            let end = if class + 1 < classes.len() { self.delimiter.into() } else { '\n' };
            write!(self.sink, "{:?}{end}", odds / total)?;
        }
        Ok(())
    }

    pub fn finish(self, input: &str) -> Result<()> {
        let flushed = match self.failure {
            Some(Failure::Overflow) => bail!("{input}: the prediction for row {} overflows", self.rows),
            Some(Failure::Write(error)) => Err(error),
            None => self.sink.into_inner().map_err(|error| error.into_error()),
        };
        flushed.context("cannot write the predictions")?.commit()
    }
}

/// One line of a CSV file, in which each class is text.
fn record<'a>(classes: impl IntoIterator<Item = &'a String>, delimiter: u8) -> io::Result<Vec<u8>> {
    let mut line = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    line.write_record(classes.into_iter().map(|class| as_text(class)))?;
    line.into_inner().map_err(|error| error.into_error())
}

/// A spreadsheet runs a cell that starts with one of these signs as a formula, unless an apostrophe
/// comes first. One that splits at semicolons starts a cell after each. A number, such as `+1`, is safe.
fn as_text(class: &str) -> String {
    let guarded = |cell: &str| {
        let is_formula = cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        if is_formula { format!("'{cell}") } else { cell.to_owned() }
    };
    match class.parse::<f64>() {
        Ok(number) if number.is_finite() => class.to_owned(),
        _ => class.split(';').map(guarded).collect::<Vec<_>>().join(";"),
    }
}
