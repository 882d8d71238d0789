//! The same three solves with no gradient: ours, and basin's L-BFGS-B on its own forward differences.

use std::time::Instant;

use anyhow::Result;
use spgm_core::{Memory, Settings, Stopping};
use spgm_problems::testbed::TestFunction;

use super::solvers::{CALLS, Ending, FTOL, GTOL, Gradient, peer};

/// In the order of [`SOLVERS`](super::verdict::SOLVERS).
pub fn endings(function: &TestFunction, memory: Option<usize>) -> Result<[Ending; 3]> {
    let usual = Settings::new().with_budget(CALLS)?.with_bounds(&function.lower, &function.upper)?;
    let usual = memory.map(Memory::Last).into_iter().try_fold(usual, Settings::with_memory)?;
    let rules = Stopping::new().with_gradient_entry_tolerance(GTOL)?.with_relative_value_tolerance(FTOL)?;
    Ok([
        ours(function, &usual)?,
        ours(function, &usual.with_stopping(rules))?,
        peer(function, Gradient::ForwardDifferences),
    ])
}

fn ours(function: &TestFunction, settings: &Settings) -> Result<Ending> {
    let (began, mut unused) = (Instant::now(), function.start.clone());
    let outcome = settings.minimize_by_differences(&function.start, |x| function.evaluate(x, &mut unused))?;
    Ok(Ending {
        point: outcome.point().to_vec(),
        value: outcome.value(),
        calls: outcome.evaluations(),
        is_success: outcome.is_success(),
        status: outcome.status().name(),
        seconds: began.elapsed().as_secs_f64(),
    })
}
