//! `--standard-errors`, `--standardize`, collinear columns and the summary.

use serde_json::{Value, json};

use crate::common::{Scratch, generated, label, libsvm, number, numbers, table, tree};

/// The standard errors of the first and the last coefficient and of the intercept, without and with the
/// weights `row % 4`. They are statsmodels 0.15.0's, as `minima.py` in this directory prints them.
const ERRORS: [(&str, [[f64; 3]; 2]); 3] = [
    (
        "least-squares",
        [
            [0.09255622087876261, 0.08662340798928543, 0.14880742021711105],
            [0.070523166428792, 0.065675094257043, 0.11217367171271543],
        ],
    ),
    (
        "logistic",
        [
            [1.4821559630410561, 0.6363942482193211, 0.9809658281575617],
            [1.259169143843743, 0.4892402180177509, 0.8486499112953747],
        ],
    ),
    (
        "poisson",
        [
            [0.12237823159411788, 0.10870024996331146, 0.19094786696704522],
            [0.09694555795598943, 0.08606870433677169, 0.15319582270703383],
        ],
    ),
];

#[track_caller]
fn assert_close(found: &Value, expected: f64, share: f64) {
    assert!((number(found) - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}

#[test]
fn standard_errors_are_those_of_statsmodels() {
    let scratch = Scratch::new();
    scratch.write("w", (0..120).map(|row| format!("{}\n", row % 4)).collect::<String>());
    for (loss, errors) in ERRORS {
        scratch.write("rows", libsvm(label(loss)));
        for (weights, errors) in ["", "--weights w"].into_iter().zip(errors) {
            for options in ["", "--standardize", "--tol 1e-9"] {
                let options = format!("--loss {loss} --ridge 0 --intercept {weights} {options}");
                let result = scratch.fit(&format!("rows {options} --standard-errors --columns 7"));
                assert!(result["standard_errors"][6].is_null());
                for (variable, error) in [0, 5, 7].into_iter().zip(errors) {
                    assert_close(&result["standard_errors"][variable], error, 1e-6);
                }
            }
        }
    }
}

#[test]
fn the_standard_errors_of_group_means_follow_their_formula() {
    let scratch = Scratch::new();
    // Ten levels make the matrix sparse. Each has four rows, which are ±1 and ±2 from their mean.
    let rows =
        (0..40).map(|row| format!("g{},{}.5\n", row / 4, 10 + row / 4 + [-2, -1, 1, 2][row as usize % 4]));
    scratch.write("rows", format!("group,y\n{}", rows.collect::<String>()));
    let of_a_mean = (100.0 / 30.0 / 4.0_f64).sqrt();
    let errors = &scratch.fit("rows --intercept --standard-errors")["standard_errors"];
    assert_close(&errors[0], of_a_mean * 2f64.sqrt(), 1e-9);
    assert_close(&errors[9], of_a_mean, 1e-9);
}

#[test]
fn standard_errors_are_refused_or_withheld_where_they_would_mislead() {
    let scratch = Scratch::new();
    scratch.write("rows", libsvm(label("least-squares")));
    for (options, cause) in [
        ("wdbc", "give --ridge 0"),
        ("wdbc --loss squared-hinge --ridge 0", "least-squares, logistic and poisson"),
        ("rows --l1 0.1", "without a penalty"),
        ("rows --ridge auto", "without a penalty"),
        ("rows --loss huber-l2", "without a penalty"),
        ("rows --lower 0", "or bounds"),
    ] {
        scratch.refuses(&format!("fit {options} --standard-errors"), 2, cause);
    }
    let (result, warnings) = scratch.run("fit rows --standard-errors --max-evals 2 --json");
    assert!(!result.contains("standard_errors") && warnings.contains("no standard errors"));
    scratch.write("rows", "1.5 1:1\n2.5 1:3\n");
    assert_eq!(
        scratch.fit("rows --loss least-squares --intercept --standard-errors")["standard_errors"],
        json!([null, null])
    );
}

#[test]
fn collinear_columns_get_a_fit_and_are_named() {
    let scratch = Scratch::new();
    for (third, columns, intercept) in [
        ((|a| 2.54 * a) as fn(f64) -> f64, json!(["a", "c"]), false),
        (|a| 32.0 + 1.8 * a, json!(["a", "c"]), true),
        (|_| 0.1, json!(["c"]), true),
    ] {
        let row = |(entries, target): (Vec<i64>, i64)| {
            format!("{},{},{},{target}\n", entries[0], entries[1], third(entries[0] as f64))
        };
        scratch.write("rows", format!("a,b,c,y\n{}", generated().into_iter().map(row).collect::<String>()));
        let [all, fewer] = ["", "--ignore c"]
            .map(|options| scratch.fit(&format!("rows --intercept --standard-errors {options}")));
        assert_eq!(all["collinear"], json!({ "columns": columns, "intercept": intercept }));
        assert!(all["converged"] == true && fewer["collinear"].is_null(), "{all}");
        assert_close(&all["value"], number(&fewer["value"]), 1e-12);
        assert_close(&all["standard_errors"][1], number(&fewer["standard_errors"][1]), 1e-9);
        assert!(all["standard_errors"][2].is_null() && all["standard_errors"][3].is_null() == intercept);
        let (summary, notes) = scratch.run("fit rows --intercept");
        assert!(
            notes.contains("are collinear") && summary.contains("proved gap     none"),
            "{notes}{summary}"
        );
    }
}

#[test]
fn standardizing_is_fitting_the_columns_divided_by_their_deviations() {
    let scratch = Scratch::new();
    let rows = generated();
    let deviation = |column: usize| {
        let mean =
            |power| rows.iter().map(|row| (row.0[column] as f64 / 1e3).powi(power)).sum::<f64>() / 120.0;
        (mean(2) - mean(1).powi(2)).sqrt()
    };
    let deviations: Vec<f64> = (0..6).map(deviation).collect();
    for (loss, options) in [
        ("logistic", "--intercept"),
        ("multinomial", "--l1 0.01"),
        ("least-squares", "--intercept --l1 0.1 --lower 0"),
        ("least-squares", "--ridge 1 --method spgm"),
    ] {
        let line = |(entries, target): &(Vec<i64>, i64)| {
            let cells = entries
                .iter()
                .zip(&deviations)
                .map(|(&entry, unit)| format!("{},", entry as f64 / 1e3 / unit));
            format!("{}{}\n", cells.collect::<String>(), label(loss)(*target))
        };
        scratch.write("divided", rows.iter().map(line).collect::<String>());
        scratch.write("raw", table(label(loss)));
        let [raw, divided] = ["raw --standardize --test raw", "divided"]
            .map(|data| scratch.fit(&format!("{data} --loss {loss} {options}")));
        assert_close(&raw["value"], number(&divided["value"]), 1e-12);
        for (variable, x) in numbers(&divided["x"]).into_iter().enumerate() {
            let is_intercept = variable == 6 && options.contains("intercept");
            assert_close(
                &raw["x"][variable],
                if is_intercept { x } else { x / deviations[variable % 6] },
                1e-4,
            );
        }
        assert_eq!(raw["test"]["accuracy"], divided["training"]["accuracy"]);
    }
    // The bounds stay in the file's units.
    let bounded =
        numbers(&scratch.fit("raw --standardize --intercept --ridge 0.01 --lower -0.3 --upper 0.7")["x"]);
    assert_eq!(bounded[..2], [0.7, -0.3]);
}

#[test]
fn the_summary_leads_with_the_verdict_and_names_the_coefficients() {
    let scratch = Scratch::new();
    scratch.write("rows", "dose,y\n0,1\n1,3.5\n2,4.5\n3,7\n");
    let summary = scratch.run("fit rows --intercept --standard-errors").0;
    let expected = "\ncolumn       coefficient  standard error\n\
                    (intercept)      1.15000        0.396863\n\
                    dose             1.90000        0.212132\n";
    assert!(summary.starts_with("status         converged") && summary.contains(expected), "{summary}");
    assert!(!summary.contains("x0"));
    scratch.write("rows", table(tree));
    let summary = scratch.run("fit rows").0;
    assert!(
        summary.lines().any(|line| line.split_whitespace().eq(["column", "ash", "elm", "oak"])),
        "{summary}"
    );
}
