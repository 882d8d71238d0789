//! The options of `cargo xtask solve`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::ValueEnum;
use spgm_core::Memory;
use spgm_problems::libsvm::IndexBase;
use spgm_problems::{Loss, Problem};

use crate::contender::Contender;
use crate::output::note;

/// argmin's BFGS multiplies dense matrices of this order several times a step.
pub const BFGS_COLUMNS: usize = 5000;

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A LIBSVM file, plain or compressed; `-` is standard input
    pub file: PathBuf,
    /// logistic, least-squares, ridge, huber-l2, huber-l1, log-sum-exp or moreau-max
    /// [default: logistic for two distinct labels, else least-squares]
    #[arg(long)]
    pub loss: Option<Loss>,
    /// lbfgs and bfgs are argmin's, and give no certificate
    #[arg(long, value_enum, default_value_t = MethodName::Guarded)]
    pub method: MethodName,
    /// Evaluations to remember; `full` is for spgm, and ends the run at 2000 [default: 10]
    #[arg(long, value_name = "K|full", value_parser = memory)]
    memory: Option<Memory>,
    /// A Lipschitz constant of the gradient; `auto` computes it from the data
    /// [default: auto for spgm, ogm and gd, else none]
    #[arg(long, value_name = "L|auto", value_parser = smoothness, allow_hyphen_values = true)]
    smoothness: Option<Smoothness>,
    /// The start, one number a line [default: zero]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,
    /// The budget of evaluations, x0 included
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = clap::value_parser!(u64).range(1..))]
    pub max_evals: u64,
    /// Stop at this gradient norm; 0 turns it off
    #[arg(long, value_name = "G", default_value = "1e-8", value_parser = tolerance, allow_hyphen_values = true)]
    pub tol: f64,
    /// Whether the file counts columns from 0 or from 1 [default: 0 if index 0 occurs, else 1]
    #[arg(long, value_name = "0|1", value_parser = index_base)]
    pub index_base: Option<IndexBase>,
    /// The number of columns [default: up to the largest index]
    #[arg(long, value_name = "N")]
    pub columns: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write a row per evaluation
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the run
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum MethodName {
    Guarded,
    Spgm,
    Ogm,
    Gd,
    Ufgm,
    Lbfgs,
    Bfgs,
}

impl MethodName {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug)]
enum Smoothness {
    Auto,
    Given(f64),
}

impl Args {
    /// The method that the options describe.
    pub fn contender(&self) -> Result<Contender> {
        let (name, memory) = (self.method.name(), self.memory.unwrap_or_default());
        let contender = match (self.method, memory) {
            (MethodName::Spgm, memory) => Contender::Spgm(memory),
            (MethodName::Guarded, Memory::Last(k)) if self.smoothness.is_some() => Contender::GuardedKnown(k),
            (MethodName::Guarded, Memory::Last(k)) => Contender::Guarded(k),
            (MethodName::Lbfgs, Memory::Last(k)) => Contender::Lbfgs(k),
            (MethodName::Guarded | MethodName::Lbfgs, _) => {
                bail!("--memory full is for --method spgm: give {name} a number")
            }
            (MethodName::Ogm, _) => Contender::Ogm,
            (MethodName::Gd, _) => Contender::GradientDescent,
            (MethodName::Ufgm, _) => Contender::Universal,
            (MethodName::Bfgs, _) => Contender::Bfgs,
        };
        if self.memory.is_some()
            && !matches!(self.method, MethodName::Spgm | MethodName::Guarded | MethodName::Lbfgs)
        {
            note(format_args!("warning: --memory has no effect on {name}"));
        }
        if self.smoothness.is_some() && matches!(self.method, MethodName::Lbfgs | MethodName::Bfgs) {
            note(format_args!("warning: --smoothness has no effect on {name}"));
        }
        Ok(contender)
    }

    /// The smoothness constant that the method is to be given, if any.
    pub fn smoothness(&self, problem: &Problem) -> Result<Option<f64>> {
        Ok(match (self.method, self.smoothness) {
            (MethodName::Bfgs, _) if problem.dimension() > BFGS_COLUMNS => {
                bail!(
                    "bfgs keeps a dense matrix, and is limited to {BFGS_COLUMNS} columns: use guarded or lbfgs"
                )
            }
            (MethodName::Lbfgs | MethodName::Bfgs, _) | (MethodName::Guarded | MethodName::Ufgm, None) => {
                None
            }
            (_, Some(Smoothness::Given(smoothness))) => Some(smoothness),
            (_, Some(Smoothness::Auto) | None) => Some(problem.smoothness()),
        })
    }
}

fn memory(text: &str) -> Result<Memory> {
    let Ok(k) = text.parse() else {
        return if text == "full" {
            Ok(Memory::Full)
        } else {
            bail!("give a number from 1 to {}, or `full`", Memory::CAP)
        };
    };
    Ok(Memory::Last(Memory::Last(k).capacity()?))
}

fn smoothness(text: &str) -> Result<Smoothness> {
    match text.parse() {
        Ok(smoothness) => Ok(Smoothness::Given(spgm_core::check_smoothness(smoothness)?)),
        Err(_) if text == "auto" => Ok(Smoothness::Auto),
        Err(_) => bail!("give a positive number, or `auto`"),
    }
}

fn tolerance(text: &str) -> Result<f64> {
    let tolerance = text.parse()?;
    spgm_core::Stopping::new().with_gradient_tolerance(tolerance)?;
    Ok(tolerance)
}

fn index_base(text: &str) -> Result<IndexBase> {
    match text {
        "0" => Ok(IndexBase::Zero),
        "1" => Ok(IndexBase::One),
        _ => bail!("give 0 or 1"),
    }
}
