//! Snapshots that the release ba48842 stored: early, midway, while it tested a rounding floor, and at
//! the end. `v2.tsv` has what that release reported of each. None of these files is ever written again.
#![cfg(feature = "snapshot")]

mod common;

use std::fs;

use common::released::{chain, guarded};
use spgm_core::{GuardedSpgm, Method, Spgm, minimize};

#[test]
fn version_2_snapshots_open_whole_and_resume() {
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
    let table = fs::read_to_string(format!("{directory}/v2.tsv")).unwrap();
    assert_eq!(table.lines().count(), 24);
    for line in table.lines().skip(1) {
        let fields: Vec<&str> = line.split('\t').collect();
        let [value, bound, gap, last] = [3, 4, 5, 6].map(|i| fields[i].parse::<f64>().unwrap());
        let bytes = fs::read(format!("{directory}/v2-{}-{}.snapshot", fields[0], fields[1])).unwrap();
        let (mut method, mut function): (Box<dyn Method>, _) =
            match guarded().into_iter().find(|(name, ..)| *name == fields[0]) {
                Some((.., function)) => (Box::new(GuardedSpgm::from_snapshot(&bytes).unwrap()), function),
                None => (Box::new(Spgm::from_snapshot(&bytes).unwrap()), chain as _),
            };
        let (opened, digits) = (method.solution(), if fields[0] == "single" { 1e-6 } else { 1e-13 });
        assert_eq!([&opened.evaluations().to_string(), opened.status().name()], fields[1..3]);
        let proof = opened.certificate().unwrap();
        assert!(opened.value() == value && (proof.bound() / bound - 1.0).abs() < 1e-12, "{line}");
        assert!(proof.gap().map_or(gap.is_infinite(), |now| now <= gap * 1.01), "{line}");

        let resumed = minimize(&mut *method, &mut function).unwrap();
        assert!(resumed.value() <= last * (1.0 + digits) && resumed.certificate().is_some(), "{line}");
    }
}
