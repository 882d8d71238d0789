//! The options of `spgm fit`.

mod check;
mod values;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use plotters::style::RGBColor;
use spgm_core::{Memory, Stopping};
use spgm_problems::Loss;
use spgm_problems::libsvm::IndexBase;

pub use self::values::{Missing, Weight};
use self::values::{
    Smoothness, columns, gap, l1, lower, memory, quantile, ridge, seconds, smoothness, tolerance, upper,
};
use super::methods::{MethodName, Peer};
use super::scales::Scales;
use super::terms::Terms;
use crate::plot::palette;
use crate::source::{TABLES, TableArgs, index_base};

/// The number of folds for `auto` without `--cv`.
const FOLDS: usize = 5;
/// The gradient tolerance, of a run that is not scaled, unless a gap is asked for.
const TOLERANCE: f64 = 1e-8;

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A CSV, TSV or LIBSVM file, plain or compressed, or several with parts of the rows; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// logistic, multinomial, hinge, squared-hinge, least-squares, quantile, poisson, ridge, huber-l2, huber-l1,
    /// log-sum-exp or moreau-max
    /// [default: logistic for two distinct labels, multinomial for more words, else least-squares]
    #[arg(long)]
    pub loss: Option<Loss>,
    /// The level of --loss quantile [default: 0.5]
    #[arg(long, value_name = "Q", value_parser = quantile)]
    pub quantile: Option<f64>,
    /// Fit an intercept, which is never penalised nor bound
    #[arg(long)]
    pub intercept: bool,
    /// The term MU·‖x‖²/2 [default: 1/rows for the classifiers, 1 for ridge, else 0]
    #[arg(long, value_name = "MU|auto", value_parser = ridge, allow_hyphen_values = true)]
    ridge: Option<Weight>,
    /// Adds W·‖x‖₁
    #[arg(long, value_name = "W|auto", default_value = "0", hide_default_value = true, value_parser = l1, allow_hyphen_values = true)]
    pub l1: Weight,
    /// The penalty acts on columns divided by their standard deviations; coefficients stay in the file's units
    #[arg(long)]
    pub standardize: bool,
    /// Report them, for a least-squares, logistic or poisson fit without a penalty
    #[arg(long)]
    pub standard_errors: bool,
    /// A lower bound on every coefficient
    #[arg(long, value_name = "A", default_value_t = f64::NEG_INFINITY, hide_default_value = true, value_parser = lower, allow_hyphen_values = true)]
    pub lower: f64,
    /// An upper bound on every coefficient
    #[arg(long, value_name = "B", default_value_t = f64::INFINITY, hide_default_value = true, value_parser = upper, allow_hyphen_values = true)]
    pub upper: f64,
    /// Choose the weight that is `auto` by cross-validation with K folds [default: 5]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(2..))]
    cv: Option<u32>,
    /// The seed with which the rows are dealt out to the folds
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// One weight a row: a column of the table, or a file with one number a line
    #[arg(long, value_name = "NAME|FILE")]
    pub weights: Option<PathBuf>,
    /// Score the result on these rows
    #[arg(long, value_name = "FILE")]
    pub test: Option<PathBuf>,
    /// lbfgs and bfgs are argmin's: they give no certificate, and only `cargo xtask solve` has them
    /// [default: bundle for the losses hinge and quantile, else guarded]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
    /// Evaluations to remember; `full` keeps all, and ends a run of spgm at 2000
    /// [default: guarded chooses its own, else 10]
    #[arg(long, value_name = "K|full", value_parser = memory)]
    pub memory: Option<Memory>,
    /// A Lipschitz constant of the gradient; `auto` computes it from the data
    /// [default: auto for spgm, ogm and gd, else none]
    #[arg(long, value_name = "L|auto", value_parser = smoothness, allow_hyphen_values = true)]
    smoothness: Option<Smoothness>,
    /// The start, as one number a line or the JSON of an earlier fit [default: zero]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,
    /// The budget of evaluations, x0 included
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = clap::value_parser!(u64).range(1..))]
    pub max_evals: u64,
    /// Stop at this gradient norm; 0 turns it off [default: a proved gap of 1e-9 of the value; 1e-8 for
    /// the other methods]
    #[arg(long, value_name = "G", value_parser = tolerance, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Stop once the value is proved to be within G of the minimum
    #[arg(long, value_name = "G", default_value_t = 0.0, hide_default_value = true, value_parser = gap, allow_hyphen_values = true)]
    pub gap: f64,
    /// Whether a LIBSVM file counts columns from 0 or from 1
    /// [default: as a comment declares, else 0 if index 0 occurs, else 1]
    #[arg(long, value_name = "0|1", value_parser = index_base)]
    pub index_base: Option<IndexBase>,
    /// The number of columns of a LIBSVM file [default: up to the largest index]
    #[arg(long, value_name = "N", value_parser = columns)]
    pub columns: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write that JSON to a file, whole or not at all
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write a row per evaluation
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the run, and the scores of any cross-validation
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Save the run here at intervals, and resume from here if the file exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time between saves [default: 1, or 20 times what a save takes if that is longer]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds)]
    pub checkpoint_every: Option<Duration>,
    /// Share the rows among the ranks of mpirun; needs the feature `mpi`
    #[arg(long)]
    pub mpi: bool,
    #[command(flatten)]
    pub table: TableArgs,
    /// Columns of numbers to read as categories; text and TRUE/FALSE need no option
    #[arg(long, value_name = "NAME|NUMBER", help_heading = TABLES)]
    pub categorical: Vec<String>,
    /// What becomes of a row with a missing value
    #[arg(long, value_name = "drop|error", value_enum, default_value_t = Missing::Drop, hide_possible_values = true, help_heading = TABLES)]
    pub missing: Missing,
}

impl Args {
    pub fn method(&self) -> MethodName {
        let is_smooth = self.loss.is_none_or(|loss| loss.fit().is_smooth());
        self.method.unwrap_or(if is_smooth { MethodName::Guarded } else { MethodName::Bundle })
    }

    /// Whether any option was given that only a table can use.
    pub fn has_table_options(&self) -> bool {
        self.table.is_given() || !self.categorical.is_empty()
    }

    /// Whether a ridge term will be chosen.
    pub fn has_auto_ridge(&self) -> bool {
        self.ridge == Some(Weight::Auto)
    }

    /// The L1 term and the bounds. Until an L1 weight is chosen there is none.
    pub fn terms(&self) -> Terms {
        let l1 = if let Weight::Given(weight) = self.l1 { weight } else { 0.0 };
        Terms { l1, lower: self.lower, upper: self.upper }
    }

    pub fn given_ridge(&self) -> Option<f64> {
        if let Some(Weight::Given(weight)) = self.ridge { Some(weight) } else { None }
    }

    /// The number of folds, if a weight is to be chosen.
    pub fn folds(&self) -> Option<usize> {
        let is_auto = self.ridge == Some(Weight::Auto) || self.l1 == Weight::Auto;
        is_auto.then(|| self.cv.map_or(FOLDS, |folds| folds as usize))
    }

    /// The context of an error in putting `loss` on the rows.
    pub fn unusable(&self, loss: Loss) -> String {
        format!("cannot use {} with the {loss} loss", self.data_name())
    }

    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().chain(&self.x0).chain(&self.test).chain(&self.weights)
    }

    /// What messages call the training data.
    pub fn data_name(&self) -> String {
        match &self.files[..] {
            [first, .., last] => format!("{} to {}", first.display(), last.display()),
            files => files.iter().map(|file| file.display().to_string()).collect(),
        }
    }

    /// The gradient tolerance.
    pub fn tolerance(&self) -> f64 {
        self.tol.unwrap_or(if self.gap > 0.0 { 0.0 } else { TOLERANCE })
    }

    /// Whether the columns are centred and scaled for the method. A tolerance on the gradient and a smoothness
    /// constant are in the file's units, and the other methods and the paper's test functions are for comparison.
    pub fn is_scaled(&self) -> bool {
        self.method().takes_terms()
            && self.smoothness.is_none()
            && self.tol.is_none_or(|tolerance| tolerance == 0.0)
            && self.loss.is_none_or(|loss| loss.fit().is_mean())
    }

    /// Whether the options leave it to the [`Goal`](super::goal::Goal) to end the run.
    pub fn has_default_goal(&self) -> bool {
        self.is_scaled() && self.tol.is_none() && self.gap == 0.0
    }

    /// The rules that the options give, for a method with these `scales`.
    pub fn stopping(&self, scales: &Scales) -> Result<Stopping> {
        let stopping =
            Stopping::new().with_budget(self.max_evals)?.with_gradient_tolerance(self.tolerance())?;
        let gap =
            if self.gap > 0.0 { (self.gap / scales.value()).clamp(f64::from_bits(1), f64::MAX) } else { 0.0 };
        Ok(stopping.with_proved_gap_tolerance(gap)?)
    }

    /// The options that shape a run and have no default from the data. The budget is not one.
    pub fn settings(&self) -> [(&'static str, String); 9] {
        let memory = self.memory.map_or("default".into(), |memory| match memory {
            Memory::Last(k) => k.to_string(),
            _ => "full".into(),
        });
        let smoothness = self.smoothness.map_or("default".into(), |smoothness| match smoothness {
            Smoothness::Auto => "auto".into(),
            Smoothness::Given(smoothness) => format!("{smoothness:e}"),
        });
        [
            ("--intercept", if self.intercept { "on" } else { "off" }.into()),
            ("--l1", format!("{:e}", self.terms().l1)),
            ("--lower", format!("{:e}", self.lower)),
            ("--upper", format!("{:e}", self.upper)),
            ("--method", self.method().name()),
            ("--memory", memory),
            ("--smoothness", smoothness),
            ("--gap", format!("{:e}", self.gap)),
            ("--tol", format!("{:e}", self.tolerance())),
        ]
    }

    /// The method, if it is another crate's.
    pub fn peer(&self) -> Option<Peer> {
        match self.method() {
            MethodName::Lbfgs => {
                Some(Peer::Lbfgs(self.memory.unwrap_or_default().capacity().unwrap_or(Memory::CAP)))
            }
            MethodName::Bfgs => Some(Peer::Bfgs),
            _ => None,
        }
    }

    /// The name and the colour that the method has in the project's figures.
    pub fn legend(&self) -> (String, RGBColor) {
        let (name, colour) = match (self.method(), self.memory.unwrap_or_default()) {
            (MethodName::Spgm, Memory::Last(k)) => return (format!("SPGM-{k}"), palette::SKY),
            (MethodName::Spgm, _) => ("SPGM", palette::BLUE),
            (MethodName::Guarded, _) if self.smoothness.is_some() => ("guarded, L given", palette::VERMILION),
            (MethodName::Guarded, _) => ("guarded", palette::VERMILION),
            (MethodName::Bundle, _) => ("bundle", palette::VERMILION),
            (MethodName::Ogm, _) => ("OGM", palette::ORANGE),
            (MethodName::Gd, _) => ("gradient descent", palette::BLACK),
            (MethodName::Ufgm, _) => ("universal", palette::GREY),
            (MethodName::Lbfgs, _) => ("argmin L-BFGS", palette::GREEN),
            (MethodName::Bfgs, _) => ("argmin BFGS", palette::PURPLE),
        };
        (name.into(), colour)
    }

    /// The smoothness constant that the method is to be given, if any.
    pub fn smoothness(&self, compute: impl FnOnce() -> Result<f64>) -> Result<Option<f64>> {
        match (self.method(), self.smoothness) {
            (MethodName::Lbfgs | MethodName::Bfgs | MethodName::Bundle, _)
            | (MethodName::Guarded | MethodName::Ufgm, None) => Ok(None),
            (_, Some(Smoothness::Given(smoothness))) => Ok(Some(smoothness)),
            (_, Some(Smoothness::Auto) | None) => compute().map(Some),
        }
    }
}
