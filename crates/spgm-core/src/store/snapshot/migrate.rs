//! From older formats to the current one.

use crate::Error;
use crate::store::format::{INCONSISTENT, Notes, v1, v2, v3, v4};

/// A run of version 1 had no bounds, no stated facts and a fixed memory. Its window was as long as
/// that memory, less one cut if it had a smoothness constant, and it keeps that window.
pub fn from_version_1(base: v1::Run) -> v2::Snapshot {
    let guarded = match &base {
        v1::Run::Spgm(_) => None,
        v1::Run::Guarded(v1::Guarded { memory, ledger, .. }) => {
            let cuts = memory - usize::from(ledger.smoothness.is_some() && *memory > 1);
            let probe = v2::Probe {
                least: *memory,
                limit: *memory,
                orthant: None,
                rescaling: false,
                resume_step: 1.0,
                faces: None,
            };
            Some(v2::Guarded {
                cuts,
                period: cuts,
                forgiven: 0,
                smooth: None,
                held: None,
                linear: None,
                probe,
            })
        }
    };
    v2::Snapshot { base, run: v2::Run::default(), guarded }
}

/// Version 3 keeps all that a run of version 2 had learnt, and drops the state of deleted heuristics.
pub fn from_version_2(
    v2::Snapshot { base, run: stated, guarded }: v2::Snapshot,
) -> Result<v3::Snapshot, Error> {
    let (ledger, method) = match base {
        v1::Run::Spgm(v1::Spgm {
            ledger,
            memory,
            anchor,
            history,
            latest,
            half,
            half_scale,
            half_vector,
            unbounded,
        }) => (
            ledger,
            v3::Method::Spgm(v3::Spgm {
                memory,
                anchor,
                history,
                latest,
                half,
                half_scale,
                half_vector,
                unbounded,
            }),
        ),
        v1::Run::Guarded(v1::Guarded {
            ledger,
            memory,
            history,
            archive,
            pushed,
            unseen,
            safe_steps,
            schedule,
            probe: old,
        }) => {
            let v2::Guarded { cuts, period, forgiven, smooth, held, linear, probe: added } =
                guarded.ok_or(INCONSISTENT)?;
            let guard = v3::Guard {
                history,
                archive,
                pushed,
                unseen,
                safe_steps,
                cuts,
                period,
                schedule,
                forgiven,
                smooth,
                held,
                linear,
            };
            (ledger, v3::Method::Guarded(guard, probe(old, added, memory)))
        }
    };
    let run = v3::Run {
        best_terms: ledger.best_point.iter().zip(&ledger.best_gradient).map(|(x, g)| (x * g).abs()).sum(),
        tester: None,
        ledger,
        stated: v2::Run { tester: None, ..stated },
        prover: None,
        gradient_entry_tolerance: 0.0,
        relative_value_tolerance: 0.0,
        heuristics: Notes::default(),
    };
    Ok(v3::Snapshot { run, method })
}

/// In version 4 the evaluations of a restart count as those of a confirmation, and the method goes on from its
/// own last step. The run within a proof, which `open` decodes, becomes a search from its best point.
pub fn from_version_3(
    mut base: v3::Snapshot,
    open: impl Fn(&[u8]) -> Result<v3::Snapshot, Error>,
) -> Result<v4::Snapshot, Error> {
    let (run, mut added) = (&mut base.run, v4::Added::default());
    let steps =
        run.ledger.evaluations.saturating_sub(run.prover.as_ref().map_or(0, |prover| prover.evaluations));
    added.confirming = run.stated.retrial.take().map_or(0, |(_, _, began)| steps.saturating_sub(began));
    (run.tester, run.stated.mismatches, run.ledger.watch.flat, run.ledger.watch.calm) = (None, 0, 0, 0);
    let task = run
        .prover
        .as_mut()
        .and_then(|prover| prover.task.take_if(|task| matches!(task, v3::Task::Searching { .. })));
    if let Some(v3::Task::Searching { run, start, push }) = task {
        let v3::Snapshot { run: v3::Run { ledger, .. }, method: v3::Method::Guarded(_, mut probe) } =
            open(&run)?
        else {
            return Err(INCONSISTENT);
        };
        let budget = ledger.stopping.budget.unwrap_or(0).saturating_sub(ledger.evaluations);
        let (point, gradient, value) = (ledger.best_point, ledger.best_gradient, ledger.best.value);
        let best =
            v3::Cut { point: point.clone(), gradient, value, allowance: start.allowance, error: start.error };
        (probe.base_value, probe.step, probe.trials, probe.short, probe.long) = (None, 1.0, 0, None, None);
        added.search = Some(v4::Search { start, push, probe, best, point, budget, idle: 0 });
    }
    Ok(v4::Snapshot { base, added })
}

fn probe(old: v1::Probe, added: v2::Probe, room: usize) -> v3::Probe {
    let v1::Probe {
        pairs,
        diagonal,
        uses_diagonal,
        scale,
        base,
        base_gradient,
        base_value,
        step,
        trials,
        ..
    } = old;
    let v2::Probe { least, limit, orthant, faces, .. } = added;
    let orthant = orthant.into_iter().flat_map(|v2::Orthant { sign, curvature, at_last_approach }| {
        [("orthant sign", sign), ("orthant curvature", curvature), ("orthant approach", at_last_approach)]
    });
    let state = [("interpolated", old.interpolated.into()), ("failures", old.failures as f64)];
    let (target, setback) = faces.map_or((None, None), |faces| (faces.target, Some(faces.shy)));
    // Without a base, version 2 kept the search that had failed.
    let is_searching = base_value.is_some();
    v3::Probe {
        model: v3::Model {
            pairs: pairs.into_iter().map(pair).collect(),
            diagonal,
            shape: uses_diagonal.into(),
            scale,
            memory: v3::Memory { least, limit, room, is_full: false, sheds: limit > least },
            dense: None,
        },
        base,
        base_gradient,
        base_value,
        step: if is_searching { step } else { 1.0 },
        trials: if is_searching { trials } else { 0 },
        short: old.short.filter(|_| is_searching),
        long: old.long.filter(|_| is_searching),
        target,
        setback,
        fault: None,
        heuristics: Notes::of(state.into_iter().chain(orthant)),
    }
}

fn pair((step, change, inverse_curvature): (Vec<f64>, Vec<f64>, f64)) -> v3::Pair {
    let squares: f64 = step.iter().zip(&change).filter(|(s, _)| **s != 0.0).map(|(_, y)| y * y).sum();
    v3::Pair { vectors: [step, change], inverse_curvature, stiffness: squares * inverse_curvature }
}
