//! What release ba48842 stored still opens whole. `common/ba48842/README.md` says how it was made.

use std::fs;

use crate::common::{WDBC, json, number, solve, succeeds, text, write};
use serde_json::Value;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/common/ba48842");

struct Run {
    name: String,
    data: String,
    options: String,
    evaluations: String,
}

impl Run {
    fn all() -> Vec<Self> {
        let table = fs::read_to_string(format!("{STORED}/runs.tsv")).unwrap();
        let run = |line: &str| {
            let [name, data, options, evaluations] =
                line.split('\t').map(String::from).collect::<Vec<_>>().try_into().unwrap();
            Self { name, data: format!("{STORED}/{data}"), options, evaluations }
        };
        let runs: Vec<Self> = table.lines().skip(1).map(run).collect();
        assert_eq!(runs.len(), 8);
        runs
    }

    fn path(&self, extension: &str) -> String {
        format!("{STORED}/{}.{extension}", self.name)
    }

    fn stored(&self, extension: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(extension)).unwrap()).unwrap()
    }
}

#[test]
fn checkpoints_give_their_result_again_and_go_on_to_the_minimum() {
    for run in Run::all() {
        let scratch = tempfile::tempdir().unwrap();
        let copy = write(&scratch, "run", fs::read(run.path("ckpt")).unwrap());
        let resuming = format!("{} --checkpoint {copy}", run.options);
        let again = json(&solve(&run.data, &format!("{resuming} --max-evals {}", run.evaluations)));
        for (key, then) in run.stored("json").as_object().unwrap() {
            let now = again.get(key).unwrap_or_else(|| panic!("{}: no {key}", run.name));
            match key.as_str() {
                "file" | "files" | "message" => {}
                // These are computed anew, so their rounding depends on the processor and the release.
                "training" => assert_eq!(now["accuracy"], then["accuracy"], "{}", run.name),
                "bound" | "slack" | "gap_bound" | "radius" if !then.is_null() => {
                    let (now, then) = (number(now), number(then));
                    assert!((now - then).abs() <= 1e-9 * then + 1e-12, "{} {key}: {now}, {then}", run.name);
                }
                _ => assert_eq!(now, then, "{} {key}", run.name),
            }
        }

        let output = succeeds(&solve(&run.data, &format!("{resuming} --json")));
        assert!(
            text(&output.stderr).contains(&format!("resuming after evaluation {}", again["evaluations"]))
        );
        let end: Value = serde_json::from_slice(&output.stdout).unwrap();
        let excess = number(&end["value"]) - number(&run.stored("end.json")["value"]);
        assert!(end["converged"] == true && excess.abs() <= 1e-9, "{}: {end}", run.name);
        assert!(excess <= number(&end["gap_bound"]), "{}: {end}", run.name);
    }
}

#[test]
fn a_killed_run_goes_on_to_the_minimum() {
    let scratch = tempfile::tempdir().unwrap();
    let copy = write(&scratch, "run", fs::read(format!("{STORED}/killed.ckpt")).unwrap());
    let output =
        succeeds(&solve(WDBC, &format!("--memory 2 --intercept --l1 1e-4 --checkpoint {copy} --json")));
    assert!(text(&output.stderr).contains("resuming after evaluation 435"));
    let end: Value = serde_json::from_slice(&output.stdout).unwrap();
    // The value at which the release itself ends from this file.
    assert!((number(&end["value"]) - 9.543267764574681e-2).abs() < 1e-12, "{end}");
}

#[test]
fn results_are_starts() {
    for run in Run::all() {
        let options = format!("{} --max-evals 1 --x0 {}", run.options, run.path("json"));
        let (now, then) = (json(&solve(&run.data, &options)), run.stored("json"));
        assert_eq!(now["x"], then["x"], "{}", run.name);
        assert!((number(&now["value"]) / number(&then["value"]) - 1.0).abs() < 1e-14, "{}", run.name);
    }
}
