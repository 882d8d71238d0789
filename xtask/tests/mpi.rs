//! `solve --mpi` under Open MPI's `mpirun`, on this machine alone. `.ci/mpi` runs these.
#![cfg(feature = "mpi")]

mod common;

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::{Command, Output, Stdio};

use common::{WDBC, generated, json, number, real_labels, solve, text, three_classes, write};
use serde_json::Value;

const XTASK: &str = env!("CARGO_BIN_EXE_xtask");

/// Keeps all traffic on shared memory and loopback, and turns a hang into a failure.
fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--quiet",
        "--timeout",
        "120",
        "-n",
        &ranks.to_string(),
    ]);
    for (name, value) in [
        ("plm", "isolated"),
        ("pml", "ob1"),
        ("btl", "self,vader"),
        ("btl_vader_single_copy_mechanism", "none"),
        ("oob_tcp_if_include", "lo"),
        ("mpi_yield_when_idle", "1"),
    ] {
        command.args(["--mca", name, value]);
    }
    command.env("PMIX_MCA_ptl_tcp_if_include", "lo").env("RAYON_NUM_THREADS", "1").stdin(Stdio::null());
    command
}

fn run(ranks: usize, arguments: &[&str]) -> Output {
    mpirun(ranks).arg(XTASK).args(arguments).args(["--mpi", "--json"]).output().unwrap()
}

/// Parsing fails if more than one rank has printed.
fn result(ranks: usize, arguments: &[&str]) -> Value {
    let output = run(ranks, arguments);
    assert!(output.status.success(), "{ranks} ranks, {arguments:?}: {}", text(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_same_optimum(shared: &Value, alone: &Value) {
    for key in [
        "rows",
        "columns",
        "index_base",
        "classes",
        "class_names",
        "encoding",
        "loss",
        "ridge",
        "converged",
        "nonzeros",
        "collinear",
    ] {
        assert_eq!(shared[key], alone[key], "{key}: {shared}");
    }
    let difference = number(&shared["value"]) - number(&alone["value"]);
    assert!(
        difference.abs() <= 1e-12 && difference <= number(&shared["gap_bound"]),
        "{difference:e}: {shared}"
    );
    for (variable, error) in alone["standard_errors"].as_array().into_iter().flatten().enumerate() {
        assert!(
            (number(&shared["standard_errors"][variable]) / number(error) - 1.0).abs() < 1e-6,
            "{shared}"
        );
    }
    for rows in ["training", "test"] {
        assert_eq!(
            (&shared[rows]["rows"], &shared[rows]["accuracy"]),
            (&alone[rows]["rows"], &alone[rows]["accuracy"])
        );
    }
}

#[test]
fn any_number_of_ranks_reaches_the_optimum_of_one_process() {
    let scratch = tempfile::tempdir().unwrap();
    let real = write(&scratch, "real", generated(real_labels));
    // Sorted by class, so that most shares lack some.
    let rows = generated(three_classes);
    let mut rows: Vec<&str> = rows.lines().collect();
    rows.sort_unstable();
    let three = write(&scratch, "three", rows.join("\r\n"));
    let weights =
        write(&scratch, "weights", (0..120).map(|row| format!("{}\n", row % 7)).collect::<String>());
    let table = (0..60)
        .map(|row| format!("{};{},5;{};{}\n", row % 7, row % 5, row % 4, ["ash", "elm", "oak"][row / 20]));
    let table = write(&scratch, "table", format!("a;b;w;tree\n{}", table.collect::<String>()));
    // The level `rare` and the class `yew` are only in a row that is dropped.
    let mixed = (0..119).map(|row| {
        let size = if row % 11 == 0 { String::new() } else { (row % 7).to_string() };
        format!(
            "n{row},{},{size},{}\n",
            ["red", "blue", "green"][row * row % 5 % 3],
            ["ash", "elm"][row % 4 / 3]
        )
    });
    let mixed = write(
        &scratch,
        "mixed",
        format!("name,colour,size,tree\nAl,rare,NA,yew\n{}", mixed.collect::<String>()),
    );
    // Unix times, and a column that is twice another.
    let times = (0..40)
        .map(|row| format!("{},{},{},{}.5\n", 1_700_000_000 + 60 * row, row % 3, row % 3 * 2, row * row % 7));
    let times = write(&scratch, "times", format!("time,a,twice,y\n{}", times.collect::<String>()));
    for (file, options) in [
        (&*mixed, format!("--intercept --ridge 0 --weights {weights} --test {mixed} --standard-errors")),
        (&real, "--loss quantile --quantile 0.3 --intercept --l1 0.05 --gap 1e-12".into()),
        (&times, "--intercept".into()),
        (&*three, format!("--loss multinomial --columns 9 --weights {weights}")),
        (&table, format!("--weights w --test {table} --standardize --intercept")),
        (WDBC, format!("--test {WDBC}")),
        (&three, "--loss multinomial --intercept".into()),
        (&real, "--intercept --l1 0.05 --ridge 0.15 --lower -0.25".into()),
        (&real, "--loss huber-l2 --ridge 1 --method spgm".into()),
    ] {
        let arguments = solve(file, &options);
        let alone = json(&arguments);
        for ranks in [1, 2, 3, 5] {
            let shared = result(ranks, &arguments);
            assert_eq!(shared["ranks"], ranks);
            assert_same_optimum(&shared, &alone);
        }
    }
    let proved = result(3, &solve(WDBC, "--intercept --gap 1e-10"));
    let gap = number(&proved["gap_bound"]);
    assert!(gap <= 1e-10 && number(&proved["value"]) - 0.09454237474601629 <= gap, "{proved}");
    assert_eq!(result(2, &solve(&real, "--method lbfgs --tol 1e-6"))["converged"], true);
}

#[test]
fn ranks_agree_where_shares_are_empty_or_lack_a_column_or_a_class() {
    let scratch = tempfile::tempdir().unwrap();
    let padded = write(&scratch, "padded", format!("#{}\n4 1:1 7:2\n2 0:1\n", " ".repeat(40)));
    assert_same_optimum(&result(5, &solve(&padded, "")), &json(&solve(&padded, "")));

    let parts = ["# Column indices are zero-based\n", "4 1:1\n", "2 5:1\n4\n"];
    let parts: Vec<String> =
        parts.iter().enumerate().map(|(k, rows)| write(&scratch, &format!("part{k}"), rows)).collect();
    let arguments = ["solve", &parts[0], &parts[1], &parts[2], "--intercept"];
    let alone = json(&arguments);
    assert_eq!(alone["columns"], 6);
    for ranks in [2, 3, 5] {
        assert_same_optimum(&result(ranks, &arguments), &alone);
    }
}

#[test]
fn ranks_without_the_option_get_one_warning() {
    let warnings = |ranks, options| {
        let output = mpirun(ranks).arg(XTASK).args(solve(WDBC, options)).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        text(&output.stderr).matches("without --mpi each of them does the whole job").count()
    };
    assert_eq!([warnings(3, ""), warnings(1, ""), warnings(3, "--mpi")], [1, 0, 0]);
}

#[test]
fn an_interrupted_job_writes_its_whole_result() {
    let scratch = tempfile::tempdir().unwrap();
    let options = "--mpi --method spgm --smoothness 1e20 --max-evals 50000000 --columns 100000 \
                   --checkpoint run --output model.json";
    let mut command = mpirun(2);
    command
        .arg(XTASK)
        .args(solve(WDBC, options))
        .current_dir(&scratch)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let mut job = command.spawn().unwrap();
    let is_under_way = (0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        scratch.path().join("run").exists()
    });
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", job.id())]).status().unwrap().success());
    job.wait().unwrap();
    assert!(is_under_way);
    let result: Value =
        serde_json::from_slice(&fs::read(scratch.path().join("model.json")).unwrap()).unwrap();
    assert!(result["status"] == "interrupted" && result["x"].as_array().unwrap().len() == 100_000);
}

#[track_caller]
fn assert_one_error(output: &Output, status: i32, cause: &str) {
    let message = text(&output.stderr);
    assert!(output.status.code() == Some(status) && output.stdout.is_empty(), "{output:?}");
    assert!(message.matches("error:").count() == 1 && message.contains(cause), "{message}");
}

#[test]
fn a_fault_on_any_rank_ends_all_with_one_message() {
    let scratch = tempfile::tempdir().unwrap();
    let rows = "1 1:1\n-1 2:1\n".repeat(50);
    for (contents, options, status, cause) in [
        (format!("{rows}1 1:x\n"), "", 1, "rows:101:5: `x` is not a number"),
        (format!("{rows}1 1:x\n{rows}1 1:y\n"), "", 1, "rows:101:5: `x`"),
        (format!("{rows}1 1:1e200\n"), "", 1, "overflow"),
        (format!("{rows}3 1:1\n"), "--loss logistic", 1, "-1, 1, 3"),
        (String::new(), "", 1, "rows: the file is empty"),
        ("1 1:1\n".chars().flat_map(|c| [c, '\0']).collect(), "", 1, "part files"),
        (rows.clone(), "--x0 missing", 1, "missing"),
        (rows.clone(), "--checkpoint -", 2, "stream"),
        (rows.clone(), "--loss log-sum-exp", 2, "log-sum-exp loss is not a sum"),
        (rows.clone(), "--columns 0", 2, "--columns"),
    ] {
        assert_one_error(&run(3, &solve(&write(&scratch, "rows", contents), options)), status, cause);
    }
}

#[test]
fn a_fault_calls_off_the_reading_on_other_ranks() {
    let scratch = tempfile::tempdir().unwrap();
    write(&scratch, "bad", "1 1:1\n1 1:x\n");
    // Rank 0 has a part without end, of rows that take little memory.
    let line = r#"yes "1 $(printf '%1000s')" | "$0" solve /dev/stdin bad --mpi"#;
    let output = mpirun(2).args(["sh", "-c", line, XTASK]).current_dir(&scratch).output().unwrap();
    assert_one_error(&output, 1, "bad:2:5: ");
}

#[test]
fn a_run_that_lost_a_rank_resumes_on_another_number() {
    let scratch = tempfile::tempdir().unwrap();
    let (pipe, saved) = (scratch.path().join("pipe"), scratch.path().join("run"));
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let options = format!("--memory 2 --checkpoint {}", saved.display());
    let line = format!(
        r#"echo $$ > pid$OMPI_COMM_WORLD_RANK; exec "$0" solve "$1" --mpi {options} --checkpoint-every 0 --trace pipe"#
    );
    let mut job = mpirun(3)
        .args(["sh", "-c", &line, XTASK, WDBC])
        .current_dir(&scratch)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // The rest of the trace does not fit in the pipe, so the run cannot end before the kill.
    let mut trace = BufReader::new(File::open(pipe).unwrap()).lines();
    assert!(trace.nth(20).is_some());
    let victim = fs::read_to_string(scratch.path().join("pid1")).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -KILL {victim}")]).status().unwrap().success());
    assert_eq!(job.wait().unwrap().code(), Some(128 + 9));

    let (left, alone) = (fs::read(&saved).unwrap(), json(&solve(WDBC, "")));
    for ranks in [2, 5] {
        fs::write(&saved, &left).unwrap();
        let output = run(ranks, &solve(WDBC, &options));
        assert_eq!(text(&output.stderr).matches("resuming after evaluation").count(), 1, "{output:?}");
        assert_same_optimum(&serde_json::from_slice(&output.stdout).unwrap(), &alone);
    }
    assert_one_error(&run(2, &solve(WDBC, &format!("{options} --ridge 1"))), 1, "--ridge was");
    fs::write(&saved, &left).unwrap();
    assert_same_optimum(&json(&solve(WDBC, &options)), &alone);
}
