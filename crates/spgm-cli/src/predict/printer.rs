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
        Ok(Self { predictor, probabilities, sink, outputs, rows: 0, failure: None })
    }

    /// Breaks on a failure, which `finish` reports, or once nobody reads the output.
    pub fn print(&mut self, row: impl Iterator<Item = (usize, f64)>) -> ControlFlow<()> {
        self.predictor.apply(row, &mut self.outputs);
        if self.predictor.loss.fit() == Fit::Poisson {
            self.outputs[0] = self.outputs[0].exp();
        }
        self.rows += 1;
        self.failure = match self.outputs.iter().all(|output| output.is_finite()) {
            true => self.write().err().map(Failure::Write),
            false => Some(Failure::Overflow),
        };
        let has_ended = self.failure.is_some() || self.sink.get_ref().is_unread();
        if has_ended { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn write(&mut self) -> io::Result<()> {
        let classes = &self.predictor.classes;
        if classes.is_empty() {
            return writeln!(self.sink, "{:?}", self.outputs[0]);
        } else if !self.probabilities {
            return writeln!(self.sink, "{}", classes[predicted_class(&self.outputs)]);
        }
        if self.rows == 1 {
            let mut header = csv::Writer::from_writer(Vec::new());
            header.write_record(classes.iter().map(|class| as_text(class)))?;
            self.sink.write_all(&header.into_inner().map_err(|error| error.into_error())?)?;
        }
        // The logistic model is the multinomial one whose first output is 0.
        let mut pair = [0.0, self.outputs[0]];
        let odds = if self.outputs.len() == 1 { &mut pair[..] } else { &mut self.outputs[..] };
        let largest = odds.iter().copied().fold(f64::MIN, f64::max);
        odds.iter_mut().for_each(|output| *output = (*output - largest).exp());
        let total: f64 = odds.iter().sum();
        for (class, odds) in odds.iter().enumerate() {
            write!(self.sink, "{:?}{}", odds / total, if class + 1 < classes.len() { ',' } else { '\n' })?;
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
