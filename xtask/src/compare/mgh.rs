//! The suite `mgh`: the Moré–Garbow–Hillstrom problems from 1, 10 and 100 times their starts.

use anyhow::Result;
use spgm_problems::testbed::{TestFunction, more_garbow_hillstrom};

use super::report::{Ratios, count};
use super::{Args, Cache, Entrant, Trial};
use crate::contender::Contender;
use crate::output::{self, print};
use crate::table::Table;

const EVALUATIONS: usize = 5000;
/// The local minima to which descent from the standard start usually leads.
const LOCAL_MINIMA: [(&str, f64); 3] =
    [("freudenstein-roth", 48.9842), ("biggs-exp6", 5.65565e-3), ("trigonometric", 2.79506e-5)];

pub fn run(args: &Args, cache: &mut Cache) -> Result<()> {
    let mut entrants = vec![args.ours()];
    entrants.extend(Entrant::lbfgs(args.peer_memory()));
    entrants.extend([Entrant::Plain(Contender::Bfgs), Entrant::BasinBfgs]);
    let mut table = Table::new(["mgh".into()].into_iter().chain(entrants.iter().map(|e| e.label())));
    let (mut solved, mut ratios) = (vec![0; entrants.len()], Ratios::default());
    let trials: Vec<Trial> = more_garbow_hillstrom().iter().flat_map(trials).collect();
    let (total, bar) = (trials.len(), output::progress(trials.len() as u64, "mgh"));
    for mut trial in bar.wrap_iter(trials.into_iter()) {
        let counts =
            entrants.iter().map(|e| trial.count(*e, EVALUATIONS, cache)).collect::<Result<Vec<_>>>()?;
        for ((entrant, solved), theirs) in entrants.iter().zip(&mut solved).zip(&counts) {
            *solved += usize::from(theirs.is_some());
            if let (Some(ours), Some(theirs), false) = (counts[0], theirs, entrant.is_ours()) {
                let what = format!("evaluations / {}'s, where both solve", entrant.label());
                ratios.push(&what, ours as f64, *theirs as f64);
            }
        }
        table.push([trial.name].into_iter().chain(counts.into_iter().map(count)));
    }
    bar.finish_and_clear();
    print(format_args!(
        "Here solved is f ≤ (1 + 1e-5)·f* + 1e-10 within {EVALUATIONS} evaluations, for the published f*.\n\n{table}"
    ))?;
    for (entrant, solved) in entrants.iter().zip(solved) {
        print(format_args!("mgh: solved by {}: {solved} of {total}", entrant.label()))?;
    }
    ratios.print("mgh")
}

/// The three starts, less any at which the function overflows.
fn trials(function: &TestFunction) -> Vec<Trial> {
    let local = LOCAL_MINIMA.iter().find(|(name, _)| *name == function.name).map(|(_, value)| *value);
    let trial = |factor: f64| {
        // A published minimum has six digits.
        let target = (1.0 + 1e-5) * local.or(function.minimum)? + 1e-10;
        let mut far = function.clone();
        (far.name, far.start) = (format!("{} ×{factor}", function.name), function.scaled_start(factor));
        far.evaluate(&far.start, &mut far.start.clone())
            .is_finite()
            .then(|| Trial::from_function(far, target))
    };
    [1.0, 10.0, 100.0].into_iter().filter_map(trial).collect()
}
