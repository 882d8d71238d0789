//! Between what all methods share and its stored form.

use super::records::{restore_numbers, restore_sample, restore_status, store_sample, store_status};
use crate::measure::confirmation::Confirmation;
use crate::problem::region::Region;
use crate::proof::audit::{Findings, Noise};
use crate::proof::certificate::Proved;
use crate::proof::enclosure::Prover;
use crate::run::sample::{Best, Sample};
use crate::run::{Learnt, Ledger, Run};
use crate::solve::supervisor::{Progress, Round, Supervisor};
use crate::store::format::{INCONSISTENT, Notes, require, v1, v2, v3, v4};
use crate::{Error, Facts, Precision, Remaining, Status, Stopping, Withdrawal};

/// No run gets this long, and counting on from here could overflow.
const MOST_EVALUATIONS: u64 = 1 << 62;

pub fn store(run: &Run, supervisor: &Supervisor) -> (v3::Run, v4::Added) {
    let (best, audit, ledger, region) = (run.best(), run.audit(), run.ledger(), run.region());
    let (found, rules, Supervisor { progress, confirmation, round, prover }) =
        (audit.findings(), ledger.rules, supervisor);
    let Stopping { budget, gradient, relative_slope, value, gap, radius, proved_gap, .. } = rules;
    let Progress { record: (record_value, record_gradient_norm), idle, stalled, non_finite, left, fault } =
        *progress;
    let ((best_sample, best_smooth), (lower, outlook, mixture)) =
        (store_sample(*best.sample()), run.gap().parts());
    let base = v1::Ledger {
        origin: run.origin().to_vec(),
        best_point: best.point().to_vec(),
        best_gradient: best.gradient().to_vec(),
        best: best_sample,
        evaluations: ledger.evaluations,
        status: store_status(ledger.status),
        stopping: v1::Stopping { budget, gradient, value, gap, radius },
        finishing: ledger.finishing,
        single_precision: audit.precision() == Precision::Single,
        smoothness: audit.smoothness(),
        least_smoothness: found.least_smoothness,
        steepest_secant: found.steepest_secant,
        local_curvature: found.local_curvature,
        noise: found.noise,
        start_value: found.start_value,
        start_gradient_norm: found.start_gradient_norm,
        withdrawal: found.withdrawal.map(|cause| store_status(cause.into())),
        watch: v1::Watch { record_gradient_norm, idle, flat: 0, calm: 0, non_finite },
    };
    let recent = mixture.into_iter().flat_map(|mixture| mixture.entries());
    let added = v2::Run {
        region: (!region.is_plain()).then(|| region.parts().map(Into::into)),
        strong_convexity: Some(audit.stated().strong_convexity().into()),
        floor: audit.stated().floor(),
        relative_slope,
        proved_gap,
        best_smooth,
        start_was_moved: found.start_was_moved,
        most_convexity: found.most_convexity,
        convexity_noise: found.convexity_noise,
        highest_floor: found.highest_floor,
        mismatches: 0,
        retrial: None,
        tester: None,
        lower: Some(lower.into()),
        outlook,
        recent: recent
            .map(|(reading, [point, gradient])| (reading.into(), point.to_vec(), gradient.to_vec()))
            .collect(),
        superseded: run.superseded().map(|Proved { claims, gap }| (claims.map(Into::into), gap)),
    };
    let Noise { level, last: (length, miss) } = found.measured;
    let stored = v3::Run {
        ledger: base,
        stated: added,
        best_terms: best.sample().terms,
        gradient_entry_tolerance: rules.gradient_entry,
        relative_value_tolerance: rules.relative_value,
        tester: None,
        prover: Some(prover.store(ledger.proving)),
        heuristics: Notes::of([
            ("curvature beside the ridge", run.gap().residual_curvature()),
            ("steady curvature", found.steady_curvature),
            ("secants", found.secants.into()),
            ("record value", record_value),
            ("stalled steps", stalled as f64),
            ("gain left", left),
            ("noise", level),
            ("unexplained length", length),
            ("unexplained miss", miss),
            ("measured at", round.value),
            ("measured gain", round.remaining.map_or(0.0, |left| left.gain)),
            ("measured directions", round.remaining.map_or(0.0, |left| 1.0 + f64::from(left.is_complete))),
            ("fruitless rounds", round.fruitless as f64),
        ]),
    };
    let added = v4::Added {
        confirming: ledger.confirming,
        is_unconfirmed: rules.is_unconfirmed,
        flat_directions: audit.stated().flat_directions(),
        statuses: Some([round.claim, fault.unwrap_or(Status::Running)].map(|status| status.name().into())),
        confirmation: confirmation.as_deref().map(Confirmation::store),
        search: prover.store_search(),
    };
    (stored, added)
}

/// `run` is new, with the stored start and smoothness constant.
pub fn restore(mut whole: v3::Run, latest: v4::Added, run: &mut Run) -> Result<Supervisor, Error> {
    let dimension = run.origin().len();
    restore_problem(&mut whole.stated, latest.flat_directions, run)?;
    run.set_precision(if whole.ledger.single_precision { Precision::Single } else { Precision::Double });
    let residual_curvature = whole.heuristics.get("curvature beside the ridge");
    let (ledger, findings) = (ledger(&whole, &latest, run)?, findings(&whole)?);
    let supervisor = supervisor(&mut whole, latest, run)?;
    let v3::Run { ledger: stored, stated: added, best_terms, .. } = whole;
    require(stored.best_point.len() == dimension && stored.best_gradient.len() == dimension)?;
    let sample = Sample { terms: best_terms, ..restore_sample(stored.best, added.best_smooth) };
    let gap = run.resume(Learnt {
        findings,
        best: Best::resumed(&stored.best_point, &stored.best_gradient, sample),
        ledger,
        superseded: added.superseded.map(|(claims, gap)| Proved { claims: claims.map(Into::into), gap }),
    });
    gap.note_residual_curvature(residual_curvature);
    if let Some(mixture) = added.lower.and_then(|lower| gap.resume(lower.into(), added.outlook)) {
        for (reading, point, gradient) in added.recent {
            require(point.len() == dimension && gradient.len() == dimension)?;
            mixture.push(reading.into(), [&point, &gradient]);
        }
    }
    Ok(supervisor)
}

fn restore_problem(added: &mut v2::Run, flat_directions: usize, run: &mut Run) -> Result<(), Error> {
    if let Some(parts) = added.region.take() {
        run.set_region(Region::new(parts.map(restore_numbers), run.origin().len())?)?;
    }
    let facts = Facts::new()
        .with_flat_directions(flat_directions)
        .with_strong_convexity(added.strong_convexity.take().map_or(0.0.into(), restore_numbers))?;
    run.set_facts(added.floor.into_iter().try_fold(facts, Facts::with_floor)?)
}

fn ledger(whole: &v3::Run, latest: &v4::Added, run: &Run) -> Result<Ledger, Error> {
    let v1::Ledger {
        evaluations,
        finishing,
        stopping: v1::Stopping { budget, gradient, value, gap, radius },
        ..
    } = whole.ledger;
    let v4::Added { confirming, is_unconfirmed, .. } = *latest;
    let (v2::Run { relative_slope, proved_gap, .. }, watch) = (&whole.stated, &whole.ledger.watch);
    let proving = whole.prover.as_ref().map_or(0, |prover| prover.evaluations);
    // The start is a step.
    let measuring = Some(proving.saturating_add(confirming))
        .filter(|count| *count > 0)
        .map_or(0, |count| count.saturating_add(1));
    let counts = [whole.ledger.best.number, watch.idle, watch.non_finite, measuring];
    require(evaluations < MOST_EVALUATIONS && counts.iter().all(|count| *count <= evaluations))?;
    let rules = Stopping {
        budget,
        gradient,
        relative_slope: *relative_slope,
        value,
        gap,
        radius,
        proved_gap: *proved_gap,
        gradient_entry: whole.gradient_entry_tolerance,
        relative_value: whole.relative_value_tolerance,
        is_unconfirmed,
    };
    let (kind, status) = (run.ledger().kind, restore_status(&whole.ledger.status)?);
    Ok(Ledger { kind, rules, status, evaluations, confirming, proving, finishing })
}

fn supervisor(whole: &mut v3::Run, latest: v4::Added, run: &Run) -> Result<Supervisor, Error> {
    let (notes, dimension, precision) = (&whole.heuristics, run.origin().len(), run.audit().precision());
    let v1::Watch { record_gradient_norm, idle, non_finite, .. } = whole.ledger.watch;
    let mut progress =
        Progress { record: (f64::INFINITY, record_gradient_norm), idle, non_finite, ..Progress::NEW };
    let mut round = Round::NONE;
    if let Some(names) = latest.statuses {
        let [claim, fault] = names.map(|name| restore_status(&v1::Status(name, 0.0)));
        (progress.record.0, progress.fault) =
            (notes.get("record value"), Some(fault?).filter(|fault| *fault != Status::Running));
        (progress.stalled, progress.left) = (notes.count("stalled steps"), notes.get("gain left"));
        let (gain, directions) = (notes.get("measured gain"), notes.get("measured directions"));
        let remaining = (directions > 0.0).then_some(Remaining { gain, is_complete: directions > 1.0 });
        round = Round {
            claim: claim?,
            value: notes.get("measured at"),
            remaining,
            fruitless: notes.count("fruitless rounds"),
        };
    }
    let confirmation =
        latest.confirmation.map(|stored| Confirmation::restore(stored, dimension, precision).map(Box::new));
    let prover = whole
        .prover
        .take()
        .map(|stored| Prover::restore((stored, latest.search), (dimension, run.region()), precision));
    Ok(Supervisor {
        progress,
        round,
        confirmation: confirmation.transpose()?,
        prover: prover.transpose()?.unwrap_or(Prover::NEW),
    })
}

fn findings(
    v3::Run { ledger: stored, stated: added, heuristics: notes, .. }: &v3::Run,
) -> Result<Findings, Error> {
    let withdrawal = match stored.withdrawal.as_ref().map(restore_status).transpose()? {
        None => None,
        Some(Status::NotConvex) => Some(Withdrawal::NotConvex),
        Some(Status::SmoothnessTooSmall { least }) => Some(Withdrawal::SmoothnessTooSmall { least }),
        Some(Status::NonFinite) => Some(Withdrawal::NonFinite),
        Some(Status::Diverged) => Some(Withdrawal::Diverged),
        Some(_) => return Err(INCONSISTENT),
    };
    Ok(Findings {
        least_smoothness: stored.least_smoothness,
        steepest_secant: stored.steepest_secant,
        local_curvature: stored.local_curvature,
        steady_curvature: notes.get("steady curvature"),
        secants: notes.get("secants") as u8,
        noise: stored.noise,
        start_value: stored.start_value,
        start_gradient_norm: stored.start_gradient_norm,
        start_was_moved: added.start_was_moved,
        withdrawal,
        most_convexity: added.most_convexity,
        convexity_noise: added.convexity_noise,
        highest_floor: added.highest_floor,
        measured: Noise {
            level: notes.get("noise"),
            last: (notes.get("unexplained length"), notes.get("unexplained miss")),
        },
    })
}
