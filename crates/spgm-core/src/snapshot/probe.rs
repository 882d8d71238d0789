//! Between the default probe and its stored form.

use super::records::{fill, require};
use super::{v1, v2};
use crate::probe::{LineSearch, Shy};
use crate::region::Region;
use crate::{Error, Memory, QuasiNewton};

/// No honest count of trials comes near this, and one that did could overflow.
const MOST_TRIALS: u64 = 1 << 32;

pub fn store(probe: &QuasiNewton) -> (v1::Probe, v2::Probe) {
    let (model, search) = (&probe.model, probe.search);
    let pairs = &model.pairs;
    let pair =
        |i: usize| (pairs.step(i).to_vec(), pairs.change(i).to_vec(), pairs.entries()[i].inverse_curvature);
    let base = v1::Probe {
        pairs: (0..pairs.len()).map(pair).collect(),
        diagonal: model.diagonal.to_vec(),
        uses_diagonal: model.uses_diagonal,
        scale: model.scale,
        base: probe.base.to_vec(),
        base_gradient: probe.base_gradient.to_vec(),
        base_value: probe.base_value,
        interpolated: probe.interpolated,
        step: search.step,
        trials: search.trials,
        short: search.short.map(Into::into),
        long: search.long.map(Into::into),
        failures: probe.failures,
    };
    let faces = probe.bounded.as_ref().map(|bounded| v2::Faces {
        target: bounded.faces.has_target.then(|| bounded.faces.target.to_vec()),
        shy: bounded.shy.steps().to_vec(),
        rejections: bounded.rejections,
    });
    let (orthant, rescaling, resume_step) =
        (probe.orthant.map(Into::into), probe.rescaling, probe.resume_step);
    (
        base,
        v2::Probe {
            least: model.retention.least,
            limit: model.retention.limit,
            orthant,
            rescaling,
            resume_step,
            faces,
        },
    )
}

pub fn restore(
    (stored, added): (v1::Probe, v2::Probe),
    probe: &mut QuasiNewton,
    region: &Region,
) -> Result<(), Error> {
    probe.fit(region);
    let model = &mut probe.model;
    require(
        stored.pairs.len() <= model.pairs.capacity() && stored.trials.max(stored.failures) < MOST_TRIALS,
    )?;
    for (step, change, inverse_curvature) in &stored.pairs {
        require(step.len() == probe.base.len() && change.len() == step.len())?;
        model.resume_pair([step, change], *inverse_curvature);
    }
    (model.uses_diagonal, model.scale) = (stored.uses_diagonal, stored.scale);
    (model.retention.least, model.retention.limit) =
        (Memory::Last(added.least).capacity()?, Memory::Last(added.limit).capacity()?);
    fill(&mut model.diagonal, &stored.diagonal)?;
    fill(&mut probe.base, &stored.base)?;
    fill(&mut probe.base_gradient, &stored.base_gradient)?;
    (probe.base_value, probe.interpolated, probe.failures) =
        (stored.base_value, stored.interpolated, stored.failures);
    let (short, long) = (stored.short.map(Into::into), stored.long.map(Into::into));
    probe.search = LineSearch { step: stored.step, trials: stored.trials, short, long };
    (probe.orthant, probe.rescaling, probe.resume_step) =
        (added.orthant.map(Into::into), added.rescaling, added.resume_step);
    if let Some((bounded, stored)) = probe.bounded.as_mut().zip(added.faces) {
        require(stored.shy.len() == probe.base.len() && stored.rejections < MOST_TRIALS)?;
        (bounded.faces.has_target, bounded.shy, bounded.rejections) =
            (stored.target.is_some(), Shy::new(stored.shy), stored.rejections);
        stored.target.map_or(Ok(()), |target| fill(&mut bounded.faces.target, &target))?;
    }
    Ok(())
}
