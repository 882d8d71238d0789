//! A fitted model, checked, and ready to be applied.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use spgm_problems::libsvm::IndexBase;
use spgm_problems::table::{Encoding, Schema, Style};
use spgm_problems::{Dataset, Fit, Loss};

use crate::model_file::{ModelFile, Variables};
use crate::output::note;
use crate::source::{is_stdin, name_of};

pub struct Predictor {
    pub loss: Loss,
    pub columns: usize,
    pub index_base: IndexBase,
    /// If it was fitted to a table.
    pub schema: Option<Schema>,
    pub style: Style,
    /// Without one, every feature is a number.
    pub encoding: Option<Encoding>,
    /// The classes as they were written; none for a regression.
    pub classes: Vec<String>,
    x: Variables,
}

impl Predictor {
    pub fn load(path: &Path) -> Result<Self> {
        let file = match is_stdin(path) {
            true => ModelFile::read(std::io::stdin(), u64::MAX),
            false => File::open(path).map_err(Into::into).and_then(|file| ModelFile::read(file, u64::MAX)),
        };
        let has_stopped_short = file.as_ref().is_ok_and(|(file, _)| file.converged == Some(false));
        let name = name_of(path);
        let predictor = file.and_then(Self::new).with_context(|| format!("cannot use {name} as a model"))?;
        if has_stopped_short {
            note(format_args!("warning: {name} is of a fit that did not converge"));
        }
        Ok(predictor)
    }

    fn new((file, x): (ModelFile, Variables)) -> Result<Self> {
        let loss: Loss = file.loss.context("it has no `loss`")?.parse()?;
        ensure!(loss.fit().is_mean(), "the {loss} loss predicts no label");
        let columns = file.columns.filter(|columns| (1..=Dataset::MAX_COLUMNS).contains(columns));
        let columns = columns.context("it has no valid `columns`")?;
        let labels = file.classes.unwrap_or_default();
        let classes = file.class_names.unwrap_or_else(|| labels.iter().map(ToString::to_string).collect());
        let suit_the_loss = match loss.fit() {
            Fit::Multinomial => classes.len() >= 2,
            fit => classes.len() == if fit.is_classifier() { 2 } else { 0 },
        };
        ensure!(suit_the_loss && classes.len() == labels.len(), "its classes do not suit the {loss} loss");
        ensure!(!classes.concat().contains(char::is_control), "a class has a control character");
        let index_base = if file.index_base == Some(0) { IndexBase::Zero } else { IndexBase::One };
        let (style, encoding) = (file.style.unwrap_or_default(), file.encoding);
        let predictor = Self { loss, columns, index_base, schema: file.table, style, encoding, classes, x };
        let length = predictor.outputs().saturating_mul(columns + usize::from(file.intercept.is_some()));
        ensure!(
            predictor.x.length() == length,
            "`x` has length {}, but must have length {length}",
            predictor.x.length()
        );
        Ok(predictor)
    }

    /// The number of linear functions of a row.
    pub fn outputs(&self) -> usize {
        if self.loss.fit() == Fit::Multinomial { self.classes.len() } else { 1 }
    }

    /// Their values on a row, summed in the order in which `fit` scores it.
    pub fn apply(&self, row: impl Iterator<Item = (usize, f64)>, outputs: &mut [f64]) {
        outputs.fill(0.0);
        for (column, value) in row {
            for (vector, output) in outputs.iter_mut().enumerate() {
                *output += value * self.x.at(vector * self.columns + column);
            }
        }
        let intercepts = outputs.len() * self.columns..self.x.length();
        outputs.iter_mut().zip(intercepts).for_each(|(output, intercept)| *output += self.x.at(intercept));
    }
}
