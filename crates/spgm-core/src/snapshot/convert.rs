//! Between the running methods and the current format.

use spgm_subproblem::ActiveSet;

use super::v1;
use crate::guard::{Phase, Schedule, UnknownSmoothness};
use crate::probe::{LineSearch, Trial};
use crate::proof::{Anchor, Bundle, Combination, Row};
use crate::run::{Best, Findings, Run, Sample, Watch};
use crate::{Error, GuardedSpgm, Memory, Precision, QuasiNewton, Spgm, Status, Stopping, Withdrawal};

/// Conversions both ways between a type and a stored one with the same fields. A field added to
/// the former stops the build here, rather than changing the format.
macro_rules! mirror {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl From<$name> for v1::$name {
            fn from($name { $($field),* }: $name) -> Self {
                Self { $($field),* }
            }
        }

        impl From<v1::$name> for $name {
            fn from(v1::$name { $($field),* }: v1::$name) -> Self {
                Self { $($field),* }
            }
        }
    )*};
}

mirror! {
    Row { weight, level, offset, norm, value_error, slope_error, projection }
    Sample { number, value, gradient_norm, slope, projection, point_norm, distance, allowance }
    Stopping { budget, gradient, value, gap, radius }
    Trial { step, rise, slope }
    Watch { record_gradient_norm, idle, flat, calm, non_finite }
}

const INCONSISTENT: Error = Error::Snapshot("its parts do not fit together");

fn require(holds: bool) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(INCONSISTENT) }
}

fn fill(target: &mut [f64], stored: &[f64]) -> Result<(), Error> {
    require(target.len() == stored.len())?;
    target.copy_from_slice(stored);
    Ok(())
}

pub fn store_spgm(method: &Spgm) -> v1::Spgm {
    v1::Spgm {
        ledger: store_ledger(&method.run),
        memory: match method.memory {
            Memory::Last(k) => Some(k),
            Memory::Full => None,
        },
        anchor: store_anchor(&method.anchor),
        history: store_history(&method.bundle),
        latest: method.latest.into(),
        half: method.half.row.into(),
        half_scale: method.half.scale,
        half_vector: method.half_vector.to_vec(),
        unbounded: method.half.unbounded,
    }
}

pub fn restore_spgm(stored: v1::Spgm) -> Result<Spgm, Error> {
    let memory = stored.memory.map_or(Memory::Full, Memory::Last);
    let mut method = Spgm::new(&stored.ledger.origin, stored.ledger.smoothness.ok_or(INCONSISTENT)?, memory)?;
    restore_ledger(stored.ledger, &mut method.run)?;
    let rows = 2 * method.run.stops.evaluations().min(memory.capacity()? as u64);
    // The evaluation that ends a run is not always remembered.
    let ended = !matches!(method.run.stops.status(), Status::Running | Status::Budget);
    require(stored.history.len() as u64 == rows || (ended && stored.history.len() as u64 + 2 == rows))?;
    restore_history(stored.history, &mut method.bundle, method.run.origin().len())?;
    restore_anchor(&stored.anchor, &mut method.anchor)?;
    fill(&mut method.half_vector, &stored.half_vector)?;
    method.latest = stored.latest.into();
    method.half =
        Combination { row: stored.half.into(), scale: stored.half_scale, unbounded: stored.unbounded };
    Ok(method)
}

pub fn store_guarded(method: &GuardedSpgm) -> v1::Guarded {
    let window = &method.guard.window;
    v1::Guarded {
        ledger: store_ledger(&method.run),
        memory: method.probe.model.steps.count(),
        history: store_history(&window.bundle),
        archive: (
            window.archive.rows.iter().map(|&row| row.into()).collect(),
            window.archive.gradients.clone(),
        ),
        pushed: window.pushed,
        unseen: window.unseen,
        safe_steps: method.safe_steps,
        schedule: match &method.guard.schedule {
            Schedule::Known(known) => {
                v1::Schedule::Known { anchor: store_anchor(&known.anchor), due: known.due }
            }
            &Schedule::Unknown(UnknownSmoothness { estimate, excused, phase }) => {
                let (reach, descend) = match phase {
                    Phase::Scout { reach } => (Some(reach), None),
                    Phase::Extrapolate => (None, None),
                    Phase::Descend { at, estimate } => (None, Some((at.into(), estimate))),
                };
                v1::Schedule::Unknown { estimate, excused, reach, descend }
            }
        },
        probe: store_probe(&method.probe),
    }
}

pub fn restore_guarded(stored: v1::Guarded) -> Result<GuardedSpgm, Error> {
    let mut method = GuardedSpgm::new(&stored.ledger.origin, stored.memory)?;
    if let Some(smoothness) = stored.ledger.smoothness {
        method = method.with_smoothness(smoothness)?;
    }
    restore_ledger(stored.ledger, &mut method.run)?;
    let (window, evaluations) = (&mut method.guard.window, method.run.stops.evaluations());
    require(stored.unseen <= stored.pushed && stored.pushed.max(stored.safe_steps) <= evaluations)?;
    require(stored.history.len() as u64 == 1 + stored.pushed.min(window.capacity()))?;
    restore_history(stored.history, &mut window.bundle, method.run.origin().len())?;
    let ((cuts, gradients), dimension) = (stored.archive, method.run.origin().len());
    require(cuts.len() * dimension == gradients.len())?;
    for (cut, gradient) in cuts.into_iter().zip(gradients.chunks(dimension)) {
        window.archive.offer(cut.into(), gradient);
    }
    (window.pushed, window.unseen, method.safe_steps) = (stored.pushed, stored.unseen, stored.safe_steps);
    match (stored.schedule, &mut method.guard.schedule) {
        (v1::Schedule::Known { anchor, due }, Schedule::Known(known)) => {
            restore_anchor(&anchor, &mut known.anchor)?;
            known.due = due;
        }
        (v1::Schedule::Unknown { estimate, excused, reach, descend }, Schedule::Unknown(unknown)) => {
            require(descend.is_none() || stored.pushed > 0)?;
            let phase = match (reach, descend) {
                (Some(reach), _) => Phase::Scout { reach },
                (None, None) => Phase::Extrapolate,
                (None, Some((at, estimate))) => Phase::Descend { at: at.into(), estimate },
            };
            *unknown = UnknownSmoothness { estimate, excused, phase };
        }
        _ => return Err(INCONSISTENT),
    }
    restore_probe(stored.probe, &mut method.probe)?;
    Ok(method)
}

fn store_probe(probe: &QuasiNewton) -> v1::Probe {
    let (model, search) = (&probe.model, probe.search);
    let pair = |i: usize| (model.steps[i].to_vec(), model.changes[i].to_vec(), model.inverse_curvatures[i]);
    v1::Probe {
        pairs: (0..model.len).map(pair).collect(),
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
    }
}

fn restore_probe(stored: v1::Probe, probe: &mut QuasiNewton) -> Result<(), Error> {
    let model = &mut probe.model;
    require(stored.pairs.len() <= model.steps.count() && stored.trials.max(stored.failures) < 1 << 32)?;
    for (i, (step, change, inverse_curvature)) in stored.pairs.iter().enumerate() {
        fill(&mut model.steps[i], step)?;
        fill(&mut model.changes[i], change)?;
        model.inverse_curvatures[i] = *inverse_curvature;
    }
    (model.len, model.uses_diagonal, model.scale) = (stored.pairs.len(), stored.uses_diagonal, stored.scale);
    fill(&mut model.diagonal, &stored.diagonal)?;
    fill(&mut probe.base, &stored.base)?;
    fill(&mut probe.base_gradient, &stored.base_gradient)?;
    (probe.base_value, probe.interpolated, probe.failures) =
        (stored.base_value, stored.interpolated, stored.failures);
    let (short, long) = (stored.short.map(Into::into), stored.long.map(Into::into));
    probe.search = LineSearch { step: stored.step, trials: stored.trials, short, long };
    Ok(())
}

fn store_ledger(run: &Run) -> v1::Ledger {
    let (Run { best, audit, stops, .. }, found) = (run, run.audit.findings());
    v1::Ledger {
        origin: run.origin().to_vec(),
        best_point: best.point().to_vec(),
        best_gradient: best.gradient().to_vec(),
        best: (*best.sample()).into(),
        evaluations: stops.evaluations(),
        status: store_status(stops.status()),
        stopping: (*stops.rules()).into(),
        finishing: stops.is_finishing(),
        single_precision: audit.precision() == Precision::Single,
        smoothness: audit.smoothness(),
        least_smoothness: found.least_smoothness,
        steepest_secant: found.steepest_secant,
        local_curvature: found.local_curvature,
        noise: found.noise,
        start_value: found.start_value,
        start_gradient_norm: found.start_gradient_norm,
        withdrawal: found.withdrawal.map(|cause| store_status(cause.into())),
        watch: (*stops.watch()).into(),
    }
}

fn restore_ledger(stored: v1::Ledger, run: &mut Run) -> Result<(), Error> {
    let (watch, dimension) = (&stored.watch, run.origin().len());
    let counts = [stored.best.number, watch.idle, watch.flat, watch.calm, watch.non_finite];
    require(stored.evaluations < 1 << 62 && counts.iter().all(|count| *count <= stored.evaluations))?;
    require(stored.best_point.len() == dimension && stored.best_gradient.len() == dimension)?;
    run.set_precision(if stored.single_precision { Precision::Single } else { Precision::Double });
    run.best = Best::resumed(&stored.best_point, &stored.best_gradient, stored.best.into());
    let status = restore_status(&stored.status)?;
    run.stops.resume(
        stored.stopping.into(),
        status,
        stored.evaluations,
        stored.finishing,
        stored.watch.into(),
    );
    let withdrawal = match stored.withdrawal.as_ref().map(restore_status).transpose()? {
        None => None,
        Some(Status::NotConvex) => Some(Withdrawal::NotConvex),
        Some(Status::SmoothnessTooSmall { least }) => Some(Withdrawal::SmoothnessTooSmall { least }),
        Some(Status::NonFinite) => Some(Withdrawal::NonFinite),
        Some(Status::Diverged) => Some(Withdrawal::Diverged),
        Some(_) => return Err(INCONSISTENT),
    };
    run.audit.resume(Findings {
        least_smoothness: stored.least_smoothness,
        steepest_secant: stored.steepest_secant,
        local_curvature: stored.local_curvature,
        noise: stored.noise,
        start_value: stored.start_value,
        start_gradient_norm: stored.start_gradient_norm,
        withdrawal,
    });
    Ok(())
}

fn store_status(status: Status) -> v1::Status {
    v1::Status(
        status.name().into(),
        if let Status::SmoothnessTooSmall { least } = status { least } else { 0.0 },
    )
}

fn restore_status(&v1::Status(ref name, least): &v1::Status) -> Result<Status, Error> {
    use Status::*;
    let converged = [GradientTolerance, GapTolerance, ValueTolerance, Minimizer];
    let stopped = [Running, Budget, Finished, Interrupted, RoundingFloor, Stalled, MemoryCap];
    let failed = [Diverged, NonFinite, NotConvex, SmoothnessTooSmall { least }];
    converged
        .into_iter()
        .chain(stopped)
        .chain(failed)
        .find(|status| status.name() == name)
        .ok_or(INCONSISTENT)
}

fn store_anchor(anchor: &Anchor) -> v1::Anchor {
    v1::Anchor { point: anchor.point.to_vec(), level: anchor.level, lowest: anchor.lowest }
}

fn restore_anchor(stored: &v1::Anchor, anchor: &mut Anchor) -> Result<(), Error> {
    (anchor.level, anchor.lowest) = (stored.level, stored.lowest);
    fill(&mut anchor.point, &stored.point)
}

fn store_history(bundle: &Bundle<ActiveSet>) -> Vec<v1::Entry> {
    let entries = bundle.rows.iter().zip(&bundle.vectors).zip(&bundle.weights);
    entries
        .map(|((&row, vector), &hint)| v1::Entry { row: row.into(), vector: vector.to_vec(), hint })
        .collect()
}

fn restore_history(
    stored: Vec<v1::Entry>,
    bundle: &mut Bundle<ActiveSet>,
    dimension: usize,
) -> Result<(), Error> {
    for (slot, entry) in stored.into_iter().enumerate() {
        if slot == bundle.rows.len() {
            bundle.grow(dimension);
        }
        fill(&mut bundle.vectors[slot], &entry.vector)?;
        bundle.replace(slot, entry.row.into());
        bundle.weights[slot] = entry.hint;
    }
    Ok(())
}
