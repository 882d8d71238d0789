//! The function being minimised, whether one process or many compute it.

use anyhow::Result;

/// A value and a gradient, as an oracle that can be handed on without its type.
pub type Objective<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<f64> + 'a;
