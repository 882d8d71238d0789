//! `cargo xtask solve --checkpoint`, in one process.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::common::{WDBC, exits, json, number, solve, succeeds, text, write, xtask};
use serde_json::Value;

#[test]
fn a_killed_run_resumes_bit_for_bit() {
    for options in ["--memory 2 --intercept --l1 1e-4 --max-evals 900", "--method spgm --max-evals 900"] {
        let scratch = tempfile::tempdir().unwrap();
        let saving = format!("{options} --checkpoint {}", scratch.path().join("run").display());
        let mut command = xtask(&solve(WDBC, &format!("{saving} --checkpoint-every 0 --trace -")));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        // The rest of the trace does not fit in the pipe, so the run cannot end before it is killed.
        assert!(BufReader::new(child.stdout.as_mut().unwrap()).lines().nth(20).is_some());
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());

        let trace = scratch.path().join("trace.csv");
        let output = succeeds(&solve(WDBC, &format!("{saving} --json --trace {}", trace.display())));
        assert!(text(&output.stderr).contains("resuming after evaluation"));
        let first = csv::Reader::from_path(trace).unwrap().into_records().next().unwrap().unwrap();
        assert!(first[0].parse::<u64>().unwrap() > 20);
        assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap(), json(&solve(WDBC, options)));
    }
}

#[test]
fn a_larger_budget_goes_on_and_a_finished_run_is_printed_again() {
    let scratch = tempfile::tempdir().unwrap();
    let saving = format!(
        "--gap 1e-9 --checkpoint {} --plot {}",
        write(&scratch, "run", ""),
        write(&scratch, "run.svg", "")
    );
    assert_eq!(json(&solve(WDBC, &format!("{saving} --max-evals 30")))["status"], "budget");
    assert_eq!(json(&solve(WDBC, &format!("{saving} --max-evals 10")))["evaluations"], 30);
    let finished = json(&solve(WDBC, &saving));
    assert!(finished["converged"] == true && number(&finished["gap_bound"]) <= 1e-9);
    assert_eq!(json(&solve(WDBC, &saving)), finished);
}

#[test]
fn a_finished_run_keeps_its_trace_and_its_plot() {
    let scratch = tempfile::tempdir().unwrap();
    let [run, trace, plot] = ["run", "trace.csv", "run.svg"].map(|name| write(&scratch, name, ""));
    let options = format!("--gap 1e-6 --checkpoint {run} --trace {trace} --plot {plot}");
    let evaluations = number(&json(&solve(WDBC, &options))["evaluations"]);
    let records = || [&trace, &plot].map(|path| fs::read_to_string(path).unwrap());
    let first = records();
    assert!(first[0].lines().count() as f64 == evaluations + 1.0 && first[1].contains("proved gap"));
    succeeds(&solve(WDBC, &options));
    assert_eq!(records(), first);
}

#[cfg(unix)]
#[test]
fn a_killed_run_leaves_nothing_but_its_checkpoint() {
    let scratch = tempfile::tempdir().unwrap();
    let options = "--method spgm --smoothness 1e20 --max-evals 5000000 --checkpoint run --checkpoint-every 1000 \
                   --trace trace.csv --plot run.svg --output model.json";
    let mut child = xtask(&solve(WDBC, options)).current_dir(&scratch).spawn().unwrap();
    let is_under_way = (0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        scratch.path().join("run").exists()
    });
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && is_under_way);
    let left: Vec<_> = fs::read_dir(&scratch).unwrap().map(|file| file.unwrap().file_name()).collect();
    assert_eq!(left, ["run"]);
}

#[test]
fn a_checkpoint_of_anything_else_is_refused_and_kept() {
    let scratch = tempfile::tempdir().unwrap();
    let (file, run) = (write(&scratch, "rows", "1 1:1\n-1 2:1\n"), write(&scratch, "run", ""));
    succeeds(&solve(&file, &format!("--checkpoint {run}")));
    let saved = fs::read(&run).unwrap();
    let refusal =
        |file: &str, options: &str| exits(1, &solve(file, &format!("--checkpoint {run} {options}")));
    let weights = format!("--ridge 0.5 --weights {}", write(&scratch, "weights", "1\n3\n"));
    assert!(refusal(&file, &weights).contains("the data was"));
    let start = format!("--x0 {}", write(&scratch, "start", "0\n1\n"));
    for options in [
        "--loss ridge",
        "--ridge 2",
        "--intercept",
        "--l1 1",
        "--lower -1",
        "--upper 1",
        "--method spgm",
        "--memory 3",
        "--smoothness auto",
        "--tol 1e-12",
        "--tol 1e-8",
        "--standardize",
        "--gap 1e-3",
        &start,
    ] {
        let message = refusal(&file, options);
        assert!(message.contains(&format!("{} was", options.split(' ').next().unwrap())), "{message}");
    }
    for rows in ["1 1:1\n-1 2:1.5\n", "-1 1:1\n1 2:1\n"] {
        assert!(refusal(&write(&scratch, "other", rows), "").contains("the data was"));
    }
    assert_eq!(fs::read(&run).unwrap(), saved);

    let mut flipped = saved.clone();
    flipped[60] ^= 1;
    for (bytes, cause) in
        [(&flipped[..], "damaged"), (&saved[..saved.len() - 1], "damaged"), (b"notes", "not a checkpoint")]
    {
        fs::write(&run, bytes).unwrap();
        assert!(refusal(&file, "").contains(cause));
        assert_eq!(fs::read(&run).unwrap(), bytes);
    }
    assert!(exits(2, &solve(&file, &format!("--checkpoint {file}"))).contains("overwritten"));
    assert!(exits(2, &solve(&file, &format!("--checkpoint {run} --method gd"))).contains("guarded and spgm"));
}
