//! `cargo xtask solve` as a way to fit, score and reuse a model.

use crate::common::{
    WDBC, exits, generated, json, number, real_labels, shared, solve, succeeds, text, three_classes,
    two_classes, write,
};
use serde_json::{Value, json};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

/// Solves to a proved gap of 1e-9, which must be true of `minimum`, a figure right to 1e-13.
#[track_caller]
fn proves(file: &str, options: &str, minimum: f64) -> Value {
    let result = json(&solve(file, &format!("{options} --gap 1e-9")));
    let (excess, gap) = (number(&result["value"]) - minimum, number(&result["gap_bound"]));
    assert!(result["converged"] == true && gap <= 1e-9, "{options}: {result}");
    assert!(
        (-1e-13..=gap + 1e-13).contains(&excess),
        "{options}: {excess:e} above the minimum, {gap:e} proved"
    );
    result
}

// The figures are scikit-learn 1.9.1's at a tolerance of 1e-13 or less: our objective at its
// coefficients, then its intercept, its error or number of right rows, and its non-zeros.

#[test]
fn regressions_agree_with_scikit_learn() {
    let scratch = tempfile::tempdir().unwrap();
    let file = write(&scratch, "real", generated(real_labels));
    for (options, minimum, intercept, error, nonzeros) in [
        // Ridge(alpha=6)
        ("--ridge 0.1", 0.5840770010369755, 3.074294236, 0.358815253, 6),
        // Lasso(alpha=0.05)
        ("--l1 0.1", 0.6993476445654025, 3.224643179, 0.355690446, 4),
        // ElasticNet(alpha=0.1, l1_ratio=0.25)
        ("--l1 0.05 --ridge 0.15", 0.8477167573694485, 3.202887336, 0.429078205, 4),
        // Lasso(alpha=0.01, positive=True)
        ("--l1 0.02 --lower 0", 0.6915713925872624, 2.823179797, 0.632150782, 3),
    ] {
        let options = format!("--intercept {options}");
        proves(&file, &options, minimum);
        let result = json(&solve(&file, &options));
        assert!((number(&result["value"]) - minimum).abs() < 1e-13, "{result}");
        assert!((number(&result["intercept"]) - intercept).abs() < 1e-6, "{result}");
        assert!((number(&result["training"]["mean_squared_error"]) - error).abs() < 1e-7, "{result}");
        assert_eq!((&result["nonzeros"], &result["x"][6]), (&json!(nonzeros), &result["intercept"]));
        assert!(result["columns"] == 6 && result["classes"].is_null() && result["radius"].is_null());
    }
}

#[test]
fn classifiers_agree_with_scikit_learn() {
    let scratch = tempfile::tempdir().unwrap();
    let (two, three) =
        (write(&scratch, "two", generated(two_classes)), write(&scratch, "three", generated(three_classes)));
    for (file, options, minimum, right, nonzeros) in [
        // LogisticRegression(), three times
        (WDBC, "--intercept", 0.09454237474601629, 545.0, 30),
        (&two, "--intercept", 0.352604648724385, 107.0, 6),
        (&three, "--intercept --loss multinomial", 0.5707126353243851, 102.0, 18),
        // LogisticRegression(C=1/12, fit_intercept=False)
        (&three, "--ridge 0.1 --loss multinomial", 0.8817286541182989, 93.0, 18),
        // LogisticRegression(C=1/2.4, l1_ratio=1, solver="saga")
        (&two, "--intercept --ridge 0 --l1 0.02", 0.4091489457612357, 107.0, 4),
    ] {
        let result = proves(file, options, minimum);
        assert_eq!(number(&result["training"]["accuracy"]), right / number(&result["rows"]), "{options}");
        assert_eq!(result["nonzeros"], nonzeros, "{options}");
    }
    let result = json(&solve(&three, "--intercept --loss multinomial"));
    let intercepts = numbers(&result["intercept"]);
    assert!((intercepts[0] - intercepts[2] - 2.03259461).abs() < 1e-5, "{result}");
    assert_eq!((numbers(&result["classes"]), numbers(&result["x"]).len()), (vec![1.0, 2.0, 3.0], 21));
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn bounds_and_l1_reach_the_recorded_minima() {
    let table = format!("{}/composite.tsv", shared("libsvm"));
    let rows: Vec<_> =
        csv::ReaderBuilder::new().delimiter(b'\t').from_path(table).unwrap().into_records().collect();
    assert_eq!(rows.len(), 45);
    for row in rows.into_iter().map(Result::unwrap) {
        let ridge = if &row[3] == "-" { String::new() } else { format!("--ridge {}", &row[3]) };
        let options =
            format!("--loss {} {ridge} --lower {} --upper {} --l1 {}", &row[2], &row[4], &row[5], &row[6]);
        let result = json(&solve(&format!("{}/{}", shared("libsvm"), &row[1]), &options));
        let [start, minimum]: [f64; 2] = [7, 8].map(|column| row[column].parse().unwrap());
        let (excess, rounding) = (number(&result["value"]) - minimum, 1e-14 * start);
        assert!((-rounding..1e-9 * (start - minimum)).contains(&excess), "{row:?}: {excess:e}");
        assert!(excess <= number(&result["gap_bound"]) + rounding, "{row:?}");
    }
}

#[test]
fn bounds_hold_the_coefficients_but_not_the_intercept() {
    let scratch = tempfile::tempdir().unwrap();
    // With the coefficient at its upper bound the intercept is 98 + 1.5, and the errors are ±0.5.
    let (file, trace) = (write(&scratch, "line", "100 1:1\n102 1:2\n"), write(&scratch, "trace.csv", ""));
    let options =
        format!("--loss least-squares --intercept --lower 0.5 --upper 1 --l1 0.125 --trace {trace}");
    let result = proves(&file, &options, 0.375);
    assert!(result["x"][0] == 1.0 && (number(&result["intercept"]) - 99.5).abs() < 1e-4, "{result}");

    let mut reader = csv::Reader::from_path(trace).unwrap();
    let names = ["evaluation", "value", "gradient_norm", "bound", "tau", "slack", "best_value", "gap_bound"];
    assert_eq!(reader.headers().unwrap(), &names[..]);
    let rows: Vec<_> = reader.into_records().map(Result::unwrap).collect();
    let column = |k: usize| rows.iter().map(move |row| row[k].parse::<f64>().unwrap());
    assert_eq!(column(1).next(), Some(0.5 * (99.5 * 99.5 + 101.0 * 101.0) + 0.0625));
    assert!(column(6).zip(column(7)).all(|(best, gap)| best - 0.375 <= gap));
    assert_eq!(column(7).next_back(), result["gap_bound"].as_f64());
    assert!(column(2).any(|norm| (norm - number(&result["gradient_norm"])).abs() <= 1e-12 * norm));
}

#[test]
fn test_rows_have_the_columns_base_and_labels_of_the_training_rows() {
    let scratch = tempfile::tempdir().unwrap();
    let file = write(&scratch, "train", "4 0:1\n2 1:1\n4 2:1\n");
    let with = |rows: &str| format!("--test {}", write(&scratch, "test", rows));
    // By itself this file would count from 1, and have one class and one column.
    let result = json(&solve(&file, &with("2 1:1\n2 1:3\n2 1:-1\n2\n")));
    assert_eq!(result["test"], json!({ "rows": 4, "accuracy": 0.75, "mean_squared_error": null }));
    assert!(result["index_base"] == 0 && numbers(&result["classes"]) == [2.0, 4.0]);

    let output = succeeds(&solve(&file, &with("4 0:1 9:-50\n")));
    assert!(text(&output.stderr).contains("past the model's 3 are ignored"));
    for line in [
        "indices from 0",
        "label 4 where the prediction is positive",
        "3 of 3",
        "100.00% on 1 rows",
        "proved gap",
    ] {
        assert!(text(&output.stdout).contains(line), "{line}: {output:?}");
    }
    assert!(exits(1, &solve(&file, &with("1 1:1\n"))).contains("the label 1 is none of the model's classes"));
    assert!(exits(1, &solve(&file, &with("# Column indices are one-based\n2 1:1\n"))).contains("start at 1"));
    assert!(exits(1, &solve(WDBC, &with("1 1:1\n1 0:1\n"))).contains("test:2:3: index 0"));
}

#[test]
fn a_solve_starts_from_its_own_json() {
    let scratch = tempfile::tempdir().unwrap();
    let first = json(&solve(WDBC, "--max-evals 20"));
    let utf16: Vec<u8> = format!("\u{feff}{first:#}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [first.to_string().into_bytes(), format!("\u{feff} {first}").into_bytes(), utf16] {
        let again = json(&solve(WDBC, &format!("--max-evals 1 --x0 {}", write(&scratch, "first", bytes))));
        assert_eq!((&again["x"], &again["value"]), (&first["x"], &first["value"]));
    }
    let wider = json(&solve(
        WDBC,
        &format!("--max-evals 1 --intercept --x0 {}", write(&scratch, "first", first.to_string())),
    ));
    assert_eq!(numbers(&wider["x"]), [numbers(&first["x"]), vec![0.0]].concat());
    for (start, cause) in
        [(wider.to_string(), "give --intercept"), ("{\"y\": 1}".into(), "not the JSON of a solve")]
    {
        assert!(exits(1, &solve(WDBC, &format!("--x0 {}", write(&scratch, "start", start)))).contains(cause));
    }
}

#[test]
fn a_start_of_other_classes_or_columns_is_refused() {
    let scratch = tempfile::tempdir().unwrap();
    let rows =
        |name: &str, [a, b, c]: [u8; 3]| write(&scratch, name, format!("{a} 1:1\n{b} 2:1\n{c} 1:-1\n"));
    for (loss, then, now) in [("multinomial", [1, 2, 3], [2, 3, 4]), ("logistic", [1, 2, 1], [2, 3, 3])] {
        let start = json(&solve(&rows("then", then), &format!("--loss {loss}")));
        let options = format!("--loss {loss} --x0 {}", write(&scratch, "start", start.to_string()));
        assert_eq!(json(&solve(&rows("then", then), &options))["evaluations"], 1);
        let message = exits(1, &solve(&rows("now", now), &options));
        assert!(message.contains("had the classes 1, 2") && message.contains("have 2, 3"), "{message}");
    }
    // Three vectors of two columns are as long as one of six.
    let start = json(&solve(&rows("then", [1, 2, 3]), "--loss multinomial")).to_string();
    let options = format!("--x0 {}", write(&scratch, "start", start));
    assert!(exits(1, &solve(&write(&scratch, "six", "0.5 6:1\n"), &options)).contains("had 2 columns"));
}

#[test]
fn part_files_are_one_dataset() {
    let scratch = tempfile::tempdir().unwrap();
    let (first, second) = (write(&scratch, "first", "1 2:1\n"), write(&scratch, "second", "-1 0:1\n"));
    let (whole, parts) =
        (json(&solve(&write(&scratch, "whole", "1 2:1\n-1 0:1\n"), "")), json(&["solve", &first, &second]));
    assert_eq!((&parts["x"], &parts["files"]), (&whole["x"], &json!([first, second])));
}

#[test]
fn a_few_whole_labels_get_least_squares_and_a_warning() {
    let scratch = tempfile::tempdir().unwrap();
    let (three, real) =
        (write(&scratch, "three", generated(three_classes)), write(&scratch, "real", generated(real_labels)));
    let output = succeeds(&solve(&three, ""));
    assert!(
        text(&output.stdout).contains("least-squares loss")
            && text(&output.stderr).contains("--loss multinomial")
    );
    for arguments in [solve(&three, "--loss least-squares"), solve(&real, "")] {
        assert_eq!(text(&succeeds(&arguments).stderr), "");
    }
}

#[test]
fn a_gap_that_rests_on_the_floor_alone_gets_a_warning() {
    let scratch = tempfile::tempdir().unwrap();
    // The mean squared error is at least 1.
    let file = write(&scratch, "rows", "0.5 1:1\n2.5 1:1\n");
    for options in ["--loss least-squares --method spgm", "--loss ridge --intercept --method spgm"] {
        let output = succeeds(&solve(&file, &format!("{options} --gap 1e-6 --json")));
        assert!(text(&output.stderr).contains("only if the minimum is that close to 0"), "{output:?}");
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(
            result["status"] != "gap-tolerance"
                && number(&result["gap_bound"]) >= number(&result["value"]) - 1.0
        );
    }
}

#[test]
fn wrong_options_exit_with_2() {
    let scratch = tempfile::tempdir().unwrap();
    let picture = format!("--plot {}", scratch.path().join("o.PNG").display());
    for (options, cause) in [
        ("--memory full --method lbfgs", "guarded and spgm"),
        ("--columns 0", "from 1 to"),
        (&picture, "SVG"),
        ("--ridge -1", "from 0 to"),
        ("--l1 nan", "at least 0"),
        ("--lower inf", "a number"),
        ("--lower 1 --upper -1e-3", "above"),
        ("--gap -1", "at least 0"),
        ("--l1 1 --method spgm", "guarded"),
        ("--gap 1e-6 --method lbfgs", "certificate"),
        ("--gap 1e-6 --loss log-sum-exp --method spgm", "Add --ridge"),
        ("--intercept --loss log-sum-exp", "no minimum"),
        ("--x0 - --test -", "standard input"),
        ("--checkpoint - ", "stream"),
        ("--checkpoint-every 1", "--checkpoint"),
    ] {
        let message = exits(2, &solve(WDBC, options));
        assert!(message.contains(cause), "{options}: {message}");
    }
    assert_eq!(std::fs::read_dir(scratch.path()).unwrap().count(), 0);
    assert_eq!(text(&succeeds(&["--version"]).stdout), format!("spgm {}\n", env!("CARGO_PKG_VERSION")));
    #[cfg(not(feature = "mpi"))]
    assert!(exits(2, &solve(WDBC, "--mpi")).contains("--features mpi"));
}
