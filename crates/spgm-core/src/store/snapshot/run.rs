//! Between what all methods share and its stored form.

use super::records::{restore_numbers, restore_sample, restore_status, store_sample, store_status};
use crate::problem::region::Region;
use crate::proof::audit::{Findings, Noise};
use crate::proof::certificate::Proved;
use crate::proof::enclosure::Prover;
use crate::run::sample::{Best, Sample};
use crate::run::{Learnt, Run};
use crate::solve::termination::{Progress, Restart, Termination};
use crate::store::format::{INCONSISTENT, Notes, require, v1, v2, v3};
use crate::{Error, Facts, Precision, QuasiNewton, Status, Stopping, Withdrawal};

/// No run gets this long, and counting on from here could overflow.
const MOST_EVALUATIONS: u64 = 1 << 62;

pub fn store(run: &Run) -> v3::Run {
    let (best, audit, termination, region) = (run.best(), run.audit(), run.termination(), run.region());
    let found = audit.findings();
    let Stopping {
        budget,
        gradient,
        relative_slope,
        value,
        gap,
        radius,
        proved_gap,
        gradient_entry,
        relative_value,
    } = *termination.rules();
    let Progress {
        record_gradient_norm,
        idle,
        flat,
        calm,
        non_finite,
        mismatches,
        stalled_steps,
        left,
        postponed,
    } = *termination.progress();
    let ((best_sample, best_smooth), (lower, outlook, mixture)) =
        (store_sample(*best.sample()), run.gap().parts());
    let base = v1::Ledger {
        origin: run.origin().to_vec(),
        best_point: best.point().to_vec(),
        best_gradient: best.gradient().to_vec(),
        best: best_sample,
        evaluations: termination.evaluations(),
        status: store_status(termination.status()),
        stopping: v1::Stopping { budget, gradient, value, gap, radius },
        finishing: termination.is_finishing(),
        single_precision: audit.precision() == Precision::Single,
        smoothness: audit.smoothness(),
        least_smoothness: found.least_smoothness,
        steepest_secant: found.steepest_secant,
        local_curvature: found.local_curvature,
        noise: found.noise,
        start_value: found.start_value,
        start_gradient_norm: found.start_gradient_norm,
        withdrawal: found.withdrawal.map(|cause| store_status(cause.into())),
        watch: v1::Watch { record_gradient_norm, idle, flat, calm, non_finite },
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
        mismatches,
        retrial: termination
            .restart()
            .map(|retrial| (store_status(retrial.verdict), retrial.target, retrial.began)),
        tester: None,
        lower: Some(lower.into()),
        outlook,
        recent: recent
            .map(|(reading, [point, gradient])| (reading.into(), point.to_vec(), gradient.to_vec()))
            .collect(),
        superseded: run.superseded().map(|Proved { claims, gap }| (claims.map(Into::into), gap)),
    };
    let Noise { level, last: (length, miss), biased, bias_cost } = found.measured;
    v3::Run {
        ledger: base,
        stated: added,
        best_terms: best.sample().terms,
        gradient_entry_tolerance: gradient_entry,
        relative_value_tolerance: relative_value,
        tester: run.tester().map(QuasiNewton::store),
        prover: Some(run.prover().store(termination.evaluations() - termination.steps())),
        heuristics: Notes::of([
            ("curvature beside the ridge", run.gap().residual_curvature()),
            ("stalled steps", stalled_steps as f64),
            ("knows gain left", left.is_some().into()),
            ("gain left", left.unwrap_or(0.0)),
            ("postponed", postponed as f64),
            ("noise", level),
            ("unexplained length", length),
            ("unexplained miss", miss),
            ("biased steps", biased as f64),
            ("bias cost", bias_cost),
        ]),
    }
}

/// `run` is new, with the stored start and smoothness constant.
pub fn restore(mut whole: v3::Run, run: &mut Run) -> Result<(), Error> {
    let dimension = run.origin().len();
    restore_problem(&mut whole.stated, run)?;
    run.set_precision(if whole.ledger.single_precision { Precision::Single } else { Precision::Double });
    let residual_curvature = whole.heuristics.get("curvature beside the ridge");
    let (mut termination, findings) = (termination(&whole, run)?, findings(&whole)?);
    let v3::Run { ledger: stored, stated: added, best_terms, tester, prover, .. } = whole;
    let spent = prover.as_ref().map_or(0, |prover| prover.evaluations);
    require(spent <= stored.evaluations)?;
    termination.count_for_proof(spent);
    let prover = prover
        .map(|prover| Prover::restore(prover, dimension, run.audit().precision(), super::open_inner_run));
    require(stored.best_point.len() == dimension && stored.best_gradient.len() == dimension)?;
    require(termination.has_tester() == tester.is_some())?;
    let tester = tester.map(|stored| QuasiNewton::restore(stored, dimension, run.region()).map(Box::new));
    let sample = Sample { terms: best_terms, ..restore_sample(stored.best, added.best_smooth) };
    let gap = run.resume(Learnt {
        findings,
        best: Best::resumed(&stored.best_point, &stored.best_gradient, sample),
        termination,
        superseded: added.superseded.map(|(claims, gap)| Proved { claims: claims.map(Into::into), gap }),
        tester: tester.transpose()?,
        prover: prover.transpose()?.unwrap_or(Prover::NEW),
    });
    gap.note_residual_curvature(residual_curvature);
    if let Some(mixture) = added.lower.and_then(|lower| gap.resume(lower.into(), added.outlook)) {
        for (reading, point, gradient) in added.recent {
            require(point.len() == dimension && gradient.len() == dimension)?;
            mixture.push(reading.into(), [&point, &gradient]);
        }
    }
    Ok(())
}

fn restore_problem(added: &mut v2::Run, run: &mut Run) -> Result<(), Error> {
    if let Some(parts) = added.region.take() {
        run.set_region(Region::new(parts.map(restore_numbers), run.origin().len())?)?;
    }
    let facts = Facts::new()
        .with_strong_convexity(added.strong_convexity.take().map_or(0.0.into(), restore_numbers))?;
    run.set_facts(added.floor.into_iter().try_fold(facts, Facts::with_floor)?)
}

fn termination(whole: &v3::Run, run: &Run) -> Result<Termination, Error> {
    let v3::Run { ledger: stored, stated: added, heuristics: notes, .. } = whole;
    let (gradient_entry, relative_value) = (whole.gradient_entry_tolerance, whole.relative_value_tolerance);
    let (stalled_steps, left) =
        (notes.count("stalled steps"), (notes.get("knows gain left") != 0.0).then(|| notes.get("gain left")));
    let postponed = notes.count("postponed");
    let v1::Stopping { budget, gradient, value, gap, radius } = stored.stopping;
    let v1::Watch { record_gradient_norm, idle, flat, calm, non_finite } = stored.watch;
    let v2::Run { relative_slope, proved_gap, mismatches, .. } = *added;
    let began = added.retrial.as_ref().map_or(0, |retrial| retrial.2);
    let counts = [stored.best.number, idle, flat, calm, non_finite, mismatches, began];
    require(
        stored.evaluations < MOST_EVALUATIONS && counts.iter().all(|count| *count <= stored.evaluations),
    )?;
    let rules = Stopping {
        budget,
        gradient,
        relative_slope,
        value,
        gap,
        radius,
        proved_gap,
        gradient_entry,
        relative_value,
    };
    let watch = Progress {
        record_gradient_norm,
        idle,
        flat,
        calm,
        non_finite,
        mismatches,
        stalled_steps,
        left,
        postponed,
    };
    let retrial = match &added.retrial {
        Some((verdict, target, _)) => {
            Some(Restart { verdict: restore_status(verdict)?, target: *target, began })
        }
        None => None,
    };
    require(retrial.is_none_or(|retrial| retrial.verdict != Status::Running))?;
    let mut termination = run.termination().clone();
    termination.resume(
        rules,
        (restore_status(&stored.status)?, stored.evaluations, stored.finishing),
        watch,
        retrial,
    );
    Ok(termination)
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
            biased: notes.count("biased steps"),
            bias_cost: notes.get("bias cost"),
        },
    })
}
