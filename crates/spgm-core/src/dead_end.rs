//! What happens when a method can get no further: see [`Retrial`].

use crate::method::Steps;
use crate::run::{PATIENCE, Run, Sample};
use crate::{Probe, QuasiNewton, Status};

/// The memory of the probe that tests the floor of a method that has none of its own.
pub(crate) const TESTER_MEMORY: usize = 5;
/// A tester that has found a lower value within this many evaluations…
const STILL_GAINING: u64 = 5;
/// …may take this many times as long.
const EXTENSION: u64 = 4;

/// Begins a test of the dead end, or returns the status that the run ends with.
pub(crate) fn settle<M: Steps>(method: &mut M) -> Status {
    let run = method.run();
    let verdict = run.stops.dead_end(run.best.sample(), &run.audit);
    match run.stops.retrial() {
        _ if verdict == Status::NonFinite && run.tester.is_none() => return verdict,
        Some(retrial) if !retrial.got_further(&run.best) => return retrial.verdict,
        // The function has no floor here, but this method cannot follow the tester.
        Some(_) if run.tester.is_some() => return Status::Stalled,
        _ => {}
    }
    if !method.restart_rescaled() {
        let run = method.run_mut();
        let tester =
            (verdict == Status::RoundingFloor).then(|| QuasiNewton::new(run.origin().len(), TESTER_MEMORY));
        let Some(Ok(mut tester)) = tester else { return Status::Stalled };
        tester.rescale();
        run.tester = Some(Box::new(tester));
    }
    method.run_mut().begin_retrial(verdict);
    Status::Running
}

/// The tester's turn to name a point, for a method that has handed over to one.
pub(crate) fn plan(run: &mut Run) {
    let mut tester = run.tester.take();
    if !tester.as_mut().is_some_and(|tester| run.consult(&mut **tester)) {
        run.stops.note_dead_end();
    }
    run.tester = tester;
}

/// Shows the tester its evaluation. The test is over at the first material gain.
pub(crate) fn learn(run: &mut Run, sample: Option<&Sample>) {
    let (Some(mut tester), Some(&retrial)) = (run.tester.take(), run.stops.retrial()) else { return };
    tester.observe(&run.latest(sample, true));
    run.tester = Some(tester);
    let is_gaining = run.stops.evaluations() < run.best.sample().number + STILL_GAINING;
    let patience = if is_gaining { EXTENSION * PATIENCE } else { PATIENCE };
    if retrial.got_further(&run.best) || run.stops.evaluations() >= retrial.began + patience {
        run.stops.note_dead_end();
    }
}
