//! `cargo xtask solve`.

use std::fs;
use std::io::Write;
use std::process::{Output, Stdio};

use crate::common::{WDBC, fails, json, number, solve, succeeds, text, write, xtask};
use serde_json::Value;
use tempfile::TempDir;

/// At the solution of scikit-learn 1.9.1's `LogisticRegression(fit_intercept=False, solver="newton-cholesky")`.
const WDBC_MINIMUM: f64 = 0.10397615599345125;

/// Least squares whose minimiser is (1, 2), with value 0.
const PLANE: &str = "1 1:1\n4 2:2\n3 1:1 2:1\n";

#[test]
fn the_readme_command_and_spgm_agree_within_their_certificates() {
    let [guarded, spgm] =
        [&[][..], &["--method", "spgm"]].map(|options| json(&[&["solve", WDBC], options].concat()));
    for (result, status) in [(&guarded, "gap-tolerance"), (&spgm, "gradient-tolerance")] {
        assert_eq!((&result["status"], &result["loss"]), (&status.into(), &"logistic".into()));
        assert_eq!((&result["rows"], result["x"].as_array().unwrap().len()), (&569.into(), 30));
        assert!((-1e-13..=number(&result["gap_bound"])).contains(&(number(&result["value"]) - WDBC_MINIMUM)));
        assert!(number(&result["gap_bound"]) < 1e-6);
    }
    assert!(guarded["smoothness"].is_null() && number(&spgm["smoothness"]) > 0.0);
    assert!(text(&succeeds(&["solve", WDBC]).stdout).contains("proved gap     f(x) − f* ≤"));
}

#[test]
fn every_method_solves_keeps_its_budget_and_traces() {
    let scratch = tempfile::tempdir().unwrap();
    let (file, trace) = (write(&scratch, "plane", PLANE), write(&scratch, "trace.csv", "old"));
    for method in ["guarded", "spgm", "ogm", "gd", "ufgm", "lbfgs", "bfgs"] {
        let solved = json(&["solve", &file, "--method", method, "--tol", "1e-3"]);
        assert!(solved["converged"] == true && (number(&solved["x"][1]) - 2.0).abs() < 1e-3, "{solved}");
        assert_eq!(solved["bound"].is_null(), method.ends_with("bfgs"));
        for budget in [1, 2, 7] {
            let output = succeeds(&[
                "solve",
                WDBC,
                "--method",
                method,
                "--max-evals",
                &budget.to_string(),
                "--trace",
                &trace,
                "--json",
            ]);
            let result: Value = serde_json::from_slice(&output.stdout).unwrap();
            assert!(result["status"] == "budget" && result["evaluations"] == budget, "{result}");
            assert!(text(&output.stderr).contains("did not converge"));
            let rows: Vec<_> =
                csv::Reader::from_path(&trace).unwrap().into_records().map(Result::unwrap).collect();
            assert_eq!((rows.len(), &rows[0][0]), (budget, "1"));
            assert_eq!(
                rows.iter().map(|row| row[1].parse().unwrap()).fold(f64::INFINITY, f64::min),
                number(&result["value"])
            );
            if budget == 7 && matches!(method, "spgm" | "ogm") {
                assert!((rows[1][4].parse::<f64>().unwrap() - (3.0 + 5f64.sqrt())).abs() < 1e-9);
            }
        }
    }
}

#[test]
fn saved_forms_and_standard_input_give_the_same_result() {
    let scratch = tempfile::tempdir().unwrap();
    let utf16 = |text: &str| {
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<u8>>()
    };
    let x = |file: &str, start: &str| json(&["solve", file, "--x0", start, "--max-evals", "2"])["x"].clone();
    let start = write(&scratch, "start", "0.5\n-3\n");
    let clean = x(&write(&scratch, "clean", PLANE), &start);
    let saved =
        write(&scratch, "saved", utf16("# é\r\n+1\t0:1.0\r\n\r\n4 qid:3 1:2e0 0:0\r\n3 1:1 0:1 # end"));
    assert_eq!(x(&saved, &write(&scratch, "saved start", utf16(".5\r\n\r\n-3 # second"))), clean);

    let mut command = xtask(&["solve", "-", "--x0", &start, "--max-evals", "2", "--json"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(PLANE.as_bytes()).unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&child.wait_with_output().unwrap().stdout).unwrap()["x"],
        clean
    );
    assert_eq!(json(&["solve", &saved, "--columns", "5"])["columns"], 5);
}

#[test]
fn mistakes_are_named() {
    let scratch = tempfile::tempdir().unwrap();
    let (file, long) = (write(&scratch, "plane", PLANE), write(&scratch, "long", "1\n2\n3\n"));
    let nowhere = scratch.path().join("no/such.csv");
    let cases: [(&[&str], &str); 11] = [
        (&["--loss", "logistic"], "classes"),
        (&["--smoothness", "-1"], "positive"),
        (&["--smoothness", "nan"], "positive"),
        (&["--tol", "-1e-3"], "at least 0"),
        (&["--max-evals", "0"], "0 is not in 1.."),
        (&["--memory", "2001"], "2000"),
        (&["--memory", "full", "--method", "lbfgs"], "spgm"),
        (&["--x0", &long], "must have length 2"),
        (&["--trace", nowhere.to_str().unwrap()], "such.csv"),
        (&["--plot", scratch.path().to_str().unwrap()], "directory"),
        (&["--trace", &file], "overwritten"),
    ];
    for (options, cause) in cases {
        let message = fails(&[&["solve", &file], options].concat());
        assert!(message.contains(cause), "{options:?}: {message}");
    }
    assert!(
        fails(&["solve", &write(&scratch, "table", "1 2 3\n4 5 6\n7 8\n")]).contains("the row ends after 2")
    );
    // The path is refused before the data are even read, and a failed run leaves no file behind.
    assert!(fails(&["solve", "missing", "--plot", nowhere.to_str().unwrap()]).contains("such.csv"));
    fails(&["solve", "missing", "--trace", scratch.path().join("left.csv").to_str().unwrap()]);
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 3);
}

#[test]
fn too_small_a_constant_gives_a_result_without_a_certificate() {
    for method in ["guarded", "spgm", "ogm", "gd"] {
        let result = json(&["solve", WDBC, "--method", method, "--smoothness", "1000"]);
        assert!(
            result["status"] == "smoothness-too-small"
                && result["bound"].is_null()
                && result["converged"] == false
        );
        assert!(number(&result["value"]) <= 2f64.ln() + 1e-15);
    }
}

#[cfg(unix)]
#[test]
fn a_file_name_stays_text() {
    let scratch = tempfile::tempdir().unwrap();
    let name = "<b>&amp;, \"x\"\u{1}";
    let (file, plot) = (write(&scratch, name, PLANE), write(&scratch, "plot.svg", ""));
    for budget in ["1", "20"] {
        assert_eq!(json(&["solve", &file, "--plot", &plot, "--max-evals", budget])["file"], file.as_str());
        let svg = fs::read_to_string(&plot).unwrap();
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert!(
            document
                .descendants()
                .filter_map(|node| node.text())
                .any(|text| text.contains("<b>&amp;, \"x\""))
        );
    }
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = xtask(&["solve", WDBC, "--max-evals", "3"])
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .status();
    assert!(status.unwrap().success());
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_best_point_with_its_certificate() {
    let scratch = tempfile::tempdir().unwrap();
    let trace = scratch.path().join("trace.csv");
    let (run, output) = (scratch.path().join("run"), scratch.path().join("model.json"));
    let options = format!(
        "--method spgm --smoothness 1e20 --max-evals 5000000 --json --trace {} --checkpoint {} --output {}",
        trace.display(),
        run.display(),
        output.display()
    );
    let child = xtask(&solve(WDBC, &options)).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // The run is under way once it has been saved.
    assert!((0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        run.exists()
    }));
    assert!(!trace.exists() && !output.exists());
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let result: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert!(result["status"] == "interrupted" && number(&result["bound"]) > 0.0, "{result}");
    assert_eq!(serde_json::from_slice::<Value>(&fs::read(output).unwrap()).unwrap(), result);
    let rows = csv::Reader::from_path(&trace).unwrap().into_records();
    let least = rows.map(|row| row.unwrap()[1].parse().unwrap()).fold(f64::INFINITY, f64::min);
    assert!((number(&result["value"]) - least).abs() < 1e-15);
    assert_eq!(
        fs::read_to_string(trace).unwrap().lines().count() as f64,
        number(&result["evaluations"]) + 1.0
    );
}

/// Runs a shell line in `directory`, with the command as `$0`.
#[cfg(unix)]
fn shell(directory: &TempDir, line: &str) -> Output {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", line, env!("CARGO_BIN_EXE_xtask")]).current_dir(directory.path()).output().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn wide_files_are_solved_or_refused_under_a_memory_cap() {
    let scratch = tempfile::tempdir().unwrap();
    for index in ["20000000", "99999999", "4000000000", "18446744073709551615"] {
        write(&scratch, "wide", format!("1 {index}:1\n"));
        let run = |options| shell(&scratch, &format!("ulimit -v 2000000; exec $0 solve wide {options}"));
        let is_refused =
            |output: &Output| output.status.code() == Some(1) && text(&output.stderr).contains("column");
        for method in ["--method guarded", "--method spgm", "--method gd", "--method lbfgs"] {
            let output = run(method);
            let is_solved = text(&output.stdout).contains(&format!("1 of {index} coefficients"));
            assert!(if index.len() <= 8 { is_solved } else { is_refused(&output) }, "{output:?}");
        }
        // A bound that keeps the coefficients from 0 makes a variable of every empty column.
        assert!(is_refused(&run("--lower 1")));
    }
}

#[cfg(unix)]
#[test]
fn an_output_never_destroys_another_file() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = tempfile::tempdir().unwrap();
    let (file, log) = (write(&scratch, "plane", PLANE), write(&scratch, "log", "kept\n"));
    assert!(shell(&scratch, "$0 solve plane --json --trace /dev/stdout >> log").status.success());
    let logged = fs::read_to_string(&log).unwrap();
    assert!(logged.starts_with("kept\nevaluation,") && logged.ends_with("}\n"), "{logged}");

    for line in ["$0 solve - --trace plane < plane", "mkdir d; $0 solve plane --trace d/../new --plot new"] {
        assert!(text(&shell(&scratch, line).stderr).contains("overwritten"), "{line}");
    }
    assert_eq!(fs::read_to_string(file).unwrap(), PLANE);

    assert!(
        shell(&scratch, "chmod 600 log; ln -s made link; $0 solve plane --trace log --plot link")
            .status
            .success()
    );
    assert_eq!(fs::metadata(log).unwrap().permissions().mode() & 0o777, 0o600);
    assert!(scratch.path().join("made").is_file() && scratch.path().join("link").is_symlink());
}

#[test]
fn a_stop_is_blamed_on_its_real_cause() {
    let status = |options: &[&str]| json(&[&["solve", WDBC], options].concat())["status"].clone();
    assert_eq!(status(&["--method", "spgm", "--smoothness", "1e-110"]), "smoothness-too-small");
    assert_eq!(status(&["--method", "spgm", "--smoothness", "1e30", "--max-evals", "100"]), "budget");
    assert_eq!(status(&["--method", "bfgs", "--tol", "0"]), "rounding-floor");
}
