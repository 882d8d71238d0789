//! Between the running methods and the current format.

use spgm_subproblem::ActiveSet;

use super::records::{restore_sample, store_sample};
use super::run;
use crate::methods::momentum::Anchor;
use crate::proof::guard::{Phase, Schedule, UnknownSmoothness, Window};
use crate::proof::{Bundle, Combination};
use crate::store::format::{INCONSISTENT, fill, require, v1, v3, v4};
use crate::{Error, GuardedSpgm, Memory, QuasiNewton, Spgm, Status, check_room};

pub fn store_spgm(method: &Spgm) -> v3::Method {
    v3::Method::Spgm(v3::Spgm {
        memory: match method.steps.memory {
            Memory::Last(k) => Some(k),
            Memory::Full => None,
        },
        anchor: store_anchor(&method.steps.anchor),
        history: store_history(&method.steps.bundle),
        latest: method.steps.latest.into(),
        half: method.steps.half.row.into(),
        half_scale: method.steps.half.scale,
        half_vector: method.steps.half_vector.to_vec(),
        unbounded: method.steps.half.unbounded,
    })
}

pub fn restore_spgm((run, added): (v3::Run, v4::Added), stored: v3::Spgm) -> Result<Spgm, Error> {
    require(run.stated.region.is_none())?;
    let memory = stored.memory.map_or(Memory::Full, Memory::Last);
    let mut method = Spgm::new(&run.ledger.origin, run.ledger.smoothness.ok_or(INCONSISTENT)?, memory)?;
    method.supervisor = run::restore(run, added, &mut method.steps.run)?;
    let ledger = method.steps.run.ledger();
    // The evaluation that ends a run is not always remembered.
    let rows = 2 * ledger.steps().min(memory.capacity()? as u64);
    let ended = !matches!(ledger.status, Status::Running | Status::Budget);
    require(stored.history.len() as u64 == rows || (ended && stored.history.len() as u64 + 2 == rows))?;
    restore_history(stored.history, &mut method.steps.bundle, method.steps.run.origin().len())?;
    restore_anchor(&stored.anchor, &mut method.steps.anchor)?;
    fill(&mut method.steps.half_vector, &stored.half_vector)?;
    method.steps.latest = stored.latest.into();
    method.steps.half =
        Combination { row: stored.half.into(), scale: stored.half_scale, unbounded: stored.unbounded };
    Ok(method)
}

pub fn store_guarded(method: &GuardedSpgm) -> v3::Method {
    let window = &method.steps.guard.window;
    let mut guard = v3::Guard {
        history: store_history(&window.bundle),
        archive: (
            window.archive.rows.iter().map(|&row| row.into()).collect(),
            window.archive.gradients.clone(),
        ),
        pushed: window.pushed,
        unseen: window.unseen,
        safe_steps: method.steps.safe_steps,
        cuts: window.capacity() as usize,
        period: window.period as usize,
        schedule: v1::Schedule::Unknown { estimate: 0.0, excused: 0.0, reach: None, descend: None },
        forgiven: 0,
        smooth: None,
        held: None,
        linear: None,
    };
    guard.schedule = match &method.steps.guard.schedule {
        Schedule::Known(known) => v1::Schedule::Known { anchor: store_anchor(&known.anchor), due: known.due },
        Schedule::Unknown(unknown) => store_unknown(unknown, &mut guard),
    };
    v3::Method::Guarded(guard, method.steps.probe.store())
}

fn store_unknown(schedule: &UnknownSmoothness, added: &mut v3::Guard) -> v1::Schedule {
    added.forgiven = schedule.forgiven;
    added.linear =
        schedule.linear.as_ref().and_then(|linear| Some((linear.centre.to_vec(), linear.potential?.into())));
    let (reach, descend) = match schedule.phase {
        Phase::Expand { reach } => (Some(reach), None),
        Phase::Extrapolate => (None, None),
        Phase::Descend { at, estimate } => {
            let (at, smooth) = store_sample(at);
            (added.smooth, added.held) = (smooth, schedule.held.as_deref().map(<[f64]>::to_vec));
            (None, Some((at, estimate)))
        }
    };
    v1::Schedule::Unknown { estimate: schedule.estimate, excused: schedule.excused, reach, descend }
}

pub fn restore_guarded(
    (run, added): (v3::Run, v4::Added),
    stored: v3::Guard,
    probe: v3::Probe,
) -> Result<GuardedSpgm, Error> {
    let mut method = GuardedSpgm::new(&run.ledger.origin, 1)?;
    if let Some(smoothness) = run.ledger.smoothness {
        method = method.with_smoothness(smoothness)?;
    }
    method.supervisor = run::restore(run, added, &mut method.steps.run)?;
    let (evaluations, dimension) = (method.steps.run.ledger().evaluations, method.steps.run.origin().len());
    check_room(Memory::Last(stored.cuts).capacity()?, dimension)?;
    let mut window = Window::new(dimension, stored.cuts, stored.period, ActiveSet::new());
    require(
        stored.unseen <= stored.pushed
            && stored.pushed.max(stored.safe_steps).max(stored.forgiven) <= evaluations,
    )?;
    require(stored.history.len() as u64 == 1 + stored.pushed.min(window.capacity()))?;
    restore_history(stored.history, &mut window.bundle, dimension)?;
    let (cuts, gradients) = stored.archive;
    require(cuts.len() * dimension == gradients.len())?;
    for (cut, gradient) in cuts.into_iter().zip(gradients.chunks(dimension)) {
        window.archive.offer(cut.into(), gradient);
    }
    (window.pushed, window.unseen, method.steps.safe_steps) =
        (stored.pushed, stored.unseen, stored.safe_steps);
    window.reserve();
    method.steps.guard.window = window;
    method.steps.guard.schedule = match (stored.schedule, Schedule::for_run(&method.steps.run)) {
        (v1::Schedule::Known { anchor, due }, Schedule::Known(mut known)) => {
            restore_anchor(&anchor, &mut known.anchor)?;
            known.due = due;
            Schedule::Known(known)
        }
        (v1::Schedule::Known { .. }, Schedule::Unknown(_)) => return Err(INCONSISTENT),
        (v1::Schedule::Unknown { estimate, excused, reach, descend }, _) => {
            require(descend.is_none() || stored.pushed > 0)?;
            let mut schedule = UnknownSmoothness::new(&method.steps.run);
            (schedule.estimate, schedule.excused, schedule.forgiven) = (estimate, excused, stored.forgiven);
            schedule.phase = match (reach, descend) {
                (Some(reach), _) => Phase::Expand { reach },
                (None, None) => Phase::Extrapolate,
                (None, Some((at, estimate))) => {
                    Phase::Descend { at: restore_sample(at, stored.smooth), estimate }
                }
            };
            if let Some(held) = stored.held {
                fill(schedule.held.as_mut().ok_or(INCONSISTENT)?, &held)?;
            }
            if let Some((centre, potential)) = stored.linear {
                let linear = schedule.linear.as_mut().ok_or(INCONSISTENT)?;
                linear.open(dimension);
                linear.potential = Some(potential.into());
                fill(&mut linear.centre, &centre)?;
            }
            Schedule::Unknown(schedule)
        }
    };
    method.steps.probe = QuasiNewton::restore(probe, dimension, method.steps.run.region())?;
    Ok(method)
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
