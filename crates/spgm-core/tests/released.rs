//! Snapshots that the releases ba48842 (version 2) and 65dd698 (version 3) stored: early, midway, during
//! a proof, while they tested a rounding floor, and at the end. `v2.tsv` and `v3.tsv` have what those releases
//! reported of each. None of these files is ever written again.
#![cfg(feature = "snapshot")]

use std::fs;

use crate::common::released::{chain, guarded};
use spgm_core::{GuardedSpgm, Method, Model, Spgm, minimize};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

#[test]
fn released_snapshots_open_whole_and_resume() {
    open_and_resume("v2", 23);
    open_and_resume("v3", 20);
}

#[test]
fn released_models_give_the_same_products() {
    for (name, first) in [("plain", 3.28188569896819), ("dense", 3.24633556336438)] {
        let model = Model::from_snapshot(&fs::read(format!("{FIXTURES}/v3-{name}.model")).unwrap()).unwrap();
        assert!((model.apply_inverse(&[1.0; 6]).unwrap()[0] - first).abs() < 1e-12, "{name}");
    }
}

fn open_and_resume(version: &str, count: usize) {
    let table = fs::read_to_string(format!("{FIXTURES}/{version}.tsv")).unwrap();
    assert_eq!(table.lines().count(), 1 + count);
    for line in table.lines().skip(1) {
        let fields: Vec<&str> = line.split('\t').collect();
        let [value, bound, gap, last] = [3, 4, 5, 6].map(|i| fields[i].parse::<f64>().unwrap());
        let bytes = fs::read(format!("{FIXTURES}/{version}-{}-{}.snapshot", fields[0], fields[1])).unwrap();
        let (mut method, mut function): (Box<dyn Method>, _) =
            match guarded().into_iter().find(|(name, ..)| *name == fields[0]) {
                Some((.., function)) => (Box::new(GuardedSpgm::from_snapshot(&bytes).unwrap()), function),
                None => (Box::new(Spgm::from_snapshot(&bytes).unwrap()), chain as _),
            };
        let (opened, digits) = (
            method.solution(),
            match fields[0] {
                "single" => 1e-6,
                // These stop on a tolerance.
                "enclosing" | "searching" | "dense" => 1e-9,
                _ => 1e-13,
            },
        );
        assert_eq!([&opened.evaluations().to_string(), opened.status().name()], fields[1..3]);
        let proof = opened.certificate().unwrap();
        // A bound from one gradient is now charged for more of its rounding, which shows in single precision and at the start.
        let charged = if fields[0] == "single" || opened.evaluations() <= 4 { 1e-5 } else { 1e-12 };
        assert!(
            opened.value() == value && (-1e-12..charged).contains(&(proof.bound() / bound - 1.0)),
            "{line}"
        );
        assert!(proof.gap().map_or(gap.is_infinite(), |now| now <= gap * 1.01), "{line}");

        let resumed = minimize(&mut *method, &mut function).unwrap();
        assert!(resumed.value() <= last * (1.0 + digits) && resumed.certificate().is_some(), "{line}");
    }
}
