//! Checkpoints through the real argmin-checkpointing-file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::common::{Function, Logged, MINIMUM, RADIUS, START, bowl, each_solver};
use argmin::core::checkpointing::{Checkpoint, CheckpointingFrequency};
use argmin::core::{Executor, IterState, TerminationReason, TerminationStatus};
use argmin_checkpointing_file::FileCheckpoint;
use spgm_argmin::{GuardedSpgm, Spgm};

type Iter = IterState<Vec<f64>, Vec<f64>, (), (), (), f64>;

fn file(directory: &Path, name: &str) -> FileCheckpoint {
    FileCheckpoint::new(directory.to_str().unwrap(), name, CheckpointingFrequency::Always)
}

/// Runs, or resumes, until the problem fails or 40 iterations are done.
macro_rules! run {
    ($problem:expr, $solver:expr, $directory:expr, $name:expr) => {
        Executor::new($problem, $solver)
            .configure(|state| state.param(START.to_vec()).max_iters(40).counting(true))
            .checkpointing(file($directory, $name))
            .run()
    };
}

/// Far off and walled in, so that the guard scouts and steps, and line searches last.
fn walled(x: &[f64]) -> (f64, Vec<f64>) {
    let far: Vec<f64> = x.iter().map(|x| x - 3000.0).collect();
    if x[0] > 3100.0 { (f64::INFINITY, far) } else { bowl(&far) }
}

#[test]
fn a_run_resumed_after_any_iteration_is_bit_identical() {
    let scratch = tempfile::tempdir().unwrap();
    each_solver!(|name, solver| {
        for (index, function) in [bowl as Function, walled].into_iter().enumerate() {
            let whole = Logged::new(function);
            let unbroken = run!(&whole, solver(), scratch.path(), &format!("{name}-{index}")).unwrap();
            for cut in 2..whole.calls() {
                let name = &format!("{name}-{index}-{cut}");
                let (before, after) =
                    (Logged { fails_at: Some(cut), ..Logged::new(function) }, Logged::new(function));
                assert!(run!(&before, solver(), scratch.path(), name).is_err());
                let resumed = run!(&after, solver(), scratch.path(), name).unwrap();
                assert_eq!(after.points.borrow()[..], whole.points.borrow()[cut..], "{name}");
                assert_eq!(resumed.state, unbroken.state, "{name}");
                assert_eq!(resumed.solver.certificate(), unbroken.solver.certificate(), "{name}");
            }
        }
    });
}

/// Solvers that use what version 2 added. The last two soon reach the guard's linear stage or a floor.
fn stated_solvers() -> [(&'static str, GuardedSpgm); 4] {
    let build = || {
        let ridge = [vec![1e-4; 15], vec![0.0]].concat();
        let bounded = GuardedSpgm::new().with_bounds(-2.0, [vec![0.5; 4], vec![9.0; 12]].concat())?;
        Ok::<_, argmin::core::Error>([
            ("bounded", bounded.with_strong_convexity(ridge)?.with_tolerance_proved_gap(1e-12)?),
            ("sparse", GuardedSpgm::new().with_l1_regularization(0.08)?.with_cost_floor(0.0)?),
            ("convex", GuardedSpgm::new().with_smoothness(1.0)?.with_strong_convexity(0.5)?.with_memory(1)?),
            ("floor", GuardedSpgm::new().with_tolerance_grad(0.0)?),
        ])
    };
    build().unwrap()
}

/// Round enough for the strong convexity stated above, with a gradient that never vanishes.
fn round(x: &[f64]) -> (f64, Vec<f64>) {
    let (value, gradient) = bowl(x);
    let gradient = gradient.iter().zip(x).map(|(g, x)| 0.4 * g + 0.5 * (x - 1.0) + 1e-30).collect();
    (0.4 * value + x.iter().map(|x| 0.25 * (x - 1.0) * (x - 1.0)).sum::<f64>(), gradient)
}

#[test]
fn runs_with_bounds_l1_and_facts_resume_bit_for_bit() {
    let scratch = tempfile::tempdir().unwrap();
    for (name, solver) in stated_solvers() {
        for (index, function) in [bowl as Function, round].into_iter().enumerate() {
            let whole = Logged::new(function);
            let unbroken = run!(&whole, solver.clone(), scratch.path(), &format!("{name}-{index}")).unwrap();
            for cut in (2..whole.calls()).step_by(3) {
                let name = &format!("{name}-{index}-{cut}");
                let (before, after) =
                    (Logged { fails_at: Some(cut), ..Logged::new(function) }, Logged::new(function));
                assert!(run!(&before, solver.clone(), scratch.path(), name).is_err());
                let resumed = run!(&after, GuardedSpgm::new(), scratch.path(), name).unwrap();
                assert_eq!(after.points.borrow()[..], whole.points.borrow()[cut..], "{name}");
                assert_eq!(resumed.solver.certificate(), unbroken.solver.certificate(), "{name}");
            }
        }
    }
}

/// The fixtures are runs of `bowl` with a budget of 8 iterations. They are never written again.
#[test]
fn version_2_checkpoints_open_whole_and_resume() {
    let scratch = tempfile::tempdir().unwrap();
    for (name, solver) in stated_solvers() {
        let name = &format!("v2-{name}");
        let (opened, mut state) = open(&solver, name);
        assert!(state.iter == 8 && opened.certificate().is_some(), "{name}");

        let (problem, before) = (Logged::new(bowl), state.best_cost);
        state.max_iters = 5000;
        file(scratch.path(), name).save(&opened, &state).unwrap();
        let resumed = run!(&problem, GuardedSpgm::new(), scratch.path(), name).unwrap();
        let fresh = Executor::new(&problem, solver)
            .configure(|state| state.param(START.to_vec()).max_iters(5000))
            .run()
            .unwrap();
        assert!(
            resumed.state.best_cost < before
                && (resumed.state.best_cost - fresh.state.best_cost).abs() < 1e-9,
            "{name}"
        );
    }
}

#[test]
fn every_solver_survives_json() {
    let tolerances = (1..300).map(|i| 1.7f64.powi(-i));
    let solvers = tolerances.map(|tolerance| {
        GuardedSpgm::new()
            .with_tolerance_grad(tolerance)
            .unwrap()
            .with_bounds(tolerance, f64::INFINITY)
            .unwrap()
    });
    let problem = Logged::new(bowl);
    let run = |(_, solver): (&str, GuardedSpgm)| {
        Executor::new(&problem, solver)
            .configure(|state| state.param(START.to_vec()).max_iters(9))
            .run()
            .unwrap()
            .solver
    };
    for solver in solvers.chain(stated_solvers().map(run)) {
        let text = serde_json::to_string(&solver).unwrap();
        let opened: GuardedSpgm = serde_json::from_str(&text).unwrap();
        assert!(
            serde_json::to_string(&opened).unwrap() == text && opened.certificate() == solver.certificate()
        );
    }
}

#[test]
fn version_1_opens_from_json_that_is_read_a_digit_off() {
    let tolerance = 3.3e-7f64;
    let mut hasher = crc32fast::Hasher::new();
    for word in [None, Some(tolerance.to_bits()), None, None, None, Some(10), Some(0)] {
        hasher.update(&[u8::from(word.is_some())]);
        hasher.update(&word.unwrap_or(0).to_le_bytes());
    }
    let checksum = hasher.finalize();
    let open = |read: f64| {
        let settings =
            serde_json::json!({"guarded": true, "memory": 10, "tolerance_grad": read, "iteration": 0});
        serde_json::from_value::<GuardedSpgm>(serde_json::json!({"V1": [settings, checksum]}))
    };
    let exact = serde_json::to_string(
        &GuardedSpgm::new().with_memory(10).unwrap().with_tolerance_grad(tolerance).unwrap(),
    )
    .unwrap();
    for read in [tolerance, tolerance.next_up(), tolerance.next_down()] {
        assert_eq!(serde_json::to_string(&open(read).unwrap()).unwrap(), exact);
    }
    assert!(open(3.4e-7).unwrap_err().to_string().contains("damaged"));
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// Loads a fixture as the same type of solver as `_like`.
fn open<S>(_like: &S, name: &str) -> (S, Iter)
where
    FileCheckpoint: Checkpoint<S, Iter>,
{
    file(&fixtures(), name).load().unwrap().unwrap()
}

/// The fixtures are runs of `bowl` cut off after 14 evaluations. They are never written again.
#[test]
fn each_released_checkpoint_of_each_solver_opens_whole_and_resumes() {
    let scratch = tempfile::tempdir().unwrap();
    each_solver!(|name, solver| {
        for name in &["v1", "v2", "v3"].map(|version| format!("{version}-{name}")) {
            let (opened, state) = open(&solver(), name);
            assert_eq!((state.iter, state.best_cost), (13, bowl(state.best_param.as_ref().unwrap()).0));
            let before = opened.certificate().unwrap();
            assert!(state.best_cost - MINIMUM <= before.gap_bound(RADIUS));

            file(scratch.path(), name).save(&opened, &state).unwrap();
            let problem = Logged::new(bowl);
            let result = run!(&problem, solver(), scratch.path(), name).unwrap();
            let after = result.solver.certificate().unwrap();
            assert_eq!(problem.calls() as u64, result.state.iter - 13);
            assert!(after.bound() < before.bound(), "{name}");
            assert!(result.state.best_cost - MINIMUM <= after.gap_bound(RADIUS), "{name}");
        }
    });
}

#[test]
fn a_truncated_or_damaged_checkpoint_is_an_error_or_harmless() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("bad.arg");
    each_solver!(|name, solver| {
        let good = fs::read(fixtures().join(format!("v1-{name}.arg"))).unwrap();
        let resume = |bytes: &[u8]| {
            fs::write(&path, bytes).unwrap();
            let problem = Logged::new(bowl);
            let checkpoint =
                FileCheckpoint::new(scratch.path().to_str().unwrap(), "bad", CheckpointingFrequency::Never);
            Executor::new(&problem, solver())
                .checkpointing(checkpoint)
                .run()
                .map(|result| (result.state, result.solver.certificate()))
        };
        for length in (0..good.len()).step_by(37) {
            assert!(resume(&good[..length]).is_err(), "{name}: cut at {length}");
        }
        for position in 0..60 {
            let mut damaged = good.clone();
            damaged[position] ^= 0x40;
            assert!(resume(&damaged).is_err(), "{name}: byte {position} of the settings");
        }
        // The last 64 bytes are argmin's own map and status, whose lengths bincode trusts.
        for position in (0..good.len() - 64).step_by(13) {
            let mut damaged = good.clone();
            damaged[position] ^= 0x10;
            if let Ok((state, Some(certificate))) = resume(&damaged) {
                assert_eq!(
                    state.best_cost,
                    bowl(state.best_param.as_ref().unwrap()).0,
                    "{name}: byte {position}"
                );
                assert!(
                    state.best_cost - MINIMUM <= certificate.gap_bound(RADIUS),
                    "{name}: byte {position}"
                );
            }
        }
    });
}

#[test]
fn parts_of_different_runs_do_not_pass_for_one() {
    let scratch = tempfile::tempdir().unwrap();
    let problem = Logged::new(bowl);
    let (solver, _): (GuardedSpgm, Iter) = file(&fixtures(), "v1-guarded").load().unwrap().unwrap();
    let (_, mut foreign): (Spgm, Iter) = file(&fixtures(), "v1-spgm").load().unwrap().unwrap();
    for max_iters in [40, 13] {
        foreign.max_iters = max_iters;
        file(scratch.path(), "mixed").save(&solver, &foreign).unwrap();
        assert!(
            run!(&problem, GuardedSpgm::new(), scratch.path(), "mixed")
                .err()
                .unwrap()
                .to_string()
                .contains("inconsistent")
        );
    }
    assert!(
        run!(&problem, Spgm::new(1.0).unwrap(), scratch.path(), "mixed")
            .err()
            .unwrap()
            .to_string()
            .contains("other solver")
    );
    assert_eq!(problem.calls(), 0);
}

#[test]
fn the_checkpoint_of_a_finished_run_ends_at_once() {
    let scratch = tempfile::tempdir().unwrap();
    let (first, second) = (Logged::new(bowl), Logged::new(bowl));
    let done = run!(&first, GuardedSpgm::new(), scratch.path(), "done").unwrap();
    let again = run!(&second, GuardedSpgm::new(), scratch.path(), "done").unwrap();
    assert_eq!(
        again.state.termination_status,
        TerminationStatus::Terminated(TerminationReason::SolverConverged)
    );
    assert_eq!((second.calls(), again.solver.certificate()), (0, done.solver.certificate()));
}
