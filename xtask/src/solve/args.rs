//! The options of `cargo xtask solve`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use spgm_core::{Memory, Stopping};
use spgm_problems::libsvm::IndexBase;
use spgm_problems::{Dataset, Loss, Penalty};

use super::terms::Terms;
use super::usage::require;
use crate::contender::Contender;

/// What messages call the input `-`.
pub const STDIN: &str = "standard input";
/// argmin's BFGS multiplies dense matrices of this order several times a step.
const BFGS_COLUMNS: usize = 5000;
/// The gradient tolerance, unless a gap is asked for.
const TOLERANCE: f64 = 1e-8;
/// The extensions of picture formats that `--plot` does not write.
const OTHER_PICTURES: [&str; 12] =
    ["png", "jpg", "jpeg", "gif", "bmp", "webp", "tif", "tiff", "pdf", "eps", "ps", "svgz"];

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A LIBSVM file, plain or compressed, or several with parts of the rows; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// logistic, multinomial, least-squares, ridge, huber-l2, huber-l1, log-sum-exp or moreau-max
    /// [default: logistic for two distinct labels, else least-squares]
    #[arg(long)]
    pub loss: Option<Loss>,
    /// Fit an intercept, which is never penalised nor bound
    #[arg(long)]
    pub intercept: bool,
    /// The term MU·‖x‖²/2 [default: 1/rows for logistic and multinomial, 1 for ridge, else 0]
    #[arg(long, value_name = "MU", value_parser = ridge, allow_hyphen_values = true)]
    pub ridge: Option<f64>,
    #[command(flatten)]
    pub terms: Terms,
    /// Score the result on these rows
    #[arg(long, value_name = "FILE")]
    pub test: Option<PathBuf>,
    /// lbfgs and bfgs are argmin's, and give no certificate
    #[arg(long, value_enum, default_value_t = MethodName::Guarded)]
    pub method: MethodName,
    /// Evaluations to remember; `full` is for spgm, and ends the run at 2000
    /// [default: guarded chooses its own, else 10]
    #[arg(long, value_name = "K|full", value_parser = memory)]
    pub memory: Option<Memory>,
    /// A Lipschitz constant of the gradient; `auto` computes it from the data
    /// [default: auto for spgm, ogm and gd, else none]
    #[arg(long, value_name = "L|auto", value_parser = smoothness, allow_hyphen_values = true)]
    smoothness: Option<Smoothness>,
    /// The start, as one number a line or the --json of an earlier solve [default: zero]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,
    /// The budget of evaluations, x0 included
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = clap::value_parser!(u64).range(1..))]
    pub max_evals: u64,
    /// Stop at this gradient norm; 0 turns it off [default: 1e-8, or 0 with --gap]
    #[arg(long, value_name = "G", value_parser = tolerance, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Stop once the value is proved to be within G of the minimum
    #[arg(long, value_name = "G", default_value_t = 0.0, hide_default_value = true, value_parser = gap, allow_hyphen_values = true)]
    pub gap: f64,
    /// Whether the file counts columns from 0 or from 1
    /// [default: as a comment declares, else 0 if index 0 occurs, else 1]
    #[arg(long, value_name = "0|1", value_parser = index_base)]
    pub index_base: Option<IndexBase>,
    /// The number of columns [default: up to the largest index]
    #[arg(long, value_name = "N", value_parser = columns)]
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
    /// Save the run here at intervals, and resume from here if the file exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time between saves [default: 1, or 20 times what a save takes if that is longer]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds)]
    pub checkpoint_every: Option<Duration>,
    /// Share the rows among the ranks of mpirun; needs the feature `mpi`
    #[arg(long)]
    pub mpi: bool,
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

    fn is_peer(self) -> bool {
        matches!(self, Self::Lbfgs | Self::Bfgs)
    }
}

#[derive(Clone, Copy, Debug)]
enum Smoothness {
    Auto,
    Given(f64),
}

impl Args {
    /// Refuses options that do not go together.
    pub fn check(&self) -> Result<()> {
        let (method, name) = (self.method, self.method.name());
        require!(
            self.memory != Some(Memory::Full) || !matches!(method, MethodName::Guarded | MethodName::Lbfgs),
            "--memory full is for --method spgm: give {name} a number"
        );
        let Terms { lower, upper, .. } = self.terms;
        require!(lower <= upper, "--lower {lower:?} is above --upper {upper:?}");
        require!(
            self.terms.is_empty() || method == MethodName::Guarded,
            "--l1, --lower and --upper are for the guarded method, not for {name}"
        );
        require!(
            self.gap == 0.0 || !method.is_peer(),
            "--gap needs a certificate, which {name} does not give"
        );
        require!(
            self.checkpoint.is_none() || matches!(method, MethodName::Guarded | MethodName::Spgm),
            "--checkpoint is for the methods guarded and spgm, not for {name}"
        );
        if let Some(loss) = self.loss.filter(|loss| !loss.fit().is_mean()) {
            require!(!self.intercept, "the {loss} loss has no minimum with --intercept");
            require!(!self.mpi, "the {loss} loss is not a sum over the rows, so --mpi cannot share it out");
            require!(
                self.test.is_none(),
                "the {loss} loss predicts no label, so --test has nothing to score"
            );
        }
        if let Some(extension) = self.plot_extension() {
            require!(
                !OTHER_PICTURES.contains(&extension.as_str()),
                "--plot writes SVG, not {extension}: name the file .svg"
            );
        }
        self.check_streams()
    }

    fn check_streams(&self) -> Result<()> {
        let piped = self.inputs().filter(|path| is_stdin(path)).count();
        require!(piped <= 1, "only one of the data, --x0 and --test can be {STDIN}");
        let is_piped = self.files.iter().any(|path| is_stdin(path));
        require!(!is_piped || self.files.len() == 1, "{STDIN} cannot be one of several part files");
        require!(
            !(self.mpi && (is_piped || self.test.as_deref().is_some_and(is_stdin))),
            "with --mpi each rank reads its own rows, so they cannot come from {STDIN}"
        );
        Ok(())
    }

    pub fn warnings(&self) -> Vec<String> {
        let name = self.method.name();
        let has_memory = matches!(self.method, MethodName::Spgm | MethodName::Guarded | MethodName::Lbfgs);
        let warnings = [
            (self.memory.is_some() && !has_memory).then(|| format!("--memory has no effect on {name}")),
            (self.smoothness.is_some() && self.method.is_peer())
                .then(|| format!("--smoothness has no effect on {name}")),
            self.plot_extension()
                .filter(|extension| extension != "svg")
                .map(|other| format!("--plot writes SVG, not {other}")),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn plot_extension(&self) -> Option<String> {
        Some(self.plot.as_ref()?.extension()?.to_string_lossy().to_lowercase())
    }

    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().chain(&self.x0).chain(&self.test)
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

    pub fn stopping(&self) -> Result<Stopping> {
        let stopping =
            Stopping::new().with_budget(self.max_evals)?.with_gradient_tolerance(self.tolerance())?;
        Ok(stopping.with_proved_gap_tolerance(self.gap)?)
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
            ("--l1", format!("{:e}", self.terms.l1)),
            ("--lower", format!("{:e}", self.terms.lower)),
            ("--upper", format!("{:e}", self.terms.upper)),
            ("--method", self.method.name()),
            ("--memory", memory),
            ("--smoothness", smoothness),
            ("--gap", format!("{:e}", self.gap)),
            ("--tol", format!("{:e}", self.tolerance())),
        ]
    }

    /// The method as the other commands know it, for its label and colour, and to run a peer.
    pub fn contender(&self) -> Contender {
        let memory = self.memory.unwrap_or_default();
        let k = memory.capacity().unwrap_or(Memory::CAP);
        match self.method {
            MethodName::Guarded if self.smoothness.is_some() => Contender::GuardedKnown(k),
            MethodName::Guarded => Contender::Guarded(k),
            MethodName::Spgm => Contender::Spgm(memory),
            MethodName::Ogm => Contender::Ogm,
            MethodName::Gd => Contender::GradientDescent,
            MethodName::Ufgm => Contender::Universal,
            MethodName::Lbfgs => Contender::Lbfgs(k),
            MethodName::Bfgs => Contender::Bfgs,
        }
    }

    /// The vectors that a peer will hold. Our methods report a lack of room, but a peer aborts.
    pub fn peer_vectors(&self, dimension: usize) -> Result<usize> {
        /// argmin's state, its line search and the cached evaluation.
        const WORK_VECTORS: usize = 16;
        Ok(match self.method {
            MethodName::Lbfgs => 2 * self.memory.unwrap_or_default().capacity()? + WORK_VECTORS,
            MethodName::Bfgs => {
                require!(
                    dimension <= BFGS_COLUMNS,
                    "bfgs keeps a dense matrix, and is limited to {BFGS_COLUMNS} columns: use guarded or lbfgs"
                );
                8 * dimension + WORK_VECTORS
            }
            _ => 0,
        })
    }

    /// The smoothness constant that the method is to be given, if any.
    pub fn smoothness(&self, compute: impl FnOnce() -> Result<f64>) -> Result<Option<f64>> {
        match (self.method, self.smoothness) {
            (MethodName::Lbfgs | MethodName::Bfgs, _) | (MethodName::Guarded | MethodName::Ufgm, None) => {
                Ok(None)
            }
            (_, Some(Smoothness::Given(smoothness))) => Ok(Some(smoothness)),
            (_, Some(Smoothness::Auto) | None) => compute().map(Some),
        }
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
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
    Stopping::new().with_gradient_tolerance(tolerance)?;
    Ok(tolerance)
}

fn gap(text: &str) -> Result<f64> {
    let gap = text.parse()?;
    Stopping::new().with_proved_gap_tolerance(gap)?;
    Ok(gap)
}

fn ridge(text: &str) -> Result<f64> {
    Ok(Penalty::none().with_ridge(text.parse()?)?.ridge())
}

fn columns(text: &str) -> Result<usize> {
    let columns = text.parse().ok().filter(|columns| (1..=Dataset::MAX_COLUMNS).contains(columns));
    columns.with_context(|| format!("give a number from 1 to {}", Dataset::MAX_COLUMNS))
}

fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

fn index_base(text: &str) -> Result<IndexBase> {
    match text {
        "0" => Ok(IndexBase::Zero),
        "1" => Ok(IndexBase::One),
        _ => bail!("give 0 or 1"),
    }
}
