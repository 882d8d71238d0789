//! The default ending, which no unit or offset may change.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::common::{Scratch, generated, label, libsvm, number, numbers};

#[track_caller]
fn assert_proved(result: &Value) {
    assert!(result["converged"] == true && result["status"] == "gap-tolerance", "{result}");
    assert!(number(&result["gap_bound"]) <= 1e-9 * number(&result["value"]), "{result}");
}

#[test]
fn a_line_is_found_in_any_unit() {
    let scratch = Scratch::new();
    for (column, label) in [(-9, 0), (9, 0), (0, -9), (0, 12), (-60, 60), (70, -50)] {
        let rows = [1, 2, 3, 5].iter().zip(1..).map(|(y, x)| format!("{x}e{column},{y}e{}\n", label - 1));
        scratch.write("rows", format!("x,y\n{}", rows.collect::<String>()));
        let result = scratch.fit("rows --intercept");
        assert_proved(&result);
        assert!((number(&result["x"][0]) / 10f64.powi(label - column) - 0.13).abs() < 1e-7, "{result}");
        assert!((number(&result["value"]) / 10f64.powi(2 * label) - 0.00075).abs() < 1e-13, "{result}");
    }
}

#[test]
fn no_unit_or_offset_changes_a_prediction_or_the_verdict() {
    let (scratch, mut rng) = (Scratch::new(), ChaCha8Rng::seed_from_u64(38));
    let cases = std::env::var("SPGM_UNIT_CASES").map_or(5, |cases| cases.parse().unwrap());
    for loss in ["least-squares", "logistic", "poisson", "multinomial", "squared-hinge", "quantile"] {
        let is_regression = matches!(loss, "least-squares" | "quantile");
        // A unit and an offset for each column and then for the label. They round no entry.
        let fit = |changes: &[(f64, f64)]| {
            let changed = |value: f64, (unit, offset): (f64, f64)| (value + offset) * unit;
            let line = |(entries, target): (Vec<i64>, i64)| {
                let cells = entries
                    .iter()
                    .zip(changes)
                    .map(|(&entry, &change)| format!("{:e},", changed(entry as f64, change)));
                let own = if is_regression { target as f64 } else { label(loss)(target).parse().unwrap() };
                format!("{}{:e}\n", cells.collect::<String>(), changed(own, changes[6]))
            };
            scratch.write("rows", generated().into_iter().map(line).collect::<String>());
            assert_proved(&scratch.fit(&format!("rows --loss {loss} --ridge 0 --intercept --output model")));
            let options = if matches!(loss, "logistic" | "multinomial") { "--probabilities" } else { "" };
            let printed = scratch.run(&format!("predict model rows {options}")).0;
            let cells = printed.lines().skip(1).flat_map(|line| line.split(','));
            cells.map(|cell| cell.parse::<f64>().unwrap() / changes[6].0 - changes[6].1).collect::<Vec<f64>>()
        };
        // Rounding an intercept to `f64` costs the square of its error, but at a kink the error itself.
        let digits = if loss == "quantile" { 7 } else { 11 };
        let plain = fit(&[(1.0, 0.0); 7]);
        for _ in 0..cases {
            let mut change = || {
                let unit = f64::from(rng.random_range(1..100)) * 2f64.powi(rng.random_range(-40..40));
                (unit, f64::from(rng.random_range(-2..=2)) * 10f64.powi(rng.random_range(0..=digits)))
            };
            let mut changes: Vec<(f64, f64)> = (0..7).map(|_| change()).collect();
            match loss {
                _ if is_regression => {}
                "poisson" => changes[6].1 = 0.0,
                _ => changes[6] = (1.0, 0.0),
            }
            let allowed = if is_regression { 1e-2 } else { 1e-5 };
            let worst = fit(&changes).iter().zip(&plain).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(worst < allowed, "{loss} {changes:?}: {worst:e}");
        }
    }
}

#[test]
fn a_tolerance_a_gap_and_the_certificate_are_in_the_units_of_the_file() {
    let scratch = Scratch::new();
    // The minimiser is the slope 130 and the intercept −1,350, with the value 750.
    let rows = [(11.0, 100.0), (12.0, 200.0), (13.0, 300.0), (14.0, 500.0)];
    scratch.write("rows", rows.map(|(a, y)| format!("{y} 1:{a}\n")).concat());
    for options in ["--tol 1e-3", "--gap 1e-3", "--max-evals 2", "--max-evals 3", "--memory full", ""] {
        let result = scratch.fit(&format!("rows --loss least-squares --intercept {options}"));
        let (x, norm) = (numbers(&result["x"]), number(&result["gradient_norm"]));
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            rows.iter().map(|(a, y)| term(*a, a * x[0] + x[1] - y)).sum::<f64>() / 4.0
        };
        let (value, exact_norm) =
            (mean(&|_, r| r * r), mean(&|a, r| 2.0 * a * r).hypot(mean(&|_, r| 2.0 * r)));
        assert!(
            (number(&result["value"]) / value - 1.0).abs() < 1e-12 && (norm - exact_norm).abs() < 1e-8,
            "{result}"
        );
        let by_radius = number(&result["bound"]) * 130f64.hypot(1350.0).powi(2) + number(&result["slack"]);
        assert!(value - 750.0 <= number(&result["gap_bound"]).min(by_radius), "{result}");
        match options {
            "--tol 1e-3" => assert!(result["converged"] == true && norm <= 1e-3),
            "--gap 1e-3" => assert!(result["converged"] == true && number(&result["gap_bound"]) <= 1e-3),
            _ if options.contains("max-evals") => assert_eq!(result["converged"], false),
            _ => assert_proved(&result),
        }
    }
    // The least subgradient vanishes on a bound and at the kink of an L1 term, where the gradient does not.
    for options in ["--upper 100", "--lower 140", "--l1 1000", "--l1 10"] {
        let result = scratch.fit(&format!("rows --loss least-squares --intercept {options}"));
        assert!(number(&result["gradient_norm"]) < 1e-2, "{result}");
    }
}

#[test]
fn an_exact_fit_converges_and_separable_classes_do_not() {
    let scratch = Scratch::new();
    scratch.write("rows", "x,y\n0.1,1.2\n0.2,1.4\n0.7,2.4\n");
    assert_eq!(scratch.fit("rows --intercept")["converged"], true);
    scratch.write("rows", "x,y\n1,no\n2,no\n3,yes\n4,yes\n");
    let result = scratch.fit("rows --intercept --ridge 0");
    assert!(result["converged"] == false && result["not_enclosed"]["cause"] == "falling", "{result}");
    assert!(scratch.run("fit rows --intercept --ridge 0").1.contains("separable"));
    assert_proved(&scratch.fit("rows --intercept"));
}

#[test]
fn a_proof_that_would_cost_more_than_the_fit_is_not_tried() {
    let scratch = Scratch::new();
    // Each of the 300 levels has its own mean, and its rows are ±1 from it.
    scratch.write(
        "rows",
        (0..600).map(|row| format!("{} {}:1\n", row / 2 + row % 2 * 2, row / 2 + 1)).collect::<String>(),
    );
    let result = scratch.fit("rows");
    assert!(result["converged"] == true && (number(&result["value"]) - 1.0).abs() < 1e-12, "{result}");
    assert!(number(&result["evaluations"]) < 100.0 && result["status"] != "gap-tolerance", "{result}");
}

#[test]
fn a_default_run_resumes_in_any_stage() {
    let scratch = Scratch::new();
    scratch.write("rows", libsvm(label("logistic")));
    let options = "rows --intercept --ridge 0 --standardize";
    let whole = scratch.fit(options);
    for budget in 1..whole["evaluations"].as_u64().unwrap() {
        scratch.write("run", "");
        scratch.fit(&format!("{options} --checkpoint run --max-evals {budget}"));
        let resumed = scratch.fit(&format!("{options} --checkpoint run"));
        assert_proved(&resumed);
        assert!((number(&resumed["value"]) - number(&whole["value"])).abs() < 1e-13);
        assert_eq!(scratch.fit(&format!("{options} --checkpoint run")), resumed);
    }
}

#[test]
fn columns_that_differ_in_their_last_digits_still_give_the_minimum() {
    let scratch = Scratch::new();
    // Any share of the second entry gives the columns the same span, and these powers of two round nothing.
    let value = |share: f64| {
        let row = |(entries, target): (Vec<i64>, i64)| {
            format!("{},{},{target}\n", entries[0], entries[0] as f64 + share * entries[1] as f64)
        };
        scratch.write("rows", generated().into_iter().map(row).collect::<String>());
        let result = scratch.fit("rows --intercept");
        assert_eq!(result["converged"], true, "{result}");
        number(&result["value"])
    };
    let minimum = value(1.0);
    for power in [-15, -21, -27] {
        assert!((value(2f64.powi(power)) / minimum - 1.0).abs() < 1e-6, "{power}");
    }
}
