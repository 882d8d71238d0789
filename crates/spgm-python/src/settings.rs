//! Python's keywords as the core's settings.

use pyo3::prelude::*;
use spgm_core::{Error, Facts, Memory, Precision, Settings, Stopping};

use crate::convert::{Array, exception, per_variable};
use crate::model::Model;

/// The fields of `_settings.Rules`.
#[derive(FromPyObject)]
pub struct Rules {
    budget: Option<u64>,
    gradient_norm: f64,
    gap: f64,
    gtol: f64,
    ftol: f64,
    value_change: f64,
    confirm: bool,
}

impl Rules {
    pub fn stopping(&self) -> Result<Stopping, Error> {
        let rules = Stopping::new()
            .with_gradient_tolerance(self.gradient_norm)?
            .with_proved_gap_tolerance(self.gap)?
            .with_gradient_entry_tolerance(self.gtol)?
            .with_relative_value_tolerance(self.ftol)?
            .with_value_tolerance(self.value_change)?;
        let rules = if self.confirm { rules } else { rules.without_confirmation() };
        self.budget.into_iter().try_fold(rules, Stopping::with_budget)
    }
}

/// The fields of `_settings.Options`.
#[derive(FromPyObject)]
pub struct Options {
    rules: Rules,
    memory: Option<usize>,
    has_full_memory: bool,
    max_bytes: Option<usize>,
    diagonal: Option<Array>,
    warm_start: Option<Py<Model>>,
    smoothness: Option<f64>,
    bounds: Option<(Array, Array)>,
    l1: Option<Array>,
    strong_convexity: Option<Array>,
    floor: Option<f64>,
    flat_directions: usize,
    single_precision: bool,
}

impl Options {
    pub fn settings(&self, py: Python<'_>) -> PyResult<Settings> {
        let list = |array: Option<&Array>| array.map(|array| per_variable(py, array)).transpose();
        let (lower, upper) = self.bounds.as_ref().map(|(lower, upper)| (lower, upper)).unzip();
        let (bounds, l1) = (list(lower)?.zip(list(upper)?), list(self.l1.as_ref())?);
        let (diagonal, strong_convexity) =
            (list(self.diagonal.as_ref())?, list(self.strong_convexity.as_ref())?);
        let model = self.warm_start.as_ref().map(|model| model.get().look(py, spgm_core::Model::try_clone));
        let model = model.transpose()?;
        let memory = if self.has_full_memory { Some(Memory::Full) } else { self.memory.map(Memory::Last) };
        let precision = if self.single_precision { Precision::Single } else { Precision::Double };
        let fill = || -> Result<Settings, Error> {
            let facts = strong_convexity.into_iter().try_fold(Facts::new(), Facts::with_strong_convexity)?;
            let facts = facts.with_flat_directions(self.flat_directions);
            let mut settings = Settings::new()
                .with_stopping(self.rules.stopping()?)
                .with_precision(precision)
                .with_facts(self.floor.into_iter().try_fold(facts, Facts::with_floor)?);
            settings = memory.into_iter().try_fold(settings, Settings::with_memory)?;
            settings = self.max_bytes.into_iter().fold(settings, Settings::with_memory_in_bytes);
            settings = self.smoothness.into_iter().try_fold(settings, Settings::with_smoothness)?;
            settings =
                bounds.into_iter().try_fold(settings, |all, (lower, upper)| all.with_bounds(lower, upper))?;
            settings = l1.into_iter().try_fold(settings, Settings::with_l1_regularization)?;
            settings = diagonal.into_iter().try_fold(settings, Settings::with_diagonal_preconditioner)?;
            Ok(model.transpose()?.into_iter().fold(settings, Settings::with_warm_start))
        };
        fill().map_err(exception)
    }
}
