//! The losses that are not smooth.

use crate::common::{Scratch, label, libsvm, number};

/// The loss, the options, and the value at scikit-learn 1.9.1's solution without and with the weights
/// `(row % 7)/2`, as `minima.py` in this directory prints them.
const MINIMA: [(&str, &str, [f64; 2]); 5] = [
    ("hinge", "", [0.3176992845034656, 0.2643560218180473]),
    ("hinge", "--intercept", [0.31499583827067285, 0.2624223280278858]),
    ("quantile", "--intercept", [0.23591943547097838, 0.23866164218463534]),
    ("quantile", "--intercept --quantile 0.9", [0.08939094003839361, 0.09702691440496558]),
    ("quantile", "--intercept --quantile 0.25 --l1 0.05", [0.3597991682895695, 0.3636609183400196]),
];

fn rows(loss: &str) -> String {
    libsvm(label(if loss == "hinge" { "logistic" } else { "least-squares" }))
}

#[test]
fn they_reach_the_minima_of_scikit_learn_with_a_proof() {
    let scratch = Scratch::new();
    scratch.write("w", (0..120).map(|row| format!("{}\n", f64::from(row % 7) / 2.0)).collect::<String>());
    for (loss, options, minima) in MINIMA {
        scratch.write("rows", rows(loss));
        for (weights, minimum) in ["", "--weights w"].into_iter().zip(minima) {
            for (stop, asked) in [("", 1e-9 * minimum), ("--gap 1e-3", 1e-3)] {
                let result = scratch.fit(&format!("rows --loss {loss} {options} {weights} {stop}"));
                let (excess, gap) = (number(&result["value"]) - minimum, number(&result["gap_bound"]));
                assert!(
                    result["converged"] == true && result["method"] == "bundle" && gap <= asked,
                    "{result}"
                );
                // `SVC` keeps its kernel in single precision, and ends that far above the minimum.
                assert!((-1e-7..=gap).contains(&excess), "{loss} {options} {weights}: {excess:e}");
            }
        }
    }
}

#[test]
fn a_quantile_is_predicted_cross_validated_traced_and_resumed() {
    let scratch = Scratch::new();
    scratch.write("rows", (1..=9).map(|y| format!("{y} 1:1\n")).collect::<String>());
    scratch.fit("rows --loss quantile --quantile 0.75 --output model");
    assert!(
        scratch
            .run("predict model rows")
            .0
            .lines()
            .all(|line| (line.parse::<f64>().unwrap() - 7.0).abs() < 1e-7)
    );

    scratch.write("rows", rows("quantile"));
    let options = "rows --loss quantile --intercept --l1 0.01";
    let whole = scratch.fit(&format!("{options} --trace trace --plot plot.svg"));
    let trace = scratch.read("trace");
    let values = trace.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse::<f64>().unwrap());
    assert!((values.fold(f64::INFINITY, f64::min) / number(&whole["value"]) - 1.0).abs() < 1e-9);
    assert_eq!(scratch.fit(&format!("{options} --checkpoint run --max-evals 9"))["status"], "budget");
    assert_eq!(scratch.fit(&format!("{options} --checkpoint run")), whole);
    scratch.refuses(&format!("fit {options} --checkpoint run --quantile 0.4"), 1, "--quantile was 0.5");

    for (loss, penalty) in [("quantile", "l1"), ("hinge", "ridge")] {
        scratch.write("rows", rows(loss));
        let chosen = scratch.fit(&format!("rows --loss {loss} --intercept --{penalty} auto --cv 2"));
        let losses: Vec<f64> =
            chosen["cv"]["path"].as_array().unwrap().iter().map(|step| number(&step["loss"])).collect();
        assert!(chosen["converged"] == true && losses.iter().any(|loss| *loss < 0.7 * losses[0]), "{chosen}");
    }
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    for (options, cause) in [
        ("--loss hinge --method guarded", "leave out --method"),
        ("--method bundle", "leave out --method"),
        ("--loss hinge --tol 1e-3", "use --gap"),
        ("--quantile 0.3", "is for --loss quantile"),
        ("--loss quantile --quantile 1", "between 0 and 1"),
        ("--loss quantile --standard-errors", "least-squares, logistic and poisson"),
    ] {
        scratch.refuses(&format!("fit wdbc {options}"), 2, cause);
    }
    scratch.write("wide", (1..=2001).map(|k| format!("{} {k}:1\n", k % 2)).collect::<String>());
    scratch.refuses("fit wide --loss hinge", 1, "2000 variables");
}

#[test]
fn a_balanced_design_is_fitted_although_its_subgradients_cancel() {
    let scratch = Scratch::new();
    for slopes in [[3, 0, 0], [0, 2, 0], [0, 0, 1], [1, 0, 2], [5, 1, 0]] {
        // Each cell of the design has one row 0.25 above the plane and one as far below, so the minimum is 0.125.
        let row = |k: i32| {
            let levels = [k % 2, k / 2 % 3, k / 6 % 5];
            let label = levels.iter().zip(slopes).map(|(level, slope)| level * slope).sum::<i32>();
            let [a, b, c] = levels.map(|level| 0.7 + 0.1 * f64::from(level));
            format!("{a},{b},{c},{},{}\n", 2.0 * a, f64::from(label) + 0.5 * f64::from(k / 30))
        };
        scratch.write("rows", (0..60).map(row).collect::<String>());
        for options in ["", "--ignore 4"] {
            let result = scratch.fit(&format!("rows --loss quantile --intercept {options}"));
            assert!(
                result["converged"] == true && (number(&result["value"]) - 0.125).abs() < 1e-8,
                "{result}"
            );
        }
    }
}
