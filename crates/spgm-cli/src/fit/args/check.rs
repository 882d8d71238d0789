//! Options that do not go together.

use anyhow::Result;
use spgm_core::Memory;
use spgm_problems::{Fit, Loss};

use super::{Args, Weight};
use crate::fit::group;
use crate::fit::methods::MethodName;
use crate::source::{STDIN, is_stdin};
use crate::usage::require;

/// The extensions of picture formats that `--plot` does not write.
const OTHER_PICTURES: [&str; 12] =
    ["png", "jpg", "jpeg", "gif", "bmp", "webp", "tif", "tiff", "pdf", "eps", "ps", "svgz"];

impl Args {
    /// Refuses options that do not go together.
    pub fn check(&self, has_peers: bool) -> Result<()> {
        let (method, name) = (self.method(), self.method().name());
        require!(
            has_peers || self.peer().is_none(),
            "{name} is argmin's method, which `spgm` is built without: use `cargo xtask solve` in the repository"
        );
        require!(
            self.memory != Some(Memory::Full) || method != MethodName::Lbfgs,
            "--memory full is for the methods guarded and spgm: give {name} a number"
        );
        let Self { lower, upper, .. } = *self;
        require!(lower <= upper, "--lower {lower:?} is above --upper {upper:?}");
        require!(
            (self.terms().is_empty() && self.l1 != Weight::Auto) || method.takes_terms(),
            "--l1, --lower and --upper are for the guarded method, not for {name}"
        );
        require!(
            self.gap == 0.0 || self.peer().is_none(),
            "--gap needs a certificate, which {name} does not give"
        );
        require!(
            self.checkpoint.is_none() || method.takes_terms() || method == MethodName::Spgm,
            "--checkpoint is for the methods guarded and spgm, not for {name}"
        );
        self.loss.map_or(Ok(()), |loss| self.check_loss(loss))?;
        self.check_bundle()?;
        self.check_selection()?;
        if let Some(extension) = self.plot_extension() {
            require!(
                !OTHER_PICTURES.contains(&extension.as_str()),
                "--plot writes SVG, not {extension}: name the file .svg"
            );
        }
        self.check_streams()
    }

    fn check_loss(&self, loss: Loss) -> Result<()> {
        if !loss.fit().is_mean() {
            require!(!self.intercept, "the {loss} loss has no minimum with --intercept");
            require!(!self.mpi, "the {loss} loss is not a sum over the rows, so --mpi cannot share it out");
            require!(
                self.weights.is_none(),
                "the {loss} loss is not a sum over the rows, so it takes no --weights"
            );
            require!(
                self.test.is_none() && self.folds().is_none(),
                "the {loss} loss predicts no label, so --test and --cv have nothing to score"
            );
        }
        let relies_on_smoothness = match self.method() {
            MethodName::Spgm | MethodName::Ogm | MethodName::Gd => true,
            MethodName::Guarded | MethodName::Ufgm => self.smoothness.is_some(),
            MethodName::Lbfgs | MethodName::Bfgs | MethodName::Bundle => false,
        };
        require!(
            loss.fit() != Fit::Poisson || !relies_on_smoothness,
            "the poisson loss has no smoothness constant: use the guarded method, without --smoothness"
        );
        Ok(())
    }

    fn check_bundle(&self) -> Result<()> {
        let is_bundle = self.method() == MethodName::Bundle;
        require!(
            is_bundle == self.loss.is_some_and(|loss| !loss.fit().is_smooth()),
            "the bundle method is for the losses hinge and quantile, which are not smooth and take no other: leave out --method"
        );
        require!(
            !is_bundle || (self.tol.is_none() && self.smoothness.is_none()),
            "this loss is not smooth, so --tol and --smoothness have no meaning: use --gap"
        );
        require!(
            self.quantile.is_none() || self.loss == Some(Loss::Quantile),
            "--quantile is for --loss quantile"
        );
        Ok(())
    }

    fn check_selection(&self) -> Result<()> {
        let is_auto = [self.ridge, Some(self.l1)].map(|weight| weight == Some(Weight::Auto));
        require!(is_auto != [true; 2], "only one of --ridge and --l1 can be auto");
        require!(self.cv.is_none() || is_auto.contains(&true), "--cv needs --ridge auto or --l1 auto");
        require!(
            self.folds().is_none() || (!self.mpi && self.checkpoint.is_none()),
            "cross-validation runs in one process and is not saved: choose the weight first, \
             and then give it as a number with --mpi or --checkpoint"
        );
        Ok(())
    }

    fn check_streams(&self) -> Result<()> {
        let piped = self.inputs().filter(|path| is_stdin(path)).count();
        require!(piped <= 1, "only one of the data, --x0, --weights and --test can be {STDIN}");
        let is_piped = self.files.iter().any(|path| is_stdin(path));
        require!(!is_piped || self.files.len() == 1, "{STDIN} cannot be one of several part files");
        require!(
            !(self.mpi && (is_piped || self.test.iter().chain(&self.weights).any(|path| is_stdin(path)))),
            "with --mpi each rank reads its own rows, so they cannot come from {STDIN}"
        );
        Ok(())
    }

    pub fn warnings(&self) -> Vec<String> {
        let name = self.method().name();
        let has_memory =
            self.method().takes_terms() || matches!(self.method(), MethodName::Spgm | MethodName::Lbfgs);
        let warnings = [
            group::launched_ranks().filter(|_| !self.mpi).map(|ranks| {
                format!("this is one of {ranks} ranks, and without --mpi each of them does the whole job")
            }),
            (self.memory.is_some() && !has_memory).then(|| format!("--memory has no effect on {name}")),
            (self.smoothness.is_some() && self.peer().is_some())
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
}
