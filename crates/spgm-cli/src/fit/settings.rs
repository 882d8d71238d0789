//! What the method is told about a model: its bounds, its L1 term and the facts that prove a gap.

use anyhow::Result;
use spgm_core::{Facts, Settings};
use spgm_problems::Model;

use super::args::Args;
use super::scales::Scales;
use super::terms::Terms;

pub struct Statement<'a> {
    pub model: &'a Model,
    pub terms: Terms,
    /// Those of the columns, or none if they are the file's.
    pub units: &'a [f64],
    pub scales: &'a Scales,
    /// Whether redundant variables are to be fixed, for a proof from convexity alone.
    pub seeks_proof: bool,
}

impl Statement<'_> {
    /// All but the stopping rules and the smoothness. `start` is in the model's units.
    pub fn settings(&self, args: &Args, start: &[f64]) -> Result<Settings> {
        let mut settings = Settings::new().with_facts(self.facts()?);
        settings = args.memory.into_iter().try_fold(settings, Settings::with_memory)?;
        if let Some((lower, upper)) = self.bounds(start).filter(|_| args.method().takes_terms()) {
            settings = settings.with_bounds(self.scales.enter(lower), self.scales.enter(upper))?;
        }
        if let Some(mut weights) = self.terms.weights(self.model) {
            self.scales.enter_slopes(&mut weights);
            weights.iter_mut().for_each(|weight| *weight = weight.min(f64::MAX));
            settings = settings.with_l1_regularization(weights)?;
        }
        Ok(settings)
    }

    fn bounds(&self, start: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let Self { model, terms, units, .. } = *self;
        let mut bounds = terms.bounds(model, units, start);
        // Where the intercepts have a range, fixing one does not save evaluations, and can cost many.
        let is_fixing = self.seeks_proof && terms.intercept_range(model, units).is_none();
        for variable in terms.redundant(model).filter(|_| is_fixing) {
            let unbounded = || (vec![f64::NEG_INFINITY; start.len()], vec![f64::INFINITY; start.len()]);
            let (lower, upper) = bounds.get_or_insert_with(unbounded);
            (lower[variable], upper[variable]) = (start[variable], start[variable]);
        }
        bounds
    }

    fn facts(&self) -> Result<Facts> {
        let Self { model, scales, .. } = *self;
        let facts = match model.penalty().ridge() {
            0.0 => Facts::new(),
            // One number stands for all, and saves a vector.
            ridge if scales.is_none() && model.dimension() == model.coefficients() => {
                Facts::new().with_strong_convexity(ridge)?
            }
            _ => {
                let mut convexities = model.strong_convexities();
                scales.enter_slopes(&mut convexities);
                Facts::new().with_strong_convexity(scales.leave(convexities))?
            }
        };
        Ok(model
            .floor()
            .map(|floor| floor / scales.value())
            .into_iter()
            .try_fold(facts, Facts::with_floor)?)
    }
}
