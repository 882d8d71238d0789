//! Saving and resuming the bundle method.

use spgm_core::{Error, Settings};
use spgm_nonsmooth::ProximalBundle;

use crate::common::planted::Planted;
use crate::common::suite;

#[test]
fn a_run_that_is_restored_before_every_call_takes_the_same_steps() {
    for seed in 0..200 {
        let problem = Planted::new(seed);
        let restored =
            |method: &ProximalBundle| ProximalBundle::from_snapshot(&method.to_snapshot().unwrap()).unwrap();
        let mut method = restored(&ProximalBundle::new(&problem.settings, &problem.start).unwrap());
        let mut gradient = problem.start.clone();
        while let Some(x) = method.ask() {
            let value = problem.evaluate(x, &mut gradient);
            method = restored(&method);
            method.tell(value, &gradient).unwrap();
            method = restored(&method);
        }
        let [resumed, whole] = [method.outcome(), problem.solve()].map(|end| {
            (end.point().to_vec(), end.evaluations(), end.status(), end.is_success(), end.certificate())
        });
        assert_eq!(resumed, whole, "seed {seed}");
    }
}

/// The run is MAXQUAD's after 20 evaluations, with bounds, an L1 term and a proved gap of 1e-6.
#[test]
fn the_first_version_opens_and_goes_on() {
    let case = suite::maxquad();
    let bytes = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1.snapshot")).unwrap();
    let (mut method, mut gradient) = (ProximalBundle::from_snapshot(&bytes).unwrap(), case.start);
    assert_eq!(method.outcome().evaluations(), 20);
    while let Some(x) = method.ask() {
        let value = (case.function)(x, &mut gradient);
        method.tell(value, &gradient).unwrap();
    }
    assert!(method.outcome().is_success() && (method.outcome().value() - case.minimum).abs() < 1.01e-6);
}

#[test]
fn damaged_bytes_are_refused() {
    let bytes = ProximalBundle::new(&Settings::new(), &[1.0, 2.0]).unwrap().to_snapshot().unwrap();
    for place in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[place] ^= 1;
        for damaged in [&changed[..], &bytes[..place]] {
            assert!(matches!(ProximalBundle::from_snapshot(damaged), Err(Error::Snapshot(_))), "{place}");
        }
    }
}
